"""The best vertices two hops from each source."""

from typing import NamedTuple, Protocol

import numpy as np

from pggpu.support.arrays import Counts, Scores, Vertices, Weights
from pggpu.support.ragged import Csr

# How a sum over common neighbours becomes a score. Kernels receive the position in this tuple.
SCORES = ("sum", "magnitude", "union", "jaccard", "overlap", "cosine")


class TwoHopQuery(NamedTuple):
    """For each source u, score the vertices x that paths u → w → x reach."""

    first: Csr  # supplies u → w. Where it is a sample of `second`'s rows, sums are scaled up
    second: Csr  # supplies w → x, and the degrees
    sources: Vertices
    limits: Vertices  # only x below a source's limit count
    width: int  # the most results for one source
    score: str = "sum"
    middle_weights: Weights | None = None  # a path counts as its w's, times any arcs' weights
    floor: float = -np.inf  # only higher scores count
    skip_neighbors: bool = False  # leave out u and its row in `second`


class TwoHop(Protocol):
    def rank(self, query: TwoHopQuery) -> tuple[Counts, Vertices, Scores]:
        """Return each source's number of results, and (sources, width) tables of them and of
        their scores, best first and ties to the smaller. Sums of zero are no results, and slots
        past the number hold anything."""
