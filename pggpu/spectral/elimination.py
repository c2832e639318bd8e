"""A preconditioner for graphs on which Jacobi's is slow: meshes, roads, chains of dense sites.

This is the approximate Gaussian elimination of Kyng and Sachdeva ("Approximate Gaussian elimination
for Laplacians", 2016), with the sampling rule of Gao, Kyng and Spielman (2023). Eliminating a
vertex joins its neighbours in a clique; two random trees with the same expectation stand in for the
clique, so edges never multiply. One tree alone too often starves the only edge out of a dense site.

The order is fixed beforehand, by degree. All vertices that come before their remaining neighbours
go in one round, which makes both the set-up and the sweeps parallel. Nothing is ever subtracted, so
weights of any spread are safe.
"""

from pggpu.backends.contracts.elimination import MOST_STRANDS, Factor
from pggpu.spectral.network import Network
from pggpu.support.arithmetic import inverse_of, order_of, ratios
from pggpu.support.seeds import derive_key, random_fractions

_KEY = derive_key(0, "elimination")


def can_factorize(network: Network) -> bool:
    return network.csr.num_arcs + 2 * network.size <= MOST_STRANDS


def factorize(network: Network) -> Factor:
    backend, xp, n = network.backend, network.backend.xp, network.size
    if not can_factorize(network):
        raise ValueError('this graph has too many edges for "elimination": use "jacobi"')
    # Ties must fall at random, or a path would take a round for each vertex.
    degrees = network.csr.row_sizes()
    spare_bits = 31 - int(degrees.max() if n else 0).bit_length()
    keys = (degrees + random_fractions(xp, _KEY, 0, n)) * 2.0**spare_bits
    rank = inverse_of(xp, order_of(xp, keys))
    order, levels, later, pivots = backend.elimination.eliminate(network.system, rank, _KEY)
    sources, places = backend.csr.arc_sources(later), inverse_of(xp, order)
    earlier, _ = backend.csr.build(places[later.indices], sources, later.weights, n, False, "max")
    earlier = earlier._replace(indices=order[earlier.indices])
    return Factor(order, levels, backend.asarray(levels), earlier, later, ratios(xp, 1.0, pivots))
