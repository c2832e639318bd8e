"""Splitting groups of candidates into the components of their true matches.

Every set is first compared with its group's first, which settles most groups. In a small group that
is left, the remaining pairs are compared too. A large one gets the exact search of
`similar_groups`. If it does not fit in memory, it is first split by its rare shingles, and whatever
still does not fit is searched in blocks.
"""

from collections.abc import Iterator

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Bipartite
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.rows import enumerate_lists
from pggpu.similarities.dedup.candidates import distinct_ends
from pggpu.similarities.dedup.crowds import split_crowd
from pggpu.similarities.dedup.spill import Spill
from pggpu.similarities.similar_pairs import similar_groups
from pggpu.similarities.thresholds import Threshold
from pggpu.structure.components import GrowingComponents
from pggpu.support import progress
from pggpu.support.arithmetic import order_of, sizes_of
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.batches import cut_by_cost
from pggpu.support.ragged import Csr

_SMALL = 32  # sets, whose pairs take no longer to compare than an exact search does
_COMPARED_HASHES = 1 << 21  # in memory at once
_SEARCHED_HASHES, _SEARCHED_PER_SET = 1 << 19, 32  # a search takes eight times the memory for each
_SALT = 0x2545F4914F6CDD1D


def doubtful_rows(backend: Backend, roots: Vertices, firsts: Vertices, known: int) -> Vertices:
    """Return the first copies that share a group with another. Groups that lie wholly in the first
    `known` rows decide nothing."""
    xp, n = backend.xp, len(roots)
    rows = xp.flatnonzero(firsts == xp.arange(n, dtype=np.int32)).astype(np.int32)
    matters = (sizes_of(xp, roots[rows], n) > 1) & (sizes_of(xp, roots[known:], n) > 0)
    return rows[matters[roots[rows]]]


def true_roots(spill: Spill, groups: Vertices, threshold: float) -> Vertices:
    """Given a number for each set's group, return the first set of each one's true group."""
    return _Verifier(spill, groups, threshold).roots()


class _Verifier:
    def __init__(self, spill: Spill, groups: Vertices, threshold: float) -> None:
        self.spill, self.threshold, self.backend = spill, threshold, spill.backend
        self.xp, self.sizes = spill.backend.xp, spill.sizes
        self.groups = number_labels(self.backend, groups)[1][0]
        self.found = GrowingComponents(self.backend, len(groups))
        self.room = max(_SEARCHED_HASHES, _SEARCHED_PER_SET * len(groups))

    def roots(self) -> Vertices:
        rows = self._settle(self.xp.arange(len(self.groups), dtype=np.int32))
        if int(self.sizes[rows].sum()) > self.room:
            rows = self.xp.sort(rows)
            parts = split_crowd(self.spill, rows, Threshold(self.threshold, "jaccard"), self.room)
            both = self.groups[rows].astype(np.int64) << 32 | parts
            self.groups[rows] = number_labels(self.backend, both)[1][0]
            rows = self._settle(rows)
        self._search_all(rows)
        return self.found.settled_roots()

    def _settle(self, rows: Vertices) -> Vertices:
        """Compare pairs, and return the rows of the large groups that this leaves open."""
        xp, rows = self.xp, rows[order_of(self.xp, self.groups[rows])]
        groups, places = self.groups[rows], self._places(rows)
        firsts, is_later = rows[xp.arange(len(rows)) - places], places > 0
        self._compare(firsts[is_later], rows[is_later])

        roots, count = self.found.settled_roots(), len(self.groups)
        is_open = (sizes_of(xp, groups[roots[rows] != roots[firsts]], count) > 0)[groups]
        is_small = (sizes_of(xp, groups, count) <= _SMALL)[groups]
        self._compare_all(rows[is_open & is_small & is_later])
        return rows[is_open & ~is_small]

    def _places(self, rows: Vertices) -> Totals:
        """Return each row's place in its group, where they are in the order of their groups."""
        groups = self.groups[rows]
        return self.xp.arange(len(rows)) - self.xp.searchsorted(groups, groups)

    def _compare_all(self, rows: Vertices) -> None:
        """Neighbours go first, as they settle a chain of versions."""
        places = self._places(rows)
        later = self.xp.flatnonzero(places)
        self._compare(rows[later - 1], rows[later])
        for batch in cut_by_cost(self.xp, places, _COMPARED_HASHES):
            owners, back = enumerate_lists(self.backend, self.xp.maximum(places[batch] - 1, 0))
            self._compare(rows[owners + batch.start - back - 2], rows[owners + batch.start])

    def _compare(self, us: Vertices, vs: Vertices) -> None:
        xp, (a, b) = self.xp, (self.sizes[us], self.sizes[vs])
        self.found.settled_roots()
        could_match = xp.minimum(a, b) / xp.maximum(a, b) >= self.threshold
        tried = xp.flatnonzero(could_match & self.found.are_apart(us, vs))
        us, vs, both = us[tried], vs[tried], (a + b)[tried]
        for batch in cut_by_cost(xp, both, _COMPARED_HASHES):
            progress.report("verifying", batch.start, len(us))
            rows, places = distinct_ends(self.backend, us[batch], vs[batch])
            shared = self.backend.shingles.count_shared(self.spill.read(rows), *places)
            self.found.join(us[batch], vs[batch], shared / (both[batch] - shared) >= self.threshold)

    def _search_all(self, rows: Vertices) -> None:
        """In blocks by group and then by size, so that few pairs of blocks can hold a match."""
        xp = self.xp
        rows = rows[xp.argsort(self.groups[rows].astype(np.int64) << 32 | self.sizes[rows])]
        blocks = [rows[batch] for batch in cut_by_cost(xp, self.sizes[rows], self.room)]
        for done, block in enumerate(blocks):
            progress.report("searching", done, len(blocks))
            self._search(block)
        for done, block in enumerate(blocks):
            progress.report("searching across", done, len(blocks))
            for both in self._bridges(block, blocks[done + 1 :]):
                roots = self.found.settled_roots()[both]
                if bool((roots != roots[0]).any()):
                    self._search(both)

    def _bridges(self, block: Vertices, later: list[Vertices]) -> Iterator[Vertices]:
        """Yield the rows of a block and of each later one that their groups and sizes let match."""
        group, ours = self.groups[block[-1]], self.sizes[block]
        for other in later:
            theirs = self.sizes[other]
            near = other[(self.groups[other] == group) & (ours[-1] / theirs >= self.threshold)]
            if len(near) == 0:
                return
            is_near = (self.groups[block] == group) & (ours / theirs[0] >= self.threshold)
            yield self.xp.concatenate([block[is_near], near])

    def _search(self, rows: Vertices) -> None:
        """Each group's hashes are shifted apart, so that no result depends on the block."""
        backend, rows = self.backend, self.xp.sort(rows)
        offsets, hashes = self.spill.read(rows)
        owners, _ = enumerate_lists(backend, self.sizes[rows])
        salts = self.groups[rows].astype(np.int64) * _SALT
        members, (places,) = number_labels(backend, hashes + salts[owners])
        lists = Csr(offsets, backend.csr.sort_rows(Csr(offsets, places), members.locate_all(None)))
        sets = Bipartite.of_rows(Labels(backend, len(rows)), Labels(backend, members.count), lists)
        numbers = similar_groups(sets, self.threshold)
        named = self.xp.zeros(len(rows), np.int32)
        backend.reduce_at("maximum", named, numbers, rows)
        self.found.join(named[numbers], rows)
