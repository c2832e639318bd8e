"""Keeping the best pairs seen so far, and the result of a search for the best."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.results import Pairs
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


class TopPairs(Pairs):
    """The result of `top_pairs` and `top_products`: `Pairs`, best first.

    The scores are computed in full, whichever method chose the pairs.

    Attributes
    ----------
    method : {"exact", "diamond"}
        The method that found the pairs.
    samples : int
        The diamonds drawn, or 0 for "exact".
    samples_needed : float
        The samples that would carry a guarantee, usually far more than were drawn, or 0 for
        "exact".

    Notes
    -----
    `samples_needed` is the bound of Ballard, Kolda, Pinar and Seshadhri. Take N possible pairs, a
    largest entry K, a total weight W of three-edge paths, and the last score τ that was found. With
    12 K W ln(2N / 0.05) / τ² samples and no negative entries, every pair above τ outvotes every
    pair below τ/4, with probability 0.95.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 1, 2], [2, 3, 2, 3, 4])
    >>> best = pg.top_pairs(g, 2)
    >>> best.pairs.tolist(), best.scores.tolist(), best.method
    ([[0, 1], [2, 3]], [2.0, 2.0], 'exact')
    """

    method = "exact"
    samples = 0
    samples_needed = 0.0

    def __new__(cls, both: Any) -> "TopPairs":
        return super().__new__(cls, *both)

    def __getnewargs__(self) -> Any:
        return (tuple(self),)
