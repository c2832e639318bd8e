"""Whole-graph measures of distance: two centralities, the distribution, the effective diameter."""

import math
from typing import Any

import numpy as np

from pggpu.backends.contracts.hyperball import REGISTERS
from pggpu.distances import profiles
from pggpu.distances.arcs import arcs_of
from pggpu.distances.entries import Entries, build_entries
from pggpu.distances.formulas import (
    closeness,
    count_bounds,
    hip_error,
    interpolated_quantile,
    tally,
)
from pggpu.graph import Graph, accepts
from pggpu.graph.results import Bounds
from pggpu.support import checks
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task

METHODS = ("exact", "hyperball", "ads")
_DEFAULT_SIZES = {"hyperball": 256, "ads": 32}


class _Job:
    """The checked options, and the work that they ask for."""

    def __init__(self, g: Graph, method: str, weighted: bool, k: int | None, seed: int) -> None:
        self.method, self.seed = checks.one_of("method", method, METHODS), checks.seed(seed)
        self.backend, self.arcs = g.backend, arcs_of(g, weighted)
        self.weighted = self.arcs.forward.weights is not None
        if method == "exact" and k is not None:
            raise ValueError('k means something only with method "hyperball" or "ads"')
        self.k = checks.integer("k", _DEFAULT_SIZES.get(method, 2) if k is None else k, 2, 2**20)
        if method == "hyperball" and self.k % REGISTERS:
            raise ValueError(f"HyperBall's k must be a multiple of {REGISTERS}, not {self.k}")
        if method == "hyperball" and self.weighted:
            raise ValueError('HyperBall counts hops: with weighted=True, use "exact" or "ads"')

    @property
    def relative_error(self) -> float:
        errors = {"hyperball": profiles.COUNTER_ERROR / math.sqrt(self.k), "ads": hip_error(self.k)}
        return errors.get(self.method, 0.0)

    def _entries(self) -> Entries:
        return build_entries(self.backend, self.arcs.forward, self.k, self.seed)

    def profile(self) -> profiles.Profile:
        backend = self.backend
        if self.method == "hyperball":
            return profiles.hyperball_profile(backend, self.arcs, self.k, self.seed)
        if self.method == "exact":
            return profiles.exact_profile(backend, self.arcs)
        entries = self._entries()
        reached, farness, harmonic = (
            entries.sums(backend, terms)
            for terms in (1.0, entries.distances, ratios(backend.xp, 1.0, entries.distances))
        )
        return profiles.Profile(reached - 1, farness, harmonic, None)

    def pairs(self, radii: Any) -> Array:
        backend, xp = self.backend, self.backend.xp
        nothing = xp.zeros(0, np.float64)
        counts = tally(backend, nothing, nothing, radii, self.weighted)  # checks the radii first
        if self.method == "ads":
            _, _, distances, weights = self._entries()
            return tally(backend, distances, weights, radii, self.weighted)
        if not self.weighted:
            by_hops = self.profile().pairs
            return tally(backend, xp.arange(len(by_hops), dtype=np.float64), by_hops, radii, False)
        for distances in profiles.all_distances(backend, self.arcs):
            counts += tally(backend, distances.ravel(), None, radii, True)
        return counts


@accepts(Graph, directed=True)
def harmonic_centrality(
    g: Graph,
    method: str = "exact",
    *,
    weighted: bool = False,
    k: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Return each vertex's sum of 1/distance from the others, as NetworkX does.

    Parameters
    ----------
    g : Graph
        If it is directed, the paths that lead to a vertex count.
    method : {"exact", "hyperball", "ads"}
        Search from every vertex, or estimate by HyperLogLog counters or all-distances sketches.
    weighted : bool
        Treat weights as lengths, which must not be negative. "hyperball" can only count hops.
    k : int, optional
        For "hyperball", the number of registers: a multiple of 64, and by default 256. For "ads",
        the size of the sketches, by default 32. "exact" takes none.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        float64, in the order of `g.vertices`.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.harmonic_centrality(path).round(2)
    array([1.83, 2.5 , 2.5 , 1.83])
    """
    with task("Harmonic centrality", progress):
        return _Job(g, method, weighted, k, seed).profile().harmonic


@accepts(Graph, directed=True)
def closeness_centrality(
    g: Graph,
    method: str = "exact",
    *,
    weighted: bool = False,
    k: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Return one over each vertex's mean distance from the others, as NetworkX does.

    The mean is over the vertices that reach it, and the result is scaled by their share of all the
    others (Wasserman and Faust).

    Parameters
    ----------
    g : Graph
        If it is directed, the paths that lead to a vertex count.
    method : {"exact", "hyperball", "ads"}
        Search from every vertex, or estimate as in `harmonic_centrality`.
    weighted : bool
        Treat weights as lengths, which must not be negative. Otherwise hops are counted.
    k : int, optional
        The size of an estimate's sketches: by default 256 for "hyperball" and 32 for "ads".
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        float64, in the order of `g.vertices`.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.closeness_centrality(path)
    array([0.5 , 0.75, 0.75, 0.5 ])
    """
    with task("Closeness", progress):
        others, farness, _, _ = _Job(g, method, weighted, k, seed).profile()
        return closeness(g.backend.xp, others, farness)


@accepts(Graph, directed=True)
def distance_distribution(
    g: Graph,
    method: str = "exact",
    *,
    radii: Any = None,
    weighted: bool = False,
    k: int | None = None,
    intervals: bool = False,
    confidence: float = 0.95,
    seed: int = 0,
    progress: bool = False,
) -> Any:
    """Return the number of ordered pairs of vertices at each distance.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    method : {"exact", "hyperball", "ads"}
        Search from every vertex, or estimate as in `harmonic_centrality`.
    radii : array-like, optional
        Rising distances. Entry i then counts the pairs farther than `radii[i - 1]` and within
        `radii[i]`. Lengths need them.
    weighted : bool
        Treat weights as lengths, which must not be negative. Otherwise hops are counted.
    k : int, optional
        The size of an estimate's sketches: by default 256 for "hyperball" and 32 for "ads".
    intervals : bool
        Also return bounds. A directed graph is then sketched twice, once in each direction.
    confidence : float
        The chance that a count's bounds hold the truth.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array
        float64 counts for 0, 1, 2, ... hops, or one for each radius. The n pairs (v, v) are at
        distance 0. With `intervals`, `Bounds`.

    Notes
    -----
    In an undirected graph, "hyperball" corrects its counts by the known number of connected pairs.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.distance_distribution(path)
    array([4., 6., 4., 2.])
    >>> pg.distance_distribution(path, radii=[1, 3])
    array([10.,  6.])
    """
    xp, z, job = g.backend.xp, normal_quantile(confidence), _Job(g, method, weighted, k, seed)
    with task("Distances", progress):
        counts = backward = job.pairs(radii)
        if not intervals:
            return counts
        if g.directed and method != "exact":
            job.arcs = job.arcs.reversed()
            backward = job.pairs(radii)
    error = job.relative_error
    return Bounds(counts, *count_bounds(xp, counts, backward, error, z, from_zero=radii is None))


@accepts(Graph, directed=True)
def effective_diameter(
    g: Graph,
    method: str = "exact",
    *,
    quantile: float = 0.9,
    k: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> float:
    """Return the number of hops within which most connected pairs lie.

    Parameters
    ----------
    g : Graph
        Directed or undirected. Its weights are ignored.
    method : {"exact", "hyperball", "ads"}
        Search from every vertex, or estimate as in `harmonic_centrality`.
    quantile : float
        The share of the connected pairs to cover.
    k : int, optional
        The size of an estimate's sketches: by default 256 for "hyperball" and 32 for "ads".
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    float
        Interpolated between whole hops, as SNAP does.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> round(pg.effective_diameter(path), 2)
    2.4
    """
    quantile = checks.share("quantile", quantile)
    with task("Effective diameter", progress):
        return interpolated_quantile(_Job(g, method, False, k, seed).pairs(None), quantile)
