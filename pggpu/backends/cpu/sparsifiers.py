"""The passes over a graph's arcs that score them, draw a sample and reweight it.

Inputs:     Symmetric adjacency lists, with weights or without.
Layout:     Scores and ranks are float32 arrays beside the arcs, and are overwritten in place.
Invariants: Every formula is symmetric in an arc's ends, to the last bit. One worker sums a row or
            a span, so no sum depends on the threads.
Heuristics: Inner loops have no branches and sum integers, so that the compiler vectorises them.
"""

from typing import Any

import numpy as np
from numpy import float32, int32, int64, uint32, uint64

from pggpu.backends.contracts.sparsifiers import LEAST, SURPRISE, UNIT, Tally
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.blocks import squared_distance
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.support.arrays import ArcValues, Block, Bytes, Counts, Key, Offsets, Totals, Weights
from pggpu.support.ragged import Csr, offsets_of

_SPAN, _TILE = 1 << 14, 64  # arcs
_ARCS_AHEAD = 16
_ZERO, _HALF, _ONE = float32(0), float32(0.5), float32(1)
_NO_POINTS = np.empty((0, 0))


def _run(step: Any, csr: Csr, *arguments: Any) -> list[Any]:
    work = csr.num_rows + csr.num_arcs
    return pool.run(step, csr.num_rows, lists(csr), *arguments, work=work)


@inline
def _weight(graph: Csr, arc: int) -> float:
    return graph.weights[uint64(arc)] if len(graph.weights) else 1.0


@inline
def _chance(rate: float32, score: float32) -> Any:
    chance = rate * score
    return chance if chance < _ONE else _ONE


def score_arcs(
    csr: Csr, scales: Weights, overlap: float, points: Block | None, out: ArcValues
) -> bool:
    points = _NO_POINTS if points is None else points
    return any(_run(_score_arcs, csr, scales, float32(overlap), points, out))


@kernel
def _score_arcs(
    queue: Queue, graph: Csr, scales: Weights, overlap: float32, points: Block, out: ArcValues
) -> bool:
    """Measure a row's arcs one by one, and then add their local terms by the vector."""
    surprises, last = 0, len(graph.indices) - 1
    for u in claim(queue):
        members, scores, start = neighbors(graph, u), row(graph.indptr, out, u), graph.indptr[u]
        for i in range(len(members) if len(points) else 0):
            ahead = table_row(
                points, uint32(graph.indices[uint64(min(start + i + _ARCS_AHEAD, last))])
            )
            for cell in range(0, len(ahead), 8):
                prefetch(ahead, cell)
            square = squared_distance(table_row(points, u), table_row(points, members[i]))
            scores[i] = _weight(graph, start + i) * square
        scale = scales[u]
        for i in range(len(members)):
            weight = _weight(graph, start + i)
            a, b = float32(weight * scale), float32(weight * scales[members[i]])
            local, rest = a + b - overlap * (a * b), scores[i] if len(points) else _ZERO
            surprises += rest > float32(SURPRISE) * local
            scores[i] = local + rest if local + rest > float32(LEAST) else float32(LEAST)
    return surprises > 0


def sum_chances(scores: ArcValues, rate: float) -> tuple[int, float]:
    sums = np.zeros((-(-len(scores) // _SPAN), _TILE))
    counts = pool.run(_sum_chances, len(sums), scores, float32(rate), sums, work=len(scores) // 4)
    return sum(counts), float(sums.sum())


@kernel
def _sum_chances(queue: Queue, scores: ArcValues, rate: float32, sums: Block) -> int:
    """Count the certain arcs, and add up the tiles of each span's other chances."""
    certain = 0
    for span in claim(queue):
        own, end = table_row(sums, span), min((span + 1) * _SPAN, len(scores))
        for start in range(span * _SPAN, end, _TILE):
            tile = window(scores, start, min(start + _TILE, end))
            for j in range(len(tile)):
                chance = rate * tile[j]
                certain += chance >= _ONE
                own[j] += chance if chance < _ONE else _ZERO
    return certain


def rank_arcs(csr: Csr, scores: ArcValues, rate: float, key: int, ranks: ArcValues) -> Tally:
    tally = Tally(*(np.empty(csr.num_rows, kind) for kind in (int32, int32, int64)))
    _run(_rank_arcs, csr, scores, float32(rate), uint64(key), ranks, tally)
    return tally


@kernel
def _rank_arcs(
    queue: Queue,
    graph: Csr,
    scores: ArcValues,
    rate: float32,
    key: Key,
    ranks: ArcValues,
    tally: Tally,
) -> None:
    """Hash each edge to a fraction, whose odds are those of 31 bits against their complement."""
    for u in claim(queue):
        members, own = neighbors(graph, u), row(graph.indptr, scores, u)
        out, drawn, certain, expected = row(graph.indptr, ranks, u), 0, 0, 0
        for i in range(len(members)):
            v, chance = int64(members[i]), _chance(rate, own[i])
            bits = int32(random_bits(key, min(u, v) << 32 | max(u, v)) >> uint64(33))
            luck, against = float32(bits) + _HALF, float32(int32(0x7FFFFFFF - bits)) + _HALF
            out[i] = rank = luck * (_ONE - chance) / (against * chance)
            drawn += rank <= _ONE
            certain += chance == _ONE
            expected += int32(chance * float32(UNIT))
        tally.drawn[u], tally.certain[u] = drawn, certain
        tally.expected[u] = expected - certain * UNIT


def handicap(csr: Csr, ranks: ArcValues, handicaps: Weights) -> Counts:
    drawn = np.empty(csr.num_rows, int32)
    _run(_handicap, csr, ranks, handicaps.astype(float32), drawn)
    return drawn


@kernel
def _handicap(
    queue: Queue, graph: Csr, ranks: ArcValues, handicaps: ArcValues, drawn: Counts
) -> None:
    """Scale a row's ranks, and count those that are then drawn."""
    for u in claim(queue):
        members, own = neighbors(graph, u), row(graph.indptr, ranks, u)
        factor, count = handicaps[u], int32(0)
        for i in range(len(members)):
            own[i] = rank = own[i] * (factor * handicaps[members[i]])
            count = int32(count + (rank <= _ONE))
        drawn[u] = count


def ranked_between(ranks: ArcValues, low: float, high: float) -> Offsets:
    """Few arcs are, so one pass counts them by the tile, and a second reads only those tiles."""
    bounds, counts = (float32(low), float32(high)), np.empty(-(-len(ranks) // _TILE), np.uint8)
    pool.run(_count_between, len(counts), ranks, *bounds, counts, work=len(ranks) // 4)
    tiles = np.flatnonzero(counts > 0)
    offsets = offsets_of(np, counts[tiles])
    arcs = np.empty(offsets[-1], int64)
    pool.run(
        _list_between, len(tiles), ranks, *bounds, tiles, offsets, arcs, work=len(tiles) * _TILE
    )
    return arcs


@kernel
def _count_between(
    queue: Queue, ranks: ArcValues, low: float32, high: float32, counts: Bytes
) -> None:
    """Count each tile's arcs that rank within the bounds."""
    for tile in claim(queue):
        own, count = window(ranks, tile * _TILE, min((tile + 1) * _TILE, len(ranks))), int32(0)
        for i in range(len(own)):
            count = int32(count + ((low < own[i]) & (own[i] <= high)))
        counts[tile] = count


@kernel
def _list_between(
    queue: Queue,
    ranks: ArcValues,
    low: float32,
    high: float32,
    tiles: Totals,
    offsets: Offsets,
    arcs: Offsets,
) -> None:
    """Write every arc of a tile, and advance only past those that were counted."""
    for i in claim(queue):
        at, arc = offsets[i], tiles[i] * _TILE
        while at < offsets[i + 1]:
            arcs[uint64(at)], rank = arc, ranks[uint64(arc)]
            at, arc = at + ((low < rank) & (rank <= high)), arc + 1


def take_drawn(csr: Csr, scores: ArcValues, rate: float, ranks: ArcValues, indptr: Offsets) -> Csr:
    sample = Csr(indptr, np.empty(indptr[-1], int32), np.empty(indptr[-1]))
    _run(_take_drawn, csr, scores, float32(rate), ranks, sample)
    return sample


@kernel
def _take_drawn(
    queue: Queue, graph: Csr, scores: ArcValues, rate: float32, ranks: ArcValues, sample: Csr
) -> None:
    """List the places of a row's drawn arcs, and then fetch those arcs."""
    for u in claim(queue):
        own, kept, count = row(graph.indptr, ranks, u), neighbors(sample, u), 0
        for i in range(len(own)):
            if count == len(kept):
                break
            kept[uint64(count)] = i
            count += own[i] <= _ONE
        weights, start = row(sample.indptr, sample.weights, u), graph.indptr[u]
        for i in range(len(kept)):
            arc = start + int64(kept[i])
            chance = _chance(rate, scores[uint64(arc)])
            kept[i] = graph.indices[uint64(arc)]
            weights[i] = _weight(graph, arc) / (chance if chance < _ONE else -_ONE)


def sum_uncertain(sample: Csr, scales: Weights) -> Weights:
    sums = np.empty(sample.num_rows)
    _run(_sum_uncertain, sample, scales, sums)
    return sums


@kernel
def _sum_uncertain(queue: Queue, sample: Csr, scales: Weights, sums: Weights) -> None:
    """Sum a row by fours, so that few additions wait for each other."""
    for u in claim(queue):
        members, weights = neighbors(sample, u), row(sample.indptr, sample.weights, u)
        total, whole = 0.0, len(members) & ~3
        for i in range(0, whole, 4):
            v, w = window(members, i, i + 4), window(weights, i, i + 4)
            first = max(w[0], 0.0) * scales[v[0]] + max(w[1], 0.0) * scales[v[1]]
            total += first + (max(w[2], 0.0) * scales[v[2]] + max(w[3], 0.0) * scales[v[3]])
        for i in range(whole, len(members)):
            total += max(weights[i], 0.0) * scales[members[i]]
        sums[u] = total


def rescale(sample: Csr, scales: Weights) -> None:
    _run(_rescale, sample, scales)


@kernel
def _rescale(queue: Queue, sample: Csr, scales: Weights) -> None:
    """Give each arc its final weight."""
    for u in claim(queue):
        members, weights = neighbors(sample, u), row(sample.indptr, sample.weights, u)
        scale = scales[u]
        for i in range(len(members)):
            both = scale * scales[members[i]]
            weights[i] *= both if weights[i] > 0 else -1.0
