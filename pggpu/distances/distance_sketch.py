"""All-distances sketches, and what their HIP estimators say."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pggpu.distances.arcs import arcs_of
from pggpu.distances.entries import Entries, build_entries
from pggpu.distances.formulas import closeness, hip_error, interpolated_quantile, tally
from pggpu.distances.summary import Summary
from pggpu.graph import Graph, on_any_graph
from pggpu.graph.inputs import real_array
from pggpu.graph.resident import on_own_device
from pggpu.graph.rows import arcs_of_rows
from pggpu.support import checks
from pggpu.support.arithmetic import TIE, ratios
from pggpu.support.arrays import Array
from pggpu.support.batches import collected
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task

Decay = Callable[[Array], Array]
SIDES = ("out", "in")


class DistanceSketch(Summary):
    """Made by `distance_sketch` or `load`.

    Sums over distances are unbiased. Where the terms do not grow with distance, their relative
    standard error is at most 1/√(2(k − 1)). In a directed graph, balls and similarities look at
    what a vertex reaches; centralities look at what reaches it, as NetworkX's do.
    """

    @property
    def weighted(self) -> bool:
        """Whether distances are sums of lengths, and not hops."""
        return bool(self.settings["weighted"])

    def _side(self, side: str) -> Entries:
        side = side if self._graph.directed else "out"
        return Entries(*(self.arrays[f"{side}_{field}"] for field in Entries._fields))

    def _sums(self, side: str, terms: Decay) -> Array:
        entries = self._side(side)
        return entries.sums(self.backend, terms(entries.distances))

    def _checked(self, decay: Decay) -> Decay:
        def terms(distances: Array) -> Array:
            values = real_array(self.backend, decay(distances.copy()), "the results of decay")
            if values.shape != distances.shape:
                raise ValueError("decay must return a value for each distance in its array")
            return values

        return terms

    @on_own_device
    def ball_sizes(
        self, radius: float, *, intervals: bool = False, confidence: float = 0.95
    ) -> Any:
        """Return how many vertices, itself included, lie within `radius` of each vertex.

        With `intervals`, return (sizes, low, high). Sizes up to k are exact.
        """
        xp, sizes = self.backend.xp, self._sums("out", _within(radius))
        if not intervals:
            return sizes
        factor = np.exp(normal_quantile(confidence) * hip_error(self.k))
        low, high = (xp.minimum(x, len(sizes)) for x in (sizes / factor, sizes * factor))
        return sizes, *(xp.where(sizes < self.k, sizes, xp.maximum(x, self.k)) for x in (low, high))

    @on_own_device
    def centrality(self, decay: Decay) -> Array:
        """Return the sum of decay(distance) over the vertices at a positive distance.

        `decay` takes and returns an array of this device, as `lambda d: 2.0**-d` does.
        """

        def terms(distances: Array) -> Array:
            values, apart = 0 * distances, distances > 0
            values[apart] = self._checked(decay)(distances[apart])
            return values

        return self._sums("in", terms)

    @on_own_device
    def harmonic_centrality(self) -> Array:
        return self._sums("in", lambda distances: ratios(self.backend.xp, 1.0, distances))

    @on_own_device
    def closeness_centrality(self) -> Array:
        others, farness = self._sums("in", lambda _: 1.0) - 1, self._sums("in", lambda d: d)
        return closeness(self.backend.xp, others, farness)

    @on_own_device
    def distance_distribution(self, radii: Any = None) -> Array:
        """Estimate the ordered pairs at each distance, as `pggpu.distance_distribution` does."""
        entries = self._side("out")
        return tally(self.backend, entries.distances, entries.weights, radii, self.weighted)

    @on_own_device
    def effective_diameter(self, quantile: float = 0.9) -> float:
        """Estimate the distance within which that share of the connected pairs lie."""
        quantile = checks.share("quantile", quantile)
        if not self.weighted:
            return interpolated_quantile(self.distance_distribution(), quantile)
        xp, (_, _, distances, weights) = self.backend.xp, self._side("out")
        if len(distances) == 0:
            return 0.0
        order = xp.argsort(distances)
        pairs = xp.cumsum((weights * (distances > 0))[order])
        return float(distances[order[(pairs >= quantile * pairs[-1]).argmax()]])

    def _by_pair(self, pairs: Any, sides: tuple[str, str], combine: Callable[..., Array]) -> Array:
        """Call combine(us, vs, pair, first, second) on the places of the entries that both have."""
        backend, (us, vs) = self.backend, self._graph.labels.locate_pairs(pairs)
        first, second = (self._side(side).holding(None) for side in sides)
        stride = max(first.num_arcs // max(first.num_rows, 1), 1)  # so that batches count entries

        def compare(slots: slice) -> Array:
            batch = slice(-(-slots.start // stride), -(-slots.stop // stride))
            _, pair, ours = arcs_of_rows(backend, first, us[batch])
            theirs = backend.nearest.find_arcs(second, vs[batch][pair], first.indices[ours])
            both = backend.xp.flatnonzero(theirs >= 0)
            return combine(us[batch], vs[batch], pair[both], ours[both], theirs[both])

        parts = collected(backend, len(us) * stride, compare)
        return backend.xp.concatenate([backend.xp.zeros(0, np.float64), *parts])

    @on_own_device
    def distance(self, pairs: Any) -> Array:
        """Return upper bounds: the shortest way from u to v through a vertex in both sketches.

        A bound is exact if either end is in the other's sketch, and inf if they share no vertex.
        """
        xp = self.backend.xp
        there, onward = (self._side(side).distances for side in SIDES)

        def shortest(us: Array, vs: Array, pair: Array, ours: Array, theirs: Array) -> Array:
            bounds = xp.full(len(us), np.inf)
            self.backend.reduce_at("minimum", bounds, pair, there[ours] + onward[theirs])
            return bounds

        return self._by_pair(pairs, ("out", "in"), shortest)

    @on_own_device
    def similarity(self, pairs: Any, radius: float = 2) -> Array:
        """Estimate the Jaccard similarity of the balls of that radius around two vertices."""
        return self.closeness_similarity(pairs, _within(radius))

    @on_own_device
    def closeness_similarity(self, pairs: Any, decay: Decay | None = None) -> Array:
        """Estimate Σ decay(farther distance) / Σ decay(nearer distance) over all vertices.

        `decay` must not rise or be negative. It is 1/(1 + distance) by default.
        """
        xp, entries = self.backend.xp, self._side("out")
        terms = self._checked(decay or (lambda d: 1 / (1 + d)))(entries.distances)
        totals = entries.sums(self.backend, terms)

        def jaccard(us: Array, vs: Array, pair: Array, ours: Array, theirs: Array) -> Array:
            # A vertex is in both sketches with the smaller of its two chances.
            weights = xp.maximum(entries.weights[ours], entries.weights[theirs])
            shared = xp.zeros(len(us), np.float64)
            xp.add.at(shared, pair, weights * xp.minimum(terms[ours], terms[theirs]))
            return ratios(xp, shared, xp.maximum(totals[us] + totals[vs] - shared, shared))

        return self._by_pair(pairs, ("out", "out"), jaccard)


def _within(radius: float) -> Decay:
    radius = np.inf if radius == np.inf else checks.not_negative("radius", radius)
    return lambda distances: distances <= radius * TIE


def named_arrays(sides: list[Entries]) -> dict[str, Array]:
    return {
        f"{side}_{field}": array
        for side, entries in zip(SIDES, sides, strict=False)
        for field, array in entries._asdict().items()
    }


@on_any_graph
def distance_sketch(
    g: Graph, k: int = 16, weighted: bool = False, *, seed: int = 0, progress: bool = False
) -> DistanceSketch:
    """Sample each vertex's surroundings at all distances, more thinly the farther they are.

    A vertex that reaches r others keeps about k(1 + ln(r/k)) entries of 20 bytes. A directed graph
    is sketched in both directions. With `weighted`, weights are lengths.
    """
    k, seed, arcs = checks.integer("k", k, 2, 2**20), checks.seed(seed), arcs_of(g, weighted)
    with task("Sketching", progress):
        sides = [
            build_entries(g.backend, csr, k, seed) for csr in arcs.reversed()[: 1 + g.directed]
        ]
    settings = {"k": k, "weighted": arcs.forward.weights is not None, "seed": seed}
    return DistanceSketch.make(g, settings, named_arrays(sides))
