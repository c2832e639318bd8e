"""The passes over a graph's arcs that score them, draw a sample and reweight it."""

import numpy as np

from pggpu.backends.contracts.sparsifiers import Tally
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import (
    Selection,
    arc_threads,
    new_relay,
    record,
    select,
    sum_threads,
    threads_for_arcs,
)
from pggpu.support.arrays import ArcValues, Block, Counts, Offsets, Weights
from pggpu.support.ragged import Csr

_TERMS_PER_THREAD = 32  # enough to pay for its block's sums


def score_arcs(
    csr: Csr, scales: Weights, overlap: float, points: Block | None, out: ArcValues
) -> bool:
    table, surprised = (points, 0 if points is None else points.shape[1]), gpu.xp.zeros(1, np.int32)
    arguments = record(csr), scales, overlap, table, out, surprised
    gpu.launch("sparsifiers.score_arcs", arc_threads(csr), *arguments)
    return points is not None and bool(surprised[0])


def sum_chances(scores: ArcValues, rate: float) -> tuple[int, float]:
    threads = min(len(scores) // _TERMS_PER_THREAD + 1, gpu.resident_threads)
    sums = gpu.xp.empty((2, gpu.blocks_for(threads)), np.float64)
    gpu.launch("sparsifiers.sum_chances", threads, scores, len(scores), rate, sums)
    certain, rest = sums.sum(axis=1).tolist()
    return int(certain), rest


def rank_arcs(csr: Csr, scores: ArcValues, rate: float, key: int, ranks: ArcValues) -> Tally:
    tally = Tally(*(gpu.xp.zeros(csr.num_rows, kind) for kind in (np.int32, np.int32, np.int64)))
    sums = tally.drawn, tally.certain, tally.expected.view(np.uint64)
    gpu.launch(
        "sparsifiers.rank_arcs", arc_threads(csr), record(csr), scores, rate, key, ranks, sums
    )
    return tally


def handicap(csr: Csr, ranks: ArcValues, handicaps: Weights) -> Counts:
    drawn, factors = gpu.xp.zeros(csr.num_rows, np.int32), handicaps.astype(np.float32)
    gpu.launch("sparsifiers.handicap", arc_threads(csr), record(csr), ranks, factors, drawn)
    return drawn


def _between(ranks: ArcValues, low: float, high: float) -> Selection:
    arcs = len(ranks)
    return select("sparsifiers.mark_between", threads_for_arcs(arcs), arcs, ranks, arcs, low, high)


def ranked_between(ranks: ArcValues, low: float, high: float) -> Offsets:
    chosen = _between(ranks, low, high)
    words, arcs = len(chosen.marks), gpu.xp.empty(chosen.total(), np.int64)
    gpu.launch("sparsifiers.list_marked", words, *chosen, words, arcs)
    return arcs


def take_drawn(csr: Csr, scores: ArcValues, rate: float, ranks: ArcValues, indptr: Offsets) -> Csr:
    drawn, arcs = _between(ranks, -1.0, 1.0), csr.num_arcs
    indices = gpu.xp.empty(drawn.total(), np.int32)
    weights = gpu.xp.empty(len(indices), np.float64)
    arguments = record(csr), arcs, scores, rate, *drawn, indices, weights
    gpu.launch("sparsifiers.take_marked", threads_for_arcs(arcs), *arguments)
    return Csr(indptr, indices, weights)


def sum_uncertain(sample: Csr, scales: Weights) -> Weights:
    threads, sums = sum_threads(sample, 1), gpu.xp.empty(sample.num_rows, np.float64)
    relay = new_relay(threads, 1)
    gpu.launch("sparsifiers.sum_uncertain", threads, record(sample), relay, scales, sums)
    return sums


def rescale(sample: Csr, scales: Weights) -> None:
    lists = record(sample._replace(weights=None))
    gpu.launch("sparsifiers.rescale", arc_threads(sample), lists, sample.weights, scales)
