"""The Jaccard error to expect of rows of any length, on pairs whose true counts are known.

Forecasts only rank the candidates. The sketch that is built is then measured.
"""

from typing import NamedTuple

import numpy as np

from pggpu.sketches.bbit import chance_of_a_false_match
from pggpu.sketches.bloom import are_too_full, bloom_surprise, bloom_variance
from pggpu.support.arrays import Flags, Scores, Totals

_ONE_SIDE = 0.4  # a normal error's mean above zero, in standard deviations


class KnownPairs(NamedTuple):
    """On the host."""

    a: Scores
    b: Scores
    common: Scores


def forecast(kind: str, row_bytes: Totals, pairs: KnownPairs) -> Scores:
    """Return each pair's mean absolute error under "bbit" or "bloom", in a row for each length."""
    (a, b, common), nbytes = (
        (each.astype(np.float32) for each in pairs),
        row_bytes[:, None].astype(np.float32),
    )
    union, smaller = a + b - common, np.minimum(a, b)
    jaccard, ceiling = common / union, smaller / (a + b - smaller)
    if kind == "bloom":
        variance = bloom_variance(np, a, b, common, 8 * nbytes, 1)
        spread = _ONE_SIDE * np.sqrt(variance) * ((a + b) / union**2)
        # Filters that fill up read as containing one another.
        return np.minimum(spread, ceiling - jaccard) + np.minimum(spread, jaccard / 2)
    sampled = -nbytes * np.expm1(-union / nbytes)
    chance = chance_of_a_false_match(8, union / nbytes) * ((a - common) * (b - common) / union**2)
    variance = (jaccard * (1 - jaccard) * np.maximum(1 - sampled / union, 0) + chance) / sampled
    spread = np.minimum(_ONE_SIDE * np.sqrt(variance), jaccard + chance)  # where hits are rare
    return np.minimum(spread, ceiling - jaccard) + np.minimum(spread, jaccard)


def too_full(kind: str, row_bytes: Totals, pairs: KnownPairs) -> Flags:
    """Return whether each pair would be scored exactly, in a row for each length."""
    if kind != "bloom":
        return np.zeros((len(row_bytes), len(pairs.a)), bool)
    sizes = np.minimum(pairs.a, pairs.b), np.maximum(pairs.a, pairs.b)
    return are_too_full(*sizes, 8 * row_bytes[:, None], 1)


def chance_of_erring(kind: str, row_bytes: Totals, pairs: KnownPairs, error: float) -> Scores:
    """Return the chance that a pair is off by this much, in a row for each length.

    Hoeffding's bound for MinHash holds for any pair, and so for those that the sample lacks. A
    filter is taken to be no better, and is worse where a few collisions move a small set's score.
    """
    (a, b, common), nbytes = pairs, row_bytes[:, None]
    for_any = 2 * np.exp(-2 * error * error * nbytes) + 0 * a
    if kind != "bloom":
        return for_any
    jaccard = common / (a + b - common)
    more, fewer = ((a + b) * each / (1 + each) for each in (jaccard + error, jaccard - error))
    up = np.where(more <= np.minimum(a, b), more - common, a + b)
    gap = np.minimum(up, np.where(fewer >= 0, common - fewer, a + b))
    variance = bloom_variance(np, a, b, common, 8 * nbytes, 1)
    by_collisions = np.exp(-bloom_surprise(np, gap, variance, a + b - common, 8 * nbytes))
    return for_any + by_collisions * ((gap < a + b) & ~too_full(kind, row_bytes, pairs))
