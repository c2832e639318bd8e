"""MinHash rows: the minimum under each of k hashes, or the k smallest values of one hash.

A set's *witnesses* are the greatest 64-bit hashes of its members, falling, and then zeros. Unlike
registers, two of them are as good as never equal by chance.
"""

from typing import Protocol

from pggpu.support.arrays import Counts, Keys, Vertices, Words
from pggpu.support.ragged import Csr

NO_HASH = 2**32 - 1  # fills the unused slots of a MinHash row; real hashes have 31 bits
WITNESSES = 4  # of one set: 32 bytes, which a GPU loads at once
UNWITNESSED = 2**64 - 1  # fills the row of a set whose witnesses are not known


class MinHash(Protocol):
    def build_khash(self, csr: Csr, keys: Keys) -> Words:
        """Keep each row's smallest hash under every key."""

    def khash_matches(self, table: Words, us: Vertices, vs: Vertices) -> Counts:
        """Count the used slots in which two rows agree."""

    def build_onehash(self, csr: Csr, k: int, key: int) -> Words:
        """Keep each row's `k` smallest hashes, in rising order."""

    def onehash_overlap(
        self, table: Words, csr: Csr, us: Vertices, vs: Vertices
    ) -> tuple[Counts, Counts]:
        """Compare two rows over the range of hashes in which both are complete.

        Returns the hashes that they share and the hashes that they hold in that
        range, counting the shared ones twice.
        """

    def add_witnesses(self, witnesses: Keys, key: int, rows: Vertices, members: Keys) -> None:
        """Offer row rows[i] the hash of members[i]. One that is there already changes nothing."""

    def compare_witnesses(self, witnesses: Keys, us: Vertices, vs: Vertices) -> Counts:
        """Return three rows: for each pair, the members that are proven to be in both sets, in the
        first alone and in the second alone."""
