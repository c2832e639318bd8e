"""The keys of a search by MinHash: locality-sensitive hashing in bands.

Two rows agree on a drawn cell with the probability J, their Jaccard score, and so on one of b bands
of r cells with the probability 1 − (1 − Jʳ)ᵇ. Wider bands bring fewer chance pairs, and more of
them are needed. Of the shapes that reach the recall, the search takes the cheapest for this data.
"""

import math

import numpy as np

from pggpu.backends import to_numpy
from pggpu.backends.contracts.joins import Bands
from pggpu.backends.contracts.scoring import Request
from pggpu.backends.contracts.tables import BOTTOM, FILTER
from pggpu.graph.rows import grouped
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.settings import STANDALONE_KINDS
from pggpu.sketches.tables import TableRows
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, random_fractions

_MOST_BANDS, _MOST_WIDTH, _MOST_BUCKETS = 64, 32, 2**30 - 1
_SPARE = 0.7  # of the misses allowed; a count of pairs right at the threshold then shows the recall
_SAMPLED_PAIRS, _STEPS = 1 << 14, 64
_KEY_COST, _DRAW_COST = 6.0, 0.5  # in the time that one chance pair takes


def as_minhash(rows: SketchedRows) -> TableRows | None:
    if not isinstance(rows, TableRows) or rows.settings.kind not in STANDALONE_KINDS:
        return None
    return None if rows.layout.rule == FILTER else rows


def choose_bands(
    sketch: TableRows, rows: Vertices, jaccard: float, recall: float, is_exact: bool
) -> tuple[int, int] | None:
    """Return the number and width of the bands that find pairs of this score with this `recall`.

    With `is_exact` the score is the sets' own, of which the sketch shows a sample, and None means
    that the sketch is too short. Otherwise it is the sketch's estimate.
    """
    cells = sketch.settings.size
    scores, chances = (
        sampled_scores(jaccard, cells)
        if is_exact
        else (np.array([max(jaccard, 1 / cells)]), np.ones(1))
    )
    if sketch.layout.rule == BOTTOM:
        scores = scores / (2 - scores)  # the least that two rows then share, as sets of hashes
    widths, allowed = np.arange(1, _MOST_WIDTH + 1), _SPARE * (1 - recall)
    hits = scores ** widths[:, None]
    misses = (1 - hits[:, None, :]) ** np.arange(1, _MOST_BANDS + 1)[:, None] @ chances
    numbers = (misses > allowed).sum(axis=1) + 1
    if numbers[0] > _MOST_BANDS and not is_exact:
        return math.ceil(math.log(allowed) / math.log1p(-scores[0])), 1
    if numbers[int(is_exact)] > _MOST_BANDS:  # single cells prune no better than rare members do
        return None
    costs = numbers * (
        _KEY_COST + _DRAW_COST * widths + len(rows) / 2 * _chance_hits(sketch, rows, widths)
    )
    best = int(np.where(numbers > _MOST_BANDS, np.inf, costs).argmin())
    return int(numbers[best]), best + 1


def sampled_scores(jaccard: float, cells: int) -> tuple[Scores, Scores]:
    """Return the shares of their cells that two sets may agree on, and the chance of each."""
    from scipy.special import bdtr

    cells = min(cells, 1024)  # more only narrow the spread
    agreeing = np.arange(cells + 1)
    return agreeing / cells, np.diff(bdtr(agreeing, cells, jaccard), prepend=0)


def _chance_hits(sketch: TableRows, rows: Vertices, widths: np.ndarray) -> Scores:
    """Return how often two random rows meet in a band of each width."""
    xp = sketch.backend.xp
    draws = random_fractions(
        xp, derive_key(sketch.settings.seed, "chance pairs"), 0, 2 * _SAMPLED_PAIRS
    )
    drawn = rows[(draws * len(rows)).astype(np.int64)]
    us, vs = drawn[:_SAMPLED_PAIRS], drawn[_SAMPLED_PAIRS:]
    scores = sketch.score_pairs(us, vs, Request("jaccard"))[0] * (us != vs)
    steps = xp.minimum(scores * _STEPS, _STEPS - 1).astype(np.int32)
    shares = to_numpy(sizes_of(xp, steps, _STEPS)) / _SAMPLED_PAIRS
    return (np.arange(1, _STEPS + 1) / _STEPS) ** widths[:, None] @ shares


def band_keys(sketch: TableRows, rows: Vertices, number: int, width: int) -> tuple[Csr, Csr]:
    """Return the buckets of these rows, which are not empty, and each bucket's places in `rows`."""
    backend, xp = sketch.backend, sketch.backend.xp
    backend.require_memory(
        40 * number * len(rows), f"hashing {len(rows):,} rows into {number} bands"
    )
    key = derive_key(sketch.settings.seed, f"bands of {width}")
    bands = Bands(number, width, min(len(rows), _MOST_BUCKETS // number), key)
    buckets = backend.joins.hash_bands(sketch.table, sketch.layout.rule, rows, bands)
    keys = Csr(xp.arange(len(rows) + 1) * number, buckets.ravel())
    return keys, grouped(
        backend, keys.indices, backend.csr.arc_sources(keys), None, number * bands.buckets
    )
