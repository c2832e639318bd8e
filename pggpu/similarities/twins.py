"""Rows that are identical. A search takes one of them, and the others follow its answers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.rows import enumerate_lists, grouped
from pggpu.graph.two_hops import Ranked
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Array, Keys, Scores, Totals, Vertices, Words
from pggpu.support.batches import computed
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_keys

_ALL_BUT_ONE = 1 - 1e-12


class Twins:
    """`leaders` has each row's first twin, and `counts` the rows that each one leads. An empty row
    is its own leader, and has a count of 0."""

    def __init__(
        self,
        backend: Backend,
        hashes: Keys,
        sizes: Array,
        score: Callable[[Vertices, Vertices], Scores],
    ) -> None:
        xp, self.backend = backend.xp, backend
        rows = xp.flatnonzero(sizes > 0).astype(np.int32)
        rows = rows[xp.argsort(hashes[rows])]
        hashes, firsts = hashes[rows], xp.full(len(rows), len(sizes), np.int32)
        runs = xp.searchsorted(hashes, hashes)
        xp.minimum.at(firsts, runs, rows)
        later = xp.flatnonzero(firsts[runs] != rows)
        followers, firsts = rows[later], firsts[runs[later]]
        are_alike = score(followers, firsts) >= _ALL_BUT_ONE  # as equal hashes all but prove
        self.leaders = xp.arange(len(sizes), dtype=np.int32)
        self.leaders[followers] = xp.where(are_alike, firsts, followers)
        self.counts: Totals = sizes_of(xp, self.leaders, len(sizes)) * (sizes > 0)

    @cached_property
    def _classes(self) -> Csr:
        rows = self.backend.xp.arange(len(self.leaders), dtype=np.int32)
        return grouped(self.backend, self.leaders, rows, None, len(rows))

    def places(self) -> Totals:
        """Return the number of twins that come before each row."""
        rows, xp = self._classes.indices, self.backend.xp
        places = xp.empty(len(rows), np.int64)
        places[rows] = xp.arange(len(rows)) - self._classes.indptr[self.leaders[rows]]
        return places

    def count_pairs(self) -> int:
        return int((self.counts * (self.counts - 1) // 2).sum())

    def all_pairs(self, us: Vertices, vs: Vertices, scores: Scores) -> Ranked:
        """From pairs of leaders, return those of all their rows, and those among twins."""
        xp, (starts, rows, _) = self.backend.xp, self._classes
        pairs, places = enumerate_lists(self.backend, self.counts[us] * self.counts[vs])
        us, vs, scores = us[pairs], vs[pairs], scores[pairs]
        us, vs = (
            rows[starts[us] + places // self.counts[vs]],
            rows[starts[vs] + places % self.counts[vs]],
        )
        later, places = enumerate_lists(self.backend, self.places())
        among = later, rows[starts[self.leaders[later]] + places], xp.full(len(later), 1.0)
        us, vs, scores = map(xp.concatenate, zip((us, vs, scores), among, strict=True))
        return us, vs, scores


def hash_rows(backend: Backend, table: Words, sizes: Totals) -> Keys:
    """Hash the rows of a sketch, with the sizes of their sets."""
    keys = backend.asarray(derive_keys(0, "twins", table.shape[1]))

    def hash_some(batch: slice) -> Keys:
        return (table[batch] * keys).sum(axis=1) + sizes[batch].astype(np.uint64)

    return computed(backend, len(table), hash_some, np.uint64)
