"""A segment of an exact index: it counts each row's common members in the members' lists."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.shingles import HashSets
from pggpu.corpus import Corpus
from pggpu.graph import Bipartite
from pggpu.graph.label_hashes import label_keys
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.lists import Lists as GraphLists
from pggpu.graph.shingling import Shingling
from pggpu.graph.two_hops import Ranked
from pggpu.similarities.index.asking import Ask
from pggpu.similarities.index.postings import Lists, Postings
from pggpu.similarities.measures import scaled
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.support.arithmetic import sizes_of, sums_of
from pggpu.support.arrays import Array, Flags, Scores, Totals, Vertices

_SEARCH_COST = 64  # entries that are read in the time of one binary search in a list


def _member_keys(members: Labels) -> Totals:
    """An integer that fits is its own key, and any other label has 64 bits of a hash."""
    labels = members.all()
    if not members.on_host:
        return labels
    keys = label_keys(members.backend, labels).view(np.int64)
    if not isinstance(labels[0], str):
        fits = np.flatnonzero((labels >= -(2**63)) & (labels < 2**63))
        keys[members.backend.asarray(fits)] = members.backend.asarray(labels[fits].astype(np.int64))
    return keys


def _places(lists: GraphLists) -> Vertices:
    return lists.csr.indices - (lists.csr.num_rows - lists.members.count)


class ExactSegment(NamedTuple):
    labels: Labels
    sizes: Totals
    postings: Postings

    @classmethod
    def first(cls, sets: Neighborhoods) -> "ExactSegment":
        backend, lists = sets.backend, sets.need_lists("an exact index")
        keys, places = _member_keys(lists.members), _places(lists)
        if lists.members.on_host:
            members, (ranks,) = number_labels(backend, keys)
            keys, places = members.all(), ranks[places]
        postings = Postings.of(backend, keys, places, backend.csr.arc_sources(lists.sets))
        return cls(sets.labels, lists.sets.row_sizes(), postings)

    def another(self, sets: Neighborhoods) -> "ExactSegment":
        return self.first(sets)

    @property
    def bulk(self) -> int:
        return self.labels.count + len(self.postings.rows)

    @property
    def text_reader(self) -> Callable[..., Any]:
        return Bipartite.from_texts

    def to(self, backend: Backend) -> "ExactSegment":
        postings = Postings(*map(backend.asarray, self.postings))
        return ExactSegment(self.labels.to(backend), backend.asarray(self.sizes), postings)

    def merged(self, other: "ExactSegment") -> "ExactSegment":
        backend, join = self.labels.backend, self.labels.backend.xp.concatenate
        labels, (ours, theirs) = number_labels(backend, self.labels.all(), other.labels.all())
        rows = join([ours[self.postings.rows], theirs[other.postings.rows]])
        keys, places = number_labels(backend, self.postings.keys, other.postings.keys)
        postings = Postings.of(backend, keys.all(), join(places), rows)
        return ExactSegment(labels, sizes_of(backend.xp, rows, labels.count), postings)

    def queries(self, sets: Neighborhoods) -> tuple[int, HashSets]:
        """Their keys need not be sorted."""
        lists = sets.need_lists("an exact index")
        keys = _member_keys(lists.members)[_places(lists)]
        return sets.labels.count, HashSets(lists.sets.indptr, keys)

    def text_queries(
        self, corpus: Corpus, shingling: Shingling, wanted: Totals | None = None
    ) -> Iterator[tuple[int, HashSets]]:
        for sets in shingling.sets(self.labels.backend, corpus, wanted):
            yield len(sets.offsets) - 1, sets

    def search(self, queries: HashSets, ask: Ask, total: int) -> Iterator[Ranked]:
        backend, xp, sizes = self.labels.backend, self.labels.backend.xp, queries.sizes()
        if len(self.postings.rows) == 0:
            return

        def score(common: Array, owners: Vertices, rows: Vertices) -> Scores:
            a, b = sizes[owners].astype(np.float64), self.sizes[rows].astype(np.float64)
            return scaled(xp, ask.scale, xp.minimum(common, b), a, b)

        lists, unread = self.postings.find(backend, *queries), None
        if len(lists.owners) == 0:
            return
        if ask.least_share and int(lists.lengths.max()) > _SEARCH_COST:
            lists, is_unread = _by_length(backend, lists, xp.ceil(ask.least_share * sizes))
            lists, unread = lists.some(~is_unread), lists.some(is_unread)
            spare = sizes_of(xp, unread.owners, len(sizes))
        for owners, rows, common in self.postings.meetings(backend, lists):
            if unread is not None:
                hopeful = score(common + spare[owners], owners, rows) >= ask.threshold
                owners, rows, common = owners[hopeful], rows[hopeful], common[hopeful]
                common = common + self.postings.count_among(backend, unread, owners, rows)
            yield ask.best(xp, ask.reaching(xp, (owners, rows, score(common, owners, rows))))


def _by_length(backend: Backend, lists: Lists, needed: Totals) -> tuple[Lists, Flags]:
    """Sort each query's lists, and mark those that are better searched than read.

    A row that must be on `needed` lists is on one of all but the `needed` − 1 longest. So the lists
    of a licence's shingles need not be read, unless the query has little else.
    """
    xp = backend.xp
    lists = lists.some(xp.argsort(lists.owners.astype(np.int64) << 32 | lists.lengths))
    owners, _, lengths = lists
    from_end = xp.searchsorted(owners, owners, side="right") - xp.arange(len(owners))
    is_spare = from_end < needed[owners]
    candidates = sums_of(xp, owners, lengths * ~is_spare, len(needed))
    return lists, is_spare & (lengths > _SEARCH_COST * candidates[owners])
