"""The search for pairs: keys bring candidates, filters thin them, and scores decide."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.joins import SIGNATURE_WORDS, Filter, Join
from pggpu.graph.rows import keep_arcs, stacked
from pggpu.graph.two_hops import Ranked, joined
from pggpu.similarities.bands import as_minhash, band_keys, choose_bands
from pggpu.similarities.chance import Screen, Witnessed
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.prefixes import order_by_weight, prefix_keys
from pggpu.similarities.scores import Scorer
from pggpu.similarities.thresholds import Threshold
from pggpu.similarities.twins import Twins, hash_rows
from pggpu.sketches.tables import LoneRows
from pggpu.support import progress
from pggpu.support.arrays import Array, Flags, Vertices
from pggpu.support.batches import computed, places_where, taken
from pggpu.support.ragged import Csr
from pggpu.support.seeds import random_fractions

_ROOM = 1 << 24  # for the candidates of one batch
_FIRST_BATCH, _GROWTH, _LARGEST_BATCH = 32, 32, 1 << 18
_ROUNDING_OF_WEIGHTS = 1 - 1e-12


class PairSearch:
    """It pairs `rows`: the leaders of twins, by rising size or as `order_by_weight` has them.
    `join` numbers them in that order."""

    def __init__(self, sets: Neighborhoods, threshold: Threshold, recall: float) -> None:
        self.backend, self.threshold, xp, g = sets.backend, threshold, sets.backend.xp, sets.lists
        self.scorer = Scorer(sets.exact_if_possible(), threshold.measure)
        by_weight, n = self.scorer.by_weight, sets.labels.count
        signatures = xp.empty((0, SIGNATURE_WORDS), np.uint32)
        self._scores, self._screen = self.scorer.scores, None
        if g is None:
            lone = self.scorer.rows
            assert isinstance(lone, LoneRows)
            _require_bands(sets, recall)
            self.scorer.limits.require_overlaps(xp.arange(n, dtype=np.int32), n)
            witnessed = Witnessed(lone, self.scorer.request.scale)
            self._scores, self._screen = witnessed.scores, Screen(witnessed, threshold)
            sizes: Array = witnessed.sizes.astype(np.int64)
            hashes = hash_rows(self.backend, lone.table, sizes) + lone.witnesses.sum(axis=1)
        elif by_weight is None:
            lists = g.sets._replace(weights=None)
            sizes, (signatures, hashes) = lists.row_sizes(), self.backend.joins.sign_rows(lists)
        else:
            sizes, hashes = by_weight.sizes[:n], self.backend.joins.sign_rows(g.sets)[1]
        self.twins = Twins(self.backend, hashes, sizes, self._scores)
        backend, counts = self.backend, self.twins.counts
        rows = places_where(backend, len(counts), lambda at: counts[at] > 0)
        if g is None or by_weight is None:
            own = computed(backend, len(rows), lambda at: sizes[rows[at]], np.int32)
            rows = taken(backend, rows, backend.joins.order_of(own))
        else:
            rows = order_by_weight(g, by_weight, rows)
        self.rows = rows
        if len(rows) < 2:
            return

        rising = computed(backend, len(rows), lambda at: sizes[rows[at]])
        ratio = 0.0 if by_weight is not None and by_weight.is_cosine else threshold.least_ratio
        lows = computed(
            backend, len(rows), lambda at: xp.searchsorted(rising, rising[at] * ratio), np.int32
        )
        if bands := self._bands(sets, recall):
            (keys, postings), highs = bands, None
        else:
            keys, postings, highs = prefix_keys(sets.need_lists(), by_weight, rows, threshold)
        self.is_exact = not bands
        none = xp.empty(0, np.int32)
        sieve = Filter(signatures, none, threshold.need, by_place=False)
        if len(signatures):
            sieve = Filter(
                taken(backend, signatures, rows), rising.astype(np.int32), threshold.need, not bands
            )
        self.join = Join(keys, postings, keys.indices, lows, sieve, none, MAX_VERTICES, highs)

    def _bands(self, sets: Neighborhoods, recall: float) -> tuple[Csr, Csr] | None:
        if not (sketch := as_minhash(sets.rows())):
            return None
        jaccard, is_exact = self.threshold.least_ratio, sets.lists is not None
        shape = choose_bands(sketch, self.rows, jaccard, recall, is_exact)
        return shape and band_keys(sketch, self.rows, *shape)

    def candidates(self, join: Join) -> Iterator[tuple[Vertices, Vertices, float]]:
        """Yield pairs of rows, and the share of the rows that brought them.

        Rows come in random order, and few at first, so that a batch tells what is to come.
        """
        count, done = len(self.rows), 0
        size, room = count if count * count < 2 * _ROOM else _FIRST_BATCH, max(_ROOM, count)
        while done < count:
            sources = self._shuffled[done : done + size]
            sources = taken(self.backend, sources, self.backend.joins.order_of(sources))
            if (found := self.backend.joins.find_pairs(join, sources, room)) is None:
                size = max(len(sources) // 4, 1)
                continue
            us, vs = (taken(self.backend, self.rows, end) for end in found)
            yield us, vs, len(sources) / count
            done += len(sources)
            fitting = size * room // (2 * len(found[0]) + 1)
            size = max(min(size * _GROWTH, fitting, _LARGEST_BATCH), 1)
            progress.report("rows", done, count)

    @cached_property
    def _shuffled(self) -> Vertices:
        xp, count = self.backend.xp, len(self.rows)

        def draw(at: slice) -> Array:
            return random_fractions(xp, 0, at.start, min(at.stop, count) - at.start) * 2**31

        return self.backend.joins.order_of(computed(self.backend, count, draw, np.int32))

    def verified(self, us: Vertices, vs: Vertices) -> Ranked:
        bar = self.threshold.value * (_ROUNDING_OF_WEIGHTS if self.scorer.by_weight else 1)
        scores = self._scores(us, vs)
        kept = places_where(self.backend, len(us), lambda at: scores[at] >= bar)
        us, vs, scores = (taken(self.backend, each, kept) for each in (us, vs, scores))
        found = us, vs, scores
        return found if self._screen is None else self._screen.passed(found)

    def held_back(self) -> Ranked:
        """End the search, and return the pairs that could not be judged before."""
        return joined(self.backend.xp, ()) if self._screen is None else self._screen.finish()

    def between_groups(self, roots: Vertices, reach: int) -> Join:
        """Pair only rows with different roots."""
        groups = taken(self.backend, roots, self.rows)
        both, lists = self.backend.joins.spare_fillers(self.join.keys, self.join.postings, groups)
        return self.join._replace(postings=both, lists=lists, groups=groups, reach=reach)

    def leaving_out(self, join: Join, is_left_out: Flags, is_spared: Flags) -> Join:
        """Let the rows that are spared search lists that lack those left out."""
        backend, (keys, postings) = self.backend, self.join[:2]
        fewer = keep_arcs(backend, postings, ~is_left_out[postings.indices])
        is_spared = is_spared[backend.csr.arc_sources(keys)]
        lists = backend.xp.where(is_spared, keys.indices + join.postings.num_rows, join.lists)
        return join._replace(postings=stacked(backend, join.postings, fewer), lists=lists)


def _require_bands(sets: Neighborhoods, recall: float) -> None:
    if as_minhash(rows := sets.rows()) is None:
        sets.need_lists(f"searching a {rows.settings.kind} sketch", "make a bbit or khash sketch")
    if recall == 1:
        sets.need_lists("a recall of 1", "ask for less")
