"""The best vertices two hops from sources that have many paths, pruned by bounds.

A path is u → w → x: the source, one of its *middles*, and an end. A middle is a *hub* if some of
its row is held as bits. For each source, the middles' tails are added to the counters first. Then
each column of ends is passed over if its degrees show that it has no better result. Otherwise the
hubs' bits are added, 512 at a time, and the counters that could win are scored.

Inputs:     A query that sums plain paths or their middles' weights, and its graph as tiles.py's.
Layout:     A worker has a 16-bit counter for each slot. A weight counts as itself times the
            source's `gain`, rounded up. Hubs of like weight form a *run*, and are added together.
Invariants: A counter is exact without weights, and never too low with them, so a possible winner
            is then summed again exactly. Counters and marks are all zeros between sources.
Heuristics: The likeliest columns and the highest counters go first, to raise the bar early. Like
            sources go together. A source with few paths is left to two_hop.py.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, uint16, uint32, uint64

from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.backends.cpu.minhash import build_khash
from pggpu.backends.cpu.parts.lists import (
    add_to_each,
    degree,
    fetch,
    has_bit,
    lower_bound,
    or_empty,
    position_of,
)
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.best import Best, Ranking, bar_of, offer, sort_best_first, would_enter
from pggpu.backends.cpu.sets.measures import MAGNITUDE, least_sum, score_of_paths
from pggpu.backends.cpu.sets.tiles import COLUMN, Tiles, column_bits, tail_of
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, prefetch
from pggpu.backends.cpu.simd.vectors import (
    LANES,
    MOST_ADDED,
    add_column,
    bit_of_slot,
    greatest,
    reaching,
)
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Array, Counts, Keys, Totals, Vertex, Vertices, Weights
from pggpu.support.seeds import derive_keys

UNRANKED = -1

_SLOTS_PER_PATH = 32  # a source with fewer paths would spend longer on clearing its counters
_RUN_SPREAD = 1.1  # the weights in a run of hubs are within this factor
_STEPS_PER_SOURCE = 512  # far too few, so that a worker claims a run of like sources
_LOWERING = 0.7  # each pass over a column takes the counters down to this share of the last's
_MOST_COUNT = 2**16 - 1
_SEARCH_STEPS = 24  # members that are looked up in the time of one binary search


class _Tasks(NamedTuple):
    sources: Vertices
    order: Totals  # in which they are taken


class _Source(NamedTuple):
    middles: Vertices
    total: float  # of their weights
    heaviest: float
    gain: float  # turns a weight into a count
    hubs: Vertices  # where its hubs' vectors are in a column, rising
    best: Best  # its row of the results


class _Scratch(NamedTuple):
    counts: Array  # uint16, by slot
    skipped: Keys  # a bit for each slot
    weights: Weights  # of the source's middles, by slot. Empty where paths are only counted
    is_middle: Keys  # a bit for each hub
    hubs: Vertices
    hub_weights: Weights
    run_ends: Counts  # in `hubs`
    run_amounts: Counts  # what each hub of the run counts as


def rank_costly(
    query: TwoHopQuery, tiles: Tiles, ranking: Ranking, found: Counts, best: Best
) -> None:
    """Fill the rows of the sources that gain by it, and leave the others UNRANKED."""
    weights, n = or_empty(query.middle_weights), query.second.num_rows
    hubs, kinds = int(tiles.starts[1]) // LANES, (uint64, int32, float, int32, int32)

    def new_scratch() -> _Scratch:
        by_slot = np.zeros(n // 64 + COLUMN, uint64), np.zeros(len(weights))
        by_hub: list[Array] = [np.zeros(hubs, kind) for kind in kinds]
        return _Scratch(pool.aligned_zeros(len(tiles.degrees), uint16), *by_slot, *by_hub)

    # Sources that share a least hash share many middles, whose rows then stay in cache.
    hashes = build_khash(query.second, derive_keys(0, "locality", 2)).view(uint64)[query.sources, 0]
    tasks, work = _Tasks(query.sources, hashes.argsort()), len(found) * _STEPS_PER_SOURCE
    scratch = pool.PerWorker(new_scratch, nbytes=2 * n + 8 * len(weights))
    inputs = tiles, weights, tasks, ranking, scratch
    pool.run(_rank_sources, len(found), *inputs, found, best, work=work)


@kernel
def _rank_sources(
    queue: Queue,
    tiles: Tiles,
    weights: Weights,
    tasks: _Tasks,
    ranking: Ranking,
    scratch: _Scratch,
    found: Counts,
    table: Best,
) -> None:
    """Rank each source that has enough paths, and few enough middles for the counters."""
    for turn in claim(queue):
        task = tasks.order[turn]
        u, counts = tasks.sources[task], scratch.counts
        middles = neighbors(tiles.graph, u)
        paths, total, heaviest = _survey(tiles, weights, middles)
        if total == 0 or paths * _SLOTS_PER_PATH < len(counts) or 2 * len(middles) > _MOST_COUNT:
            continue
        gain = _gain_for(total, len(middles)) if len(weights) else 1.0
        _toggle_source(tiles, weights, ranking, u, scratch)
        _add_tails(tiles, weights, middles, gain, scratch)
        hubs = window(scratch.hubs, 0, _list_hubs(gain, scratch))
        best = Best(table_row(table.targets, task), table_row(table.scores, task))
        source = _Source(middles, total, heaviest, gain, hubs, best)

        # The best sums are among the highest degrees, and the best ratios near the source's own.
        first = 0 if ranking.kind <= MAGNITUDE else tiles.slots[u] // COLUMN
        found[task] = _search_columns(tiles, ranking, source, first, scratch)
        sort_best_first(best, found[task])
        for slot in range(len(counts)):
            counts[slot] = 0
        _toggle_source(tiles, weights, ranking, u, scratch)


# Preparing a source


@inline
def _weight_of(weights: Weights, w: Vertex) -> float:
    return weights[w] if len(weights) else 1.0


@inline
def _survey(tiles: Tiles, weights: Weights, middles: Vertices) -> tuple[int, float, float]:
    """Return a source's paths, and the sum and the greatest of its middles' weights."""
    paths, total, heaviest = 0, 0.0, 0.0
    for w in middles:
        paths += degree(tiles.graph, w)
        total, heaviest = total + _weight_of(weights, w), max(heaviest, _weight_of(weights, w))
    return paths, total, heaviest


@inline
def _gain_for(total: float, middles: int) -> float:
    """Return a power of two, which rounds nothing. It leaves the counters room for every weight
    to be rounded up, and then raised to the greatest of its run."""
    return 2.0 ** math.floor(math.log2((_MOST_COUNT / _RUN_SPREAD - middles - 1) / total))


@inline
def _toggle(bits: Keys, slot: Vertex) -> None:
    bits[uint64(slot >> 6)] ^= uint64(1) << uint64(slot & 63)


@inline
def _toggle_source(
    tiles: Tiles, weights: Weights, ranking: Ranking, u: Vertex, scratch: _Scratch
) -> None:
    """Mark what a source skips and lay out its weights or, the second time, undo that."""
    if ranking.skip_self:
        _toggle(scratch.skipped, tiles.slots[u])
    for w in neighbors(tiles.graph, u):
        slot = uint32(tiles.slots[w])
        if ranking.skip_neighbors:
            _toggle(scratch.skipped, slot)
        if len(weights):
            scratch.weights[slot] = weights[w] - scratch.weights[slot]


@inline
def _add_tails(
    tiles: Tiles, weights: Weights, middles: Vertices, gain: float, scratch: _Scratch
) -> None:
    """Count the paths whose second arc is in a list, and mark the middles that are hubs."""
    for i in range(len(middles)):
        w, later = middles[i], middles[min(i + 6, len(middles) - 1)]
        prefetch(tiles.graph.indptr, later)
        prefetch(tiles.tail_ends, later)
        fetch(tail_of(tiles, middles[min(i + 3, len(middles) - 1)]))
        if tiles.slots[w] < len(scratch.hubs):
            _toggle(scratch.is_middle, tiles.slots[w])
        amount = uint16(math.ceil(_weight_of(weights, w) * gain))
        add_to_each(scratch.counts, tail_of(tiles, w), amount)


@inline
def _list_hubs(gain: float, scratch: _Scratch) -> int:
    """List and unmark the marked hubs, cut them into runs, and return how many hubs there are."""
    listed, start, run, least, most = 0, 0, -1, 0, 0
    for word in range(len(scratch.hubs) // 64):
        marks, scratch.is_middle[word] = scratch.is_middle[word], 0
        while marks:
            hub, marks = 64 * word + lowest_bit(marks), marks & (marks - uint64(1))
            weight = _weight_of(scratch.weights, hub)
            amount = math.ceil(weight * gain)
            least, most = min(least, amount), max(most, amount)
            if run < 0 or most > least * _RUN_SPREAD or listed - start == MOST_ADDED:
                start, run, least, most = listed, run + 1, amount, amount
            scratch.hubs[listed], scratch.hub_weights[listed] = hub * LANES, weight
            listed += 1
            scratch.run_ends[run], scratch.run_amounts[run] = listed, most
    return listed


# Searching its columns. `size` is always the number of results that the source has so far.


@inline
def _search_columns(
    tiles: Tiles, ranking: Ranking, source: _Source, first: int, scratch: _Scratch
) -> int:
    """Go from the first column to the last, and then back from it to column 0. Return the size."""
    columns, size = len(scratch.counts) // COLUMN, 0
    for step in range(columns):
        column = first + step if first + step < columns else columns - 1 - step
        start = column * COLUMN
        greatest_degree, least_degree = tiles.degrees[start], tiles.degrees[start + COLUMN - 1]
        needed = _sum_needed(ranking, source, size, least_degree)
        if needed > min(source.total, source.heaviest * greatest_degree):
            continue
        following = max(column - 1, 0) if column < first else column + 1
        _add_hubs(tiles, source, column, following, scratch)
        above = float(greatest(scratch.counts, start))
        while above > needed * source.gain:
            above = above * _LOWERING - 1 if len(scratch.weights) else 0.0
            size = _offer_column(tiles, ranking, source, start, above, scratch, size)
            needed = _sum_needed(ranking, source, size, least_degree)
    return size


@inline
def _sum_needed(ranking: Ranking, source: _Source, size: int, least_degree: float) -> float:
    """Return a sum below which no end of at least this degree can become a result."""
    bar = bar_of(source.best, size, ranking.floor)
    return least_sum(ranking.kind, bar, float(len(source.middles)), least_degree)


@inline
def _add_hubs(
    tiles: Tiles, source: _Source, column: int, following: int, scratch: _Scratch
) -> None:
    """Count the paths whose second arc is a bit of this column, and fetch the following one."""
    bits, ahead = column_bits(tiles, column), tiles.starts[following] - tiles.starts[column]
    counts = window(scratch.counts, column * COLUMN, (column + 1) * COLUMN)
    start, run, present = 0, 0, lower_bound(source.hubs, len(bits))
    while start < present:
        stop, amount = min(int(scratch.run_ends[run]), present), scratch.run_amounts[run]
        add_column(bits, window(source.hubs, start, stop), counts, True, amount, ahead)
        start, run = stop, run + 1


@inline
def _offer_column(
    tiles: Tiles,
    ranking: Ranking,
    source: _Source,
    first_slot: int,
    above: float,
    scratch: _Scratch,
    size: int,
) -> int:
    """Score, and clear, the counters over `above` that could win. Return the new size."""
    kind, own, counts = ranking.kind, float(len(source.middles)), scratch.counts
    for start in range(first_slot, first_slot + COLUMN, 64):
        needed = _sum_needed(ranking, source, size, tiles.degrees[start + 63]) * source.gain
        too_low = int(min(max(needed, above), _MOST_COUNT - 1))
        marks = reaching(counts, start, too_low + 1) & ~scratch.skipped[start >> 6]
        while marks:
            slot, marks = start + lowest_bit(marks), marks & (marks - uint64(1))
            x, other = uint32(tiles.vertices[slot]), tiles.degrees[slot]
            score = score_of_paths(kind, min(counts[slot] / source.gain, source.total), own, other)
            counts[slot] = 0
            if len(scratch.weights) and would_enter(source.best, size, x, score):
                score = score_of_paths(kind, _exact_sum(tiles, source, slot, scratch), own, other)
            if score > ranking.floor:
                size = offer(source.best, size, x, score)
    return size


@inline
def _exact_sum(tiles: Tiles, source: _Source, slot: int, scratch: _Scratch) -> float:
    """Sum the weights of the middles that lead to one end. The column's hubs answer by a bit, and
    the others by the end's own tail or, if that is long, by a search of each one's row."""
    bits, bit = column_bits(tiles, slot // COLUMN), bit_of_slot(slot % COLUMN)
    present, total, x = lower_bound(source.hubs, len(bits)), 0.0, tiles.vertices[slot]
    for i in range(present):
        total += scratch.hub_weights[i] * has_bit(window(bits, source.hubs[i], len(bits)), bit)
    if present == len(source.middles):
        return total
    if len(tail_of(tiles, x)) < _SEARCH_STEPS * (len(source.middles) - present):
        for other in tail_of(tiles, x):
            total += scratch.weights[other]
        return total
    for w in source.middles:
        if tiles.slots[w] * LANES >= len(bits) and position_of(neighbors(tiles.graph, w), x) >= 0:
            total += scratch.weights[tiles.slots[w]]
    return total
