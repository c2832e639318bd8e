"""Building adjacency lists from arcs."""

from typing import Protocol

from pggpu.support.arrays import Offsets, Vertices, Weights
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
        loops: bool = False,
    ) -> tuple[Csr, bool]:
        """Sort arcs into rows, merging repeats; `mirror` adds reverses.

        Without it, targets may pass `num_rows`, and `loops` keeps those that equal their row. Also
        returns whether merged weights differed.
        """

    def sort_rows(self, csr: Csr, names: Vertices) -> Vertices:
        """Return names[indices] with each row sorted. They need not be so yet. Repeats stay."""

    def copy_runs(self, items: Vertices, starts: Offsets, offsets: Offsets) -> Vertices:
        """Lay runs of `items` end to end. Run i is read from starts[i], and goes to offsets[i]."""

    def arc_sources(self, csr: Csr) -> Vertices:
        """Return the row of every arc."""
