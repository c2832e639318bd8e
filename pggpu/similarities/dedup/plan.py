"""The settings of a deduplication. They never depend on the texts, so that one machine and a
cluster try the very same pairs."""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.joins import Bands
from pggpu.graph.shingling import Shingling
from pggpu.similarities.bands import sampled_scores
from pggpu.sketches.settings import Settings, make_settings
from pggpu.support import checks
from pggpu.support.seeds import derive_key

# The shares of the pairs right at the threshold that may be lost.
_MISSED_BY_BANDS, _MISSED_BY_ESTIMATE = 0.005, 0.002
_USUAL_SIZE, _USUAL_BANDS, _MOST_BANDS, _MOST_WIDTH = 128, 24, 128, 32


class Plan(NamedTuple):
    threshold: float
    verify: bool
    shingling: Shingling
    settings: Settings
    bands: Bands | None  # None where the threshold is too low for any, and all texts are compared
    floor: float  # the least estimate of a candidate


def make_plan(threshold: Any, verify: Any, shingling: Shingling, size: Any, seed: Any) -> Plan:
    threshold, verify = checks.share("threshold", threshold), checks.flag("verify", verify)
    # With 8 bits, millions of short texts would crowd into the same buckets.
    settings = make_settings("bbit", size, bits=16, seed=seed, bipartite=True)
    # More registers tell large sets better, but small ones are never sampled more than whole.
    scores, chances = sampled_scores(threshold, min(settings.size, _USUAL_SIZE))
    floor = float(scores[np.searchsorted(chances.cumsum(), _MISSED_BY_ESTIMATE)])
    if not verify:
        floor, scores, chances = threshold, np.array([threshold]), np.ones(1)
    bands = _bands(scores, chances, derive_key(settings.seed, "duplicates"))
    if bands is None and not verify:
        raise ValueError(
            f"a threshold of {threshold:g} is too low for signatures alone: verify, or raise it"
        )
    return Plan(threshold, verify, shingling, settings, bands, min(floor, threshold))


def _bands(scores: np.ndarray, chances: np.ndarray, key: int) -> Bands | None:
    """Take the widest of which the usual number do, since wide ones bring few chance pairs."""
    numbers = np.arange(1, _MOST_BANDS + 1)
    for width in range(_MOST_WIDTH, 0, -1):
        misses = (1 - scores**width) ** numbers[:, None] @ chances
        number = int((misses > _MISSED_BY_BANDS).sum()) + 1
        if number <= (_USUAL_BANDS if width > 2 else _MOST_BANDS):
            return Bands(number, width, MAX_VERTICES // number, key)
    return None
