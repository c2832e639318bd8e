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

from pggpu.backends.contracts.scoring import FULL_LOAD
from pggpu.backends.contracts.tables import FILTER, Sets
from pggpu.sketches.layouts import Layout
from pggpu.sketches.rows import Weigher, collision_margin
from pggpu.sketches.tables import TableRows
from pggpu.support.arrays import Array, Counts, Keys, Scores, Totals, Vertices, Words
from pggpu.support.seeds import derive_keys


def bloom_variance(xp: Any, a: Array, b: Array, common: Array, bits: Array, hashes: int) -> Array:
    """Return the "union" estimator's variance for sets of sizes a and b."""

    def of_one_set(members: Array) -> Array:
        load = xp.minimum(members * (hashes / bits), FULL_LOAD)
        return (xp.expm1(load) - load) * (bits / hashes**2)

    apart = of_one_set(a + b - common) - of_one_set(a) - of_one_set(b)
    return xp.maximum(apart + 2 * of_one_set(common), 0.0)


class BloomLayout(Layout):
    rule = FILTER

    @cached_property
    def keys(self) -> Keys:
        return derive_keys(self.settings.seed, "bloom", self.settings.hashes)

    def build(self, sets: Sets) -> Words:
        return self.backend.bloom.build(sets, self.words, self.keys)

    def insert(self, table: Words, rows: Vertices, ids: Vertices) -> None:
        self.backend.bloom.insert(table, self.keys, rows, ids)

    def members_by_ones(self) -> Scores:
        bits = self.settings.size
        # A full filter has no finite estimate, so it is read as having half a bit clear.
        ones = np.minimum(np.arange(bits + 1), bits - 0.5)
        members = np.log1p(-ones / bits) / (self.settings.hashes * np.log1p(-1 / bits))
        return self.backend.asarray(members)

    def traits(self, table: Words, sizes: Totals | None = None) -> Counts:
        rows = self.backend.xp.arange(len(table), dtype=np.int32)
        return self.backend.bloom.count_bits(table, rows, rows, True)

    def estimate_sizes(self, table: Words) -> Scores:
        return self.members_by_ones()[self.traits(table)]


class BloomRows(TableRows):
    layout: BloomLayout

    def weigher(self, weights: Array) -> Weigher:
        """Pass the shorter row's members through the other's filter, and discount false passes."""
        xp, backend = self.backend.xp, self.backend
        sums, (squares, heaviest) = self.row_sums(weights), self.weight_bounds(weights)

        def weigh(us: Array, vs: Array, z: float) -> tuple[Array, Array]:
            us, vs = self.shorter_first(us, vs)
            passed = backend.bloom.probe(self.table, self.layout.keys, self.sets, us, vs, weights)
            ones = self.compared.facts[:, 1][vs]
            false_rate = math.prod([ones / self.settings.size] * self.settings.hashes)
            refused = xp.maximum(1 - false_rate, 1e-12)  # a full filter passes all and says nothing
            variance = squares[us] * false_rate / refused
            margin = collision_margin(variance, heaviest[us] / refused, z)
            return sums[us] - (sums[us] - passed) / refused, margin

        return weigh

    def total_over_arcs(self, arcs_at: Totals) -> float:
        """Both estimators are sums of terms of one popcount each, so a histogram suffices."""
        union, members = self.settings.estimator == "union", self.compared.members
        combined = (self.backend.bloom.tally_arcs(self.table, self.csr, union) * members).sum()
        own = members[self.compared.facts[:, 1]]
        return float((arcs_at * own).sum() - combined if union else combined)
