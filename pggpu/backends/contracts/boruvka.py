"""One round of Borůvka's method for spanning forests.

An edge's *key* is the leading bits of its positive score, above the position of its arc from the
smaller end. So no two edges tie.
"""

from typing import Protocol

from pggpu.support.arrays import ArcValues, Keys, Vertices
from pggpu.support.ragged import Csr

ARC_BITS = 40  # of a key
DROPPED_BITS = 7  # of a score, which leaves it the other 24 of a key
UNSEEN = 2**64 - 1


class Boruvka(Protocol):
    def best_crossing_edges(
        self, csr: Csr, scores: ArcValues, groups: Vertices, offers: Keys
    ) -> Keys:
        """Return, for each group of vertices, the largest key of an edge that leaves it, or 0.

        Groups are numbered below the number of vertices, and only merge from round to round.
        `offers` has UNSEEN for each vertex at first. It keeps what spares later rounds a search.
        """
