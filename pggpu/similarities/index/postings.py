"""An inverted index: the rows that hold each key."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.rows import enumerate_lists, grouped
from pggpu.graph.sorting import run_offsets, run_starts, search_sorted
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Array, Flags, Offsets, Totals, Vertices
from pggpu.support.batches import cut_by_cost
from pggpu.support.ragged import Csr, offsets_of

_BATCH_ENTRIES = 1 << 22


class Lists(NamedTuple):
    """The lists of some queries' keys, as runs of entries. A query's lists follow one another."""

    owners: Vertices
    starts: Offsets
    lengths: Totals

    def some(self, chosen: Array) -> "Lists":
        return Lists(self.owners[chosen], self.starts[chosen], self.lengths[chosen])


class Postings(NamedTuple):
    """An entry for each key of each row, sorted by key and then by row. Most shingles are in one
    text alone, so this takes less memory than offsets would."""

    keys: Array
    rows: Vertices

    @classmethod
    def of(cls, backend: Backend, keys: Array, places: Vertices, rows: Vertices) -> "Postings":
        """Row rows[i] holds keys[places[i]]. The keys are sorted."""
        holders = grouped(backend, places, rows, None, len(keys))
        return cls(keys[backend.csr.arc_sources(holders)], holders.indices)

    def find(self, backend: Backend, offsets: Offsets, keys: Array) -> Lists:
        """Look up the keys of each query, and leave out those that no row holds."""
        xp, starts = backend.xp, search_sorted(backend, self.keys, keys)
        held = xp.flatnonzero(self.keys[xp.minimum(starts, len(self.keys) - 1)] == keys)
        owners = xp.searchsorted(offsets[1:], held, side="right").astype(np.int32)
        stops = search_sorted(backend, self.keys, keys[held], "right")
        return Lists(owners, starts[held], stops - starts[held])

    def meetings(
        self, backend: Backend, lists: Lists
    ) -> Iterator[tuple[Vertices, Vertices, Totals]]:
        """Yield queries, the rows on their lists, and on how many. No query is split."""
        xp, batches = backend.xp, [slice(None)]
        if int(lists.lengths.sum()) > _BATCH_ENTRIES:
            costs = sums_of(xp, lists.owners, lists.lengths)
            cuts = [batch.start for batch in cut_by_cost(xp, costs, _BATCH_ENTRIES)] + [len(costs)]
            cuts = xp.searchsorted(lists.owners, xp.asarray(np.array(cuts, np.int32))).tolist()
            batches = list(map(slice, cuts, cuts[1:]))
        for owners, starts, lengths in map(lists.some, batches):
            offsets = offsets_of(xp, lengths)
            rows = backend.csr.copy_runs(self.rows, starts, offsets)
            pairs = (
                owners.astype(np.int64)[backend.csr.arc_sources(Csr(offsets, rows))] << 32 | rows
            )
            pairs.sort()
            firsts = run_offsets(xp, run_starts(xp, pairs))
            pairs = pairs[firsts[:-1]]
            yield (pairs >> 32).astype(np.int32), pairs.astype(np.int32), firsts[1:] - firsts[:-1]

    def count_among(
        self, backend: Backend, lists: Lists, owners: Vertices, rows: Vertices
    ) -> Array:
        """Return on how many of its query's lists each row is, without reading them through."""
        xp, firsts = backend.xp, backend.xp.searchsorted(lists.owners, owners)
        counts = xp.searchsorted(lists.owners, owners, side="right") - firsts
        pairs, places = enumerate_lists(backend, counts)
        found = self._holds(backend, lists.some(firsts[pairs] + places), rows[pairs])
        return sums_of(xp, pairs, found * 1.0, len(rows))

    def _holds(self, backend: Backend, lists: Lists, rows: Vertices) -> Flags:
        """Binary searches, all in step."""
        _, places, left = lists
        for _ in range(int(left.max()).bit_length() if len(rows) else 0):
            half = left >> 1
            places, left = places + half * (self.rows[places + half] <= rows), left - half
        return self.rows[places] == rows
