"""Pairs of rows that share a key, and the summaries from which keys and filters are made."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Keys, Vertices, Words
from pggpu.support.ragged import Csr

SIGNATURE_WORDS = 16


class Bands(NamedTuple):
    """Each of `number` bands draws `width` cells of a MinHash row, and hashes them to a bucket.

    A draw takes the used cell that comes first in a random order of its own. Two rows then agree
    on it as often as on the cells that either uses.
    """

    number: int
    width: int  # at most 32
    buckets: int  # of one band
    key: int


class Need(NamedTuple):
    """Sets of sizes a ≥ b must share of_both (a + b) + of_smaller b + of_root √(a b) members."""

    of_both: float = 0.0
    of_smaller: float = 0.0
    of_root: float = 0.0


class Filter(NamedTuple):
    """Two signatures differ in no more bits than their sets do in members."""

    signatures: Words  # one for each row, or none
    sizes: Counts
    need: Need
    by_place: bool  # whether keys are a set's first members, and sizes rise


class Join(NamedTuple):
    """Row u is paired with the rows from lows[u] to u − 1 that are listed under its keys."""

    keys: Csr  # of each row. Those under which the row is listed come first
    postings: Csr  # lists of rows
    lists: Vertices  # the list to search for each arc of `keys`
    lows: Vertices
    filter: Filter
    groups: Vertices  # rows of one group are not paired. Empty if there are no groups
    reach: int  # only so many rows of a list are tried, nearest to u. Some may be missed
    highs: Vertices | None = None  # for each arc of `keys`, the row at which its search stops


class Joins(Protocol):
    def sign_rows(self, csr: Csr) -> tuple[Words, Keys]:
        """Return each row's signature, in which every member flips one of 512 bits, and a hash
        of its members and any weights."""

    def hash_bands(self, table: Words, rule: int, rows: Vertices, bands: Bands) -> Vertices:
        """Return each row's bucket in every band, numbered on from one band to the next.

        `rule` is one of tables.py's, but no FILTER. The rows are not empty.
        """

    def order_of(self, keys: Vertices) -> Vertices:
        """Return the stable order of keys that are not negative."""

    def spare_fillers(self, keys: Csr, postings: Csr, groups: Vertices) -> tuple[Csr, Vertices]:
        """Return a Join's `postings` and `lists`, such that a large group does not search itself.

        A list's *filler* is the group of its middle row. The lists are followed by copies that lack
        their fillers, and a filler's rows search the copy. Some list is not empty.
        """

    def find_pairs(
        self, join: Join, sources: Vertices, room: int
    ) -> tuple[Vertices, Vertices] | None:
        """Return the sources' pairs that pass the filter, once each and in any order, or None if
        there are more than `room`."""
