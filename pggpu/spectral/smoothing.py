"""Laplacian smoothing of signals on the vertices."""

from typing import Any

import numpy as np

from pggpu.graph import Graph, accepts, weighed
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network, conductances, map_blocks
from pggpu.spectral.solver import refine, signals
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array


@accepts(Graph)
def smooth(
    g: Graph,
    y: Any,
    strength: float,
    *,
    weighted: bool = True,
    tol: float = 1e-8,
    progress: bool = False,
) -> Array:
    """Smooth values on the vertices, so that neighbours have similar ones.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    y : array-like of shape (n,) or (n, r)
        The values, in the order of `g.vertices`. Each column is smoothed by itself.
    strength : float
        0 changes nothing, and a large one brings each component near its mean.
    weighted : bool
        False counts every edge as 1.
    tol : float
        Each column of the result is within tol·‖y‖ of the true one.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array shaped like `y`
        The float64 f that minimises ‖f − y‖² + strength × fᵀLf, where L is the Laplacian.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1], [1, 2])
    >>> pg.smooth(path, [8, 0, 0], strength=1).round(2)
    array([5., 2., 1.])
    """
    g = weighed(g, weighted)
    strength, tol = checks.not_negative("strength", strength), checks.positive("tol", tol, below=1)
    values, csr = signals(g.backend, y, "y", g.num_vertices), conductances(g)
    g.labels.question_index(y, "y")
    if strength < np.finfo(float).tiny or csr.num_arcs == 0:
        return values.copy()
    network = Network(g.backend, csr, 1 / strength)
    iteration = Iteration(network)

    def smooth_block(block: Array, first_column: int) -> Array:
        # A component's mean passes unchanged, and would drown the rest under a large strength.
        means = network.spread(network.component_means(block))
        return means + refine(iteration, block - means, tol) / strength

    with progress_line.task("smoothing", progress):
        return map_blocks(g.backend.xp, smooth_block, values)
