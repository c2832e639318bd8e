"""Whole and pruned shortest-path searches, a block for each."""

from typing import Any

import numpy as np

from pggpu.backends.cuda.common import lanes_for, lists, optional, teams_for
from pggpu.backends.cuda.launcher import BLOCK, Launcher
from pggpu.backends.interface import Array, Csr, Searches, Visits


def searchable(gpu: Launcher, csr: Csr) -> tuple[Any, ...]:
    """Return the arguments that make a `Lists` of search.cuh."""
    team = lanes_for(max(csr.num_arcs // max(csr.num_rows, 1), 1))
    return *lists(csr), *optional(gpu, csr.weights), team


def _blocks(gpu: Launcher, csr: Csr, searches: int, extra_bytes: int) -> tuple[int, tuple]:
    """Return how many blocks to start, and the arguments that both kernels begin with."""
    slots = csr.num_rows * (1 if csr.weights is None else 4)
    blocks = teams_for(gpu, searches, BLOCK, 4 * slots + extra_bytes)
    scratch = gpu.xp.zeros(blocks * slots, np.int32), gpu.xp.zeros(1, np.uint64)
    return blocks, (*searchable(gpu, csr), *scratch)


def distances_from(gpu: Launcher, csr: Csr, starts: Csr) -> Array:
    distances = gpu.xp.full((starts.num_rows, csr.num_rows), np.inf)
    blocks, graph = _blocks(gpu, csr, starts.num_rows, 0)
    arguments = (*graph, *lists(starts), distances.view(np.uint64))
    gpu.launch("searches.find_distances", blocks * BLOCK, *arguments)
    return distances


def pruned_searches(gpu: Launcher, csr: Csr, searches: Searches, room: int) -> Visits:
    xp, n, count = gpu.xp, csr.num_rows, len(searches.starts)
    blocks, graph = _blocks(gpu, csr, count, 8 * n)
    visits = xp.empty(room, np.int32), xp.empty(room, np.int32), xp.empty(room, np.float64)
    found, distances = xp.zeros(1, np.uint64), xp.full(blocks * n, np.inf).view(np.uint64)
    query = (searches.step, searches.starts, searches.ties, count, *searches.limits)
    arguments = (*graph, *query, distances, room, found, *visits)
    gpu.launch("searches.search_within", blocks * BLOCK, *arguments)
    total = int(found[0])
    if total > room:
        return pruned_searches(gpu, csr, searches, total)
    return Visits(*(column[:total] for column in visits))
