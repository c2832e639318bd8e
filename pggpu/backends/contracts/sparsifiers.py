"""The passes over a graph's arcs that score them, draw a sample and reweight it.

Both arcs of an edge get the same bits from every pass, so a sample is a filter of the lists, and
needs no sorting.

An arc's *chance* is min(1, rate × score), in float32. A rate lies within a factor of 1 / LEAST of
1. An arc's *rank* is the odds of its edge's random fraction over the odds of its chance. It is
*drawn* if its rank is at most 1, and *certain* if its chance is 1, which makes its rank 0.
"""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import ArcValues, Block, Counts, Offsets, Totals, Weights
from pggpu.support.ragged import Csr

LEAST = 2.0**-60  # score. No chance is then denormal, and so 0 on a GPU alone
UNIT = 2**24  # of a chance as an integer, whose sums are the same in any order
LINE = 8  # columns. The width of points is a multiple of it
SURPRISE = 2.0  # times the local part of a score, for the rest


class Tally(NamedTuple):
    """Of each row's arcs."""

    drawn: Counts
    certain: Counts
    expected: Totals  # the sum of the other chances, each rounded down to a whole 1 / UNIT


class Sparsifiers(Protocol):
    def score_arcs(
        self, csr: Csr, scales: Weights, overlap: float, points: Block | None, out: ArcValues
    ) -> bool:
        """Write a + b − overlap·ab + w·|points[u] − points[v]|², or LEAST if that is more.

        Here w is the arc's weight, and a and b are w times the scales of its ends. Returns whether
        the last term ever passes SURPRISE times the others.
        """

    def sum_chances(self, scores: ArcValues, rate: float) -> tuple[int, float]:
        """Return the number of certain arcs, and the sum of the others' chances."""

    def rank_arcs(
        self, csr: Csr, scores: ArcValues, rate: float, key: int, ranks: ArcValues
    ) -> Tally:
        """Write every arc's rank."""

    def handicap(self, csr: Csr, ranks: ArcValues, handicaps: Weights) -> Counts:
        """Multiply each rank by the handicaps of its ends, and count each row's drawn arcs."""

    def ranked_between(self, ranks: ArcValues, low: float, high: float) -> Offsets:
        """Return, in order, the arcs whose ranks are above `low` and at most `high`."""

    def take_drawn(
        self, csr: Csr, scores: ArcValues, rate: float, ranks: ArcValues, indptr: Offsets
    ) -> Csr:
        """Keep the drawn arcs, which fill the rows of `indptr`, and divide weights by chances.

        A certain arc's weight gets a minus sign.
        """

    def sum_uncertain(self, sample: Csr, scales: Weights) -> Weights:
        """Return each row's sum of its positive weights, each times the scale of its target."""

    def rescale(self, sample: Csr, scales: Weights) -> None:
        """Multiply positive weights by the scales of both ends, and drop the others' signs."""
