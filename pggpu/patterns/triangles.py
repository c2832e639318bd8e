"""Triangle counts, and the measures made from them.

Every edge is turned toward its end of higher degree. No vertex then has more than √(2m) arcs, and
a triangle is found once, as an arc u → v and a common successor of the two (Chiba and Nishizeki;
Schank and Wagner's "forward" method).
"""

from functools import partial
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import degree_ranks, toward_hubs
from pggpu.graph.resident import worked_on
from pggpu.graph.results import Bounds, bounded
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arithmetic import ratios, sums_of
from pggpu.support.arrays import Array
from pggpu.support.batches import computed
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_AT_VERTICES = "counting the triangles at each vertex"


def count_in(backend: Backend, csr: Csr) -> int:
    rank = backend.subgraphs.rank_by_degree(csr)
    return backend.triangles.count(backend.subgraphs.orient(csr, rank, True))


def count_in_graph(g: Graph) -> int:
    return g.backend.triangles.count(toward_hubs(g, relabel=True))


@accepts(Graph)
def count_triangles(g: Graph, *, device: str | None = None, progress: bool = False) -> int:
    """Return the exact number of triangles.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    device : str, optional
        "cuda", "cuda:N" or "auto": pass a graph that is on the host through that GPU, in tiles that
        fit its free memory. The result is on the host. By default, work where the graph is.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> pg.count_triangles(g)
    1
    """
    with task("Triangles", progress):
        return count_in_graph(worked_on(g, device))


@accepts(Graph, Sketch, formerly="g")
def vertex_triangles(
    source: Graph | Sketch,
    *,
    intervals: bool = False,
    confidence: float = 0.95,
    device: str | None = None,
    progress: bool = False,
) -> Any:
    """Return the number of triangles at each vertex.

    A sketch estimates it, as half the sum of the common neighbours along the vertex's edges.

    Parameters
    ----------
    source : Graph or Sketch
        An undirected graph, or a sketch that still has its graph.
    intervals : bool
        Also return bounds. They are the sums of the edges' bounds, which is cautious, because the
        errors of one vertex's edges tend to lean together.
    confidence : float
        The chance that a vertex's bounds hold its true count.
    device : str, optional
        "cuda", "cuda:N" or "auto": pass a graph that is on the host through that GPU, in tiles that
        fit its free memory. The result is on the host. By default, work where the graph is.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        In the order of `source.vertices`: int64 from a graph, and float64 from a sketch. With
        `intervals`, `Bounds`.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> pg.vertex_triangles(g)
    array([1, 1, 1, 0])
    """
    sets, z = Neighborhoods.of(worked_on(source, device)), normal_quantile(confidence)
    g, backend = sets.need_edges(_AT_VERTICES), sets.backend
    count = 3 if checks.flag("intervals", intervals) else 1
    with task("Triangles", progress):
        if sets.is_estimated:
            common = Scorer(sets, "common_neighbors", z if intervals else None).of_edges()
            sums = (backend.scoring.sum_at_ends(g.csr, common[part]) for part in range(count))
            wedges = vertex_wedges(g)
            parts = [backend.xp.minimum(each / 2, wedges) for each in sums]
        else:
            exact = backend.triangles.count_at_vertices(toward_hubs(g, relabel=True))
            ranks, dtype = degree_ranks(g), np.float64 if sets.sketch else np.int64
            unranked = partial(
                computed, backend, len(ranks), lambda at: exact.take(ranks[at]), dtype
            )
            parts = [unranked() for _ in range(count)]
    return bounded(parts)


@accepts(Graph, Sketch, directed="quietly", formerly="g")
def clustering_coefficient(
    source: Graph | Sketch,
    *,
    weighted: bool = False,
    intervals: bool = False,
    confidence: float = 0.95,
    progress: bool = False,
) -> Any:
    """Return, for each vertex, the share of its pairs of neighbours that are joined.

    It is 0 at a vertex with fewer than two neighbours, as in NetworkX.

    Parameters
    ----------
    source : Graph or Sketch
        A graph, which may be directed, or for estimates a sketch that still has its graph.
    weighted : bool
        Count a triangle as the geometric mean of its weights, divided by the graph's greatest
        weight. A sketch cannot do this.
    intervals : bool
        Also return bounds, as `vertex_triangles` does.
    confidence : float
        The chance that a vertex's bounds hold its true coefficient.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    float64 array of shape (n,)
        In the order of `source.vertices`. With `intervals`, `Bounds`.

    Notes
    -----
    In a directed graph, a triangle counts once for each choice of its arcs (Fagiolo's coefficient).

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> pg.clustering_coefficient(g).round(2).tolist()
    [1.0, 1.0, 0.33, 0.0]
    """
    g = Neighborhoods.of(source, None, weighted).need_edges(_AT_VERTICES)
    weights = g.csr.weights if weighted else None
    if g.directed or weights is not None:
        with task("Triangles", progress):
            greatest = float(weights.max()) if weights is not None and g.num_edges else None
            values = clustering_by_arcs(g, greatest)
        return Bounds(values, values.copy(), values.copy()) if intervals else values
    found = vertex_triangles(source, intervals=intervals, confidence=confidence, progress=progress)
    wedges = g.backend.xp.maximum(vertex_wedges(g), 1)
    return Bounds(*(part / wedges for part in found)) if intervals else found / wedges


def clustering_by_arcs(g: Graph, greatest: float | None) -> Array:
    """Fagiolo's coefficient: with S = W + Wᵀ for the cube roots W of the weights, the diagonal of
    S³ over what it would be if the neighbours were all joined. `greatest` scales any weights."""
    backend, xp, n, csr = g.backend, g.backend.xp, g.num_vertices, g.csr
    if greatest == 0:
        raise ValueError("weighted clustering divides by the greatest weight, which is 0")
    roots = xp.full(csr.num_arcs, 1.0) if greatest is None else xp.cbrt(csr.weights / greatest)
    both, _ = backend.csr.build(backend.csr.arc_sources(csr), csr.indices, roots, n, True, "sum")
    us, vs = backend.subgraphs.edge_ends(both)
    closed = both.weights[backend.nearest.find_arcs(both, us, vs)] * backend.intersect.sum_common(
        both, us, vs, None
    )
    arcs = g.out_degrees + g.in_degrees
    mutual = arcs - both.row_sizes()
    return ratios(
        xp,
        sums_of(xp, us, closed, n) + sums_of(xp, vs, closed, n),
        2.0 * (arcs * (arcs - 1) - 2 * mutual),
    )


@accepts(Graph)
def transitivity(g: Graph, *, progress: bool = False) -> float:
    """Return the share of all two-edge paths whose ends are joined.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    float
        From 0 to 1. It is 0 if there are no such paths.

    Examples
    --------
    The triangle closes three of this graph's five paths.

    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> pg.transitivity(g)
    0.6
    """
    wedges = float(vertex_wedges(g).sum(dtype=np.float64))
    return 3 * count_triangles(g, progress=progress) / wedges if wedges else 0.0


def vertex_wedges(g: Graph) -> Array:
    """Return each vertex's number of pairs of neighbours."""
    degrees = g.degrees
    return degrees * (degrees - 1) // 2
