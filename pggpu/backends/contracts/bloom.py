"""Bloom filters: a row of words for each row of a CSR. Hash keys stay on the host."""

from typing import Protocol

from pggpu.backends.contracts.tables import Sets
from pggpu.support.arrays import Counts, Keys, Scores, Totals, Vertices, Weights, Words
from pggpu.support.ragged import Csr


class Bloom(Protocol):
    def build(self, sets: Sets, words: int, keys: Keys) -> Words:
        """Set one bit per key for every member of a row."""

    def insert(self, table: Words, keys: Keys, rows: Vertices, ids: Vertices) -> None:
        """Add the member ids[i] to row rows[i]."""

    def count_bits(self, table: Words, us: Vertices, vs: Vertices, union: bool) -> Counts:
        """Count the bits in row u OR row v (AND unless `union`)."""

    def tally_arcs(self, table: Words, csr: Csr, union: bool) -> Totals:
        """Count the arcs that have each possible popcount."""

    def probe(
        self, table: Words, keys: Keys, sets: Sets, us: Vertices, vs: Vertices, weights: Weights
    ) -> Scores:
        """Sum the `weights` of row u's members that pass v's filter."""
