"""The total of the triangles u → v, u → w, v → w, where every arc leads to a smaller number.

Where v is a hub, the triangles on u → v are the popcount of two bit rows. Whole rows would each be
a miss in every cache. So the rows are stored by columns of 512 bits, and a chunk of many u goes
through one column, which fits in cache, before the next. It skips a column where u has no bit.

Where v is no hub, its successors are looked up among u's, which are marked. If v has many more, the
arc is left to a second pass, in which v marks and u is looked up.

Inputs:     A graph whose vertices are numbered by falling degree, from `orient`.
Layout:     Each column holds a vector for every hub from its first on. A visit packs three numbers
            into 64 bits. The first pass only counts the arcs that it leaves. They are then listed
            for a range of v at a time, in at most _DEFERRED_SHARE of the graph's room.
Invariants: Each arc is counted by just one of the columns, the first pass and the second.
Heuristics: _TERMS choose the hubs. An arc is deferred if v's list is longer by over _DEFERRING.
            A mark is a byte, which is quicker to read than a bit, while all the workers' take
            at most _MARK_BYTES a vertex.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint32, uint64

from pggpu.backends.cpu.parts.lists import count_marked, degree, fetch, lists, mark, set_bit, unmark
from pggpu.backends.cpu.parts.scans import accumulate
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.hub_rows import (
    COLUMN_BITS,
    COLUMN_SHIFT,
    Terms,
    count_hubs,
    sort_by_length,
)
from pggpu.backends.cpu.simd.intrinsics import atomic_add, prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_column
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Bytes, Offsets, Totals, Vertices, Words
from pggpu.support.batches import runs_within
from pggpu.support.ragged import Csr

_TERMS = Terms(sparsity=192, bits_per_arc=11)
_CHUNK_ARCS, _CHUNKS_PER_THREAD = 1 << 22, 16
_ROW_ARCS = 16  # that a row counts as, in sizing a chunk
_DEFERRING = 32  # lookups that take as long as leaving an arc to its other end
_ARCS_PER_TAKER = 64  # of the graph, for each vertex that arcs may be left to
_DEFERRED_SHARE = 1 / 4
_MARK_BYTES = 4
_PIECE = 1024  # successors that are looked at together
_AHEAD = 4  # visits, by which a list is prefetched
_LINES = 24  # of the next visit, that are prefetched
_SHORT = 0xFFFF


class _Columns(NamedTuple):
    """Hub v's bits in column c are the LANES words from bases[c] + places[v]."""

    bases: Offsets
    places: Offsets
    bits: Words


class _Scratch(NamedTuple):
    listed: Words  # the places of each u's hubs, from the last column to the first
    ends: Words  # for `sort_by_length`
    visits: Totals  # of each column: where a u's hubs start, and where its run ends and begins
    num_visits: Totals
    mask: Words  # u's bits in the column


class _Marks(NamedTuple):
    """Of every vertex, as flags or as bits. The other form is empty."""

    flags: Bytes
    bits: Words
    picked: Words  # from a piece of u's row


class _Deferred(NamedTuple):
    """Arcs u → v that are left to v. Only the first vertices, with the long lists, take any."""

    hubs: int
    has_some: Bytes  # of each u that is no hub
    offsets: Offsets  # at first, v's number of them is at v + 1


class _Listed(NamedTuple):
    """The u of the arcs that are left to a range of vertices."""

    first: int
    before: int  # arcs, that are left to earlier vertices
    cursors: Offsets  # of each vertex in the range: its start, and once it is listed its end
    partners: Vertices


def count(ranked: Csr) -> int:
    hubs = count_hubs(ranked, _TERMS)
    return _count_by_lists(ranked, hubs) + (_count_through_hubs(ranked, hubs) if hubs > 1 else 0)


def _count_by_lists(ranked: Csr, hubs: int) -> int:
    graph, n = lists(ranked), ranked.num_rows
    takers = min(n, ranked.num_arcs // _ARCS_PER_TAKER)
    deferred = _Deferred(hubs, np.empty(n - hubs, uint8), offsets := np.zeros(takers + 1, int64))
    marks = pool.PerWorker(lambda: _new_marks(n), lasting=True)
    work = n + 16 * int(ranked.num_arcs - ranked.indptr[hubs])
    total = sum(pool.run(_scan_successors, n - hubs, graph, marks, deferred, work=work))

    def count_deferred(first: int, stop: int) -> int:
        size, count = int(offsets[stop] - offsets[first]), stop - first
        listed = _Listed(first, int(offsets[first]), offsets[first:stop], np.empty(size, int32))
        pool.run(_list_deferred, n - hubs, graph, marks, deferred, listed, work=n + 32 * size)
        work = count + 4 * _DEFERRING * size
        return sum(pool.run(_scan_deferred, count, graph, listed, marks, work=work))

    size, room = accumulate(offsets)[-1], int(_DEFERRED_SHARE * ranked.num_arcs)
    runs = runs_within(np, offsets, room, takers) if size > room else [(0, takers)]
    return total + sum(count_deferred(*run) for run in runs) if size else total


def _new_marks(n: int) -> _Marks:
    flags, words = (n, 0) if num_threads() <= _MARK_BYTES else (0, n // 32 + 1)
    return _Marks(
        np.zeros(flags, uint8), pool.aligned_zeros(words, uint32), np.empty(_PIECE, uint32)
    )


def _count_through_hubs(ranked: Csr, hubs: int) -> int:
    columns, n = _columns_of(ranked, hubs), ranked.num_rows
    share = (ranked.num_arcs + _ROW_ARCS * n) // (_CHUNKS_PER_THREAD * num_threads())
    size, count = min(_CHUNK_ARCS, share), len(columns.bases)
    scratch = pool.PerWorker(
        lambda: _Scratch(
            listed=np.empty(size + hubs, uint32),
            ends=pool.aligned_zeros(count + 1, uint32),
            visits=np.empty((count, size // max(2 * count, _ROW_ARCS) + 1), int64),
            num_visits=pool.aligned_zeros(count, int64),
            mask=pool.aligned_zeros(LANES, uint32),
        )
    )
    arguments = (lists(ranked), size, columns, scratch)
    return sum(pool.run(_count_by_columns, n, *arguments, work=n + 16 * ranked.num_arcs))


def _columns_of(ranked: Csr, hubs: int) -> _Columns:
    bases, size = [], 0
    for first in range(0, hubs, COLUMN_BITS):  # no earlier hub has a bit in that column
        bases.append(size - LANES * first)
        size += LANES * (hubs - first)
    places = np.arange(0, LANES * (hubs + 1), LANES)
    columns = _Columns(np.array(bases), places, pool.aligned_empty(size, uint32))
    pool.run(_fill_columns, hubs, lists(ranked), columns, work=4 * int(ranked.indptr[hubs]))
    return columns


@kernel
def _fill_columns(queue: Queue, graph: Csr, columns: _Columns) -> None:
    """Clear each hub's vectors, and set a bit for each successor, in that successor's column."""
    for v in claim(queue):
        for base in window(columns.bases, 0, (v >> COLUMN_SHIFT) + 1):
            for word in range(LANES):
                columns.bits[uint64(base + columns.places[v] + word)] = 0
        for w in neighbors(graph, v):
            start = columns.bases[w >> COLUMN_SHIFT] + columns.places[v]
            set_bit(window(columns.bits, start, start + LANES), w & COLUMN_BITS - 1)


@inline
def _sum_flags(members: Vertices, flags: Bytes) -> int:
    """Written by fours, or LLVM would use gathers, which are slower."""
    whole, a, b, c, d = len(members) & ~3, 0, 0, 0, 0
    for at in range(0, whole, 4):
        four = window(members, at, at + 4)
        a, b, c, d = a + flags[four[0]], b + flags[four[1]], c + flags[four[2]], d + flags[four[3]]
    for w in window(members, whole, len(members)):
        a += flags[w]
    return a + b + c + d


@inline
def _set_marks(marks: _Marks, members: Vertices, value: int) -> None:
    if len(marks.flags):
        for v in members:
            marks.flags[v] = value
    elif value:
        mark(marks.bits, members)
    else:
        unmark(marks.bits, members)


@inline
def _count_shared(graph: Csr, u: int, partners: Vertices, marks: _Marks) -> int:
    mine, total, last = neighbors(graph, u), 0, len(partners) - 1
    _set_marks(marks, mine, 1)
    for i in range(len(partners)):
        fetch(neighbors(graph, partners[uint64(min(i + 2, last))]))
        theirs = neighbors(graph, partners[i])
        if len(marks.flags):
            total += _sum_flags(theirs, marks.flags)
        else:
            total += count_marked(theirs, marks.bits)
    _set_marks(marks, mine, 0)
    return total


@view
def _between(members: Vertices, start: int, low: int, high: int, out: Words) -> Words:
    """Pick a piece's members from `low` to below `high`, with no branch to mispredict."""
    count = 0
    for v in window(members, start, min(start + _PIECE, len(members))):
        out[uint64(count)] = v
        count += (low <= v) & (v < high)
    return window(out, 0, count)


@inline
def _is_deferred(graph: Csr, u: int, v: int, deferred: _Deferred) -> bool:
    return degree(graph, v) > degree(graph, u) + _DEFERRING and v + 1 < len(deferred.offsets)


@kernel
def _scan_successors(queue: Queue, graph: Csr, marks: _Marks, deferred: _Deferred) -> int:
    """Count the triangles whose v is no hub, but for the arcs that are left to v."""
    (hubs, has_some, offsets), total = deferred, 0
    for item in claim(queue):
        u, has_some[item] = hubs + item, 0
        mine = neighbors(graph, u)
        if len(mine) < 2:
            continue
        for start in range(0, len(mine), _PIECE):
            stay = 0
            for v in _between(mine, start, hubs, len(graph.indptr), marks.picked):
                if _is_deferred(graph, u, v, deferred):
                    atomic_add(offsets, v + 1, 1)
                    has_some[item] = 1
                else:
                    prefetch(graph.indices, graph.indptr[v])
                    marks.picked[uint64(stay)], stay = v, stay + 1
            if stay:
                total += _count_shared(graph, u, window(marks.picked, 0, stay), marks)
    return total


@kernel
def _list_deferred(
    queue: Queue, graph: Csr, marks: _Marks, deferred: _Deferred, listed: _Listed
) -> None:
    """Find again the arcs that were left to a range of vertices, and list them."""
    first, before, cursors, partners = listed
    low, high = max(first, deferred.hubs), first + len(cursors)
    for item in claim(queue):
        if not deferred.has_some[item]:
            continue
        u = deferred.hubs + item
        for start in range(0, degree(graph, u), _PIECE):
            for v in _between(neighbors(graph, u), start, low, high, marks.picked):
                if _is_deferred(graph, u, v, deferred):
                    partners[atomic_add(cursors, v - first, 1) - before] = u


@kernel
def _scan_deferred(queue: Queue, graph: Csr, listed: _Listed, marks: _Marks) -> int:
    """Count the triangles on the listed arcs."""
    (first, before, ends, partners), total = listed, 0
    for i in claim(queue):
        own = window(partners, ends[i - 1] - before if i else 0, ends[i] - before)
        if len(own):
            total += _count_shared(graph, first + i, own, marks)
    return total


@inline
def _count_in_column(bits: Words, visits: Totals, listed: Words, mask: Words) -> int:
    total = 0
    for i in range(len(visits)):
        prefetch(listed, visits[uint64(min(i + _AHEAD, len(visits) - 1))] >> 32)
        soon = visits[uint64(min(i + 1, len(visits) - 1))]
        for place in window(listed, soon >> 32, (soon >> 32) + min(soon >> 16 & _SHORT, _LINES)):
            prefetch(bits, place)
        start, end, run = visits[i] >> 32, visits[i] >> 16 & _SHORT, visits[i] & _SHORT
        for word in range(LANES):
            mask[word] = 0
        for place in window(listed, start + run, start + end):
            set_bit(mask, place // LANES & COLUMN_BITS - 1)
        total += popcount_column(mask, bits, window(listed, start, start + end))
    return total


@inline
def _make_visits(columns: _Columns, scratch: _Scratch) -> int:
    (bases, _, bits), (listed, _, visits, num_visits, mask), total = columns, scratch, 0
    for column in range(len(bases)):
        own_visits = window(table_row(visits, column), 0, num_visits[column])
        total += _count_in_column(window(bits, bases[column], len(bits)), own_visits, listed, mask)
        num_visits[column] = 0
    return total


@kernel
def _count_by_columns(
    queue: Queue, graph: Csr, size: int, columns: _Columns, scratch: _Scratch
) -> int:
    """Count the triangles whose v is a hub: list a chunk's visits, then make them by column."""
    listed, ends, visits, num_visits, _ = scratch
    total = start = rows = 0
    for u in claim(queue):
        mine = neighbors(graph, u)
        if len(mine) < 2:
            continue
        used = sort_by_length(mine, columns.places, ends, window(listed, start, len(listed)))
        own, start, rows = start << 32, start + ends[0], rows + (ends[0] > 1)
        for column in range(used):
            end, run = int64(ends[column]), int64(ends[column + 1])
            table_row(visits, column)[uint64(num_visits[column])] = own | end << 16 | run
            num_visits[column] += (end > run) & (end > 1)
            ends[column] = 0
        if start > size or rows == visits.shape[1]:
            total, start, rows = total + _make_visits(columns, scratch), 0, 0
    return total + _make_visits(columns, scratch)
