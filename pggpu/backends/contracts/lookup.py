"""Finding integer labels by hashing, where a binary search would miss the cache at every step."""

from typing import Protocol

from pggpu.support.arrays import Totals, Vertices

EMPTY = -1


class Lookup(Protocol):
    def insert(self, slots: Vertices, labels: Totals, first: int) -> None:
        """Enter the positions of labels[first:], which are distinct and new, into a hash table.

        `slots` has a power of two of them, at least four for each label, and EMPTY at first. A
        label that can index the first half goes there, and is then found in one load. The others
        are hashed into the second half, where their places depend on the device and the run.
        """

    def find(self, slots: Vertices, labels: Totals, wanted: Totals) -> Vertices:
        """Return the position in `labels` of each wanted one, or EMPTY."""
