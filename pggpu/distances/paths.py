"""Distances from a few sources, and one shortest path."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.shortest_paths import Route
from pggpu.distances.arcs import arcs_of, each_alone, forward_arcs, least_length
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import inward, once
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task

_ROUNDING = 2.0**-50  # of a sum for each of its terms, several times over


@accepts(Graph, directed=True)
def shortest_distances(
    g: Graph,
    sources: Any,
    *,
    weighted: bool = False,
    cutoff: float | None = None,
    progress: bool = False,
) -> Array:
    """Return the distance from each of some sources to every vertex.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    sources : array-like, or one label
        The labels to start from.
    weighted : bool
        Treat weights as lengths, which must not be negative. Otherwise hops are counted.
    cutoff : float, optional
        Search no farther than this. Vertices beyond it get `inf`.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (sources, n), or (n,) for one label
        float64, and `inf` where there is no path. Columns follow `g.vertices`.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1], [1, 2], directed=True)
    >>> pg.shortest_distances(g, [0, 1])
    array([[ 0.,  1.,  2.],
           [inf,  0.,  1.]])
    >>> pg.shortest_distances(g, 0, cutoff=1)
    array([ 0.,  1., inf])
    """
    is_whole = cutoff is None or (isinstance(cutoff, float | np.floating) and cutoff == np.inf)
    farthest = np.inf if is_whole else checks.not_negative("cutoff", cutoff)
    positions = g.labels.locate(sources, "sources")
    g.backend.require_memory(
        8 * positions.size * g.num_vertices, f"distances from {positions.size:,} sources"
    )
    with task("Distances", progress):
        csr, starts = forward_arcs(g, weighted), each_alone(g.backend, positions.ravel())
        # Only hops use the reversed arcs, and a short search would not repay making them.
        looks_back = csr.weights is None and (is_whole or not g.directed)
        backward = inward(g, csr) if looks_back else None
        rows = g.backend.shortest_paths.distances_from(csr, starts, backward, farthest)
    return rows.reshape(*positions.shape, g.num_vertices)


@accepts(Graph, directed=True)
def shortest_path(g: Graph, source: Any, target: Any, *, weighted: bool = False) -> Array:
    """Return the vertices along a shortest path.

    Of several, it is one with the fewest edges, and the same on every device. The search runs from
    both ends, and so reads little of most graphs. The first call on a graph takes longer, as it
    prepares what later ones reuse.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    source, target : label
        The two ends.
    weighted : bool
        Treat weights as lengths, which must not be negative. Otherwise hops are counted.

    Returns
    -------
    array
        The labels from `source` to `target`, both included.

    Raises
    ------
    ValueError
        If there is no path.

    Examples
    --------
    >>> g = pg.Graph.from_edges(["a", "b", "a"], ["b", "c", "c"], [1.0, 1.0, 5.0])
    >>> pg.shortest_path(g, "a", "c").tolist()
    ['a', 'c']
    >>> pg.shortest_path(g, "a", "c", weighted=True).tolist()
    ['a', 'b', 'c']
    """
    arcs = arcs_of(g, weighted)
    first, last = g.labels.locate_one(source, "source"), g.labels.locate_one(target, "target")
    if first == last:
        return g.labels.at(g.backend.xp.full(1, first, np.int32))
    has_lengths = arcs.forward.weights is not None
    least, slack = (least_length(g), 1 + g.num_vertices * _ROUNDING) if has_lengths else (1.0, 1.0)
    route = Route(first, last, least, slack)
    spares: list[Any] = once(g, f"spares {has_lengths}", list)  # slower to make than to search
    path = g.backend.shortest_paths.path_between(arcs, route, spares)
    if len(path) == 0:
        raise ValueError(f"there is no path from {source!r} to {target!r}")
    return g.labels.at(path)
