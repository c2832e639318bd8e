"""Between an undirected graph's lists and their upper halves, which hold each edge once.

Mirroring needs no sort: if the rows are visited in order, every reverse arc arrives in order too.

Inputs:     Sorted rows of later vertices, at the end of arrays with room for twice as many.
Layout:     A wave of rows at a time is dealt into buckets of consecutive targets, with a cursor for
            each block of rows and each bucket. One worker empties a bucket, with no atomics.
Invariants: A bucket keeps the order of the rows. An upper half only moves toward the front, so it
            never lands on that of a later row.
Heuristics: There are about _WAVES waves, which bounds the memory beside the graph.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import int64, uint64

from pggpu.backends.cpu.parts.buckets import start_cursors
from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.support.arrays import Array, Offsets, Totals, Vertices, Weights
from pggpu.support.ragged import Csr

_BLOCK = 1 << 15  # arcs that one worker deals at a time
_WAVES, _LEAST_BLOCKS = 16, 64  # in all, and in one wave
_BUCKET_BITS = 9
_AHEAD = 16  # keys between a prefetch and its use


class _Halves(NamedTuple):
    offsets: Offsets  # as if they lay end to end
    ends: Offsets  # where each row's really ends
    indices: Vertices
    weights: Weights  # empty for none


class _Buckets(NamedTuple):
    shift: int  # turns a target into its bucket
    keys: Totals  # the target above the source
    weights: Weights


def upper_sizes(csr: Csr) -> Totals:
    sizes = np.empty(csr.num_rows, int64)
    pool.run(_count_later, csr.num_rows, lists(csr), sizes, work=4 * csr.num_rows)
    return sizes


def mirror(offsets: Offsets, indices: Vertices, weights: Weights | None) -> Csr:
    """Fill the arrays with the whole lists. Their second halves hold the rows of `offsets`."""
    n, m = len(offsets) - 1, int(offsets[-1])
    cuts = np.unique(np.r_[0, offsets.searchsorted(np.arange(_BLOCK, m, _BLOCK)), n])
    size = max(len(cuts) // _WAVES, _LEAST_BLOCKS)
    waves = [cuts[first : first + size + 1] for first in range(0, len(cuts) - 1, size)]
    room = max((offsets[wave[-1]] - offsets[wave[0]] for wave in waves), default=0)
    shift = max(n.bit_length() - _BUCKET_BITS, 0)
    buckets = _Buckets(shift, np.empty(room, int64), np.empty(room * (weights is not None)))
    whole = lists(Csr(np.zeros(n + 1, int64), indices, weights))

    indptr, nothing = whole.indptr, whole.weights[:0]
    for bounds in _dealt(_Halves(offsets, offsets[1:], indices[m:], nothing), waves, buckets):
        work = bounds[-1]
        pool.run(_take_keys, len(bounds) - 1, buckets, bounds, indptr[1:], whole, False, work=work)
    _add_up(indptr, offsets)

    _spread(offsets, indptr, indices, waves, buckets.keys.view(indices.dtype))
    if weights is not None:
        _spread(offsets, indptr, weights, waves, buckets.weights)

    cursors = indptr[:-1].copy()
    for bounds in _dealt(_Halves(offsets, indptr[1:], indices, whole.weights), waves, buckets):
        work = bounds[-1]
        pool.run(_take_keys, len(bounds) - 1, buckets, bounds, cursors, whole, True, work=work)
    return Csr(indptr, indices, weights)


def _dealt(halves: _Halves, waves: list[Offsets], buckets: _Buckets) -> Iterator[Offsets]:
    """Fill the buckets with each wave in turn, and yield their bounds."""
    for cuts in waves:
        blocks, work = len(cuts) - 1, halves.offsets[cuts[-1]] - halves.offsets[cuts[0]]
        cursors = np.zeros((blocks, 1 << _BUCKET_BITS), int64)
        pool.run(_deal_arcs, blocks, halves, cuts, cursors, buckets, False, work=work)
        start_cursors(cursors, bounds := np.empty(cursors.shape[1] + 1, int64))
        pool.run(_deal_arcs, blocks, halves, cuts, cursors, buckets, True, work=work)
        yield bounds


def _spread(
    offsets: Offsets, indptr: Offsets, items: Array, waves: list[Offsets], held: Array
) -> None:
    """Move each upper half to the end of its row, through `held`, since a wave overlaps itself."""
    halves, words = items[offsets[-1] :], items.itemsize // 4
    for cuts in waves:
        first, work = offsets[cuts[0]], offsets[cuts[-1]] - offsets[cuts[0]]

        def hold(span: tuple[int, int], first: int = first) -> None:
            held[span[0] - first : span[1] - first] = halves[span[0] : span[1]]

        pool.for_each(hold, pairwise([*offsets[cuts[:-1:8]], first + work]), work=work)
        rows, moved = (offsets[cuts[0] :], indptr[cuts[0] :]), (held.view("i4"), items.view("i4"))
        pool.run(_put_halves, cuts[-1] - cuts[0], *rows, words, *moved, work=work)


@kernel
def _count_later(queue: Queue, csr: Csr, sizes: Totals) -> None:
    """Count each vertex's neighbours that come after it."""
    for u in claim(queue):
        members = neighbors(csr, u)
        sizes[u] = len(members) - lower_bound(members, u)


@kernel
def _deal_arcs(
    queue: Queue, halves: _Halves, cuts: Offsets, cursors: Offsets, buckets: _Buckets, write: bool
) -> None:
    """Put each arc into its target's bucket, or only count it."""
    (offsets, ends, indices, weights), (shift, keys, values) = halves, buckets
    for block in claim(queue):
        own = table_row(cursors, block)
        for u in range(cuts[block], cuts[block + 1]):
            start = ends[u] - (offsets[u + 1] - offsets[u])
            members = window(indices, start, ends[u])
            for i in range(len(members)):
                v = int64(members[i])
                at = uint64(own[uint64(v >> shift)])
                own[uint64(v >> shift)] += 1
                if write:
                    keys[at] = v << 32 | u
                    prefetch(keys, int64(at) + _AHEAD)
                    if len(weights):
                        values[at] = weights[uint64(start + i)]


@kernel
def _take_keys(
    queue: Queue, buckets: _Buckets, bounds: Offsets, cursors: Offsets, whole: Csr, write: bool
) -> None:
    """Append each arc's source to its target's row, or only count it."""
    (_, keys, values), (_, indices, weights) = buckets, whole
    for bucket in claim(queue):
        own = row(bounds, keys, bucket)
        for i in range(len(own)):
            v = uint64(own[i] >> 32)
            at = uint64(cursors[v])
            cursors[v] += 1
            prefetch(cursors, own[uint64(min(i + 2 * _AHEAD, len(own) - 1))] >> 32)
            if write:
                later = cursors[uint64(own[uint64(min(i + _AHEAD, len(own) - 1))] >> 32)]
                prefetch(indices, later)
                indices[at] = own[i] & 0xFFFFFFFF
                if len(weights):
                    prefetch(weights, later)
                    weights[at] = values[uint64(bounds[bucket] + i)]


@kernel
def _add_up(indptr: Offsets, offsets: Offsets) -> None:
    """Turn the sizes of the lower halves into the offsets of whole rows."""
    total = 0
    for u in range(len(indptr)):
        total += indptr[u]
        indptr[u] = total + offsets[u]


@kernel
def _put_halves(
    queue: Queue, offsets: Offsets, indptr: Offsets, words: int, held: Vertices, items: Vertices
) -> None:
    """Copy rows that lie end to end to the ends of longer ones. An item has that many words."""
    for u in claim(queue):
        half = window(
            held, words * (offsets[u] - offsets[0]), words * (offsets[u + 1] - offsets[0])
        )
        place = window(items, words * indptr[u + 1] - len(half), len(items))
        for i in range(len(half)):
            place[i] = half[i]
