"""Forward and backward substitution through a factor, on every core, for a block of any width.

Going level by level would drag the whole block through the cache for each. So the vertices are cut
into tiles by number, and a tile goes on through its levels until it needs another tile's result.
That ends a *stage*. A row's sum is the same in any such order.

Inputs:     A factor, and a block of float32 or float64.
Layout:     Each sweep has its own copy of the rows, by stage, tile and level, cut into tasks.
Invariants: A task starts once those of all earlier stages are done. Workers claim them in order, so
            whoever holds the first unfinished one need not wait, and any number get through.
Heuristics: A task has at least about _TASK_WORK arcs and rows, so small stages share one. Rows of
            one tile and level go by length, which the processor can then predict.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.cpu.csr import copy_runs
from pggpu.backends.cpu.products import work_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim, finish, wait_for
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.blocks import combine_rows
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, table_row
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Array, Block, Counts, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_TILE_BITS = 14  # a tile's rows of the widest panel fit a core's own cache
_TILES_PER_THREAD = 4
_TASK_WORK = 2048
_ROW_WORK = 4  # arcs that cost as much as a row
_ROWS_AHEAD = 8


class Sweep(NamedTuple):
    rows: Csr
    order: Vertices
    scales: Array  # empty for ones
    tasks: Offsets  # bounds in `order`
    needed: Totals  # how many tasks must be done before each
    shared_work: int  # in the stages that have several tasks

    def astype(self, dtype: type) -> "Sweep":
        rows = self.rows._replace(weights=self.rows.weights.astype(dtype, copy=False))
        return self._replace(rows=rows, scales=self.scales.astype(dtype, copy=False))


def plan(factor: Factor) -> list[Sweep]:
    """Return the forward sweep and the backward one."""
    n = len(factor.order)
    shift = min((n // (2 * _TILES_PER_THREAD * num_threads())).bit_length(), _TILE_BITS)
    stages, tiles = np.zeros(n, np.int32), (n >> shift) + 1
    _find_stages(factor.earlier, factor.order, shift, stages)
    groups = stages[factor.order].astype(int64) * tiles + (factor.order >> shift)
    levels = np.repeat(np.arange(len(factor.levels) - 1), np.diff(factor.levels))
    sweeps = {}

    def plan_sweep(is_back: int) -> None:
        rows = factor.later if is_back else factor.earlier
        own, turns = (keys.max(initial=0) - keys if is_back else keys for keys in (groups, levels))
        places = _sorted_places(own, turns, np.minimum(sizes := rows.row_sizes(), 15))
        starts, offsets, own = rows.indptr[places], offsets_of(np, sizes[places]), own[places]
        rows = Csr(offsets, *(copy_runs(cells, starts, offsets) for cells in rows[1:]))
        tiers = (groups[places] // tiles) * (-1 if is_back else 1)
        scales = factor.scales[places] if is_back else np.empty(0)
        sweeps[is_back] = Sweep(rows, factor.order[places], scales, *_tasks(offsets, own, tiers))

    pool.for_each(plan_sweep, range(2), work=factor.later.num_arcs)
    return [sweeps[0], sweeps[1]]


def _sorted_places(groups: Totals, levels: Totals, sizes: Totals) -> Totals:
    """Where the keys leave room for a place, a plain sort is far quicker than an argsort."""
    level_bits, place_bits = int(levels.max(initial=0)).bit_length(), len(groups).bit_length()
    if int(groups.max(initial=0)).bit_length() + level_bits + 4 + place_bits > 63:
        return np.lexsort((sizes, levels, groups))
    keys = ((groups << level_bits | levels) << 4 | sizes) << place_bits | np.arange(len(groups))
    keys.sort()
    return keys & (1 << place_bits) - 1


def _tasks(offsets: Offsets, groups: Totals, stages: Totals) -> tuple[Offsets, Totals, int]:
    """Cut only between groups, each of which is one stage of one tile."""
    firsts = np.flatnonzero(np.r_[True, groups[1:] != groups[:-1]])[: len(groups)]
    bounds, stages = np.r_[firsts, len(groups)], stages[firsts]
    before = offsets[bounds] + _ROW_WORK * bounds
    opening, closing = stages.searchsorted(stages), stages.searchsorted(stages, "right")
    is_wide = before[closing] - before[opening] > 2 * _TASK_WORK
    opens = (opening == np.arange(len(stages))) & (is_wide | np.roll(is_wide, 1))
    opens[:1] = True
    is_cut = opens | (is_wide & (np.diff(before[:-1] // _TASK_WORK, prepend=0) > 0))
    needed = np.maximum.accumulate(np.arange(is_cut.sum()) * opens[is_cut])
    return np.r_[firsts[is_cut], len(groups)], needed, int(np.diff(before)[is_wide].sum())


@kernel
def _find_stages(earlier: Csr, order: Vertices, shift: int, stages: Counts) -> None:
    """A vertex's stage is the most changes of tile on any chain of rows that it needs."""
    for i in range(len(order)):
        u, stage = uint32(order[i]), 0
        for v in neighbors(earlier, i):
            stage = max(stage, stages[v] + ((u ^ v) >> shift != 0))
        stages[u] = stage


def substitute(sweeps: list[Sweep], block: Block, out: Block) -> Block:
    for sweep, source in zip(sweeps, (block, out), strict=True):
        done, work = pool.aligned_zeros(1, int64), work_of(sweep.shared_work, block.shape[1])
        pool.run(_substitute, len(sweep.needed), sweep, done, source, out, work=work, chunk=1)
    return out


@kernel
def _substitute(queue: Queue, sweep: Sweep, done: Totals, source: Block, out: Block) -> None:
    """Add each row's share of the finished rows of `out` to its own row of `source`."""
    rows, order, scales, tasks, needed, _ = sweep
    for task in claim(queue):
        if not wait_for(queue, done, needed[task]):
            return
        for i in range(uint64(tasks[task]), uint64(tasks[task + 1])):
            soon = int64(order[min(i + uint64(_ROWS_AHEAD), uint64(len(order) - 1))]) * out.shape[1]
            prefetch(source, soon)
            prefetch(out, soon)
            u, scale = uint32(order[i]), scales[i] if len(scales) else 1.0
            combine_rows(table_row(out, u), table_row(source, u), scale, out, rows, i)
        finish(done)
