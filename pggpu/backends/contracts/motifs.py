"""What patterns of four vertices need beyond degrees and triangles.

Both primitives take a graph whose vertices are numbered by rising degree, with sorted rows. No
count at one vertex passes the number of edges times the greatest degree.
"""

from typing import Protocol

from pggpu.support.arrays import Counts, Totals
from pggpu.support.ragged import Csr


class Motifs(Protocol):
    def count_cycles(self, rising: Csr, at_every_corner: bool) -> Totals:
        """Count the 4-cycles, induced or not, at their last vertex or at all four."""

    def count_over_triangles(self, upward: Csr, triangles: Counts) -> tuple[Totals, Totals]:
        """Given only the arcs u < v, and the triangles on each, return two counts for each vertex:
        its 4-cliques, and the sum of `triangles` over the edges among its neighbours."""
