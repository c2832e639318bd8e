"""Bloom filters of neighbourhoods (Besta et al., "ProbGraph", SC 2022).

A filter of B bits with t of them set holds about ln(1 − t/B) / (b ln(1 − 1/B)) members, for b
hashes. The "and" estimator applies that to the AND of two filters, where chance collisions count
as members, so it runs high. The "union" estimator is |A| + |B| − |A ∪ B|, with the union from the
OR. It reads |A| and |B| from the filters too, although they are known: collisions inside a set
then cancel, which on social graphs cuts the error of a total to about a quarter.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.sketches.rows import SketchedRows, Weigher, collision_margin
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_keys

ESTIMATORS = ("union", "and")
_FULL_LOAD = 50.0  # hashes a bit; the variance is then beyond any set's size, but finite


def bloom_variance(xp: Any, a: Array, b: Array, common: Array, bits: int, hashes: int) -> Array:
    """Return the "union" estimator's variance for sets of sizes a and b."""

    def of_one_set(members: Array) -> Array:
        load = xp.minimum(members * (hashes / bits), _FULL_LOAD)
        return (xp.expm1(load) - load) * (bits / hashes**2)

    apart = of_one_set(a + b - common) - of_one_set(a) - of_one_set(b)
    return xp.maximum(apart + 2 * of_one_set(common), 0.0)


class BloomRows(SketchedRows):
    size_per_word = 32
    largest_size = 1 << 24

    @classmethod
    def size_for(cls, csr: Csr, budget: float) -> int:
        # Long rows give up a little size to be whole 128-bit loads, or whole cache lines.
        bits = super().size_for(csr, budget)
        return bits - bits % (512 if bits >= 2048 else 128 if bits >= 512 else 32)

    @property
    def _keys(self) -> np.ndarray:
        return derive_keys(self.settings.seed, "bloom", self.settings.hashes)

    def _build(self) -> Array:
        return self.backend.bloom.build(self.csr, self.words, self._keys)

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
        return self._members_by_popcount[self.backend.bloom.count_bits(self.table, us, vs, union)]

    @cached_property
    def _apparent_sizes(self) -> Array:
        rows = self.backend.xp.arange(self.csr.num_rows, dtype=np.int32)
        return self._members(rows, rows, union=True)

    def raw_common(self, us: Array, vs: Array) -> Array:
        if self.settings.estimator == "and":
            return self._members(us, vs, union=False)
        return self._by_union(us, vs)

    def _by_union(self, us: Array, vs: Array) -> Array:
        sizes = self._apparent_sizes
        return sizes[us] + sizes[vs] - self._members(us, vs, union=True)

    def raw_bounds(self, us: Array, vs: Array, z: float) -> tuple[Array, Array]:
        """The "and" estimator is biased, so the interval always stands on the other."""
        xp, estimate = self.backend.xp, self._by_union(us, vs)
        a, b = self.set_sizes[us], self.set_sizes[vs]
        shape = (self.settings.size, self.settings.hashes)
        # An estimate that ran high would understate its own variance, so disjoint sets bound it.
        plausible = xp.minimum(xp.maximum(estimate, 0.0), xp.minimum(a, b))
        variances = (bloom_variance(xp, a, b, common, *shape) for common in (plausible, 0 * a))
        step = xp.exp(xp.minimum((a + b) * (shape[1] / shape[0]), _FULL_LOAD)) / shape[1]
        margin = collision_margin(xp.maximum(*variances), step, z)
        return estimate - margin, estimate + margin

    def weigher(self, weights: Array) -> Weigher:
        """Pass the shorter row's members through the other's filter, and discount false passes."""
        xp, backend = self.backend.xp, self.backend
        sums, (squares, heaviest) = self.row_sums(weights), self.weight_bounds(weights)

        def weigh(us: Array, vs: Array, z: float) -> tuple[Array, Array]:
            us, vs = self.shorter_first(us, vs)
            passed = backend.bloom.probe(self.table, self._keys, self.csr, us, vs, weights)
            ones = backend.bloom.count_bits(self.table, vs, vs, True)
            false_rate = math.prod([ones / self.settings.size] * self.settings.hashes)
            refused = xp.maximum(1 - false_rate, 1e-12)  # a full filter passes all and says nothing
            variance = squares[us] * false_rate / refused
            margin = collision_margin(variance, heaviest[us] / refused, z)
            return sums[us] - (sums[us] - passed) / refused, margin

        return weigh

    def total_over_arcs(self, arcs_at: Array) -> float:
        """Both estimators are sums of terms of one popcount each, so a histogram suffices."""
        union = self.settings.estimator == "union"
        histogram = self.backend.bloom.tally_arcs(self.table, self.csr, union)
        combined = (histogram * self._members_by_popcount).sum()
        return float((arcs_at * self._apparent_sizes).sum() - combined if union else combined)
