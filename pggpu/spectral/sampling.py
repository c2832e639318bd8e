"""Drawing a reweighted subgraph with a given number of edges, by the edges' scores.

An edge is kept with probability p = min(1, rate × score), and then weighs its weight over p. Pareto
sampling (Rosén, 1997) gives exactly the number asked for, at very nearly those probabilities: edges
are ranked by the odds of a random fraction over the odds of p, and the lowest are kept.

Two corrections trade that unbiasedness for a far smaller error. Each vertex is given about its
expected number of edges, and weights are rescaled until every weighted degree is right.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pggpu.backends import Backend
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
_CUT_SAMPLE = 1 << 18  # ranks, from which balancing guesses the cut-off
_MOST_PARTS, _LEAST_PART = 64, 1 << 18
_NEAR_ENOUGH = 1.01  # for a last step of Newton's method, which needs no check
_MATCHING_STEPS, _STEPS_PER_LOOK, _SETTLED = 30, 10, 1e-5
_MOST_SCALE = 2.0  # at each end of an edge: degrees cannot always be matched
_ROUNDING = 1e-10  # a smaller part of a degree is not known well enough to match


class EdgeSampler:
    """With `connected`, a spanning forest of the highest scores is always kept as it is.

    `scores` is overwritten.
    """

    def __init__(self, network: Network, edges: Edges, scores: Array, connected: bool) -> None:
        self._network, self._backend, self._edges = network, network.backend, edges
        scores += _LEAST
        self._scores = scores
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
            if count - certain <= _NEAR_ENOUGH * rest:
                return rate * max((count - certain) / rest, 1.0) if rest else rate
            rate *= (count - certain) / rest

    def draw(self, count: int, key: int, match_degrees: bool) -> Csr:
        backend, xp, (us, vs, weights) = self._backend, self._backend.xp, self._edges
        if count >= len(us):
            return self._build(self._edges)
        rate = self._rate_for(count)
        near, ranks = self._ranked(rate, key, _REACH)
        if len(near) < count:
            near, ranks = self._ranked(rate, key, np.inf)
        if match_degrees and count > self._forced:
            self._handicap(rate, near, ranks, count)
        kept = near[_lowest(xp, ranks, count)]

        def weigh(batch: slice) -> Array:
            """A minus sign tells `_with_matched_degrees` that an edge is certain."""
            chances = self._chances(rate, kept[batch])
            return weights[kept[batch]] / xp.where((chances == 1) & match_degrees, -1.0, chances)

        firsts, seconds = (_taken(backend, ends, kept) for ends in (us, vs))
        csr = self._build(Edges(firsts, seconds, computed(backend, count, weigh)))
        return self._with_matched_degrees(csr) if match_degrees else csr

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

    def _handicap(self, rate: float, near: Array, ranks: Array, count: int) -> None:
        """The vertex that chance treats worst would otherwise set the error of the whole."""
        backend, xp, (us, vs, _) = self._backend, self._backend.xp, self._edges

        def uncertain(batch: slice) -> Edges:
            chances = self._chances(rate, batch)
            return Edges(us[batch], vs[batch], chances * (chances < 1))

        def chosen(batch: slice) -> Edges:
            return Edges(firsts[batch], seconds[batch], (ranks[batch] > 0) & (ranks[batch] <= cut))

        def apply(batch: slice) -> None:
            ranks[batch] *= handicaps.take(firsts[batch]) * handicaps.take(seconds[batch])

        expected = self._vertex_sums(len(us), uncertain)
        firsts, seconds = (_taken(backend, ends, near) for ends in (us, vs))
        stride = len(near) // _CUT_SAMPLE + 1
        for _ in range(_BALANCING_STEPS):
            cut = xp.partition(ranks[::stride], (count - 1) // stride)[(count - 1) // stride]
            handicaps = (self._vertex_sums(len(near), chosen) + 2) / (expected + 2)
            backend.in_batches(apply, len(near), bulk=False)

    def _with_matched_degrees(self, csr: Csr) -> Csr:
        """Rescale the uncertain edges, by Sinkhorn's iteration in its symmetric form."""
        backend, xp, signed = self._backend, self._backend.xp, csr.weights
        degrees = row_sums(backend, self._network.csr)
        wanted = degrees + row_sums(backend, csr._replace(weights=xp.minimum(signed, 0.0)))
        most = xp.where(wanted > _ROUNDING * degrees, _MOST_SCALE, 1.0)[:, None]
        wanted, scales = xp.maximum(wanted, 0.0)[:, None], xp.full((len(degrees), 1), 1.0)
        free = csr._replace(weights=xp.maximum(signed, 0.0))
        for step in range(1, _MATCHING_STEPS + 1):
            exact, before = ratios(xp, wanted, backend.products.multiply(free, scales)), scales
            scales = xp.minimum(xp.maximum(xp.sqrt(scales * exact), 1 / most), most)
            if step % _STEPS_PER_LOOK == 0 and float(abs(scales - before).max()) < _SETTLED:
                break
        sources, scales = backend.csr.arc_sources(csr), scales.ravel()

        def rescale(batch: slice) -> None:
            both, own = scales.take(sources[batch]) * scales.take(csr.indices[batch]), signed[batch]
            own *= xp.where(own < 0, -1.0, both)

        backend.in_batches(rescale, csr.num_arcs, bulk=False)
        return csr

    def _vertex_sums(self, count: int, edges: Callable[[slice], Edges]) -> Array:
        """Return the weighted degrees of `count` edges, of which `edges` gives any slice."""
        xp, n = self._backend.xp, self._network.size
        size = max(count // _MOST_PARTS, 2 * n, _LEAST_PART)
        parts = [slice(start, start + size) for start in range(0, count, size)]
        return sum(self._backend.map_jobs(lambda part: sums_at_ends(xp, edges(part), n), parts, n))

    def _build(self, edges: Edges) -> Csr:
        return self._backend.csr.build(*edges, self._network.size, True, "max")[0]


def _taken(backend: Backend, values: Array, places: Array) -> Array:
    return computed(backend, len(places), lambda batch: values.take(places[batch]), values.dtype)


def _lowest(xp: Any, values: Array, count: int) -> Array:
    if count == 0:
        return xp.zeros(0, np.int64)
    return xp.flatnonzero(values <= xp.partition(values, count - 1)[count - 1])[:count]
