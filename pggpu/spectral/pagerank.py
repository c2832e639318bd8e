"""PageRank, as NetworkX defines it.

power_iteration.py finds it. An undirected graph's ranks also solve a symmetric system. Conjugate
gradients need fewer steps for that, but each costs more for a vertex. So they go first where the
vertices have many edges, or where the damping factor is near 1.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from pggpu.backends.contracts.products import block_width
from pggpu.graph import Graph, accepts, question_loops, weighed
from pggpu.graph.inputs import real_array
from pggpu.graph.kept import inward
from pggpu.graph.labels import Labels
from pggpu.graph.rows import row_sums
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network, conductances
from pggpu.spectral.power_iteration import Walk, power_iteration
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array, Block

_HIGH_ALPHA, _HIGH_DEGREE = 0.95, 24
_QUERIES_AT_ONCE = 8  # whose flows fill a cache line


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
    personalization : array-like of shape (n,) or (n, q), dict by label, or list of dicts, optional
        How likely a walk is to restart at each vertex, also from one with no way out. By default,
        all are alike. Each column, or each dict of a list, is a query of its own. Many queries
        take less time together than one by one.
    tol : float
        A bound on the sum of the errors' sizes, apart from rounding. Below 1e-15 it gains nothing.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (n,), or (n, q) for several queries
        float64, with rows in the order of `g.vertices`. Each column sums to 1.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2], [2, 2, 0], directed=True)
    >>> pg.pagerank(g).round(2)
    array([0.46, 0.05, 0.49])
    >>> pg.pagerank(g, personalization={0: 1}).round(2)
    array([0.54, 0.  , 0.46])
    >>> pg.pagerank(g, personalization=[{0: 1}, {1: 1}]).round(2)
    array([[0.54, 0.39],
           [0.  , 0.15],
           [0.46, 0.46]])
    """
    g = weighed(g, weighted)
    alpha, tol, backend = check_damping(alpha), checks.positive("tol", tol, below=1), g.backend
    csr, restart = conductances(g), restart_chances(g.labels, personalization)
    question_loops(g, "pagerank", weighted)
    if alpha == 0 or csr.num_arcs == 0 or restart.size == 0:
        return restart
    with progress_line.task("PageRank", progress):
        follow_edges = partial(backend.products.multiply, inward(g, csr))
        walk = Walk(backend, follow_edges, row_sums(backend, csr)[:, None], alpha, not g.directed)
        if g.directed or (alpha <= _HIGH_ALPHA and csr.num_arcs <= _HIGH_DEGREE * csr.num_rows):
            return rank(walk, restart, tol)
        iteration = Iteration(Network(backend, csr, walk.degrees[:, 0] * (1 / alpha - 1)))
        return rank(walk, restart, tol, partial(_solve, iteration, walk, tol))


def check_damping(alpha: float) -> float:
    return checks.positive("alpha", alpha, below=1) if checks.not_negative("alpha", alpha) else 0.0


def rank(
    walk: Walk, restart: Array, tol: float, guess: Callable[[Block], Block] = lambda block: block
) -> Array:
    """Overwrite the restart chances, of one query or of several, with the ranks."""
    xp, table = walk.backend.xp, restart.reshape(len(restart), -1)
    for first in range(0, table.shape[1], _QUERIES_AT_ONCE):
        block = some = table[:, first : first + _QUERIES_AT_ONCE]
        wide, count = walk, some.shape[1]
        if table.shape[1] > 1:  # spare columns repeat the first
            block, degrees = (
                xp.empty((len(some), block_width(count)), np.float64) for _ in range(2)
            )
            block[:, :count], block[:, count:], degrees[:] = some, some[:, :1], walk.degrees
            wide = walk._replace(degrees=degrees)
        some[:] = _normalized(xp, power_iteration(wide, block, guess(block), tol))[:, :count]
        progress_line.report("queries", first + count, table.shape[1])
    return restart


def restart_chances(labels: Labels, personalization: Any) -> Array:
    """Return a new array of shape (n,) or (n, q), whose columns sum to 1."""
    backend, xp, n = labels.backend, labels.backend.xp, labels.count
    if personalization is None:
        return xp.full(n, 1 / max(n, 1))
    is_listed = isinstance(personalization, list | tuple) and len(personalization) > 0
    if isinstance(personalization, Mapping):
        chances = _by_label(labels, [personalization])[:, 0]
    elif is_listed and all(isinstance(query, Mapping) for query in personalization):
        chances = _by_label(labels, personalization)
    else:
        labels.question_index(personalization, "personalization")
        chances = real_array(backend, personalization, "personalization")
    if chances.ndim not in (1, 2) or len(chances) != n:
        raise ValueError(f"personalization must have shape ({n},) or ({n}, q), not {chances.shape}")
    if not chances.size:
        return chances.copy()
    table = chances.reshape(n, -1)
    least, most = (down_columns(xp, end, table) for end in ("min", "max"))
    if len(faulty := xp.flatnonzero((least < 0) | (most == 0))):
        where = f"query {int(faulty[0])} of " * (chances.ndim == 2)
        raise ValueError(f"{where}personalization must have no negative value, and a positive one")
    return _normalized(xp, xp.ascontiguousarray(table / most)).reshape(chances.shape)


def _by_label(labels: Labels, queries: Sequence[Mapping[Any, Any]]) -> Array:
    backend = labels.backend
    backend.require_memory(16 * labels.count * len(queries), f"{len(queries):,} queries")
    chances = backend.xp.zeros((labels.count, len(queries)), np.float64)
    for column, query in enumerate(queries):
        values = real_array(backend, list(query.values()), "personalization")
        chances[:, column][labels.locate(list(query), "personalization")] = values
    return chances


def _normalized(xp: Any, block: Block) -> Block:
    """Lifting ranks to 0 takes as much from their error as this scaling can add."""
    block = xp.maximum(block, 0.0)
    block /= down_columns(xp, "sum", block)
    return block


def _solve(iteration: Iteration, walk: Walk, tol: float, restart: Block) -> Block:
    """Ranks are proportional to D·y, where (D − αW)y = restart."""
    xp, degrees = walk.backend.xp, walk.degrees
    targets = np.full(restart.shape[1], tol / (4 * math.sqrt(len(restart))))
    scaled = iteration.run(restart * (degrees > 0), targets)
    return _normalized(xp, xp.where(degrees > 0, degrees * scaled / walk.alpha, restart))
