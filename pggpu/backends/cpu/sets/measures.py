"""The measures' formula, and its bounds. kernels/include/measures.cuh has the same for CUDA."""

import math

from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.cpu.runtime.jit import inline

RAW, SUM, MAGNITUDE, UNION, NEARNESS, WEIGHTED_COSINE, WEIGHTED_JACCARD = range(7)
JACCARD, OVERLAP, COSINE, SORENSEN, CONTAINMENT = range(7, len(SCALES))
_ROUNDING = 1 - 1e-9  # keeps a bound from excluding a tie


@inline
def _divisor(scale: int, common: float, a: float, b: float) -> float:
    if scale in (JACCARD, WEIGHTED_JACCARD):
        return a + b - common
    if scale == SORENSEN:
        return (a + b) / 2
    if scale == CONTAINMENT:
        return a
    return min(a, b) if scale == OVERLAP else math.sqrt(a * b)


@inline
def scaled(scale: int, common: float, a: float, b: float) -> float:
    """Score a count, or an estimate of one. An empty set scores 0."""
    if scale <= UNION:
        return a + b - common if scale == UNION else common
    divisor = _divisor(scale, common, a, b)
    return common / (divisor if divisor > 1 else 1.0)  # `max` would take longer, to allow for NaN


@inline
def score_of_paths(scale: int, total: float, a: float, b: float) -> float:
    """Score a sum of paths, which weights or sampling may have taken beyond the sizes."""
    if scale <= MAGNITUDE:
        return total if scale == SUM else abs(total)
    if scale == NEARNESS:
        return 2 * total - b
    common = total if scale == WEIGHTED_COSINE else min(total, a, b)
    return a + b - common if scale == UNION else min(common / _divisor(scale, common, a, b), 1.0)


@inline
def most_for_paths(scale: int, total: float, a: float, b: float) -> float:
    """No sum up to this scores more with a size from b up, even by rounding. Not for a union."""
    if scale == SUM:
        return total
    common = min(total, a)
    return min(common / _divisor(scale, common, a, b), 1.0)


@inline
def least_sum(scale: int, score: float, a: float, b: float) -> float:
    """Return a little less than the sum that gives this score. It rises with either size."""
    score = max(score, 0.0) * _ROUNDING
    if scale <= MAGNITUDE:
        return score
    return (score / (1 + score) if scale == JACCARD else score) * _divisor(scale, 0.0, a, b)


@inline
def least_sum_for_any(scale: int, score: float, a: float) -> float:
    """The same whatever b is. It is 0 for a measure that has no such bound."""
    if scale in (JACCARD, WEIGHTED_JACCARD, COSINE, SORENSEN):
        factor = a * (score if scale == COSINE else 1 / (2 - score) if scale == SORENSEN else 1.0)
    else:
        factor = 1.0 if scale <= MAGNITUDE else 0.0
    return score * factor * _ROUNDING if score > 0 else 0.0
