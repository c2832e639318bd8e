"""The three-term recurrence of a Chebyshev filter, in float32.

Its blocks are those of products.py, but hold float32, and have at least 8 columns.
"""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Singles
from pggpu.support.ragged import Csr


class Recurrence(NamedTuple):
    """What every step of one filter shares."""

    csr: Csr  # whose own weights are not read
    weights: Singles  # of the arcs of a square matrix, M
    source: Singles  # a block
    scale: float
    shift: float


class Chebyshev(Protocol):
    def advance(
        self, recurrence: Recurrence, shares: Singles, current: Singles, previous: Singles
    ) -> None:
        """Overwrite `previous` with (scale M + shift) current − previous + source shares.

        There is a share for each column.
        """
