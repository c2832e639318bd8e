"""Preconditioned conjugate gradients on all the columns of a block at once.

The vector steps read a block as a flat array, in tiles that hold whole rows, so they vectorise at
any width. Each span of tiles has its own partial sums: totals do not depend on who ran which.

Inputs:     A system, perhaps a factor of it, and a block with a target for each column.
Layout:     Row-major panels of a few columns, each solved by itself.
Invariants: A column that has met its target takes steps of length 0. Panels depend on the input,
            and never on the threads.
Heuristics: Without a factor, a system within _SWEPT_WORK goes to linear/gauss_seidel.py, and a
            larger one is scaled by its diagonal. Other panels are float32 where that may reach
            their targets, which halves the memory that a step reads.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from pggpu.backends import get_backend
from pggpu.backends.contracts.conjugate_gradients import (
    FLOAT32_REACH,
    Pace,
    PreparedSolver,
    fits_float32,
    system_fits_float32,
)
from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System, block_width
from pggpu.backends.cpu.linear import gauss_seidel
from pggpu.backends.cpu.linear.substitution import Sweep, plan, substitute
from pggpu.backends.cpu.parts.lists import or_empty
from pggpu.backends.cpu.products import apply_system
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.blocks import new_block, scale_rows
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Block, Scores
from pggpu.support.batches import computed

_LINE = 64  # bytes. The columns that fill one are solved together
_SHORT_STEP_WORK = 100_000  # with fewer arcs, Python takes much of a step, so panels are wider
_SHARED_STEP_WORK = 1_000_000  # a step with fewer arcs is over before many threads have woken
_SWEPT_WORK = 2_000_000  # one thread's Gauss-Seidel keeps up with Jacobi on several up to here
_TILE = 256
_SPAN = 64 * _TILE


class _Passes:
    """Runs the kernels below over blocks of one shape."""

    def __init__(self, rows: int, width: int, dtype: Any = np.float64) -> None:
        self.width, self.work = width, rows * width // 2
        self.spans = -(-rows * width // _SPAN)
        self.tile = np.empty(_TILE, dtype)

    def run(
        self, step: Callable[..., None], *blocks: Block, factors: Scores | float = 0.0
    ) -> Scores:
        """`factors` has an entry for each column, and so has the sum that is returned."""
        self.tile.reshape(-1, self.width)[:] = factors
        sums = np.zeros((self.spans, _TILE), self.tile.dtype)
        flat = (block.reshape(-1) for block in blocks)
        pool.run(step, self.spans, *flat, self.tile, sums, work=self.work)
        return sums.sum(axis=0, dtype=np.float64).reshape(-1, self.width).sum(axis=0)


def column_dots(first: Block, second: Block) -> Scores:
    return _Passes(*first.shape).run(_dot, first, second)


class _Steps:
    """Conjugate gradients in one precision."""

    def __init__(self, system: System, sweeps: list[Sweep], dtype: type) -> None:
        if (weights := or_empty(system.csr.weights)).dtype != dtype:
            weights = computed(get_backend("cpu"), len(weights), weights.__getitem__, dtype)
        csr = system.csr._replace(weights=weights)
        self._system = system._replace(csr=csr, ground=system.ground.astype(dtype, copy=False))
        self._sweeps = [sweep.astype(dtype) for sweep in sweeps]
        if not sweeps:
            self._scales = ratios(np, 1.0, system.diagonal).astype(dtype, copy=False)

    def __call__(self, block: Block, targets: np.ndarray, pace: Pace) -> tuple[Block, int]:
        dtype, goals, limit = self._system.ground.dtype, targets**2, pace.limit
        x, r, p, q = (new_block(len(block), len(targets), dtype) for _ in range(4))
        r[:] = block
        passes = _Passes(len(block), len(targets), dtype)
        squares, fit = passes.run(_dot, r, r), np.zeros(len(targets))
        for step in range(limit):
            active = ~(squares <= goals)
            if not active.any():
                return x, step
            if pace.is_too_slow(step, squares, goals):
                break
            previous = fit
            if self._sweeps:
                fit = passes.run(_dot, r, substitute(self._sweeps, r, q))
            else:
                fit = passes.run(_divide_by_diagonal, r, self._scales, q)
            passes.run(_turn, p, q, factors=ratios(np, fit * active, previous))
            curvature = passes.run(_dot, p, apply_system(self._system, p, q))
            squares = passes.run(_advance, x, r, p, q, factors=ratios(np, fit * active, curvature))
        return x, limit


class _Solver:
    def __init__(self, system: System, factor: Factor | None) -> None:
        self._system, self._sweeps = system, [] if factor is None else plan(factor)
        self._work = system.csr.num_rows + system.csr.num_arcs
        # Sweeps add up potentials, whose rounding would swamp a stiff system's weak edges.
        self._may_sweep = factor is None and not system.stiff

    def _goes_by_sweeps(self, block: Block) -> bool:
        """They take one thread for a panel, so a lone column leaves them once it can use more."""
        most = _SHARED_STEP_WORK if block.shape[1] == 1 else _SWEPT_WORK
        return self._may_sweep and self._work < most

    @cached_property
    def _swept(self) -> Any:
        return partial(gauss_seidel.iterate, gauss_seidel.split(self._system))

    @cached_property
    def _double(self) -> _Steps:
        return _Steps(self._system, self._sweeps, np.float64)

    @cached_property
    def _single(self) -> _Steps:
        return _Steps(self._system, self._sweeps, np.float32)

    def solve(
        self, block: Block, targets: np.ndarray, limit: int, patience: int | None = None
    ) -> tuple[Block, int]:
        norms, pace = np.sqrt(column_dots(block, block)), Pace(limit, patience)
        if self._goes_by_sweeps(block) or not self._suits_float32(
            norms[norms > 0], targets[norms > 0]
        ):
            return self._in_panels(np.float64, block, norms, targets, pace)
        x, steps = self._in_panels(np.float32, block, norms, targets, pace.in_float32())
        if steps == pace.in_float32().limit and patience is not None:
            return x, limit
        residual = apply_system(self._system, x)
        left = np.sqrt(column_dots(np.subtract(block, residual, out=residual), residual))
        if (left <= targets).all():
            return x, steps
        if not (left <= norms).all():  # it broke down
            return self._in_panels(np.float64, block, norms, targets, pace)
        rest, more = self._in_panels(np.float64, residual, left, targets, pace)
        return np.add(x, rest, out=x), min(steps + more, limit)

    def _suits_float32(self, norms: Scores, targets: Scores) -> bool:
        if len(norms) == 0 or (targets <= FLOAT32_REACH * norms).any():
            return False
        return fits_float32(*norms, *targets) and system_fits_float32(self._system)

    def _in_panels(
        self, dtype: type, block: Block, norms: Scores, targets: Scores, pace: Pace
    ) -> tuple[Block, int]:
        out, steps, work = new_block(*block.shape), [0], self._work
        by_sweeps = self._goes_by_sweeps(block)
        iterate = (
            self._swept if by_sweeps else self._single if dtype is np.float32 else self._double
        )
        width = _LINE // np.dtype(dtype).itemsize
        wider = 2 if work <= _SHORT_STEP_WORK else 1
        panels = _panels(len(np.trim_zeros(norms, "b")), wider * width)

        def solve_panel(columns: slice) -> None:
            if max(steps) < pace.limit:
                with np.errstate(all="ignore"):  # a breakdown runs to the limit
                    out[:, columns], count = iterate(
                        block[:, columns], targets[columns], pace.anew()
                    )
                steps.append(count)

        # A panel to a thread never waits for another. Threads that would idle share each step.
        whole = sum(panel.stop - panel.start == width for panel in panels)
        apart = by_sweeps or whole >= num_threads() or work < _SHARED_STEP_WORK
        pool.for_each(solve_panel, panels, work=8 * work if apart and len(panels) > 1 else 0)
        return out, max(steps)

    def solve_alike(
        self, block: Block, target: float, limit: int, patience: int | None = None
    ) -> tuple[Block, int]:
        return self.solve(block, np.full(block.shape[1], target), limit, patience)

    def precondition(self, block: Block) -> Block:
        return substitute(self._sweeps, block, new_block(*block.shape))


def prepare(system: System, factor: Factor | None) -> PreparedSolver:
    return _Solver(system, factor)


def _panels(columns: int, width: int) -> list[slice]:
    """Cover the columns in use. Results depend on this choice, so the threads must not."""
    starts = range(0, columns, width)
    return [slice(at, at + block_width(min(width, columns - at))) for at in starts]


@inline
def _tiles(span: int, values: Block) -> range:
    return range(span * _SPAN, min((span + 1) * _SPAN, len(values)), _TILE)


@kernel
def _dot(queue: Queue, first: Block, second: Block, factors: Scores, sums: Scores) -> None:
    """Sum the products of two blocks' cells."""
    for span in claim(queue):
        own = table_row(sums, span)
        for start in _tiles(span, first):
            stop = min(start + _TILE, len(first))
            a, b = window(first, start, stop), window(second, start, stop)
            for j in range(len(a)):
                own[j] += a[j] * b[j]


@kernel
def _divide_by_diagonal(
    queue: Queue, residuals: Block, scales: Scores, out: Block, factors: Scores, sums: Scores
) -> None:
    """Apply Jacobi's preconditioner, z = r × scales, and sum r · z."""
    width = len(residuals) // len(scales)
    for span in claim(queue):
        own = table_row(sums, span)
        for start in _tiles(span, residuals):
            stop = min(start + _TILE, len(residuals))
            r, z = window(residuals, start, stop), window(out, start, stop)
            scale_rows(z, r, window(scales, start // width, stop // width))
            for j in range(len(r)):
                own[j] += r[j] * z[j]


@kernel
def _turn(queue: Queue, directions: Block, descents: Block, factors: Scores, sums: Scores) -> None:
    """Set the next direction: p = z + factor × p."""
    for span in claim(queue):
        for start in _tiles(span, directions):
            stop = min(start + _TILE, len(directions))
            p, z = window(directions, start, stop), window(descents, start, stop)
            for j in range(len(p)):
                p[j] = z[j] + factors[j] * p[j]


@kernel
def _advance(
    queue: Queue,
    solution: Block,
    residuals: Block,
    directions: Block,
    images: Block,
    factors: Scores,
    sums: Scores,
) -> None:
    """Step along p, in both the solution and the residual, and sum r · r."""
    for span in claim(queue):
        own = table_row(sums, span)
        for start in _tiles(span, solution):
            stop = min(start + _TILE, len(solution))
            x, p = window(solution, start, stop), window(directions, start, stop)
            r, q = window(residuals, start, stop), window(images, start, stop)
            for j in range(len(x)):
                x[j] += factors[j] * p[j]
            for j in range(len(r)):
                r[j] -= factors[j] * q[j]
                own[j] += r[j] * r[j]
