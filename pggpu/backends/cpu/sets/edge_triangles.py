"""The number of triangles on every edge, far faster than intersecting each edge's two rows.

A triangle's third vertex ranks above both ends of an edge, or it does not. Each end counts one
kind, in its own row:

- On an arc x → y that leads down, the thirds above both are the popcount of the two bit rows.
- On an arc x → w that leads up, the other thirds are the neighbours of x that have an arc up to w.
  Adding up those neighbours' bit rows, column by column, counts them for every w at once.

So only bits above x are ever read, and those are few wherever the degrees are large.

Inputs:     An undirected graph, in its own numbering.
Layout:     hub_rows.py's bit rows over the ranks, and a half count for each arc of the graph.
Invariants: An edge's count is the sum of its two arcs' halves. A worker's tally is all zeros
            between vertices.
Heuristics: A neighbour is read from its bit row only as far down the ranks as lists would take
            longer.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import int32, uint16, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.hub_rows import (
    COLUMN_BITS,
    COLUMN_SHIFT,
    MOST_COLUMNS,
    HubRows,
    Reading,
    bits_of,
    hub_rows,
    new_reading,
    sort_by_length,
)
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import LANES, MOST_ADDED, add_column, slot_of_bit
from pggpu.backends.cpu.simd.views import neighbors, row, window
from pggpu.backends.cpu.subgraphs import orient, rank_by_degree
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Counts, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr

_HUB_SPARSITY = 512  # only the start of a bit row is read here, so more of them pay
_LOOKUPS_PER_COLUMN = 6  # in a list, for the time that one column of a bit row takes
_AHEAD = 4  # neighbours between fetching a row and using it
_JOIN_ARCS = 1 << 24  # that one uninterruptible call joins


class _Ranked(NamedTuple):
    """The graph with its vertices numbered by falling degree."""

    rank: Vertices
    order: Vertices  # the vertex of each rank
    upward: Csr
    hubs: HubRows
    reaches: Totals


class _Scratch(NamedTuple):
    ranks: Vertices  # of x's neighbours
    places: Counts  # in x's row: the lesser hubs from the front, and the others from the back
    tally: Counts  # 0 except at x's upward arcs, where it starts at 1
    column_sums: NDArray[uint16]
    reading: Reading


def count_on_edges(csr: Csr) -> Counts:
    n, rank = csr.num_rows, rank_by_degree(csr)
    upward = lists(orient(csr, rank, True))
    hubs = hub_rows(upward, _HUB_SPARSITY)
    ranked = _Ranked(rank, inverse_of(np, rank), upward, hubs, _reaches(upward))
    longest, zeros = int(csr.row_sizes().max(initial=0)), pool.aligned_zeros

    def new_scratch() -> _Scratch:
        ranks, places, tally = (zeros(size, uint32) for size in (longest, longest + 2, n))
        sums = zeros(MOST_COLUMNS * COLUMN_BITS, uint16)
        return _Scratch(ranks, places, tally, sums, new_reading(hubs))

    graph, halves, work = lists(csr), np.empty(csr.num_arcs, int32), n + 8 * csr.num_arcs
    pool.run(_count_halves, n, graph, ranked, pool.PerWorker(new_scratch), halves, work=work)

    counts, cursors = np.empty(csr.num_arcs // 2, int32), csr.indptr.copy()
    bounds = [*np.searchsorted(csr.indptr, range(0, csr.num_arcs, _JOIN_ARCS)).tolist(), n]
    edge = 0
    for start, stop in pairwise(bounds):
        edge = _join_halves(start, stop, graph, halves, cursors, edge, counts)
    return counts


def _reaches(ranked: Csr) -> Totals:
    """For an x in each column, return the rank past which lists are shorter than x's bit row."""
    mean_sizes = np.diff(ranked.indptr[::COLUMN_BITS][: MOST_COLUMNS + 1]) / COLUMN_BITS
    pays = mean_sizes >= _LOOKUPS_PER_COLUMN * np.arange(1, MOST_COLUMNS + 2)[:, None]
    return (pays * np.arange(1, len(mean_sizes) + 1)).max(axis=1, initial=0) * COLUMN_BITS


@inline
def _sort_by_role(
    named: Vertices, rank: Vertices, x: int, reach: int, scratch: _Scratch, out: Counts
) -> tuple[Counts, Counts]:
    """Return the places of the hubs below x, and of the neighbours that are read from lists.

    Sorting them first keeps the loops over them free of surprises.
    """
    places, lesser_hubs, others = scratch.places, 0, 0
    for i in range(len(named)):
        y = scratch.ranks[i] = rank[named[i]]
        out[i] = 0
        places[uint64(lesser_hubs)] = places[uint64(len(places) - 1 - others)] = i
        lesser_hubs += (y > x) & (y < reach)
        others += y >= reach
    return window(places, 0, lesser_hubs), window(places, len(places) - others, len(places))


@inline
def _count_down_to_hubs(
    hubs: HubRows, x: int, places: Counts, scratch: _Scratch, out: Counts
) -> None:
    """Also lists their rows, for `_add_columns`."""
    for at in range(len(places)):
        ahead, bits = scratch.ranks[places[min(at + _AHEAD, len(places) - 1)]], bits_of(hubs, x)
        for word in range(0, len(bits), LANES):
            prefetch(hubs.bits, hubs.starts[ahead] + word)
        y = scratch.ranks[places[at]]
        scratch.reading.offsets[at] = hubs.starts[y]
        out[places[at]] = popcount_and(bits, bits_of(hubs, y))


@inline
def _count_down_to_others(upward: Csr, places: Counts, scratch: _Scratch, out: Counts) -> None:
    """Also tallies each third vertex, for the arc up to it."""
    ranks, tally, last = scratch.ranks, scratch.tally, len(places) - 1
    for at in range(len(places)):
        prefetch(upward.indptr, ranks[places[min(at + 2 * _AHEAD, last)]])
        soon = upward.indptr[ranks[places[min(at + _AHEAD, last)]]]
        for line in range(3):
            prefetch(upward.indices, soon + line * LANES)
        count = 0
        for w in neighbors(upward, ranks[places[at]]):
            hit = tally[w] != 0
            tally[w] += hit
            count += hit
        out[places[at]] = count


@inline
def _add_columns(hubs: HubRows, above: Vertices, lesser_hubs: int, scratch: _Scratch) -> None:
    """Add up the bit rows of the hubs below x, which are listed already, and of those above it."""
    (offsets, ends), sums = scratch.reading, scratch.column_sums
    columns = sort_by_length(above, hubs.starts, ends, window(offsets, lesser_hubs, len(offsets)))
    for column in range(columns):
        if ends[column] > ends[column + 1]:  # otherwise x has no upward arc into this column
            bits = window(hubs.bits, column * LANES, len(hubs.bits))
            out, count = window(sums, column * COLUMN_BITS, len(sums)), lesser_hubs + ends[column]
            for start in range(0, count, MOST_ADDED):
                some = window(offsets, start, min(start + MOST_ADDED, count))
                add_column(bits, some, out, start > 0, 1, LANES)
        ends[column] = 0


@inline
def _count_up(x: int, reach: int, scratch: _Scratch, out: Counts) -> None:
    """Collect both kinds of tally for the upward arcs, and clear `tally`."""
    (ranks, places, tally, column_sums, _), count = scratch, 0
    for i in range(len(out)):
        places[uint64(count)] = i
        count += ranks[i] < x
    for i in window(places, 0, count):
        w = ranks[i]
        out[i] = tally[w] - 1 + (column_sums[uint64(slot_of_bit(w))] if w < reach else 0)
        tally[w] = 0


@kernel
def _count_halves(
    queue: Queue, graph: Csr, ranked: _Ranked, scratch: _Scratch, halves: Counts
) -> None:
    """Count, on each arc, the triangles that its source is to count."""
    hubs = ranked.hubs
    for x in claim(queue):
        # Beyond this rank a neighbour is read from its list, even if it has a bit row.
        reach = max(ranked.reaches[min(x >> COLUMN_SHIFT, MOST_COLUMNS)], x + 1)
        reach = min(reach, len(hubs.starts) - 1)
        named, out = neighbors(graph, ranked.order[x]), row(graph.indptr, halves, ranked.order[x])
        lesser_hubs, others = _sort_by_role(named, ranked.rank, x, reach, scratch, out)
        above = neighbors(ranked.upward, x)
        if len(above) == 0:
            continue
        for w in above:
            scratch.tally[w] = 1
        _count_down_to_hubs(hubs, x, lesser_hubs, scratch, out)
        _count_down_to_others(ranked.upward, others, scratch, out)
        _add_columns(hubs, above, len(lesser_hubs), scratch)
        _count_up(x, reach, scratch, out)


@kernel
def _join_halves(
    start: int, stop: int, graph: Csr, halves: Counts, cursors: Offsets, edge: int, counts: Counts
) -> int:
    """Edges u < v come in order, and so do their reverse arcs within each row v."""
    indptr, indices, _ = graph
    for u in range(start, stop):
        for arc in range(cursors[u], indptr[u + 1]):
            prefetch(halves, cursors[uint32(indices[uint64(min(arc + 16, len(indices) - 1))])])
            v = uint32(indices[uint64(arc)])
            counts[uint64(edge)] = halves[uint64(arc)] + halves[uint64(cursors[v])]
            cursors[v] += 1
            edge += 1
    return edge
