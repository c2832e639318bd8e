"""Distances from a few sources, and one shortest path."""

from typing import Any

import numpy as np

from pggpu.distances.arcs import arcs_of, distances_from_each
from pggpu.graph import Graph, accepts
from pggpu.graph.parts import marked
from pggpu.graph.rows import keep_arcs
from pggpu.support.arrays import Array
from pggpu.support.progress import task
from pggpu.support.ragged import Csr


@accepts(Graph, directed=True)
def shortest_distances(
    g: Graph, sources: Any, *, weighted: bool = False, progress: bool = False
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
    """
    positions = g.labels.locate(sources, "sources")
    g.backend.require_memory(
        8 * positions.size * g.num_vertices, f"distances from {positions.size:,} sources"
    )
    with task("Distances", progress):
        rows = distances_from_each(g.backend, arcs_of(g, weighted), positions.ravel())
    return rows.reshape(*positions.shape, g.num_vertices)


@accepts(Graph, directed=True)
def within_hops(g: Graph, vertices: Any, hops: int, direction: str) -> Array:
    """Mark the vertices within so many hops of any of these, going "out", "in" or "both" ways."""
    if direction == "both":
        g = Graph.wrap(g.labels, g.csr._replace(weights=None), g.directed).to_undirected()
    xp, arcs = g.backend.xp, arcs_of(g).reversed() if direction == "in" else arcs_of(g)
    starts = xp.flatnonzero(marked(g.labels, vertices)).astype(np.int32)
    return (
        g.backend.shortest_paths.distances_from(
            arcs.forward, Csr(xp.arange(2) * len(starts), starts), arcs.backward
        )[0]
        <= hops
    )


@accepts(Graph, directed=True)
def shortest_path(g: Graph, source: Any, target: Any, *, weighted: bool = False) -> Array:
    """Return the vertices along a shortest path.

    Of several, it is one with the fewest edges, and the same on every device.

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
    backend, xp, arcs = g.backend, g.backend.xp, arcs_of(g, weighted)
    first, last = g.labels.locate_one(source, "source"), g.labels.locate_one(target, "target")
    start, csr = xp.full(1, first, np.int32), arcs.forward
    hops = distances_from_each(backend, arcs, start)[0]
    if float(hops[last]) == np.inf:
        raise ValueError(f"there is no path from {source!r} to {target!r}")
    if (
        csr.weights is not None
    ):  # count hops along the tight arcs, which lengths of 0 may join in circles
        is_tight = hops[backend.csr.arc_sources(csr)] + csr.weights == hops[csr.indices]
        csr = keep_arcs(backend, csr._replace(weights=None), is_tight)
        hops = backend.shortest_paths.distances_from(csr, Csr(xp.arange(2), start))[0]
    us, n = backend.csr.arc_sources(csr), g.num_vertices
    parents = xp.full(n, n - 1, np.int32)
    xp.minimum.at(parents, csr.indices, xp.where(hops[us] + 1 == hops[csr.indices], us, n - 1))
    path, length = xp.full(1, last, np.int32), int(hops[last]) + 1
    while len(path) < length:  # each round doubles the path, and the reach of `parents`
        path, parents = xp.concatenate([path, parents[path]]), parents[parents]
    return g.labels.at(path[:length][::-1].copy())
