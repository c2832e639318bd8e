"""How much each edge matters, by each method of sparsifying. Scores are at most about 1."""

from pggpu.spectral.forests import connectivity_scores
from pggpu.spectral.iteration import Iteration
from pggpu.spectral.network import Edges, Network
from pggpu.spectral.projection import Projections
from pggpu.spectral.sampling import EdgeSampler
from pggpu.support.arrays import Array
from pggpu.support.batches import computed
from pggpu.support.seeds import derive_key

METHODS = ("resistance", "cut", "uniform", "k_neighbor")

_ROUGH_EDGES_PER_VERTEX = 24
_DENSE_EDGES_PER_VERTEX = 4 * _ROUGH_EDGES_PER_VERTEX
_BOOTSTRAPS = 2
_BOOTSTRAP_PROJECTIONS = 8  # in so dense a graph, most of a resistance is local


def edge_scores(iteration: Iteration, edges: Edges, method: str, seed: int) -> Array:
    network = iteration.network
    if method == "resistance":
        return _leverages(iteration, edges, seed)
    if method == "cut":
        return connectivity_scores(network, *edges, seed)
    if method == "k_neighbor":
        return _neighbor_shares(network, edges)
    return network.backend.xp.full(len(edges.us), network.size / len(edges.us))


def _neighbor_shares(network: Network, edges: Edges) -> Array:
    """An edge's chance when each of its ends draws one edge by weight, halved."""
    (us, vs, weights), degrees = edges, 2 * network.diagonal

    def shares(batch: slice) -> Array:
        return weights[batch] / degrees[us[batch]] + weights[batch] / degrees[vs[batch]]

    return computed(network.backend, len(us), shares)


def _leverages(iteration: Iteration, edges: Edges, seed: int) -> Array:
    """Weight times resistance. A dense graph is never solved: rough sparsifiers of it are.

    The first is drawn by degrees alone, and may overweight an edge across a bottleneck. That
    bottleneck's other edges then score too low, but far higher than before, and the next round
    samples them better.
    """
    network, backend = iteration.network, iteration.network.backend
    if len(edges.us) < _DENSE_EDGES_PER_VERTEX * network.size:
        projections = Projections(network, iteration, *edges, seed)
        projections.extend()
        return edges.weights * projections.estimates
    scores = _neighbor_shares(network, edges)
    for turn in range(_BOOTSTRAPS):
        key = derive_key(seed, f"bootstrap {turn}")
        sampler = EdgeSampler(network, edges, scores, connected=True)
        rough = sampler.draw(_ROUGH_EDGES_PER_VERTEX * network.size, key, True, balance=False)
        solver = Iteration(Network(backend, rough, network.ground))
        projections = Projections(network, solver, *edges, key)
        projections.extend(_BOOTSTRAP_PROJECTIONS << turn)
        scores = edges.weights * projections.estimates
    return scores
