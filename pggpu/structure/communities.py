"""Communities of high modularity, or by the constant Potts model, and the modularity of any."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.leiden import Level
from pggpu.errors import warn
from pggpu.graph import Graph, accepts, question_loops, require_plain_weights
from pggpu.graph.rows import keep_arcs, row_sums
from pggpu.structure.leiden import Leiden
from pggpu.structure.partitions import groups_from
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

OBJECTIVES = ("modularity", "cpm")
_HIGHEST_PRICE = 2.0**53  # no weight can pay it, and it overflows nothing


@accepts(Graph, directed="quietly")
def communities(
    g: Graph,
    *,
    resolution: float = 1.0,
    weighted: bool = True,
    iterations: int = 2,
    seed: int = 0,
    progress: bool = False,
    initial: Any = None,
    objective: str = "modularity",
) -> Array:
    """Return each vertex's community: a group with more edges inside it than chance would give.

    The Leiden method looks for groups of high `modularity`, each of them connected. It finds a good
    answer, which need not be the best.

    Parameters
    ----------
    g : Graph
        Directed or not. Directions count as in `modularity`, and communities are weakly connected.
    resolution : float
        Higher gives more and smaller communities. For ``"cpm"`` it is the density that a community
        must exceed: its weight of edges for each pair of its vertices, or if directed for each
        ordered pair. Without weights it must then be below 1.
    weighted : bool
        Whether weights count, if the graph has any. They must not be negative.
    iterations : int
        How often to run. Each run starts from the last one's result, and may improve it a little.
        In a large graph, the last one may only go back through the levels of the one before.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.
    initial : array_like of shape (n,), dict or list of sets, optional
        Communities to start from, in any form that `modularity` takes. A vertex that is left out,
        or has -1, None or NaN, starts alone. The result is never worse than that start. A good
        start is only mended, so that few vertices move, unless `iterations` is above 2. Use that
        for a start that may be too coarse, since mending does not break a community up.
    objective : {"modularity", "cpm"}
        What to raise. The constant Potts model, ``"cpm"``, counts the weight inside communities,
        less `resolution` for each pair in one. It finds small communities even in a large graph.

    Returns
    -------
    int64 array of shape (n,)
        In the order of `g.vertices`. Communities are numbered from 0, by their smallest vertices.

    Notes
    -----
    A seed gives the same communities on every device and thread count. For that, each weight is
    rounded up to a multiple of about 2⁻⁵⁰ times the greatest weight times the number of edges.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2, 3, 4, 5], [1, 2, 0, 3, 4, 5, 3])  # two triangles
    >>> pg.communities(g)
    array([0, 0, 0, 1, 1, 1])
    >>> pg.communities(g, initial={0: "left", 5: "right"}, objective="cpm", resolution=0.5)
    array([0, 0, 0, 1, 1, 1])
    """
    resolution = checks.not_negative("resolution", resolution)
    iterations = checks.integer("iterations", iterations, 1)
    is_potts = checks.one_of("objective", objective, OBJECTIVES) == "cpm"
    start = None if initial is None else groups_from(g, initial, "initial", partly=True)
    level = _first_level(g, weighted, resolution, is_potts)
    question_loops(g, "communities", weighted)
    with progress_line.task("Communities", progress):
        groups = _leiden(g.backend, level, start, iterations, seed)
    if is_potts and resolution == 1 and level.csr.num_arcs and int(groups[-1]) == len(groups) - 1:
        _question_singletons(g, weighted)
    return groups


@accepts(Graph, directed="quietly")
def potts_communities(g: Graph, resolution: float, seed: int) -> Array:
    """The same for the constant Potts model, with no warning."""
    level = _first_level(g, True, checks.not_negative("resolution", resolution), True)
    return _leiden(g.backend, level, None, 2, seed)


def _question_singletons(g: Graph, weighted: bool) -> None:
    has_weights = weighted and g.csr.weights is not None
    mean = float(g.csr.weights.sum()) / g.csr.num_arcs if has_weights else 1
    warn(
        'objective="cpm" left every vertex alone, since no group is denser than the default '
        f"resolution of 1; try resolution={mean / 10:.1g}, or lower for larger communities"
    )


def _first_level(g: Graph, weighted: bool, resolution: float, is_potts: bool) -> Level:
    """Return the graph without its directions, and what the objective charges for a group."""
    backend, n, arcs = g.backend, g.num_vertices, _summable(g, weighted)
    csr = _both_ways(backend, arcs) if g.directed else arcs
    if is_potts:
        price = resolution * (2 if g.directed else 1)
        if arcs.weights is not None and arcs.num_arcs:
            price = price / float(g.csr.weights.max()) * float(arcs.weights.max())
        return Level(csr, backend.xp.full(n, 1.0), min(price, _HIGHEST_PRICE), is_rationed=True)
    volumes = row_sums(backend, csr)
    price = min(resolution / max(float(volumes.sum()), 1), _HIGHEST_PRICE)
    skews = 2 * row_sums(backend, arcs) - volumes if g.directed else None
    # Up to a resolution of 1, one batch holds too little volume to overfill a group by much.
    return Level(csr, volumes, price, skews, is_rationed=resolution > 1)


def _both_ways(backend: Backend, csr: Csr) -> Csr:
    weights = backend.xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    sources = backend.csr.arc_sources(csr)
    return backend.csr.build(sources, csr.indices, weights, csr.num_rows, True, "sum")[0]


def _leiden(
    backend: Backend, level: Level, start: Vertices | None, iterations: int, seed: int
) -> Array:
    key = derive_key(checks.seed(seed), "communities")
    if level.csr.num_arcs == 0:
        return backend.xp.arange(level.csr.num_rows, dtype=np.int64)
    leiden = Leiden(backend, level, key)
    if start is None:
        return backend.components.number(leiden.search(None, iterations))
    return backend.components.number(leiden.update(start, iterations, iterations > 2))


def _lists(g: Graph, weighted: bool) -> Csr:
    if not checks.flag("weighted", weighted) or g.csr.weights is None or g.num_edges == 0:
        return g.csr._replace(weights=None)
    most = require_plain_weights(g, "weights")[1]
    return g.csr._replace(weights=g.csr.weights / 2.0 ** min(math.frexp(most)[1], 1023))


def _summable(g: Graph, weighted: bool) -> Csr:
    """Round the weights up to whole numbers whose sum is exact, and drop those of 0."""
    if (csr := _lists(g, weighted)).weights is None:
        return csr
    weights = g.backend.xp.ceil(csr.weights * 2.0 ** (51 - csr.num_arcs.bit_length()))
    return keep_arcs(g.backend, csr._replace(weights=weights), weights > 0)


@accepts(Graph, directed="quietly")
def modularity(
    g: Graph, communities: Any, *, resolution: float = 1.0, weighted: bool = True
) -> float:
    """Return the share of the edges that lie inside communities, less the share expected by chance.

    Parameters
    ----------
    g : Graph
        Directed or not. It must have an edge.
    communities : array_like of shape (n,), dict or list of sets
        An integer or string for each of `g.vertices`, a dict of those by label, or a set of labels
        for each community.
    resolution : float
        The factor on the expected share. Above 1 favours smaller communities.
    weighted : bool
        Whether weights count, if the graph has any. They must not be negative.

    Returns
    -------
    float
        At most 1. Higher means that the communities are better separated.

    Notes
    -----
    The expected share is the sum, over the communities, of the share of all arcs that start in one
    times the share that end in it. An undirected edge is an arc in each direction.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2, 3, 4, 5], [1, 2, 0, 3, 4, 5, 3])  # two triangles
    >>> round(pg.modularity(g, [{0, 1, 2}, {3, 4, 5}]), 3)
    0.357
    """
    backend, xp, n = g.backend, g.backend.xp, g.num_vertices
    resolution = checks.not_negative("resolution", resolution)
    csr, groups = _lists(g, weighted), groups_from(g, communities, "communities")
    question_loops(g, "modularity", weighted)
    weights = xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    if (total := float(weights.sum())) == 0:
        raise ValueError("a graph with no edges, or none of any weight, has no modularity")
    ends = groups[backend.csr.arc_sources(csr)], groups[csr.indices]
    leaving, entering = (sums_of(xp, end, weights, n) / total for end in ends)
    return float((weights * (ends[0] == ends[1])).sum()) / total - resolution * float(
        (leaving * entering).sum()
    )
