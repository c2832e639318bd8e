"""Preconditioned conjugate gradients, in two forms.

Columns that are alike, as those behind resistances are, stand one above another as a single system
for cupyx's `cg`. Others each need their own step lengths and their own end, which `cg` cannot give,
and go through the fused kernels of conjugate_gradients.cu.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pggpu.backends.contracts.conjugate_gradients import PreparedSolver
from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System
from pggpu.backends.cuda.elimination import apply_factor
from pggpu.backends.cuda.products import system_product
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array, Block, Scores

_CELLS_PER_THREAD = 8
_STEPS_PER_CHECK = 8  # a column that is done stands still, so checking late changes no result
_FLOAT32_REACH = 1e-5  # of a residual, relative to its start
_FLOAT32_NORMS = 1e-8, 1e8  # between which no square overflows or vanishes


def _columns(block: Block, goals: np.ndarray | float = 0.0) -> tuple[int, tuple[Any, ...]]:
    """Return how many threads should share a block, and the fields of the record `Columns`."""
    xp, width = gpu.xp, block.shape[1]
    threads = min(block.size // _CELLS_PER_THREAD + 1, gpu.resident_threads)
    partials = xp.empty(2 * width * gpu.blocks_for(threads), np.float64)
    factors = xp.zeros((4, width), np.float64)
    if np.any(goals):
        factors[0] = xp.asarray(goals)
    return threads, (block.size, width, partials, factors, xp.zeros(3, np.int32))


def column_dots(first: Block, second: Block) -> Scores:
    dots = gpu.xp.empty(first.shape[1], np.float64)
    gpu.launch("conjugate_gradients.dot", *_columns(first), first, second, dots)
    return dots


class _Solver:
    def __init__(self, system: System, factor: Factor | None) -> None:
        self._system, self._factor = system, factor
        self._scales: Any = ratios(gpu.xp, 1.0, system.diagonal) if factor is None else None
        self._stacked: dict[tuple[int, type], tuple[Any, Any]] = {}

    def solve(self, block: Block, targets: np.ndarray, limit: int) -> tuple[Block, int]:
        xp, factor, scales = gpu.xp, self._factor, self._scales
        multiply = system_product(self._system, block.shape[1], np.float64)
        threads, columns = _columns(block, targets**2)
        x, p, r = xp.zeros(block.shape, np.float64), xp.zeros(block.shape, np.float64), block.copy()
        status = columns[-1][1:]

        def run(kernel: str, *arguments: Any) -> None:
            gpu.launch(f"conjugate_gradients.{kernel}", threads, columns, *arguments)

        for step in range(limit):
            z = (None if factor is None else apply_factor(factor, r), scales)
            if factor is not None or step == 0:
                run("measure", z, r)
            if step % _STEPS_PER_CHECK == 0 < step and not (seen := status.tolist())[0]:
                return x, seen[1]
            run("turn", z, r, p)
            q = multiply(p)
            run("find_lengths", p, q)
            run("advance", z, p, q, x, r)
        return x, int(status[1])

    def solve_alike(self, block: Block, target: float, limit: int) -> tuple[Block, int]:
        """Where float32 may reach the target it goes first, and float64 checks and finishes."""
        x, steps, residual, norm = None, 0, block, _norm(block)
        is_plain = self._factor is None and not self._system.stiff
        if (
            is_plain
            and _FLOAT32_NORMS[0] < norm < _FLOAT32_NORMS[1]
            and _FLOAT32_REACH * norm < target < norm
        ):
            rough, steps = self._run_cupyx(block, np.float32, target, limit)
            left = block - system_product(self._system, block.shape[1], np.float64)(rough)
            if (left_norm := _norm(left)) < norm:  # or it broke down
                x, residual, norm = rough, left, left_norm
        if norm <= target or steps == limit:  # cupyx would take a step regardless
            return 0 * block if x is None else x, steps
        rest, more = self._run_cupyx(residual, np.float64, target, limit - steps)
        return rest if x is None else x + rest, steps + more

    def _run_cupyx(self, block: Block, dtype: type, target: float, limit: int) -> tuple[Block, int]:
        from cupyx.scipy.sparse.linalg import cg

        if (kind := (block.shape[1], dtype)) not in self._stacked:
            self._stacked[kind] = self._stack(*kind)
        (matrix, inverse), steps = self._stacked[kind], 0

        def count_step(_: Array) -> None:
            nonlocal steps
            steps += 1

        options = {"rtol": 0.0, "atol": target, "maxiter": limit, "callback": count_step}
        x, _ = cg(matrix, block.ravel(), M=inverse, **options)
        return x.reshape(block.shape).astype(np.float64, copy=False), steps

    def _stack(self, width: int, dtype: type) -> tuple[Any, Any]:
        """Return the system and its preconditioner, as operators on a flattened block."""
        from cupyx.scipy.sparse.linalg import LinearOperator

        shape = (self._system.csr.num_rows * width,) * 2

        def flat(function: Callable[[Array], Array]) -> Any:
            return LinearOperator(
                shape, matvec=lambda x: function(x.reshape(-1, width)).ravel(), dtype=dtype
            )

        if self._factor is None:
            precondition = self._scales.astype(dtype, copy=False)[:, None].__mul__
        else:
            precondition = partial(apply_factor, self._factor)
        return flat(system_product(self._system, width, dtype)), flat(precondition)


def _norm(block: Block) -> float:
    return float(column_dots(block, block).sum()) ** 0.5


def prepare(system: System, factor: Factor | None) -> PreparedSolver:
    return _Solver(system, factor)
