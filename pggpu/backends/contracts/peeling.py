"""Peeling: for k = 0, 1, ..., remove all that counts at most k, which lowers other counts."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Vertices
from pggpu.support.ragged import Csr


class NumberedEdges(NamedTuple):
    """An undirected graph which peels fastest if its vertices are in order of falling degree."""

    csr: Csr
    of_arcs: Vertices  # each arc's edge
    hubs: Vertices  # each edge's smaller vertex
    others: Vertices


class Peeling(Protocol):
    def peel_vertices(self, csr: Csr, back: Csr | None = None) -> Counts:
        """Return the k at which each vertex goes, where it counts its arcs. A directed graph comes
        with its reversed arcs, `back`, which count too."""

    def peel_edges(self, edges: NumberedEdges, triangles: Counts) -> Counts:
        """Return the k at which each edge goes, where it counts its `triangles`."""
