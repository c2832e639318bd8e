"""The edges of Graph500's random graphs."""

from typing import Protocol

from pggpu.support.arrays import Vertices


class Kronecker(Protocol):
    def draw_edges(
        self, scale: int, count: int, key: int, first: int = 0
    ) -> tuple[Vertices, Vertices]:
        """Draw `count` edges, from edge number `first` on, among 2**scale shuffled vertices."""
