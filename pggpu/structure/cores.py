"""The dense parts of a graph: its cores and trusses. Weights are ignored."""

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.peeling import NumberedEdges
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import degree_ranks, inward
from pggpu.support import checks
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array
from pggpu.support.progress import task


@accepts(Graph, directed="quietly")
def core_numbers(g: Graph, *, progress: bool = False) -> Array:
    """Return each vertex's core number: the largest k for which it is in the k-core.

    The k-core is what remains when vertices with fewer than k neighbours are removed, again and
    again.

    Parameters
    ----------
    g : Graph
        Its weights are ignored. If it is directed, arcs count in both directions, as in NetworkX.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int64 array of shape (n,)
        In the order of `g.vertices`.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])  # a triangle with a tail
    >>> pg.core_numbers(g)
    array([2, 2, 2, 1])
    """
    with task("Cores", progress):
        back = inward(g, g.csr._replace(weights=None)) if g.directed else None
        return g.backend.peeling.peel_vertices(g.csr, back).astype(np.int64)


@accepts(Graph)
def truss_numbers(g: Graph, *, progress: bool = False) -> Array:
    """Return each edge's truss number: the largest k for which it is in the k-truss.

    The k-truss is what remains when edges in fewer than k − 2 triangles are removed, again and
    again. So an edge in no triangle has 2, and the edges of a clique of k vertices have at least k.

    Parameters
    ----------
    g : Graph
        An undirected graph with fewer than 2³¹ edges. Its weights are ignored.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int64 array of shape (m,)
        In the order of `g.edges()`.

    Notes
    -----
    It takes about 130 bytes an edge.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])  # a triangle with a tail
    >>> pg.truss_numbers(g)
    array([3, 3, 3, 2])
    """
    backend, xp = g.backend, g.backend.xp
    checks.integer("the number of edges", g.num_edges, 0, MAX_VERTICES)
    with task("Trusses", progress):
        ranks = degree_ranks(g)
        us, vs = (ranks[end] for end in g.edge_ends())
        ranked, _ = backend.csr.build(us, vs, xp.arange(len(us)) * 1.0, g.num_vertices, True, "max")
        # Numbered by their lesser ends, a triangle's edges mostly lie close together.
        sources, numbers = backend.csr.arc_sources(ranked), ranked.weights.astype(np.int32)
        upward = xp.flatnonzero(ranked.indices < sources)
        order = numbers[upward]
        places = inverse_of(xp, order)
        edges = NumberedEdges(
            ranked._replace(weights=None), places[numbers], ranked.indices[upward], sources[upward]
        )
        levels = backend.peeling.peel_edges(edges, backend.triangles.count_on_edges(g.csr)[order])
        return levels[places].astype(np.int64) + 2
