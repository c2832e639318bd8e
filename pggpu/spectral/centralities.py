"""Centralities that count walks: eigenvector, Katz and HITS, as NetworkX defines them."""

import math

import numpy as np

from pggpu.backends import Backend
from pggpu.errors import ConvergenceError, warn
from pggpu.graph import Graph, accepts, question_loops, require_plain_weights
from pggpu.graph.kept import inward
from pggpu.graph.rows import keep_arcs, row_sums
from pggpu.spectral.krylov_schur import leading_vector, product
from pggpu.spectral.resolvent import Resolvent
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_USUAL_ALPHA, _SAFE_SHARE = 0.1, 0.9  # of the greatest alpha
_FEWEST_STEPS, _MOST_STEPS = 500, 100_000


class _Adjacency:
    """The matrix, divided by `unit` so that its greatest entry is 1."""

    def __init__(self, g: Graph, weighted: bool) -> None:
        self.g, self.unit, csr = g, 1.0, g.csr._replace(weights=None)
        if checks.flag("weighted", weighted) and g.csr.weights is not None and g.num_edges:
            lightest, heaviest = require_plain_weights(g, "weights")
            self.unit = heaviest or 1.0
            csr = g.csr if lightest > 0 else keep_arcs(g.backend, g.csr, g.csr.weights > 0)
        self.csr = self._in_units(csr)
        self.inward = self._in_units(inward(g, csr)) if g.directed else self.csr

    def _in_units(self, csr: Csr) -> Csr:
        return csr if csr.weights is None else csr._replace(weights=csr.weights / self.unit)

    def within_cycles(self) -> Csr:
        """The arcs inside strong components decide the eigenvalues."""
        if not self.g.directed:
            return self.csr
        backend, roots = self.g.backend, self.g.backend.components.find_strong_roots(self.csr)
        return keep_arcs(
            backend, self.csr, roots[backend.csr.arc_sources(self.csr)] == roots[self.csr.indices]
        )

    def radius(self, harmless: float) -> float:
        """Return the greatest eigenvalue, or a bound on it if that is below `harmless`."""
        if (csr := self.within_cycles()).num_arcs == 0:
            return 0.0
        if (bound := self.unit * float(row_sums(self.g.backend, csr).max())) < harmless:
            return bound
        return self.unit * leading_vector(self.g.backend, 1e-6, csr).value


@accepts(Graph, directed=True)
def eigenvector_centrality(
    g: Graph, *, weighted: bool = False, tol: float = 1e-10, progress: bool = False
) -> Array:
    """Score each vertex in proportion to the sum of its neighbours' scores.

    Parameters
    ----------
    g : Graph
        If it is directed, a vertex's predecessors count, and it must have a cycle.
    weighted : bool
        Count each neighbour by its edge's weight, which must not be negative.
    tol : float
        A bound on ‖Ax − λx‖ / λ, for the adjacency matrix A, its greatest eigenvalue λ and the
        scores x.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        float64 of Euclidean length 1, in the order of `g.vertices`.

    Notes
    -----
    Only the best-knit components, and what they reach, score above 0. A warning says when the
    scores are ill-defined, as where equally well-knit components lead into one another.

    Examples
    --------
    >>> star = pg.Graph.from_edges([0, 0, 0, 0], [1, 2, 3, 4])
    >>> pg.eigenvector_centrality(star).round(2)
    array([0.71, 0.35, 0.35, 0.35, 0.35])
    """
    tol, matrix = checks.positive("tol", tol, below=1), _Adjacency(g, weighted)
    question_loops(g, "eigenvector_centrality", weighted)
    if matrix.csr.num_arcs == 0:
        return g.backend.xp.full(g.num_vertices, max(g.num_vertices, 1) ** -0.5)
    if matrix.within_cycles().num_arcs == 0:
        raise ValueError(
            "a directed graph with no cycle has no eigenvector centrality: use katz_centrality "
            "or pagerank"
        )
    with task("Eigenvector", progress):
        found = leading_vector(g.backend, tol, matrix.inward)
    if found.is_doubtful:
        warn(
            "these scores may be far from the eigenvector, as where equally well-knit components "
            "lead into one another: use katz_centrality or pagerank"
        )
    return found.vector


@accepts(Graph, directed=True)
def katz_centrality(
    g: Graph,
    alpha: float | None = None,
    *,
    weighted: bool = False,
    normalized: bool = True,
    tol: float = 1e-10,
    progress: bool = False,
) -> Array:
    """Count the walks that end at each vertex, where one of k edges counts as alpha to the k.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    alpha : float, optional
        It must be below 1/λ, for the adjacency matrix's greatest eigenvalue λ. By default it is
        0.1, or 0.9/λ if that is less.
    weighted : bool
        Multiply each walk by its edges' weights, which must not be negative.
    normalized : bool
        Scale the scores to a Euclidean length of 1.
    tol : float
        About the error of each score, as a share of it.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        float64, in the order of `g.vertices`.

    Examples
    --------
    >>> chain = pg.Graph.from_edges([0, 1], [1, 2], directed=True)
    >>> pg.katz_centrality(chain, 0.5, normalized=False)
    array([1.  , 1.5 , 1.75])
    """
    tol, matrix = checks.positive("tol", tol, below=1), _Adjacency(g, weighted)
    normalized = checks.flag("normalized", normalized)
    question_loops(g, "katz_centrality", weighted)
    with task("Katz", progress):
        wanted = _USUAL_ALPHA if alpha is None else checks.not_negative("alpha", alpha)
        radius = matrix.radius(harmless=_SAFE_SHARE / max(wanted, 1e-300))
        if alpha is None:
            alpha = _USUAL_ALPHA / max(_USUAL_ALPHA * radius / _SAFE_SHARE, 1)
        elif alpha * radius >= 1 - 1e-9:
            raise ValueError(
                f"with alpha={alpha:g} the walks sum to infinity: keep it below {1 / radius:.6g}"
            )
        tol *= 1 - alpha * radius
        return _sum_walks(g.backend, matrix.inward, alpha * matrix.unit, tol, normalized)


def _sum_walks(backend: Backend, inward: Csr, alpha: float, tol: float, normalized: bool) -> Array:
    """Add longer and longer walks, until that has cost as much as a factorisation would."""
    scores = walks = backend.xp.full(inward.num_rows, 1.0)
    if len(scores) == 0:
        return scores
    resolvent, step_cost = Resolvent(backend, inward), inward.num_arcs + 5 * inward.num_rows
    for step in range(_MOST_STEPS):
        with np.errstate(over="ignore", invalid="ignore"):
            walks = alpha * product(backend, walks, inward)
            scores = scores + walks
            change = float((walks / scores).max())
        if change <= tol and math.isfinite(highest := float(scores.max())):
            return _of_length_one(scores / highest) if normalized else scores
        if change <= tol or not math.isfinite(change):
            break
        if step >= _FEWEST_STEPS and resolvent.cost <= step * step_cost:
            break
    if resolvent.cost > _MOST_STEPS * step_cost:
        raise ConvergenceError("the walks overflow, or add up too slowly: lower alpha")
    return resolvent.sum_walks(alpha, normalized)


def _of_length_one(values: Array) -> Array:
    return values / (values * values).sum() ** 0.5


@accepts(Graph, directed=True)
def hits(
    g: Graph, *, weighted: bool = True, tol: float = 1e-10, progress: bool = False
) -> tuple[Array, Array]:
    """Return each vertex's hub and authority scores.

    A good hub points to good authorities, and a good authority is pointed to by good hubs.

    Parameters
    ----------
    g : Graph
        Usually directed.
    weighted : bool
        Count each edge by its weight, which must not be negative.
    tol : float
        The relative residual allowed in the authorities, as an eigenvector of AᵀA for the adjacency
        matrix A.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    hubs, authorities : array of shape (n,)
        float64, in the order of `g.vertices`. Each sums to 1.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1], [2, 3, 3], directed=True)
    >>> hubs, authorities = pg.hits(g)
    >>> hubs.round(2), authorities.round(2)
    (array([0.62, 0.38, 0.  , 0.  ]), array([0.  , 0.  , 0.38, 0.62]))
    """
    tol, matrix, n = checks.positive("tol", tol, below=1), _Adjacency(g, weighted), g.num_vertices
    question_loops(g, "hits", weighted)
    if matrix.csr.num_arcs == 0:
        return g.backend.xp.full(n, 1 / max(n, 1)), g.backend.xp.full(n, 1 / max(n, 1))
    with task("HITS", progress):
        authorities = leading_vector(g.backend, tol, matrix.inward, matrix.csr).vector
    hubs = product(g.backend, authorities, matrix.csr)
    return hubs / hubs.sum(), authorities / authorities.sum()
