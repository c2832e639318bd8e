"""From a sketch table straight to finished scores and intervals.

Scores are the same, bit for bit, on every device. The ends of an interval take exponentials, and
may differ in their last digits. docs/sketches.md gives the estimators and their intervals.
"""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Scores, Totals, Vertices, Words
from pggpu.support.ragged import Csr

CHANCE_UNIT = 2.0**-30
FULL_LOAD = 50.0  # hashes a bit; a filter's variance is then beyond any set's size, but finite
LABEL_CHANCE = 2.0**-31  # that two labels are hashed to one id


class Compared(NamedTuple):
    """A table, and all that its estimator needs."""

    rule: int  # see tables.py
    table: Words
    # Two for each row: the size of its set, and a trait. A filter's trait is its number of ones.
    # That of registers is how likely two that differ are to look equal, in units of CHANCE_UNIT.
    facts: Counts
    members: Scores  # how many a filter's number of ones suggests
    hashes: int  # the bits that a member sets in a filter
    by_and: bool  # whether filters estimate from their AND alone
    are_sizes_exact: bool
    largest: float  # no set or union has more members
    labels_collide: bool = False  # whether two members may have one id
    # A search returns the pairs that chance favoured most. An interval therefore allows for false
    # matches that are as unlikely as this, which some pair of the table's rows may have.
    rarest: float = 1.0


class Directory(NamedTuple):
    """Which vertices have rows, where not all do. A pair that lacks a row is counted exactly."""

    csr: Csr
    entries: Totals  # for each 32 vertices: the rows before theirs, above a bit for each with one


class Request(NamedTuple):
    scale: str  # see measures.py
    z: float | None = None  # the standard deviations of an interval, if one is wanted


class Scoring(Protocol):
    def score_pairs(
        self,
        rows: Compared,
        directory: Directory | None,
        us: Vertices,
        vs: Vertices,
        request: Request,
    ) -> Scores:
        """Return a row of scores and, with `z`, a row each of their low and high bounds."""

    def score_edges(
        self, rows: Compared, directory: Directory | None, csr: Csr, request: Request
    ) -> Scores:
        """Do the same for each edge u < v of an undirected graph, in sorted order."""

    def scale_edges(self, csr: Csr, common: Counts, request: Request) -> Scores:
        """Do the same from each edge's exact count. Both bounds equal the score."""

    def sum_at_ends(self, csr: Csr, values: Scores) -> Scores:
        """Add each edge's value to both of its ends. Values are first rounded to multiples of
        1/256, so that their sums are exact."""
