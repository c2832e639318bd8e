"""Effective resistances, and their weighted sum, the effective dimension."""

import math
from typing import Any

import numpy as np

from pggpu.backends.contracts.products import WIDEST_BLOCK, block_width
from pggpu.graph import Graph, accepts, weighed
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network, conductances, weighted_edges
from pggpu.spectral.projection import Projections
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array
from pggpu.support.estimate import normal_quantile

METHODS = ("auto", "exact", "projection")

_TOLERANCE = 1e-10  # of the residual of a unit current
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
        "exact" takes a solve for each pair or each distinct vertex, whichever are fewer.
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
    exact = _Exact(Iteration(network), us, vs, gamma)
    affordable = _FEW_SOLVES if pairs is None else _MOST_SOLVES
    with progress_line.task("resistances", progress):
        if method == "exact" or (method == "auto" and exact.solves <= affordable):
            return exact.resistances()
        weights = _weights_between(network, us, vs) if weights is None else weights
        projections = Projections(network, exact.iteration, us, vs, weights, seed)
        needed = 1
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
    resistances = xp.where(us == vs, 0.0, projections.estimates)
    if gamma == 0 and network.num_components > 1:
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
    exact = _Exact(Iteration(network), us, vs, gamma)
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


class _Exact:
    """Resistances by a solve for each pair or, where those are fewer, for each distinct vertex.

    Each component's mean is taken out of the currents. It would add 1/(γ·size) to the resistance,
    for each end of a pair in two components, and that is put back as a formula.
    """

    def __init__(self, iteration: Iteration, us: Array, vs: Array, gamma: float) -> None:
        self.iteration, self._us, self._vs, self._gamma = iteration, us, vs, gamma
        self._network = network = iteration.network
        self._xp = network.backend.xp
        used = self._xp.zeros(network.size, bool)
        used[us] = used[vs] = True
        self._vertices = self._xp.flatnonzero(used)
        # A small resistance is lost in the difference of two large potentials.
        self._by_vertex = len(self._vertices) < len(us) and not network.system.stiff
        self.solves = len(self._vertices) if self._by_vertex else len(us)

    def resistances(self) -> Array:
        xp, network = self._xp, self._network
        total = xp.zeros(len(self._us), np.float64)
        for start in range(0, self.solves, WIDEST_BLOCK):
            batch = slice(start, start + WIDEST_BLOCK)
            (self._add_vertices if self._by_vertex else self._add_pairs)(total, batch)
            progress_line.report("solves", batch.stop, self.solves)
        first, second = network.components[self._us], network.components[self._vs]
        leak = 1 / network.component_sizes[first] + 1 / network.component_sizes[second]
        apart = total + leak / self._gamma if self._gamma else np.inf
        return xp.where(first == second, total, apart)

    def _potentials(self, sources: Array, sinks: Array | None = None) -> Array:
        xp, network, columns = self._xp, self._network, self._xp.arange(len(sources))
        currents = xp.zeros((network.size, block_width(len(sources))), np.float64)
        currents[sources, columns] = 1.0
        if sinks is not None:
            currents[sinks, columns] -= 1.0
        return self.iteration.run(network.centered(currents), _TOLERANCE, alike=True)

    def _add_pairs(self, total: Array, batch: slice) -> None:
        us, vs = self._us[batch], self._vs[batch]
        total[batch] = self._drops(self._potentials(us, vs), us, vs, self._xp.arange(len(us)))

    def _add_vertices(self, total: Array, batch: slice) -> None:
        xp, sources = self._xp, self._vertices[batch]
        potentials = self._potentials(sources)
        for us, vs in ((self._us, self._vs), (self._vs, self._us)):
            mine = xp.flatnonzero((us >= sources[0]) & (us <= sources[-1]))
            us, vs = us[mine], vs[mine]
            total[mine] += self._drops(potentials, us, vs, xp.searchsorted(sources, us))

    def _drops(self, potentials: Array, us: Array, vs: Array, columns: Array) -> Array:
        drops, network = potentials[us, columns] - potentials[vs, columns], self._network
        if self._gamma and network.num_components > 1:
            means, parts = network.component_means(potentials), network.components
            drops -= means[parts[us], columns] - means[parts[vs], columns]
        return drops
