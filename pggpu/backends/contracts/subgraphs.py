"""Keeping some of a graph's arcs: by their ends, by rank, by coin flip or by colour."""

from typing import Protocol

from pggpu.support.arrays import Offsets, Vertices
from pggpu.support.ragged import Csr


class Subgraphs(Protocol):
    def rank_by_degree(self, csr: Csr) -> Vertices:
        """Return each vertex's position by falling degree, ties by rising index."""

    def orient(self, csr: Csr, rank: Vertices, relabel: bool) -> Csr:
        """Keep the arcs that lead to a smaller rank.

        With `relabel`, vertices are renamed to their ranks and rows are not sorted.
        """

    def induce(self, csr: Csr, rows: Vertices) -> tuple[Csr, Offsets]:
        """Return the subgraph on some sorted vertices, and where each of its arcs was.

        With few vertices, its time does not grow with the graph, and a hub's row is searched.
        """

    def edge_ends(self, csr: Csr) -> tuple[Vertices, Vertices]:
        """Return the ends of an undirected graph's edges, u < v, in sorted order."""

    def keep_random_edges(self, csr: Csr, share: float, key: int) -> Csr:
        """Keep each edge, in both directions, with probability `share`."""

    def keep_monochrome_edges(self, csr: Csr, colors: int, key: int) -> Csr:
        """Colour the vertices at random and keep the edges within a colour."""
