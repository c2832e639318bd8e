"""Brandes's dependencies: in waves of sources where that pays, or by a block for each source."""

import numpy as np

from pggpu.backends.cuda.parts.batched_brandes import add_dependencies
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import teams_for
from pggpu.backends.cuda.shortest_paths import searchable
from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Arcs

_BYTES_PER_VERTEX = 60  # of each block's scratch and totals
# Blocks need no waits, so they suit a small graph with enough sources to fill the device.
_ARCS_PER_SOURCE, _MANY_SOURCES = 4096, 256


def sum_dependencies(arcs: Arcs, sources: Vertices) -> Scores:
    csr, done = arcs.forward, 0
    totals = gpu.xp.zeros((2, csr.num_rows), np.float64)
    if csr.weights is None and csr.num_arcs >= _ARCS_PER_SOURCE * min(len(sources), _MANY_SOURCES):
        while done < len(sources) and add_dependencies(arcs, sources[done : done + WARP], totals):
            done += WARP
    return totals + _sum_by_blocks(arcs, sources[done:]) if done < len(sources) else totals


def sum_on_arcs(arcs: Arcs, sources: Vertices) -> Scores:
    _sum_by_blocks(arcs, sources, flows := gpu.xp.zeros(arcs.forward.num_arcs, np.float64))
    return flows


def _sum_by_blocks(arcs: Arcs, sources: Vertices, flows: Scores | None = None) -> Scores:
    xp, n = gpu.xp, arcs.forward.num_rows
    resident = gpu.resident_threads // BLOCK * 3 // 4  # by the launch bounds in betweenness.cu
    blocks = teams_for(min(len(sources), resident), BLOCK, _BYTES_PER_VERTEX * n)
    scratch = (
        xp.full(blocks * n, np.inf).view(np.uint64),
        xp.zeros(blocks * (5 * n + 1), np.int32),
        xp.empty(blocks * 2 * n, np.float64),
    )
    totals = xp.zeros((blocks, 2, n), np.float64)
    arguments = (*map(searchable, arcs), sources, len(sources), *scratch, (totals, flows))
    gpu.launch("betweenness.add_dependencies", blocks * BLOCK, *arguments)
    return totals.sum(axis=0)
