"""How alike two vertices' neighbourhoods are: exactly from a graph, or estimated from a sketch."""

from typing import Any

import numpy as np

from pggpu.graph import Graph
from pggpu.mining.measures import check_measure, neighbor_weights, scale
from pggpu.sketches.of_graph import graph_of
from pggpu.sketches.sketch import Sketch, on_graph_or_sketch
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task

_ROUNDING = 1e-9


@on_graph_or_sketch
def similarity(
    source: Graph | Sketch,
    pairs: Any = None,
    measure: str = "jaccard",
    *,
    intervals: bool = False,
    confidence: float = 0.95,
    progress: bool = False,
) -> Any:
    """Score pairs of vertices by their neighbourhoods. Edge weights are ignored.

    Parameters
    ----------
    source : Graph or Sketch
        A graph gives exact scores. A sketch gives estimates, within the range that the two
        degrees allow.
    pairs : (p, 2) labels, optional
        By default every edge, in the order of `edges()`.
    measure : str
        "common_neighbors", "total_neighbors", "jaccard", "overlap", "cosine", "adamic_adar" or
        "resource_allocation".
    intervals : bool
        Also return the ends of each pair's interval, which holds its true score with probability
        `confidence`.

    Returns
    -------
    scores : float64 array, or (scores, low, high) with `intervals`
    """
    g, z = graph_of(source), normal_quantile(confidence)
    scorer = Scorer(source, check_measure(measure), every_edge=pairs is None)
    with task("Similarity", progress):
        us, vs = g.edge_ends() if pairs is None else g.labels.locate_pairs(pairs)
        if checks.flag("intervals", intervals):
            return scorer.with_intervals(us, vs, z)
        return scorer.scores(us, vs)


class Scorer:
    """One measure on one graph or sketch, for vertices given as int32 positions.

    `every_edge` promises that the pairs will be the graph's edges in order, which is faster.
    """

    def __init__(self, source: Graph | Sketch, measure: str, every_edge: bool = False) -> None:
        self.graph, self.measure, self.every_edge = graph_of(source), measure, every_edge
        self.degrees = self.graph.degrees.astype(np.float64)
        self.weights = neighbor_weights(self.graph, measure)
        self.rows = source.rows if isinstance(source, Sketch) else None
        if self.rows is not None and self.weights is not None:
            self.weigh = self.rows.weigher(self.weights)
            self.most = self.rows.row_sums(self.weights)

    def scores(self, us: Array, vs: Array) -> Array:
        return self._score(us, vs, None)[0]

    def with_intervals(self, us: Array, vs: Array, z: float) -> tuple[Array, Array, Array]:
        if self.rows is None:
            scores = self.scores(us, vs)
            return scores, scores.copy(), scores.copy()
        scores, low, high = self._score(us, vs, z)
        return (scores, high, low) if self.measure == "total_neighbors" else (scores, low, high)

    def _score(self, us: Array, vs: Array, z: float | None) -> list[Array]:
        backend = self.graph.backend
        results = [backend.xp.empty(len(us), np.float64) for _ in range(1 if z is None else 3)]
        exact = self._exact_sums(us, vs) if self.rows is None else None

        def score_pairs(batch: slice) -> None:
            ends = us[batch], vs[batch]
            parts = self._estimated_sums(*ends, z) if exact is None else [exact[batch]]
            degrees = (self.degrees.take(end) for end in ends)
            for result, scores in zip(
                results, scale(backend.xp, self.measure, parts, *degrees), strict=True
            ):
                result[batch] = scores

        backend.in_batches(score_pairs, len(us), bool(self.rows and self.rows.compares_in_bulk))
        return results

    def _exact_sums(self, us: Array, vs: Array) -> Array:
        backend, csr = self.graph.backend, self.graph.csr
        if self.weights is not None:
            return backend.intersect.sum_common(csr, us, vs, self.weights)
        if self.every_edge:
            return backend.triangles.count_on_edges(csr)
        return backend.intersect.count_common(csr, us, vs)

    def _estimated_sums(self, us: Array, vs: Array, z: float | None) -> list[Array]:
        """Return the estimate and, with `z`, the ends of its interval."""
        assert self.rows is not None
        xp = self.graph.backend.xp
        if self.weights is None:
            most, value = self.rows.set_sizes, self.rows.raw_common(us, vs)
            if z is not None:
                low, high = self.rows.raw_bounds(us, vs, z)
                low, high = xp.ceil(low - _ROUNDING), xp.floor(high + _ROUNDING)  # counts are whole
        else:
            most, (value, margin) = self.most, self.weigh(us, vs, z or 0.0)
            low, high = value - margin, value + margin
        sums = [value] if z is None else [value, xp.minimum(low, value), xp.maximum(high, value)]
        most = xp.minimum(most[us], most[vs])
        return [xp.minimum(xp.maximum(part, 0.0), most) for part in sums]
