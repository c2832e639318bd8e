"""Filling rows from batches of arcs."""

import numpy as np

from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import scratch_budget, threads_for_arcs
from pggpu.support.arrays import Flags, Offsets, Totals, Vertices, Weights
from pggpu.support.batches import runs_within
from pggpu.support.ragged import Csr, offsets_of

_SORTING_BYTES = 32  # for each arc of a batch
_LEAST_WAVE, _LONGEST_WAVE = 1 << 10, 1 << 22


def renumber(numbers: Vertices, table: Vertices, shift: int) -> Vertices:
    return table[numbers] + np.int32(shift) if shift else table[numbers]


def fingerprint(sources: Vertices, targets: Vertices, weights: Weights | None) -> int:
    total, count = gpu.xp.zeros(1, np.uint64), len(sources)
    gpu.launch(
        "placing.hash_arcs", threads_for_arcs(count), (sources, targets, weights, count), total
    )
    return int(total[0])


def mark(flags: Flags, rows: Vertices) -> None:
    flags[rows] = True


def count(counts: Totals, rows: Vertices) -> None:
    gpu.launch("placing.count_rows", len(rows), rows, len(rows), counts)


def place(
    out: Csr, cursors: Offsets, rows: Vertices, targets: Vertices, weights: Weights | None
) -> None:
    order = gpu.xp.argsort(rows)  # CuPy's sort is stable
    batch = rows[order], order, targets, weights, len(rows)
    filled = out.indices, gpu.xp.empty(0, np.float64) if weights is None else out.weights
    gpu.launch("placing.place_arcs", len(rows), batch, cursors, out.indptr, *filled)
    gpu.launch("placing.move_cursors", len(rows), batch, cursors)


def mirror(offsets: Offsets, indices: Vertices, weights: Weights | None) -> Csr:
    """Rows are taken in order, so every reverse arc arrives in order, and before its row's own."""
    xp, edges = gpu.xp, len(indices) // 2
    half = Csr(offsets, indices, weights).with_arcs(lambda arcs: arcs[edges:].copy())
    count(sizes := half.row_sizes(), half.indices)
    whole, cursors = Csr(offsets_of(xp, sizes), indices, weights), sizes
    cursors[:] = whole.indptr[:-1]
    size = max(scratch_budget() // _SORTING_BYTES, _LEAST_WAVE)
    for first, last in runs_within(xp, offsets, min(size, _LONGEST_WAVE), half.num_rows):
        rows = half.some_rows(first, last)
        sources = arc_sources(rows) + np.int32(first)
        place(whole, cursors, rows.indices, sources, rows.weights)
        place(whole, cursors, sources, rows.indices, rows.weights)
    return whole
