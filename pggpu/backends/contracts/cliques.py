"""Counting cliques by pivoting. patterns/cliques.py describes the method."""

from typing import Protocol

from pggpu.support.arrays import Totals
from pggpu.support.ragged import Csr


class Cliques(Protocol):
    def count_leaves(self, oriented: Csr, k: int) -> Totals:
        """Search for cliques by pivoting. Entry (h, p) of the result counts the leaves that
        stand for h held vertices with any subset of p optional ones, complete up to size k."""
