"""Preconditioned conjugate gradients, on all the columns of a block at once."""

from typing import Protocol

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System
from pggpu.support.arrays import Block, Scores


class PreparedSolver(Protocol):
    def solve(self, block: Block, targets: np.ndarray, limit: int) -> tuple[Block, int]:
        """Solve for a block. A column stops when its running residual's norm is within its target.

        Returns the solution and the number of steps, which is `limit` if any column may be short.
        """

    def solve_alike(self, block: Block, target: float, limit: int) -> tuple[Block, int]:
        """The same for columns of one kind, which may as well take their steps as one system."""


class ConjugateGradients(Protocol):
    def column_dots(self, first: Block, second: Block) -> Scores:
        """Return the inner product of each column of one block with the same of another."""

    def prepare(self, system: System, factor: Factor | None) -> PreparedSolver:
        """Set up for any number of solves, preconditioned by `factor` or else by the diagonal."""
