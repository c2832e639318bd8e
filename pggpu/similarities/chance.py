"""Keeping chance out of the searches of a sketch that has no graph.

Among n² pairs, some rows of unrelated sets are bound to look alike, and a search returns just
those. So it corrects each estimate by the sets' witnesses. It then keeps a pair only if a shared
witness vouches for it, or if its *surprise*, −ln of the chance that disjoint sets look so alike, is
too great for the number of pairs tried.

Sets from older files have no witnesses, so their true copies cannot be told from false ones. Their
pairs are kept, with a warning.
"""

import math
from typing import NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.backends.contracts.minhash import WITNESSES
from pggpu.backends.contracts.scoring import LABEL_CHANCE, Request
from pggpu.errors import warn
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.two_hops import Ranked, joined
from pggpu.similarities.measures import scaled
from pggpu.similarities.thresholds import Threshold
from pggpu.sketches.layouts import Claim
from pggpu.sketches.limits import Limits
from pggpu.sketches.tables import LoneRows
from pggpu.sketches.witnesses import are_unknown
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Flags, Scores, Vertices
from pggpu.support.batches import computed

_LUCK = 0.05  # the false pairs that a whole search may expect, or their share among doubtful ones
_LIKELY = 0.5  # the expected false pairs that earn a warning
_EVEN_ODDS, _MANY = 0.5, 20  # so many matches at those odds show that real ones were left out
_SIZE_CLASSES = np.array(sorted({round(2 ** (step / 8)) for step in range(8 * 31)}), np.float64)
_ALL_BUT_UP = 0.9  # rounds the hits that a threshold needs
_MOST_HELD = 1 << 24
_BARS = np.arange(0, 50, 0.5)


class Witnessed:
    """The scores of a sketch's rows, as their witnesses correct them."""

    def __init__(self, rows: LoneRows, scale: str) -> None:
        self.rows, self.scale, self.backend, self.xp = rows, scale, rows.backend, rows.backend.xp
        self.is_unknown: Flags = are_unknown(rows.witnesses)
        listed = (rows.witnesses != 0).sum(axis=1) * ~self.is_unknown
        is_whole = (listed < WITNESSES) & ~self.is_unknown
        self.sizes = self.xp.where(is_whole, listed, self.xp.maximum(rows.set_sizes, listed)) * 1.0
        # An estimated size proves nothing, so it gets room for two standard errors.
        doubt = (rows.known_sizes is None) * 2 / rows.settings.size**0.5
        self._largest = self.xp.ceil(self.sizes * (1 + doubt * ~is_whole))
        self.collision = LABEL_CHANCE * rows.labels_collide
        self._limits = Limits(rows, Request("raw"))

    def scores(self, us: Vertices, vs: Vertices) -> Scores:
        """Hold each estimate within what the witnesses prove. Two whole sets score exactly."""
        xp, rows = self.xp, self.rows
        counts = self.backend.minhash.compare_witnesses(rows.witnesses, us, vs)
        estimates = self._limits.score_pairs(us, vs)[0]
        places = xp.flatnonzero((estimates > 0) | (counts[0] > 0) | (self.scale == "union"))

        def score(batch: slice) -> Scores:
            pairs = places[batch]
            ends, (shared, *apart) = (us[pairs], vs[pairs]), (counts[i][pairs] for i in range(3))
            a, b = (self.sizes.take(end) for end in ends)
            assumed = xp.maximum(rows.set_sizes.take(ends[0]) + rows.set_sizes.take(ends[1]), 1)
            common = xp.maximum(estimates[pairs] * ((a + b) / assumed), shared)
            most = (self._largest.take(end) - own for end, own in zip(ends, apart, strict=True))
            common = xp.minimum(common, xp.minimum(xp.minimum(*most), xp.minimum(a, b)))
            return scaled(xp, self.scale, common, a, b)

        scores = xp.zeros(len(us), np.float64)
        scores[places] = computed(self.backend, len(places), score)
        return scores

    def surprises(self, us: Vertices, vs: Vertices) -> Scores:
        """That of a pair which shares a witness is infinite."""
        xp, rows = self.xp, self.rows
        shared = self.backend.minhash.compare_witnesses(rows.witnesses, us, vs)[0]
        surprises, others = xp.full(len(us), np.inf), xp.flatnonzero(shared == 0)
        if len(others) == 0:
            return surprises
        us, vs = us[others], vs[others]
        estimates = rows.raw_common(us, vs)

        def surprise(batch: slice) -> Scores:
            ends = [xp.maximum(rows.set_sizes.take(end[batch]), 1.0) for end in (us, vs)]
            a, b = xp.minimum(*ends), xp.maximum(*ends)
            common = xp.minimum(xp.maximum(estimates[batch], 0.0), (a + b) / 2)
            return rows.layout.surprise(xp, Claim(a, b, common, self.collision))

        surprises[others] = computed(self.backend, len(us), surprise)
        return surprises

    def lack_witnesses(self, us: Vertices, vs: Vertices) -> Flags:
        return self.is_unknown[us] | self.is_unknown[vs]


class _Risks(NamedTuple):
    """On the host, for each two classes of sets: their pairs, and the surprise of one that reaches
    a threshold."""

    pairs: Scores
    surprises: Scores

    def false_pairs(self, bar: float = 0.0) -> float:
        return float(self.pairs @ np.exp(-np.maximum(self.surprises, bar)))


class Screen:
    """For a search above a threshold. The bar on surprises is as low as the sets' sizes allow.

    Pairs below it are held back. If they far outnumber those that chance would give, most are real.
    """

    def __init__(self, witnessed: Witnessed, threshold: Threshold) -> None:
        self._witnessed, self._count = witnessed, 0
        self._held: list[Ranked] = []
        self._known, self._unknown = _risks(witnessed, threshold)
        self._bar = next((bar for bar in _BARS if self._known.false_pairs(bar) <= _LUCK), math.inf)

    def passed(self, found: Ranked) -> Ranked:
        if self._bar == 0:
            return found
        witnessed, (us, vs, _) = self._witnessed, found
        is_clear = (witnessed.surprises(us, vs) >= self._bar) | witnessed.lack_witnesses(us, vs)
        doubtful = _some(found, ~is_clear)
        self._count += len(doubtful[0])
        self._held = [*self._held, doubtful] if self._count <= _MOST_HELD else []
        return _some(found, is_clear)

    def finish(self) -> Ranked:
        """Return the pairs that were held back and are kept after all, and warn."""
        xp, rows, expected = self._witnessed.xp, self._witnessed.rows, self._known.false_pairs()
        us, vs, _ = held = joined(xp, self._held)
        distinct = len(sorted_distinct(xp, us.astype(np.int64) << 32 | vs))
        _warn_of_older_sets(self._unknown.false_pairs())
        if self._count and expected > _LUCK * distinct:
            warn(
                "some pairs reach the threshold with no more matches than chance gives among so "
                "many sets, and were left out, though they may be real; raise the threshold, "
                f"{_remedy(rows)}"
            )
            return joined(xp, ())
        _warn_of_chance(expected * bool(distinct), "raise the threshold", rows)
        return held


def _some(found: Ranked, kept: Flags) -> Ranked:
    return found[0][kept], found[1][kept], found[2][kept]


def _risks(witnessed: Witnessed, threshold: Threshold) -> tuple[_Risks, _Risks]:
    """Return those of the pairs that have witnesses, and of the others."""
    xp, need = witnessed.xp, threshold.need
    steps = xp.searchsorted(xp.asarray(_SIZE_CLASSES), witnessed.sizes, side="right")
    counts = to_numpy(sizes_of(xp, 2 * steps + witnessed.is_unknown))[2:]  # but for empty sets
    classes = np.flatnonzero(counts)
    first, second = (classes[each] for each in np.triu_indices(len(classes)))
    pairs = counts[first] * np.where(first == second, (counts[first] - 1) / 2, counts[second])
    a, b = _SIZE_CLASSES[first // 2], _SIZE_CLASSES[second // 2]
    common = need.of_both * (a + b) + need.of_smaller * a + need.of_root * np.sqrt(a * b)
    claim = Claim(a, b, np.minimum(common, a), witnessed.collision, _ALL_BUT_UP)
    surprises = witnessed.rows.layout.surprise(np, claim)
    is_unknown, can_reach = (first | second) % 2 == 1, common <= a
    parts = can_reach & ~is_unknown & (b >= WITNESSES), can_reach & is_unknown
    known, unknown = (_Risks(pairs[part], surprises[part]) for part in parts)
    return known, unknown


def without_chance(witnessed: Witnessed, sources: Vertices, count: int, found: Ranked) -> Ranked:
    """Screen the best matches of some sources among the first `count` rows.

    Weak matches are often real, so the bar is Benjamini and Hochberg's: it falls as far as the
    doubtful ones outnumber those that chance would give.
    """
    xp, (owners, targets, _) = witnessed.xp, found
    if len(owners) == 0:
        return found
    chances = xp.exp(-witnessed.surprises(sources[owners], targets)) * count  # for one source
    is_old = witnessed.lack_witnesses(sources[owners], targets)
    is_doubtful = chances * len(sources) > _LUCK
    rising = xp.sort(chances[is_doubtful & ~is_old])
    ranks = xp.arange(1, len(rising) + 1)
    kept, likely = (
        int((ranks * (rising * len(sources) <= share * ranks)).max()) if len(rising) else 0
        for share in (_LUCK, _EVEN_ODDS)
    )
    if likely - kept >= _MANY:
        warn(
            f"about {_rounded((likely - kept) * _EVEN_ODDS)} real matches are too weak to tell "
            f"from chance, and were left out; to find them, {_remedy(witnessed.rows)}"
        )
    bar = float(rising[kept - 1]) if kept else 0.0
    is_kept = ~is_doubtful | (chances <= bar) | is_old

    def false_pairs(among: Flags) -> float:
        """Each source expects as many as chance gives that are as good as its weakest."""
        weakest = xp.zeros(len(sources), np.float64)
        witnessed.backend.reduce_at("maximum", weakest, owners[among], chances[among])
        return float(xp.minimum(weakest, sizes_of(xp, owners[among], len(sources))).sum())

    _warn_of_chance(false_pairs(is_kept & is_doubtful & ~is_old), "ask for fewer", witnessed.rows)
    _warn_of_older_sets(false_pairs(is_doubtful & is_old))
    return _some(found, is_kept)


def _remedy(rows: LoneRows) -> str:
    is_narrow = rows.settings.kind == "bloom" or (rows.settings.kind, rows.settings.bits) == (
        "bbit",
        8,
    )
    return (
        f"keep the graph, or use {'a bbit as long with bits=16' if is_narrow else 'a larger size'}"
    )


def _rounded(count: float) -> str:
    return f"{max(round(float(f'{count:.2g}')), 1):,}"


def _warn_of_chance(expected: float, advice: str, rows: LoneRows) -> None:
    if expected >= _LIKELY:
        warn(
            f"about {_rounded(expected)} false pairs are expected among the weakest results, "
            f"between sets that share nothing; {advice}, {_remedy(rows)}"
        )


def _warn_of_older_sets(expected: float) -> None:
    if expected >= _LIKELY:
        warn(
            f"about {_rounded(expected)} false pairs are expected, between sets that share "
            "nothing: this sketch has sets that were saved without the whole hashes that tell "
            "false pairs from true ones; sketch them again from their edges"
        )
