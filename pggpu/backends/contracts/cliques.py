"""Counting cliques by pivoting, and the branches in which every search for cliques is resumed.

patterns/cliques.py describes the method, and patterns/branches.py the turns. Both devices search
in the same order and count the same steps, so they stop at the same places.
"""

from typing import NamedTuple, Protocol, TypeAlias

from pggpu.support.arrays import Offsets, Totals
from pggpu.support.ragged import Csr

# A row for each branch: its root; its number of candidates; the vertices that it holds, and then
# its candidates, as bits of the root's successors; and its number of optional vertices. Bits past
# the last successor are ignored.
Branches: TypeAlias = Totals
ROOT, SIZE, SETS = 0, 1, 2

DEPTH = 32  # a search stops rather than keep more branches open. As in branches.cuh
NODE_STEPS = 16  # a node counts this and its candidates, for each 64-bit word of a row
STEPS_PER_CELL = 8  # of a root's matrix, are granted besides, since each turn must build that


class Shelf(NamedTuple):
    """Rows that branches write, each to a stretch of its own."""

    rows: Totals
    starts: Offsets
    counts: Totals  # of rows written, from 0


class Turn(NamedTuple):
    """Each branch is searched for about so many steps. Its open branches are then `left`, the
    deepest first. They are at most DEPTH, and at most as many as its candidates."""

    branches: Branches
    steps: int
    left: Shelf


def words_in(branches: Branches) -> int:
    return (branches.shape[1] - SETS) // 2


class Cliques(Protocol):
    def count_fours(self, oriented: Csr) -> int:
        """Count the cliques of four vertices."""

    def count_leaves(self, oriented: Csr, turn: Turn, least: int, leaves: Totals) -> int:
        """Search by pivoting, and return the steps taken. Entry (h, p) of `leaves` gains the leaves
        that stand for h held vertices with any subset of p optional ones. They are complete for
        sizes from `least` to the last row's, which is at least 3."""
