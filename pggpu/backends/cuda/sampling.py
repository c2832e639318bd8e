"""Random arcs, cheap unbiased triangle counts for them, and random diamonds."""

import numpy as np

from pggpu.backends.contracts.sampling import Chances
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import lists, record
from pggpu.support.arrays import Counts, Scores, Vertices
from pggpu.support.ragged import Csr


def draw_arcs(csr: Csr, first: int, count: int, key: int) -> tuple[Vertices, Vertices]:
    us, vs = gpu.xp.empty(count, np.int32), gpu.xp.empty(count, np.int32)
    gpu.launch("sampling.draw_arcs", count, *lists(csr), first, count, key, us, vs)
    return us, vs


def probe_triangles(csr: Csr, us: Vertices, vs: Vertices, first: int, key: int) -> Counts:
    estimates = gpu.xp.empty(len(us), np.int32)
    draws = (us, vs, first, len(us), key)
    gpu.launch("sampling.probe_edges", len(us), csr.indptr, csr.indices, *draws, estimates)
    return estimates


def draw_diamonds(
    csr: Csr, chances: Chances, first: int, count: int, key: int
) -> tuple[Vertices, Scores]:
    corners, values = gpu.xp.empty((4, count), np.int32), gpu.xp.empty(count, np.float64)
    graph = (record(csr), chances.sources, len(chances.sources) - 1, *chances[1:])
    gpu.launch("sampling.draw_diamonds", count, *graph, first, count, key, corners, values)
    return corners, values
