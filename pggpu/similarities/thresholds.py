"""What a threshold on a measure implies for the sizes and the overlap of two sets."""

from typing import Any

from pggpu.similarities.measures import MEASURES, check_measure
from pggpu.support import checks

_SLACK = 1 - 1e-9  # keeps rounding in a filter from losing a pair that is exactly at the threshold


class Threshold:
    """Attributes
    ----------
    need : Need
    least_ratio : float
        Of the smaller set to the larger. It is also the least Jaccard score that a pair can have,
        and the least share of the larger set that is common.
    least_share : float
        Of the smaller set that is common.
    """

    def __init__(self, value: Any, measure: Any) -> None:
        self.value = checks.share("threshold", value)
        self.measure = check_measure(measure, lambda each: each.reaching)
        reaching: Any = MEASURES[measure].reaching
        self.need, self.least_ratio = reaching(self.value * _SLACK)
        self.least_share = 2 * self.need.of_both + self.need.of_smaller + self.need.of_root
