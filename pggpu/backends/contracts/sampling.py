"""Random arcs, cheap unbiased triangle counts for them, and random diamonds."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Scores, Totals, Vertices
from pggpu.support.ragged import Csr


class Chances(NamedTuple):
    """Prefix sums, from 0, of the chances of the parts of a path k' ← i → k → j."""

    sources: Totals  # of the first rows, to be i
    centers: Totals  # of their arcs, to be i → k once i is chosen
    sides: Totals  # of all arcs, to be either of the other two; just the 0 if all are alike


class Sampling(Protocol):
    def draw_arcs(self, csr: Csr, first: int, count: int, key: int) -> tuple[Vertices, Vertices]:
        """Return draws first..first+count of an endless stream of uniform random arcs."""

    def probe_triangles(self, csr: Csr, us: Vertices, vs: Vertices, first: int, key: int) -> Counts:
        """Estimate for each edge, without bias, the common neighbours that outrank its lower end.

        Vertices rank by degree. Only every `stride`-th neighbour of the lower end is probed, from
        a random start; the result is the hits times the stride.
        """

    def draw_diamonds(
        self, csr: Csr, chances: Chances, first: int, count: int, key: int
    ) -> tuple[Vertices, Scores]:
        """Draw paths k' ← i → k → j, and look up the arc j → k' that would close each.

        The chances of i are cut into `count` equal strata, one for each draw, so that draws which
        follow each other read the same rows. Every j has an arc. Returns the (4, count) vertices
        i, j, k, k' and the closing arc's weight times the signs of the other three, which is 0
        where there is none.
        """
