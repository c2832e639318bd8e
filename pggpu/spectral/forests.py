"""Spanning forests, and the solver-free scores that random ones give."""

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.boruvka import ARC_BITS, UNSEEN
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.rows import ends_of_arcs
from pggpu.spectral.network import Network
from pggpu.support import progress
from pggpu.support.arrays import ArcValues, Array, Offsets
from pggpu.support.seeds import derive_key, random_fractions


def _merged(backend: Backend, groups: Array, us: Array, vs: Array) -> Array:
    """Return every vertex's group, once those that the edges join are one."""
    links, _ = backend.csr.build(groups[us], groups[vs], None, len(groups), True, "max")
    return backend.components.find_roots(links)[groups]


def spanning_forest(network: Network, scores: ArcValues) -> Offsets:
    """Return the arcs, both ways, of a forest of the highest scores, by Borůvka's method."""
    backend, xp, csr, n = network.backend, network.backend.xp, network.csr, network.size
    groups, offers = xp.arange(n, dtype=np.int32), xp.full(n, UNSEEN, np.uint64)
    forest, missing = [xp.zeros(0, np.int64)], n - network.num_components
    while missing:
        best = backend.boruvka.best_crossing_edges(csr, scores, groups, offers)
        chosen = (best[xp.flatnonzero(best)] & np.uint64(2**ARC_BITS - 1)).astype(np.int64)
        arcs = sorted_distinct(xp, chosen)  # two groups may agree
        us, vs = ends_of_arcs(backend, csr, arcs)
        forest += [arcs, backend.nearest.find_arcs(csr, vs, us)]
        if missing := missing - len(arcs):
            groups = _merged(backend, groups, us, vs)
    return xp.concatenate(forest)


def connectivity_scores(
    network: Network, us: Array, vs: Array, weights: Array, seed: int, trials: int
) -> Array:
    """Estimate, from above, each edge's weight over that of the least cut between its ends.

    Let every edge appear after an exponential time, at the rate of its weight. Two vertices are not
    joined before each cut between them has an edge, so their mean joining time is at least one over
    the least cut. Weight times that mean is the chance to be in the random minimum spanning forest.
    These scores therefore sum to n − components, as Benczúr and Karger's strengths nearly do.
    """
    xp, degrees = network.backend.xp, network.diagonal
    times = xp.zeros(len(us), np.float64)
    for trial in range(trials):
        fractions = random_fractions(xp, derive_key(seed, f"percolation {trial}"), 0, len(us))
        times += _joining_times(network, us, vs, -xp.log1p(-fractions), weights)
        progress.report("connectivity", trial + 1, trials)
    return weights * xp.maximum(times / trials, 1 / xp.minimum(degrees[us], degrees[vs]))


def _joining_times(network: Network, us: Array, vs: Array, clocks: Array, weights: Array) -> Array:
    """Return when each edge's ends are first connected, within a factor of √2."""
    backend, xp = network.backend, network.backend.xp
    groups, waiting = xp.arange(network.size, dtype=np.int32), xp.arange(len(us))
    clocks = clocks / xp.maximum(weights, 1e-300)
    times = xp.empty(len(us), np.float64)
    now = 1 / float(network.diagonal.max())  # no cut around a vertex is heavier
    while len(waiting):
        now = max(now, float(clocks.min()))
        arrived = xp.flatnonzero(clocks <= now)
        groups = _merged(backend, groups, us[arrived], vs[arrived])
        times[waiting] = now / np.sqrt(2)
        apart = xp.flatnonzero(groups[us] != groups[vs])
        waiting, us, vs, clocks = waiting[apart], us[apart], vs[apart], clocks[apart]
        now *= 2
    return times
