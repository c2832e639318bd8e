"""MinHash sketches of neighbourhoods.

Both kinds yield a random sample of the union of two sets, in which the share of common members
estimates their Jaccard similarity J. The sizes are known, so |A ∩ B| = (|A| + |B|) J / (1 + J).
"""

from abc import abstractmethod

import numpy as np

from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.sketches.rows import SketchedRows, Weigher
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, derive_keys, unpermute


class _MinHashRows(SketchedRows):
    @abstractmethod
    def _sample(self, us: Array, vs: Array) -> tuple[Array, Array]:
        """Return the sample's common members, and its size with those counted twice."""

    @abstractmethod
    def _keys_of(self, slots: Array) -> Array:
        """Return the hash keys of some slots."""

    def _unseen_share(self, seen: Array, both_sizes: Array) -> Array:
        """Return the share of the sets that the sample could not have drawn."""
        return 1.0

    def raw_common(self, us: Array, vs: Array) -> Array:
        shared, seen = self._sample(us, vs)
        return shared * (self.set_sizes[us] + self.set_sizes[vs]) / self.backend.xp.maximum(seen, 1)

    def raw_bounds(self, us: Array, vs: Array, z: float) -> tuple[Array, Array]:
        """Wilson's interval for J, with a correction for continuity and for a finite population."""
        xp, (shared, seen) = self.backend.xp, self._sample(us, vs)
        both_sizes, trials = self.set_sizes[us] + self.set_sizes[vs], xp.maximum(seen - shared, 1)
        unseen = self._unseen_share(seen, both_sizes)
        spread = z * z * unseen / trials

        def end(sign: int) -> Array:
            share = xp.minimum(xp.maximum((shared + sign * unseen**0.5 / 2) / trials, 0.0), 1.0)
            reach = xp.sqrt(spread * share * (1 - share) + spread * spread / 4)
            jaccard = (share + spread / 2 + sign * reach) / (1 + spread)
            return both_sizes * jaccard / (1 + jaccard)

        return end(-1), end(1)

    def members(self) -> Csr:
        """Return the sampled members of each row."""
        rows, slots = self.backend.xp.nonzero(self.table != NO_HASH)
        arcs = (rows.astype(np.int32), unpermute(self.table[rows, slots], self._keys_of(slots), 31))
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
    """The minimum under each of k hashes: k draws with replacement."""

    @property
    def _keys(self) -> np.ndarray:
        return derive_keys(self.settings.seed, "khash", self.words)

    def _build(self) -> Array:
        return self.backend.minhash.build_khash(self.csr, self._keys)

    def merged_table(self, other: SketchedRows) -> Array:
        return self.backend.xp.minimum(self.table, other.table)

    def _sample(self, us: Array, vs: Array) -> tuple[Array, Array]:
        matches = self.backend.minhash.khash_matches(self.table, us, vs)
        return matches, self.words + matches

    def _keys_of(self, slots: Array) -> Array:
        return self.backend.asarray(self._keys.view(np.int64))[slots]


class OneHashRows(_MinHashRows):
    """The k smallest values of one hash. Two sets of at most k members are compared exactly."""

    @property
    def _key(self) -> int:
        return derive_key(self.settings.seed, "onehash")

    def _build(self) -> Array:
        return self.backend.minhash.build_onehash(self.csr, self.words, self._key)

    def merged_table(self, other: SketchedRows) -> Array:
        return self.backend.minhash.merge_onehash(self.table, other.table)

    def _sample(self, us: Array, vs: Array) -> tuple[Array, Array]:
        return self.backend.minhash.onehash_overlap(self.table, self.csr, us, vs)

    def _keys_of(self, slots: Array) -> int:
        return self._key

    def _unseen_share(self, seen: Array, both_sizes: Array) -> Array:
        return (both_sizes - seen) / self.backend.xp.maximum(both_sizes, 1)

    @property
    def is_exact(self) -> bool:
        return bool((self.set_sizes <= self.words).all())
