"""All-distances sketches, and what their HIP estimators say."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pggpu.distances.arcs import arcs_of
from pggpu.distances.entries import Entries, build_entries
from pggpu.distances.formulas import closeness, hip_error, interpolated_quantile, tally
from pggpu.distances.summary import Summary
from pggpu.graph import Graph, accepts
from pggpu.graph.inputs import real_array
from pggpu.graph.resident import on_own_device
from pggpu.graph.results import Bounds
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
    """A sample of each vertex's surroundings, which answers questions about distances.

    It is made by `distance_sketch` or `load`. In a directed graph, balls and similarities look at
    what a vertex reaches; centralities look at what reaches it, as NetworkX's do.

    Notes
    -----
    Sums over distances use Cohen's historic inverse probability (HIP) weights, and are unbiased.
    Where the terms do not grow with distance, the relative standard error is at most 1/√(2(k − 1)).

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> sketch = pg.distance_sketch(path)
    >>> sketch.distance([(0, 3)])
    array([3.])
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
        """Estimate how many vertices lie within a distance of each vertex, itself included.

        Parameters
        ----------
        radius : float
            The greatest distance that counts. It may be `inf`.
        intervals : bool
            Also return bounds.
        confidence : float
            The chance that a vertex's bounds hold its true count.

        Returns
        -------
        array of shape (n,)
            float64, in the order of `graph.vertices`. Sizes up to k are exact. With `intervals`,
            `Bounds`.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).ball_sizes(1)
        array([2., 3., 3., 2.])
        """
        xp, sizes = self.backend.xp, self._sums("out", _within(radius))
        if not intervals:
            return sizes
        factor = np.exp(normal_quantile(confidence) * hip_error(self.k))
        low, high = (xp.minimum(x, len(sizes)) for x in (sizes / factor, sizes * factor))
        ends = (xp.where(sizes < self.k, sizes, xp.maximum(x, self.k)) for x in (low, high))
        return Bounds(sizes, *ends)

    @on_own_device
    def centrality(self, decay: Decay) -> Array:
        """Estimate each vertex's sum of decay(distance) over those at a positive distance.

        Parameters
        ----------
        decay : callable
            Takes an array of distances on the sketch's device, and returns a value for each.

        Returns
        -------
        array of shape (n,)
            float64, in the order of `graph.vertices`.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).centrality(lambda distances: 2.0**-distances)
        array([0.875, 1.25 , 1.25 , 0.875])
        """

        def terms(distances: Array) -> Array:
            values, apart = 0 * distances, distances > 0
            values[apart] = self._checked(decay)(distances[apart])
            return values

        return self._sums("in", terms)

    @on_own_device
    def harmonic_centrality(self) -> Array:
        """Estimate each vertex's sum of 1/distance from the others.

        Returns
        -------
        array of shape (n,)
            float64, in the order of `graph.vertices`.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).harmonic_centrality().round(2)
        array([1.83, 2.5 , 2.5 , 1.83])
        """
        return self._sums("in", lambda distances: ratios(self.backend.xp, 1.0, distances))

    @on_own_device
    def closeness_centrality(self) -> Array:
        """Estimate each vertex's closeness, as `pggpu.closeness_centrality` defines it.

        Returns
        -------
        array of shape (n,)
            float64, in the order of `graph.vertices`.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).closeness_centrality()
        array([0.5 , 0.75, 0.75, 0.5 ])
        """
        others, farness = self._sums("in", lambda _: 1.0) - 1, self._sums("in", lambda d: d)
        return closeness(self.backend.xp, others, farness)

    @on_own_device
    def distance_distribution(self, radii: Any = None) -> Array:
        """Estimate the number of ordered pairs of vertices at each distance.

        Parameters
        ----------
        radii : array-like, optional
            Rising distances to count by, as in `pggpu.distance_distribution`. A weighted sketch
            needs them.

        Returns
        -------
        array
            float64 counts for 0, 1, 2, ... hops, or one for each radius.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).distance_distribution()
        array([4., 6., 4., 2.])
        """
        entries = self._side("out")
        return tally(self.backend, entries.distances, entries.weights, radii, self.weighted)

    @on_own_device
    def effective_diameter(self, quantile: float = 0.9) -> float:
        """Estimate the distance within which most connected pairs lie.

        Parameters
        ----------
        quantile : float
            The share of the connected pairs to cover.

        Returns
        -------
        float
            Hops are interpolated, as in `pggpu.effective_diameter`. Lengths are not.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> round(pg.distance_sketch(path).effective_diameter(), 2)
        2.4
        """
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
        """Return an upper bound on the distance from u to v, for each pair (u, v).

        The bound is the shortest way through a vertex that both ends have sampled. It is exact if
        either end has sampled the other.

        Parameters
        ----------
        pairs : array-like of shape (p, 2)
            Pairs of vertex labels.

        Returns
        -------
        array of shape (p,)
            float64, and `inf` where the samples share no vertex, even if there is a path.

        Examples
        --------
        >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
        >>> pg.distance_sketch(g).distance([("a", "c"), ("a", "d")])
        array([ 2., inf])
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
        """Estimate the Jaccard similarity of the balls around the two vertices of each pair.

        Parameters
        ----------
        pairs : array-like of shape (p, 2)
            Pairs of vertex labels.
        radius : float
            A ball holds the vertices within this distance, its centre included.

        Returns
        -------
        array of shape (p,)
            float64, in the order of `pairs`.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).similarity([(1, 2), (0, 3)], radius=1)
        array([0.5, 0. ])
        """
        return self.closeness_similarity(pairs, _within(radius))

    @on_own_device
    def closeness_similarity(self, pairs: Any, decay: Decay | None = None) -> Array:
        """Estimate how alike two vertices' distances to all vertices are, from 0 to 1.

        Every vertex has a nearer and a farther distance from the two. The similarity is Σ
        decay(farther) / Σ decay(nearer).

        Parameters
        ----------
        pairs : array-like of shape (p, 2)
            Pairs of vertex labels.
        decay : callable, optional
            Maps an array of distances d to values that never rise with d and are not negative. By
            default 1/(1 + d).

        Returns
        -------
        array of shape (p,)
            float64, in the order of `pairs`.

        Examples
        --------
        >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
        >>> pg.distance_sketch(path).closeness_similarity([(1, 2), (0, 3)]).round(2)
        array([0.56, 0.39])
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


@accepts(Graph, directed=True)
def distance_sketch(
    g: Graph, k: int = 16, weighted: bool = False, *, seed: int = 0, progress: bool = False
) -> DistanceSketch:
    """Sample each vertex's surroundings at all distances, more thinly the farther they are.

    Parameters
    ----------
    g : Graph
        Directed or undirected. A directed graph is sketched in both directions.
    k : int
        At least 2. A vertex that reaches r others keeps about k(1 + ln(r/k)) entries of 20 bytes.
    weighted : bool
        Treat weights as lengths, which must not be negative. Otherwise hops are counted.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    DistanceSketch

    Examples
    --------
    >>> path = pg.Graph.from_edges(range(999), range(1, 1000))
    >>> sizes = pg.distance_sketch(path, k=64).ball_sizes(100)
    >>> round(sizes[500])  # the truth is 201
    220
    """
    k, seed, arcs = checks.integer("k", k, 2, 2**20), checks.seed(seed), arcs_of(g, weighted)
    with task("Sketching", progress):
        sides = [
            build_entries(g.backend, csr, k, seed) for csr in arcs.reversed()[: 1 + g.directed]
        ]
    settings = {"k": k, "weighted": arcs.forward.weights is not None, "seed": seed}
    return DistanceSketch.make(g, settings, named_arrays(sides))
