"""Intersections of sorted rows, for arbitrary pairs.

Pairs are grouped by their longer row. A group marks that row once and looks the shorter rows up in
the marks, after bit rows have taken the popular columns. A pair on its own is merged a vector at a
time or, where one row is much the longer, found by galloping.

Inputs:     Sorted rows, and pairs of them in any order, with weights for sums.
Layout:     A worker marks one row, in a bit set. Only where arcs have weights does it take an
            array of them.
Invariants: Those hold just the marked row. Results are written in the pairs' own order.
Heuristics: A row is marked if _GROUP more pairs share it or, for sums, if its partner is of like
            length. Galloping starts at a ratio of _SEARCH_RATIO.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.intersect import LEAN_BYTES
from pggpu.backends.cpu.parts.lists import (
    count_marked,
    degree,
    fetch,
    has_bit,
    lists,
    lower_bound,
    mark,
    or_empty,
    unmark,
)
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.bit_rows import NONE, BitRows, split_rows, tail_of
from pggpu.backends.cpu.sets.grouping import Groups, group_pairs, pair_at, partner_at
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import BLOCK, count_equal
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Scores, Vertex, Vertices, Weights, Words
from pggpu.support.ragged import Csr, offsets_of

_SEARCH_RATIO = 32  # beyond this ratio of lengths, searching beats merging
_GROUP = 3  # further pairs with the same row that make it worth marking
_PAIR_STEPS = 128  # mostly cache misses
_STEPS_PER_ARC = 16  # with less work than this, bit rows would not pay
_ROWS_PER_STEP = 64  # nor would marks, for a count, in a graph with more rows than this


class _Terms(NamedTuple):
    """What a common member adds: its own weight or, without those, something of its two arcs'."""

    weights: Weights
    by_lesser: bool  # and not by their product


class _Counter:
    """It makes bit rows, of up to `room` bytes, once its pairs have had the work to pay for it."""

    def __init__(self, csr: Csr, room: float) -> None:
        self.csr, self.room, self.split = csr, room, NONE
        self.pairs = self.steps = 0

    def __call__(self, us: Vertices, vs: Vertices) -> Counts:
        csr, counts = self.csr, np.empty(len(us), int32)
        for batch, groups, steps in group_pairs(csr, us, vs):
            pairs, may_mark = len(groups.owners), steps * _ROWS_PER_STEP >= csr.num_rows
            marks = pool.scratch(csr.num_rows // 32 + 1 if may_mark else 0, uint32)
            self.pairs, self.steps = self.pairs + pairs, self.steps + steps
            if self.split is NONE and self.steps > _STEPS_PER_ARC * csr.num_arcs + csr.num_rows:
                self.split = split_rows(csr, self.steps / self.pairs, self.room)
                self.pairs = self.steps = 0
            inputs, work = (lists(csr), self.split, groups, marks), steps + _PAIR_STEPS * pairs
            pool.run(_intersect_rows, pairs, *inputs, counts[batch], work=work)
        return counts


def count_common(csr: Csr, us: Vertices, vs: Vertices) -> Counts:
    return _Counter(csr, np.inf)(us, vs)


def lean_counter(csr: Csr) -> _Counter:
    return _Counter(csr, LEAN_BYTES * csr.num_arcs)


def sum_common(csr: Csr, us: Vertices, vs: Vertices, weights: Weights | None) -> Scores:
    return _sum(csr, us, vs, _Terms(or_empty(weights), by_lesser=False))


def sum_lesser(csr: Csr, us: Vertices, vs: Vertices) -> Scores:
    return _sum(csr, us, vs, _Terms(or_empty(None), by_lesser=True))


def _sum(csr: Csr, us: Vertices, vs: Vertices, terms: _Terms) -> Scores:
    sums = np.empty(len(us))
    for batch, groups, steps in group_pairs(csr, us, vs):
        pairs, marks = len(groups.owners), pool.scratch(csr.num_rows // 32 + 1, uint32)
        spread = pool.scratch(0 if len(terms.weights) else csr.num_rows, np.float64)
        inputs = (lists(csr), terms, groups, marks, spread)
        pool.run(_weigh_rows, pairs, *inputs, sums[batch], work=steps + _PAIR_STEPS * pairs)
    return sums


def list_common(csr: Csr, us: Vertices, vs: Vertices) -> Csr:
    offsets = offsets_of(np, count_common(csr, us, vs))
    common = Csr(offsets, np.empty(offsets[-1], int32))
    work = 4 * common.num_arcs + _PAIR_STEPS * len(us)
    pool.run(_list_rows, len(us), lists(csr), us, vs, lists(common), work=work)
    return common


@inline
def count_by_merging(first: Vertices | Words, second: Vertices | Words) -> int:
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
def _gallop(values: Vertices, at: int, target: Vertex) -> int:
    """Return the first position from `at` whose value is not below `target`, or else the last."""
    reach = BLOCK
    while at + reach < len(values) and values[uint64(at + reach - 1)] < target:
        at += reach
        reach *= 2
    return at + lower_bound(window(values, at, min(at + reach, len(values)) - 1), target)


@inline
def count_in_pair(short: Vertices, long: Vertices) -> int:
    """Intersect two rows of which nothing is marked."""
    if len(long) <= _SEARCH_RATIO * len(short):
        return count_by_merging(short, long)
    count = found = 0
    for w in short:
        found = _gallop(long, found, w)
        count += long[uint64(found)] == w
    return count


@inline
def _starts_a_group(groups: Groups, at: int) -> bool:
    return at + _GROUP < len(groups.owners) and groups.owners[at + _GROUP] == groups.owners[at]


@inline
def _has_bit_row(split: BitRows, v: Vertex) -> bool:
    return len(split.slots) > 0 and split.slots[v] >= 0


@inline
def _fetch_ahead(graph: Csr, split: BitRows, groups: Groups, at: int) -> None:
    prefetch(graph.indptr, partner_at(groups, at + 6))
    soon = partner_at(groups, at + 2)
    if _has_bit_row(split, soon):
        fetch(tail_of(split, soon))
        fetch(table_row(split.bits, split.slots[soon]))
    else:
        fetch(neighbors(graph, soon))


@kernel
def _intersect_rows(
    queue: Queue, graph: Csr, split: BitRows, groups: Groups, marks: Words, counts: Counts
) -> None:
    """Count each pair's common members. `marks` holds the row that a group shares."""
    marked = -1  # the vertex whose row is in `marks`
    for at in claim(queue):
        _fetch_ahead(graph, split, groups, at)
        u, v = groups.owners[at], partner_at(groups, at)
        if u != marked and len(marks) > 0 and _starts_a_group(groups, at):
            if marked >= 0:
                unmark(marks, neighbors(graph, marked))
            mark(marks, neighbors(graph, u))
            marked = u

        if u != marked:
            count = count_in_pair(neighbors(graph, v), neighbors(graph, u))
        elif _has_bit_row(split, v):  # then u, being longer, has one too
            own = table_row(split.bits, split.slots[u])
            other = table_row(split.bits, split.slots[v])
            count = popcount_and(own, other) + count_marked(tail_of(split, v), marks)
        else:
            count = count_marked(neighbors(graph, v), marks)
        counts[pair_at(groups, at)] = count


@inline
def _of_arcs(terms: _Terms, first: float, second: float) -> float:
    return min(first, second) if terms.by_lesser else first * second


@inline
def _hold_row(graph: Csr, old: Vertex, u: Vertex, marks: Words, spread: Weights) -> None:
    """Put row u in the place of `old`, which may be -1."""
    before = window(graph.indices, 0, 0) if old < 0 else neighbors(graph, old)
    members = neighbors(graph, u)
    if len(spread) == 0:
        unmark(marks, before)
        mark(marks, members)
        return
    for w in before:
        spread[w] = 0
    for i in range(len(members)):
        spread[members[i]] = graph.weights[graph.indptr[u] + i]


@inline
def _weight_if_marked(weights: Weights, marks: Words, w: Vertex) -> float:
    """It masks the bits, since a branch would be mispredicted and 0 × ∞ is no 0."""
    bits = np.float64(weights[w]).view(int64) & -int64(has_bit(marks, w))
    return float(int64(bits).view(np.float64))


@inline
def _sum_held(graph: Csr, terms: _Terms, v: Vertex, marks: Words, spread: Weights) -> float:
    members, weights, total, odd = neighbors(graph, v), terms.weights, 0.0, 0.0
    if len(weights) == 0:
        for i in range(len(members)):
            total += _of_arcs(terms, spread[members[i]], graph.weights[graph.indptr[v] + i])
        return total
    for i in range(len(members) >> 1):  # two chains of additions run side by side
        total += _weight_if_marked(weights, marks, members[2 * i])
        odd += _weight_if_marked(weights, marks, members[2 * i + 1])
    if len(members) & 1:
        odd += _weight_if_marked(weights, marks, members[len(members) - 1])
    return total + odd


@inline
def _sum_by_galloping(graph: Csr, terms: _Terms, u: Vertex, v: Vertex) -> float:
    long, short, total, found = neighbors(graph, u), neighbors(graph, v), 0.0, 0
    for i in range(len(short)):
        found = _gallop(long, found, short[i])
        if long[uint64(found)] == short[i] and len(terms.weights):
            total += terms.weights[short[i]]
        elif long[uint64(found)] == short[i]:
            arcs = graph.indptr[u] + found, graph.indptr[v] + i
            total += _of_arcs(terms, graph.weights[arcs[0]], graph.weights[arcs[1]])
    return total


@kernel
def _weigh_rows(
    queue: Queue,
    graph: Csr,
    terms: _Terms,
    groups: Groups,
    marks: Words,
    spread: Weights,
    sums: Scores,
) -> None:
    """Sum over each pair. One row is held: in `marks`, or with its arcs' weights in `spread`."""
    marked = -1
    for at in claim(queue):
        fetch(neighbors(graph, partner_at(groups, at + 2)))
        u, v = groups.owners[at], partner_at(groups, at)
        is_alike = degree(graph, u) < BLOCK * degree(graph, v)
        if u != marked and (is_alike or _starts_a_group(groups, at)):
            _hold_row(graph, marked, u, marks, spread)
            marked = u
        if u == marked:
            sums[pair_at(groups, at)] = _sum_held(graph, terms, v, marks, spread)
        else:
            sums[pair_at(groups, at)] = _sum_by_galloping(graph, terms, u, v)


@kernel
def _list_rows(queue: Queue, graph: Csr, us: Vertices, vs: Vertices, common: Csr) -> None:
    """List each pair's common members by a merge, given their number."""
    for pair in claim(queue):
        first, second = neighbors(graph, us[pair]), neighbors(graph, vs[pair])
        out = neighbors(common, pair)
        i = j = count = 0
        while count < len(out):
            a, b = first[uint64(i)], second[uint64(j)]
            out[uint64(count)] = a
            count += a == b
            i += a <= b
            j += b <= a
