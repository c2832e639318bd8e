"""Jarvis-Patrick clustering: keep the edges whose ends are alike, and take the components."""

import math
import numbers
from typing import Any

from pggpu.graph import Graph, accepts
from pggpu.io.edge_batches import edge_batches
from pggpu.similarities.measures import check_measure
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.sketch import Sketch
from pggpu.structure.components import GrowingComponents
from pggpu.support import checks
from pggpu.support.arrays import Array, Flags, Vertices
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task


@accepts(Graph, Sketch)
def jarvis_patrick(
    source: Graph | Sketch,
    threshold: float,
    measure: str = "common_neighbors",
    *,
    edges: Any = None,
    refine: bool = False,
    confidence: float = 0.99,
    progress: bool = False,
    **reading: Any,
) -> Array:
    """Cluster the vertices by keeping only the edges whose ends are alike.

    The clusters are the connected components of the edges that are kept.

    Parameters
    ----------
    source : Graph or Sketch
        An undirected graph, for exact scores, or a sketch, for estimates.
    threshold : float
        An edge is kept if it scores strictly above this.
    measure : str
        How to score an edge, as in `similarity`.
    edges : path or iterable, optional
        The edges to score in place of the graph's own, read once and never all held: a file, or
        batches of (b, 2) labels. A sketch with no graph needs them.
    refine : bool
        With a sketch that has its graph, score exactly the edges whose interval straddles the
        threshold.
    confidence : float
        The chance that such an interval holds its edge's true score.
    progress : bool
        Show a progress line on standard error.
    **reading : dict
        For a file of `edges`, the options of `read_graph` that say how to read it.

    Returns
    -------
    integer array of shape (n,)
        Each vertex's cluster, in the order of `source.vertices`. Clusters are numbered 0, 1, ... in
        the order of their smallest vertices.

    Examples
    --------
    Two triangles are joined by an edge whose ends have no common neighbour.

    >>> g = pg.Graph.from_edges([0, 1, 2, 2, 3, 4, 5], [1, 2, 0, 3, 4, 5, 3])
    >>> pg.jarvis_patrick(g, 0).tolist()
    [0, 0, 0, 1, 1, 1]
    """
    if isinstance(threshold, bool) or not isinstance(threshold, numbers.Real):
        raise TypeError(f"threshold must be a number, not {threshold!r}")
    if math.isnan(threshold):
        raise ValueError("threshold must be a number, not NaN")
    z = normal_quantile(confidence)
    sets = Neighborhoods.of(source)
    refining = z if checks.flag("refine", refine) and sets.sketch else None
    check_measure(measure, lambda each: each.is_symmetric)
    judge = Judge(sets, measure, float(threshold), refining)
    backend, labels = source.backend, source.labels
    components = GrowingComponents(backend, labels.count)
    with task("Clustering", progress):
        if edges is not None:
            for batch in edge_batches(backend, edges, reading, "jarvis_patrick", labels):
                us, vs = batch.ends(lambda ends: labels.locate(ends, "edges"))
                if not bool((undecided := components.are_apart(us, vs)).all()):
                    places = backend.xp.flatnonzero(undecided)  # the others need no score
                    us, vs = us.take(places), vs.take(places)
                components.join(us, vs, judge.passes(us, vs))
        elif reading:
            raise TypeError(f"{next(iter(reading))} is no option of jarvis_patrick without edges")
        else:
            us, vs = sets.need_edges(remedy="give edges=").edge_ends()
            components.join(us, vs, judge.passes(us, vs, are_all_edges=True))
        return components.numbers()


class Judge:
    """Decides which pairs score above a threshold, exactly where an interval of `z` cannot."""

    def __init__(
        self, sets: Neighborhoods, measure: str, threshold: float, z: float | None
    ) -> None:
        self.xp, self.threshold, self.exact = sets.backend.xp, threshold, None
        self.scorer = Scorer(sets, measure, z)
        if z is not None:
            sets.need_edges("refine")
            self.exact = Scorer(sets.exact_if_possible(), measure)

    def passes(self, us: Vertices, vs: Vertices, are_all_edges: bool = False) -> Flags:
        parts = self.scorer.of_edges((us, vs)) if are_all_edges else self.scorer.of_pairs(us, vs)
        if self.exact is None:
            return parts[0] > self.threshold
        kept = parts[1] > self.threshold
        doubtful = self.xp.flatnonzero(~kept & (parts[2] > self.threshold))
        kept[doubtful] = self.exact.scores(us[doubtful], vs[doubtful]) > self.threshold
        return kept
