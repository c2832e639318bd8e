"""The number of triangles on every edge, far faster than intersecting each edge's two rows.

A triangle's third vertex ranks above both ends of an edge, or it does not. Each end counts one
kind, in its own row:

- On an arc x → y that leads down, the thirds above both are the popcount of the two bit rows.
- On an arc x → w that leads up, the other thirds are the neighbours of x that have an arc up to w.
  Adding up those neighbours' bit rows, column by column, counts them for every w at once.

So only bits above x are ever read, and those are few wherever the degrees are large.

Inputs:     An undirected graph, in its own numbering.
Layout:     hub_rows.py's bit rows over the ranks, and a half count for each arc of the graph. A
            worker's tally has a cell for each of the first ranks, and a hash table for the rest.
Invariants: An edge's count is the sum of its two arcs' halves. A worker's tally is all zeros
            between vertices.
Heuristics: A neighbour is read from its bit row only as far down the ranks as lists would take
            longer. The workers' tallies have _CELLS_PER_VERTEX in all.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint16, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.parts.scans import longest_row
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.hub_rows import (
    COLUMN_BITS,
    COLUMN_SHIFT,
    MOST_COLUMNS,
    HubRows,
    Reading,
    Terms,
    bits_of,
    hub_rows,
    new_reading,
    sort_by_length,
)
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import LANES, MOST_ADDED, add_column, slot_of_bit
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.backends.cpu.subgraphs import first_edges, orient, rank_by_degree
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Counts, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr

_TERMS = Terms(sparsity=512, bits_per_arc=64)  # only the start of a row is read, so more pay
_LOOKUPS_PER_COLUMN = 6  # in a list, for the time that one column of a bit row takes
_AHEAD = 4  # neighbours between fetching a row and using it
_PIECE = 2048  # neighbours that are sorted by role at a time
_CELLS_PER_VERTEX = 4
_LEAST_PARTS, _PART_ROWS = 4096, 256


class _Ranked(NamedTuple):
    """The graph with its vertices numbered by falling degree."""

    rank: Vertices
    order: Vertices  # the vertex of each rank
    upward: Csr
    hubs: HubRows
    reaches: Totals


class _Tally(NamedTuple):
    """A count for each rank: 0 except at x's upward arcs, where it starts at 1."""

    cells: Counts  # of the first ranks, and then of `keys`
    keys: Vertices  # a hash table of the other ranks, with linear probing. 0 is an empty slot
    direct: int  # ranks that have cells of their own


class _Scratch(NamedTuple):
    ranks: Vertices  # of a piece of x's neighbours
    places: Counts  # in the piece: the lesser hubs from the front, and the others from the back
    upward: Counts  # the places in x's row of the arcs that lead up
    tally: _Tally
    column_sums: NDArray[uint16]
    reading: Reading


def count_on_edges(csr: Csr) -> Counts:
    n, m, graph = csr.num_rows, csr.num_arcs // 2, lists(csr)
    halves, firsts = _halves_of(csr), first_edges(csr)
    # Each part has a cursor in every row, so the graph's density limits their number.
    parts = min(max(num_threads(), 2), _CELLS_PER_VERTEX + m // max(n, 1))
    cuts = firsts.searchsorted(np.arange(parts + 1) * m // parts)
    cursors, counts = np.empty((parts, n), uint32 if m < 2**31 else int64), np.empty(m, int32)
    pool.run(_find_cursors, n, graph, cuts, cursors, work=4 * parts * n)
    pool.run(_join_halves, parts, graph, firsts, cuts, cursors, halves, counts, work=n + 4 * m)
    return counts


def _halves_of(csr: Csr) -> Counts:
    n, rank = csr.num_rows, rank_by_degree(csr)
    upward, order = lists(orient(csr, rank, True)), np.empty(n, int32)
    pool.run(_invert, n, rank, order, work=2 * n)
    hubs = hub_rows(upward, _TERMS)
    ranked = _Ranked(rank, order, upward, hubs, _reaches(upward))
    longest, zeros = longest_row(upward), pool.aligned_zeros
    direct = min(n, _CELLS_PER_VERTEX * n // num_threads() + 1)
    slots = 8 << longest.bit_length() if direct < n else 0

    def new_scratch() -> _Scratch:
        ranks, places, up = (zeros(size, uint32) for size in (_PIECE, _PIECE + 2, longest + 1))
        tally = _Tally(zeros(direct + slots, uint32), zeros(slots, uint32), direct)
        sums = zeros(len(hubs.starts) + COLUMN_BITS, uint16)
        return _Scratch(ranks, places, up, tally, sums, new_reading(hubs))

    halves, parts = np.empty(csr.num_arcs, int32), min(n, max(_LEAST_PARTS, n // _PART_ROWS))
    arguments = (lists(csr), parts, ranked, pool.PerWorker(new_scratch), halves)
    pool.run(_count_halves, parts, *arguments, work=n + 8 * csr.num_arcs, chunk=1)
    return halves


@kernel
def _invert(queue: Queue, rank: Vertices, order: Vertices) -> None:
    """Write each vertex at its rank."""
    for u in claim(queue):
        order[rank[u]] = u


def _reaches(ranked: Csr) -> Totals:
    """For an x in each column, return the rank past which lists are shorter than x's bit row."""
    mean_sizes = np.diff(ranked.indptr[::COLUMN_BITS][: MOST_COLUMNS + 1]) / COLUMN_BITS
    pays = mean_sizes >= _LOOKUPS_PER_COLUMN * np.arange(1, MOST_COLUMNS + 2)[:, None]
    return (pays * np.arange(1, len(mean_sizes) + 1)).max(axis=1, initial=0) * COLUMN_BITS


@inline
def _cell_of(tally: _Tally, w: int) -> uint64:
    """A rank that is not in the hash table gets the empty slot where it would go."""
    if w < tally.direct:
        return uint64(w)
    last = len(tally.keys) - 1
    slot = w * 0x9E3779B1 >> 16 & last
    while tally.keys[uint64(slot)] != 0 and tally.keys[uint64(slot)] != w:
        slot = slot + 1 & last
    return uint64(tally.direct + slot)


@inline
def _set(tally: _Tally, w: int, count: int) -> int:
    """Return the earlier count. Ranks must go back to 0 in the reverse of the order they came."""
    cell = _cell_of(tally, w)
    if w >= tally.direct:
        tally.keys[cell - uint64(tally.direct)] = w * (count > 0)
    earlier, tally.cells[cell] = tally.cells[cell], count
    return earlier


@inline
def _sort_by_role(
    named: Vertices, rank: Vertices, x: int, reach: int, scratch: _Scratch, upward: Counts
) -> tuple[Counts, Counts, int]:
    """Return the places of the hubs below x, those of the neighbours that are read from lists, and
    how many went into `upward`. Sorting them first keeps the loops over them free of surprises."""
    places, lesser_hubs, others, above = scratch.places, 0, 0, 0
    for i in range(len(named)):
        scratch.ranks[i] = rank[named[i]]
    for i in range(len(named)):
        y = scratch.ranks[i]
        places[uint64(lesser_hubs)] = places[uint64(len(places) - 1 - others)] = i
        upward[uint64(above)] = i
        lesser_hubs += (y > x) & (y < reach)
        others += y >= reach
        above += y < x
    return window(places, 0, lesser_hubs), window(places, len(places) - others, len(places)), above


@inline
def _count_down_to_hubs(
    hubs: HubRows, x: int, places: Counts, ranks: Vertices, offsets: Counts, out: Counts
) -> None:
    """Also lists their rows in `offsets`, for `_add_columns`."""
    for at in range(len(places)):
        ahead, bits = ranks[places[min(at + _AHEAD, len(places) - 1)]], bits_of(hubs, x)
        for word in range(0, len(bits), LANES):
            prefetch(hubs.bits, hubs.starts[ahead] + word)
        y = ranks[places[at]]
        offsets[at] = hubs.starts[y]
        out[places[at]] = popcount_and(bits, bits_of(hubs, y))


@inline
def _hit(cells: Counts, cell: Any) -> int:
    hit = cells[cell] != 0
    cells[cell] += hit
    return hit


@inline
def _count_down_to_others(
    upward: Csr, x: int, places: Counts, scratch: _Scratch, out: Counts
) -> None:
    """Also tallies each third vertex, for the arc up to it."""
    ranks, tally, last = scratch.ranks, scratch.tally, len(places) - 1
    for at in range(len(places)):
        prefetch(upward.indptr, ranks[places[min(at + 2 * _AHEAD, last)]])
        soon = upward.indptr[ranks[places[min(at + _AHEAD, last)]]]
        for line in range(3):
            prefetch(upward.indices, soon + line * LANES)
        count, thirds = 0, neighbors(upward, ranks[places[at]])
        if len(tally.keys) == 0:
            for w in thirds:
                count += _hit(tally.cells, w)
        elif x < tally.direct:  # x's own cell stands for all that are not above it
            for w in thirds:
                count += _hit(tally.cells, min(w, uint32(x)))
        else:
            for w in thirds:
                count += _hit(tally.cells, _cell_of(tally, w))
        out[places[at]] = count


@inline
def _count_down(
    ranked: _Ranked, named: Vertices, x: int, reach: int, scratch: _Scratch, out: Counts
) -> int:
    """Count on the arcs that lead down, and list the others. Return the number of lesser hubs."""
    offsets, hubs_seen, above_seen = scratch.reading.offsets, 0, 0
    for start in range(0, len(named), _PIECE):
        stop = min(start + _PIECE, len(named))
        own, upward = (
            window(out, start, stop),
            window(scratch.upward, above_seen, len(scratch.upward)),
        )
        lesser_hubs, others, above = _sort_by_role(
            window(named, start, stop), ranked.rank, x, reach, scratch, upward
        )
        for i in range(above if start else 0):
            upward[i] += start
        listed = window(offsets, hubs_seen, len(offsets))
        _count_down_to_hubs(ranked.hubs, x, lesser_hubs, scratch.ranks, listed, own)
        _count_down_to_others(ranked.upward, x, others, scratch, own)
        hubs_seen, above_seen = hubs_seen + len(lesser_hubs), above_seen + above
    return hubs_seen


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
def _count_up(above: Vertices, reach: int, scratch: _Scratch, out: Counts) -> None:
    """Collect both kinds of tally for the upward arcs, and clear `tally`."""
    for at in range(len(above) - 1, -1, -1):
        w = above[uint64(at)]
        by_bits = scratch.column_sums[uint64(slot_of_bit(w))] if w < reach else 0
        out[scratch.upward[uint64(at)]] = _set(scratch.tally, w, 0) - 1 + by_bits


@inline
def _first_rank(part: int, parts: int, n: int) -> int:
    """The first vertices have by far the most work, so parts start with one, and grow."""
    return part + int((n - parts) * (part / parts) ** 3)


@kernel
def _count_halves(
    queue: Queue, graph: Csr, parts: int, ranked: _Ranked, scratch: _Scratch, halves: Counts
) -> None:
    """Count, on each arc, the triangles that its source is to count."""
    hubs, n = ranked.hubs, len(ranked.order)
    for part in claim(queue):
        for x in range(_first_rank(part, parts, n), _first_rank(part + 1, parts, n)):
            # Beyond this rank a neighbour is read from its list, even if it has a bit row.
            reach = max(ranked.reaches[min(x >> COLUMN_SHIFT, MOST_COLUMNS)], x + 1)
            reach = min(reach, len(hubs.starts) - 1)
            u, above = ranked.order[x], neighbors(ranked.upward, x)
            out = row(graph.indptr, halves, u)
            if len(above) == 0:
                for i in range(len(out)):
                    out[i] = 0
                continue
            for w in above:
                _set(scratch.tally, w, 1)
            lesser_hubs = _count_down(ranked, neighbors(graph, u), x, reach, scratch, out)
            _add_columns(hubs, above, lesser_hubs, scratch)
            _count_up(above, reach, scratch, out)


@kernel
def _find_cursors(queue: Queue, graph: Csr, cuts: Offsets, cursors: Offsets) -> None:
    """Find each row's first arc back into each part."""
    for v in claim(queue):
        for part in range(len(cursors)):
            cursors[part, v] = graph.indptr[v] + lower_bound(neighbors(graph, v), cuts[part])


@kernel
def _join_halves(
    queue: Queue,
    graph: Csr,
    firsts: Offsets,
    cuts: Offsets,
    cursors: Offsets,
    halves: Counts,
    counts: Counts,
) -> None:
    """A part's edges u < v come in order, and so do their reverse arcs within each row v."""
    (indptr, indices, _), last = graph, len(halves) - 1
    for part in claim(queue):
        own = table_row(cursors, part)
        for u in range(cuts[part], cuts[part + 1]):
            out = row(firsts, counts, u)
            for i in range(len(out)):
                arc = indptr[u + 1] - len(out) + i
                prefetch(halves, own[uint32(indices[uint64(min(arc + 16, last))])])
                v = uint32(indices[uint64(arc)])
                out[i] = halves[uint64(arc)] + halves[uint64(own[v])]
                own[v] += 1
            if cancelled(queue):
                return
