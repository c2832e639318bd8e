"""Long rows split in two: bits for the most popular columns, and a list of the rest.

Where many pairs of long rows are intersected, most of the work is in a few thousand columns, and
AND + popcount does 512 of those in the time of a few list lookups.

Inputs:     Any sorted rows, the mean length of their pairs' shorter rows, and room in bytes.
Layout:     A row of whole vectors for each owner, and its tail in lists of their own.
Invariants: Bits and tail together hold each member once. A row as long as an owner's is an owner's
            too.
Heuristics: Columns are ordered by a sample of the arcs, and a vector is added while it spares
            _LOOKUPS_PER_VECTOR lookups a pair. Where room is short, the longest rows get it.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import lists, set_bit
from pggpu.backends.cpu.parts.radix import order_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, row, table_row
from pggpu.support.arrays import Counts, Offsets, Totals, Vertex, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of

_VECTOR_BITS = 32 * LANES
_LOOKUPS_PER_VECTOR = 4  # list lookups that cost as much as one vector of bits from memory
_SAMPLE_STRIDE, _SAMPLE_ARCS = 7, 1 << 18  # popularity needs only a sample of the arcs
_NO_COLUMN = 2**32 - 1


class BitRows(NamedTuple):
    slots: Vertices  # each vertex's row in `bits`, or -1; empty if there are no bit rows
    bits: Words
    tail_starts: Offsets  # by slot
    tails: Vertices


NONE = BitRows(np.empty(0, int32), np.empty((0, 0), uint32), np.empty(0, int64), np.empty(0, int32))


def split_rows(csr: Csr, length: float, room: float) -> BitRows:
    popular = _popular_columns(csr, length)
    if (vectors := -(-len(popular) // _VECTOR_BITS)) == 0:
        return NONE
    columns, words = np.full(csr.num_rows, _NO_COLUMN, uint32), vectors * LANES
    columns[popular] = np.arange(len(popular))

    sizes = csr.row_sizes()
    owners = np.flatnonzero(sizes >= 2 * _LOOKUPS_PER_VECTOR * vectors)
    tail_sizes = np.empty(len(owners), int64)
    pool.run(_size_tails, len(owners), lists(csr), columns, owners, tail_sizes, work=csr.num_arcs)
    if (costs := 4 * (words + tail_sizes)).sum() > room:
        order = np.argsort(-sizes[owners])
        first_left_out = owners[order[costs[order].cumsum().searchsorted(room, "right")]]
        fit = sizes[owners] > sizes[first_left_out]
        owners, tail_sizes = owners[fit], tail_sizes[fit]

    slots, starts = np.full(csr.num_rows, -1, int32), offsets_of(np, tail_sizes)
    slots[owners] = np.arange(len(owners))
    bits = pool.aligned_zeros(len(owners) * words, uint32).reshape(-1, words)
    split = BitRows(slots, bits, starts, np.empty(starts[-1], int32))
    pool.run(_split_rows, len(owners), lists(csr), columns, owners, split, work=csr.num_arcs)
    return split


def _popular_columns(csr: Csr, length: float) -> Totals:
    """Return those that fill the vectors that pay, the most popular first."""
    stride = max(_SAMPLE_STRIDE, csr.num_arcs // max(csr.num_rows, _SAMPLE_ARCS) | 1)
    popularity, count = np.zeros(csr.num_rows, int32), csr.num_arcs // stride
    _count_sample(csr.indices, stride, count, popularity)
    enough = _LOOKUPS_PER_VECTOR * count / length
    order = np.flatnonzero(popularity >= enough / _VECTOR_BITS / 2)
    order = order[order_of(popularity[order])[::-1]]
    by_vector = np.add.reduceat(popularity[order], np.arange(0, len(order), _VECTOR_BITS))
    return order[: _VECTOR_BITS * np.count_nonzero(by_vector >= enough)]


@view
def tail_of(split: BitRows, v: Vertex) -> Vertices:
    return row(split.tail_starts, split.tails, split.slots[v])


@kernel
def _count_sample(indices: Vertices, stride: int, count: int, popularity: Counts) -> None:
    """Count the ends of evenly spaced arcs."""
    for i in range(count):
        popularity[uint32(indices[uint64(i * stride)])] += 1


@kernel
def _size_tails(queue: Queue, graph: Csr, columns: Words, owners: Totals, sizes: Totals) -> None:
    """Count each owner's members that have no column."""
    for slot in claim(queue):
        count = 0
        for w in neighbors(graph, owners[slot]):
            count += columns[w] == _NO_COLUMN
        sizes[slot] = count


@kernel
def _split_rows(queue: Queue, graph: Csr, columns: Words, owners: Totals, split: BitRows) -> None:
    """Deal each owner's members between its bits and its tail."""
    for slot in claim(queue):
        words, end = table_row(split.bits, slot), split.tail_starts[slot]
        for w in neighbors(graph, owners[slot]):
            column = columns[w]
            if column != _NO_COLUMN:
                set_bit(words, column)
            else:
                split.tails[uint64(end)] = w
                end += 1
