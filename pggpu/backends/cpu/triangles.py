"""Exact triangle counts on a graph whose vertices are numbered by falling degree.

Every arc leads to a smaller number, so a triangle is found once, as u → v, u → w, v → w. Nearly
all arcs of a skewed graph end in a few thousand hubs, and each hub gets a row of bits, one for
each vertex before it. With u's neighbours marked in a bit set, the triangles on u → v are the
popcount of the marks AND v's bit row or, where v is no hub, the marked among v's neighbours.

The total needs no count for each arc, so it goes down the bit rows a column of 512 bits at a time:
the loops are long and predictable, and columns in which u has no marks are skipped.
"""

import numpy as np
from numpy import int64, uint16, uint32

from pggpu.backends.cpu import pool
from pggpu.backends.cpu.claims import claim
from pggpu.backends.cpu.common import count_marked, has_bit, offsets_from_sizes, set_bit
from pggpu.backends.cpu.intrinsics import atomic_add, prefetch
from pggpu.backends.cpu.jit import inline, kernel
from pggpu.backends.cpu.vectors import LANES, popcount_and, popcount_column, tally_and
from pggpu.backends.cpu.views import row, window
from pggpu.backends.interface import Array, Csr

_VECTOR_BITS = 32 * LANES
_VECTOR_SHIFT = _VECTOR_BITS.bit_length() - 1
_MOST_HUBS = 1 << 15  # 64 MiB of bit rows; also keeps the uint16 tallies from overflowing
_HUB_SPARSITY = 192  # a bit row pays while its hub has an arc for every so many bits


def count_triangles(ranked: Csr) -> int:
    hub_starts, hub_bits = _hub_rows(ranked)
    marks = pool.PerWorker(ranked.num_rows // 32 + LANES, uint32)
    graph = (ranked.indptr, ranked.indices, hub_starts, hub_bits)
    ends = pool.PerWorker(_MOST_HUBS // _VECTOR_BITS + 1, uint32)
    scratch = (marks, ends, pool.PerWorker(len(hub_starts), uint32))
    return sum(pool.run(_count_triangles, ranked.num_rows, *graph, *scratch, work=_work(ranked)))


def vertex_triangles(ranked: Csr) -> Array:
    hub_starts, hub_bits = _hub_rows(ranked)
    hubs = len(hub_starts) - 1
    counts = np.zeros(ranked.num_rows, int64)
    marks = pool.PerWorker(ranked.num_rows // 32 + LANES, uint32)
    tally = pool.PerWorker(hubs + _VECTOR_BITS, uint16)
    hub_counts = pool.PerWorker(hubs, int64)
    graph = (ranked.indptr, ranked.indices, hub_starts, hub_bits)
    scratch = (marks, tally, hub_counts)
    pool.run(_credit_triangles, ranked.num_rows, *graph, *scratch, counts, work=_work(ranked))
    counts[:hubs] += sum(hub_counts.arrays)
    return counts


def _work(ranked: Csr) -> int:
    return ranked.num_rows + 16 * ranked.num_arcs


def _count_hubs(ranked: Csr) -> int:
    """Give bit rows to the prefix of vertices that gains the most from them."""
    sizes = np.diff(ranked.indptr[: _MOST_HUBS + 1])
    gains = offsets_from_sizes(_HUB_SPARSITY * sizes - np.arange(len(sizes)))
    return int(gains.argmax())


def _hub_rows(ranked: Csr) -> tuple[Array, Array]:
    """Return the hubs' bit rows in CSR form. Row v is whole vectors, and reaches past bit v."""
    hubs = _count_hubs(ranked)
    starts = offsets_from_sizes((np.arange(hubs) // _VECTOR_BITS + 1) * LANES)
    bits = pool.aligned_zeros(starts[-1], uint32)
    work = int(ranked.indptr[hubs])
    pool.run(_fill_hub_rows, hubs, ranked.indptr, ranked.indices, starts, bits, work=work)
    return starts, bits


@kernel
def _fill_hub_rows(queue: Array, indptr: Array, indices: Array, starts: Array, bits: Array) -> None:
    for v in claim(queue):
        words = row(starts, bits, v)
        for w in row(indptr, indices, v):
            set_bit(words, w)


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
        columns = 0
        for v in mine:
            set_bit(marks, v)
            if v < hubs:
                ends[v >> _VECTOR_SHIFT] += 1
                columns = max(columns, (v >> _VECTOR_SHIFT) + 1)
            else:
                prefetch(indices, indptr[v])

        # A counting sort, longest bit row first: the rows that reach a column are then a prefix.
        start = 0
        for column in range(columns - 1, -1, -1):
            start, ends[column] = start + ends[column], start
        for v in mine:
            if v < hubs:
                offsets[ends[v >> _VECTOR_SHIFT]] = hub_starts[v]
                ends[v >> _VECTOR_SHIFT] += 1
            else:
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
