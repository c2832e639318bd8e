"""The running k least entries of each row, and look-ups in sorted rows."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Distances, Offsets, Vertices
from pggpu.support.ragged import Csr


class Least(NamedTuple):
    """Each row's k least pairs (value, tie) so far, rising, in the device's preferred layout."""

    sizes: Counts
    values: Distances  # (rows, k), inf where unused
    ties: Vertices  # (rows, k), −1 where unused


class Nearest(Protocol):
    def new_least(self, rows: int, k: int) -> Least:
        """Return empty tables."""

    def keep_least(self, entries: Csr, least: Least) -> Distances:
        """Offer each row's (weight, index) pairs to its table in turn. Return for each the k-th
        value that it displaced, which is inf while there is room, or −1 if it was turned away."""

    def find_arcs(self, csr: Csr, us: Vertices, vs: Vertices) -> Offsets:
        """Return the position of each arc u → v, or −1."""
