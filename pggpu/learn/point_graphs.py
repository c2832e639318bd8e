"""Graphs that join near points."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend
from pggpu.graph import Graph
from pggpu.graph.graph import BYTES_PER_EDGE
from pggpu.graph.labels import Labels
from pggpu.graph.matrices import is_sparse
from pggpu.graph.rows import keep_arcs
from pggpu.learn.neighbors import METHODS, METRICS, Search, as_points
from pggpu.learn.nn_descent import approximate_nearest
from pggpu.learn.sparse_neighbors import nearest_rows, sparse_rows
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task

WEIGHTS = ("connectivity", "gaussian", "self_tuning")
SYMMETRIES = ("union", "mutual", "directed")

_LEAST_EXPONENT = -27.0  # a weight below 2e-12 would cut an outlier off in all but name
_FIRST_RADIUS_K, _RADIUS_GROWTH = 32, 4


def knn_graph(
    X: Any,
    k: int = 10,
    *,
    metric: str = "euclidean",
    weights: str = "connectivity",
    sigma: float | None = None,
    symmetry: str = "union",
    method: str = "auto",
    recall: float = 0.95,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
) -> Graph:
    """Build a graph that joins each point to its k nearest others.

    Parameters
    ----------
    X : array-like of shape (points, features), or a SciPy or cupyx sparse matrix
        A finite row for each point.
    k : int
        How many others each point chooses. It takes them all if there are fewer.
    metric : {"euclidean", "cosine"}
        Under "cosine", rows are scaled to length 1 before distances are taken, so a row of zeros is
        an error.
    weights : {"connectivity", "gaussian", "self_tuning"}
        For points u and v at distance d: no weight; exp(−d²/2σ²); or exp(−d²/σuσv), where σu is the
        distance to u's k-th neighbour. No weight falls below about 2·10⁻¹².
    sigma : float, optional
        The σ of "gaussian". By default, half the mean distance to a k-th neighbour.
    symmetry : {"union", "mutual", "directed"}
        Join two points if either chose the other, or if both did; or keep the choices as arcs.
    method : {"auto", "tree", "products", "approximate"}
        "auto" is exact: by k-d tree in up to 6 dimensions, and otherwise by matrix products.
        "approximate" is quicker for over about 20,000 points that form clusters, or lie near a
        surface of few dimensions. Where they do neither, it searches exactly.
    recall : float
        The share of true neighbours that "approximate" must find, as measured on a sample.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Graph
        Vertex i is row i of `X`.

    Notes
    -----
    A sparse matrix is always searched exactly, by products, in time that grows with the pairs of
    rows that share a column. Distances below 10⁻⁷ of a row's length are then lost in rounding,
    unless that length comes from columns with no zeros.

    Examples
    --------
    >>> X = [[0.0], [1.0], [3.0], [10.0], [11.0]]
    >>> pg.knn_graph(X, k=1).edges().tolist()
    [[0, 1], [1, 2], [3, 4]]
    >>> pg.knn_graph(X, k=1, symmetry="mutual").edges().tolist()
    [[0, 1], [3, 4]]
    """
    k, recall, seed = checks.integer("k", k, 1), checks.share("recall", recall), checks.seed(seed)
    checks.one_of("method", method, METHODS)
    checks.one_of("symmetry", symmetry, SYMMETRIES)
    _check_weights(weights, sigma)
    backend = get_backend(device)
    with backend.activate(), task("Neighbours", progress):
        xp, points = backend.xp, _as_rows(backend, X, metric, method)
        n = len(points[1] if isinstance(points, tuple) else points)
        if (k := min(k, n - 1)) < 1:
            return _graph(backend, n, None, symmetry)
        backend.require_memory(2 * BYTES_PER_EDGE * n * k, f"{k:,} neighbours of {n:,} points")
        if isinstance(points, tuple):
            us, vs, squares = nearest_rows(backend, points[0], points[1], k)
        elif method == "approximate":
            us, vs, squares = _others(
                xp, *approximate_nearest(backend, points, k + 1, recall, seed)
            )
        else:
            us, vs, squares = _others(xp, *Search(backend, points, method).nearest(k + 1))
        reaches = xp.sqrt(squares[k - 1 :: k])
        if weights == "self_tuning":
            variances = reaches[us] * reaches[vs] / 2
        else:
            variances = (sigma or float(reaches.mean()) / 2) ** 2
        values = None if weights == "connectivity" else gaussian(xp, squares, variances)
        return _graph(backend, n, (us, vs, values), symmetry)


def _as_rows(backend: Backend, values: Any, metric: str, method: str) -> Any:
    if not is_sparse(values):
        return as_points(backend, values, metric)
    if method not in ("auto", "products"):
        raise ValueError(f'the method "{method}" needs dense points; sparse ones take "auto"')
    return sparse_rows(backend, values, checks.one_of("metric", metric, METRICS))


def _others(xp: Any, found: Array, squares: Array) -> tuple[Array, Array, Array]:
    """Drop each point from its own finds or, where it missed itself among repeats, the last."""
    is_other = found != xp.arange(len(found), dtype=np.int32)[:, None]
    is_other[:, -1] &= ~is_other.all(axis=1)
    kept = xp.flatnonzero(is_other)
    return (kept // found.shape[1]).astype(np.int32), found.ravel()[kept], squares.ravel()[kept]


def radius_graph(
    X: Any,
    radius: float,
    *,
    metric: str = "euclidean",
    weights: str = "connectivity",
    sigma: float | None = None,
    method: str = "auto",
    device: str = "auto",
    progress: bool = False,
) -> Graph:
    """Build a graph that joins all points within a distance of each other.

    Parameters
    ----------
    X : array-like of shape (points, features)
        A dense, finite row for each point.
    radius : float
        The greatest distance to join. Under "cosine" it bounds 1 − cos.
    metric : {"euclidean", "cosine"}
        Under "cosine", a row of zeros is an error.
    weights : {"connectivity", "gaussian", "self_tuning"}
        As in `knn_graph`, except that σu is the distance to u's farthest neighbour.
    sigma : float, optional
        The σ of "gaussian". By default, half the greatest distance allowed.
    method : {"auto", "tree", "products"}
        How to search, as in `knn_graph`. All are exact.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Graph
        Undirected. Vertex i is row i of `X`.

    Examples
    --------
    >>> pg.radius_graph([[0.0], [1.0], [3.0], [10.0]], radius=2.5).edges().tolist()
    [[0, 1], [1, 2]]
    """
    radius = checks.not_negative("radius", radius)
    checks.one_of("method", method, METHODS[:-1])
    _check_weights(weights, sigma)
    backend, bound = get_backend(device), 2 * radius if metric == "cosine" else radius * radius
    with backend.activate(), task("Neighbours", progress):
        xp, points = backend.xp, as_points(backend, X, metric)
        if len(points) < 2:
            return _graph(backend, len(points), None, "union")
        us, vs, squares = _pairs_within(
            backend, Search(backend, points, method), len(points), bound
        )
        variances = bound / 4 if sigma is None else sigma**2
        if weights == "self_tuning":
            farthest = xp.zeros(len(points), np.float64)
            backend.reduce_at("maximum", farthest, us, squares)
            variances = xp.sqrt(farthest[us]) * xp.sqrt(farthest[vs]) / 2
        values = None if weights == "connectivity" else gaussian(xp, squares, variances)
        return _graph(backend, len(points), (us, vs, values), "union")


def _pairs_within(backend: Backend, search: Search, n: int, bound: float) -> tuple[Array, ...]:
    """Ask again, for more, wherever all the neighbours asked for were within the bound."""
    xp, k, parts = backend.xp, min(_FIRST_RADIUS_K, n), []
    rows = xp.arange(n, dtype=np.int32)
    while len(rows):
        backend.require_memory(BYTES_PER_EDGE * len(rows) * k, "the pairs within that radius")
        found, squares = search.nearest(k, rows, bound)
        is_cut_short = (found[:, -1] >= 0) & (k < n)
        kept = xp.flatnonzero((found >= 0) & ~is_cut_short[:, None])
        parts.append((rows[kept // k], found.ravel()[kept], squares.ravel()[kept]))
        rows, k = rows[is_cut_short], min(k * _RADIUS_GROWTH, n)
    return tuple(map(xp.concatenate, zip(*parts, strict=True)))


def _check_weights(weights: str, sigma: float | None) -> None:
    checks.one_of("weights", weights, WEIGHTS)
    if sigma is not None and checks.positive("sigma", sigma) and weights != "gaussian":
        raise ValueError('sigma means something only with weights="gaussian"')


def gaussian(xp: Any, squares: Array, variances: Array | float) -> Array:
    """Repeated points weigh 1 at any scale, even 0."""
    divisors = xp.maximum(2 * variances, xp.maximum(squares / -_LEAST_EXPONENT, 1e-300))
    return xp.exp(-squares / divisors)


def _graph(backend: Backend, n: int, arcs: tuple[Array, ...] | None, symmetry: str) -> Graph:
    none = backend.xp.zeros(0, np.int32)
    us, vs, values = arcs or (none, none, None)
    csr, _ = backend.csr.build(us, vs, values, n, symmetry == "union", "max")
    if symmetry == "mutual":
        csr = keep_arcs(
            backend,
            csr,
            backend.nearest.find_arcs(csr, csr.indices, backend.csr.arc_sources(csr)) >= 0,
        )
    return Graph.wrap(Labels(backend, n), csr, symmetry == "directed")
