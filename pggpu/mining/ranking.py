"""Keeping the best pairs seen so far, and the result of a search for the best."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.support.arrays import Array


def best_first(xp: Any, scores: Array, k: int) -> Array:
    """Return the positions of the `k` highest scores, in order, ties to the earlier."""
    if len(scores) <= 2 * k:
        return xp.argsort(-scores, kind="stable")[:k]
    # Sorting values is several times faster than sorting positions.
    contenders = xp.flatnonzero(scores >= xp.sort(scores)[-k])
    return contenders[xp.argsort(-scores[contenders], kind="stable")[:k]]


class Leaders:
    """The `k` highest-scoring pairs so far. In a tie, the pair that came first stays."""

    def __init__(self, backend: Backend, k: int) -> None:
        self.xp, self.k = backend.xp, k
        self.us, self.vs = self.xp.empty(0, np.int32), self.xp.empty(0, np.int32)
        self.scores = self.xp.empty(0, np.float64)
        self.floor = -math.inf  # what a newcomer has to beat

    def add(self, us: Array, vs: Array, scores: Array) -> None:
        held = zip((self.us, self.vs, self.scores), (us, vs, scores), strict=True)
        us, vs, scores = (self.xp.concatenate(parts) for parts in held)
        best = best_first(self.xp, scores, self.k)
        self.us, self.vs, self.scores = us[best], vs[best], scores[best]
        if len(best) == self.k:
            self.floor = float(self.scores[-1])

    def in_order(self, us: Array, vs: Array) -> Array:
        """Return the order by falling score and then by the pairs' final numbers, given here."""
        order = self.xp.argsort(us.astype(np.int64) << 32 | vs)
        return order[self.xp.argsort(-self.scores[order], kind="stable")]


class TopPairs(tuple[Array, Array]):
    """The tuple (pairs, scores), best first, with how they were found.

    Attributes
    ----------
    pairs : (k, 2) array
    scores : float64 array
        Exact, whichever method chose the pairs.
    method : {"exact", "diamond"}
    samples : int
        The diamonds drawn; 0 for "exact".
    samples_needed : float
        The samples for which, with probability 0.95, every pair above the last score found outranks
        every pair below a quarter of it. It holds for non-negative entries; 0 for "exact".
    """

    method = "exact"
    samples = 0
    samples_needed = 0.0

    @property
    def pairs(self) -> Array:
        return self[0]

    @property
    def scores(self) -> Array:
        return self[1]
