"""The number of triangles on every edge, far faster than intersecting each edge's two rows.

A triangle's third vertex ranks above both ends of an edge, or it does not. Each end counts one
kind, in its own row:

- On an arc x → y that leads down, the thirds above both are the popcount of the two bit rows.
- On an arc x → w that leads up, the other thirds are the neighbours of x that have an arc up to w.
  Adding up those neighbours' bit rows, column by column, counts them for every w at once.

So only bits above x are ever read, and those are few wherever the degrees are large.
"""

from itertools import pairwise

import numpy as np
from numpy import int32, uint16, uint32, uint64

from pggpu.backends.cpu.parts.hub_rows import (
    COLUMN_BITS,
    COLUMN_SHIFT,
    MOST_COLUMNS,
    hub_rows,
    sort_by_length,
)
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import LANES, MOST_ADDED, add_column, slot_of_bit
from pggpu.backends.cpu.simd.views import row, window
from pggpu.backends.cpu.subgraphs import orient, rank_by_degree
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_HUB_SPARSITY = 512  # only the start of a bit row is read here, so more of them pay
_LOOKUPS_PER_COLUMN = 6  # in a list, for the time that one column of a bit row takes
_AHEAD = 4  # neighbours between fetching a row and using it
_JOIN_ARCS = 1 << 24  # that one uninterruptible call joins


def count_on_edges(csr: Csr) -> Array:
    n, rank = csr.num_rows, rank_by_degree(csr)
    ranked = orient(csr, rank, True)
    order = np.empty_like(rank)
    order[rank] = np.arange(n)
    hub_starts, hub_bits = hub_rows(ranked, _HUB_SPARSITY)
    longest = int(csr.row_sizes().max(initial=0))
    scratch = [
        pool.PerWorker(longest, uint32),
        pool.PerWorker(longest + 2, uint32),
        pool.PerWorker(n, uint32),
        pool.PerWorker(MOST_COLUMNS * COLUMN_BITS, uint16),
        pool.PerWorker(MOST_COLUMNS + 1, uint32),
        pool.PerWorker(len(hub_starts), uint32),
    ]
    graph = (csr.indptr, csr.indices, rank, order, ranked.indptr, ranked.indices)
    halves, work = np.empty(csr.num_arcs, int32), n + 8 * csr.num_arcs
    pool.run(
        _count_halves,
        n,
        *graph,
        hub_starts,
        hub_bits,
        _reaches(ranked),
        *scratch,
        halves,
        work=work,
    )

    counts, cursors = np.empty(csr.num_arcs // 2, int32), csr.indptr.copy()
    bounds = [*np.searchsorted(csr.indptr, range(0, csr.num_arcs, _JOIN_ARCS)).tolist(), n]
    edge = 0
    for start, stop in pairwise(bounds):
        edge = _join_halves(start, stop, csr.indptr, csr.indices, halves, cursors, edge, counts)
    return counts


def _reaches(ranked: Csr) -> Array:
    """For an x in each column, return the rank past which lists are shorter than x's bit row."""
    mean_sizes = np.diff(ranked.indptr[::COLUMN_BITS][: MOST_COLUMNS + 1]) / COLUMN_BITS
    pays = mean_sizes >= _LOOKUPS_PER_COLUMN * np.arange(1, MOST_COLUMNS + 2)[:, None]
    return (pays * np.arange(1, len(mean_sizes) + 1)).max(axis=1, initial=0) * COLUMN_BITS


@inline
def _add_columns(
    hub_bits: Array, offsets: Array, long_rows: int, ends: Array, columns: int, sums: Array
) -> None:
    """Add up the first `long_rows` rows and the sorted ones after them, and clear `ends`."""
    for column in range(columns):
        if ends[column] > ends[column + 1]:  # otherwise x has no upward arc into this column
            bits = window(hub_bits, column * LANES, len(hub_bits))
            out, count = window(sums, column * COLUMN_BITS, len(sums)), long_rows + ends[column]
            for start in range(0, count, MOST_ADDED):
                add_column(
                    bits, window(offsets, start, min(start + MOST_ADDED, count)), out, start > 0
                )
        ends[column] = 0


@kernel
def _count_halves(
    queue: Array,
    indptr: Array,
    indices: Array,
    rank: Array,
    order: Array,
    up_indptr: Array,
    up_indices: Array,
    hub_starts: Array,
    hub_bits: Array,
    reaches: Array,
    ranks: Array,
    places: Array,
    tally: Array,
    column_sums: Array,
    ends: Array,
    offsets: Array,
    halves: Array,
) -> None:
    """Vertices are ranks here. `tally` is 0 except at x's upward arcs, where it starts at 1."""
    for x in claim(queue):
        # Beyond this rank a neighbour is read from its list, even if it has a bit row.
        hubs = min(max(reaches[min(x >> COLUMN_SHIFT, MOST_COLUMNS)], x + 1), len(hub_starts) - 1)
        named, out = row(indptr, indices, order[x]), row(indptr, halves, order[x])
        neighbors, upward = window(ranks, 0, len(named)), row(up_indptr, up_indices, x)
        # Sorting the neighbours by role first keeps the loops below free of surprises.
        lesser_hubs = others = 0
        for i in range(len(named)):
            y = neighbors[i] = rank[named[i]]
            out[i] = 0
            places[uint64(lesser_hubs)] = places[uint64(len(places) - 1 - others)] = i
            lesser_hubs += (y > x) & (y < hubs)
            others += y >= hubs
        if len(upward) == 0:
            continue
        for w in upward:
            tally[w] = 1

        for at in range(lesser_hubs):
            ahead = neighbors[places[min(at + _AHEAD, lesser_hubs - 1)]]
            bits = row(hub_starts, hub_bits, x)
            for word in range(0, len(bits), LANES):
                prefetch(hub_bits, hub_starts[ahead] + word)
            y = neighbors[places[at]]
            offsets[at] = hub_starts[y]
            out[places[at]] = popcount_and(bits, row(hub_starts, hub_bits, y))

        listed = window(places, len(places) - others, len(places))
        for at in range(others):
            prefetch(up_indptr, neighbors[listed[min(at + 2 * _AHEAD, others - 1)]])
            for line in range(3):
                prefetch(
                    up_indices,
                    up_indptr[neighbors[listed[min(at + _AHEAD, others - 1)]]] + line * LANES,
                )
            count = 0
            for w in row(up_indptr, up_indices, neighbors[listed[at]]):
                hit = tally[w] != 0
                tally[w] += hit
                count += hit
            out[listed[at]] = count

        rest = window(offsets, lesser_hubs, len(offsets))
        columns = sort_by_length(upward, hub_starts, ends, rest)
        _add_columns(hub_bits, offsets, lesser_hubs, ends, columns, column_sums)
        upward_arcs = 0
        for i in range(len(neighbors)):
            places[uint64(upward_arcs)] = i
            upward_arcs += neighbors[i] < x
        for i in window(places, 0, upward_arcs):
            w = neighbors[i]
            out[i] = tally[w] - 1 + (column_sums[uint64(slot_of_bit(w))] if w < hubs else 0)
            tally[w] = 0


@kernel
def _join_halves(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    halves: Array,
    cursors: Array,
    edge: int,
    counts: Array,
) -> int:
    """Edges u < v come in order, and so do their reverse arcs within each row v."""
    for u in range(start, stop):
        for arc in range(cursors[u], indptr[u + 1]):
            prefetch(halves, cursors[uint32(indices[uint64(min(arc + 16, len(indices) - 1))])])
            v = uint32(indices[uint64(arc)])
            counts[uint64(edge)] = halves[uint64(arc)] + halves[uint64(cursors[v])]
            cursors[v] += 1
            edge += 1
    return edge
