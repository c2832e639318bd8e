"""What a query asks for."""

from typing import Any, NamedTuple

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.graph.two_hops import Ranked, best_of_each
from pggpu.similarities.measures import MEASURES, check_measure
from pggpu.similarities.thresholds import Threshold
from pggpu.support import checks

_SLACK = 1 - 1e-9  # keeps rounding from losing a match that is exactly at the threshold


class Ask(NamedTuple):
    scale: str
    threshold: float  # 0 if there is none
    k: int
    least_jaccard: float  # of a match
    least_share: float  # of the query's members, that a match has

    @classmethod
    def checked(cls, threshold: Any, k: Any, measure: Any) -> "Ask":
        if threshold is None and k is None:
            raise ValueError("give a threshold, a number of matches k, or both")
        found = MEASURES[check_measure(measure, lambda each: each.divisor)]
        k = MAX_VERTICES if k is None else min(checks.integer("k", k, 0), MAX_VERTICES)
        if threshold is None:
            return cls(found.scale, 0.0, k, 0.0, 0.0)
        threshold = checks.share("threshold", threshold)
        if found.reaching is None:
            return cls(found.scale, threshold, k, 0.0, threshold * _SLACK)
        ratio = Threshold(threshold, measure).least_ratio
        return cls(found.scale, threshold, k, ratio, ratio)

    def reaching(self, xp: Any, found: Ranked) -> Ranked:
        owners, rows, scores = found
        kept = xp.flatnonzero(scores >= self.threshold if self.threshold else scores > 0)
        return owners[kept], rows[kept], scores[kept]

    def best(self, xp: Any, found: Ranked) -> Ranked:
        """The queries must be in order."""
        return best_of_each(xp, *found, self.k) if len(found[0]) > 1 else found
