"""One round of Borůvka's method for spanning forests."""

from typing import Protocol

from pggpu.support.arrays import Keys, Vertices


class Boruvka(Protocol):
    def best_crossing_edges(self, us: Vertices, vs: Vertices, keys: Keys, groups: Vertices) -> Keys:
        """Return, for each group of vertices, the largest key of an edge that leaves
        it, or 0. Groups are numbered below the number of vertices."""
