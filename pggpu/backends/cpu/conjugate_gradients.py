"""Preconditioned conjugate gradients on all the columns of a block at once.

The vector steps read a block as a flat array, in tiles that hold whole rows, so they vectorise at
any width. Each span of tiles has its own partial sums: totals do not depend on who ran which.

Inputs:     A system, perhaps a factor of it, and a block with a target for each column.
Layout:     Row-major panels of a few columns, each solved by itself.
Invariants: A column that has met its target takes steps of length 0. Panels depend on the input,
            and never on the threads.
Heuristics: Without a factor, a system within _SWEPT_WORK goes to linear/gauss_seidel.py, and a
            larger one is scaled by its diagonal.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pggpu.backends.contracts.conjugate_gradients import PreparedSolver
from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System, block_width
from pggpu.backends.cpu.elimination import apply_factor
from pggpu.backends.cpu.linear import gauss_seidel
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

_PANEL = 8  # columns that are solved together: a cache line
_SHORT_STEP_WORK = 100_000  # with fewer arcs, Python takes much of a step, so panels are wider
_SHARED_STEP_WORK = 1_000_000  # a step with fewer arcs is over before many threads have woken
_SWEPT_WORK = 2_000_000  # one thread's Gauss-Seidel keeps up with Jacobi on several up to here
_TILE = 256
_SPAN = 64 * _TILE


class _Passes:
    """Runs the kernels below over blocks of one shape."""

    def __init__(self, rows: int, width: int) -> None:
        self.width, self.work = width, rows * width // 2
        self.spans = -(-rows * width // _SPAN)
        self.tile = np.empty(_TILE)

    def run(
        self, step: Callable[..., None], *blocks: Block, factors: Scores | float = 0.0
    ) -> Scores:
        """`factors` has an entry for each column, and so has the sum that is returned."""
        self.tile.reshape(-1, self.width)[:] = factors
        sums = np.zeros((self.spans, _TILE))
        flat = (block.reshape(-1) for block in blocks)
        pool.run(step, self.spans, *flat, self.tile, sums, work=self.work)
        return sums.sum(axis=0).reshape(-1, self.width).sum(axis=0)


def column_dots(first: Block, second: Block) -> Scores:
    return _Passes(*first.shape).run(_dot, first, second)


class _Solver:
    def __init__(self, system: System, factor: Factor | None) -> None:
        self._work = system.csr.num_rows + system.csr.num_arcs
        # Sweeps add up potentials, whose rounding would swamp a stiff system's weak edges.
        self._by_sweeps = factor is None and not system.stiff and self._work < _SWEPT_WORK
        self._iterate = (
            partial(gauss_seidel.iterate, gauss_seidel.split(system))
            if self._by_sweeps
            else partial(_iterate, system, factor)
        )

    def solve(self, block: Block, targets: np.ndarray, limit: int) -> tuple[Block, int]:
        out, steps, work = new_block(*block.shape), [], self._work
        panels = _panels(len(np.trim_zeros(column_dots(block, block), "b")), work)

        def solve_panel(columns: slice) -> None:
            with np.errstate(all="ignore"):  # a breakdown runs to the limit, and is reported there
                out[:, columns], count = self._iterate(block[:, columns], targets[columns], limit)
            steps.append(count)

        # A panel to a thread never waits for another. Threads that would idle share each step.
        whole = sum(panel.stop - panel.start == _PANEL for panel in panels)
        apart = self._by_sweeps or whole >= num_threads() or work < _SHARED_STEP_WORK
        pool.for_each(solve_panel, panels, work=8 * work if apart and len(panels) > 1 else 0)
        return out, max(steps, default=0)

    def solve_alike(self, block: Block, target: float, limit: int) -> tuple[Block, int]:
        return self.solve(block, np.full(block.shape[1], target), limit)


def prepare(system: System, factor: Factor | None) -> PreparedSolver:
    return _Solver(system, factor)


def _panels(columns: int, work: int) -> list[slice]:
    """Cover the columns in use. Results depend on this choice, so the threads must not."""
    width = _PANEL if work > _SHORT_STEP_WORK else 2 * _PANEL
    starts = range(0, columns, width)
    return [slice(at, at + block_width(min(width, columns - at))) for at in starts]


def _iterate(
    system: System, factor: Factor | None, block: Block, targets: np.ndarray, limit: int
) -> tuple[Block, int]:
    x, r, p, q = (new_block(*block.shape) for _ in range(4))
    r[:] = block
    passes = _Passes(*block.shape)
    scales = ratios(np, 1.0, system.diagonal) if factor is None else np.empty(0)
    squares, fit = passes.run(_dot, r, r), np.zeros(len(targets))
    for step in range(limit):
        active = ~(squares <= targets**2)
        if not active.any():
            return x, step
        previous = fit
        if factor is None:
            fit = passes.run(_divide_by_diagonal, r, scales, q)
        else:
            fit = passes.run(_dot, r, apply_factor(factor, r, q))
        passes.run(_turn, p, q, factors=ratios(np, fit * active, previous))
        curvature = passes.run(_dot, p, apply_system(system, p, q))
        squares = passes.run(_advance, x, r, p, q, factors=ratios(np, fit * active, curvature))
    return x, limit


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
