"""The edges of Graph500's random graphs."""

from typing import Protocol

from pggpu.support.arrays import Vertices


class Kronecker(Protocol):
    def draw_edges(self, scale: int, count: int, key: int) -> tuple[Vertices, Vertices]:
        """Draw `count` edges among 2**scale shuffled vertices."""
