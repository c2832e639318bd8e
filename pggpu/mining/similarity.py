"""How alike two vertices' neighbourhoods are: exactly from a graph, or estimated from a sketch."""

from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends.contracts.scoring import Request
from pggpu.graph import Graph
from pggpu.mining.measures import MEASURES, WEIGHTED_MEASURES, check_measure, neighbor_weights
from pggpu.sketches.exact import ExactRows
from pggpu.sketches.rows import Ends
from pggpu.sketches.scales import clamped
from pggpu.sketches.sketch import Sketch, graph_behind, on_graph_or_sketch
from pggpu.support import checks
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Flags, Scores, Vertices
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task
from pggpu.support.ragged import Csr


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
        degrees allow. Without its graph, it needs `pairs`, and lacks the last two measures.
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
    z = normal_quantile(confidence)
    scorer = Scorer(
        source, check_measure(measure), z if checks.flag("intervals", intervals) else None
    )
    with task("Similarity", progress):
        if pairs is None:
            return as_result(scorer.of_edges())
        us, vs = source.labels.locate_pairs(pairs)
        scores = scorer.of_pairs(us, vs)
        if measure == "adamic_adar" and scorer.rows.csr.num_arcs:
            # A vertex shares its leaves with itself, and each adds 1 / log 1.
            xp, has_leaf = source.backend.xp, _has_leaf(source.backend.xp, scorer.rows.csr)
            scores = xp.where((us == vs) & has_leaf[us], np.inf, scores)
        return as_result(scores)


def _has_leaf(xp: Any, csr: Csr) -> Flags:
    firsts = csr.indices[xp.minimum(csr.indptr[:-1], csr.num_arcs - 1)]
    return sums_of(xp, firsts, (csr.row_sizes() == 1) * 1.0, csr.num_rows) > 0


def as_result(parts: Scores) -> Any:
    return parts[0] if len(parts) == 1 else (parts[0], parts[1], parts[2])


class Scorer:
    """One measure on one graph or sketch, for vertices given as int32 positions.

    A result has a row of scores and, with `z`, a row each of their low and high bounds.
    """

    def __init__(self, source: Graph | Sketch, measure: str, z: float | None = None) -> None:
        self.source, self.request = source, Request(MEASURES[measure], z)
        self.rows = (
            source.rows if isinstance(source, Sketch) else ExactRows(source.backend, source.csr)
        )
        self.weights = self.weigh = None
        if measure in WEIGHTED_MEASURES:
            self.weights = neighbor_weights(graph_behind(source, f"the measure {measure}"), measure)
        if self.weights is not None:
            self.weigh = self.rows.weigher(self.weights)

    def scores(self, us: Vertices, vs: Vertices) -> Scores:
        return self.of_pairs(us, vs)[0]

    def of_edges(self, ends: Ends | None = None) -> Scores:
        g = graph_behind(self.source, "scoring every edge", "give the pairs")
        if self.weights is None:
            return self.rows.score_edges(self.request, ends)
        if self.weigh is None:
            return self._exact(g.backend.triangles.sum_on_edges(self.rows.csr, self.weights))
        return self.of_pairs(*(ends or g.edge_ends()))

    def of_pairs(self, us: Vertices, vs: Vertices) -> Scores:
        if self.weights is None:
            return self.rows.score_pairs(us, vs, self.request)
        backend, z = self.source.backend, self.request.z
        if (weigh := self.weigh) is None:
            return self._exact(backend.intersect.sum_common(self.rows.csr, us, vs, self.weights))
        xp, most = backend.xp, self._most
        results = xp.empty((1 if z is None else 3, len(us)), np.float64)

        def score_pairs(batch: slice) -> None:
            value, margin = weigh(us[batch], vs[batch], z or 0.0)
            bounds = () if z is None else (value - margin, value + margin)
            ceiling = xp.minimum(most[us[batch]], most[vs[batch]])
            for part, scores in enumerate(clamped(xp, value, bounds, ceiling)):
                results[part, batch] = scores

        backend.in_batches(score_pairs, len(us), self.rows.compares_in_bulk)
        return results

    def _exact(self, sums: Scores) -> Scores:
        return sums[None] if self.request.z is None else self.source.backend.xp.stack([sums] * 3)

    @cached_property
    def _most(self) -> Scores:
        assert self.weights is not None
        return self.rows.row_sums(self.weights)
