"""Exact triangle counts on a graph whose vertices are numbered by falling degree.

Every arc leads to a smaller number, so a triangle is found once, as u → v, u → w, v → w. With u's
successors marked in a bit set, the triangles on u → v are the popcount of the marks AND v's bit row
or, where v is no hub, the marked among v's successors.

The total needs no count for each arc, so it goes down the bit rows a column of 512 bits at a time:
the loops are long and predictable, and columns in which u has no marks are skipped.
"""

import numpy as np
from numpy import int64, uint16, uint32

from pggpu.backends.cpu.parts.common import count_marked, has_bit, set_bit
from pggpu.backends.cpu.parts.edge_triangles import count_on_edges as count_on_edges
from pggpu.backends.cpu.parts.hub_rows import COLUMN_BITS, MOST_COLUMNS, hub_rows, sort_by_length
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import atomic_add, prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and, popcount_column
from pggpu.backends.cpu.simd.vectors import LANES, tally_and
from pggpu.backends.cpu.simd.views import row, window
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_HUB_SPARSITY = 192


def count(ranked: Csr) -> int:
    hub_starts, hub_bits = hub_rows(ranked, _HUB_SPARSITY)
    marks = pool.PerWorker(ranked.num_rows // 32 + LANES, uint32)
    graph = (ranked.indptr, ranked.indices, hub_starts, hub_bits)
    ends = pool.PerWorker(MOST_COLUMNS + 1, uint32)
    scratch = (marks, ends, pool.PerWorker(len(hub_starts), uint32))
    return sum(pool.run(_count_triangles, ranked.num_rows, *graph, *scratch, work=_work(ranked)))


def count_at_vertices(ranked: Csr) -> Array:
    hub_starts, hub_bits = hub_rows(ranked, _HUB_SPARSITY)
    hubs = len(hub_starts) - 1
    counts = np.zeros(ranked.num_rows, int64)
    marks = pool.PerWorker(ranked.num_rows // 32 + LANES, uint32)
    tally = pool.PerWorker(hubs + COLUMN_BITS, uint16)
    hub_counts = pool.PerWorker(hubs, int64)
    graph = (ranked.indptr, ranked.indices, hub_starts, hub_bits)
    scratch = (marks, tally, hub_counts)
    pool.run(_credit_triangles, ranked.num_rows, *graph, *scratch, counts, work=_work(ranked))
    counts[:hubs] += sum(hub_counts.arrays)
    return counts


def _work(ranked: Csr) -> int:
    return ranked.num_rows + 16 * ranked.num_arcs


@kernel
def _count_triangles(
    queue: Array,
    indptr: Array,
    indices: Array,
    hub_starts: Array,
    hub_bits: Array,
    marks: Array,
    ends: Array,
    offsets: Array,
) -> int:
    hubs, total = len(hub_starts) - 1, 0
    for u in claim(queue):
        mine = row(indptr, indices, u)
        if len(mine) < 2:
            continue
        for v in mine:
            set_bit(marks, v)
            if v >= hubs:
                prefetch(indices, indptr[v])
        columns = sort_by_length(mine, hub_starts, ends, offsets)
        for v in mine:
            if v >= hubs:
                total += count_marked(row(indptr, indices, v), marks)
        for column in range(columns):
            if ends[column] > ends[column + 1]:  # otherwise u has no marks in this column
                word = column * LANES
                total += popcount_column(
                    window(marks, word, word + LANES),
                    window(hub_bits, word, len(hub_bits)),
                    window(offsets, 0, ends[column]),
                )
            ends[column] = 0
        for v in mine:
            marks[v >> uint32(5)] = 0
    return total


@inline
def _tally_marked(members: Array, words: Array, limit: Array, tally: Array) -> int:
    count = 0
    for member in members:
        w = min(member, limit)
        hit = has_bit(words, w)
        tally[w] += hit
        count += hit
    return count


@inline
def _credit(counts: Array, hub_counts: Array, v: Array, amount: int) -> None:
    """Hubs would be fought over, so each worker keeps its own counts for them."""
    if v < len(hub_counts):
        hub_counts[v] += amount
    elif amount:
        atomic_add(counts, v, amount)


@kernel
def _credit_triangles(
    queue: Array,
    indptr: Array,
    indices: Array,
    hub_starts: Array,
    hub_bits: Array,
    marks: Array,
    tally: Array,
    hub_counts: Array,
    counts: Array,
) -> None:
    hubs = len(hub_counts)
    for u in claim(queue):
        mine = row(indptr, indices, u)
        if len(mine) < 2:
            continue
        for v in mine:
            set_bit(marks, v)
        at_u = 0
        for v in mine:
            theirs, at_v = row(indptr, indices, v), 0
            if v < hubs:
                bits = row(hub_starts, hub_bits, v)
                if len(bits) <= min(len(mine), len(theirs)):
                    at_v = popcount_and(bits, marks)
                    tally_and(bits, marks, tally)
                elif len(mine) < len(theirs):
                    at_v = _tally_marked(mine, bits, v, tally)
                else:
                    at_v = _tally_marked(theirs, marks, v, tally)
            else:
                for w in theirs:
                    if has_bit(marks, w):
                        _credit(counts, hub_counts, w, 1)
                        at_v += 1
            _credit(counts, hub_counts, v, at_v)
            at_u += at_v
        _credit(counts, hub_counts, uint32(u), at_u)
        for v in mine:
            marks[v >> uint32(5)] = 0
            if v < hubs:
                hub_counts[v] += tally[v]
                tally[v] = 0
