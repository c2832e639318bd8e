"""Betweenness centrality by Brandes's method, from every source or from a sample."""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.distances.arcs import arcs_of
from pggpu.graph import Graph, accepts
from pggpu.graph.results import Bounds
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array
from pggpu.support.estimate import normal_quantile, score_half_width, unseen_weight
from pggpu.support.ragged import Arcs
from pggpu.support.seeds import derive_key, random_fractions

_SOURCES_AT_ONCE = 2048


@accepts(Graph, directed=True)
def betweenness_centrality(
    g: Graph,
    samples: int | None = None,
    *,
    weighted: bool = False,
    normalized: bool = True,
    intervals: bool = False,
    confidence: float = 0.95,
    seed: int = 0,
    progress: bool = False,
) -> Any:
    """Return the share of shortest paths between other vertices that pass through each vertex.

    It runs Brandes's method from every vertex, or from a sample of them.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    samples : int, optional
        Estimate from this many sources, at least 2, drawn without replacement.
    weighted : bool
        Treat weights as lengths. Otherwise hops are counted.
    normalized : bool
        Divide by the number of pairs of other vertices, as NetworkX does.
    intervals : bool
        Also return bounds.
    confidence : float
        The chance that a vertex's bounds hold its true value.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        float64, in the order of `g.vertices`. With `intervals`, `Bounds`.

    Notes
    -----
    An estimate has no bias, except where it is cut down to the most that the sample leaves
    possible. Bounds allow for the sources that the sample missed, so normalized ones are at least
    about 2/samples apart, until few sources are left.

    Paths tie if their lengths agree to 13 digits, and counts of paths cannot overflow. A length
    that is negative, 0, or too small to change a sum is refused.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.betweenness_centrality(path, normalized=False)
    array([0., 2., 2., 0.])
    """
    backend, xp, n = g.backend, g.backend.xp, g.num_vertices
    count = n if samples is None else min(checks.integer("samples", samples, 2), n)
    z, arcs = normal_quantile(confidence), with_usable_lengths(g, weighted)
    sources = _sources(g, count, seed)
    with progress_line.task("Betweenness", progress):
        totals = dependencies(backend, arcs, sources)
    pairs = max((n - 1) * (n - 2), 1) if checks.flag("normalized", normalized) else 2 - g.directed
    scale = n / max(count, 1) / pairs
    # One source's dependency is at most n − 2, and the sample may have missed all such sources.
    largest, unsampled = max(n - 2, 0), 1 - count / max(n, 1)
    least = totals[0] / pairs
    most = xp.maximum(
        xp.minimum(totals[0] + (n - count) * largest, (n - 1) * largest) / pairs, least
    )
    values = xp.minimum(scale * totals[0], most)
    if not intervals:
        return values
    spread = xp.maximum(totals[1] - totals[0] ** 2 / max(count, 1), 0.0) * count / max(count - 1, 1)
    half = scale * score_half_width(z, unsampled * spread, largest * unseen_weight(unsampled))
    return Bounds(
        values,
        xp.minimum(xp.maximum(values - half, least), values),
        xp.minimum(values + half, most),
    )


@accepts(Graph, directed=True)
def edge_betweenness_centrality(
    g: Graph,
    samples: int | None = None,
    *,
    weighted: bool = False,
    normalized: bool = True,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Return the share of shortest paths that take each edge.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    samples : int, optional
        Estimate from this many sources, at least 2, drawn without replacement.
    weighted : bool
        Treat weights as lengths, under the rules of `betweenness_centrality`.
    normalized : bool
        Divide by the number of pairs of vertices, as NetworkX does.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (m,)
        float64, in the order of `g.edges()`.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.edge_betweenness_centrality(path, normalized=False)
    array([3., 4., 3.])
    """
    n, arcs = g.num_vertices, with_usable_lengths(g, weighted)
    count = n if samples is None else min(checks.integer("samples", samples, 2), n)
    with progress_line.task("Betweenness", progress):
        flows = edge_flows(g, arcs, _sources(g, count, seed))
    pairs = max(n * (n - 1), 1) if checks.flag("normalized", normalized) else 2 - g.directed
    return flows * (n / max(count, 1) / pairs)


def _sources(g: Graph, count: int, seed: int) -> Array:
    xp = g.backend.xp
    luck = random_fractions(xp, derive_key(checks.seed(seed), "betweenness"), 0, g.num_vertices)
    return xp.sort(xp.argsort(luck)[:count]).astype(np.int32)


def edge_flows(g: Graph, arcs: Arcs, sources: Array) -> Array:
    """Sum the shares of the sources' shortest paths that take each edge, in either direction."""
    backend, csr = g.backend, arcs.forward
    flows = backend.xp.zeros(csr.num_arcs, np.float64)
    for start in range(0, len(sources), _SOURCES_AT_ONCE):
        flows += backend.betweenness.sum_on_arcs(arcs, sources[start : start + _SOURCES_AT_ONCE])
        progress_line.report("sources", start + _SOURCES_AT_ONCE, len(sources))
    if g.directed:
        return flows
    us, vs = g.edge_ends()
    return (
        flows[backend.nearest.find_arcs(csr, us, vs)]
        + flows[backend.nearest.find_arcs(csr, vs, us)]
    )


def dependencies(backend: Backend, arcs: Arcs, sources: Array) -> Array:
    """Return the (2, n) sums, over int32 sources, of each vertex's dependency and its square."""
    totals = backend.xp.zeros((2, arcs.forward.num_rows), np.float64)
    for start in range(0, len(sources), _SOURCES_AT_ONCE):
        totals += backend.betweenness.sum_dependencies(
            arcs, sources[start : start + _SOURCES_AT_ONCE]
        )
        progress_line.report("sources", start + _SOURCES_AT_ONCE, len(sources))
    return totals


def with_usable_lengths(g: Graph, weighted: bool) -> Arcs:
    arcs = arcs_of(g, weighted)
    if arcs.forward.weights is not None:
        shortest, longest = float(arcs.forward.weights.min()), float(arcs.forward.weights.max())
        if shortest <= longest * g.num_vertices * 2.0**-52:
            raise ValueError(
                f"shortest paths cannot be counted with a length of {shortest:g}, which adds "
                f"nothing to a sum of lengths up to {longest:g}"
            )
    return arcs
