"""Whole and pruned shortest-path searches: a block for each, or the whole grid for a few."""

from itertools import pairwise
from typing import Any

import numpy as np

from pggpu.backends.contracts.shortest_paths import Searches, Visits
from pggpu.backends.cuda.parts.single_source import bucket_width, search_from
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import fits_frontier, lanes_for, record, teams_for
from pggpu.support.arrays import Distances, Keys, Vertices
from pggpu.support.ragged import Csr

_ARCS_WORTH_A_GRID = 1 << 17  # one block takes as long over these as a search's waits take


def searchable(csr: Csr, step: float = 1.0) -> tuple[Any, ...]:
    """Return the fields of search.cuh's `Lists`."""
    return record(csr), step, lanes_for(max(csr.num_arcs // max(csr.num_rows, 1), 1))


def _blocks(csr: Csr, searches: int, extra_bytes: int) -> tuple[int, tuple[Vertices, Keys]]:
    """Return how many blocks to start, their scratch, and the counter that they claim from."""
    slots = csr.num_rows * (1 if csr.weights is None else 4)
    blocks = teams_for(searches, BLOCK, 4 * slots + extra_bytes)
    return blocks, (gpu.xp.zeros(blocks * slots, np.int32), gpu.xp.zeros(1, np.uint64))


def distances_from(csr: Csr, starts: Csr, backward: Csr | None = None) -> Distances:
    count = starts.num_rows
    distances = gpu.xp.full((count, csr.num_rows), np.inf)
    few = max(min(csr.num_arcs // _ARCS_WORTH_A_GRID, gpu.resident_threads // BLOCK // 2), 2)
    if count <= few and fits_frontier(csr.num_rows, csr.num_arcs):
        width = bucket_width(csr)
        for i, (low, high) in enumerate(pairwise(starts.indptr.tolist())):
            search_from(csr, backward, width, starts.indices[low:high], distances[i])
        return distances
    blocks, scratch = _blocks(csr, count, 0)
    arguments = (searchable(csr), *scratch, record(starts), distances.view(np.uint64))
    gpu.launch("shortest_paths.find_distances", blocks * BLOCK, *arguments)
    return distances


def run_pruned(csr: Csr, searches: Searches, room: int) -> Visits:
    xp, n, count = gpu.xp, csr.num_rows, len(searches.starts)
    blocks, scratch = _blocks(csr, count, 8 * n)
    visits = xp.empty(room, np.int32), xp.empty(room, np.int32), xp.empty(room, np.float64)
    found, distances = xp.zeros(1, np.uint64), xp.full(blocks * n, np.inf).view(np.uint64)
    query = (searches.starts, searches.ties, count, *searches.limits)
    arguments = (searchable(csr, searches.step), *scratch, query, distances, found, (*visits, room))
    gpu.launch("shortest_paths.search_within", blocks * BLOCK, *arguments)
    total = int(found[0])
    if total > room:
        return run_pruned(csr, searches, total)
    return Visits(*(column[:total] for column in visits))
