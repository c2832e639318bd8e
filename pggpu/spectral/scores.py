"""How much each edge matters, by each method of sparsifying. Scores are at most about 1."""

from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.forests import connectivity_scores, spanning_forest
from pggpu.spectral.network import Edges, Network
from pggpu.spectral.projection import Projections
from pggpu.structure.components import number_components
from pggpu.support.arrays import Array
from pggpu.support.batches import collected, computed
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, random_fractions

METHODS = ("resistance", "cut", "uniform", "k_neighbor")

_ROUGH_EDGES_PER_VERTEX = 24
_DENSE_EDGES_PER_VERTEX = 4 * _ROUGH_EDGES_PER_VERTEX
_BOOTSTRAP_PROJECTIONS = (8, 16)  # in so dense a graph, most of a resistance is local
_SURPRISE = 2.0  # times the local part of a resistance, for the rest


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
    bottleneck's other edges then score too low, but far higher than before. Where any do, a second
    round samples them better.
    """
    network, backend, count = iteration.network, iteration.network.backend, len(edges.us)
    projections = Projections(network, iteration, *edges, seed)
    if count < _DENSE_EDGES_PER_VERTEX * network.size:
        projections.extend()
        return edges.weights * projections.estimates
    resistances = local = projections.local

    def add_local(batch: slice) -> Array:
        """Also return whether any edge's degrees did not foretell its resistance."""
        own = resistances[batch]
        own /= width
        is_surprised = (own > _SURPRISE * local[batch]).any()
        own += local[batch]
        return is_surprised

    for width in _BOOTSTRAP_PROJECTIONS:
        key = derive_key(seed, f"bootstrap {width}")
        rough = Network(
            backend, _rough_sparsifier(network, edges, resistances, key), network.ground
        )
        resistances = projections.squares(Iteration(rough), width, key)
        if not bool(backend.xp.stack(collected(backend, count, add_local)).any()):
            break
    resistances *= edges.weights
    return resistances


def _rough_sparsifier(network: Network, edges: Edges, resistances: Array, key: int) -> Csr:
    """Keep each edge on its own coin, and then whatever else joins each component."""
    backend, xp, (us, vs, weights) = network.backend, network.backend.xp, edges

    def draw(batch: slice) -> Edges:
        chances = xp.minimum(_ROUGH_EDGES_PER_VERTEX * weights[batch] * resistances[batch], 1.0)
        kept = xp.flatnonzero(random_fractions(xp, key, batch.start, len(chances)) < chances)
        return Edges(us[batch][kept], vs[batch][kept], weights[batch][kept] / chances[kept])

    def build(parts: list[Edges]) -> Csr:
        kept = Edges(*map(xp.concatenate, zip(*parts, strict=True)))
        return backend.csr.build(*kept, network.size, True, "max")[0]

    rough = build(parts := collected(backend, len(us), draw))
    if int(number_components(backend, rough).max()) < network.num_components:
        return rough
    forest = spanning_forest(backend, network.size, us, vs, weights)
    return build([*parts, Edges(us[forest], vs[forest], weights[forest])])
