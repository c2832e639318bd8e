"""Peeling vertices and edges, in one thread: atomic counts would cost several times as much.

A level is found by a pass over what is left, so no buckets are kept in order. An edge's triangles
are sought along the list of its lesser end, which drops its dead entries as it is read. Between
vertices of high degree, a matrix of bits holds the edges that are left, and two rows are
simply ANDed. The search ends once it has found as many triangles as the edge counts.

Inputs:     Adjacency lists; for edges, their numbers and their counts of triangles too.
Layout:     A pile holds the counts, what is left, and the level's queue. The matrix finds an edge's
            number from the bits before it.
Invariants: An item is queued once, when its count reaches the level.
Heuristics: The matrix covers as many of the first vertices as _CELLS_PER_ARC allows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, uint64

from pggpu.backends.contracts.peeling import NumberedEdges
from pggpu.backends.cpu.parts.lists import fetch, lists, position_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount, prefetch
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Keys, Offsets, Vertex, Vertices
from pggpu.support.ragged import Csr

_GONE = -1
_CELLS_PER_ARC = 16  # of the matrix, at three bits each


class _Pile(NamedTuple):
    """What is left, and the queue of those at or below the level."""

    counts: Counts
    left: Vertices
    queue: Vertices


class _Matrix(NamedTuple):
    """A bit for each edge among the first vertices."""

    live: Keys
    ranks: Keys  # two words for each of `live`: its bits at the start, and the arcs before those


class _Remains(NamedTuple):
    """The rows as they shrink, less what the matrix has; and room for one edge's triangles."""

    starts: Offsets
    stops: Offsets
    members: Vertices
    edges: Vertices
    closing: Vertices


def _new_pile(counts: Counts) -> _Pile:
    return _Pile(counts, np.arange(len(counts), dtype=int32), np.empty(len(counts) + 1, int32))


def peel_vertices(csr: Csr, back: Csr | None = None) -> Counts:
    counts = csr.row_sizes().astype(int32)
    if back is None:
        back = Csr(csr.indptr[:0], csr.indices[:0])
    else:
        counts += back.row_sizes()
    levels, work = np.empty(csr.num_rows, int32), csr.num_arcs + back.num_arcs
    pool.run(_peel_vertices, 1, lists(csr), lists(back), _new_pile(counts), levels, work=work)
    return levels


def peel_edges(edges: NumberedEdges, triangles: Counts) -> Counts:
    csr, levels = edges.csr, np.empty(len(triangles), int32)
    side = min(math.isqrt(_CELLS_PER_ARC * csr.num_arcs), csr.num_rows)
    matrix = _Matrix(*(np.zeros((side, words * (side // 64 + 1)), uint64) for words in (1, 2)))
    closing = np.empty(2 * csr.row_sizes().max(initial=0) + 2, int32)
    rows = csr.indptr[:-1], csr.indptr[1:], csr.indices, edges.of_arcs
    remains = _Remains._make([*(array.copy() for array in rows), closing])
    pool.run(_fill_matrix, side, lists(csr), matrix, remains.starts, work=csr.num_arcs)
    graph, pile = edges._replace(csr=lists(csr)), _new_pile(triangles.copy())
    pool.run(_peel_edges, 1, graph, matrix, remains, pile, levels, work=64 * csr.num_arcs)
    return levels


@inline
def _next_level(pile: _Pile, level: int, left: int) -> tuple[int, int, int]:
    """Forget what went up to `level`, and queue the least of the rest. Return the new level, and
    how many are left and queued."""
    kept, least, queued = 0, 2**31, 0
    for item in window(pile.left, 0, left):
        count = pile.counts[item]
        pile.left[uint64(kept)] = item
        kept += count > level
        least = min(least, count if count > level else least)
    for item in window(pile.left, 0, kept):
        pile.queue[uint64(queued)] = item
        queued += pile.counts[item] == least
    return least, kept, queued


@inline
def _lower(pile: _Pile, item: Vertex, level: int, queued: int) -> int:
    pile.counts[item] -= 1
    pile.queue[uint64(queued)] = item
    return queued + (pile.counts[item] == level)


@kernel
def _peel_vertices(queue: Queue, graph: Csr, back: Csr, pile: _Pile, levels: Counts) -> None:
    """Remove the vertices level by level, lowering their neighbours' counts."""
    level, left = -1, len(levels)
    while left and not cancelled(queue):
        (level, left, queued), done = _next_level(pile, level, left), 0
        while done < queued:
            prefetch(graph.indptr, pile.queue[min(done + 6, queued - 1)])
            fetch(neighbors(graph, pile.queue[min(done + 2, queued - 1)]))
            u, done = pile.queue[done], done + 1
            levels[u] = level
            for v in neighbors(graph, u):
                queued = _lower(pile, v, level, queued)
            if len(back.indices):
                fetch(neighbors(back, pile.queue[min(done + 1, queued - 1)]))
                for v in neighbors(back, u):
                    queued = _lower(pile, v, level, queued)


@inline
def _bit(v: Vertex) -> uint64:
    return uint64(1) << uint64(v & 63)


@kernel
def _fill_matrix(queue: Queue, graph: Csr, matrix: _Matrix, starts: Offsets) -> None:
    """Set the bits of the first vertices' rows, and start their lists after those arcs."""
    for u in claim(queue):
        live, ranks = table_row(matrix.live, u), table_row(matrix.ranks, u)
        for v in neighbors(graph, u):
            if v < len(matrix.live):
                live[v >> 6] |= _bit(v)
        for at in range(len(live)):
            ranks[2 * at], ranks[2 * at + 1] = live[at], starts[u]
            starts[u] += popcount(live[at])


@inline
def _edge_in(graph: NumberedEdges, matrix: _Matrix, u: Vertex, w: Vertex) -> int:
    ranks, at = table_row(matrix.ranks, u), uint64(2 * (w >> 6))
    return graph.of_arcs[
        ranks[at + uint64(1)] + uint64(popcount(ranks[at] & (_bit(w) - uint64(1))))
    ]


@inline
def _close_in_matrix(
    graph: NumberedEdges, matrix: _Matrix, edge: int, wanted: int, closing: Vertices
) -> int:
    """List the two other edges of up to `wanted` triangles, and return how many edges that is."""
    hub, u, found = graph.hubs[edge], graph.others[edge], 0
    ours, theirs = table_row(matrix.live, u), table_row(matrix.live, hub)
    ours[hub >> 6] &= ~_bit(hub)
    theirs[u >> 6] &= ~_bit(u)
    for at in range(len(ours)):
        if found == 2 * wanted:
            break
        both = ours[at] & theirs[at]
        while both:
            w, both = 64 * at + lowest_bit(both), both & (both - uint64(1))
            closing[uint64(found)] = _edge_in(graph, matrix, u, w)
            closing[uint64(found + 1)] = _edge_in(graph, matrix, hub, w)
            found += 2
    return found


@inline
def _close_by_list(
    graph: NumberedEdges,
    matrix: _Matrix,
    remains: _Remains,
    counts: Counts,
    edge: int,
    wanted: int,
    found: int,
) -> int:
    """Go on with the rest of the lesser end's row. Its dead entries go, as far as it is read."""
    hub, u, indptr = graph.hubs[edge], graph.others[edge], graph.csr.indptr
    side, start, stop = (
        len(matrix.live) * (hub < len(matrix.live)),
        remains.starts[u],
        remains.stops[u],
    )
    at = start
    while at < stop and found < 2 * wanted:
        w, own, third = remains.members[uint64(at)], remains.edges[uint64(at)], _GONE
        if counts[own] == _GONE:
            stop -= 1
            remains.members[at], remains.edges[at] = remains.members[stop], remains.edges[stop]
            continue
        at += 1
        if w < side:
            if matrix.live[hub, w >> 6] & _bit(w):
                third = _edge_in(graph, matrix, hub, w)
        else:
            arc = position_of(neighbors(graph.csr, max(w, hub)), min(w, hub))
            third = graph.of_arcs[indptr[max(w, hub)] + arc] if arc >= 0 else _GONE
        if third != _GONE and counts[third] != _GONE:
            remains.closing[found], remains.closing[found + 1], found = own, third, found + 2
    remains.stops[u] = stop
    return found


@kernel
def _peel_edges(
    queue: Queue,
    graph: NumberedEdges,
    matrix: _Matrix,
    remains: _Remains,
    pile: _Pile,
    levels: Counts,
) -> None:
    """Remove the edges level by level, lowering the other two edges of each triangle."""
    level, left, counts = -1, len(levels), pile.counts
    while left:
        (level, left, queued), done = _next_level(pile, level, left), 0
        while done < queued:
            if cancelled(queue):
                return
            edge, done, found = pile.queue[done], done + 1, 0
            wanted, counts[edge], levels[edge] = counts[edge], _GONE, level
            if graph.others[edge] < len(matrix.live):
                found = _close_in_matrix(graph, matrix, edge, wanted, remains.closing)
            found = _close_by_list(graph, matrix, remains, counts, edge, wanted, found)
            for other in window(remains.closing, 0, found):
                prefetch(counts, other)
            for other in window(remains.closing, 0, found):
                queued = _lower(pile, other, level, queued)
