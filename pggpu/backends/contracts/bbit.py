"""One-permutation MinHash, in registers of 8 or 16 bits.

A member's hash, times the number of registers, has a whole part, which picks a register, and a
fraction. A register keeps the *level* of the least fraction that reached it, or 0 if none did.
Levels rise as fractions fall, so rows merge by maximum, and a row tells the size of its set.

With e leading zeros in the 31-bit fraction, and m the 11 bits after its first one, its depth is
2048 e + 2047 − m. A 16-bit level is 1 + the depth. An 8-bit level is 1 + the least of the lines
in BYTE_LINES, which cut each halving of the fraction into 32 steps at first, then 16, 8 and 1:
most levels go where most sets need them.
"""

from typing import Protocol

from pggpu.backends.contracts.tables import Sets
from pggpu.support.arrays import Totals, Vertices, Words

BYTE_LINES = ((0, 6), (48, 7), (120, 8), (224, 11))  # each is base + (depth >> shift)


class Bbit(Protocol):
    def build(self, sets: Sets, words: int, bits: int, key: int) -> Words:
        """Return a row of 32 × `words` / `bits` registers for each set."""

    def insert(self, table: Words, bits: int, key: int, rows: Vertices, ids: Vertices) -> None:
        """Add the member ids[i] to row rows[i]."""

    def sum_levels(self, table: Words, bits: int, values: Totals) -> Totals:
        """Return, for each row, the sum of values[level] over its registers."""
