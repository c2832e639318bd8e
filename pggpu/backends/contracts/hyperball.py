"""Sets that grow along arcs, one hop in each round.

Every vertex has a row of uint32 words. A rule says what the row means, and so how two rows merge.
"""

import math
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from pggpu.support.arrays import Array, Scores, Words
from pggpu.support.ragged import Arcs, Csr

LINE = 16  # words in a cache line. Rows are whole lines under all rules but SMALLEST
BITS, COUNTERS, MINIMA, SMALLEST = range(4)  # merged by OR; bytewise maximum; minimum; bottom-k
REGISTERS = 4 * LINE  # of a HyperLogLog counter, a byte each
LARGEST_REGISTER = 40


class Growth(NamedTuple):
    """What vertices gained. A set's size is its popcount, or its counter's estimate."""

    table: Array  # the grown rows, or None once a caller has dropped them
    totals: Scores  # (3, n) sums, over rounds t, of each vertex's gain, gain × t and gain / t
    by_round: Scores  # everyone's gain in rounds 0, 1, ..., up to the last that changed a row


@cache
def counter_constants() -> np.ndarray:
    """Return (scale, offset) for each number of zero registers.

    A counter's estimate is scale / (offset + Σ 2**−register over the others), rounded to a multiple
    of 1/256 so that sums of estimates are exact. This is Ertl's estimator ("New cardinality
    estimation algorithms for HyperLogLog sketches", 2017), less its bias of 0.5/m for small sets
    and 1.08/m for large ones.
    """
    empty = np.arange(REGISTERS + 1) / REGISTERS
    sigma = empty + sum(empty ** (2.0**i) * 2 ** (i - 1) for i in range(1, 16))
    bias = 1 + (0.5 + 0.58 * (1 - empty) ** 2) / REGISTERS
    return np.stack([REGISTERS**2 / (2 * math.log(2)) / bias, REGISTERS * sigma], axis=1)


class HyperBall(Protocol):
    def grow(self, arcs: Arcs, table: Words, rule: int, rounds: int, measure: bool) -> Growth:
        """Merge into every row its successors' rows, `rounds` times or until nothing changes.

        `table` may be overwritten. Weights are ignored. `measure` needs rows of one line, under
        COUNTERS, or under BITS with each bit in one row at first.
        """

    def unite(self, table: Words, csr: Csr) -> Words:
        """Merge, under SMALLEST, the table's rows that each list names."""
