"""Preconditioned conjugate gradients, in two forms.

Columns that are alike, as those behind resistances are, stand one above another as a single system
for cupyx's `cg`. Others each need their own step lengths and their own end, which `cg` cannot give,
and go through the fused kernels of conjugate_gradients.cu.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends.contracts.conjugate_gradients import (
    FLOAT32_REACH,
    Pace,
    PreparedSolver,
    fits_float32,
    system_fits_float32,
)
from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System
from pggpu.backends.cuda.parts.substitution import substitution
from pggpu.backends.cuda.products import system_product
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array, Block, Scores

_CELLS_PER_THREAD = 8
_FACTORS = 5  # as in conjugate_gradients.cu
_STEPS_PER_CHECK = 8  # a column that is done stands still, so checking late changes no result


class _TooSlowError(Exception):
    """Ends cupyx's `cg` from inside its callback."""


def _columns(block: Block, state: Array | None = None) -> tuple[int, tuple[Any, ...]]:
    """Return how many threads should share a block, and the fields of the record `Columns`."""
    xp, width = gpu.xp, block.shape[1]
    threads = min(block.size // _CELLS_PER_THREAD + 1, gpu.resident_threads)
    partials = xp.empty(2 * width * gpu.blocks_for(threads), np.float64)
    state = _new_state(width) if state is None else state
    return threads, (block.size, width, partials, state[2:], state[:2].view(np.int32))


def _new_state(width: int) -> Array:
    """The status and then the factors, in one array so that one wait brings both."""
    return gpu.xp.zeros(2 + _FACTORS * width, np.float64)


def column_dots(first: Block, second: Block) -> Scores:
    dots = gpu.xp.empty(first.shape[1], np.float64)
    gpu.launch("conjugate_gradients.dot", *_columns(first), first, second, dots)
    return dots


class _Solver:
    def __init__(self, system: System, factor: Factor | None) -> None:
        self._system, self._factor = system, factor
        self._scales: Any = ratios(gpu.xp, 1.0, system.diagonal) if factor is None else None
        self._stacked: dict[tuple[int, type], tuple[Any, Any]] = {}
        self._sweeps: dict[tuple[int, type], Callable[..., Array]] = {}

    def precondition(self, block: Array, out: Array = None) -> Array:
        if self._factor is None:
            return self._scales.astype(block.dtype, copy=False)[:, None] * block
        if (kind := (block.shape[1], block.dtype.type)) not in self._sweeps:
            self._sweeps[kind] = substitution(self._factor, *kind)
        return self._sweeps[kind](block, out)

    def solve(
        self, block: Block, targets: np.ndarray, limit: int, patience: int | None = None
    ) -> tuple[Block, int]:
        xp, factor, scales, pace = gpu.xp, self._factor, self._scales, Pace(limit, patience)
        multiply = system_product(self._system, block.shape[1], np.float64)
        width = block.shape[1]
        threads, columns = _columns(block, state := _new_state(width))
        state[2 + width : 2 + 2 * width] = xp.asarray(targets**2)
        x, p, r = xp.zeros(block.shape, np.float64), xp.zeros(block.shape, np.float64), block.copy()

        q, z = xp.empty(block.shape, np.float64), None
        if factor is not None:
            z = xp.empty(block.shape, np.float64)

        def bound(kernel: str, *arguments: Any) -> Callable[[], None]:
            return gpu.bind(f"conjugate_gradients.{kernel}", threads, columns, *arguments)

        measure, turn = bound("measure", (z, scales), r), bound("turn", (z, scales), r, p)
        find_lengths, advance = (
            bound("find_lengths", p, q),
            bound("advance", (z, scales), p, q, x, r),
        )
        for step in range(limit):
            if factor is not None:
                self.precondition(r, z)
            if factor is not None or step == 0:
                measure()
            if step % _STEPS_PER_CHECK == 0 < step:
                seen = state[: 3 if pace.wants(step) else 1].get()
                steps, is_active = seen.view(np.int32)[:2].tolist()
                if not is_active:
                    return x, steps
                if pace.wants(step) and pace.is_too_slow(step, seen[2:], np.ones(1)):
                    return x, limit
            turn()
            multiply(p, q)
            find_lengths()
            advance()
        return x, int(columns[-1][0])

    def solve_alike(
        self, block: Block, target: float, limit: int, patience: int | None = None
    ) -> tuple[Block, int]:
        x, steps, residual, norm = None, 0, block, _norm(block)
        if (
            FLOAT32_REACH * norm < target < norm
            and fits_float32(target, norm)
            and self._fits_float32
        ):
            pace = Pace(limit, patience).in_float32()
            rough, steps = self._run_cupyx(block, np.float32, target, pace)
            if steps == pace.limit and patience is not None:
                return rough, limit
            left = block - system_product(self._system, block.shape[1], np.float64)(rough)
            if (left_norm := _norm(left)) < norm:  # or it broke down
                x, residual, norm = rough, left, left_norm
        if norm <= target or steps == limit:  # cupyx would take a step regardless
            return 0 * block if x is None else x, steps
        rest, more = self._run_cupyx(residual, np.float64, target, Pace(limit - steps, patience))
        return rest if x is None else x + rest, steps + more

    @cached_property
    def _fits_float32(self) -> bool:
        return system_fits_float32(self._system)

    def _run_cupyx(self, block: Block, dtype: type, target: float, pace: Pace) -> tuple[Block, int]:
        from cupyx.scipy.sparse.linalg import cg

        if (kind := (block.shape[1], dtype)) not in self._stacked:
            self._stacked[kind] = self._stack(*kind)
        (matrix, inverse), currents, steps = self._stacked[kind], block.ravel(), 0

        def watch(x: Array) -> None:
            nonlocal steps
            steps += 1
            if steps % _STEPS_PER_CHECK == 0 and pace.wants(steps):
                left = _norm((currents - matrix.matvec(x)).reshape(block.shape))
                if pace.is_too_slow(steps, np.array(left**2), np.array(target**2)):
                    raise _TooSlowError

        options = {"rtol": 0.0, "atol": target, "maxiter": pace.limit, "callback": watch}
        try:
            x, _ = cg(matrix, currents, M=inverse, **options)
        except _TooSlowError:
            return 0 * block, pace.limit
        return x.reshape(block.shape).astype(np.float64, copy=False), steps

    def _stack(self, width: int, dtype: type) -> tuple[Any, Any]:
        """Return the system and its preconditioner, as operators on a flattened block."""
        from cupyx.scipy.sparse.linalg import LinearOperator

        shape = (self._system.csr.num_rows * width,) * 2

        def flat(function: Callable[[Array], Array]) -> Any:
            return LinearOperator(
                shape, matvec=lambda x: function(x.reshape(-1, width)).ravel(), dtype=dtype
            )

        return flat(system_product(self._system, width, dtype)), flat(self.precondition)


def _norm(block: Block) -> float:
    return float(column_dots(block, block).sum()) ** 0.5


def prepare(system: System, factor: Factor | None) -> PreparedSolver:
    return _Solver(system, factor)
