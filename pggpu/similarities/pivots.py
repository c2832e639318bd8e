"""Ruling out most of a large group at once, by the triangle inequality.

Groups of near-copies that have the same members, in other amounts, share all their keys, so a join
would try each row of one against each row of another. But a row at a distance d from a group's
pivot, which is its root, can only match those that lie at least d - δ from it, where δ is the
threshold's distance. Among near-copies those are few or none.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.graph.rows import enumerate_lists, grouped, keep_arcs, members_of, take_rows
from pggpu.graph.two_hops import batches_of
from pggpu.similarities.joining import PairSearch
from pggpu.similarities.measures import MEASURES
from pggpu.support.arithmetic import ratios, sizes_of, sums_of
from pggpu.support.arrays import Flags, Scores, Totals, Vertices

_LARGE_GROUP = 16
_LEAST_GAIN = 4  # rows of a list that a score must save
_FILTERED = 16  # times as many where signatures would dismiss them
_STEPS = 1 << 28  # in a distance of 1. None is over 2
_ROUNDING = 1e-4  # the root of a cosine's


class Pivots:
    """Rows are numbered as in the search's join. `is_large` marks those of large groups, and
    `is_done` those that `candidates` has paired with all of these that they could match."""

    def __init__(self, search: PairSearch, roots: Vertices) -> None:
        self.search, self.backend, xp = search, search.backend, search.backend.xp
        self.groups = groups = roots[search.rows]
        self.is_large: Flags = sizes_of(xp, groups, len(roots))[groups] >= _LARGE_GROUP
        self.is_done: Flags = xp.zeros(len(groups), bool)

    @cached_property
    def _by_distance(self) -> tuple[Vertices, Totals]:
        """The members of the large groups, and their rising places."""
        rows, roots = self.search.rows[self.is_large], self.groups[self.is_large]
        places = self._places(roots, self._distances(rows, roots))
        order = self.backend.xp.argsort(places)
        return rows[order], places[order]

    def _distances(self, us: Vertices, vs: Vertices) -> Scores:
        return self._distance_of(self.search.scorer.scores(us, vs))

    def _distance_of(self, scores: Any) -> Scores:
        distance = MEASURES[self.search.threshold.measure].distance
        assert distance is not None
        return distance(scores)

    def _places(self, groups: Vertices, distances: Scores) -> Totals:
        """Return keys that rise by group, and then by distance from its pivot."""
        steps = (self.backend.xp.maximum(distances, 0.0) * _STEPS).astype(np.int64)
        return groups.astype(np.int64) << 32 | steps

    def introductions(self, lengths: Scores) -> Iterator[tuple[Vertices, Vertices]]:
        """Pair each group's root with the pivots that it meets. That brings in most fragments of a
        large group, each of which would be paired with all of it."""
        for rows, owners, groups, _ in self._meetings(lengths * (self.groups == self.search.rows)):
            yield self.search.rows[rows][owners], groups

    def candidates(self, lengths: Scores) -> Iterator[tuple[Vertices, Vertices]]:
        """Yield pairs of vertices, for the rows that gain by it. `lengths` has the total of the
        lists that each row would search."""
        backend, xp = self.backend, self.backend.xp
        for rows, owners, groups, worth in self._meetings(lengths):
            us = self.search.rows[rows][owners]
            starts, counts = self._within_reach(us, groups)
            self.is_done[rows] = sums_of(xp, owners, counts * 1.0, len(rows)) <= worth
            counts *= self.is_done[rows][owners]
            for part in batches_of(xp, counts):
                pairs, places = enumerate_lists(backend, counts[part])
                yield us[part][pairs], self._by_distance[0][starts[part][pairs] + places]

    def _meetings(self, lengths: Scores) -> Iterator[tuple[Totals, Vertices, Vertices, Scores]]:
        """Yield rows that gain, the other large groups on their lists beside their places among
        those rows, and the most pairs that each row is worth."""
        backend, xp, join = self.backend, self.backend.xp, self.search.join
        listed = keep_arcs(backend, join.postings, self.is_large[join.postings.indices])
        lists = backend.csr.arc_sources(listed)
        met = grouped(backend, lists, self.groups[listed.indices], None, listed.num_rows)
        owners = backend.csr.arc_sources(join.keys)
        meetings = sums_of(xp, owners, met.row_sizes()[join.keys.indices] * 1.0, len(lengths))
        worth = lengths / (_LEAST_GAIN * (_FILTERED if len(join.filter.signatures) else 1))
        gainers = xp.flatnonzero((meetings > 0) & (meetings <= worth))
        worth = ratios(xp, worth, join.keys.row_sizes())  # a row may be in each of the lists
        for batch in batches_of(xp, meetings[gainers]):
            rows = gainers[batch]
            keys = take_rows(backend, join.keys, rows)
            through, groups = members_of(backend, met, keys.indices)
            owners = backend.csr.arc_sources(keys)[through]
            others = xp.flatnonzero(groups != self.groups[rows][owners])
            each = grouped(backend, owners[others], groups[others], None, len(rows))
            yield rows, backend.csr.arc_sources(each), each.indices, worth[rows]

    def _within_reach(self, us: Vertices, groups: Vertices) -> tuple[Totals, Totals]:
        """Return where the members that could match each vertex start, and their number."""
        xp, reach = self.backend.xp, self._distance_of(self.search.threshold.value) + _ROUNDING
        _, places = self._by_distance
        starts = xp.searchsorted(places, self._places(groups, self._distances(us, groups) - reach))
        return starts, xp.searchsorted(places, (groups.astype(np.int64) + 1) << 32) - starts
