"""Adaptive sketches: rows of any length in one string of bits. See sketches/adaptive.py."""

from typing import Protocol

from pggpu.support.arrays import Counts, Scores, Vertices, Words
from pggpu.support.ragged import Csr


class Adaptive(Protocol):
    def build(self, hashes: Csr, bits: int, hash_bits: int, words: int) -> Words:
        """Encode rows of sorted `hash_bits`-bit values, in `bits` bits for each."""

    def count_matches(
        self, table: Words, rows: Csr, bits: int, hash_bits: int, us: Vertices, vs: Vertices
    ) -> tuple[Scores, Counts]:
        """Count the pairs of values from two rows that agree in all the bits that both rows keep.

        Only `rows.indptr` and, if there are any, `rows.weights` are read: a match then counts as
        the weight of its value in row u. Returns the counts and the numbers of bits
        compared. It is fastest with the shorter row as u.
        """
