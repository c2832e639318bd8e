"""How much each edge matters, by each method of sparsifying. Scores are at most about 1."""

import math

import numpy as np

from pggpu.backends.contracts.products import WIDEST_BLOCK
from pggpu.backends.contracts.sparsifiers import LEAST
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.forests import connectivity_scores
from pggpu.spectral.network import Edges, Network
from pggpu.spectral.projection import smoothed_potentials
from pggpu.spectral.sampling import EdgeSampler
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import ArcValues, Block, Scores
from pggpu.support.batches import computed
from pggpu.support.seeds import derive_key

METHODS = ("resistance", "cut", "uniform", "k_neighbor")

_ROUGH_EDGES_PER_VERTEX = 24
_DENSE_EDGES_PER_VERTEX = 4 * _ROUGH_EDGES_PER_VERTEX
_BOOTSTRAP_PROJECTIONS = (8, 16)  # in so dense a graph, most of a resistance is local
_FEW_TRIALS, _MANY_TRIALS = 6, 24  # of percolation. One cut's scores share their luck
_LOCAL_SCORE = 2.0  # times its share of a degree, is what an edge scores far from any bottleneck


def arc_scores(iteration: Iteration, method: str, seed: int) -> ArcValues:
    network = iteration.network
    xp, arcs = network.backend.xp, network.csr.num_arcs
    if method == "resistance":
        return _leverages(iteration, seed)
    if method == "cut":
        return _cut_scores(network, _FEW_TRIALS, 1.0, seed)
    if method == "uniform":
        return xp.full(arcs, 2 * network.size / arcs, np.float32)
    # An edge's chance when each of its ends draws one edge by weight, halved.
    scores, shares = xp.empty(arcs, np.float32), ratios(xp, 0.5, network.diagonal)
    network.backend.sparsifiers.score_arcs(network.csr, shares, 0.0, None, scores)
    return scores


def scores_for_every_cut(network: Network, most: float, seed: int) -> ArcValues:
    """Matching degrees mends only the cuts around a vertex. A lighter cut needs more edges."""
    return _cut_scores(network, _MANY_TRIALS, most, seed)


def _cut_scores(network: Network, trials: int, most: float, seed: int) -> ArcValues:
    """Scores at a bottleneck are raised, up to `most` times."""
    backend, xp, csr = network.backend, network.backend.xp, network.csr
    us, vs = backend.subgraphs.edge_ends(csr)
    weights = xp.full(len(us), 1.0)
    if csr.weights is not None:
        weights = csr.weights[backend.csr.arc_sources(csr) < csr.indices]
    scores = connectivity_scores(network, us, vs, weights, seed, trials)
    if most > 1:
        local = _LOCAL_SCORE * weights / xp.minimum(network.diagonal[us], network.diagonal[vs])
        scores *= xp.minimum(xp.maximum(ratios(xp, scores, local), 1.0), most)
    mirrored, _ = backend.csr.build(us, vs, scores, network.size, True, "max")
    return xp.maximum(mirrored.weights, LEAST).astype(np.float32)


def leverages_of(iteration: Iteration, edges: Edges, seed: int) -> Scores:
    """Of the network's edges as they were listed, so that parallel ones share a score."""
    backend, csr = iteration.network.backend, iteration.network.csr
    scores = _leverages(iteration, seed)

    def share(batch: slice) -> Scores:
        arcs = backend.nearest.find_arcs(csr, edges.us[batch], edges.vs[batch])
        whole = 1.0 if csr.weights is None else csr.weights[arcs]
        return edges.weights[batch] / whole * scores[arcs]

    return computed(backend, len(edges.us), share)


def _leverages(iteration: Iteration, seed: int) -> ArcValues:
    """Weight times resistance, as projection.py has it. A dense graph is never solved: rough
    sparsifiers of it are.

    The first is drawn by degrees alone, and may overweight an edge across a bottleneck. That
    bottleneck's other edges then score too low, but far higher than before. Where any do, a second
    round samples them better.
    """
    network, backend, csr = iteration.network, iteration.network.backend, iteration.network.csr
    scores = backend.xp.empty(csr.num_arcs, np.float32)
    scales = ratios(backend.xp, 1.0, network.diagonal)

    def score(points: Block | None) -> bool:
        """Return whether any edge's degrees did not foretell its resistance."""
        return backend.sparsifiers.score_arcs(csr, scales, 2.0, points, scores)

    def embedded(solved: Iteration, width: int, key: int) -> Block:
        return smoothed_potentials(network, solved, width, key, 1 / math.sqrt(width))

    if csr.num_arcs < 2 * _DENSE_EDGES_PER_VERTEX * network.size:
        score(embedded(iteration, WIDEST_BLOCK, derive_key(seed, "projection 0")))
        return scores
    score(None)
    for width in _BOOTSTRAP_PROJECTIONS:
        key = derive_key(seed, f"bootstrap {width}")
        rough = _rough_sparsifier(network, scores, derive_key(key, "rough"))
        if not score(embedded(Iteration(rough), width, key)):
            break
    return scores


def _rough_sparsifier(network: Network, scores: ArcValues, key: int) -> Network:
    """Keep each edge on its own coin, and a forest too if those leave a component in pieces."""
    for connected in (False, True):
        csr = EdgeSampler(network, scores, connected).toss(_ROUGH_EDGES_PER_VERTEX, key)
        rough = Network(network.backend, csr, network.ground)
        if rough.num_components == network.num_components:
            break
    return rough
