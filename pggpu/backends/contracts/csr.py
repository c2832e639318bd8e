"""Building adjacency lists from arcs."""

from typing import Protocol

from pggpu.support.arrays import Vertices, Weights
from pggpu.support.ragged import Csr

MAX_VERTICES = 2**31 - 1
COMBINE_MODES = ("max", "min", "sum")  # kernels receive the position in this tuple


class CsrBuilding(Protocol):
    def build(
        self,
        sources: Vertices,
        targets: Vertices,
        weights: Weights | None,
        num_rows: int,
        mirror: bool,
        combine: str,
    ) -> tuple[Csr, bool]:
        """Sort arcs into rows, dropping loops and merging repeats; `mirror` adds reverses.

        Without it, targets may pass `num_rows`. Also returns whether merged weights differed.
        """

    def arc_sources(self, csr: Csr) -> Vertices:
        """Return the row of every arc."""
