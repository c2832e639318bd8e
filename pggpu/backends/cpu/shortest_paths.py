"""Whole and pruned searches, and paths between two vertices. The methods are in searches/."""

import numpy as np
from numpy import int32, int64

from pggpu.backends.contracts.shortest_paths import Searches, Visits
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.searches.bidirectional import path_between as path_between
from pggpu.backends.cpu.searches.delta_stepping import find_lengths
from pggpu.backends.cpu.searches.dijkstra import (
    Agenda,
    Limits,
    Rules,
    agenda_for,
    search,
    unreached,
)
from pggpu.backends.cpu.searches.direction_optimizing import find_hops
from pggpu.backends.cpu.simd.intrinsics import atomic_add
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Distances, Totals, Vertices
from pggpu.support.ragged import Csr


def distances_from(
    csr: Csr, starts: Csr, backward: Csr | None = None, cutoff: float = np.inf
) -> Distances:
    if csr.weights is None:
        return find_hops(csr, starts, backward, cutoff)
    return find_lengths(csr, starts, cutoff)


def run_pruned(csr: Csr, searches: Searches, room: int) -> Visits:
    visits = Visits(np.empty(room, int32), np.empty(room, int32), np.empty(room))
    rules, found = Rules(searches.step, Limits(*searches.limits)), np.zeros(1, int64)
    inputs = (lists(csr), rules, searches.starts, searches.ties, unreached(csr), agenda_for(csr))
    work = room * (1 + csr.num_arcs // csr.num_rows)
    pool.run(_search_within, len(searches.starts), *inputs, found, visits, work=work)
    if found[0] > room:
        return run_pruned(csr, searches, int(found[0]))
    return Visits._make(column[: found[0]] for column in visits)


@kernel
def _search_within(
    queue: Queue,
    graph: Csr,
    rules: Rules,
    starts: Vertices,
    ties: Vertices,
    distances: Distances,
    agenda: Agenda,
    found: Totals,
    visits: Visits,
) -> None:
    """Run each pruned search. Count all its visits, and list those for which there is room."""
    for i in claim(queue):
        count = search(graph, rules, window(starts, i, i + 1), ties[i], distances, agenda)
        slot = atomic_add(found, 0, count)
        for v in window(agenda.order, 0, count):
            if slot < len(visits.vertices):
                visits.vertices[slot], visits.searches[slot] = v, i
                visits.distances[slot] = distances[v]
            slot, distances[v] = slot + 1, np.inf
