"""Exact triangle counts, and the measures made from them.

Every edge is turned toward its end of higher degree. No vertex then has more than √(2m) arcs, and
a triangle is found once, as an arc u → v and a common successor of the two (Chiba and Nishizeki;
Schank and Wagner's "forward" method). Weights are ignored.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, on_undirected_graph
from pggpu.graph.rows import toward_hubs
from pggpu.support.arrays import Array
from pggpu.support.progress import task
from pggpu.support.ragged import Csr


def count_in(backend: Backend, csr: Csr) -> int:
    return backend.triangles.count(toward_hubs(backend, csr, relabel=True))


@on_undirected_graph
def count_triangles(g: Graph, *, progress: bool = False) -> int:
    """Return the exact number of triangles."""
    with task("Triangles", progress):
        return count_in(g.backend, g.csr)


@on_undirected_graph
def vertex_triangles(g: Graph, *, progress: bool = False) -> Array:
    """Return the number of triangles at each vertex, as int64."""
    backend = g.backend
    with task("Triangles", progress):
        rank = backend.subgraphs.rank_by_degree(g.csr)
        ranked = backend.subgraphs.orient(g.csr, rank, True)
        return backend.triangles.count_at_vertices(ranked)[rank]


@on_undirected_graph
def clustering_coefficient(g: Graph, *, progress: bool = False) -> Array:
    """Return, for each vertex, the share of its pairs of neighbours that are joined.

    It is 0 at a vertex with fewer than two neighbours, as in NetworkX.
    """
    return vertex_triangles(g, progress=progress) / g.backend.xp.maximum(vertex_wedges(g), 1)


@on_undirected_graph
def transitivity(g: Graph, *, progress: bool = False) -> float:
    """Return the share of all two-edge paths whose ends are joined, or 0 if there are none."""
    wedges = float(vertex_wedges(g).sum(dtype=np.float64))
    return 3 * count_triangles(g, progress=progress) / wedges if wedges else 0.0


def vertex_wedges(g: Graph) -> Array:
    """Return each vertex's number of pairs of neighbours."""
    degrees = g.degrees
    return degrees * (degrees - 1) // 2
