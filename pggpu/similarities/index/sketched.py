"""A segment of a sketched index: bands bring the close matches, and a scan finds any others.

The sizes of all sets are estimated, even where they are known. Those of texts are not, and a set
whose size was known would differ from its own copy.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple, cast

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.joins import Bands
from pggpu.backends.contracts.scoring import Request
from pggpu.backends.contracts.tables import BOTTOM
from pggpu.corpus import Corpus
from pggpu.errors import warn
from pggpu.graph import Bipartite
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.shingling import Shingling, numbered
from pggpu.graph.two_hops import BATCH_RESULTS, Ranked, joined
from pggpu.similarities.bands import as_minhash
from pggpu.similarities.chance import Witnessed
from pggpu.similarities.index.asking import Ask
from pggpu.similarities.index.postings import Postings
from pggpu.similarities.measures import MEASURES
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.texts import sketch_texts
from pggpu.sketches import witnesses
from pggpu.sketches.bbit import BbitLayout
from pggpu.sketches.kinds import layout_of
from pggpu.sketches.limits import Limits
from pggpu.sketches.settings import ROW_SETTINGS
from pggpu.sketches.tables import LoneRows, lone_rows_of
from pggpu.support.arithmetic import inverse_of, sizes_of
from pggpu.support.arrays import Flags, Totals, Vertices
from pggpu.support.ragged import offsets_of
from pggpu.support.seeds import derive_key

_BANDS, _WIDTH, _MISSED = 40, 3, 0.01
_SURE = (1 - _MISSED ** (1 / _BANDS)) ** (1 / _WIDTH)  # the share of equal cells that bands find
_SURE_TWICE = 0.75  # a Jaccard score at which any kind of row all but surely meets in two bands
_LUCK = 0.001  # the false matches that a query may expect
_SCANNED_ROWS = 1 << 16


@cache
def _bands(seed: int) -> Bands:
    return Bands(_BANDS, _WIDTH, MAX_VERTICES // _BANDS, derive_key(seed, "index"))


def _without_sizes(rows: LoneRows) -> LoneRows:
    return LoneRows(rows.layout, rows.table, None, rows.witnesses, None)


def _stacked(*parts: tuple[LoneRows, Vertices | slice]) -> LoneRows:
    """Put some rows of several tables into one, without estimating their sizes again."""
    first = parts[0][0]
    table, sizes, whole = (
        first.backend.xp.concatenate([getattr(rows, name)[some] for rows, some in parts])
        for name in ("table", "set_sizes", "witnesses")
    )
    made = LoneRows(first.layout, table, None, whole, None)
    made.set_sizes = sizes
    return made


def _are_filled(rows: LoneRows) -> Flags:
    return (rows.table != np.uint32(rows.layout.blank)).any(axis=1)


def _buckets(rows: LoneRows) -> tuple[Vertices, Vertices]:
    """Return the rows that are not empty, and their buckets."""
    filled = rows.backend.xp.flatnonzero(_are_filled(rows)).astype(np.int32)
    bands = _bands(rows.settings.seed)
    return filled, rows.backend.joins.hash_bands(rows.table, rows.layout.rule, filled, bands)


class SketchedSegment(NamedTuple):
    labels: Labels
    rows: LoneRows
    postings: Postings | None  # a Bloom filter has no bands

    @classmethod
    def of(cls, labels: Labels, rows: LoneRows) -> "SketchedSegment":
        if as_minhash(rows) is None:
            return cls(labels, rows, None)
        filled, buckets = _buckets(rows)
        entries = (buckets.astype(np.int64) << 32 | filled[:, None]).ravel()
        entries.sort()
        return cls(labels, rows, Postings(entries >> 32, entries.astype(np.int32)))

    @classmethod
    def first(cls, sets: Neighborhoods) -> "SketchedSegment":
        rows = cast(LoneRows, sets.rows())
        if bool(witnesses.are_unknown(rows.witnesses).any()):
            warn(
                "this sketch has sets that were saved without the whole hashes that tell false "
                "matches from true ones; sketch them again from their edges"
            )
        return cls.of(sets.labels, _without_sizes(rows))

    def another(self, sets: Neighborhoods) -> "SketchedSegment":
        return self.of(sets.labels, self.queries(sets)[1])

    @property
    def bulk(self) -> int:
        return self.labels.count

    @property
    def text_reader(self) -> Callable[..., Any]:
        """Only registers can be made without listing the shingles."""
        if (own := self.rows.settings).kind != "bbit":
            return Bipartite.from_texts
        return partial(sketch_texts, size=own.size, bits=own.bits, seed=own.seed)

    def to(self, backend: Backend) -> "SketchedSegment":
        table, whole = backend.asarray(self.rows.table), backend.asarray(self.rows.witnesses)
        rows = LoneRows(layout_of(backend, self.rows.settings), table, None, whole, None)
        return self.of(self.labels.to(backend), rows)

    def merged(self, other: "SketchedSegment") -> "SketchedSegment":
        backend, everything = self.labels.backend, slice(None)
        both = _stacked((self.rows, everything), (other.rows, everything))
        labels, places = number_labels(backend, self.labels.all(), other.labels.all())
        order = inverse_of(backend.xp, backend.xp.concatenate(places))
        return self.of(labels, _stacked((both, order)))

    def queries(self, sets: Neighborhoods) -> tuple[int, LoneRows]:
        """Sketch them as these rows were."""
        if sets.lists is not None:
            return sets.labels.count, lone_rows_of(self.rows.layout, sets.lists.as_bipartite())
        ours, theirs = self.rows.settings, (rows := cast(LoneRows, sets.rows())).settings
        for name in ROW_SETTINGS:
            if getattr(ours, name) != getattr(theirs, name):
                raise ValueError(
                    f"the index has {name}={getattr(ours, name)!r}, and this sketch "
                    f"{name}={getattr(theirs, name)!r}: make both with the same kind, size and seed"
                )
        return sets.labels.count, _without_sizes(rows)

    def text_queries(
        self, corpus: Corpus, shingling: Shingling, wanted: Totals | None = None
    ) -> Iterator[tuple[int, LoneRows]]:
        backend, layout = self.labels.backend, self.rows.layout
        if isinstance(layout, BbitLayout):
            for table, whole, _ in shingling.signatures(backend, corpus, layout.signer, wanted):
                yield len(table), LoneRows(layout, table, None, whole, None)
            return
        for sets in shingling.sets(backend, corpus, wanted):
            members, lists = numbered(backend, sets)
            texts = Bipartite.of_rows(Labels(backend, lists.num_rows), members, lists)
            yield lists.num_rows, lone_rows_of(layout, texts)

    def search(self, queries: LoneRows, ask: Ask, total: int) -> Iterator[Ranked]:
        """`total` is the number of rows in the whole index."""
        xp, bar = queries.backend.xp, math.log(max(total, 1) / _LUCK)
        sure = 2 * _SURE / (1 + _SURE) if self.rows.layout.rule == BOTTOM else _SURE
        reaching: Any = MEASURES[ask.scale].reaching
        if self.postings is not None and ask.least_jaccard >= sure:
            yield from self._by_bands(queries, ask, bar)
            return
        is_open = _are_filled(queries)
        if self.postings is not None and reaching and reaching(1.0)[1] and ask.k < total:
            for owners, rows, scores in self._by_bands(queries, ask, bar):
                # A query that has k sure matches has no better one that the bands could miss.
                is_done = sizes_of(xp, owners[reaching(scores)[1] >= sure], len(is_open)) >= ask.k
                kept, is_open = is_done[owners], is_open & ~is_done
                yield owners[kept], rows[kept], scores[kept]
        yield from self._by_scan(queries, xp.flatnonzero(is_open).astype(np.int32), ask, bar)

    def _by_bands(self, queries: LoneRows, ask: Ask, bar: float) -> Iterator[Ranked]:
        backend, xp, postings = queries.backend, queries.backend.xp, self.postings
        if postings is None or len(postings.rows) == 0:
            return
        offsets = offsets_of(xp, _are_filled(queries) * _BANDS)
        lists = postings.find(backend, offsets, _buckets(queries)[1].ravel().astype(np.int64))
        fewest = 2 if ask.least_jaccard >= _SURE_TWICE else 1  # chance seldom brings a row twice
        for owners, rows, times in postings.meetings(backend, lists) if len(lists.owners) else ():
            if len(often := xp.flatnonzero(times >= fewest)) == 0:
                continue
            met, (places,) = number_labels(backend, rows[often])
            both = Witnessed(_stacked((self.rows, met.all()), (queries, slice(None))), ask.scale)
            us, vs, scores = _matches(both, owners[often] + met.count, places, ask, bar)
            yield ask.best(xp, (us - met.count, met.at(vs).astype(np.int32), scores))

    def _by_scan(
        self, queries: LoneRows, owners: Vertices, ask: Ask, bar: float
    ) -> Iterator[Ranked]:
        xp, found = queries.backend.xp, []
        for first in range(0, self.labels.count if len(owners) else 0, _SCANNED_ROWS):
            width = min(_SCANNED_ROWS, self.labels.count - first)
            both = _stacked((self.rows, slice(first, first + width)), (queries, slice(None)))
            Limits(both, Request(ask.scale)).require_overlaps(owners + width, width)
            witnessed, step = Witnessed(both, ask.scale), BATCH_RESULTS // width
            for some in (owners[start : start + step] for start in range(0, len(owners), step)):
                us, vs = (xp.empty((len(some), width), np.int32) for _ in range(2))
                us[...], vs[...] = some[:, None] + width, xp.arange(width, dtype=np.int32)
                us, vs, scores = _matches(witnessed, us.ravel(), vs.ravel(), ask, bar)
                found.append(ask.best(xp, (us - width, vs + first, scores)))
        us, vs, scores = joined(xp, found)
        order = xp.argsort(us, kind="stable")
        yield ask.best(xp, (us[order], vs[order], scores[order]))


def _matches(witnessed: Witnessed, us: Vertices, vs: Vertices, ask: Ask, bar: float) -> Ranked:
    """Keep the pairs that reach the threshold, and that chance does not explain."""
    us, vs, scores = ask.reaching(witnessed.xp, (us, vs, witnessed.scores(us, vs)))
    kept = (witnessed.surprises(us, vs) >= bar) | witnessed.lack_witnesses(us, vs)
    return us[kept], vs[kept], scores[kept]
