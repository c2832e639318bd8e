"""Semi-supervised learning on a graph: scores for every class that vary little along edges."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.errors import ConvergenceError
from pggpu.graph import Graph, on_undirected_graph
from pggpu.graph.rows import induced, keep_arcs, row_sums
from pggpu.learn.classes import UNKNOWN, Known, as_probabilities, class_numbers, known_classes
from pggpu.spectral.eigenvectors import smoothest
from pggpu.spectral.iteration import Iteration
from pggpu.spectral.network import Network, conductances, map_blocks
from pggpu.spectral.solver import refine
from pggpu.spectral.sparsify import sparsify
from pggpu.support import checks
from pggpu.support.arithmetic import ratios, sizes_of, sums_of
from pggpu.support.arrays import Array
from pggpu.support.progress import task

METHODS = ("auto", "harmonic", "soft", "spectral", "poisson")

_EIGENVECTOR_TOLERANCE = 1e-2  # only their span matters
_FINE_TOLERANCE = 1e-12
_CLEAR = 10  # times its possible error, for a score to count
_COLLAPSE = 0.15  # of the vertices, that one class wins by its offset alone

Solve = Callable[[Iteration, Array, float], Array]


class _Fields(NamedTuple):
    labels: Array
    probabilities: Array
    reached: Array
    classes: Array


class Propagation(_Fields):
    """The result of `propagate_labels`. It is a tuple of its first four attributes.

    Attributes
    ----------
    labels : array of shape (n,)
        The likeliest class of each vertex. Where none reaches it, −1, or None among names.
    probabilities : array of shape (n, classes)
        Each row sums to 1, and is uniform where no class reaches.
    reached : array of shape (n,)
        False where the vertex's component has no label, or its scores are too faint to trust.
    classes : array
        The class of each column, sorted.
    method : str
        The one that ran, which for "auto" is the one it chose.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 2], [1, 3])
    >>> result = pg.propagate_labels(g, {0: "red"})
    >>> result.labels.tolist(), result.reached.tolist()
    (['red', 'red', None, None], [True, True, False, False])
    """

    method: str = "harmonic"


@on_undirected_graph
def propagate_labels(
    g: Graph,
    y: Any,
    method: str = "auto",
    *,
    fit: float = 1.0,
    gamma: float = 0.0,
    k: int = 32,
    num_edges: int | None = None,
    tol: float = 1e-6,
    seed: int = 0,
    progress: bool = False,
) -> Propagation:
    """Give every vertex a class, from the classes of a few.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    y : array-like of shape (n,), or dict by label
        Classes are names, or numbers from 0. None, NaN and −1 are unknown.
    method : {"auto", "harmonic", "soft", "spectral", "poisson"}
        "harmonic" keeps the known classes, "soft" and "spectral" may overrule them, and "poisson"
        suits very few of them. "auto" is "harmonic", unless that has collapsed toward one class,
        and then "poisson" with the known classes kept.
    fit : float
        How firmly "soft" and "spectral" hold to the known classes.
    gamma : float
        Above 0, it makes a label's pull fade with distance, under any method.
    k : int
        The number of eigenvectors for "spectral".
    num_edges : int, optional
        Work on a sparsifier of this size.
    tol : float
        The relative residual of the solves.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Propagation
        Its rows follow `g.vertices`.

    Notes
    -----
    For each class, let f be its scores, y be 1 at its known vertices and 0 elsewhere, and L be the
    Laplacian. "harmonic" minimises fᵀLf with f = y on the labelled vertices. "soft" minimises
    (f − y)ᵀC(f − y) + fᵀLf, where the diagonal matrix C is `fit` on labelled vertices and `gamma`
    on the others. "spectral" does the same among the constants and the k smoothest solutions of Lv
    = λDv, where D holds the degrees. "poisson" finds the potentials when labels are sources of
    current.

    "auto" sees a collapse if taking away each class's mean score would cost the leading class over
    15% of the vertices.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> result = pg.propagate_labels(path, {0: "left", 3: "right"})
    >>> result.labels.tolist()
    ['left', 'left', 'right', 'right']
    >>> result.probabilities[:, 0].round(2)
    array([1.  , 0.67, 0.33, 0.  ])
    """
    checks.one_of("method", method, METHODS)
    fit, gamma = checks.positive("fit", fit), checks.not_negative("gamma", gamma)
    k, seed = checks.integer("k", k, 1), checks.seed(seed)
    tol = checks.positive("tol", tol, below=1)
    backend, xp, (numbers, names) = g.backend, g.backend.xp, class_numbers(g.labels, y)
    known = known_classes(backend, numbers, g.num_vertices)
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
        method, scores = problem.solve(method, k, seed)
    probabilities = xp.full((n, classes), 1 / classes)
    probabilities[members] = as_probabilities(xp, scores * problem.is_clear[:, None])
    reached[members] = problem.is_clear
    labels = xp.where(reached, known.classes[probabilities.argmax(axis=1)], UNKNOWN)
    if names is not None:
        labels = np.array([*names, None], object)[to_numpy(labels)]
    result = Propagation(labels, probabilities, reached, known.classes if names is None else names)
    result.method = method
    return result


class _Problem:
    """Every component of the network has a label. Each method returns (n, classes) scores."""

    def __init__(
        self, network: Network, known: Known, fit: float, gamma: float, tol: float
    ) -> None:
        self.network, self.known, self.gamma, self.tol = network, known, gamma, tol
        self.backend, self.xp = network.backend, network.backend.xp
        self.trust = self.xp.full(network.size, gamma)  # the diagonal of C
        self.trust[known.rows] = fit
        self.is_clear = self.xp.full(network.size, True)  # whether scores stand out from errors

    def solve(self, method: str, k: int, seed: int) -> tuple[str, Array]:
        if method == "spectral":
            return method, self.spectral(k, seed)
        if method != "auto":
            return method, getattr(self, method)()
        if not self._has_collapsed(scores := self.harmonic()):
            return "harmonic", scores
        scores, rows = self.poisson(), self.known.rows
        scores[rows], self.is_clear[rows] = self.known.targets, True  # known classes stay
        return "poisson", scores

    def _has_collapsed(self, scores: Array) -> bool:
        """With few labels, harmonic scores are nearly constant, and the largest constant wins all.

        A class that is truly common keeps its vertices once the constants are taken away.
        """
        xp, network, shares = self.xp, self.network, as_probabilities(self.xp, scores)
        classes = shares.shape[1]
        means = map_blocks(xp, lambda block, _: block - network.centered(block), shares)
        before, after = (sizes_of(xp, s.argmax(axis=1), classes) for s in (shares, shares - means))
        lost = (before - after)[before.argmax()]
        return bool(lost > _COLLAPSE * network.size)

    def _checked(self, network: Network, currents: Array, solve: Solve) -> Array:
        """Solve, more finely if some scores are too faint to tell from their errors, and note those
        that stay so. By the maximum principle, no error exceeds a residual over its ground."""
        xp, iteration, apply = self.xp, Iteration(network), self.backend.products.apply_system

        def attempt(tol: float) -> Array:
            x = map_blocks(xp, lambda block, _: solve(iteration, block, tol), currents)
            if self.gamma:
                residuals = currents - map_blocks(
                    xp, lambda block, _: apply(network.system, block), x
                )
                error = (abs(residuals) / network.ground[:, None]).max()
                self.is_clear = abs(x).max(axis=1) > _CLEAR * error
                self.is_clear[self.known.rows] = True
            return x

        x = attempt(self.tol)
        if self.gamma and self.tol > _FINE_TOLERANCE and not bool(self.is_clear.all()):
            with suppress(ConvergenceError):
                return attempt(_FINE_TOLERANCE)
        return x

    def _scattered(self, values: Array) -> Array:
        table = self.xp.zeros((self.network.size, values.shape[1]), np.float64)
        table[self.known.rows] = values
        return table

    def _solve(self, network: Network, currents: Array, given: Array = 0.0) -> Array:
        """Without fading, scores sum to 1, unless a very weak edge hides them from the solver."""
        scores = self._checked(network, currents, refine) + given
        if not self.gamma:
            self.is_clear = scores.sum(axis=1) > 0.5
        return scores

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
        return self._solve(Network(backend, inner, ground), inflow, labels)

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

        def solve(iteration: Iteration, block: Array, tol: float) -> Array:
            """Across a weak edge, potentials grow too large for their residual to be checked."""
            return iteration.run(block, tol * iteration.norms(block))

        self.is_clear = xp.full(network.size, True)
        potentials = self._checked(grounded, self._scattered(targets - shares[rows]), solve)
        self.is_clear |= shares.max(axis=1) == 1  # one class alone sends no current
        degrees = row_sums(self.backend, network.csr)[:, None]
        volumes = network.spread(network.component_sums(degrees))

        def centered(block: Array, _: int) -> Array:
            return block - ratios(
                xp, network.spread(network.component_sums(block * degrees)), volumes
            )

        potentials = map_blocks(xp, centered, potentials)
        deviations = xp.sqrt((potentials * potentials).mean(axis=1))[:, None]
        return xp.exp(ratios(xp, potentials, deviations)) * (shares > 0)
