"""Triangle counts, and the measures made from them.

Every edge is turned toward its end of higher degree. No vertex then has more than √(2m) arcs, and
a triangle is found once, as an arc u → v and a common successor of the two (Chiba and Nishizeki;
Schank and Wagner's "forward" method). A few vertices' triangles are instead the common neighbours
along their own edges, as long as that is less work.
"""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts, nearby
from pggpu.graph.kept import degree_ranks, greatest_weight, toward_hubs
from pggpu.graph.resident import worked_on
from pggpu.graph.results import Bounds, bounded
from pggpu.graph.rows import members_of
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arithmetic import ratios, sums_of
from pggpu.support.arrays import Array, Vertices
from pggpu.support.batches import computed
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_AT_VERTICES = "counting the triangles at each vertex"
# Counting at every vertex takes, for each arc and vertex, as long as so many of these would:
_PAIRS_PER_ARC = 1 / 8  # intersections of two rows
_STEPS_PER_ARC = 20  # members of their shorter rows
_THIN_MEAN_DEGREE = 8  # up to which turning the edges may cost more than it saves


def count_in(backend: Backend, csr: Csr) -> int:
    rank = backend.subgraphs.rank_by_degree(csr)
    return backend.triangles.count(backend.subgraphs.orient(csr, rank, True))


def count_in_graph(g: Graph) -> int:
    is_thin = g.csr.num_arcs <= _THIN_MEAN_DEGREE * g.num_vertices
    if is_thin and (count := g.backend.triangles.count_thin(g.csr)) is not None:
        return count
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
    vertices: Any = None,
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
    vertices : array_like of shape (p,), optional
        The labels to answer for, by default all. In a graph, a few cost only what they touch.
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
    array of shape (n,) or (p,)
        In the order of `source.vertices`, or of `vertices`: int64 from a graph, and float64 from a
        sketch. With `intervals`, `Bounds`.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> pg.vertex_triangles(g)
    array([1, 1, 1, 0])
    >>> pg.vertex_triangles(g, [3, 2])
    array([0, 1])
    """
    sets, z = Neighborhoods.of(worked_on(source, device)), normal_quantile(confidence)
    g, backend = sets.need_edges(_AT_VERTICES), sets.backend
    count = 3 if checks.flag("intervals", intervals) else 1
    rows = None if vertices is None else g.labels.locate_all(vertices)
    with task("Triangles", progress):
        if sets.is_estimated:
            common = Scorer(sets, "common_neighbors", z if intervals else None).of_edges()
            sums = (backend.scoring.sum_at_ends(g.csr, common[part]) for part in range(count))
            wedges = vertex_wedges(g)
            parts = [backend.xp.minimum(each / 2, wedges) for each in sums]
            parts = parts if rows is None else [part[rows] for part in parts]
        else:
            exact = _counts(g, rows, np.float64 if sets.sketch else np.int64)
            parts = [exact, *(exact.copy() for _ in range(count - 1))]
    return bounded(parts)


def _counts(g: Graph, rows: Vertices | None, dtype: Any) -> Array:
    backend, xp, csr = g.backend, g.backend.xp, g.csr
    size = csr.num_arcs + csr.num_rows
    if rows is not None and int(csr.sizes_at(rows).sum()) <= _PAIRS_PER_ARC * size:
        owners, vs = members_of(backend, csr, rows)
        us = rows[owners]
        if int(xp.minimum(csr.sizes_at(us), csr.sizes_at(vs)).sum()) <= _STEPS_PER_ARC * size:
            common = backend.intersect.count_common(csr, us, vs).astype(np.float64)
            return (sums_of(xp, owners, common, len(rows)) / 2).astype(dtype)
    by_rank = backend.triangles.count_at_vertices(toward_hubs(g, relabel=True))
    ranks = degree_ranks(g) if rows is None else degree_ranks(g)[rows]
    return computed(backend, len(ranks), lambda at: by_rank.take(ranks[at]), dtype)


@accepts(Graph, Sketch, directed="quietly", formerly="g")
def clustering_coefficient(
    source: Graph | Sketch,
    vertices: Any = None,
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
    vertices : array_like of shape (p,), optional
        The labels to answer for, by default all. In a graph, a few cost only what they touch.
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
    float64 array of shape (n,) or (p,)
        In the order of `source.vertices`, or of `vertices`. With `intervals`, `Bounds`.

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
    rows = None if vertices is None else g.labels.locate_all(vertices)
    if g.directed or weights is not None:
        with task("Triangles", progress):
            greatest = greatest_weight(g) if weights is not None and g.num_edges else None
            values = clustering_by_arcs(g, greatest, rows)
        return Bounds(values, values.copy(), values.copy()) if intervals else values
    asked = None if rows is None else g.labels.at(rows)  # `vertices` may be a spent iterator
    found = vertex_triangles(
        source, asked, intervals=intervals, confidence=confidence, progress=progress
    )
    wedges = g.backend.xp.maximum(vertex_wedges(g, rows), 1)
    return Bounds(*(part / wedges for part in found)) if intervals else found / wedges


def clustering_by_arcs(g: Graph, greatest: float | None, rows: Vertices | None = None) -> Array:
    """Fagiolo's coefficient: with S = W + Wᵀ for the cube roots W of the weights, the diagonal of
    S³ over what it would be if the neighbours were all joined. `greatest` scales any weights."""
    backend, xp = g.backend, g.backend.xp
    if greatest == 0:
        raise ValueError("weighted clustering divides by the greatest weight, which is 0")
    if rows is not None:  # whose arcs and triangles all lie within a hop of them
        starts = nearby.distinct(backend, rows.copy(), g.num_vertices)
        near = nearby.within_hops(g, starts, 1, "both")
        g, rows = g.among(near), xp.searchsorted(near, rows)
    n, csr = g.num_vertices, g.csr
    roots = xp.full(csr.num_arcs, 1.0) if greatest is None else xp.cbrt(csr.weights / greatest)
    both, _ = backend.csr.build(backend.csr.arc_sources(csr), csr.indices, roots, n, True, "sum")
    us, vs = backend.subgraphs.edge_ends(both)
    if rows is not None:
        is_asked = xp.zeros(n, bool)
        is_asked[rows] = True
        needed = xp.flatnonzero(is_asked[us] | is_asked[vs])
        us, vs = us[needed], vs[needed]
    closed = both.weights[backend.nearest.find_arcs(both, us, vs)] * backend.intersect.sum_common(
        both, us, vs, None
    )
    arcs = g.out_degrees + g.in_degrees
    mutual = arcs - both.row_sizes()
    values = ratios(
        xp,
        sums_of(xp, us, closed, n) + sums_of(xp, vs, closed, n),
        2.0 * (arcs * (arcs - 1) - 2 * mutual),
    )
    return values if rows is None else values[rows]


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


def vertex_wedges(g: Graph, rows: Vertices | None = None) -> Array:
    """Return the number of pairs of neighbours of each vertex, or of some."""
    degrees = g.degrees if rows is None else g.csr.sizes_at(rows)
    return degrees * (degrees - 1) // 2
