"""The best vertices two hops from each source."""

from typing import NamedTuple, Protocol

import numpy as np

from pggpu.support.arrays import Counts, Scores, Vertices, Weights
from pggpu.support.ragged import Csr


class TwoHopQuery(NamedTuple):
    """For each source u, score the vertices x that paths u → w → x reach."""

    first: Csr  # supplies u → w. Where it is a sample of `second`'s rows, sums are scaled up
    second: Csr  # supplies w → x, and the degrees
    sources: Vertices
    limits: Vertices  # only x below a source's limit count
    width: int  # the most results for one source
    score: str = "sum"  # see measures.py
    middle_weights: Weights | None = None  # a path counts as its w's (≥ 0), times any arcs'
    floor: float = -np.inf  # only higher scores count
    skip_neighbors: bool = False  # leave out u's row in `second`
    skip_self: bool = False
    sizes: Scores | None = None  # in place of the degrees

    @property
    def is_plain(self) -> bool:
        """Whether each sum is over the members that two rows of one graph share, which bounds it.

        Then x may be in w's row only if w is in x's, and sums of `middle_weights` must be exact.
        """
        return self.first is self.second and self.first.weights is None and self.score != "union"


class TwoHop(Protocol):
    def rank(self, query: TwoHopQuery) -> tuple[Counts, Vertices, Scores]:
        """Return each source's number of results, and (sources, width) tables of them and of
        their scores, best first and ties to the smaller. Sums of zero are no results, and slots
        past the number hold anything."""
