"""The groups that similar pairs form, found without trying the pairs within a group.

Each pass pairs only rows that are still apart. The first try just the nearest few rows of each
list, which joins most of a large group, and the last tries them all.
"""

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.joins import Join
from pggpu.similarities.joining import PairSearch
from pggpu.similarities.measures import MEASURES
from pggpu.similarities.pivots import Pivots
from pggpu.structure.components import GrowingComponents
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Array, Scores, Vertices
from pggpu.support.batches import collected

_SHORT_REACHES = (2, 64)
_GROWTH = 16  # of the reach after those, for as long as the lists are as many times longer still
_LONG_LISTS = 256  # the mean length from which it pays to look for a way round them


def find_groups(search: PairSearch, n: int) -> Array:
    groups = GrowingComponents(search.backend, n)
    groups.join(search.backend.xp.arange(n, dtype=np.int32), search.twins.leaders)
    if len(search.rows) > 1:
        _Passes(search, groups).run()
    groups.join(*search.held_back()[:2])
    return groups.numbers()


class _Passes:
    def __init__(self, search: PairSearch, groups: GrowingComponents) -> None:
        self.search, self.groups, self.backend = search, groups, search.backend

    def run(self) -> None:
        search = self.search
        longest = int(search.join.postings.row_sizes().max())
        for reach in _SHORT_REACHES:
            self._join_all(search.between_groups(self.groups.settled_roots(), reach))
            if reach >= longest:
                return
        while reach < longest:
            join, reach = search.between_groups(self.groups.settled_roots(), reach), reach * _GROWTH
            length = self._mean_length(join) if search.is_exact else 0
            if length >= _LONG_LISTS and MEASURES[search.threshold.measure].distance:
                length = self._mean_length(join := self._remaining(join))
            if length < reach * _GROWTH:
                reach = MAX_VERTICES
            self._join_all(join._replace(reach=reach))

    def _remaining(self, join: Join) -> Join:
        """Settle what pivots can, and return the search for the rest."""
        search, roots = self.search, self.groups.settled_roots()
        owners = self.backend.csr.arc_sources(join.keys)
        lengths = sums_of(self.backend.xp, owners, _lengths(join), join.keys.num_rows)
        for us, vs in Pivots(search, roots).introductions(lengths):
            self._join_similar(us, vs)
        roots = self.groups.settled_roots()
        join, pivots = search.between_groups(roots, MAX_VERTICES), Pivots(search, roots)
        for us, vs in pivots.candidates(lengths):
            self._join_similar(us, vs)
        return search.leaving_out(join, pivots.is_large, pivots.is_done)

    def _join_all(self, join: Join) -> None:
        for us, vs, _ in self.search.candidates(join):
            self._join_similar(us, vs)

    def _join_similar(self, us: Vertices, vs: Vertices) -> None:
        self.groups.join(*self.search.verified(*self.groups.those_apart(us, vs))[:2])

    def _mean_length(self, join: Join) -> float:
        count = len(join.lists)
        return (
            float(sum(collected(self.backend, count, lambda at: _lengths(join, at).sum()))) / count
        )


def _lengths(join: Join, keys: slice = slice(None)) -> Scores:
    """Of the list that each key searches."""
    return join.postings.sizes_at(join.lists[keys]) * 1.0
