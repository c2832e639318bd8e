"""Laplacian eigenmaps, and the clusters that they show."""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.errors import warn
from pggpu.graph import Graph, accepts, weighed
from pggpu.spectral.eigenvectors import smoothest
from pggpu.spectral.network import Network, conductances
from pggpu.support import checks
from pggpu.support.arithmetic import down_columns, ratios, sizes_of
from pggpu.support.arrays import Array
from pggpu.support.progress import task

_LLOYD_STEPS = 100
_TINY = 0.01  # of the largest component
_COLLAPSED = 0.9  # of the vertices, in one cluster


@accepts(Graph)
def spectral_embedding(
    g: Graph,
    k: int,
    *,
    weighted: bool = True,
    tol: float = 1e-4,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Give each vertex k coordinates, so that well-connected vertices lie close together.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    k : int
        The number of coordinates, below the number of vertices.
    weighted : bool
        False counts every edge as 1.
    tol : float
        Each eigenvector's residual is within this times the largest eigenvalue found.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n, k)
        float64, with rows in the order of `g.vertices`. A column's sign is arbitrary.

    Notes
    -----
    The columns solve Lv = λDv with vᵀDv = 1, for the Laplacian L and the diagonal matrix D of
    weighted degrees. They have the least λ after the constant solution. In a graph of several
    components the first have λ = 0, and each sets one component apart from the lighter ones. A
    warning says if any is spent on a component under a hundredth the size of the largest.

    They come from LOBPCG, preconditioned by a Chebyshev polynomial or, where the eigenvalues are
    tiny, by elimination as in `Solver`. A small graph's come from a dense solver on the host.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5])  # two triangles
    >>> x = pg.spectral_embedding(g, 1)[:, 0]
    >>> (x / x[0]).round(2)
    array([ 1.  ,  1.  ,  0.59, -0.59, -1.  , -1.  ])
    """
    g = weighed(g, weighted)
    k = checks.integer("k", k, 1)
    if k >= g.num_vertices:
        raise ValueError(f"k must be below the number of vertices, {g.num_vertices:,}, not {k:,}")
    network = Network(g.backend, conductances(g), 0.0)
    if strays := _strays(network, k):
        warn(
            f"{strays} of the {k} coordinates only set tiny components apart, and are constant on "
            "the others; embed g.largest_component() to see inside it"
        )
    with task("Embedding", progress):
        return _embed(network, k, tol, seed)


def _strays(network: Network, k: int) -> int:
    """Count the tiny components among those that take up the first k eigenvectors."""
    if network.num_components == 1:
        return 0
    xp, (places, _) = network.backend.xp, _ranked_components(network)
    sizes = sizes_of(xp, places, network.num_components)[: k + 1]
    return int((sizes < _TINY * sizes.max()).sum())


def _embed(network: Network, k: int, tol: float, seed: int) -> Array:
    xp, contrasts = network.backend.xp, min(k, network.num_components - 1)
    tol, seed = checks.positive("tol", tol, below=1), checks.seed(seed)
    _, vectors = smoothest(network, k - contrasts, tol, seed)
    places, volumes = _ranked_components(network)
    own, rest = volumes[:contrasts], xp.cumsum(volumes[::-1])[::-1][1 : contrasts + 1]
    columns, places = xp.arange(contrasts), places[:, None]
    steps = ((places == columns) / own - (places > columns) / rest) / xp.sqrt(1 / own + 1 / rest)
    return xp.concatenate([steps, vectors], axis=1)


def _ranked_components(network: Network) -> tuple[Array, Array]:
    """Return each vertex's component by falling volume, and those volumes."""
    xp, degrees = network.backend.xp, network.diagonal
    volumes = network.component_sums(xp.where(degrees > 0, degrees, 1.0)[:, None])[:, 0]
    order = xp.argsort(-volumes, kind="stable")
    return xp.argsort(order)[network.components], volumes[order]


@accepts(Graph)
def spectral_clustering(
    g: Graph,
    k: int,
    *,
    weighted: bool = True,
    regularize: bool = False,
    tol: float = 1e-3,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Split the vertices into k clusters with few edges between them.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    k : int
        The number of clusters, at most the number of vertices.
    weighted : bool
        False counts every edge as 1.
    regularize : bool
        Add the mean degree to every vertex's (Qin and Rohe, 2013), so that small dangling groups do
        not become the clusters.
    tol : float
        The accuracy of the eigenvectors, as in `spectral_embedding`.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        Each vertex's cluster, numbered from 0 in the order of their first vertices.

    Notes
    -----
    This is k-means on the directions of the k smoothest eigenvectors (Ng, Jordan and Weiss). It
    starts from vertices chosen by pivoted QR (Damle, Minden and Ying), and not by luck.

    Without `regularize`, it warns if one cluster takes over 90% of the vertices. It also warns if
    tiny components become clusters, or if there are more than k components, which then stay whole.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 2, 3, 3, 4], [1, 2, 2, 3, 4, 5, 5])  # two triangles
    >>> pg.spectral_clustering(g, 2).tolist()
    [0, 0, 0, 1, 1, 1]
    """
    g = weighed(g, weighted)
    xp, n, k = g.backend.xp, g.num_vertices, checks.integer("k", k, 1)
    if k > n:
        raise ValueError(f"k must be at most the number of vertices, {n:,}, not {k:,}")
    network = Network(g.backend, conductances(g), 0.0)
    if checks.flag("regularize", regularize) and network.csr.num_arcs:
        grounded = Network(g.backend, network.csr, float(network.diagonal.sum()) / n)
        with task("Clustering", progress):
            tol, seed = checks.positive("tol", tol, below=1), checks.seed(seed)
            return _by_direction(g.backend, smoothest(grounded, k, tol, seed)[1])
    places, volumes = _ranked_components(network)
    strays = _strays(network, k - 1)
    if network.num_components > k > 1:
        warn(
            f"the graph has {network.num_components:,} components, more than k={k}, so clusters "
            "are whole components; cluster g.largest_component() to see inside it"
        )
    elif strays:
        warn(
            f"{strays} of the {k} clusters are only tiny components; cluster "
            "g.largest_component(), or look past them with regularize=True"
        )
    if network.num_components >= k:
        return _in_order(g.backend, xp.minimum(places, k - 1), k)
    with task("Clustering", progress):
        constant = xp.full((n, 1), float(volumes.sum()) ** -0.5)
        rows = xp.concatenate([constant, _embed(network, k - 1, tol, seed)], axis=1)
        clusters = _by_direction(g.backend, rows)
    if k > 1 and not strays and (largest := int(sizes_of(xp, clusters, k).max())) > _COLLAPSED * n:
        warn(
            f"one cluster has {largest:,} of the {n:,} vertices, as happens when small groups "
            "dangle from a graph; regularize=True looks past them"
        )
    return clusters


def _by_direction(backend: Backend, rows: Array) -> Array:
    xp = backend.xp
    rows = ratios(xp, rows, xp.sqrt((rows * rows).sum(axis=1))[:, None])
    return _in_order(backend, _k_means(xp, rows, rows[_pivots(xp, rows)]), rows.shape[1])


def _pivots(xp: Any, rows: Array) -> Array:
    """Choose, each time, the row that those chosen so far explain least."""
    chosen = []
    for _ in range(rows.shape[1]):
        squares = (rows * rows).sum(axis=1)
        chosen.append(squares.argmax())
        pivot = rows[chosen[-1]] / xp.sqrt(squares[chosen[-1]])
        rows = rows - (rows @ pivot)[:, None] * pivot
    return xp.stack(chosen)


def _k_means(xp: Any, rows: Array, centers: Array) -> Array:
    clusters, names = xp.full(len(rows), -1), xp.arange(len(centers))
    for _ in range(_LLOYD_STEPS):
        nearest = (rows @ centers.T - (centers * centers).sum(axis=1) / 2).argmax(axis=1)
        members = (nearest[:, None] == names).astype(np.float64)
        sizes = down_columns(xp, "sum", members)[:, None]
        if bool((nearest == clusters).all()) or not bool(sizes.all()):
            break
        clusters, centers = nearest, ratios(xp, members.T @ rows, sizes)
    return clusters


def _in_order(backend: Backend, clusters: Array, k: int) -> Array:
    xp = backend.xp
    firsts = xp.full(k, len(clusters), np.int32)
    xp.minimum.at(firsts, clusters, xp.arange(len(clusters), dtype=np.int32))
    return backend.components.number(firsts[clusters])
