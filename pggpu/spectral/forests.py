"""Spanning forests, and the solver-free scores that random ones give."""

import numpy as np

from pggpu.backends import Backend
from pggpu.spectral.network import Network
from pggpu.support import progress
from pggpu.support.arrays import Array
from pggpu.support.batches import computed
from pggpu.support.seeds import derive_key, random_fractions

_EDGE_BITS = 40  # of a key; the score's leading bits take the rest


def _merged(backend: Backend, groups: Array, us: Array, vs: Array) -> Array:
    """Return every vertex's group, once those that the edges join are one."""
    links, _ = backend.csr.build(groups[us], groups[vs], None, len(groups), True, "max")
    return backend.components.find_roots(links)[groups]


def spanning_forest(backend: Backend, n: int, us: Array, vs: Array, scores: Array) -> Array:
    """Return the edges of a spanning forest of the highest positive scores, by Borůvka's method."""
    xp, low_bits = backend.xp, np.uint64(2**_EDGE_BITS - 1)

    def key_of(batch: slice) -> Array:
        """Positive floats are ordered as their bits are, and the edge's number breaks ties."""
        bits = scores[batch].view(np.uint64) & ~low_bits
        return bits | xp.arange(batch.start, batch.start + len(bits), dtype=np.uint64)

    keys = computed(backend, len(us), key_of, np.uint64)
    groups, in_forest = xp.arange(n, dtype=np.int32), xp.zeros(len(us), bool)
    while True:
        best = backend.boruvka.best_crossing_edges(us, vs, keys, groups)
        edges = (best[best > 0] & low_bits).astype(np.int64)
        if len(edges) == 0:
            return xp.flatnonzero(in_forest)
        in_forest[edges] = True
        groups = _merged(backend, groups, us[edges], vs[edges])


def connectivity_scores(
    network: Network, us: Array, vs: Array, weights: Array, seed: int, trials: int = 6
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
