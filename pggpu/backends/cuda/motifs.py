"""4-cycles by their wedges, and 4-cliques at each vertex."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import (
    MOST_STEPS,
    arc_threads,
    new_bins,
    record,
    scratch_budget,
    teams_for,
    turns,
)
from pggpu.support import progress
from pggpu.support.arrays import Counts, Offsets, Totals
from pggpu.support.batches import cut_by_cost
from pggpu.support.ragged import Csr, offsets_of

_NEAR, _BLOCK_STEPS, _WORDS_PER_STEP, _WARP_SUCCESSORS = 8192, 2048, 4, 128  # as in motifs.cu
_PIECE_STEPS = 1 << 16  # enough to pay for handing in the counters of the near ends
_TABLE_WORDS = 1 << 26  # in one batch of heavy roots


def count_cycles(rising: Csr, at_every_corner: bool) -> Totals:
    xp, n = gpu.xp, rising.num_rows
    counts, steps = xp.zeros(n, np.uint64), xp.empty(rising.num_arcs, np.int32)
    gpu.launch("motifs.measure_arcs", arc_threads(rising), record(rising), steps)
    offsets = offsets_of(xp, steps)
    del steps
    wedges, bins = (record(rising), offsets, at_every_corner, counts), new_bins(n)
    gpu.launch("motifs.bin_roots", n, wedges, *bins)
    threads = min(WARP * rising.num_arcs, gpu.resident_threads)
    gpu.launch("motifs.count_light_roots", threads, wedges, *bins)
    for pieces, heavy in _heavy_batches(rising, offsets):
        gpu.launch("motifs.count_heavy_roots", pieces * BLOCK, wedges, heavy)
        if at_every_corner:
            gpu.launch("motifs.credit_heavy_middles", pieces * BLOCK, wedges, heavy)
    return counts.view(np.int64)


def _heavy_batches(rising: Csr, offsets: Offsets) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Yield each batch's number of pieces, and the fields of its `Heavy`."""
    xp, bounds = gpu.xp, offsets[rising.indptr]
    all_steps = bounds[1:] - bounds[:-1]
    roots = xp.flatnonzero(all_steps > _BLOCK_STEPS)[::-1].astype(np.int32)  # the costly first
    if not len(roots):
        return
    lowest, steps = int((rising.indptr[1:] == 0).sum()), all_steps[roots].get()
    ends = np.maximum(roots.get() - lowest - _NEAR * (steps <= _PIECE_STEPS), 0)
    words = np.minimum(_WORDS_PER_STEP * steps, ends)
    pieces, places = offsets_of(np, -(-steps // _PIECE_STEPS)), offsets_of(np, words)
    room = min(_TABLE_WORDS, scratch_budget() // 4)
    batches = cut_by_cost(np, np.maximum(words, steps * (room / MOST_STEPS)), room)
    tables = xp.empty(max(int(words[batch].sum()) for batch in batches), np.uint32)
    plan = xp.asarray(pieces), xp.asarray(places)
    for batch in batches:
        first, last = batch.start, batch.stop
        tables[: int(places[last] - places[first])] = 0
        own = (each[first : last + 1] for each in plan)
        yield int(pieces[last] - pieces[first]), (roots[batch], *own, last - first, lowest, tables)
        if last < len(roots):
            tables[:1].get()  # waits, or Ctrl-C would find every batch in the queue
            progress.report("cycles", int(pieces[last]), int(pieces[-1]))


def count_over_triangles(upward: Csr, triangles: Counts) -> tuple[Totals, Totals]:
    xp, sizes = gpu.xp, upward.row_sizes().astype(np.int32)
    cliques, across = (xp.zeros(upward.num_rows, np.uint64) for _ in range(2))
    if upward.num_arcs:
        roots = xp.argsort(-sizes).astype(np.int32)  # the costly start first, so none ends alone
        figures = sizes.max().astype(np.int64), (sizes > _WARP_SUCCESSORS).sum(), (sizes > 1).sum()
        longest, large, useful = xp.stack(figures).tolist()
        corners = record(upward), triangles, roots, cliques, across
        each = 32 * (longest // 32 + 1) ** 2
        blocks, warps = teams_for(large, BLOCK, 4 * each), teams_for(useful - large, WARP, 0)
        scratch = xp.empty(blocks * each, np.uint32)
        for turn in turns(0, large, blocks):
            gpu.launch("motifs.credit_by_block", blocks * BLOCK, corners, *turn, scratch, each)
        for turn in turns(large, useful, warps):
            gpu.launch("motifs.credit_by_warp", warps * WARP, corners, *turn)
    return cliques.view(np.int64), across.view(np.int64)
