"""Shortest paths from many starts, a worker for each search: breadth first, or by Dijkstra."""

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.searches import Searches, Visits
from pggpu.backends.cpu.nearest import precedes
from pggpu.backends.cpu.parts.common import Lists, lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import atomic_add
from pggpu.backends.cpu.simd.views import row, table_row, window
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_THIN_DEGREE = 20
_DEGREE_TO_LOOK_BACK = 8
_SHARE_LOOKED_AT = 6  # looking back reads about one in this many of the unreached vertices' arcs

Limits = tuple[Array, Array]
NO_LIMITS = (np.empty(0), np.empty(0, int32))


def scratch_for(csr: Csr) -> tuple[pool.PerWorker, ...]:
    """The order of the visits, a heap, and each vertex's place in that heap."""
    heap_size = 0 if csr.weights is None else csr.num_rows
    return tuple(pool.PerWorker(size, uint32) for size in (csr.num_rows + 1, heap_size, heap_size))


@inline
def _is_barred(limits: Limits, v: Array, distance: float, tie: int) -> bool:
    return len(limits[0]) > 0 and not precedes(distance, tie, limits[0][v], limits[1][v])


@inline
def _by_levels(
    graph: Lists, step: float, limits: Limits, tie: int, distances: Array, order: Array, count: int
) -> int:
    # In a thin graph so many arcs find a new vertex that a branch would often be mispredicted.
    done, is_thin = 0, len(limits[0]) == 0 and len(graph[1]) < _THIN_DEGREE * len(distances)
    while done < count:
        u = order[uint64(done)]
        done, distance = done + 1, distances[u] + step
        if is_thin:
            for v in row(graph[0], graph[1], u):
                order[uint64(count)], before = v, distances[v]
                distances[v], count = min(before, distance), count + (before == np.inf)
            continue
        for v in row(graph[0], graph[1], u):
            if distances[v] == np.inf and not _is_barred(limits, v, distance, tie):
                distances[v], order[uint64(count)] = distance, v
                count += 1
    return count


@inline
def _rise(heap: Array, places: Array, distances: Array, v: Array, at: Array) -> None:
    while at > 0 and distances[heap[uint64((at - 1) >> 1)]] > distances[v]:
        heap[uint64(at)] = heap[uint64((at - 1) >> 1)]
        places[heap[uint64(at)]] = at
        at = (at - 1) >> 1
    heap[uint64(at)], places[v] = v, at


@inline
def _remove_top(heap: Array, places: Array, distances: Array, size: int) -> None:
    """Sink the hole to a leaf, and let the last of the `size` + 1 items rise from there."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += distances[heap[uint64(child + 1)]] < distances[heap[uint64(child)]]
        heap[uint64(at)] = heap[uint64(child)]
        places[heap[uint64(at)]] = at
        at = child
    if at < size:
        _rise(heap, places, distances, heap[uint64(size)], at)


@inline
def search(
    graph: Lists,
    step: float,
    starts: Array,
    limits: Limits,
    tie: int,
    distances: Array,
    order: Array,
    heap: Array,
    places: Array,
) -> int:
    """List the vertices reached in `order`, nearest first, and return their number.

    `distances` must be all inf.
    """
    indptr, indices, lengths = graph
    size = 0
    for v in starts:
        if not _is_barred(limits, v, 0.0, tie):
            distances[v], order[size] = 0.0, v
            size += 1
    if len(lengths) == 0:
        return _by_levels(graph, step, limits, tie, distances, order, size)
    for at in range(size):
        heap[at], places[order[at]] = order[at], at
    count = 0
    while size:
        u = order[count] = heap[0]
        count, size = count + 1, size - 1
        _remove_top(heap, places, distances, size)
        for arc in range(indptr[u], indptr[u + 1]):
            v, distance = uint32(indices[arc]), distances[u] + lengths[arc]
            if distance < distances[v] and not _is_barred(limits, v, distance, tie):
                is_new = distances[v] == np.inf
                distances[v] = distance
                _rise(heap, places, distances, v, size if is_new else int64(places[v]))
                size += is_new
    return count


def distances_from(csr: Csr, starts: Csr, backward: Csr | None = None) -> Array:
    distances = np.full((starts.num_rows, csr.num_rows), np.inf)
    work = starts.num_rows * (csr.num_rows + csr.num_arcs)
    is_dense = csr.num_arcs > _DEGREE_TO_LOOK_BACK * csr.num_rows
    if backward is not None and csr.weights is None and is_dense:
        order, graph = pool.PerWorker(csr.num_rows + 1, uint32), (*csr[:2], *backward[:2])
        pool.run(_find_hops, starts.num_rows, *graph, *starts[:2], distances, order, work=work // 8)
        return distances
    arguments = (lists(csr), *starts[:2], NO_LIMITS, distances, *scratch_for(csr))
    pool.run(_find_distances, starts.num_rows, *arguments, work=work)
    return distances


@kernel
def _find_distances(
    queue: Array,
    graph: Lists,
    start_indptr: Array,
    starts: Array,
    limits: Limits,
    distances: Array,
    order: Array,
    heap: Array,
    places: Array,
) -> None:
    for i in claim(queue):
        own = row(start_indptr, starts, i)
        search(graph, 1.0, own, limits, 0, table_row(distances, i), order, heap, places)


@kernel
def _find_hops(
    queue: Array,
    indptr: Array,
    indices: Array,
    back_indptr: Array,
    back_indices: Array,
    start_indptr: Array,
    starts: Array,
    table: Array,
    order: Array,
) -> None:
    """At a wide level, each unreached vertex looks back for a parent (Beamer and others, 2012)."""
    for i in claim(queue):
        hops, count = table_row(table, i), 0
        for v in row(start_indptr, starts, i):
            hops[v], order[count] = 0.0, v
            count += 1
        done, level, unreached_arcs = 0, 0.0, len(indices)
        while done < count:
            frontier, done, arcs = window(order, done, count), count, 0
            for u in frontier:
                arcs += len(row(indptr, indices, u))
            unreached_arcs -= arcs
            if arcs > len(hops) + unreached_arcs // _SHARE_LOOKED_AT:
                count = _look_back(back_indptr, back_indices, hops, level, order, count)
            else:
                count = _look_ahead(indptr, indices, frontier, hops, level, order, count)
            level += 1


@inline
def _look_back(
    indptr: Array, indices: Array, hops: Array, level: float, order: Array, count: int
) -> int:
    for v in range(len(hops)):
        if hops[v] > level:
            for u in row(indptr, indices, v):
                if hops[u] == level:
                    hops[v], order[uint64(count)] = level + 1, v
                    count += 1
                    break
    return count


@inline
def _look_ahead(
    indptr: Array,
    indices: Array,
    frontier: Array,
    hops: Array,
    level: float,
    order: Array,
    count: int,
) -> int:
    for u in frontier:
        for v in row(indptr, indices, u):
            order[uint64(count)], before = v, hops[v]
            hops[v], count = min(before, level + 1), count + (before == np.inf)
    return count


def run_pruned(csr: Csr, searches: Searches, room: int) -> Visits:
    visits, found = (np.empty(room, int32), np.empty(room, int32), np.empty(room)), np.zeros(1, int)
    scratch = (pool.PerWorker(csr.num_rows, float), *scratch_for(csr))
    work = room * (1 + csr.num_arcs // csr.num_rows)
    arguments = (lists(csr), *searches, found, visits, *scratch)
    pool.run(_search_within, len(searches.starts), *arguments, work=work)
    if found[0] > room:
        return run_pruned(csr, searches, int(found[0]))
    return Visits._make(column[: found[0]] for column in visits)


@kernel
def _search_within(
    queue: Array,
    graph: Lists,
    starts: Array,
    ties: Array,
    limits: Limits,
    step: float,
    found: Array,
    visits: tuple[Array, Array, Array],
    distances: Array,
    order: Array,
    heap: Array,
    places: Array,
) -> None:
    for v in range(len(distances)):
        distances[v] = np.inf
    for i in claim(queue):
        start = window(starts, i, i + 1)
        count = search(graph, step, start, limits, ties[i], distances, order, heap, places)
        slot = atomic_add(found, 0, count)
        for v in window(order, 0, count):
            if slot < len(visits[0]):
                visits[0][slot], visits[1][slot], visits[2][slot] = v, i, distances[v]
            slot, distances[v] = slot + 1, np.inf
