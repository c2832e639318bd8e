"""MinHash sketches of neighbourhoods.

Both kinds yield a sample of the two sets in which some members are shared. The share of the
sample, counting shared members twice, scales to |A| + |B|, which is known exactly.
"""

from pggpu.backends import Array
from pggpu.seeds import derive_key, derive_keys
from pggpu.sketches.rows import SketchedRows


class KHashRows(SketchedRows):
    """The minimum under each of k hashes. A slot matches with probability Jaccard(A, B)."""

    def _build(self) -> Array:
        keys = derive_keys(self.settings.seed, "khash", self.words)
        return self.backend.build_khash(self.csr, keys)

    def merged_table(self, other: SketchedRows) -> Array:
        return self.backend.xp.minimum(self.table, other.table)

    def raw_common(self, us: Array, vs: Array) -> Array:
        matches = self.backend.khash_matches(self.table, us, vs)
        return matches * (self.set_sizes[us] + self.set_sizes[vs]) / (self.words + matches)


class OneHashRows(SketchedRows):
    """The k smallest values of one hash. Two sets of at most k members are compared exactly."""

    def _build(self) -> Array:
        key = derive_key(self.settings.seed, "onehash")
        return self.backend.build_onehash(self.csr, self.words, key)

    def merged_table(self, other: SketchedRows) -> Array:
        return self.backend.merge_onehash(self.table, other.table)

    def raw_common(self, us: Array, vs: Array) -> Array:
        shared, seen = self.backend.onehash_overlap(self.table, self.csr, us, vs)
        both_sizes = self.set_sizes[us] + self.set_sizes[vs]
        return shared * both_sizes / self.backend.xp.maximum(seen, 1)

    @property
    def is_exact(self) -> bool:
        return bool((self.set_sizes <= self.words).all())
