"""One shortest path, searched from both of its ends.

Inputs:     Arcs in both directions, with lengths or without, two vertices, and clean scratch.
Layout:     With lengths, each end has its distances and a heap. Then hops are counted along the
            *tight* arcs u → v, where u's distance plus the length is v's. Without lengths every arc
            is tight. A vertex's mark is 1 + its hops from the source, or minus that to the target,
            and the two ends list their visits from the two ends of one array.
Invariants: Sums from the target round otherwise than sums from the source. So they only bound the
            search from the source, with slack, and that goes on to the target by itself. Every
            vertex of a shortest path thus gets the distance that a whole search would give it.
            The scratch is left clean, in the time that it took to fill.
Heuristics: The end that will have done less work takes the next step. A vertex is passed over if
            any path through it would be longer than one that is known.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.shortest_paths import Route
from pggpu.backends.cpu.parts.lists import degree, lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.searches.dijkstra import Agenda, remove_top, rise
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, window
from pggpu.support.arrays import Counts, Distances, Totals, Vertex, Vertices
from pggpu.support.ragged import Arcs, Csr

_INLINE_ARCS = 1 << 24  # a search of more may take so long that Ctrl-C must reach it
_HUB, _FETCHED = 512, 96  # arcs of a row
_VISITED, _WAITING, _WORK = range(3)  # an end's counts


class End(NamedTuple):
    """The search by lengths from one end. Its agenda lists every vertex that has a distance."""

    distances: Distances
    agenda: Agenda
    counts: Totals


class Scratch(NamedTuple):
    marks: Counts
    order: Vertices
    path: Vertices
    ahead: End  # from the source
    behind: End


def _new_scratch(csr: Csr) -> Scratch:
    n, size = csr.num_rows, 0 if csr.weights is None else csr.num_rows
    ahead, behind = (
        End(np.full(size, np.inf), Agenda(*np.zeros((3, size + 1), uint32)), np.zeros(3, int64))
        for _ in range(2)
    )
    return Scratch(np.zeros(n, int32), np.empty(n, uint32), np.empty(n, int32), ahead, behind)


def path_between(arcs: Arcs, route: Route, spares: list[Any]) -> Vertices:
    try:
        scratch = spares.pop()
    except IndexError:
        scratch = _new_scratch(arcs.forward)
    work = arcs.forward.num_arcs if arcs.forward.num_arcs > _INLINE_ARCS else 0
    [size] = pool.run(_find_path, 1, Arcs(*map(lists, arcs)), route, scratch, work=work)
    path = scratch.path[:size].copy()
    spares.append(scratch)  # not after an interrupt, which leaves it dirty
    return path


@kernel
def _find_path(queue: Queue, arcs: Arcs, route: Route, scratch: Scratch) -> int:
    """Write the path, and return its number of vertices, or 0 if there is none."""
    (marks, order, _, ahead, behind), size = scratch, 0
    if len(ahead.distances) == 0 or _measure(queue, arcs, route, ahead, behind):
        stop, start, unmet, size = _count_hops(queue, arcs, route, scratch)
        if size:
            scratch.path[size - 1] = route.target
            _trace(arcs.backward, window(order, unmet, len(order)), size, scratch)
        for visits in (window(order, 0, stop), window(order, start, len(order))):
            for v in visits:
                marks[v] = 0
    for end in (ahead, behind):
        for v in window(end.agenda.order, 0, end.counts[_VISITED]):
            end.distances[v] = np.inf
    return size


@inline
def _measure(queue: Queue, arcs: Arcs, route: Route, ahead: End, behind: End) -> bool:
    """Give the vertices of every shortest path their distances. Return whether there is a path."""
    for end, v in ((ahead, route.source), (behind, route.target)):
        end.distances[v] = 0.0
        end.agenda.order[0], end.agenda.heap[0], end.agenda.places[v] = v, v, 0
        end.counts[_VISITED], end.counts[_WAITING], end.counts[_WORK] = 1, 1, 0
    bound, have_met = np.inf, False
    while ahead.counts[_WAITING] and not cancelled(queue):
        if not have_met and _nearest(ahead) + _nearest(behind) + route.least >= bound:
            if bound == np.inf:
                return False
            have_met = True
            _drop_hopeless(ahead, behind, _nearest(behind) + route.least, bound)
        elif have_met or _next_work(arcs.forward, ahead) <= _next_work(arcs.backward, behind):
            bound = _settle(arcs.forward, ahead, behind, route, bound)
        else:
            bound = _settle(arcs.backward, behind, ahead, route, bound)
    return bound < np.inf


@inline
def _nearest(end: End) -> float:
    return end.distances[end.agenda.heap[0]] if end.counts[_WAITING] else np.inf


@inline
def _next_work(graph: Csr, end: End) -> int:
    return end.counts[_WORK] + degree(graph, end.agenda.heap[0])


@inline
def _drop_hopeless(own: End, other: End, beyond: float, bound: float) -> None:
    """That is far quicker than taking them from the heap one by one."""
    size = 0
    for v in window(own.agenda.heap, 0, own.counts[_WAITING]):
        if own.distances[v] + min(other.distances[v], beyond) <= bound:
            rise(own.agenda, own.distances, v, size)
            size += 1
        else:
            own.agenda.places[v] = len(own.distances)
    own.counts[_WAITING] = size


@inline
def _fetch_row(graph: Csr, u: Vertex) -> None:
    start = graph.indptr[u]
    for arc in range(start, min(graph.indptr[u + 1], start + _FETCHED), 8):
        prefetch(graph.indices, arc)
        prefetch(graph.weights, arc)


@inline
def _settle(graph: Csr, own: End, other: End, route: Route, bound: float) -> float:
    """Scan the nearest vertex of an end. Return the bound on the path's length, perhaps lower."""
    (distances, agenda, counts), u = own, own.agenda.heap[0]
    size = counts[_WAITING] = counts[_WAITING] - 1
    remove_top(agenda, distances, size)
    beyond = _nearest(other) + route.least  # no distance from the other end will fall below this
    here = distances[u]
    if here + min(other.distances[u], beyond) > bound:
        return bound
    ends, lengths = neighbors(graph, u), row(graph.indptr, graph.weights, u)
    if size:
        _fetch_row(graph, agenda.heap[0])
    if len(ends) > _HUB:  # bound the path first, so that most of these arcs can be passed over
        shortest = np.inf
        for at in range(len(ends)):
            shortest = min(shortest, lengths[at] + other.distances[ends[at]])
        bound = min(bound, (here + shortest) * route.slack)
    for at in range(len(ends)):
        v, distance = ends[at], here + lengths[at]
        if distance < distances[v] and distance + min(other.distances[v], beyond) <= bound:
            bound = min(bound, (distance + other.distances[v]) * route.slack)
            if distances[v] == np.inf:
                agenda.order[counts[_VISITED]], agenda.places[v] = v, len(distances)
                counts[_VISITED] += 1
            distances[v], is_new = distance, agenda.places[v] == len(distances)
            rise(agenda, distances, v, size if is_new else int64(agenda.places[v]))
            size += is_new
    counts[_WAITING], counts[_WORK] = size, counts[_WORK] + len(ends) + 1
    return bound


@inline
def _is_tight(graph: Csr, distances: Distances, arc: int, tail: Vertex, head: Vertex) -> bool:
    return len(distances) == 0 or distances[tail] + graph.weights[uint64(arc)] == distances[head]


@inline
def _count_hops(queue: Queue, arcs: Arcs, route: Route, scratch: Scratch) -> tuple[int, ...]:
    """Mark levels from both ends until they meet. Return where the source's visits stop, where
    the target's start, where those start that it has expanded, and the path's number of vertices.
    """
    (forward, backward), (marks, order, _, ahead, _), n = arcs, scratch, len(scratch.order)
    marks[route.source], marks[route.target] = 1, -1
    order[0], order[n - 1] = route.source, route.target
    first, stop, start, last = 0, 1, n - 1, n  # of the two frontiers
    leaving, entering = degree(forward, route.source), degree(backward, route.target)
    size, have_met = 1, False
    while first < stop and start < last and not have_met and not cancelled(queue):
        size += 1
        if leaving <= entering:
            frontier, first, leaving = window(order, first, stop), stop, 0
            for u in frontier:
                mark, arc = marks[u] + 1, forward.indptr[u]
                for at, v in enumerate(neighbors(forward, u)):
                    if marks[v] < (not have_met) and _is_tight(
                        forward, ahead.distances, arc + at, u, v
                    ):
                        if marks[v] == 0:
                            order[uint64(stop)] = v
                            stop, leaving = stop + 1, leaving + degree(forward, v)
                        have_met, marks[v] = have_met or marks[v] < 0, mark
        else:
            frontier, last, entering = window(order, start, last), start, 0
            for v in frontier:
                mark, arc = marks[v] - 1, backward.indptr[v]
                for at, u in enumerate(neighbors(backward, v)):
                    if marks[u] >= 0 and _is_tight(backward, ahead.distances, arc + at, u, v):
                        have_met = marks[u] > 0
                        if have_met:
                            break
                        start, entering = start - 1, entering + degree(backward, u)
                        marks[u], order[uint64(start)] = mark, u
                if have_met:
                    break
    return stop, start, last, size * have_met


@inline
def _parent(backward: Csr, v: Vertex, mark: int, scratch: Scratch) -> Vertex:
    """Return the least vertex with this mark that has a tight arc to v, or -1."""
    marks, distances, arc = scratch.marks, scratch.ahead.distances, backward.indptr[v]
    for at, u in enumerate(neighbors(backward, v)):
        if marks[u] == mark and _is_tight(backward, distances, arc + at, u, v):
            return int64(u)
    return -1


@inline
def _trace(backward: Csr, visits: Vertices, size: int, scratch: Scratch) -> None:
    """Mark the target's visits from the source too, if they are on a shortest path, and then
    follow parents back from the path's last vertex. The visits come farthest first."""
    marks, path = scratch.marks, scratch.path
    for v in visits:
        if marks[v] < 0 and _parent(backward, v, size + marks[v], scratch) >= 0:
            marks[v] += size + 1
    for at in range(size - 1, 0, -1):
        path[at - 1] = _parent(backward, path[at], at, scratch)
