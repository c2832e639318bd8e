"""Drawing a reweighted subgraph with a given number of edges, by the edges' scores.

An edge is kept with probability p = min(1, rate × score), and then weighs its weight over p. Pareto
sampling (Rosén, 1997) gives exactly the number asked for, at very nearly those probabilities.
"""

from typing import Any

import numpy as np

from pggpu.backends import Array, Backend, Csr
from pggpu.backends.systems import ratios
from pggpu.seeds import random_fractions
from pggpu.spectral.forests import spanning_forest
from pggpu.spectral.network import Edges

_LEAST_SCORE = 1e-100  # keeps every ratio finite
_BALANCING_STEPS = 3
_REACH = 4  # edges ranked this many times past the cut-off are beyond any handicap
_MATCHING_STEPS = 30
_MOST_SCALE = 2.0  # at each end of an edge: degrees cannot always be matched


class EdgeSampler:
    """With `connected`, a spanning forest of the highest scores is always kept as it is."""

    def __init__(
        self, backend: Backend, n: int, edges: Edges, scores: Array, connected: bool
    ) -> None:
        xp = backend.xp
        self._backend, self._size, self._edges = backend, n, edges
        self._scores = xp.maximum(scores, _LEAST_SCORE)
        self._forced = 0
        if connected:
            forest = spanning_forest(backend, n, edges.us, edges.vs, self._scores)
            self._scores[forest], self._forced = np.inf, int(forest.sum())

    def count_at(self, rate: float) -> int:
        return round(float(self._backend.xp.minimum(rate * self._scores, 1.0).sum()))

    def _chances(self, count: int) -> Array:
        """Return probabilities that sum to `count`, which is fewer than all the edges."""
        xp, free = self._backend.xp, len(self._scores) - self._forced
        if count == self._forced:
            return (self._scores == np.inf).astype(np.float64)
        rising, dropped = xp.sort(self._scores)[:free], len(self._scores) - count
        # If the j lowest are the uncertain ones, they must share j − dropped among them.
        sums = xp.cumsum(rising)[dropped:]
        rates = xp.arange(1, free - dropped + 1) / sums
        last = max(int((rates * rising[dropped:] <= 1).sum()) - 1, 0)
        return xp.minimum(rates[last] * self._scores, 1.0)

    def draw(self, count: int, key: int, match_degrees: bool) -> Csr:
        xp, (us, vs, weights) = self._backend.xp, self._edges
        if count >= len(us):
            return self._build(us, vs, weights)
        chances = self._chances(count)
        ranks = self._ranks(chances, key)
        if not match_degrees:
            kept = _lowest(xp, ranks, count)
            return self._build(us[kept], vs[kept], weights[kept] / chances[kept])
        uncertain = chances < 1
        kept = self._balanced(ranks, count, self._vertex_sums(us, vs, chances * uncertain))
        new = Edges(us[kept], vs[kept], weights[kept] / chances[kept])
        wanted = self._vertex_sums(us, vs, weights * uncertain)
        self._match_degrees(new, xp.flatnonzero(uncertain[kept]), wanted)
        return self._build(*new)

    def _ranks(self, chances: Array, key: int) -> Array:
        """Rank by the odds of a random fraction over the odds of the chance: 0 if certain."""
        xp = self._backend.xp
        ranks = xp.empty(len(chances), np.float64)

        def rank(batch: slice) -> None:
            p = xp.maximum(chances[batch], _LEAST_SCORE**2)
            luck = random_fractions(xp, key, batch.start, len(p))
            ranks[batch] = luck * (1 - p) / ((1 - luck) * p)

        self._backend.in_batches(rank, len(chances), bulk=False)
        return ranks

    def _vertex_sums(self, us: Array, vs: Array, values: Array) -> Array:
        xp, n = self._backend.xp, self._size
        return xp.bincount(us, values, minlength=n) + xp.bincount(vs, values, minlength=n)

    def _balanced(self, ranks: Array, count: int, expected: Array) -> Array:
        """Take the lowest ranks, with handicaps that give each vertex about its expected share.

        The vertex that chance treats worst would otherwise set the error of the whole.
        """
        xp = self._backend.xp
        near = xp.flatnonzero(ranks <= _REACH * xp.partition(ranks, count - 1)[count - 1])
        us, vs, ranks = self._edges.us[near], self._edges.vs[near], ranks[near]
        handicaps, kept = xp.full(self._size, 1.0), _lowest(xp, ranks, count)
        for _ in range(_BALANCING_STEPS):
            drawn = self._vertex_sums(us[kept], vs[kept], (ranks[kept] > 0).astype(np.float64))
            handicaps *= (drawn + 2) / (expected + 2)
            kept = _lowest(xp, ranks * handicaps[us] * handicaps[vs], count)
        return near[kept]

    def _match_degrees(self, edges: Edges, sampled: Array, wanted: Array) -> None:
        """Rescale the sampled edges until they stand, at each vertex, for the weight they replace.

        This is Sinkhorn's iteration in its symmetric form. Certain edges stay as they are.
        """
        xp, us, vs = self._backend.xp, edges.us[sampled], edges.vs[sampled]
        csr = self._build(us, vs, edges.weights[sampled])
        scales = xp.full((self._size, 1), 1.0)
        for _ in range(_MATCHING_STEPS):
            exact = ratios(xp, wanted[:, None], self._backend.multiply(csr, scales))
            scales = xp.minimum(xp.maximum(xp.sqrt(scales * exact), 1 / _MOST_SCALE), _MOST_SCALE)
        edges.weights[sampled] *= scales[us, 0] * scales[vs, 0]

    def _build(self, us: Array, vs: Array, weights: Array) -> Csr:
        return self._backend.build_csr(us, vs, weights, self._size, True, "max")[0]


def _lowest(xp: Any, values: Array, count: int) -> Array:
    return xp.flatnonzero(values <= xp.partition(values, count - 1)[count - 1])[:count]
