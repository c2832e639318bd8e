"""The two sweeps that apply a factor, each in one launch."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import SUM_ROW_COST, new_relay, record
from pggpu.support.arrays import Array

_CELLS_PER_BLOCK = 8 * BLOCK  # a level is waited for, so it is spread more thinly than a product


def _tasks(blocks: np.ndarray, step: int) -> np.ndarray:
    """Return the table of substitution.cu, for levels that each deserve so many blocks."""
    levels, blocks = np.arange(len(blocks))[::step], blocks[::step]
    firsts = np.flatnonzero(np.r_[True, (blocks[1:] > 1) | (blocks[:-1] > 1)])
    parts = blocks[firsts]
    stages = np.c_[
        levels[firsts], np.diff(firsts, append=len(blocks)), np.cumsum(parts) - parts, parts
    ]
    tasks = np.repeat(stages, parts, axis=0)
    tasks[:, 2] = np.arange(len(tasks)) - tasks[:, 2]
    return tasks.astype(np.int32)


def substitution(factor: Factor, width: int, dtype: type) -> Callable[[Array], Array]:
    """Return a function that applies the factor to blocks of float32 or float64."""
    xp, sweeps = gpu.xp, list[tuple[int, tuple[Any, ...]]]()
    for rows, step in ((factor.earlier, 1), (factor.later, -1)):
        work = np.diff(
            cast(Array, rows.indptr)[factor.device_levels].get() + SUM_ROW_COST * factor.levels
        )
        blocks = np.minimum(-(-width * work // _CELLS_PER_BLOCK), gpu.resident_threads // BLOCK)
        tasks = xp.asarray(_tasks(blocks, step))
        values: Any = (each.astype(dtype, copy=False) for each in (rows.weights, factor.scales))
        schedule = (factor.order, factor.device_levels, tasks, len(tasks), step)
        sweeps.append((BLOCK * int(blocks.max()), (record(rows), *values, schedule)))
    kernel, most = f"substitution.sweep_{np.dtype(dtype)}", max(threads for threads, _ in sweeps)

    def apply(block: Array) -> Array:
        out, counts = xp.empty(block.shape, dtype), xp.zeros((2, 2), np.uint32)
        relay = new_relay(most, width)  # of its own, as other threads may share this function
        for turn, (threads, arguments) in enumerate(sweeps):
            gpu.launch(kernel, threads, *arguments, counts[turn], relay, (block, out)[turn], out)
        return out

    return apply
