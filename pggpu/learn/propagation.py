"""Semi-supervised learning on a graph: a class for every vertex, from the classes of a few."""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph import Graph, accepts, weighed
from pggpu.graph.rows import induced
from pggpu.learn.classes import UNKNOWN, as_probabilities, class_numbers, known_classes
from pggpu.learn.cross_validation import better_method
from pggpu.learn.label_scores import Problem
from pggpu.spectral.network import Network, conductances
from pggpu.spectral.sparsify import sparsify
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task

METHODS = ("auto", "harmonic", "soft", "spectral", "poisson")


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


@accepts(Graph)
def propagate_labels(
    g: Graph,
    y: Any,
    method: str = "auto",
    *,
    weighted: bool = True,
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
        suits very few of them. "auto" takes the better of "harmonic" and "poisson", and keeps the
        known classes.
    weighted : bool
        False counts every edge as 1.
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

    "auto" runs both. Where they differ, it hides a fifth of the known classes at a time, and counts
    how many each method recovers, until the rest could hardly change the verdict. With too few
    labels to tell, it takes "poisson" if "harmonic" has collapsed toward one class.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> result = pg.propagate_labels(path, {0: "left", 3: "right"})
    >>> result.labels.tolist()
    ['left', 'left', 'right', 'right']
    >>> result.probabilities[:, 0].round(2)
    array([1.  , 0.67, 0.33, 0.  ])
    """
    g = weighed(g, weighted)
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
        problem = Problem(Network(backend, csr, 0.0), known, fit, gamma, tol)
        if method == "auto":
            method, scores = better_method(problem, seed)
        else:
            scores = (
                problem.spectral(k, seed) if method == "spectral" else getattr(problem, method)()
            )
    probabilities = xp.full((n, classes), 1 / classes)
    probabilities[members] = as_probabilities(xp, scores * problem.is_clear[:, None])
    reached[members] = problem.is_clear
    labels = xp.where(reached, known.classes[probabilities.argmax(axis=1)], UNKNOWN)
    if names is not None:
        labels = np.array([*names, None], object)[to_numpy(labels)]
    result = Propagation(labels, probabilities, reached, known.classes if names is None else names)
    result.method = method
    return result
