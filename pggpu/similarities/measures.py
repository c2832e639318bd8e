"""The similarity measures. Each is a sum over the common neighbours, scaled by the two degrees."""

from typing import Any

import numpy as np

from pggpu.graph.neighborhoods import Neighborhoods, all_degrees
from pggpu.support import checks
from pggpu.support.arrays import Array

# Each measure's name, and the one of the backends' SCORES that ranks by it.
MEASURES = {
    "common_neighbors": "sum",
    "total_neighbors": "union",
    "jaccard": "jaccard",
    "overlap": "overlap",
    "cosine": "cosine",
    "sorensen": "sorensen",
    "adamic_adar": "sum",
    "resource_allocation": "sum",
}
_WEIGHT_BY_DEGREE = {
    "adamic_adar": lambda degrees: (degrees > 1) / np.log(np.maximum(degrees, 2)),
    "resource_allocation": lambda degrees: 1 / np.maximum(degrees, 1),
}
WEIGHTED_MEASURES = tuple(_WEIGHT_BY_DEGREE)  # which need to know each common neighbour


def check_measure(measure: Any) -> str:
    return checks.one_of("measure", measure, MEASURES)


def neighbor_weights(g: Neighborhoods, measure: str) -> Array | None:
    """Return what each vertex adds as a common neighbour, or None where that is 1.

    Weights are multiples of a power of two that keeps every sum exact. Sums then do not depend on
    their order, so scores and their ties are the same on every device. They are rounded down, so
    that a sum which equals a threshold never exceeds it.
    """
    if measure not in _WEIGHT_BY_DEGREE or g.csr.num_rows == 0:
        return None
    degrees = all_degrees(g)
    largest = int(degrees.max())
    unit = 2.0 ** (largest.bit_length() - 52)
    # The host takes the logarithms, as a GPU's may differ in the last place.
    by_degree = _WEIGHT_BY_DEGREE[measure](np.arange(largest + 1))
    rounded = np.maximum(np.floor(by_degree / unit), by_degree > 0) * unit
    return g.backend.asarray(rounded)[degrees]
