"""A search by one worker that visits vertices nearest first: breadth first, or by Dijkstra."""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.nearest import precedes
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.views import neighbors
from pggpu.support.arrays import Counts, Distances, Vertex, Vertices
from pggpu.support.ragged import Csr

_THIN_DEGREE = 20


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
def rise(agenda: Agenda, distances: Distances, v: Vertex, at: Any) -> None:
    _, heap, places = agenda
    while at > 0 and distances[heap[uint64((at - 1) >> 1)]] > distances[v]:
        heap[uint64(at)] = heap[uint64((at - 1) >> 1)]
        places[heap[uint64(at)]] = at
        at = (at - 1) >> 1
    heap[uint64(at)], places[v] = v, at


@inline
def remove_top(agenda: Agenda, distances: Distances, size: int) -> None:
    """Sink the hole to a leaf, and let the last of the `size` + 1 items rise from there."""
    (_, heap, places), at = agenda, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += distances[heap[uint64(child + 1)]] < distances[heap[uint64(child)]]
        heap[uint64(at)] = heap[uint64(child)]
        places[heap[uint64(at)]] = at
        at = child
    if at < size:
        rise(agenda, distances, heap[uint64(size)], at)


@inline
def by_dijkstra(
    graph: Csr, limits: Limits, tie: int, distances: Distances, agenda: Agenda, size: int
) -> int:
    (indptr, indices, lengths), (order, heap, places) = graph, agenda
    for at in range(size):
        heap[at], places[order[at]] = order[at], at
    count = 0
    while size:
        u = order[count] = heap[0]
        count, size = count + 1, size - 1
        remove_top(agenda, distances, size)
        for arc in range(indptr[u], indptr[u + 1]):
            v, distance = uint32(indices[arc]), distances[u] + lengths[arc]
            if distance < distances[v] and not _is_barred(limits, v, distance, tie):
                is_new = distances[v] == np.inf
                distances[v] = distance
                rise(agenda, distances, v, size if is_new else int64(places[v]))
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
    return by_dijkstra(graph, rules.limits, tie, distances, agenda, size)
