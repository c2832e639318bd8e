"""The total of the triangles u → v, u → w, v → w, where every arc leads to a smaller number.

Where v is a hub, the triangles on u → v are the popcount of two bit rows. Whole rows would each be
a miss in every cache. So the rows are stored by columns of 512 bits, and a chunk of many u goes
through one column, which fits in cache, before the next. It skips a column where u has no bit.

Where v is no hub, its successors are looked up among u's, which are marked a byte each. If v has
many more, the arc is left to a second pass, in which v marks and u is looked up.

Inputs:     A graph whose vertices are numbered by falling degree, from `orient`.
Layout:     Each column holds a vector for every hub from its first on. A visit packs three numbers
            into 64 bits.
Invariants: Each arc is counted by just one of the columns, the first pass and the second.
Heuristics: A hub needs an arc for every _HUB_SPARSITY bits. An arc is deferred if v's list is
            longer by over _DEFERRING.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint32, uint64

from pggpu.backends.cpu.csr import build
from pggpu.backends.cpu.parts.lists import degree, fetch, lists, set_bit
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.hub_rows import COLUMN_BITS, COLUMN_SHIFT, count_hubs, sort_by_length
from pggpu.backends.cpu.simd.intrinsics import atomic_add, prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_column
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Bytes, Offsets, Totals, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of

_HUB_SPARSITY = 192
_CHUNK_ARCS, _CHUNKS_PER_THREAD = 1 << 22, 16
_ROW_ARCS = 16  # that a row counts as, which bounds the rows of a chunk
_DEFERRING = 32  # lookups that take as long as leaving an arc to its other end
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


class _Deferred(NamedTuple):
    """Arcs u → v that are left to v."""

    us: Vertices
    vs: Vertices
    size: Totals


def count(ranked: Csr) -> int:
    hubs, n = count_hubs(ranked, _HUB_SPARSITY), ranked.num_rows
    room = ranked.num_arcs - ranked.indptr[hubs]
    deferred = _Deferred(np.empty(room, int32), np.empty(room, int32), np.zeros(1, int64))
    total = _count_by_lists(ranked, ranked, hubs, deferred)
    if size := deferred.size[0]:
        partners, _ = build(deferred.vs[:size], deferred.us[:size], None, n, False, "max")
        total += _count_by_lists(ranked, partners, hubs, deferred)
    return total + (_count_through_hubs(ranked, hubs) if hubs > 1 else 0)


def _count_by_lists(ranked: Csr, partners: Csr, hubs: int, deferred: _Deferred) -> int:
    n, longest = ranked.num_rows, int(partners.row_sizes().max(initial=0))
    scratch = pool.scratch(n, uint8), pool.scratch(longest, uint32)
    arguments = (lists(ranked), lists(partners), hubs, *scratch, deferred)
    work = n + 16 * int(partners.num_arcs - partners.indptr[hubs])
    return sum(pool.run(_scan_partners, n - hubs, *arguments, work=work))


def _count_through_hubs(ranked: Csr, hubs: int) -> int:
    columns, n = _columns_of(ranked, hubs), ranked.num_rows
    sizes = ranked.indptr + _ROW_ARCS * np.arange(n + 1)
    size = min(_CHUNK_ARCS, int(sizes[-1]) // (_CHUNKS_PER_THREAD * num_threads()) + 1)
    cuts, count = np.r_[sizes.searchsorted(np.arange(0, sizes[-1], size)), n], len(columns.bases)
    scratch = pool.PerWorker(
        lambda: _Scratch(
            listed=np.empty(size + hubs, uint32),
            ends=pool.aligned_zeros(count + 1, uint32),
            visits=np.empty((count, size // _ROW_ARCS + 2), int64),
            num_visits=pool.aligned_zeros(count, int64),
            mask=pool.aligned_zeros(LANES, uint32),
        )
    )
    arguments = (lists(ranked), cuts, columns, scratch)
    return sum(
        pool.run(_count_by_columns, len(cuts) - 1, *arguments, work=n + 16 * ranked.num_arcs)
    )


def _columns_of(ranked: Csr, hubs: int) -> _Columns:
    firsts = np.arange(0, hubs, COLUMN_BITS)  # no earlier hub has a bit in that column
    starts = offsets_of(np, LANES * (hubs - firsts))
    bits = pool.aligned_zeros(starts[-1], uint32)
    columns = _Columns(starts[:-1] - LANES * firsts, LANES * np.arange(hubs + 1), bits)
    pool.run(_fill_columns, hubs, lists(ranked), columns, work=int(ranked.indptr[hubs]))
    return columns


@kernel
def _fill_columns(queue: Queue, graph: Csr, columns: _Columns) -> None:
    """Set a bit for each successor of each hub, in that successor's column."""
    for v in claim(queue):
        for w in neighbors(graph, v):
            start = columns.bases[w >> COLUMN_SHIFT] + columns.places[v]
            set_bit(window(columns.bits, start, start + LANES), w & COLUMN_BITS - 1)


@inline
def _sum_marks(members: Vertices, marks: Bytes) -> int:
    """Written by fours, or LLVM would use gathers, which are slower."""
    whole, a, b, c, d = len(members) & ~3, 0, 0, 0, 0
    for at in range(0, whole, 4):
        four = window(members, at, at + 4)
        a, b, c, d = a + marks[four[0]], b + marks[four[1]], c + marks[four[2]], d + marks[four[3]]
    for w in window(members, whole, len(members)):
        a += marks[w]
    return a + b + c + d


@inline
def _defer(graph: Csr, u: int, others: Words, deferred: _Deferred) -> int:
    """Move those with much longer lists than u's out of `others`. Return how many stay."""
    limit, stay = degree(graph, u) + _DEFERRING, 0
    for i in range(len(others)):
        v = others[i]
        if degree(graph, v) <= limit:
            prefetch(graph.indices, graph.indptr[v])
            others[i], others[uint64(stay)], stay = others[uint64(stay)], v, stay + 1
    if stay < len(others):
        at = atomic_add(deferred.size, 0, len(others) - stay)
        for v in window(others, stay, len(others)):
            deferred.us[at], deferred.vs[at], at = u, v, at + 1
    return stay


@kernel
def _scan_partners(
    queue: Queue,
    graph: Csr,
    partners: Csr,
    hubs: int,
    marks: Bytes,
    others: Words,
    deferred: _Deferred,
) -> int:
    """Count the successors that each vertex shares with its partners, where neither is a hub."""
    total = 0
    for item in claim(queue):
        u, count = hubs + item, 0
        mine = neighbors(graph, u)
        for v in neighbors(partners, u):
            others[uint64(count)] = v
            count += v >= hubs
        if count == 0 or len(mine) < 2:
            continue
        count = _defer(graph, u, window(others, 0, count), deferred)
        for v in window(mine, 0, len(mine) * (count > 0)):
            marks[v] = 1
        for i in range(count):
            fetch(neighbors(graph, others[uint64(min(i + 2, count - 1))]))
            total += _sum_marks(neighbors(graph, others[i]), marks)
        for v in window(mine, 0, len(mine) * (count > 0)):
            marks[v] = 0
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


@kernel
def _count_by_columns(
    queue: Queue, graph: Csr, cuts: Offsets, columns: _Columns, scratch: _Scratch
) -> int:
    """Count the triangles whose v is a hub: list a chunk's visits, then make them by column."""
    (bases, places, bits), (listed, ends, visits, num_visits, mask) = columns, scratch
    total = 0
    for chunk in claim(queue):
        start = 0
        for u in range(cuts[chunk], cuts[chunk + 1]):
            mine = neighbors(graph, u)
            if len(mine) < 2:
                continue
            used = sort_by_length(mine, places, ends, window(listed, start, len(listed)))
            own, start = start << 32, start + ends[0]
            for column in range(used):
                end, run = int64(ends[column]), int64(ends[column + 1])
                table_row(visits, column)[uint64(num_visits[column])] = own | end << 16 | run
                num_visits[column] += (end > run) & (end > 1)
                ends[column] = 0
        for column in range(len(bases)):
            own_visits = window(table_row(visits, column), 0, num_visits[column])
            total += _count_in_column(
                window(bits, bases[column], len(bits)), own_visits, listed, mask
            )
            num_visits[column] = 0
    return total
