"""From what two rows of a sketch share to a score and its interval.

kernels/include/estimators.cuh has the same arithmetic, step for step.
"""

import math
from typing import NamedTuple

import numpy as np

from pggpu.backends.contracts.scoring import FULL_LOAD, LABEL_CHANCE, Compared
from pggpu.backends.contracts.tables import BOTTOM, FILTER, HASHES
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.sets.measures import JACCARD, SUM, UNION, scaled

_ROUNDING = 1e-9
_FEW_FALSE = 0.05  # expected matches, below which even one is a surprise to a normal interval


class Evidence(NamedTuple):
    """What a pair's rows showed."""

    a: float  # the sizes of the two sets
    b: float
    hits: float  # the common members in the sample; from filters, the "union" estimate
    trials: float  # the members of the union that were sampled; from filters, the most ones in one
    chance: float  # the F of sketches/bbit.py; from filters, the "and" estimate


@inline
def _at_least(value: float, floor: float) -> float:
    """One instruction, where `max` takes three to allow for NaN."""
    return value if value > floor else floor


@inline
def smaller(a: float, b: float) -> float:
    return a if a < b else b


@inline
def within(common: float, most: float) -> float:
    return smaller(_at_least(common, 0.0), most)


@inline
def common_by_sample(seen: Evidence) -> float:
    """The share of hits estimates Jaccard's J, and then the count is (a + b) J / (1 + J).

    Registers of members that only one set has may look equal. The hits expected of that go first.
    """
    a, b, hits, trials, chance = seen
    both, drawn = a + b, trials + hits
    union = both * trials  # this, and the sets' own members below, are all `drawn` times too large
    only_a, only_b = _at_least(union - b * drawn, 0.0), _at_least(union - a * drawn, 0.0)
    # The false hits are trials × chance × only_a × only_b / union². One division serves for all.
    divisor = both * union if chance > 0 else 1.0
    true_hits = hits * divisor - chance * only_a * only_b
    return true_hits * both / _at_least(trials * divisor + true_hits, 1.0)


@inline
def _collision_margin(variance: float, step: float, z: float) -> float:
    return z * math.sqrt(variance) + step * (z * z + 2) / 6


@inline
def _filter_spread(rows: Compared, members: float) -> float:
    """Return the variance of a filter's count of its own members."""
    bits = 32.0 * rows.table.shape[1]
    load = min(members * (rows.hashes / bits), FULL_LOAD)
    return (math.expm1(load) - load) * (bits / (rows.hashes * rows.hashes))


@inline
def _bounds_by_filters(rows: Compared, seen: Evidence, z: float) -> tuple[float, float]:
    a, b, estimate, _, _ = seen
    common, own = within(estimate, min(a, b)), _filter_spread(rows, a) + _filter_spread(rows, b)
    overlapping = _filter_spread(rows, a + b - common) + 2 * _filter_spread(rows, common)
    # An estimate that ran high would understate its own variance, so disjoint sets bound it.
    variance = max(max(overlapping, _filter_spread(rows, a + b)) - own, 0.0)
    load = (a + b) * (rows.hashes / (32.0 * rows.table.shape[1]))
    margin = _collision_margin(variance, math.exp(min(load, FULL_LOAD)) / rows.hashes, z)
    return estimate - margin, estimate + margin


@inline
def _wilson(hits: float, trials: float, unseen: float, z: float) -> float:
    """Return an end of Wilson's interval, by the sign of z, corrected for continuity and for a
    sample that leaves only the share `unseen` of its population."""
    share = within((hits + math.copysign(math.sqrt(unseen) / 2, z)) / trials, 1.0)
    spread = z * z * unseen / trials
    reach = math.sqrt(spread * share * (1 - share) + spread * spread / 4)
    return (share + spread / 2 + math.copysign(reach, z)) / (1 + spread)


@inline
def _most_false_hits(rows: Compared, seen: Evidence, expected: float, z: float) -> float:
    """Allow for one at least. Between small sets, all may be false, unless that is too rare."""
    a, b, hits, _, _ = seen
    if expected == 0:
        return 0.0
    chance, false_hits = 1.0 if expected < _FEW_FALSE else 0.0, 0.0
    while false_hits < hits and chance >= rows.rarest:
        chance *= (
            expected / (false_hits + 1) * (1 - false_hits / (a + 1)) * (1 - false_hits / (b + 1))
        )
        false_hits += 1
    if chance >= rows.rarest:
        return hits
    return max(expected + _collision_margin(expected, min(expected / _FEW_FALSE, 1.0), z), 1.0)


@inline
def _bounds_by_sample(
    rows: Compared, seen: Evidence, z: float, slack: float
) -> tuple[float, float]:
    a, b, hits, trials, chance = seen
    both, unseen = max(a + b, 1.0), 1.0
    if rows.rule != HASHES:  # the others sample without replacement
        unseen = max(1 - (trials + hits) / (both * slack), 0.0)
    trials = max(trials, 1.0)
    by_chance = trials * chance * a * b / (both * both)  # at most
    low = _wilson(hits - _most_false_hits(rows, seen, by_chance, z), trials, unseen, -z)
    high = _wilson(hits, trials, unseen, z)
    return (a + b) * low / (1 + low), (a + b) * high / (1 + high)


@inline
def _size_variance(rows: Compared, size: float) -> float:
    """Return the relative variance of a size that was estimated from a row."""
    words = rows.table.shape[1]
    if rows.rule == FILTER:
        return _filter_spread(rows, size) / max(size * size, 1.0)
    if rows.rule < HASHES:
        return rows.rule / (4.0 * words)  # a rule's number is its bytes a register
    return 0.0 if rows.rule == BOTTOM and size < words else 1.0 / words


@inline
def _slack(rows: Compared, seen: Evidence, z: float) -> float:
    """Return a factor by which the sum, or the ratio, of the two sizes may be wrong."""
    variance = _size_variance(rows, seen.a) + _size_variance(rows, seen.b)
    if variance == 0:
        return 1.0
    return math.exp(min(z * math.sqrt(variance) + 1 / max(min(seen.a, seen.b), 1.0), FULL_LOAD))


@inline
def interval(
    rows: Compared, seen: Evidence, scale: int, z: float, score: float
) -> tuple[float, float]:
    a, b, is_filter = seen.a, seen.b, rows.rule == FILTER
    slack = 1.0 if rows.are_sizes_exact else _slack(rows, seen, z)
    if is_filter:
        low, high = _bounds_by_filters(rows, seen, z)
    else:
        low, high = _bounds_by_sample(rows, seen, z, slack)
    if rows.labels_collide:  # each collision is a common member that the sets do not have
        estimate = within(seen.hits if is_filter else common_by_sample(seen), min(a, b))
        low = min(low - a * b * LABEL_CHANCE, estimate - slack)
    if rows.are_sizes_exact:  # counts are whole
        low, high = np.ceil(low - _ROUNDING), np.floor(high + _ROUNDING)
    most = min(a, b) * slack
    low, high = scaled(scale, within(low, most), a, b), scaled(scale, within(high, most), a, b)
    if scale == UNION:
        low, high = max(high, 0.0), low
    if not rows.are_sizes_exact:
        ceiling = 1.0 if scale >= JACCARD else rows.largest
        if is_filter and seen.trials == 32 * rows.table.shape[1]:  # a full one may hold any number
            low, high = 0.0, ceiling
        elif scale != (SUM if is_filter else JACCARD):  # which is what the rows estimate directly
            low, high = low / slack, high * slack
        high = min(high, ceiling)
    return min(low, score), max(high, score)
