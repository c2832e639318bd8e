"""Shortest paths from many starts, a worker for each search: breadth first, or by Dijkstra.

Inputs:     Adjacency lists, with lengths or without, and starts. Pruned searches have a limit for
            each vertex.
Layout:     A worker has the order of its visits, which is the queue too, and for lengths a heap
            with each vertex's place in it.
Invariants: An unreached vertex is at infinity, and vertices are visited nearest first.
Heuristics: A thin graph is searched without branches. Above _DEGREE_TO_LOOK_BACK, wide levels are
            found from the unreached side.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.shortest_paths import Searches, Visits
from pggpu.backends.cpu.nearest import precedes
from pggpu.backends.cpu.parts.lists import degree, lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import atomic_add
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Distances, Totals, Vertex, Vertices
from pggpu.support.ragged import Arcs, Csr

_THIN_DEGREE = 20
_DEGREE_TO_LOOK_BACK = 8
_SHARE_LOOKED_AT = 6  # looking back reads about one in this many of the unreached vertices' arcs


class Limits(NamedTuple):
    """A search enters a vertex only if its (distance, tie) comes before these. Empty for none."""

    distances: Distances
    ties: Vertices


class Rules(NamedTuple):
    step: float  # the length of every arc, if the lists have no weights
    limits: Limits


UNLIMITED = Rules(1.0, Limits(np.empty(0), np.empty(0, int32)))


class Agenda(NamedTuple):
    """A worker's lists for one search at a time."""

    order: Vertices  # of the visits
    heap: Vertices
    places: Counts  # each vertex's in the heap


def agenda_for(csr: Csr) -> pool.PerWorker[Agenda]:
    heap_size = 0 if csr.weights is None else csr.num_rows
    sizes = (csr.num_rows + 1, heap_size, heap_size)
    return pool.PerWorker(
        lambda: Agenda._make(pool.aligned_zeros(size, uint32) for size in sizes),
        nbytes=4 * sum(sizes),
    )


def unreached(csr: Csr) -> pool.PerWorker[Distances]:
    return pool.PerWorker(lambda: np.full(csr.num_rows, np.inf), nbytes=8 * csr.num_rows)


@inline
def _is_barred(limits: Limits, v: Vertex, distance: float, tie: int) -> bool:
    return len(limits.ties) > 0 and not precedes(distance, tie, limits.distances[v], limits.ties[v])


@inline
def _by_levels(
    graph: Csr, rules: Rules, tie: int, distances: Distances, order: Vertices, count: int
) -> int:
    # In a thin graph so many arcs find a new vertex that a branch would often be mispredicted.
    is_thin = len(rules.limits.ties) == 0 and len(graph.indices) < _THIN_DEGREE * len(distances)
    done = 0
    while done < count:
        u = order[uint64(done)]
        done, distance = done + 1, distances[u] + rules.step
        if is_thin:
            for v in neighbors(graph, u):
                order[uint64(count)], before = v, distances[v]
                distances[v], count = min(before, distance), count + (before == np.inf)
            continue
        for v in neighbors(graph, u):
            if distances[v] == np.inf and not _is_barred(rules.limits, v, distance, tie):
                distances[v], order[uint64(count)] = distance, v
                count += 1
    return count


@inline
def _rise(agenda: Agenda, distances: Distances, v: Vertex, at: Any) -> None:
    _, heap, places = agenda
    while at > 0 and distances[heap[uint64((at - 1) >> 1)]] > distances[v]:
        heap[uint64(at)] = heap[uint64((at - 1) >> 1)]
        places[heap[uint64(at)]] = at
        at = (at - 1) >> 1
    heap[uint64(at)], places[v] = v, at


@inline
def _remove_top(agenda: Agenda, distances: Distances, size: int) -> None:
    """Sink the hole to a leaf, and let the last of the `size` + 1 items rise from there."""
    (_, heap, places), at = agenda, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += distances[heap[uint64(child + 1)]] < distances[heap[uint64(child)]]
        heap[uint64(at)] = heap[uint64(child)]
        places[heap[uint64(at)]] = at
        at = child
    if at < size:
        _rise(agenda, distances, heap[uint64(size)], at)


@inline
def _by_dijkstra(
    graph: Csr, limits: Limits, tie: int, distances: Distances, agenda: Agenda, size: int
) -> int:
    (indptr, indices, lengths), (order, heap, places) = graph, agenda
    for at in range(size):
        heap[at], places[order[at]] = order[at], at
    count = 0
    while size:
        u = order[count] = heap[0]
        count, size = count + 1, size - 1
        _remove_top(agenda, distances, size)
        for arc in range(indptr[u], indptr[u + 1]):
            v, distance = uint32(indices[arc]), distances[u] + lengths[arc]
            if distance < distances[v] and not _is_barred(limits, v, distance, tie):
                is_new = distances[v] == np.inf
                distances[v] = distance
                _rise(agenda, distances, v, size if is_new else int64(places[v]))
                size += is_new
    return count


@inline
def search(
    graph: Csr, rules: Rules, starts: Vertices, tie: int, distances: Distances, agenda: Agenda
) -> int:
    """List the vertices reached in `agenda.order`, nearest first, and return their number.

    `distances` must be all inf.
    """
    size = 0
    for v in starts:
        if not _is_barred(rules.limits, v, 0.0, tie):
            distances[v], agenda.order[size] = 0.0, v
            size += 1
    if len(graph.weights) == 0:
        return _by_levels(graph, rules, tie, distances, agenda.order, size)
    return _by_dijkstra(graph, rules.limits, tie, distances, agenda, size)


def distances_from(csr: Csr, starts: Csr, backward: Csr | None = None) -> Distances:
    count, n = starts.num_rows, csr.num_rows
    table, work = np.full((count, n), np.inf), count * (n + csr.num_arcs)
    if backward is not None and csr.weights is None and csr.num_arcs > _DEGREE_TO_LOOK_BACK * n:
        arcs, order = Arcs(lists(csr), lists(backward)), pool.scratch(n + 1, uint32)
        pool.run(_find_hops, count, arcs, lists(starts), order, table, work=work // 8)
    else:
        arguments = (lists(csr), UNLIMITED, lists(starts), agenda_for(csr), table)
        pool.run(_find_distances, count, *arguments, work=work)
    return table


@kernel
def _find_distances(
    queue: Queue, graph: Csr, rules: Rules, starts: Csr, agenda: Agenda, table: Distances
) -> None:
    """Fill a row of the table for each list of starts."""
    for i in claim(queue):
        search(graph, rules, neighbors(starts, i), 0, table_row(table, i), agenda)


@kernel
def _find_hops(queue: Queue, arcs: Arcs, starts: Csr, order: Vertices, table: Distances) -> None:
    """At a wide level, each unreached vertex looks back for a parent (Beamer and others, 2012)."""
    for i in claim(queue):
        hops, count = table_row(table, i), 0
        for v in neighbors(starts, i):
            hops[v], order[count] = 0.0, v
            count += 1
        done, level, unreached_arcs = 0, 0.0, len(arcs.forward.indices)
        while done < count:
            frontier, done, leaving = window(order, done, count), count, 0
            for u in frontier:
                leaving += degree(arcs.forward, u)
            unreached_arcs -= leaving
            if leaving > len(hops) + unreached_arcs // _SHARE_LOOKED_AT:
                count = _look_back(arcs.backward, hops, level, order, count)
            else:
                count = _look_ahead(arcs.forward, frontier, hops, level, order, count)
            level += 1


@inline
def _look_back(graph: Csr, hops: Distances, level: float, order: Vertices, count: int) -> int:
    for v in range(len(hops)):
        if hops[v] > level:
            for u in neighbors(graph, v):
                if hops[u] == level:
                    hops[v], order[uint64(count)] = level + 1, v
                    count += 1
                    break
    return count


@inline
def _look_ahead(
    graph: Csr, frontier: Vertices, hops: Distances, level: float, order: Vertices, count: int
) -> int:
    for u in frontier:
        for v in neighbors(graph, u):
            order[uint64(count)], before = v, hops[v]
            hops[v], count = min(before, level + 1), count + (before == np.inf)
    return count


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
