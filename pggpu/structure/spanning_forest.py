"""Minimum spanning forests, by Borůvka's method.

In a round, every tree takes its lightest edge to another. A dense graph's lightest edges go first,
since they leave few of the others between two trees (as in Filter-Kruskal).
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.support import checks
from pggpu.support.arrays import Flags, Offsets, Vertices, Weights

_LIGHT_EDGES = 2  # for each vertex
_SAMPLE = 4096  # of the weights, to find how light those are


@accepts(Graph)
def spanning_forest(g: Graph, *, weighted: bool = True, maximum: bool = False) -> Graph:
    """Return the lightest set of edges that connects whatever the graph connects.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights may be negative.
    weighted : bool
        False counts every edge as 1, so that any spanning forest will do.
    maximum : bool
        Take the heaviest edges instead, as suits weights that are similarities.

    Returns
    -------
    Graph
        It has all the vertices, and a tree in each component. Its edges keep their weights.

    Notes
    -----
    Of edges that weigh the same, the one that comes first in `g.edges()` is preferred.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 3], [1, 2, 2, 4], [1.0, 5.0, 2.0, 7.0])
    >>> pg.spanning_forest(g).edges().tolist()
    [[0, 1], [1, 2], [3, 4]]
    >>> pg.spanning_forest(g, maximum=True).weights.tolist()
    [5.0, 2.0, 7.0]
    """
    weighted, maximum = checks.flag("weighted", weighted), checks.flag("maximum", maximum)
    xp, (_, us, vs, weights) = g.backend.xp, g.edge_list()
    forest = _Forest(g.backend, g.num_vertices, us, vs)
    if weights is None or not weighted or not len(us):
        forest.grow(xp.arange(len(us)), None)
    else:
        lengths = (-weights if maximum else weights) + 0.0  # so that no 0 has a sign
        if (share := _LIGHT_EDGES * g.num_vertices / len(us)) < 0.5:
            sample = xp.sort(lengths[:: len(us) // _SAMPLE + 1])
            forest.grow(xp.flatnonzero(lengths <= sample[int(share * len(sample))]), lengths)
        forest.grow(xp.flatnonzero(forest.trees[us] != forest.trees[vs]), lengths)
    return g.edge_subgraph(forest.is_taken, keep_vertices=True)


class _Forest:
    def __init__(self, backend: Backend, n: int, us: Vertices, vs: Vertices) -> None:
        self.backend, self.us, self.vs = backend, us, vs
        self.trees: Vertices = backend.xp.arange(n, dtype=np.int32)
        self.is_taken: Flags = backend.xp.zeros(len(us), bool)

    def grow(self, edges: Offsets, lengths: Weights | None) -> None:
        """Join all trees that these edges connect. Each lies between two trees."""
        backend, xp, count = self.backend, self.backend.xp, len(self.trees)
        ends = self.trees.take(self.us[edges]), self.trees.take(self.vs[edges])
        lengths = None if lengths is None else lengths[edges]
        while len(edges):
            chosen = _lightest(backend, count, ends, lengths)
            self.is_taken[edges[chosen]] = True
            parents = xp.arange(count, dtype=np.int32)
            backend.components.link(parents, ends[0][chosen], ends[1][chosen])
            names = backend.components.number(backend.components.roots_of(parents)).astype(np.int32)
            self.trees, count = names.take(self.trees), int(names.max()) + 1

            ends = names.take(ends[0]), names.take(ends[1])
            left = xp.flatnonzero(ends[0] != ends[1])
            edges, ends = edges[left], (ends[0][left], ends[1][left])
            lengths = None if lengths is None else lengths[left]


def _lightest(
    backend: Backend, trees: int, ends: tuple[Vertices, Vertices], lengths: Weights | None
) -> Offsets:
    """Return the place of the first lightest edge of each tree that has one."""
    xp, count = backend.xp, len(ends[0])
    least, firsts = xp.full(trees, np.inf), xp.full(trees, count, np.int64)
    for end in ends if lengths is not None else ():
        backend.reduce_at("minimum", least, end, lengths)
    for end in ends:
        ties = xp.arange(count) if lengths is None else xp.flatnonzero(lengths == least.take(end))
        backend.reduce_at("minimum", firsts, end[ties], ties)
    return firsts[firsts < count]
