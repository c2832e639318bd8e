"""Communities by the Leiden method (Traag, Waltman and van Eck, 2019), and their modularity.

Vertices move to the neighbouring community that raises modularity most. Each community is then cut
into well-knit pieces, which become the vertices of a smaller graph and move as wholes. Vertices
choose in batches that a seed fixes, so the answer is the same on any device and thread count.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.leiden import Level, Partition
from pggpu.errors import warn
from pggpu.graph import Graph, accepts, question_loops, require_plain_weights
from pggpu.graph.rows import keep_arcs, row_sums
from pggpu.structure.partitions import groups_from
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import sizes_of, sums_of
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

OBJECTIVES = ("modularity", "cpm")
_HIGHEST_PRICE = 2.0**53  # no weight can pay it, and it overflows nothing
# In a sweep. Among few and heavy vertices, more keep them from all making for one group at once.
_BATCHES, _FINE_BATCHES, _FEW_VERTICES = 8, 32, 4096
# Later sweeps of the whole graph gain less than the next level does. Smaller levels get more.
_FIRST_SWEEPS, _LATER_SWEEPS, _MOST_SWEEPS = 3, 2, 16
_CHEAP_ARCS = 1 << 21  # that any level may go through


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
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.
    initial : array_like of shape (n,), dict or list of sets, optional
        Communities to start from, in any form that `modularity` takes. A vertex that is left out,
        or has -1, None or NaN, starts alone. The result is never worse than that start.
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
        return Level(csr, backend.xp.full(n, 1.0), min(price, _HIGHEST_PRICE))
    volumes = row_sums(backend, csr)
    price = min(resolution / max(float(volumes.sum()), 1), _HIGHEST_PRICE)
    return Level(csr, volumes, price, 2 * row_sums(backend, arcs) - volumes if g.directed else None)


def _both_ways(backend: Backend, csr: Csr) -> Csr:
    weights = backend.xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    sources = backend.csr.arc_sources(csr)
    return backend.csr.build(sources, csr.indices, weights, csr.num_rows, True, "sum")[0]


def _leiden(
    backend: Backend, level: Level, start: Vertices | None, iterations: int, seed: int
) -> Array:
    key = derive_key(checks.seed(seed), "communities")
    keys = (derive_key(key, str(turn)) for turn in count())
    groups = backend.xp.arange(level.csr.num_rows, dtype=np.int32)
    if level.csr.num_arcs == 0:
        return groups.astype(np.int64)
    groups = groups if start is None else _with_newcomers(backend, level, start, keys)
    for done in range(iterations):
        progress_line.report("iterations", done, iterations)
        groups = _improve(backend, level, groups, keys, _LATER_SWEEPS if done else _FIRST_SWEEPS)
    if start is not None and _quality(backend, level, groups) < _quality(backend, level, start):
        groups = _connected(backend, level.csr, start)
    return backend.components.number(_by_first_vertex(backend.xp, groups, len(groups)))


def _with_newcomers(
    backend: Backend, level: Level, start: Vertices, keys: Iterator[int]
) -> Vertices:
    """Let those who are alone choose first, or their neighbours would drift toward them."""
    xp, n = backend.xp, len(start)
    alone = xp.flatnonzero(sizes_of(xp, start, n)[start] == 1).astype(np.int32)
    groups = _by_first_vertex(xp, start, n)
    return _move(backend, level, groups, alone, keys, 1) if len(alone) else groups


def _quality(backend: Backend, level: Level, groups: Vertices) -> float:
    """Return the objective, up to its scale and a constant. The host sums what is not exact."""
    csr, partition = level.csr, _partition(backend.xp, level, groups, len(groups))
    inside = groups[backend.csr.arc_sources(csr)] == groups[csr.indices]
    squares = [0.0 if x is None else float((to_numpy(x) ** 2).sum()) for x in partition[1:]]
    kept = float((inside if csr.weights is None else csr.weights * inside).sum())
    return kept - level.price * (squares[0] - squares[1])


def _partition(xp: Any, level: Level, groups: Vertices, count: int) -> Partition:
    skews = None if level.skews is None else sums_of(xp, groups, level.skews, count)
    return Partition(groups, sums_of(xp, groups, level.volumes, count), skews)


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


def _improve(
    backend: Backend, level: Level, groups: Vertices, keys: Iterator[int], sweeps: int
) -> Vertices:
    """Go from the whole graph down to the communities, and return each vertex's."""
    xp, pieces_of_vertices = backend.xp, backend.xp.arange(len(groups), dtype=np.int32)
    n, budget = len(groups), max(sweeps * level.csr.num_arcs, _CHEAP_ARCS)
    while True:
        sweeps = min(budget // max(level.csr.num_arcs, 1), _MOST_SWEEPS)
        if level.csr.num_arcs == 0:
            return pieces_of_vertices
        linked = xp.flatnonzero(level.csr.row_sizes()).astype(np.int32)
        n, groups = len(groups), _by_first_vertex(xp, groups, n)
        groups = _move(backend, level, groups, linked, keys, sweeps)
        roots = backend.leiden.merge(level, groups, *_shuffled(backend, linked, next(keys)))
        founders = xp.flatnonzero(roots == xp.arange(n, dtype=np.int32))
        pieces = backend.components.number(roots).astype(np.int32)
        if (count := len(founders)) == n:
            return _connected(backend, level.csr, groups)[pieces_of_vertices]
        csr = backend.leiden.contract(level.csr, pieces, count)
        _, volumes, skews = _partition(xp, level, pieces, count)
        level = Level(csr, volumes, level.price, skews)
        groups, pieces_of_vertices = groups[founders], pieces[pieces_of_vertices]


def _connected(backend: Backend, csr: Csr, groups: Vertices) -> Vertices:
    """Split the groups into their components. Each vertex here is a connected piece already."""
    inside = groups[backend.csr.arc_sources(csr)] == groups[csr.indices]
    return backend.components.find_roots(keep_arcs(backend, csr._replace(weights=None), inside))


def _by_first_vertex(xp: Any, groups: Vertices, bound: int) -> Vertices:
    """Give each group its first vertex's number, which leaves the others theirs to move out to."""
    firsts = xp.full(bound, len(groups), np.int32)
    xp.minimum.at(firsts, groups, xp.arange(len(groups), dtype=np.int32))
    return firsts[groups]


def _move(
    backend: Backend,
    level: Level,
    groups: Vertices,
    vertices: Vertices,
    keys: Iterator[int],
    sweeps: int,
) -> Vertices:
    xp = backend.xp
    partition = _partition(xp, level, groups, len(groups))
    for left in range(sweeps, 0, -1):
        may_move = backend.leiden.move(
            level, partition, *_shuffled(backend, vertices, next(keys)), left > 1
        )
        if left > 1 and not len(vertices := xp.flatnonzero(may_move).astype(np.int32)):
            break
    return partition.groups


def _shuffled(backend: Backend, vertices: Vertices, key: int) -> tuple[Vertices, int]:
    """Return the vertices in a random order, and the size of a batch."""
    batches = _BATCHES if len(vertices) > _FEW_VERTICES else _FINE_BATCHES
    return backend.leiden.shuffle(vertices, key), -(-len(vertices) // batches)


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
