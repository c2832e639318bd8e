"""Rows that are identical. A search takes one of them, and the others follow its answers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.rows import enumerate_lists, grouped
from pggpu.graph.two_hops import Ranked
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Array, Keys, Scores, Totals, Vertices, Words
from pggpu.support.batches import collected, computed, places_where, taken
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_keys

_ALL_BUT_ONE = 1 - 1e-12
_SPARE_BITS = np.uint64(33)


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
        self.leaders = leaders = xp.arange(len(sizes), dtype=np.int32)
        rows = places_where(backend, len(sizes), lambda at: sizes[at] > 0)
        while len(rows) > 1:
            followers, firsts, rows = _equal_hashes(backend, hashes, rows)
            are_alike = score(followers, firsts) >= _ALL_BUT_ONE  # as equal hashes all but prove
            leaders[followers] = xp.where(are_alike, firsts, followers)
        self.counts: Totals = sizes_of(xp, leaders, len(sizes))
        self.counts *= sizes > 0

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


def _equal_hashes(
    backend: Backend, hashes: Keys, rows: Vertices
) -> tuple[Vertices, Vertices, Vertices]:
    """Return rows that have an earlier one's hash, the first with each, and rows to try again.

    They are sorted by 31 bits. The few that agree with a first in those alone are tried again.
    """
    xp = backend.xp

    def compare(at: slice) -> tuple[Vertices, Vertices, Vertices]:
        firsts = rows.take(xp.searchsorted(keys, keys[at]))
        later = xp.flatnonzero(firsts != rows[at])
        own, firsts = rows[at].take(later), firsts.take(later)
        are_equal = hashes.take(own) == hashes.take(firsts)
        return own, xp.where(are_equal, firsts, own), own[~are_equal]

    keys = computed(backend, len(rows), lambda at: hashes.take(rows[at]) >> _SPARE_BITS, np.int32)
    order = backend.joins.order_of(keys)
    rows, keys = taken(backend, rows, order), taken(backend, keys, order)
    followers, firsts, rest = zip(*collected(backend, len(keys), compare), strict=True)
    return xp.concatenate(followers), xp.concatenate(firsts), xp.concatenate(rest)


def hash_rows(backend: Backend, table: Words, sizes: Totals) -> Keys:
    """Hash the rows of a sketch, with the sizes of their sets."""
    keys = backend.asarray(derive_keys(0, "twins", table.shape[1]))

    def hash_some(batch: slice) -> Keys:
        return (table[batch] * keys).sum(axis=1) + sizes[batch].astype(np.uint64)

    return computed(backend, len(table), hash_some, np.uint64)
