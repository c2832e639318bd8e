"""Estimates, their confidence intervals, and sampling until an interval is narrow enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

from pggpu.support import checks, progress
from pggpu.support.arrays import Array

_FIRST_DRAWS = 1024
_PILOT_SHARE = 1 / 16  # of an exact count's time, the most that trying to sample may waste
_MOST_GROWTH = 8  # a small sample's variance is too rough to plan further ahead than this
_LARGEST_BATCH = 1 << 20
_MARGIN = 1.1  # draw a little more than predicted, so that one further round usually suffices


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A count, with an interval that holds the truth with probability `confidence`.

    Functions such as `estimate_triangles` return one.

    Attributes
    ----------
    value : float
        The best estimate, which `float(estimate)` also gives.
    low, high : float
        The ends of its interval.
    confidence : float
        The chance that the interval holds the true count.
    method : str
        The method that ran, which for "auto" is the one it chose.
    exact : bool
        Whether `value` is known to be the truth.
    raw : float
        A sketch's own total, before its correction by a sample. Otherwise equal to `value`.

    Examples
    --------
    >>> estimate = pg.estimate_triangles(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]))
    >>> print(estimate)  # a graph this small is simply counted
    1 (exact)
    >>> float(estimate), estimate.exact
    (1.0, True)
    """

    value: float
    low: float
    high: float
    confidence: float
    method: str
    exact: bool
    raw: float

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        if self.exact:
            return f"{round(self.value):,} (exact)"
        interval = f"{math.floor(self.low):,} to {math.ceil(self.high):,}"
        return f"{self.value:,.0f} ({100 * self.confidence:g}% interval {interval}, {self.method})"


def normal_quantile(confidence: float) -> float:
    """Return the z of a two-sided interval."""
    return -NormalDist().inv_cdf((1 - checks.positive("confidence", confidence, below=1)) / 2)


def score_half_width(z: float, variance: Array, jump: Array) -> Array:
    """Return the half-width of a score interval, for numbers or arrays.

    A sample that missed some rare heavy items has too small a variance, or none. `jump` is the most
    that one such item would have moved the estimate, and the interval makes room for as many of
    them as could have gone unseen.
    """
    unseen = z**2 * jump / 2
    return unseen + (z**2 * variance + unseen**2) ** 0.5


def unseen_weight(share: float) -> float:
    """Return the factor for `jump`, where that share of a population is unsampled.

    A variance shrinks with the share. An item that was missed is missed whole, however small it is.
    """
    return max(share, 0.5) if share else 0.0


class Goal:
    """The accuracy that a caller asks for, and the maker of the estimates that answer it."""

    def __init__(self, error: float, confidence: float) -> None:
        self.error = checks.positive("error", error, below=1)
        self.z = normal_quantile(confidence)
        self.confidence = float(confidence)

    @property
    def typical_draws(self) -> float:
        """The draws needed where their standard deviation equals their mean."""
        return (self.z / max(self.error, 1e-12)) ** 2

    def is_worth_a_pilot(self, affordable: float) -> bool:
        """Whether sampling could beat an exact count that takes as long as `affordable` draws."""
        return affordable >= max(_FIRST_DRAWS / _PILOT_SHARE, self.typical_draws)

    def exact(self, count: int, method: str) -> Estimate:
        return self._estimate(count, 0, count, method, exact=True)

    def half_width(self, variance: float, jump: float) -> float:
        return float(score_half_width(self.z, variance, jump))

    def approximate(
        self, value: float, half_width: float, method: str, raw: float | None = None
    ) -> Estimate:
        value = max(value, 0.0)
        return self._estimate(value, half_width, value if raw is None else raw, method, exact=False)

    def _estimate(
        self, value: float, half: float, raw: float, method: str, exact: bool
    ) -> Estimate:
        return Estimate(
            value=value,
            low=max(value - half, 0),
            high=value + half,
            confidence=self.confidence,
            method=method,
            exact=exact,
            raw=raw,
        )


class SampledTotal:
    """`offset` plus a sum over a population, estimated from draws with replacement.

    `draw(first, count)` returns the float64 terms of that part of an endless stream of draws.
    `largest` bounds the size of a term's expectation.
    """

    def __init__(
        self,
        draw: Callable[[int, int], Array],
        population: int,
        largest: float,
        goal: Goal,
        offset: float = 0.0,
    ) -> None:
        self._draw, self._population, self._largest = draw, population, largest
        self._goal, self._offset = goal, offset
        self._sum = self._sum_of_squares = 0.0
        self.draws = 0
        self._extend(_FIRST_DRAWS)

    def _extend(self, count: int) -> None:
        terms = self._draw(self.draws, count)
        self._sum += float(terms.sum())
        self._sum_of_squares += float((terms * terms).sum())
        self.draws += count

    @property
    def value(self) -> float:
        return self._offset + self._population * self._sum / self.draws

    @property
    def _variance_of_a_draw(self) -> float:
        spread = max(self._sum_of_squares - self._sum**2 / self.draws, 0.0)
        return self._population**2 * spread / (self.draws - 1)

    @property
    def half_width(self) -> float:
        jump = self._population * self._largest
        return self._goal.half_width(self._variance_of_a_draw / self.draws, jump / self.draws)

    @property
    def draws_missing(self) -> float:
        """How many more draws the goal seems to need: `half_width` solved for their number."""
        if self.value <= 0:
            return math.inf
        allowed = self._goal.error * self.value
        spread = self._variance_of_a_draw + allowed * self._population * self._largest
        return max(self._goal.typical_draws * spread / self.value**2 - self.draws, 0.0)

    def _step(self, limit: float = math.inf) -> None:
        missing = self.draws_missing
        wanted = (self.draws + missing) * _MARGIN - self.draws
        self._extend(math.ceil(min(wanted, self.draws * (_MOST_GROWTH - 1), _LARGEST_BATCH, limit)))
        progress.report("sampling", self.draws, self.draws + int(min(missing, limit)))

    def refine(self) -> None:
        """Draw until the goal is met, or until it is clear that the total is too near zero."""
        patience = min(16 * self._goal.typical_draws, 64 * self._population)
        limit = int(max(patience, self._population / 16))
        while self.draws_missing > 0 and self.draws < limit:
            self._step(limit - self.draws)

    def refine_within(self, affordable: float) -> bool:
        """Draw while the rest of the way seems to cost at most `affordable` draws. Was it met?"""
        while 0 < self.draws_missing <= affordable:
            self._step()
        return self.draws_missing == 0
