"""Jarvis-Patrick clustering: keep the edges whose ends are alike, and take the components."""

import math
import numbers

from pggpu.graph import Graph
from pggpu.mining.measures import check_measure
from pggpu.mining.similarity import Scorer
from pggpu.sketches.of_graph import graph_of
from pggpu.sketches.sketch import Sketch, on_graph_or_sketch
from pggpu.structure.components import number_components
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task


@on_graph_or_sketch
def jarvis_patrick(
    source: Graph | Sketch,
    threshold: float,
    measure: str = "common_neighbors",
    *,
    refine: bool = False,
    confidence: float = 0.99,
    progress: bool = False,
) -> Array:
    """Return each vertex's cluster: its component under the edges that score above `threshold`.

    Clusters are numbered 0, 1, ... in the order of their smallest vertices.

    Parameters
    ----------
    source : Graph or Sketch
    threshold : float
    measure : str
        As in `similarity`.
    refine : bool
        With a sketch, score exactly the edges whose interval straddles the threshold.
    confidence : float
        Of those intervals.
    """
    if isinstance(threshold, bool) or not isinstance(threshold, numbers.Real):
        raise TypeError(f"threshold must be a number, not {threshold!r}")
    if math.isnan(threshold):
        raise ValueError("threshold must be a number, not NaN")
    g, z = graph_of(source), normal_quantile(confidence)
    refining = z if checks.flag("refine", refine) and isinstance(source, Sketch) else None
    with task("Clustering", progress):
        us, vs = g.edge_ends()
        kept = alike(source, check_measure(measure), us, vs, float(threshold), refining)
        csr, _ = g.backend.csr.build(us[kept], vs[kept], None, g.num_vertices, True, "max")
        return number_components(g.backend, csr)


def alike(
    source: Graph | Sketch, measure: str, us: Array, vs: Array, threshold: float, z: float | None
) -> Array:
    """Decide which of all the edges pass `threshold`, exactly where an interval of `z` cannot."""
    scorer = Scorer(source, measure, every_edge=True)
    if z is None:
        return scorer.scores(us, vs) > threshold
    _, low, high = scorer.with_intervals(us, vs, z)
    kept = low > threshold
    doubtful = source.backend.xp.flatnonzero(~kept & (high > threshold))
    exact = Scorer(graph_of(source), measure)
    kept[doubtful] = exact.scores(us[doubtful], vs[doubtful]) > threshold
    return kept
