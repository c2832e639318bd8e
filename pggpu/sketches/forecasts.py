"""The Jaccard error to expect of rows of any length, on pairs whose true counts are known.

Forecasts only rank the candidates. The sketch that is built is then measured.
"""

from typing import NamedTuple

import numpy as np

from pggpu.sketches.bbit import chance_of_a_false_match
from pggpu.sketches.bloom import bloom_variance
from pggpu.support.arrays import Scores, Totals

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
