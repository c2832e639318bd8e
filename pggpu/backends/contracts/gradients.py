"""Preconditioned conjugate gradients, on all the columns of a block at once."""

from typing import Protocol

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System
from pggpu.support.arrays import Block, Scores


class Gradients(Protocol):
    def column_dots(self, first: Block, second: Block) -> Scores:
        """Return the inner product of each column of one block with the same of another."""

    def solve(
        self, system: System, factor: Factor | None, block: Block, targets: np.ndarray, limit: int
    ) -> tuple[Block, int]:
        """Solve for a block, preconditioned by `factor` or else by the diagonal.

        A column stops when the norm of its running residual is within its target. Returns the
        solution and the number of steps, which is `limit` if any column may be short of that.
        """
