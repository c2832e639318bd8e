"""Preconditioned conjugate gradients, on all the columns of a block at once."""

import math
from typing import Protocol

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System
from pggpu.support.arrays import Block, Scores

FLOAT32_REACH = 2e-6  # of a residual, relative to its start
_FLOAT32_SIZES = 1e-8, 1e8  # between which no square or product overflows or vanishes
_SPEEDING = 1.5  # the steps quicken once they have found the few slowest modes
_FAINT = 1e-6
_FLOAT32_STEPS, _FLOAT32_PATIENCE = 400, 32


def fits_float32(*sizes: float) -> bool:
    return _FLOAT32_SIZES[0] < min(sizes) and max(sizes) < _FLOAT32_SIZES[1]


def system_fits_float32(system: System) -> bool:
    """A faint ground would lift the potentials until float32 lost their differences."""
    most, ground = system.diagonal.max(), system.ground.sum()
    is_plain = (ground == 0) | (ground > _FAINT * most)
    return not system.stiff and fits_float32(float(most * is_plain))


class Pace:
    """Tells, after `patience` steps, whether a solve is too slow to end within `limit`."""

    def __init__(self, limit: int, patience: int | None) -> None:
        self.limit, self._patience = limit, patience
        self._steps, self._gaps = list[int](), list[float]()

    def anew(self) -> "Pace":
        return Pace(self.limit, self._patience)

    def in_float32(self) -> "Pace":
        """Rounding may stall the steps, so they are always watched."""
        return Pace(min(self.limit, _FLOAT32_STEPS), self._patience or _FLOAT32_PATIENCE)

    def wants(self, step: int) -> bool:
        """Whether this step's residuals could bear on the verdict."""
        return self._patience is not None and 2 * step >= self._patience

    def is_too_slow(self, step: int, squares: np.ndarray, goals: np.ndarray) -> bool:
        """Go by the latter half of the steps, since the first are quick on any graph."""
        if self._patience is None or not self.wants(step + 1):
            return False
        gap = math.log(np.max(squares / np.where(goals > 0, goals, np.inf), initial=1.0))
        self._steps.append(step)
        self._gaps.append(min([gap, *self._gaps[-1:]]))
        if step < max(self._patience, 2 * self._steps[0]):
            return False
        gain = np.interp(step / 2, self._steps, self._gaps) - self._gaps[-1]
        return bool(self._gaps[-1] * step / 2 > _SPEEDING * gain * (self.limit - step))


class PreparedSolver(Protocol):
    def solve(
        self, block: Block, targets: np.ndarray, limit: int, patience: int | None = None
    ) -> tuple[Block, int]:
        """Solve for a block. A column stops when its running residual's norm is within its target.

        Returns the solution and the number of steps, which is `limit` if any column may be short.
        That is so too if its `Pace` made it give up.
        """

    def solve_alike(
        self, block: Block, target: float, limit: int, patience: int | None = None
    ) -> tuple[Block, int]:
        """The same for columns of one kind, which may as well take their steps as one system."""

    def precondition(self, block: Block) -> Block:
        """Apply the factor, which there must be."""


class ConjugateGradients(Protocol):
    def column_dots(self, first: Block, second: Block) -> Scores:
        """Return the inner product of each column of one block with the same of another."""

    def prepare(self, system: System, factor: Factor | None) -> PreparedSolver:
        """Set up for any number of solves, preconditioned by `factor` or else by the diagonal.

        Where float32 may reach the targets it can go first, and float64 then checks and finishes.
        """
