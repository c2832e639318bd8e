"""Random arcs, and cheap unbiased triangle counts for them."""

import numpy as np

from pggpu.backends.cuda.common import lists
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
