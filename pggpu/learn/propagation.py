"""Semi-supervised learning on a graph: scores for every class that vary little along edges."""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph import Graph, on_undirected_graph
from pggpu.graph.rows import induced, keep_arcs, row_sums
from pggpu.learn.classes import UNKNOWN, Known, as_probabilities, known_classes
from pggpu.spectral.eigenvectors import smoothest
from pggpu.spectral.iteration import Iteration
from pggpu.spectral.network import Network, conductances, map_blocks
from pggpu.spectral.solver import refine
from pggpu.spectral.sparsify import sparsify
from pggpu.support import checks
from pggpu.support.arithmetic import ratios, sums_of
from pggpu.support.arrays import Array
from pggpu.support.progress import task

METHODS = ("harmonic", "soft", "spectral", "poisson")

_EIGENVECTOR_TOLERANCE = 1e-2  # only their span matters


class Propagation(NamedTuple):
    labels: Array  # the likeliest class of each vertex, or −1 where none reaches it
    probabilities: Array  # (n, classes); uniform where none reaches it
    reached: Array  # whether the vertex's component has a label
    classes: Array  # the class of each column


@on_undirected_graph
def propagate_labels(
    g: Graph,
    y: Any,
    method: str = "harmonic",
    *,
    fit: float = 1.0,
    gamma: float = 0.0,
    k: int = 32,
    num_edges: int | None = None,
    tol: float = 1e-6,
    seed: int = 0,
    progress: bool = False,
) -> Propagation:
    """Give every vertex a class, from those in `y`, which has −1 where it is unknown.

    Parameters
    ----------
    method : {"harmonic", "soft", "spectral", "poisson"}
        "harmonic" keeps the labels and minimises fᵀLf. "soft" minimises (f − y)ᵀC(f − y) + fᵀLf,
        and "spectral" the same among the k smoothest eigenvectors. "poisson" makes the labels
        sources of current, and suits very few of them.
    fit, gamma : float
        C on the labelled and on the other vertices. `gamma` makes a label's pull fade with
        distance, under any method.
    num_edges : int, optional
        Work on a sparsifier of this size.
    tol : float
        The relative residual of the solves.
    """
    checks.one_of("method", method, METHODS)
    fit, gamma = checks.positive("fit", fit), checks.not_negative("gamma", gamma)
    k, seed = checks.integer("k", k, 1), checks.seed(seed)
    tol = checks.positive("tol", tol, below=1)
    backend, xp, known = g.backend, g.backend.xp, known_classes(g.backend, y, g.num_vertices)
    g.labels.question_index(y, "y")
    n, classes = g.num_vertices, len(known.classes)
    backend.require_memory(32 * n * classes, f"probabilities of {classes:,} classes")
    with task("Propagating", progress):
        csr = conductances(g if num_edges is None else sparsify(g, num_edges=num_edges, seed=seed))
        roots, has_label = backend.components.find_roots(csr), xp.zeros(n, bool)
        has_label[roots[known.rows]] = True
        reached = has_label[roots]
        members: Any = slice(None) if bool(reached.all()) else xp.flatnonzero(reached)
        if not isinstance(members, slice):
            csr = induced(backend, csr, reached)
            known = known._replace(rows=xp.searchsorted(members, known.rows))
        problem = _Problem(Network(backend, csr, 0.0), known, fit, gamma, tol)
        scores = problem.spectral(k, seed) if method == "spectral" else getattr(problem, method)()
    probabilities = xp.full((n, classes), 1 / classes)
    probabilities[members] = as_probabilities(xp, scores)
    labels = xp.where(reached, known.classes[probabilities.argmax(axis=1)], UNKNOWN)
    return Propagation(labels, probabilities, reached, known.classes)


class _Problem:
    """Every component of the network has a label. Each method returns (n, classes) scores."""

    def __init__(
        self, network: Network, known: Known, fit: float, gamma: float, tol: float
    ) -> None:
        self.network, self.known, self.gamma, self.tol = network, known, gamma, tol
        self.backend, self.xp = network.backend, network.backend.xp
        self.trust = self.xp.full(network.size, gamma)  # the diagonal of C
        self.trust[known.rows] = fit

    def _scattered(self, values: Array) -> Array:
        table = self.xp.zeros((self.network.size, values.shape[1]), np.float64)
        table[self.known.rows] = values
        return table

    def _solve(self, network: Network, currents: Array) -> Array:
        iteration = Iteration(network)
        return map_blocks(self.xp, lambda block, _: refine(iteration, block, self.tol), currents)

    def _component_means(self, rows: Array, values: Array, weights: Array) -> Array:
        """Return, for each component, the weighted mean of these rows' values."""
        xp, parts = self.xp, self.network.components[rows]
        sums = xp.zeros((self.network.num_components, values.shape[1]), np.float64)
        xp.add.at(sums, parts, values * weights[:, None])
        return sums / sums_of(xp, parts, weights, len(sums))[:, None]

    def harmonic(self) -> Array:
        """A labelled vertex is cut out, and its edges lead to the ground instead."""
        backend, xp, csr = self.backend, self.xp, self.network.csr
        labels, is_free = self._scattered(self.known.targets), xp.full(csr.num_rows, True)
        is_free[self.known.rows] = False
        inflow = map_blocks(xp, lambda block, _: backend.products.multiply(csr, block), labels)
        inflow[self.known.rows] = 0
        inner = keep_arcs(
            backend, csr, is_free[backend.csr.arc_sources(csr)] & is_free[csr.indices]
        )
        ground = xp.where(is_free, inflow.sum(axis=1) + self.gamma, 1.0)
        return self._solve(Network(backend, inner, ground), inflow) + labels

    def soft(self) -> Array:
        currents = self._scattered(self.known.targets) * self.trust[:, None]
        return self._solve(Network(self.backend, self.network.csr, self.trust), currents)

    def spectral(self, k: int, seed: int) -> Array:
        """Each component's constant is free, and is fitted by centring instead of by a column."""
        network, rows = self.network, self.xp.flatnonzero(self.trust)
        k = min(k, network.size - network.num_components)
        values, basis = smoothest(network, k, _EIGENVECTOR_TOLERANCE, seed)
        targets, trust = self._scattered(self.known.targets)[rows], self.trust[rows]
        means = self._component_means(rows, targets, trust)[network.components]
        basis = basis - self._component_means(rows, basis[rows], trust)[network.components]
        weighted = (basis[rows] * trust[:, None]).T
        matrix = to_numpy(weighted @ basis[rows]) + np.diag(to_numpy(values))
        moments = to_numpy(weighted @ (targets - means[rows]))
        shares = np.linalg.lstsq(matrix, moments, rcond=None)[0]
        return means + basis @ self.backend.asarray(shares)

    def poisson(self) -> Array:
        """Calder, Cook, Thorpe and Slepčev (2020). Potentials are ranked, and are no probabilities:
        each vertex's are spread out by their own deviation, and go through a softmax."""
        network, xp, (rows, _, targets) = self.network, self.xp, self.known
        shares = self._component_means(rows, targets, xp.full(len(rows), 1.0))[network.components]
        grounded = Network(self.backend, network.csr, self.gamma) if self.gamma else network
        iteration = Iteration(grounded)

        def solve(block: Array, _: int) -> Array:
            """Across a weak edge, potentials grow too large for their residual to be checked."""
            return iteration.run(block, self.tol * iteration.norms(block))

        potentials = map_blocks(xp, solve, self._scattered(targets - shares[rows]))
        degrees = row_sums(self.backend, network.csr)[:, None]
        volumes = network.spread(network.component_sums(degrees))

        def centered(block: Array, _: int) -> Array:
            return block - ratios(
                xp, network.spread(network.component_sums(block * degrees)), volumes
            )

        potentials = map_blocks(xp, centered, potentials)
        deviations = xp.sqrt((potentials * potentials).mean(axis=1))[:, None]
        return xp.exp(ratios(xp, potentials, deviations)) * (shares > 0)
