"""Drawing a reweighted subgraph with a given number of edges, by the edges' scores.

An edge is kept with probability p = min(1, rate × score), and then weighs its weight over p. Pareto
sampling (Rosén, 1997) gives exactly the number asked for, at very nearly those probabilities: edges
are ranked by the odds of a random fraction over the odds of p, and the lowest are kept.

Two corrections trade that unbiasedness for a far smaller error. Each vertex is given about its
expected number of edges, and weights are rescaled until every weighted degree is right.
"""

from typing import Any

import numpy as np

from pggpu.graph.rows import row_sums
from pggpu.spectral.forests import spanning_forest
from pggpu.spectral.network import Edges, Network, sums_at_ends
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array
from pggpu.support.batches import collected, computed
from pggpu.support.ragged import Csr
from pggpu.support.seeds import random_fractions

_LEAST, _CERTAIN = 1e-100, 1e150  # bounds on scores that keep every ratio finite
_REACH = 3.0  # the cut-off is near rank 1, and no handicap brings back an edge ranked above this
_BALANCING_STEPS = 3
_MATCHING_STEPS = 30
_MOST_SCALE = 2.0  # at each end of an edge: degrees cannot always be matched
_ROUNDING = 1e-10  # a smaller part of a degree is not known well enough to match


class EdgeSampler:
    """With `connected`, a spanning forest of the highest scores is always kept as it is."""

    def __init__(self, network: Network, edges: Edges, scores: Array, connected: bool) -> None:
        self._network, self._backend, self._edges = network, network.backend, edges
        self._scores = self._backend.xp.maximum(scores, _LEAST)
        self._forced = 0
        if connected:
            forest = spanning_forest(self._backend, network.size, edges.us, edges.vs, self._scores)
            self._scores[forest], self._forced = _CERTAIN, len(forest)

    def _chances(self, rate: float, edges: slice | Array) -> Array:
        return self._backend.xp.minimum(rate * self._scores[edges], 1.0)

    def _expected(self, rate: float) -> tuple[int, float]:
        """Return the number of certain edges, and the sum of the others' chances."""

        def split(batch: slice) -> Array:
            chances = self._chances(rate, batch)
            return self._backend.xp.stack([(chances == 1).sum(), (chances * (chances < 1)).sum()])

        parts = collected(self._backend, len(self._scores), split)
        certain, rest = self._backend.xp.stack(parts).sum(axis=0).tolist()
        return int(certain), rest

    def count_at(self, rate: float) -> int:
        return round(sum(self._expected(rate)))

    def _rate_for(self, count: int) -> float:
        """Newton's method, which on this concave function never overshoots."""
        rate = _LEAST
        while True:
            certain, rest = self._expected(rate)
            if count - certain <= 1.0001 * rest:
                return rate
            rate *= (count - certain) / rest

    def draw(self, count: int, key: int, match_degrees: bool, balance: bool = True) -> Csr:
        xp, (us, vs, weights) = self._backend.xp, self._edges
        if count >= len(us):
            return self._build(self._edges)
        rate = self._rate_for(count)
        near, ranks = self._ranked(rate, key, _REACH)
        if len(near) < count:
            near, ranks = self._ranked(rate, key, np.inf)
        if match_degrees and balance and count > self._forced:
            ranks = self._handicapped(rate, near, ranks, count)
        kept = near[_lowest(xp, ranks, count)]
        chances = self._chances(rate, kept)
        sample = Edges(us[kept], vs[kept], weights[kept] / chances)
        if match_degrees:
            self._match_degrees(sample, chances == 1)
        return self._build(sample)

    def _ranked(self, rate: float, key: int, reach: float) -> tuple[Array, Array]:
        """Return the edges ranked within `reach`, and their ranks, which are 0 if certain."""
        xp = self._backend.xp

        def rank(batch: slice) -> tuple[Array, Array]:
            chances = self._chances(rate, batch)
            luck = random_fractions(xp, key, batch.start, len(chances))
            ranks = luck * (1 - chances) / ((1 - luck) * chances)
            near = xp.flatnonzero(ranks <= reach)
            return near + batch.start, ranks[near]

        near, ranks = zip(*collected(self._backend, len(self._scores), rank), strict=True)
        return xp.concatenate(near), xp.concatenate(ranks)

    def _handicapped(self, rate: float, near: Array, ranks: Array, count: int) -> Array:
        """The vertex that chance treats worst would otherwise set the error of the whole."""
        xp, (us, vs, _) = self._backend.xp, self._edges
        uncertain = computed(self._backend, len(us), lambda batch: self._chances(rate, batch) % 1)
        expected = self._vertex_sums(Edges(us, vs, uncertain))
        us, vs = us[near], vs[near]
        for _ in range(_BALANCING_STEPS):
            kept = _lowest(xp, ranks, count)
            drawn = self._vertex_sums(Edges(us[kept], vs[kept], (ranks[kept] > 0) * 1.0))
            handicaps = (drawn + 2) / (expected + 2)
            ranks = ranks * handicaps[us] * handicaps[vs]
        return ranks

    def _match_degrees(self, sample: Edges, is_certain: Array) -> None:
        """Rescale the uncertain edges, by Sinkhorn's iteration in its symmetric form."""
        backend, xp = self._backend, self._backend.xp
        degrees = row_sums(backend, self._network.csr)
        wanted = degrees - self._vertex_sums(sample._replace(weights=sample.weights * is_certain))
        most = xp.where(wanted > _ROUNDING * degrees, _MOST_SCALE, 1.0)[:, None]
        wanted, scales = xp.maximum(wanted, 0.0)[:, None], xp.full((len(degrees), 1), 1.0)
        free = xp.flatnonzero(~is_certain)
        us, vs, weights = (column[free] for column in sample)
        csr = self._build(Edges(us, vs, weights))
        for _ in range(_MATCHING_STEPS):
            exact = ratios(xp, wanted, backend.products.multiply(csr, scales))
            scales = xp.minimum(xp.maximum(xp.sqrt(scales * exact), 1 / most), most)
        sample.weights[free] = weights * scales[us, 0] * scales[vs, 0]

    def _vertex_sums(self, edges: Edges) -> Array:
        return sums_at_ends(self._backend.xp, edges, self._network.size)

    def _build(self, edges: Edges) -> Csr:
        return self._backend.csr.build(*edges, self._network.size, True, "max")[0]


def _lowest(xp: Any, values: Array, count: int) -> Array:
    if count == 0:
        return xp.zeros(0, np.int64)
    return xp.flatnonzero(values <= xp.partition(values, count - 1)[count - 1])[:count]
