"""Brandes's algorithm. Weights, where lists have them, are lengths."""

from typing import Protocol

from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Arcs


class Betweenness(Protocol):
    def sum_dependencies(self, arcs: Arcs, sources: Vertices) -> Scores:
        """Return the (2, n) sums, over distinct sources, of the dependencies and their squares.

        Distances within TIE of each other tie. No length may be so small that adding it to a
        distance changes nothing.
        """

    def sum_on_arcs(self, arcs: Arcs, sources: Vertices) -> Scores:
        """Return, for each forward arc, the shares of the sources' shortest paths that take it."""
