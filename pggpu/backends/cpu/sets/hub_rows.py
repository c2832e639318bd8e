"""Bit rows for the hubs of a graph whose vertices are numbered by falling degree.

Every arc of such a graph leads to a smaller number, and nearly all arcs of a skewed one end in a
few thousand hubs. Hub v gets one bit for each vertex before it, with no hashing and no collisions.
The rows are read a column of 512 bits at a time. total_triangles.py also stores them that way.

Inputs:     Such a graph, and the `Terms` on which a job takes bit rows.
Layout:     Rows end to end, each of whole columns, so that they form a triangle.
Invariants: The hubs are the first vertices, so `v < hubs` says who has a row.
Heuristics: The hubs are the prefix that gains the most, up to _MOST_HUBS and within the bits that
            the job allows for each arc.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint32

from pggpu.backends.cpu.parts.lists import lists, mark
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, row
from pggpu.support.arrays import Offsets, Vertex, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of

COLUMN_BITS = 32 * LANES
COLUMN_SHIFT = COLUMN_BITS.bit_length() - 1
_MOST_HUBS = 1 << 15  # 64 MiB of bit rows; also keeps uint16 tallies from overflowing
MOST_COLUMNS = _MOST_HUBS // COLUMN_BITS


class Terms(NamedTuple):
    sparsity: int  # a row pays while its hub has an arc for so many bits
    bits_per_arc: int  # of the whole graph, that the rows may take


class HubRows(NamedTuple):
    """Row v is whole columns, and reaches past bit v."""

    starts: Offsets
    bits: Words


class Reading(NamedTuple):
    """A worker's list of hub rows to read, longest first: column c is in offsets[:ends[c]]."""

    offsets: Words
    ends: Words


def new_reading(hubs: HubRows) -> Reading:
    offsets = pool.aligned_zeros(len(hubs.starts), uint32)
    return Reading(offsets, pool.aligned_zeros(MOST_COLUMNS + 1, uint32))


@view
def bits_of(hubs: HubRows, v: Vertex) -> Words:
    return row(hubs.starts, hubs.bits, v)


def _rows_within(bits: int) -> int:
    """Row v has v bits, and on average half a column more."""
    return math.isqrt(2 * bits + COLUMN_BITS**2 // 4) - COLUMN_BITS // 2


def count_hubs(ranked: Csr, terms: Terms) -> int:
    """Give bit rows to the prefix of vertices that gains the most from them."""
    most = min(_MOST_HUBS, ranked.num_rows, _rows_within(terms.bits_per_arc * ranked.num_arcs))
    return _best_prefix(ranked.indptr, most, terms.sparsity)


@kernel
def _best_prefix(indptr: Offsets, most: int, sparsity: int) -> int:
    """Weigh the arcs of each prefix against its bits."""
    best = greatest = 0
    for count in range(most + 1):
        gain = sparsity * (indptr[count] - indptr[0]) - count * (count - 1) // 2
        if gain > greatest:
            best, greatest = count, gain
    return best


def hub_rows(ranked: Csr, terms: Terms) -> HubRows:
    count = count_hubs(ranked, terms)
    starts = offsets_of(np, (np.arange(count) // COLUMN_BITS + 1) * LANES)
    hubs = HubRows(starts, pool.aligned_zeros(starts[-1], uint32))
    pool.run(_fill_hub_rows, count, lists(ranked), hubs, work=4 * int(ranked.indptr[count]))
    return hubs


@kernel
def _fill_hub_rows(queue: Queue, graph: Csr, hubs: HubRows) -> None:
    """Set a bit for each successor of each hub."""
    for v in claim(queue):
        mark(bits_of(hubs, v), neighbors(graph, v))


@inline
def sort_by_length(vertices: Vertices, starts: Offsets, ends: Words, offsets: Words) -> int:
    """Fill a `Reading` with the hubs among `vertices`, and return the columns of the longest.

    `ends` must come in as zeros.
    """
    hubs, columns = len(starts) - 1, 0
    for v in vertices:
        if v < hubs:
            ends[v >> COLUMN_SHIFT] += 1
            columns = max(columns, (v >> COLUMN_SHIFT) + 1)
    start = 0
    for column in range(columns - 1, -1, -1):
        start, ends[column] = start + ends[column], start
    for v in vertices:
        if v < hubs:
            offsets[ends[v >> COLUMN_SHIFT]] = starts[v]
            ends[v >> COLUMN_SHIFT] += 1
    return columns
