"""Exact triangle counts on a graph whose vertices are numbered by falling degree.

Every arc leads to a smaller number, so a triangle is found once, as u → v, u → w, v → w. With u's
successors marked in a bit set, the triangles on u → v are the popcount of the marks AND v's bit row
or, where v is no hub, the marked among v's successors.

Inputs:     Such a graph from `orient`. Counts on edges and the total have their own files in sets/.
Layout:     sets/hub_rows.py's bit rows. A worker has the marks, and counts of its own for the first
            vertices.
Invariants: The marks and the tally are all zeros between one u and the next.
Heuristics: An arc to a hub takes the shortest of the bit row and the two lists.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint16, uint32
from numpy.typing import NDArray

from pggpu.backends.cpu.intersect import sum_common
from pggpu.backends.cpu.parts.lists import has_bit, lists, mark, unmark
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.edge_triangles import count_on_edges as count_on_edges
from pggpu.backends.cpu.sets.hub_rows import COLUMN_BITS, HubRows, Terms, bits_of, hub_rows
from pggpu.backends.cpu.sets.thin_triangles import count_thin as count_thin
from pggpu.backends.cpu.sets.total_triangles import count as count
from pggpu.backends.cpu.simd.intrinsics import atomic_add
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import LANES, tally_and
from pggpu.backends.cpu.simd.views import neighbors
from pggpu.backends.cpu.subgraphs import edge_ends
from pggpu.support.arrays import Scores, Totals, Vertex, Vertices, Weights, Words
from pggpu.support.ragged import Csr

_TERMS = Terms(sparsity=192, bits_per_arc=13)
_CONTESTED = 512  # of the first vertices, which may lie in many triangles without being hubs


class _Credits(NamedTuple):
    """The first vertices would be fought over, so each worker keeps its own counts for them."""

    shared: Totals
    own: Totals
    tally: NDArray[uint16]  # what the current vertex's triangles add to `own`


def count_at_vertices(ranked: Csr) -> Totals:
    hubs, counts = hub_rows(ranked, _TERMS), np.zeros(ranked.num_rows, int64)
    size, zeros = max(len(hubs.starts) - 1, min(_CONTESTED, len(counts))), pool.aligned_zeros
    credits = pool.PerWorker(
        lambda: _Credits(counts, zeros(size, int64), zeros(size + COLUMN_BITS, uint16))
    )
    arguments = (lists(ranked), hubs, _marks(ranked), credits)
    pool.run(_credit_triangles, ranked.num_rows, *arguments, work=_work(ranked))
    return counts


def sum_on_edges(csr: Csr, weights: Weights) -> Scores:
    return sum_common(csr, *edge_ends(csr), weights)


def _marks(ranked: Csr) -> pool.PerWorker[Words]:
    return pool.scratch(ranked.num_rows // 32 + LANES, uint32)


def _work(ranked: Csr) -> int:
    return ranked.num_rows + 16 * ranked.num_arcs


@inline
def _tally_marked(members: Vertices, words: Words, limit: Vertex, tally: NDArray[uint16]) -> int:
    count = 0
    for member in members:
        w = min(member, limit)
        hit = has_bit(words, w)
        tally[w] += hit
        count += hit
    return count


@inline
def _credit(credits: _Credits, v: Vertex, amount: int) -> None:
    if v < len(credits.own):
        credits.own[v] += amount
    elif amount:
        atomic_add(credits.shared, v, amount)


@inline
def _credit_thirds(
    graph: Csr, hubs: HubRows, mine: Vertices, marks: Words, v: Vertex, credits: _Credits
) -> int:
    """Credit the third vertex of each triangle on the arc to v, and return their number."""
    theirs, count = neighbors(graph, v), 0
    if v >= len(hubs.starts) - 1:
        for w in theirs:
            if has_bit(marks, w):
                _credit(credits, w, 1)
                count += 1
        return count
    bits = bits_of(hubs, v)
    if len(bits) <= min(len(mine), len(theirs)):
        tally_and(bits, marks, credits.tally)
        return popcount_and(bits, marks)
    if len(mine) < len(theirs):
        return _tally_marked(mine, bits, v, credits.tally)
    return _tally_marked(theirs, marks, v, credits.tally)


@kernel
def _credit_triangles(
    queue: Queue, graph: Csr, hubs: HubRows, marks: Words, credits: _Credits
) -> None:
    """Find each triangle from its u, and credit all three corners."""
    for u in claim(queue):
        mine, at_u = neighbors(graph, u), 0
        if len(mine) < 2:
            continue
        mark(marks, mine)
        for v in mine:
            at_v = _credit_thirds(graph, hubs, mine, marks, v, credits)
            _credit(credits, v, at_v)
            at_u += at_v
        _credit(credits, uint32(u), at_u)
        unmark(marks, mine)
        for v in mine:
            if v < len(hubs.starts) - 1:
                credits.own[v] += credits.tally[v]
                credits.tally[v] = 0
    for v in range(len(credits.own)):
        if credits.own[v]:
            atomic_add(credits.shared, v, credits.own[v])
