"""Exact triangle counts."""

from typing import Protocol

from pggpu.support.arrays import Counts, Scores, Totals, Weights
from pggpu.support.ragged import Csr

MOST_THIN_DEGREE = 32  # as in triangles.cu


class Triangles(Protocol):
    def count(self, ranked: Csr) -> int:
        """Count the triangles of a graph from `orient(..., relabel=True)`."""

    def count_thin(self, csr: Csr) -> int | None:
        """Count those of an undirected graph as it is. None if a degree passes MOST_THIN_DEGREE."""

    def count_at_vertices(self, ranked: Csr) -> Totals:
        """Count them at each vertex."""

    def count_on_edges(self, csr: Csr) -> Counts:
        """Count them on each edge u < v of an undirected graph, in sorted order."""

    def sum_on_edges(self, csr: Csr, weights: Weights) -> Scores:
        """Do the same, with a triangle counting as the weight of its third vertex."""
