"""Long rows split in two: bits for the most popular columns, and a list of the rest.

Where many pairs of long rows are intersected, most of the work is in a few thousand columns, and
AND + popcount does 512 of those in the time of a few list lookups.

Inputs:     Any sorted rows, and the work that their pairs would take without bits.
Layout:     A row of whole vectors for each owner. Its tail lies where its list does, in a second
            array.
Invariants: Bits and tail together hold each member once. A row longer than an owner's is an owner's
            too.
Heuristics: Columns are ordered by a sample of the arcs, and a vector is added while it spares
            _LOOKUPS_PER_VECTOR lookups a pair.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import lists, set_bit
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Offsets, Totals, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_VECTOR_BITS = 32 * LANES
_LOOKUPS_PER_VECTOR = 4  # list lookups that cost as much as one vector of bits from memory
_STEPS_PER_ARC = 16  # with less work than this, building the rows would not pay
_SAMPLE_STRIDE = 7  # popularity needs only a sample of the arcs


class BitRows(NamedTuple):
    slots: Vertices  # each vertex's row in `bits`, or -1; empty if there are no bit rows
    bits: Words
    tail_ends: Offsets  # a vertex's other members are tails[indptr[u]:tail_ends[slot]]
    tails: Vertices


NONE = BitRows(np.empty(0, int32), np.empty((0, 0), uint32), np.empty(0, int64), np.empty(0, int32))


def split_rows(csr: Csr, pairs: int, steps: int) -> BitRows:
    """Build bit rows if they pay, for `pairs` pairs whose shorter rows hold `steps` members."""
    if steps <= _STEPS_PER_ARC * csr.num_arcs + csr.num_rows:
        return NONE
    sample = csr.indices[::_SAMPLE_STRIDE]
    popularity = np.bincount(sample, minlength=csr.num_rows)
    order = np.argsort(-popularity)
    by_vector = np.add.reduceat(popularity[order], np.arange(0, len(order), _VECTOR_BITS))
    vectors = np.count_nonzero(by_vector / len(sample) * steps / pairs >= _LOOKUPS_PER_VECTOR)
    if vectors == 0:
        return NONE

    columns = np.empty(csr.num_rows, uint32)
    columns[order] = np.arange(csr.num_rows)
    owners = np.flatnonzero(csr.row_sizes() >= 2 * _LOOKUPS_PER_VECTOR * vectors)
    slots = np.full(csr.num_rows, -1, int32)
    slots[owners] = np.arange(len(owners))
    words = int(vectors) * LANES
    bits = pool.aligned_zeros(len(owners) * words, uint32).reshape(-1, words)
    split = BitRows(slots, bits, np.empty(len(owners), int64), np.empty_like(csr.indices))
    pool.run(_split_rows, len(owners), lists(csr), columns, owners, split, work=csr.num_arcs)
    return split


@view
def tail_of(graph: Csr, split: BitRows, v: Vertex) -> Vertices:
    return window(split.tails, graph.indptr[v], split.tail_ends[split.slots[v]])


@kernel
def _split_rows(queue: Queue, graph: Csr, columns: Words, owners: Totals, split: BitRows) -> None:
    """Deal each owner's members between its bits and its tail."""
    _, bits, tail_ends, tails = split
    width = 32 * bits.shape[1]
    for slot in claim(queue):
        words, end = table_row(bits, slot), graph.indptr[owners[slot]]
        for w in neighbors(graph, owners[slot]):
            column = columns[w]
            if column < width:
                set_bit(words, column)
            else:
                tails[uint64(end)] = w
                end += 1
        tail_ends[slot] = end
