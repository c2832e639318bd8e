"""Brandes's dependencies, a block for each source."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import teams_for
from pggpu.backends.cuda.searches import searchable
from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Arcs

_BYTES_PER_VERTEX = 60  # of each block's scratch and totals


def sum_dependencies(arcs: Arcs, sources: Vertices) -> Scores:
    xp, n = gpu.xp, arcs.forward.num_rows
    resident = gpu.resident_threads // BLOCK * 3 // 4  # by the launch bounds in betweenness.cu
    blocks = teams_for(min(len(sources), resident), BLOCK, _BYTES_PER_VERTEX * n)
    scratch = (
        xp.full(blocks * n, np.inf).view(np.uint64),
        xp.zeros(blocks * (5 * n + 1), np.int32),
        xp.empty(blocks * 2 * n, np.float64),
    )
    totals = xp.zeros((blocks, 2, n), np.float64)
    arguments = (*map(searchable, arcs), sources, len(sources), *scratch, totals)
    gpu.launch("betweenness.add_dependencies", blocks * BLOCK, *arguments)
    return totals.sum(axis=0)
