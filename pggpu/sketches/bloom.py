"""Bloom filters of neighbourhoods (Besta et al., "ProbGraph", SC 2022).

A filter of B bits with t of them set holds about ln(1 − t/B) / (b ln(1 − 1/B)) members, for b
hashes. The "and" estimator applies that to the AND of two filters, where chance collisions count
as members, so it runs high. The "union" estimator is |A| + |B| − |A ∪ B|, with the union from the
OR. It reads |A| and |B| from the filters too, although they are known: collisions inside a set
then cancel, which on social graphs cuts the error of a total to about a quarter.
"""

from functools import cached_property

import numpy as np

from pggpu.backends import Array
from pggpu.seeds import derive_keys
from pggpu.sketches.rows import SketchedRows

ESTIMATORS = ("union", "and")


class BloomRows(SketchedRows):
    size_per_word = 32

    @classmethod
    def size_for(cls, words: int) -> int:
        # Long rows give up a little size to be whole 128-bit loads, or whole cache lines.
        step = 16 if words >= 64 else 4 if words >= 16 else 1
        return 32 * (words - words % step)

    def _build(self) -> Array:
        keys = derive_keys(self.settings.seed, "bloom", self.settings.hashes)
        return self.backend.build_bloom(self.csr, self.words, keys)

    def merged_table(self, other: SketchedRows) -> Array:
        return self.table | other.table

    @cached_property
    def _members_by_popcount(self) -> Array:
        bits = self.settings.size
        # A full filter has no finite estimate, so it is read as having half a bit clear.
        ones = np.minimum(np.arange(bits + 1), bits - 0.5)
        members = np.log1p(-ones / bits) / (self.settings.hashes * np.log1p(-1 / bits))
        return self.backend.asarray(members)

    def _members(self, us: Array, vs: Array, union: bool) -> Array:
        return self._members_by_popcount[self.backend.bloom_popcounts(self.table, us, vs, union)]

    @cached_property
    def _apparent_sizes(self) -> Array:
        rows = self.backend.xp.arange(self.csr.num_rows, dtype=np.int32)
        return self._members(rows, rows, union=True)

    def raw_common(self, us: Array, vs: Array) -> Array:
        if self.settings.estimator == "and":
            return self._members(us, vs, union=False)
        sizes = self._apparent_sizes
        return sizes[us] + sizes[vs] - self._members(us, vs, union=True)

    def total_over_arcs(self, arcs_at: Array) -> float:
        """Both estimators are sums of terms of one popcount each, so a histogram suffices."""
        union = self.settings.estimator == "union"
        histogram = self.backend.bloom_histogram(self.table, self.csr, union)
        combined = (histogram * self._members_by_popcount).sum()
        return float((arcs_at * self._apparent_sizes).sum() - combined if union else combined)
