"""Maximal cliques and a largest one, in the turns of contracts/cliques.py.

A clique is found as a row: its root, its size, and its other vertices as bits of the root's
successors.
"""

from typing import Protocol

from pggpu.backends.contracts.cliques import Shelf, Turn
from pggpu.support.arrays import Offsets, Totals, Vertices
from pggpu.support.ragged import Csr


class BronKerbosch(Protocol):
    def list_maximal(self, csr: Csr, oriented: Csr, turn: Turn, least: int, found: Shelf) -> None:
        """Find the maximal cliques of at least `least` vertices. `oriented` has the edges of `csr`
        in one direction. A branch also stops once its stretch of `found` is full.

        A branch's first node reads every predecessor that is joined to a successor. So each word of
        their rows is granted as a cell, or a hub's branches would get no further than that node."""

    def find_larger(self, oriented: Csr, turn: Turn, size: int, found: Shelf) -> None:
        """Keep each branch's first largest clique, if that has more than `size` vertices."""

    def spell(self, oriented: Csr, rows: Totals, picks: Offsets, starts: Offsets) -> Vertices:
        """Return the sorted vertices of some rows end to end. `starts` sums their sizes."""
