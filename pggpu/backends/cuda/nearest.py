"""The running k least entries of each row, and look-ups in sorted rows."""

import numpy as np

from pggpu.backends.contracts.nearest import Least
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import lists
from pggpu.support.arrays import Distances, Offsets, Vertices
from pggpu.support.ragged import Csr


def new_least(rows: int, k: int) -> Least:
    values, ties = gpu.xp.full((k, rows), np.inf), gpu.xp.full((k, rows), -1, np.int32)
    return Least(gpu.xp.zeros(rows, np.int32), values.T, ties.T)


def keep_least(entries: Csr, least: Least) -> Distances:
    bars, k = gpu.xp.empty(entries.num_arcs, np.float64), least.values.shape[1]
    tables = (least.sizes, least.values.T, least.ties.T)
    arguments = (*lists(entries), entries.weights, k, *tables, bars)
    gpu.launch("nearest.keep_least", entries.num_rows, *arguments)
    return bars


def find_arcs(csr: Csr, us: Vertices, vs: Vertices) -> Offsets:
    arcs = gpu.xp.empty(len(us), np.int64)
    gpu.launch("nearest.find_arcs", len(us), csr.indptr, csr.indices, us, vs, len(us), arcs)
    return arcs
