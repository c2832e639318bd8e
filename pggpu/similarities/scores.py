"""How alike two vertices' neighbourhoods are: exactly from a graph, or estimated from a sketch."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends.contracts.scoring import Request
from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.lists import Lists
from pggpu.graph.resident import worked_on
from pggpu.graph.results import bounded
from pggpu.similarities.measures import MEASURES, check_measure, clamped
from pggpu.similarities.neighborhoods import Neighborhoods, Source
from pggpu.similarities.weighted import BY_WEIGHT, WeightedRows
from pggpu.sketches.limits import Limits
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Array, Flags, Scores, Vertices
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task


@accepts(Graph, Bipartite, Sketch, directed="by direction")
def similarity(
    source: Source,
    pairs: Any = None,
    measure: str = "jaccard",
    *,
    weighted: bool = False,
    direction: str | None = None,
    intervals: bool = False,
    confidence: float = 0.95,
    device: str | None = None,
    progress: bool = False,
) -> Any:
    """Score pairs of vertices by the neighbours that they share.

    Parameters
    ----------
    source : Graph, Bipartite or Sketch
        A graph gives exact scores. A sketch gives estimates, within the range that the two
        degrees allow. Without its graph, it needs `pairs`, and lacks the last two measures.
    pairs : array_like of shape (p, 2), optional
        The labels of the pairs, which need not be joined. By default every edge, in the order of
        `edges()`. A Bipartite needs pairs of left vertices.
    measure : str
        "common_neighbors", "total_neighbors", "jaccard", "overlap", "cosine", "sorensen",
        "containment", "adamic_adar" or "resource_allocation".
    weighted : bool
        Compare the edges' weights. "jaccard" becomes the sum of the lesser weights over the sum of
        the greater, and refuses negative ones. "cosine" becomes that of two vectors. No other
        measure takes weights, and no sketch does.
    direction : {"out", "in"}, optional
        In a directed graph, compare the successors or the predecessors. A neighbour's degree, in
        the last two measures, is then the number of vertices that share it. Not for sketches.
    intervals : bool
        Also return the ends of each pair's interval. From a graph, both equal the score.
    confidence : float
        The chance that a pair's interval holds its true score.
    device : str, optional
        "cuda", "cuda:N" or "auto": pass a graph that is on the host through that GPU, in tiles that
        fit its free memory. The result is on the host. By default, work where the graph is.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    float64 array of shape (p,)
        The score of each pair. With `intervals`, `Bounds`.

    Raises
    ------
    ValueError
        If a sketch with no graph is asked for the "overlap" of sets so unequal that it cannot tell.
        With `intervals` it answers, and the bounds show how little it knows.

    Warns
    -----
    GraphWarning
        If Bloom filters with no graph are too full for some pairs, and no `intervals` show it.

    Notes
    -----
    A sketch that has its graph scores the pairs of both those kinds exactly.

    A ratio is 0 where its divisor is. A vertex with a neighbour of degree 1 has an infinite
    Adamic-Adar score with itself.

    The terms of "adamic_adar" and "resource_allocation" are rounded down to multiples of at most
    2⁻⁵¹ times the largest degree, so that sums, and hence ties, are identical on every device. Two
    scores that are equal only on paper, such as 1/2 + 1/6 and 2/3, may differ in their last digits.

    Examples
    --------
    Vertices 0 and 1 both have the neighbours 2 and 3, while vertex 4 has only 2.

    >>> g = pg.Graph.from_edges([0, 0, 1, 1, 2], [2, 3, 2, 3, 4])
    >>> pg.similarity(g, [(0, 1), (0, 4)]).tolist()
    [1.0, 0.5]
    >>> pg.similarity(g, [(0, 1), (0, 4)], "common_neighbors").tolist()
    [2.0, 1.0]
    """
    source = worked_on(source, device)
    sets, z = Neighborhoods.of(source, direction, weighted), normal_quantile(confidence)
    scorer = Scorer(sets, measure, z if checks.flag("intervals", intervals) else None)
    with task("Similarity", progress):
        if pairs is None:
            return bounded(scorer.of_edges())
        us, vs = sets.labels.locate_pairs(pairs)
        scores = scorer.of_pairs(us, vs)
        if measure == "adamic_adar" and scorer.rows.csr.num_arcs:
            # A vertex shares its leaves with itself, and each adds 1 / log 1.
            has_leaf = _has_leaf(sets.need_lists())
            scores = sets.backend.xp.where((us == vs) & has_leaf[us], np.inf, scores)
        return bounded(scores)


def _has_leaf(lists: Lists) -> Flags:
    xp, csr, is_leaf = lists.backend.xp, lists.csr, (lists.all_degrees() == 1) * 1.0
    if lists.is_two_sided:
        return (
            lists.backend.products.multiply(csr._replace(weights=None), is_leaf[:, None])[:, 0] > 0
        )
    firsts = csr.indices[xp.minimum(csr.indptr[:-1], csr.num_arcs - 1)]
    return sums_of(xp, firsts, is_leaf, csr.num_rows) > 0


def _member_weights(g: Lists, by_degree: Callable[[Array], Scores]) -> Scores | None:
    """Return what each vertex adds as a common neighbour.

    Weights are multiples of a power of two that keeps every sum exact. Sums then do not depend on
    their order, so scores and their ties are the same on every device. They are rounded down, so
    that a sum which equals a threshold never exceeds it.
    """
    if g.csr.num_rows == 0:
        return None
    degrees = g.all_degrees()
    largest = int(degrees.max())
    unit = 2.0 ** (largest.bit_length() - 52)
    # The host takes the logarithms, as a GPU's may differ in the last place.
    weights = by_degree(np.arange(largest + 1))
    return g.backend.asarray(np.maximum(np.floor(weights / unit), weights > 0) * unit)[degrees]


class Scorer:
    """One measure on one graph or sketch, for vertices given as int32 positions.

    A result has a row of scores and, with `z`, a row each of their low and high bounds. `lean` is
    for pairs that come in many batches, one after another.
    """

    def __init__(
        self, sets: Neighborhoods, measure: str, z: float | None = None, lean: bool = False
    ) -> None:
        self.sets, self.request = sets, Request(MEASURES[check_measure(measure)].scale, z)
        self.rows = sets.rows()
        self.limits = Limits(self.rows, self.request, lean)
        self.weights = self.weigh = self.by_weight = None
        if sets.weighted:
            if measure not in BY_WEIGHT:
                raise ValueError(f"weighted applies to {' and '.join(BY_WEIGHT)}, not to {measure}")
            if (g := sets.need_lists().graph).csr.weights is not None and g.num_edges:
                self.by_weight = WeightedRows(g, measure)
        if by_degree := MEASURES[measure].by_degree:
            self.weights = _member_weights(sets.need_lists(f"the measure {measure}"), by_degree)
        if self.weights is not None:
            self.weigh = self.rows.weigher(self.weights)

    def scores(self, us: Vertices, vs: Vertices) -> Scores:
        return self.of_pairs(us, vs)[0]

    def of_edges(self) -> Scores:
        g = self.sets.need_edges("scoring every edge", "give the pairs")
        if self.by_weight is not None or g.directed:
            return self.of_pairs(*g.edge_ends())
        if self.weights is None:
            return self.limits.score_edges()
        if self.weigh is None:
            return self._exact(g.backend.triangles.sum_on_edges(self.rows.csr, self.weights))
        return self.of_pairs(*g.edge_ends())

    def of_pairs(self, us: Vertices, vs: Vertices) -> Scores:
        if self.by_weight is not None:
            return self._exact(self.by_weight.scores(us, vs))
        if self.weights is None:
            return self.limits.score_pairs(us, vs)
        backend, z = self.sets.backend, self.request.z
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
        if len(full := self.limits.find_too_full(us, vs)):
            ends = us[full], vs[full]
            results[:, full] = backend.intersect.sum_common(self.rows.csr, *ends, self.weights)
        return results

    def _exact(self, sums: Scores) -> Scores:
        return sums[None] if self.request.z is None else self.sets.backend.xp.stack([sums] * 3)

    @cached_property
    def _most(self) -> Scores:
        assert self.weights is not None
        return self.rows.row_sums(self.weights)
