"""The two sweeps that apply a factor, each in one launch."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import SUM_ROW_COST, new_relay, new_stages, record
from pggpu.support.arrays import Array

_CELLS_PER_BLOCK = 8 * BLOCK  # a level is waited for, so it is spread more thinly than a product


def _stages(blocks: np.ndarray, step: int) -> tuple[Array, tuple[Array, int]]:
    """Return each stage's first level, and the stages, for levels that deserve so many blocks."""
    levels, blocks = np.arange(-1, len(blocks) + 1)[::step][1:], blocks[::step]
    firsts = np.flatnonzero(np.r_[True, (blocks[1:] > 1) | (blocks[:-1] > 1), True])
    return gpu.xp.asarray(levels[firsts].astype(np.int32)), new_stages(blocks[firsts[:-1]])


def substitution(factor: Factor, width: int, dtype: type) -> Callable[..., Array]:
    """Return a function that applies the factor to blocks of float32 or float64."""
    xp, sweeps = gpu.xp, list[tuple[int, tuple[Any, ...]]]()
    for rows, step in ((factor.earlier, 1), (factor.later, -1)):
        work = np.diff(
            cast(Array, rows.indptr)[factor.device_levels].get() + SUM_ROW_COST * factor.levels
        )
        blocks = np.minimum(-(-width * work // _CELLS_PER_BLOCK), gpu.resident_threads // BLOCK)
        values: Any = (each.astype(dtype, copy=False) for each in (rows.weights, factor.scales))
        schedule = (factor.order, factor.device_levels, *_stages(blocks, step), step)
        sweeps.append((BLOCK * int(blocks.max()), (record(rows), *values, schedule)))
    launches = [gpu.bind(f"substitution.sweep_{np.dtype(dtype)}", n, *rest) for n, rest in sweeps]
    most = max(threads for threads, _ in sweeps)

    def apply(block: Array, out: Array = None) -> Array:
        out = xp.empty(block.shape, dtype) if out is None else out
        # These are its own, as other threads may share this function.
        relay, counts = new_relay(most, width), xp.zeros((2, 2), np.uint32)
        launches[0](counts[0], relay, block, out)
        launches[1](counts[1], relay, out, out)
        return out

    return apply
