"""The passes over a graph's arcs that score them, draw a sample and reweight it.

Inputs:     Symmetric adjacency lists, with weights or without.
Layout:     Scores and ranks are float32 arrays beside the arcs, and are overwritten in place.
Invariants: Every formula is symmetric in an arc's ends, to the last bit. One worker sums a row or
            a span, so no sum depends on the threads.
Heuristics: The arithmetic is in simd/arcs.py. Arcs are chosen a tile at a time, as the bits of a
            word, so that those left out cost no branch.
"""

from typing import Any

import numpy as np
from numpy import float32, int32, int64, uint64

from pggpu.backends.contracts.sparsifiers import Tally
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.arcs import (
    TILE,
    handicap_row,
    marks_between,
    rank_row,
    rescale_row,
    score_row,
    sum_row_chances,
    sum_row_uncertain,
)
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount, prefetch
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.support.arrays import ArcValues, Block, Counts, Key, Keys, Offsets, Weights
from pggpu.support.ragged import Csr

_SPAN = 1 << 14  # arcs
_ONE = float32(1)
_NO_POINTS = np.empty((0, 0))


def _run(step: Any, csr: Csr, *arguments: Any) -> list[Any]:
    work = csr.num_rows + csr.num_arcs // 4
    return pool.run(step, csr.num_rows, lists(csr), *arguments, work=work)


def score_arcs(
    csr: Csr, scales: Weights, overlap: float, points: Block | None, out: ArcValues
) -> bool:
    points = _NO_POINTS if points is None else points
    return any(_run(_score_arcs, csr, scales, float32(overlap), points, out))


@kernel
def _score_arcs(
    queue: Queue, graph: Csr, scales: Weights, overlap: float32, points: Block, out: ArcValues
) -> int:
    """Score each row, and count the surprises."""
    surprises = 0
    for u in claim(queue):
        weights = row(graph.indptr, graph.weights, u) if len(graph.weights) else graph.weights
        arcs = neighbors(graph, u), weights, row(graph.indptr, out, u)
        surprises += score_row((*arcs, scales, scales[u], overlap, points, table_row(points, u)))[0]
    return surprises


def sum_chances(scores: ArcValues, rate: float) -> tuple[int, float]:
    sums = np.empty(-(-len(scores) // _SPAN))
    counts = pool.run(_sum_chances, len(sums), scores, float32(rate), sums, work=len(scores) // 16)
    return sum(counts), float(sums.sum())


@kernel
def _sum_chances(queue: Queue, scores: ArcValues, rate: float32, sums: Weights) -> int:
    """Count the certain arcs, and sum each span's other chances."""
    certain = 0
    for span in claim(queue):
        own = window(scores, span * _SPAN, min((span + 1) * _SPAN, len(scores)))
        count, sums[span] = sum_row_chances((own, rate))
        certain += count
    return certain


def rank_arcs(csr: Csr, scores: ArcValues, rate: float, key: int, ranks: ArcValues) -> Tally:
    n = csr.num_rows
    tally = Tally(np.empty(n, int32), np.empty(n, int32), np.empty(n, int64))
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
    """Rank and tally each row."""
    for u in claim(queue):
        arcs = neighbors(graph, u), row(graph.indptr, scores, u), row(graph.indptr, ranks, u)
        tally.drawn[u], tally.certain[u], tally.expected[u] = rank_row((*arcs, u, rate, key))


def handicap(csr: Csr, ranks: ArcValues, handicaps: Weights) -> Counts:
    drawn = np.empty(csr.num_rows, int32)
    _run(_handicap, csr, ranks, handicaps.astype(float32), drawn)
    return drawn


@kernel
def _handicap(queue: Queue, graph: Csr, ranks: ArcValues, factors: Any, drawn: Counts) -> None:
    """Scale each row's ranks, and count those that are then drawn."""
    for u in claim(queue):
        own = row(graph.indptr, ranks, u)
        drawn[u] = handicap_row((neighbors(graph, u), own, factors, factors[u]))[0]


def ranked_between(ranks: ArcValues, low: float, high: float) -> Offsets:
    marks, bounds = np.empty(-(-len(ranks) // TILE), uint64), (float32(low), float32(high))
    counts = pool.run(_mark_between, len(marks), ranks, *bounds, marks, work=len(ranks) // 16)
    arcs = np.empty(sum(counts), int64)
    _list_marked(marks, arcs)
    return arcs


@kernel
def _mark_between(queue: Queue, ranks: ArcValues, low: float32, high: float32, marks: Keys) -> int:
    """Mark the arcs that rank within the bounds, and count them."""
    count = 0
    for tile in claim(queue):
        marks[tile] = word = marks_between(ranks, tile * TILE, low, high)
        count += popcount(word)
    return count


@kernel
def _list_marked(marks: Keys, arcs: Offsets) -> None:
    """Write down the position of every bit."""
    count = 0
    for tile in range(len(marks)):
        word = marks[tile]
        while word:
            arcs[count] = tile * TILE + lowest_bit(word)
            count, word = count + 1, word & (word - uint64(1))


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
        weights, first = row(sample.indptr, sample.weights, u), graph.indptr[u]
        for start in range(0, len(own), TILE):
            word = marks_between(own, start, -_ONE, _ONE)
            for line in range(first + start, first + start + TILE, LANES):
                prefetch(scores, line)
                prefetch(graph.indices, line)
            while word:
                kept[uint64(count)] = start + lowest_bit(word)
                count, word = count + 1, word & (word - uint64(1))
        for i in range(len(kept)):
            arc = uint64(first + int64(kept[i]))
            weight, chance = graph.weights[arc] if len(graph.weights) else 1.0, rate * scores[arc]
            kept[i], weights[i] = graph.indices[arc], weight / (chance if chance < _ONE else -_ONE)


def sum_uncertain(sample: Csr, scales: Weights) -> Weights:
    sums = np.empty(sample.num_rows)
    _run(_sum_uncertain, sample, scales, sums)
    return sums


@kernel
def _sum_uncertain(queue: Queue, sample: Csr, scales: Weights, sums: Weights) -> None:
    """Sum each row's positive weights, scaled."""
    for u in claim(queue):
        weights = row(sample.indptr, sample.weights, u)
        sums[u] = sum_row_uncertain((neighbors(sample, u), weights, scales))[0]


def rescale(sample: Csr, scales: Weights) -> None:
    _run(_rescale, sample, scales)


@kernel
def _rescale(queue: Queue, sample: Csr, scales: Weights) -> None:
    """Give each arc its final weight."""
    for u in claim(queue):
        weights = row(sample.indptr, sample.weights, u)
        rescale_row((neighbors(sample, u), weights, scales, scales[u]))
