"""The best vertices two hops from sources that have many paths, pruned by bounds.

The graph is cut into tiles.py's columns. A column's degrees bound its scores, so once a source has
its first results, many columns are passed over. In the others, hubs' rows are added as bits, 512 at
a time. Sums are 16-bit counters: exact for counts, and rounded up for weights, so that only those
that could still win are then summed exactly.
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
_DESCENT = 0.7
_MOST_COUNT = 2**16 - 1
_SEARCH_STEPS = 24  # members that are looked up in the time of one binary search


class _Tasks(NamedTuple):
    sources: Vertices
    order: Totals


class _Source(NamedTuple):
    middles: Vertices
    total: float  # of their weights
    scale: float  # turns a weight into a count
    hubs: Vertices  # where its hubs' vectors are in a column, rising


class _Scratch(NamedTuple):
    counts: Array
    skipped: Keys  # a bit for each slot
    spread: Weights  # the weights of the source's middles, by slot
    is_middle: Keys  # a bit for each hub
    hubs: Vertices
    hub_weights: Weights
    run_ends: Counts  # hubs of like weight are added together
    run_amounts: Counts


def rank_costly(
    query: TwoHopQuery, tiles: Tiles, ranking: Ranking, found: Counts, best: Best
) -> None:
    """Fill the rows of the sources that gain by it, and leave the others UNRANKED."""
    weights, n = or_empty(query.middle_weights), query.second.num_rows
    hubs = int(tiles.starts[1]) // LANES

    def new_scratch() -> _Scratch:
        by_slot = np.zeros(n // 64 + COLUMN, uint64), np.zeros(len(weights))
        by_hub: list[Array] = [
            np.zeros(hubs, kind) for kind in (uint64, int32, float, int32, int32)
        ]
        return _Scratch(pool.aligned_zeros(len(tiles.degrees), uint16), *by_slot, *by_hub)

    # Sources that share a least hash share many middles, whose rows then stay in cache.
    hashes = build_khash(query.second, derive_keys(0, "locality", 2)).view(uint64)[query.sources, 0]
    tasks = _Tasks(query.sources, hashes.argsort())
    inputs = tiles, weights, tasks, ranking, pool.PerWorker(new_scratch)
    pool.run(
        _rank_by_columns, len(found), *inputs, found, best, work=len(found) * _STEPS_PER_SOURCE
    )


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
def _toggle(bits: Keys, slot: Vertex) -> None:
    bits[uint64(slot >> 6)] ^= uint64(1) << uint64(slot & 63)


@inline
def _toggle_source(
    tiles: Tiles, weights: Weights, ranking: Ranking, u: Vertex, scratch: _Scratch
) -> None:
    """Mark what a source skips and spread its weights or, the second time, undo that."""
    if ranking.skip_self:
        _toggle(scratch.skipped, tiles.slots[u])
    for w in neighbors(tiles.graph, u):
        slot = uint32(tiles.slots[w])
        if ranking.skip_neighbors:
            _toggle(scratch.skipped, slot)
        if len(weights):
            scratch.spread[slot] = weights[w] - scratch.spread[slot]


@inline
def _add_tails(
    tiles: Tiles, weights: Weights, middles: Vertices, scale: float, scratch: _Scratch
) -> None:
    """Also marks the hubs."""
    for i in range(len(middles)):
        later = middles[min(i + 6, len(middles) - 1)]
        prefetch(tiles.graph.indptr, later)
        prefetch(tiles.tail_ends, later)
        fetch(tail_of(tiles, middles[min(i + 3, len(middles) - 1)]))
        w = middles[i]
        if tiles.slots[w] < len(scratch.hubs):
            _toggle(scratch.is_middle, tiles.slots[w])
        amount = uint16(math.ceil(_weight_of(weights, w) * scale))
        add_to_each(scratch.counts, tail_of(tiles, w), amount)


@inline
def _list_hubs(scale: float, scratch: _Scratch) -> int:
    """List the marked hubs, cut them into runs, and return how many there are."""
    listed, start, run, least, most = 0, 0, -1, 0, 0
    for word in range(len(scratch.hubs) // 64):
        marks, scratch.is_middle[word] = scratch.is_middle[word], 0
        while marks:
            hub, marks = 64 * word + lowest_bit(marks), marks & (marks - uint64(1))
            weight = _weight_of(scratch.spread, hub)
            amount = math.ceil(weight * scale)
            least, most = min(least, amount), max(most, amount)
            if run < 0 or most > least * _RUN_SPREAD or listed - start == MOST_ADDED:
                start, run, least, most = listed, run + 1, amount, amount
            scratch.hubs[listed], scratch.hub_weights[listed] = hub * LANES, weight
            listed += 1
            scratch.run_ends[run], scratch.run_amounts[run] = listed, most
    return listed


@inline
def _add_hubs(
    tiles: Tiles, source: _Source, column: int, following: int, scratch: _Scratch
) -> None:
    ahead = tiles.starts[following] - tiles.starts[column]
    bits, counts = (
        column_bits(tiles, column),
        window(scratch.counts, column * COLUMN, (column + 1) * COLUMN),
    )
    start, run, present = 0, 0, lower_bound(source.hubs, len(bits))
    while start < present:
        stop = min(int(scratch.run_ends[run]), present)
        add_column(
            bits, window(source.hubs, start, stop), counts, True, scratch.run_amounts[run], ahead
        )
        start, run = stop, run + 1


@inline
def _exact_sum(tiles: Tiles, source: _Source, slot: int, scratch: _Scratch) -> float:
    bits, bit = column_bits(tiles, slot // COLUMN), bit_of_slot(slot % COLUMN)
    present, total, x = lower_bound(source.hubs, len(bits)), 0.0, tiles.vertices[slot]
    for i in range(present):
        total += scratch.hub_weights[i] * has_bit(window(bits, source.hubs[i], len(bits)), bit)
    if present == len(source.middles):
        return total
    if len(tail_of(tiles, x)) < _SEARCH_STEPS * (len(source.middles) - present):
        for other in tail_of(tiles, x):
            total += scratch.spread[other]
        return total
    for w in source.middles:
        if tiles.slots[w] * LANES >= len(bits) and position_of(neighbors(tiles.graph, w), x) >= 0:
            total += scratch.spread[tiles.slots[w]]
    return total


@inline
def _offer_column(
    tiles: Tiles,
    ranking: Ranking,
    source: _Source,
    column: int,
    lowest: float,
    scratch: _Scratch,
    best: Best,
    size: int,
) -> int:
    kind, own = ranking.kind, float(len(source.middles))
    for start in range(column * COLUMN, (column + 1) * COLUMN, 64):
        least = least_sum(kind, bar_of(best, size, ranking.floor), own, tiles.degrees[start + 63])
        marks = reaching(
            scratch.counts, start, int(min(max(least * source.scale, lowest), _MOST_COUNT - 1)) + 1
        )
        marks &= ~scratch.skipped[start >> 6]
        while marks:
            slot, marks = start + lowest_bit(marks), marks & (marks - uint64(1))
            x, other = uint32(tiles.vertices[slot]), tiles.degrees[slot]
            score = score_of_paths(
                kind, min(scratch.counts[slot] / source.scale, source.total), own, other
            )
            scratch.counts[slot] = 0
            if len(scratch.spread) and would_enter(best, size, x, score):
                score = score_of_paths(kind, _exact_sum(tiles, source, slot, scratch), own, other)
            if score > ranking.floor:
                size = offer(best, size, x, score)
    return size


@kernel
def _rank_by_columns(
    queue: Queue,
    tiles: Tiles,
    weights: Weights,
    tasks: _Tasks,
    ranking: Ranking,
    scratch: _Scratch,
    found: Counts,
    table: Best,
) -> None:
    kind, counts, columns = ranking.kind, scratch.counts, len(scratch.counts) // COLUMN
    for turn in claim(queue):
        task = tasks.order[turn]
        u = tasks.sources[task]
        middles = neighbors(tiles.graph, u)
        paths, total, heaviest = _survey(tiles, weights, middles)
        own = float(len(middles))
        if total == 0 or paths * _SLOTS_PER_PATH < len(counts) or 2 * own > _MOST_COUNT:
            continue
        # Counters leave room for rounding every weight up, and then to the greatest of its run.
        room = (_MOST_COUNT / _RUN_SPREAD - own - 1) / total
        scale = 2.0 ** math.floor(math.log2(room)) if len(weights) else 1.0  # scales exactly
        _toggle_source(tiles, weights, ranking, u, scratch)
        _add_tails(tiles, weights, middles, scale, scratch)
        listed = _list_hubs(scale, scratch)
        source = _Source(middles, total, scale, window(scratch.hubs, 0, listed))

        # The best sums are among the highest degrees, and the best ratios near the source's own.
        first = 0 if kind <= MAGNITUDE else tiles.slots[u] // COLUMN
        best, size = Best(table_row(table.targets, task), table_row(table.scores, task)), 0
        for step in range(columns):
            column = first + step if first + step < columns else columns - 1 - step
            start, bar = column * COLUMN, bar_of(best, size, ranking.floor)
            least = least_sum(kind, bar, own, tiles.degrees[start + COLUMN - 1])
            if least <= min(total, heaviest * tiles.degrees[start]):
                _add_hubs(
                    tiles,
                    source,
                    column,
                    max(column - 1, 0) if column < first else column + 1,
                    scratch,
                )
                # Taking the highest counts first raises the bar before the others are summed.
                lowest = float(greatest(counts, start))
                while lowest > least * scale:
                    lowest = lowest * _DESCENT - 1 if len(weights) else 0.0
                    size = _offer_column(
                        tiles, ranking, source, column, lowest, scratch, best, size
                    )
                    least = least_sum(
                        kind,
                        bar_of(best, size, ranking.floor),
                        own,
                        tiles.degrees[start + COLUMN - 1],
                    )
        for slot in range(len(counts)):
            counts[slot] = 0
        _toggle_source(tiles, weights, ranking, u, scratch)
        sort_best_first(best, size)
        found[task] = size
