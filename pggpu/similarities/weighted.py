"""Similarity by the edges' weights: Jaccard as Σ min / Σ max, and the cosine of two rows."""

import numpy as np

from pggpu.graph.guards import require_plain_weights
from pggpu.graph.lists import AnyGraph
from pggpu.graph.rows import scaled_rows
from pggpu.similarities.measures import DIVISORS
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Scores, Vertices

BY_WEIGHT = ("jaccard", "cosine")


class WeightedRows:
    """The graph must have an edge, and weights. A row's size is its sum with itself."""

    def __init__(self, g: AnyGraph, measure: str) -> None:
        self.backend, self.is_cosine, self.csr = g.backend, measure == "cosine", g.csr
        self._divisor = DIVISORS[measure]
        if self.is_cosine:
            self.csr = scaled_rows(g.backend, g.csr)
        else:
            require_plain_weights(g, "weights for weighted Jaccard")
        rows = g.backend.xp.arange(g.csr.num_rows, dtype=np.int32)
        self.sizes = self._sums(rows, rows)

    def scores(self, us: Vertices, vs: Vertices) -> Scores:
        xp, sums, a, b = self.backend.xp, self._sums(us, vs), self.sizes[us], self.sizes[vs]
        # For Jaccard, b − sums is taken first: it is exactly 0 for a row within the other.
        divisors = self._divisor(xp, 0.0, a, b if self.is_cosine else b - sums)
        return xp.maximum(xp.minimum(ratios(xp, sums, divisors), 1.0), -1.0)

    def _sums(self, us: Vertices, vs: Vertices) -> Scores:
        if self.is_cosine:
            return self.backend.intersect.sum_common(self.csr, us, vs, None)
        return self.backend.intersect.sum_lesser(self.csr, us, vs)
