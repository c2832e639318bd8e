"""4-cycles by their wedges, and 4-cliques at each vertex."""

from collections.abc import Iterator
from itertools import pairwise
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
from pggpu.support.ragged import Csr, offsets_of

_NEAR, _BLOCK_STEPS, _WORDS_PER_STEP, _WARP_SUCCESSORS = 8192, 2048, 4, 128  # as in motifs.cu
_PIECE_STEPS = 1 << 16  # enough to pay for handing in the counters of the near ends
_TABLE_WORDS = 1 << 26  # in one batch of heavy roots
_STEPS_PER_SEARCH = 16  # for one entry of a matrix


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
    lowest, steps = int((rising.indptr[1:] == 0).sum()), all_steps[roots]
    ends = xp.maximum(roots - lowest - _NEAR * (steps <= _PIECE_STEPS), 0)
    words = xp.minimum(_WORDS_PER_STEP * steps, ends)
    pieces, places = offsets_of(xp, (steps - 1) // _PIECE_STEPS + 1), offsets_of(xp, words)

    # A batch ends with the root that fills its room, by tables or by steps.
    room = min(_TABLE_WORDS, scratch_budget() // 4 + 1)
    costs = offsets_of(xp, xp.maximum(words, steps // (MOST_STEPS // room) + 1))
    cuts = xp.searchsorted(costs[:-1], xp.arange(0, int(costs[-1]) + room, room))
    firsts, first_pieces, first_words = xp.stack([cuts, pieces[cuts], places[cuts]]).get()
    sizes = np.diff(first_words).tolist()
    tables = xp.empty(max(sizes), np.uint32)
    for i, (first, last) in enumerate(pairwise(firsts.tolist())):
        if first == last:  # the root before took more than one batch's room
            continue
        if i:
            progress.report("cycles", int(pieces[first]), first_pieces[-1])  # waits for the last
        tables[: sizes[i]] = 0
        batch = roots[first:last], pieces[first : last + 1], places[first : last + 1], last - first
        yield int(first_pieces[i + 1] - first_pieces[i]), (*batch, lowest, tables)


def count_over_triangles(upward: Csr, triangles: Counts) -> tuple[Totals, Totals]:
    xp, sizes = gpu.xp, upward.row_sizes().astype(np.int32)
    cliques, across = (xp.zeros(upward.num_rows, np.uint64) for _ in range(2))
    if upward.num_arcs:
        roots = xp.argsort(-sizes).astype(np.int32)  # the costly start first, so none ends alone
        figures = sizes.max().astype(np.int64), (sizes > _WARP_SUCCESSORS).sum(), (sizes > 1).sum()
        longest, large, useful = xp.stack(figures).tolist()
        corners = record(upward), triangles, roots, cliques, across
        _credit_by_blocks(corners, large, longest)
        warps = teams_for(useful - large, WARP, 0)
        for turn in turns(large, useful, warps):
            gpu.launch("motifs.credit_by_warp", warps * WARP, corners, *turn)
    return cliques.view(np.int64), across.view(np.int64)


def _credit_by_blocks(corners: tuple[Any, ...], roots: int, longest: int) -> None:
    """A root's work grows as the cube of its successors, so the longest row sizes a launch."""
    xp, words = gpu.xp, longest // 32 + 1
    each = 32 * words * words
    blocks = teams_for(roots, BLOCK, 4 * each)
    scratch = xp.empty(blocks * each if roots else 0, np.uint32)
    size = blocks * (MOST_STEPS // (longest * longest * (words + _STEPS_PER_SEARCH)) + 1)
    for first in range(0, roots, size):
        turn = first, min(first + size, roots), xp.zeros(1, np.uint32)
        gpu.launch("motifs.credit_by_block", blocks * BLOCK, corners, *turn, scratch, each)
        if first + size < roots:
            progress.report("vertices", first + int(turn[2][0]), roots)  # waits for the launch
