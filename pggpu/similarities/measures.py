"""The table of similarity measures. All are sums over the common members, scaled by two sizes.

A new ratio takes a row here, and a case of `divisor` in numba and in CUDA, which
backends/contracts/measures.py points to.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.contracts.joins import Need
from pggpu.support import checks
from pggpu.support.arrays import Array, Scores


class Measure(NamedTuple):
    """Of two sets of sizes a and b, with c members in common."""

    scale: str  # its name in the kernels
    divisor: Callable[..., Scores] | None = None  # of c, given (xp, c, a, b)
    # Its inverse: for a score of t, what must be common, and the least ratio of the two sizes.
    reaching: Callable[[float], tuple[Need, float]] | None = None
    by_degree: Callable[[Array], Scores] | None = None  # what a common member adds, if not 1
    is_symmetric: bool = True
    distance: Callable[[Scores], Scores] | None = (
        None  # for a score. It obeys the triangle inequality
    )


MEASURES = {
    "common_neighbors": Measure("sum"),
    "total_neighbors": Measure("union"),
    "jaccard": Measure(
        "jaccard",
        lambda xp, c, a, b: a + b - c,
        lambda t: (Need(of_both=t / (1 + t)), t),
        distance=lambda s: 1 - s,
    ),
    "cosine": Measure(
        "cosine",
        lambda xp, c, a, b: xp.sqrt(a * b),
        lambda t: (Need(of_root=t), t * t),
        distance=lambda s: abs(2 - 2 * s) ** 0.5,
    ),
    "overlap": Measure(
        "overlap", lambda xp, c, a, b: xp.minimum(a, b), lambda t: (Need(of_smaller=t), 0.0)
    ),
    "sorensen": Measure(
        "sorensen",
        lambda xp, c, a, b: (a + b) / 2,
        lambda t: (Need(of_both=t / 2), t / (2 - t)),
        distance=lambda s: 1 - s / (2 - s),
    ),
    "containment": Measure("containment", lambda xp, c, a, b: a, is_symmetric=False),
    "adamic_adar": Measure("sum", by_degree=lambda d: (d > 1) / np.log(np.maximum(d, 2))),
    "resource_allocation": Measure("sum", by_degree=lambda d: 1 / np.maximum(d, 1)),
}
DIVISORS = {each.scale: each.divisor for each in MEASURES.values() if each.divisor}


def check_measure(measure: Any, suits: Callable[[Measure], Any] = bool) -> str:
    """`suits` tells those that the caller can use."""
    found = MEASURES.get(measure) if isinstance(measure, str) else None
    if found and not (found.is_symmetric or suits(found)):
        raise ValueError(f"{measure} depends on the order of a pair, which has none here")
    return checks.one_of("measure", measure, [name for name in MEASURES if suits(MEASURES[name])])


def scaled(xp: Any, scale: str, common: Array, a: Scores, b: Scores) -> Scores:
    """Turn counts, or estimates of them, into scores. An empty set scores 0."""
    if scale in DIVISORS:
        return common / xp.maximum(DIVISORS[scale](xp, common, a, b), 1.0)
    return a + b - common if scale == "union" else common


def clamped(xp: Any, value: Scores, bounds: tuple[Scores, ...], most: Scores) -> list[Scores]:
    """Return an estimate and any bounds, which then hold it, all within 0..most."""
    held = [xp.minimum(bounds[0], value), xp.maximum(bounds[1], value)] if bounds else []
    return [xp.minimum(xp.maximum(part, 0.0), most) for part in (value, *held)]
