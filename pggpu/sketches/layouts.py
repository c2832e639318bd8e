"""What the kinds whose rows all have one length do with a table."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.tables import Sets
from pggpu.graph.labels import sorted_distinct
from pggpu.sketches.settings import Settings, row_words
from pggpu.support.arrays import Counts, Scores, Totals, Vertices, Words
from pggpu.support.caching import Caching


class Claim(NamedTuple):
    """That two sets of sizes a ≤ b have `common` members in common."""

    a: Scores
    b: Scores
    common: Scores
    collision: float  # the chance that two members have one id
    rounding: float = 0.5  # is added to a number of hits that is worked back from `common`


def have_repeats(xp: Any, ids: Vertices | None) -> bool:
    return ids is not None and len(sorted_distinct(xp, ids.copy())) < len(ids)


def poisson_surprise(xp: Any, count: Scores, expected: Scores) -> Scores:
    """Return −ln of the chance of `count` or more rare events, and of one at least (Stirling)."""
    expected = xp.maximum(expected, 1e-200)
    count = xp.maximum(xp.maximum(count, 1.0), expected)
    of_count = count * xp.log(count / expected) - count + expected + xp.log(2 * np.pi * count) / 2
    return xp.maximum(of_count + xp.log1p(-expected / (count + 2 + 1e-9 * count)), 0.0)


class Layout(Caching, ABC):
    """Methods that take `xp` work on sizes alone, on the host too: a ≤ b are those of two sets."""

    blank: ClassVar[int] = 0  # every word of an empty set's row
    rule: int  # see backends/contracts/tables.py

    def __init__(self, backend: Backend, settings: Settings) -> None:
        self.backend, self.settings, self.words = backend, settings, row_words(settings)

    @abstractmethod
    def build(self, sets: Sets) -> Words: ...

    @abstractmethod
    def insert(self, table: Words, rows: Vertices, ids: Vertices) -> None:
        """Add the member ids[i] to row rows[i]. One that is there already changes nothing."""

    @abstractmethod
    def estimate_sizes(self, table: Words) -> Scores:
        """Tell the size of each set from its row alone."""

    @abstractmethod
    def overlap_variance(self, xp: Any, a: Scores, b: Scores) -> Scores:
        """Return about the largest variance of the estimated share of a that is common."""

    @abstractmethod
    def surprise(self, xp: Any, claim: Claim) -> Scores:
        """Return −ln of the chance that the estimate for two disjoint sets claims this much."""

    def traits(self, table: Words, sizes: Totals) -> Counts | int:
        """Return the second of each row's `facts`; see backends/contracts/scoring.py."""
        return 0

    def members_by_ones(self) -> Scores:
        """Only filters have these."""
        return self.backend.xp.empty(0, np.float64)

    def new_table(self, rows: int) -> Words:
        self.require_memory(rows)
        return self.backend.xp.full((rows, self.words), self.blank, np.uint32)

    def require_memory(self, rows: int) -> None:
        purpose = f"a {self.settings.kind} sketch of size {self.settings.size:,}"
        self.backend.require_memory(4 * rows * self.words, purpose)

    def merge(self, table: Words, rows: Vertices, other: Words) -> None:
        self.backend.tables.merge(self.rule, table, rows, other)


class SampleLayout(Layout):
    """MinHash of any kind: two rows show a sample of their union, and hits are common members."""

    @abstractmethod
    def trials(self, xp: Any, b: Scores, union: Scores) -> Scores:
        """Return the usual size of the sample."""

    def false_share(self, xp: Any, a: Scores, b: Scores, hits: Scores) -> Scores | float:
        """Return the share of the trials in which disjoint sets' cells look equal."""
        return 0.0

    def overlap_variance(self, xp: Any, a: Scores, b: Scores) -> Scores:
        seen = self.trials(xp, b, a + b) / (a + b)
        return (1 - seen) / (a * seen)

    def hits(self, xp: Any, a: Scores, b: Scores, common: Scores) -> Scores:
        """Return the true hits that give an estimate of `common`."""
        return self.trials(xp, b, a + b - common) * common / (a + b - common)

    def surprise(self, xp: Any, claim: Claim) -> Scores:
        a, b, common, collision, rounding = claim
        trials, hits = self.trials(xp, b, a + b), self.hits(xp, a, b, common)
        expected = trials * self.false_share(xp, a, b, hits)
        # The estimate took off the false hits that it expected among the other members.
        hits = hits + expected * xp.maximum(1 - common / a, 0.0) * xp.maximum(1 - common / b, 0.0)
        expected = expected + trials * collision * a * b / (a + b)
        return poisson_surprise(xp, xp.floor(hits + rounding), expected)
