"""MinHash sketches of neighbourhoods.

Both kinds yield a random sample of the union of two sets, in which the share of common members
estimates their Jaccard similarity J. The sizes are known, so |A ∩ B| = (|A| + |B|) J / (1 + J).
"""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.backends.contracts.tables import BOTTOM, HASHES, Sets
from pggpu.graph.labels import number_labels
from pggpu.graph.sorting import search_sorted
from pggpu.sketches.layouts import Claim, SampleLayout, have_repeats, poisson_surprise
from pggpu.sketches.rows import Weigher
from pggpu.sketches.tables import TableRows
from pggpu.support.arrays import Array, Counts, Keys, Scores, Vertices, Words
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, derive_keys, unpermute


def _distinct_lists(backend: Backend, rows: Vertices, ids: Vertices, count: int) -> Csr:
    """Return each row's ids, none twice."""
    labels, (numbers,) = number_labels(backend, ids)
    lists, _ = backend.csr.build(rows, numbers + count, None, count, False, "max")
    return Csr(lists.indptr, labels.at(lists.indices - count).astype(np.int32))


class _MinHashLayout(SampleLayout):
    blank = NO_HASH

    @abstractmethod
    def build_from_ids(self, lists: Csr) -> Words: ...

    def build(self, sets: Sets) -> Words:
        if sets.ids is None:
            return self.build_from_ids(sets.csr)
        backend, lists = self.backend, Csr(sets.csr.indptr, sets.ids[sets.csr.indices])
        if have_repeats(backend.xp, sets.ids):
            lists = _distinct_lists(
                backend, backend.csr.arc_sources(lists), lists.indices, sets.num_rows
            )
        return self.build_from_ids(lists)

    def insert(self, table: Words, rows: Vertices, ids: Vertices) -> None:
        touched, (places,) = number_labels(self.backend, rows)
        news = self.build_from_ids(_distinct_lists(self.backend, places, ids, touched.count))
        self.merge(table, touched.all().astype(np.int32), news)


class KHashLayout(_MinHashLayout):
    """The minimum under each of k hashes: k draws with replacement."""

    rule = HASHES

    @cached_property
    def keys(self) -> Keys:
        return derive_keys(self.settings.seed, "khash", self.words)

    def build_from_ids(self, lists: Csr) -> Words:
        return self.backend.minhash.build_khash(lists, self.keys)

    def estimate_sizes(self, table: Words) -> Scores:
        """The least of d fractions is 1 / (d + 1) on average."""
        xp, total = self.backend.xp, table.sum(axis=1, dtype=np.uint64) * 2.0**-31
        estimates = xp.maximum((self.words - 0.5) / (total + 2.0**-31) - 1, 1.0)
        return estimates * (table[:, 0] != np.uint32(NO_HASH))

    def trials(self, xp: Any, b: Scores, union: Scores) -> Scores:
        return 0 * union + self.words

    def overlap_variance(self, xp: Any, a: Scores, b: Scores) -> Scores:
        return b / (a * self.words)

    def surprise(self, xp: Any, claim: Claim) -> Scores:
        """A single id that two members share may be drawn again and again."""
        a, b, common, collision, rounding = claim
        hits = xp.floor(self.hits(xp, a, b, common) + rounding)
        by_one = poisson_surprise(xp, 0 * a, collision * a * b)
        by_one = by_one + poisson_surprise(xp, hits, self.words / (a + b - 1))
        return xp.minimum(by_one, super().surprise(xp, claim))


class OneHashLayout(_MinHashLayout):
    """The k smallest values of one hash. Two sets of at most k members are compared exactly."""

    rule = BOTTOM

    @property
    def key(self) -> int:
        return derive_key(self.settings.seed, "onehash")

    def build_from_ids(self, lists: Csr) -> Words:
        return self.backend.minhash.build_onehash(lists, self.words, self.key)

    def estimate_sizes(self, table: Words) -> Scores:
        """A full row is taken to have lost a member, since nothing shows that it has not."""
        xp, k, used = self.backend.xp, self.words, (table != np.uint32(NO_HASH)).sum(axis=1)
        by_last = xp.maximum((k - 1) * 2.0**31 / (table[:, -1] + 1.0), k + 1.0)
        return xp.where(used < k, used, by_last)

    def trials(self, xp: Any, b: Scores, union: Scores) -> Scores:
        return union * xp.minimum(self.words / b, 1.0)


class _MinHashRows(TableRows):
    @abstractmethod
    def _sample(self, us: Vertices, vs: Vertices) -> tuple[Counts, Counts]:
        """Return the sample's common members, and its size with those counted twice."""

    @abstractmethod
    def _keys_of(self, slots: Array) -> Array:
        """Return the hash keys of some slots."""

    def _unseen_share(self, seen: Array, both_sizes: Array) -> Array:
        """Return the share of the sets that the sample could not have drawn."""
        return 1.0

    def members(self) -> Csr:
        """Return the sampled members of each row."""
        xp, ids = self.backend.xp, self.sets.ids
        rows, slots = xp.nonzero(self.table != NO_HASH)
        found = unpermute(self.table[rows, slots], self._keys_of(slots), 31)
        if ids is not None:
            order = xp.argsort(ids, kind="stable").astype(np.int32)
            found = order[search_sorted(self.backend, ids[order], found)]
        arcs = (rows.astype(np.int32), found)
        return self.backend.csr.build(*arcs, None, self.csr.num_rows, False, "max")[0]

    def weigher(self, weights: Array) -> Weigher:
        """Scale the count by the mean weight of the common members in the sample."""
        xp, backend, sample = self.backend.xp, self.backend, self.members()
        squared, (_, heaviest) = weights * weights, self.weight_bounds(weights)

        def weigh(us: Array, vs: Array, z: float) -> tuple[Array, Array]:
            shared, seen = self._sample(us, vs)
            both_sizes = self.set_sizes[us] + self.set_sizes[vs]
            scale = both_sizes / xp.maximum(seen, 1)  # the members that a sampled one stands for
            sampled = xp.maximum(backend.intersect.count_common(sample, us, vs), 1)
            mean = backend.intersect.sum_common(sample, us, vs, weights) / sampled
            mean_square = backend.intersect.sum_common(sample, us, vs, squared) / sampled
            # The count varies less than a Poisson one, since the two sizes are known.
            jaccard = shared / xp.maximum(seen - shared, 1)
            spread = mean_square - mean * mean * (1 - (1 - jaccard) / (1 + jaccard) ** 2)
            missing = scale * self._unseen_share(seen, both_sizes)
            estimate = shared * scale * mean
            variance = missing * shared * scale * xp.maximum(spread, 0.0)
            unseen = z * z / 2 * missing * xp.minimum(heaviest[us], heaviest[vs])
            return estimate, unseen + xp.sqrt(z * z * variance + unseen * unseen)

        return weigh


class KHashRows(_MinHashRows):
    layout: KHashLayout

    def _sample(self, us: Vertices, vs: Vertices) -> tuple[Counts, Counts]:
        matches = self.backend.minhash.khash_matches(self.table, us, vs)
        return matches, self.layout.words + matches

    def _keys_of(self, slots: Array) -> Array:
        return self.backend.asarray(self.layout.keys.view(np.int64))[slots]


class OneHashRows(_MinHashRows):
    layout: OneHashLayout

    def _sample(self, us: Vertices, vs: Vertices) -> tuple[Counts, Counts]:
        return self.backend.minhash.onehash_overlap(self.table, self.csr, us, vs)

    def _keys_of(self, slots: Array) -> int:
        return self.layout.key

    def _unseen_share(self, seen: Array, both_sizes: Array) -> Array:
        return (both_sizes - seen) / self.backend.xp.maximum(both_sizes, 1)

    @property
    def is_exact(self) -> bool:
        return bool((self.set_sizes <= self.layout.words).all())
