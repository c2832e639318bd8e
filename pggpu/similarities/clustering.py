"""Jarvis-Patrick clustering: keep the edges whose ends are alike, and take the components.

Edges are scored a range of rows at a time, and never all held. Most need no score at all: their
ends are joined already, or their degrees rule the threshold out.
"""

import math
import numbers
from typing import Any

from pggpu.backends.contracts.components import Balance
from pggpu.graph import Graph, accepts
from pggpu.graph.rows import row_ranges
from pggpu.io.edge_batches import edge_batches
from pggpu.similarities.measures import MEASURES, check_measure
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.sketch import Sketch
from pggpu.structure.components import GrowingComponents
from pggpu.support import checks
from pggpu.support.arrays import Array, Flags, Vertices
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import report, task

_RANGES = 64  # an edge takes up to 100 bytes while its range is scored
_FEWEST_ARCS = 1 << 16
_VERTICES_PER_ARC = 4  # at most, since a pass over the vertices comes before each range
_ROUNDING = 1 - 1e-9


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
            csr, balance = sets.need_edges(remedy="give edges=").csr, _balance(measure, threshold)
            fewest = max(csr.num_rows // _VERTICES_PER_ARC, _FEWEST_ARCS * backend.batch_scale())
            arcs = max(csr.num_arcs // _RANGES, fewest)
            for first, last in row_ranges(backend, csr, arcs):
                roots = components.settled_roots()
                us, vs = backend.components.edges_across(csr, first, last, roots, balance)
                if len(us):
                    components.join(us, vs, judge.passes(us, vs))
                report("vertices", last, csr.num_rows)
        return components.numbers()


def _balance(measure: str, threshold: float) -> Balance:
    """No score, nor any estimate, counts more common members than the smaller set has."""
    if threshold > 0 and (reaching := MEASURES[measure].reaching):
        return Balance(share=reaching(float(min(threshold, 1)))[1] * _ROUNDING)
    if threshold > 0 and measure == "common_neighbors":
        return Balance(least=float(min(threshold, 2**30)))
    return Balance()


class Judge:
    """Decides which pairs score above a threshold, exactly where an interval of `z` cannot."""

    def __init__(
        self, sets: Neighborhoods, measure: str, threshold: float, z: float | None
    ) -> None:
        self.xp, self.threshold, self.exact = sets.backend.xp, threshold, None
        self.scorer = Scorer(sets, measure, z, lean=True)
        if z is not None:
            sets.need_edges("refine")
            self.exact = Scorer(sets.exact_if_possible(), measure, lean=True)

    def passes(self, us: Vertices, vs: Vertices) -> Flags:
        parts = self.scorer.of_pairs(us, vs)
        if self.exact is None:
            return parts[0] > self.threshold
        kept = parts[1] > self.threshold
        doubtful = self.xp.flatnonzero(~kept & (parts[2] > self.threshold))
        kept[doubtful] = self.exact.scores(us[doubtful], vs[doubtful]) > self.threshold
        return kept
