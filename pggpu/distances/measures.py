"""Whole-graph measures of distance: two centralities, the distribution, the effective diameter."""

import math
from typing import Any

import numpy as np

from pggpu.backends.contracts.balls import REGISTERS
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
from pggpu.graph import Graph, on_any_graph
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


@on_any_graph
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
    method : {"exact", "hyperball", "ads"}
    weighted : bool
        Whether weights are lengths. HyperBall counts only hops.
    k : int, optional
        HyperBall's registers, a multiple of 64 and by default 256, for a relative standard error
        of 1.04/√k. Or the all-distances sketch's size, by default 32, for 1/√(2(k − 1)).
    """
    with task("Harmonic centrality", progress):
        return _Job(g, method, weighted, k, seed).profile().harmonic


@on_any_graph
def closeness_centrality(
    g: Graph,
    method: str = "exact",
    *,
    weighted: bool = False,
    k: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Return one over each vertex's mean distance from those that reach it, times their share of
    the graph, as NetworkX does. The options are those of `harmonic_centrality`."""
    with task("Closeness", progress):
        others, farness, _, _ = _Job(g, method, weighted, k, seed).profile()
        return closeness(g.backend.xp, others, farness)


@on_any_graph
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
    """Return the float64 number of ordered pairs at distance 0, 1, 2 and so on.

    With rising `radii`, which lengths need, entry i counts the pairs farther than radii[i − 1] and
    within radii[i]. With `intervals`, return (counts, low, high). The other options are those of
    `harmonic_centrality`.
    """
    xp, z, job = g.backend.xp, normal_quantile(confidence), _Job(g, method, weighted, k, seed)
    with task("Distances", progress):
        counts = job.pairs(radii)
    if not intervals:
        return counts
    return counts, *count_bounds(xp, counts, job.relative_error, z, from_zero=radii is None)


@on_any_graph
def effective_diameter(
    g: Graph,
    method: str = "exact",
    *,
    quantile: float = 0.9,
    k: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> float:
    """Return the hops within which that share of the connected pairs lie, interpolated as SNAP
    does. The other options are those of `harmonic_centrality`."""
    quantile = checks.share("quantile", quantile)
    with task("Effective diameter", progress):
        return interpolated_quantile(_Job(g, method, False, k, seed).pairs(None), quantile)
