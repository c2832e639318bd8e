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
from pggpu.sketches.layouts import Claim, Layout, poisson_surprise
from pggpu.sketches.rows import Weigher, collision_margin
from pggpu.sketches.tables import TableRows
from pggpu.support.arrays import Array, Counts, Flags, Keys, Scores, Totals, Vertices, Words
from pggpu.support.seeds import derive_keys

_CLEAR_IN_A_UNION, _CLEAR_IN_A_ROW = 16, 4  # the fewest clear bits that still tell a size
_SMALL_SHARE = 1 / 8  # of a set; a smaller one cannot move their Jaccard score by more than this


def capacity(bits: Array, hashes: int, clear: int = _CLEAR_IN_A_UNION) -> Array:
    """Return the members that leave so many bits clear, or in a short filter that many in 128."""
    return bits / hashes * np.log(np.maximum(bits, 128) / clear)


def are_too_full(a: Scores, b: Scores, bits: Array, hashes: int) -> Flags:
    """Whether the filters of sets of sizes a ≤ b have too few clear bits to compare them."""
    fill_their_union = (a + b > capacity(bits, hashes)) & (a > _SMALL_SHARE * b)
    return fill_their_union | (b > capacity(bits, hashes, _CLEAR_IN_A_ROW))


def bloom_surprise(xp: Any, error: Scores, variance: Scores, members: Scores, bits: Array) -> Array:
    """Return −ln of the chance that a one-hash filter of so many `members` errs by this much.

    Errors come in steps, each from one collision, which grow as the filter fills.
    """
    step = xp.exp(xp.minimum(members / bits, FULL_LOAD))
    expected = variance / (step * step)
    return poisson_surprise(xp, xp.floor(expected + error / step + 0.5), expected)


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

    def overlap_variance(self, xp: Any, a: Scores, b: Scores) -> Scores:
        shape = self.settings.size, self.settings.hashes
        return bloom_variance(xp, a, b, 0 * a, *shape) / (a * a) + are_too_full(a, b, *shape)

    def surprise(self, xp: Any, claim: Claim) -> Scores:
        """With h hashes, a filter behaves as if it had one, and h times the members."""
        (a, b, common, _, _), bits, h = claim, self.settings.size, self.settings.hashes
        variance = bloom_variance(xp, h * a, h * b, 0 * a, bits, 1)
        if self.settings.estimator == "and":  # which leaves the collisions in
            common = (
                common + xp.log1p(-_filled(xp, a, bits, h) * _filled(xp, b, bits, h)) * bits / h
            )
        surprise = bloom_surprise(xp, h * common, variance, h * (a + b), bits)
        return surprise * ~are_too_full(a, b, bits, h)


def _filled(xp: Any, members: Scores, bits: int, hashes: int) -> Scores:
    return xp.minimum(-xp.expm1(-members * hashes / bits), 1 - 0.5 / bits)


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
