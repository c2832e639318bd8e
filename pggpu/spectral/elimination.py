"""A preconditioner for graphs on which Jacobi's is slow: meshes, roads, chains of dense sites.

This is the approximate Gaussian elimination of Kyng and Sachdeva ("Approximate Gaussian elimination
for Laplacians", 2016), with the sampling rule of Gao, Kyng and Spielman (2023). Eliminating a
vertex joins its neighbours in a clique; two random trees with the same expectation stand in for the
clique, so edges never multiply. One tree alone too often starves the only edge out of a dense site.

The order is fixed first, by degree. All vertices that come before their remaining neighbours
go in one round, which makes both the set-up and the sweeps parallel. Nothing is ever subtracted, so
weights of any spread are safe.
"""

import numpy as np

from pggpu.backends.contracts.elimination import MOST_STRANDS, Factor
from pggpu.spectral.network import Network
from pggpu.support.arithmetic import inverse_of, order_of, ratios
from pggpu.support.arrays import Scores
from pggpu.support.seeds import derive_key, random_fractions

_KEY = derive_key(0, "elimination")
_LEAST_PIVOT = 1e-20  # of a diagonal entry
_ENDS_OF_A_PATH = 2  # which is eliminated exactly in any order


def can_factorize(network: Network) -> bool:
    return network.csr.num_arcs + 2 * network.size <= MOST_STRANDS


def factorize(network: Network) -> Factor:
    backend, xp, n = network.backend, network.backend.xp, network.size
    if not can_factorize(network):
        raise ValueError('this graph has too many edges for "elimination": use "jacobi"')
    rank = inverse_of(xp, order_of(xp, _sort_keys(network)))
    order, levels, later, pivots = backend.elimination.eliminate(network.system, rank, _KEY)
    sources, places = backend.csr.arc_sources(later), inverse_of(xp, order)
    earlier, _ = backend.csr.build(places[later.indices], sources, later.weights, n, False, "max")
    earlier = earlier._replace(indices=order[earlier.indices])
    # A component's last pivot is its ground. If that is tiny, it would magnify the residual's
    # rounding until the potentials lost their differences.
    is_last = (later.row_sizes() == 0) & (pivots > 0)
    pivots = xp.maximum(pivots, _LEAST_PIVOT * network.diagonal[order] * is_last)
    return Factor(order, levels, backend.asarray(levels), earlier, later, ratios(xp, 1.0, pivots))


def _sort_keys(network: Network) -> Scores:
    """Leaves go first, layer by layer, so that a tree is eliminated exactly. The rest go by the
    degree that is left. Ties must fall at random, or a path would take a round for each vertex."""
    backend, xp, n = network.backend, network.backend.xp, network.size
    degrees, layers = network.csr.row_sizes().astype(np.float64), 2 * n.bit_length()
    keys, leaves = xp.full(n, float(layers)), xp.flatnonzero(degrees == 1)
    if len(leaves):  # the sum of a leaf's remaining neighbours names the one
        numbers = xp.arange(n, dtype=np.float64)[:, None]
        sums = backend.products.multiply(network.csr._replace(weights=None), numbers)[:, 0]
    for layer in range(layers):
        if len(leaves) <= _ENDS_OF_A_PATH:
            break
        parents = sums[leaves].astype(np.int64) % n  # a vast sum may have rounded
        xp.add.at(degrees, parents, -1.0)
        xp.add.at(sums, parents, -leaves.astype(np.float64))
        keys[leaves], degrees[leaves] = layer, 0
        leaves = xp.unique(parents[degrees[parents] == 1])
    keys += xp.maximum(degrees, 0) + random_fractions(xp, _KEY, 0, n)
    return keys * (2.0**31 / (float(keys.max()) + 1)) if n else keys
