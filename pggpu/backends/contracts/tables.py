"""Sketch tables, in which every set has a row of the same number of words."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Vertices, Words
from pggpu.support.ragged import Csr

# What a row holds, and so how two merge.
FILTER = 0  # a Bloom filter: by OR
BYTES, SHORTS = 1, 2  # the 8-bit or 16-bit registers of bbit.py: by maximum
HASHES = 3  # the least value of each hash: by minimum
BOTTOM = 4  # the least values of one hash, rising: by keeping the least of both


class Sets(NamedTuple):
    """The lists that a table is built from."""

    csr: Csr
    ids: Vertices | None = None  # what is hashed for each vertex, below 2**31; by default itself
    owners: Vertices | None = None  # the rising rows of `csr` that get a row; by default all

    @property
    def num_rows(self) -> int:
        return self.csr.num_rows if self.owners is None else len(self.owners)


class Tables(Protocol):
    def merge(self, rule: int, table: Words, rows: Vertices, other: Words) -> None:
        """Merge row i of `other` into row rows[i] of `table`. No row is named twice."""
