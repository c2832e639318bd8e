"""Effective resistances, and their weighted sum, the effective dimension."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pggpu.graph import Graph, accepts, weighed
from pggpu.spectral.biconnected import MOST_VERTICES, Blocks
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.exact_resistance import ExactResistances
from pggpu.spectral.network import Edges, Network, conductances, weighted_edges
from pggpu.spectral.projection import Projections
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array
from pggpu.support.estimate import normal_quantile

METHODS = ("auto", "exact", "projection")

_MOST_SOLVES = 4096  # for given pairs, before "auto" turns to projection
_MOST_PROJECTIONS = 1 << 20
_FEW_SOLVES = 256  # are no dearer than projection usually is


@accepts(Graph)
def effective_resistance(
    g: Graph,
    pairs: Any = None,
    gamma: float = 0.0,
    *,
    weighted: bool = True,
    method: str = "auto",
    error: float = 0.1,
    confidence: float = 0.99,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Return the electrical resistance between pairs of vertices.

    It is low where many short paths join the two.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights are conductances, and must not be negative.
    pairs : array-like of shape (p, 2), optional
        Pairs of vertex labels. By default, `g.edges()`.
    gamma : float
        A conductance γ from every vertex to a common ground.
    weighted : bool
        False counts every edge as 1.
    method : {"auto", "exact", "projection"}
        "exact" takes at most a solve for each pair or each distinct vertex, whichever are fewer.
        "projection" estimates. "auto" is exact for given pairs up to 4,096 solves, and otherwise
        wherever that is cheaper.
    error, confidence : float
        Projection runs until a pair taken at random is within this relative error with this
        probability. The typical error is several times smaller.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (p,)
        float64, in the order of the pairs. With γ = 0, it is `inf` between components.

    Notes
    -----
    The resistance is bᵀ(L + γI)⁺b, where L is the Laplacian, and b is 1 at one vertex, −1 at the
    other and 0 elsewhere. Under "exact", weights may span 18 orders of magnitude.

    Projection computes the terms of the two ends exactly and the rest at random, without bias. Its
    estimate for an edge can exceed 1/weight, which the truth cannot.

    With γ = 0, a bridge is exact under every method, and takes no solve.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 2], [1, 2, 2, 3])  # a triangle with a tail
    >>> pg.effective_resistance(g).round(2)
    array([0.67, 0.67, 0.67, 1.  ])
    >>> pg.effective_resistance(g, [(0, 3)]).round(2)
    array([1.67])
    """
    g = weighed(g, weighted)
    checks.one_of("method", method, METHODS)
    error, seed = checks.positive("error", error, below=1), checks.seed(seed)
    confidence = checks.positive("confidence", confidence, below=1)
    xp, gamma = g.backend.xp, checks.not_negative("gamma", gamma)
    network = Network(g.backend, conductances(g), gamma)
    us, vs, weights = weighted_edges(g) if pairs is None else (*g.labels.locate_pairs(pairs), None)
    if len(us) == 0:
        return xp.zeros(0, np.float64)
    affordable = _FEW_SOLVES if pairs is None else _MOST_SOLVES
    answer = partial(_resistances, _Plan(method, affordable, error, confidence, seed))
    asked = Edges(us, vs, _weights_between(network, us, vs) if weights is None else weights)
    with progress_line.task("resistances", progress):
        if gamma or network.size > MOST_VERTICES:
            return answer(network, asked)
        # An edge of weight 0 is a pair like any other, and may join two blocks.
        are_edges = pairs is None and network.csr.num_arcs == g.csr.num_arcs
        return _by_blocks(answer, network, asked, are_edges)


def _by_blocks(
    answer: Callable[[Network, Edges], Array], network: Network, asked: Edges, are_edges: bool
) -> Array:
    xp, blocks = network.backend.xp, Blocks(network)
    are_bridges, is_parted = blocks.are_bridges(asked), blocks.are_worth_parting
    if are_edges and not is_parted:  # then the bridges are too few to be worth leaving out
        resistances, bridges = answer(network, asked), xp.flatnonzero(are_bridges)
        resistances[bridges] = 1 / asked.weights[bridges]
        return resistances
    resistances, rest = ratios(xp, 1.0, asked.weights), xp.flatnonzero(~are_bridges)
    if len(rest):
        asked = _some(asked, rest)
        if are_edges:
            network, asked = blocks.apart(asked, asked)
        elif is_parted and blocks.are_shared(asked):
            ends = network.backend.subgraphs.edge_ends(network.csr)
            edges = Edges(*ends, _weights_between(network, *ends))
            edges = _some(edges, xp.flatnonzero(~blocks.are_bridges(edges)))
            network, asked = blocks.apart(edges, asked)
        resistances[rest] = answer(network, asked)
    return resistances


class _Plan(NamedTuple):
    method: str
    affordable: int  # solves, up to which "auto" is exact
    error: float
    confidence: float
    seed: int


def _some(edges: Edges, chosen: Array) -> Edges:
    return edges if len(chosen) == len(edges.us) else Edges(*(each[chosen] for each in edges))


def _resistances(plan: _Plan, network: Network, pairs: Edges) -> Array:
    (method, affordable, error, confidence, seed), (us, vs, _) = plan, pairs
    exact = ExactResistances(Iteration(network), us, vs)
    if method == "exact" or (method == "auto" and exact.solves <= affordable):
        return exact.resistances()
    projections, needed = Projections(network, exact.iteration, *pairs, seed), 1
    while projections.count < needed:
        if method == "auto" and needed >= exact.solves:
            return exact.resistances()
        projections.extend()
        needed = projections.needed(error, confidence)
        if method == "projection" and needed > max(_MOST_PROJECTIONS, exact.solves):
            raise ValueError(
                f"error={error:g} would take {needed:.2g} projections: allow a larger error, "
                f'or use method="exact", which takes {exact.solves:,} solves'
            )
        progress_line.report("projections", projections.count, needed)
    resistances = network.backend.xp.where(us == vs, 0.0, projections.estimates)
    if network.least_ground == 0 and network.num_components > 1:
        resistances[network.components[us] != network.components[vs]] = np.inf
    return resistances


@accepts(Graph)
def effective_dimension(
    g: Graph,
    gamma: float,
    *,
    weighted: bool = True,
    error: float = 0.01,
    confidence: float = 0.95,
    seed: int = 0,
    progress: bool = False,
) -> float:
    """Estimate how many of the Laplacian's eigenvalues stand above a ridge.

    A sparsifier with that ridge needs edges in proportion to this number.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    gamma : float
        The ridge γ. For 0 the result is exact: the vertices less the components.
    weighted : bool
        False counts every edge as 1.
    error, confidence : float
        The result is within this relative error with this probability.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    float
        Σ λ/(λ + γ) over the eigenvalues λ, which is also the sum over the edges of weight ×
        `effective_resistance` at that γ.

    Examples
    --------
    >>> triangle = pg.Graph.from_edges([0, 1, 2], [1, 2, 0])  # eigenvalues 0, 3 and 3
    >>> round(pg.effective_dimension(triangle, 1.0), 2)
    1.5
    """
    g = weighed(g, weighted)
    error, seed = checks.positive("error", error, below=1), checks.seed(seed)
    z, gamma = normal_quantile(confidence), checks.not_negative("gamma", gamma)
    network = Network(g.backend, conductances(g), gamma)
    if gamma == 0 or network.csr.num_arcs == 0:
        return float(network.size - network.num_components)
    us, vs, weights = weighted_edges(g)
    exact = ExactResistances(Iteration(network), us, vs)
    projections = Projections(network, exact.iteration, us, vs, weights, seed)
    local, needed = float((weights * projections.local).sum()), 1
    with progress_line.task("effective dimension", progress):
        while exact.solves > max(needed, _FEW_SOLVES):
            projections.extend()
            rest = float((weights * projections.projected).sum())
            # One projection is a quadratic form with eigenvalues in [0, 1]: variance ≤ 2·mean.
            needed = math.ceil(2 * rest * (z / (error * (local + rest))) ** 2)
            if projections.count >= needed:
                return local + rest
            progress_line.report("projections", projections.count, needed)
        return float((weights * exact.resistances())[weights > 0].sum())


def _weights_between(network: Network, us: Array, vs: Array) -> Array:
    arcs, weights = network.backend.nearest.find_arcs(network.csr, us, vs), network.csr.weights
    return (arcs >= 0) * (1.0 if weights is None or len(weights) == 0 else weights[arcs])
