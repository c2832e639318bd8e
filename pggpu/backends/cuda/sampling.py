"""Random arcs, cheap unbiased triangle counts for them, and random diamonds."""

import numpy as np

from pggpu.backends.cuda.common import lists, optional
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array, Csr


def sample_arcs(gpu: Launcher, csr: Csr, first: int, count: int, key: int) -> tuple[Array, Array]:
    us, vs = gpu.xp.empty(count, np.int32), gpu.xp.empty(count, np.int32)
    gpu.launch("sampling.draw_arcs", count, *lists(csr), first, count, key, us, vs)
    return us, vs


def probe_triangles(gpu: Launcher, csr: Csr, us: Array, vs: Array, first: int, key: int) -> Array:
    estimates = gpu.xp.empty(len(us), np.int32)
    draws = (us, vs, first, len(us), key)
    gpu.launch("sampling.probe_edges", len(us), csr.indptr, csr.indices, *draws, estimates)
    return estimates


def draw_diamonds(
    gpu: Launcher, csr: Csr, centers: Array, mass: Array, first: int, count: int, key: int
) -> tuple[Array, Array]:
    corners, values = gpu.xp.empty((4, count), np.int32), gpu.xp.empty(count, np.float64)
    graph = (*lists(csr), *optional(gpu, csr.weights), centers, len(centers) - 1, mass)
    gpu.launch("sampling.draw_diamonds", count, *graph, first, count, key, corners, values)
    return corners, values
