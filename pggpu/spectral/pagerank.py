"""PageRank, as NetworkX defines it.

Power iteration closes in by the damping factor at each step. An undirected graph's ranks also solve
a symmetric system, on which conjugate gradients are several times quicker, so they go first.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.errors import ConvergenceError
from pggpu.graph import Graph, accepts, question_loops, weighed
from pggpu.graph.inputs import real_array
from pggpu.graph.kept import inward
from pggpu.graph.labels import Labels
from pggpu.graph.rows import row_sums
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network, conductances
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array
from pggpu.support.batches import collected, computed
from pggpu.support.ragged import Csr

_MOST_STEPS, _STEPS_PER_FORECAST = 10**7, 1000


class Walk(NamedTuple):
    backend: Backend
    follow_edges: Callable[[Array], Array]  # a new array of the sums of the flows into each vertex
    shares: Array  # of a vertex's rank, that flows along an edge of weight 1
    restart: Array
    alpha: float


@accepts(Graph, directed=True)
def pagerank(
    g: Graph,
    *,
    weighted: bool = True,
    alpha: float = 0.85,
    personalization: Any = None,
    tol: float = 1e-8,
    progress: bool = False,
) -> Array:
    """Return the share of its time that a random walk with restarts spends at each vertex.

    The definition is NetworkX's.

    Parameters
    ----------
    g : Graph
        Directed or undirected. A walk chooses edges in proportion to their weights.
    weighted : bool
        False counts every edge as 1.
    alpha : float
        The chance to follow an edge rather than restart, below 1.
    personalization : array-like of shape (n,), or dict by label, optional
        How likely a walk is to restart at each vertex, also from one with no way out. By default,
        all are alike.
    tol : float
        A bound on the sum of the errors' sizes.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,)
        float64, in the order of `g.vertices`. It sums to 1.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2], [2, 2, 0], directed=True)
    >>> pg.pagerank(g).round(2)
    array([0.46, 0.05, 0.49])
    >>> pg.pagerank(g, personalization={0: 1}).round(2)
    array([0.54, 0.  , 0.46])
    """
    g = weighed(g, weighted)
    alpha, tol, backend = check_damping(alpha), checks.positive("tol", tol, below=1), g.backend
    csr, restart = conductances(g), restart_chances(g.labels, personalization)
    question_loops(g, "pagerank", weighted)
    if alpha == 0 or csr.num_arcs == 0:
        return restart
    with progress_line.task("PageRank", progress):
        degrees = row_sums(backend, csr)
        start = restart if g.directed else _solve(backend, csr, degrees, restart, alpha, tol)
        back = inward(g, csr)
        shares = computed(backend, len(degrees), lambda at: ratios(backend.xp, alpha, degrees[at]))

        def follow_edges(flows: Array) -> Array:
            return backend.products.multiply(back, flows[:, None])[:, 0]

        return power_iteration(Walk(backend, follow_edges, shares, restart, alpha), start, tol)


def check_damping(alpha: float) -> float:
    return checks.positive("alpha", alpha, below=1) if checks.not_negative("alpha", alpha) else 0.0


def power_iteration(walk: Walk, start: Array, tol: float) -> Array:
    """Whatever rank does not arrive along an edge restarts."""
    (backend, follow_edges, shares, restart, alpha), ranks, n = walk, start, len(start)
    limit = math.ceil(math.log(tol * (1 - alpha) / 4) / math.log(alpha)) + 2
    flows, earlier = computed(backend, n, lambda at: start[at] * shares[at]), math.inf

    def settle(moved: Array, lost: Array, at: slice) -> Array:
        """Finish some ranks, and return the sum of their changes' sizes."""
        own = moved[at]
        own += lost * restart[at]
        flows[at] = own * shares[at]
        return abs(own - ranks[at]).sum()

    for step in range(limit):
        moved = follow_edges(flows)
        first, *rest = collected(backend, n, partial(settle, moved, 1 - moved.sum()))
        bound, ranks = float(sum(rest, first)) * alpha / (1 - alpha), moved
        if bound <= tol:
            return ranks
        if step % _STEPS_PER_FORECAST == 0 and limit > _MOST_STEPS:
            gained, earlier = math.log(earlier / bound), bound
            if gained * _MOST_STEPS < math.log(bound / tol) * _STEPS_PER_FORECAST:
                raise ConvergenceError(
                    f"with alpha={alpha!r}, PageRank's error bound stays at {bound:.1e}, above "
                    f"tol={tol:g}: lower alpha, or allow a larger tol"
                )
        progress_line.report("steps", step, limit)
    raise ConvergenceError(f"rounding holds PageRank's error at {bound:.1e}, above tol={tol:g}")


def restart_chances(labels: Labels, personalization: Any) -> Array:
    backend, n = labels.backend, labels.count
    if personalization is None:
        return backend.xp.full(n, 1 / max(n, 1))
    if isinstance(personalization, Mapping):
        chances = backend.xp.zeros(n, np.float64)
        values = real_array(backend, list(personalization.values()), "personalization")
        chances[labels.locate(list(personalization), "personalization")] = values
    else:
        labels.question_index(personalization, "personalization")
        chances = real_array(backend, personalization, "personalization")
    if chances.shape != (n,):
        raise ValueError(f"personalization must have shape ({n},), not {chances.shape}")
    if n and (float(chances.min()) < 0 or float(chances.max()) == 0):
        raise ValueError("personalization must have no negative value, and a positive one")
    chances = chances / chances.max() if n else chances
    return chances / chances.sum()


def _solve(
    backend: Backend, csr: Csr, degrees: Array, restart: Array, alpha: float, tol: float
) -> Array:
    """Ranks are proportional to D·y, where (D − αW)y = restart."""
    xp, each = backend.xp, partial(computed, backend, csr.num_rows)
    iteration = Iteration(Network(backend, csr, each(lambda at: degrees[at] * (1 / alpha - 1))))
    sources = each(lambda at: restart[at] * (degrees[at] > 0))
    scaled = iteration.run(sources[:, None], tol / (4 * math.sqrt(csr.num_rows)))[:, 0]

    def unscale(at: slice) -> Array:
        found = xp.maximum(degrees[at] * scaled[at] / alpha, 0.0)
        return xp.where(degrees[at] > 0, found, restart[at])

    ranks = each(unscale)
    ranks /= ranks.sum()
    return ranks
