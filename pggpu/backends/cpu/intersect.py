"""Intersections of sorted rows, for arbitrary pairs.

Pairs are grouped by their longer row. A group marks that row once and looks the shorter rows up in
the marks, after bit rows have taken the popular columns. A pair on its own is merged a vector at a
time or, where one row is much the longer, found by galloping.
"""

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.cpu.parts.bit_rows import split_rows
from pggpu.backends.cpu.parts.common import (
    count_marked,
    fetch,
    lower_bound,
    offsets_from_sizes,
    or_empty,
    set_bit,
)
from pggpu.backends.cpu.parts.grouping import group_pairs
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import BLOCK, count_equal
from pggpu.backends.cpu.simd.views import row, table_row, window
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_SEARCH_RATIO = 32  # beyond this ratio of lengths, searching beats merging
_GROUP = 3  # further pairs with the same row that make it worth marking
_VERTEX = 0xFFFFFFFF  # the low half of a partner
_PAIR_STEPS = 16


def count_common(csr: Csr, us: Array, vs: Array) -> Array:
    counts = np.empty(len(us), int32)
    for batch, groups, steps in group_pairs(csr.indptr, us, vs):
        pairs, marks = len(groups.owners), pool.PerWorker(csr.num_rows // 32 + 1, uint32)
        graph = (csr.indptr, csr.indices, *split_rows(csr, pairs, steps))
        work = steps // 4 + _PAIR_STEPS * pairs
        pool.run(_intersect_rows, pairs, *graph, *groups, marks, counts[batch], work=work)
    return counts


def sum_common(csr: Csr, us: Array, vs: Array, weights: Array | None) -> Array:
    sums = np.empty(len(us))
    values = (or_empty(weights), or_empty(csr.weights if weights is None else None))
    for batch, groups, steps in group_pairs(csr.indptr, us, vs):
        pairs, spread = len(groups.owners), pool.PerWorker(csr.num_rows, np.float64)
        arguments = (csr.indptr, csr.indices, *values, *groups, spread, sums[batch])
        pool.run(_weigh_rows, pairs, *arguments, work=steps + _PAIR_STEPS * pairs)
    return sums


def list_common(csr: Csr, us: Array, vs: Array) -> Csr:
    offsets = offsets_from_sizes(count_common(csr, us, vs))
    members = np.empty(offsets[-1], int32)
    work = 4 * len(members) + _PAIR_STEPS * len(us)
    pool.run(_list_rows, len(us), csr.indptr, csr.indices, us, vs, offsets, members, work=work)
    return Csr(offsets, members)


@inline
def count_by_merging(first: Array, second: Array) -> int:
    """Compare a block from each list, then drop the block that ends lower."""
    i = j = count = 0
    while i < len(first) and j < len(second):
        i_end, j_end = min(i + BLOCK, len(first)), min(j + BLOCK, len(second))
        count += count_equal(window(first, i, i_end), window(second, j, j_end))
        a, b = first[uint64(i_end - 1)], second[uint64(j_end - 1)]
        i += BLOCK * (a <= b)
        j += BLOCK * (b <= a)
    return count


@inline
def _gallop(values: Array, at: int, target: Array) -> int:
    """Return the first position from `at` whose value is not below `target`, or else the last."""
    reach = BLOCK
    while at + reach < len(values) and values[uint64(at + reach - 1)] < target:
        at += reach
        reach *= 2
    return at + lower_bound(window(values, at, min(at + reach, len(values)) - 1), target)


@inline
def _starts_a_group(owners: Array, at: int) -> bool:
    return at + _GROUP < len(owners) and owners[at + _GROUP] == owners[at]


@kernel
def _intersect_rows(
    queue: Array,
    indptr: Array,
    indices: Array,
    slots: Array,
    bits: Array,
    tail_ends: Array,
    tails: Array,
    owners: Array,
    partners: Array,
    marks: Array,
    counts: Array,
) -> None:
    marked, last = -1, len(owners) - 1  # the vertex whose row is in `marks`
    for at in claim(queue):
        prefetch(indptr, partners[min(at + 6, last)] & _VERTEX)
        ahead = partners[min(at + 2, last)] & _VERTEX
        if len(slots) and slots[ahead] >= 0:
            fetch(window(tails, indptr[ahead], tail_ends[slots[ahead]]))
            fetch(table_row(bits, slots[ahead]))
        else:
            fetch(row(indptr, indices, ahead))

        u, v = owners[at], partners[at] & _VERTEX
        long, short = row(indptr, indices, u), row(indptr, indices, v)
        if u != marked and _starts_a_group(owners, at):
            if marked >= 0:
                for w in row(indptr, indices, marked):
                    marks[w >> uint32(5)] = 0
            for w in long:
                set_bit(marks, w)
            marked = u

        count = 0
        if u == marked:
            if len(slots) and slots[v] >= 0:  # then u, being longer, has a bit row too
                count = popcount_and(table_row(bits, slots[u]), table_row(bits, slots[v]))
                short = window(tails, indptr[v], tail_ends[slots[v]])
            count += count_marked(short, marks)
        elif len(long) > _SEARCH_RATIO * len(short):
            found = 0
            for w in short:
                found = _gallop(long, found, w)
                count += long[uint64(found)] == w
        else:
            count = count_by_merging(short, long)
        counts[partners[at] >> 32] = count


@kernel
def _weigh_rows(
    queue: Array,
    indptr: Array,
    indices: Array,
    vertex_weights: Array,
    arc_weights: Array,
    owners: Array,
    partners: Array,
    spread: Array,
    sums: Array,
) -> None:
    """One of the two kinds of weights is empty. `spread` holds the marked row's, by column."""
    marked, by_arc = -1, len(vertex_weights) == 0
    for at in claim(queue):
        fetch(row(indptr, indices, partners[min(at + 2, len(owners) - 1)] & _VERTEX))
        u, v = owners[at], partners[at] & _VERTEX
        long, short = row(indptr, indices, u), row(indptr, indices, v)
        if u != marked and (_starts_a_group(owners, at) or len(long) < BLOCK * len(short)):
            if marked >= 0:
                for w in row(indptr, indices, marked):
                    spread[w] = 0
            for i in range(len(long)):
                spread[long[i]] = arc_weights[indptr[u] + i] if by_arc else vertex_weights[long[i]]
            marked = u

        total, found = 0.0, 0
        if u == marked and not by_arc:
            odd = 0.0  # two chains of additions run side by side
            for i in range(len(short) >> 1):
                total += spread[short[2 * i]]
                odd += spread[short[2 * i + 1]]
            total += odd + (spread[short[len(short) - 1]] if len(short) & 1 else 0.0)
        elif u == marked:
            for i in range(len(short)):
                total += spread[short[i]] * arc_weights[indptr[v] + i]
        else:
            for i in range(len(short)):
                found = _gallop(long, found, short[i])
                if long[uint64(found)] == short[i] and by_arc:
                    total += arc_weights[indptr[u] + found] * arc_weights[indptr[v] + i]
                elif long[uint64(found)] == short[i]:
                    total += vertex_weights[short[i]]
        sums[partners[at] >> 32] = total


@kernel
def _list_rows(
    queue: Array,
    indptr: Array,
    indices: Array,
    us: Array,
    vs: Array,
    offsets: Array,
    members: Array,
) -> None:
    for pair in claim(queue):
        first, second = row(indptr, indices, us[pair]), row(indptr, indices, vs[pair])
        out = row(offsets, members, pair)
        i = j = count = 0
        while count < len(out):
            a, b = first[uint64(i)], second[uint64(j)]
            out[uint64(count)] = a
            count += a == b
            i += a <= b
            j += b <= a
