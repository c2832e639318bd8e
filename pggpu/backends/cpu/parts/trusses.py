"""Peeling edges, which gives their trusses.

An edge's triangles are sought along the list of its lesser end, which drops its dead entries as it
is read. Between vertices of high degree, a matrix of bits holds the edges that are left, and two
rows are simply ANDed. The search ends once it has found as many triangles as the edge counts.

Inputs:     Adjacency lists, their edges' numbers, and those edges' counts of triangles.
Layout:     The matrix finds an edge's number from the bits before it. Each vertex has a lock.
Invariants: An edge goes, and finds its triangles, under the locks of both its ends. Any two edges
            of a triangle share an end, so only the first to go finds it. Counts are lowered later,
            so they may be too high but never too low. One of 0 or less marks a dead edge.
Heuristics: The matrix covers as many of the first vertices as _CELLS_PER_ARC allows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, uint64

from pggpu.backends.contracts.peeling import NumberedEdges
from pggpu.backends.cpu.parts.lists import lists, position_of
from pggpu.backends.cpu.parts.pile import Peeler, Pile, in_rounds, lower, peel
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim, lock, unlock
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Keys, Offsets, Vertex, Vertices
from pggpu.support.ragged import Csr

_NO_EDGE = -1
_CELLS_PER_ARC = 16  # of the matrix, at three bits each
_STRETCH = 32  # words of a row, between two looks at whether all triangles are found


class _Matrix(NamedTuple):
    """A bit for each edge among the first vertices."""

    live: Keys
    ranks: Keys  # two words for each of `live`: its bits at the start, and the arcs before those


class _Remains(NamedTuple):
    """The rows as they shrink, less what the matrix has."""

    starts: Offsets
    stops: Offsets
    members: Vertices
    edges: Vertices
    locks: Counts


class _Job(NamedTuple):
    queue: Queue
    graph: NumberedEdges
    matrix: _Matrix
    remains: _Remains
    corners: Keys  # a worker's own row of bits: the third vertices of an edge's triangles


def peel_edges(edges: NumberedEdges, triangles: Counts) -> Counts:
    csr = lists(edges.csr)
    side = min(math.isqrt(_CELLS_PER_ARC * csr.num_arcs), csr.num_rows)
    matrix = _Matrix(*(np.zeros((side, words * (side // 64 + 1)), uint64) for words in (1, 2)))
    rows = csr.indptr[:-1], csr.indptr[1:], csr.indices, edges.of_arcs
    remains = _Remains._make([*(array.copy() for array in rows), np.zeros(csr.num_rows, int32)])
    pool.run(_fill_matrix, side, csr, matrix, remains.starts, work=csr.num_arcs)
    job = edges._replace(csr=csr), matrix, remains, pool.scratch(side // 64 + 1, uint64)
    room = 2 * int(triangles.max(initial=0))
    return peel(_peel_edges, triangles.copy(), *job, work=64 * csr.num_arcs, room=room)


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
def _cut_in_matrix(job: _Job, hub: Vertex, u: Vertex, wanted: int) -> int:
    """Clear an edge's bits, mark the corners of up to `wanted` triangles, and return how many."""
    ours, theirs, found = table_row(job.matrix.live, u), table_row(job.matrix.live, hub), 0
    ours[hub >> 6] &= ~_bit(hub)
    theirs[u >> 6] &= ~_bit(u)
    for start in range(0, len(ours), _STRETCH):
        stop = min(start + _STRETCH, len(ours))
        a, b = window(ours, start, stop), window(theirs, start, stop)
        both = window(job.corners, start, stop)
        for at in range(len(both)):
            both[at] = a[at] & b[at]
            found += popcount(both[at])
        if found >= wanted:
            break
    return found


@inline
def _close_in_matrix(job: _Job, hub: Vertex, u: Vertex, closing: Vertices) -> None:
    """Fill `closing` with the two other edges of each marked corner's triangle."""
    at = found = 0
    while found < len(closing):
        word = job.corners[uint64(at)]
        while word:
            w, word = 64 * at + lowest_bit(word), word & (word - uint64(1))
            closing[uint64(found)] = _edge_in(job.graph, job.matrix, u, w)
            closing[uint64(found + 1)] = _edge_in(job.graph, job.matrix, hub, w)
            found += 2
        at += 1


@inline
def _close_by_list(job: _Job, counts: Counts, hub: Vertex, u: Vertex, closing: Vertices) -> int:
    """The same from the lesser end's row, whose dead entries go as far as it is read. Return how
    much of `closing` is filled."""
    _, graph, matrix, remains, _ = job
    side = len(matrix.live) * (hub < len(matrix.live))
    at, stop, found = remains.starts[u], remains.stops[u], 0
    while at < stop and found < len(closing):
        w, own, third = remains.members[uint64(at)], remains.edges[uint64(at)], _NO_EDGE
        if counts[own] <= 0:
            stop -= 1
            remains.members[at], remains.edges[at] = remains.members[stop], remains.edges[stop]
            continue
        at += 1
        if w < side:
            if matrix.live[hub, w >> 6] & _bit(w):
                third = _edge_in(graph, matrix, hub, w)
        else:
            arc = position_of(neighbors(graph.csr, max(w, hub)), min(w, hub))
            third = graph.of_arcs[graph.csr.indptr[max(w, hub)] + arc] if arc >= 0 else _NO_EDGE
        if third != _NO_EDGE and counts[third] > 0:
            closing[found], closing[found + 1], found = own, third, found + 2
    remains.stops[u] = stop
    return found


@inline
def _remove(job: _Job, peeler: Peeler, edges: Vertices, is_shared: bool) -> None:
    counts, closing, locks = peeler.pile.counts, peeler.buffer, job.remains.locks
    for edge in edges:
        # An edge in no triangle may keep its bits: each one that it was in has lost another's.
        if counts[edge] == 0 or cancelled(job.queue):
            continue
        hub, u = job.graph.hubs[edge], job.graph.others[edge]
        if is_shared:  # always the greater number first, so that no two workers wait for each other
            lock(locks, u)
            lock(locks, hub)
        wanted, counts[edge] = counts[edge], 0
        marked = _cut_in_matrix(job, hub, u, wanted) if u < len(job.matrix.live) else 0
        listed = _close_by_list(job, counts, hub, u, window(closing, 2 * marked, 2 * wanted))
        if is_shared:
            unlock(locks, hub)
            unlock(locks, u)
        _close_in_matrix(job, hub, u, window(closing, 0, 2 * marked))
        lower(peeler, window(closing, 0, 2 * marked + listed), is_shared)


_go_round = in_rounds(_remove, cost=8)


@kernel
def _peel_edges(
    queue: Queue,
    pile: Pile,
    buffer: Vertices,
    graph: NumberedEdges,
    matrix: _Matrix,
    remains: _Remains,
    corners: Keys,
) -> None:
    """Remove the edges level by level, lowering the other two edges of each triangle."""
    _go_round(queue, pile, buffer, _Job(queue, graph, matrix, remains, corners))
