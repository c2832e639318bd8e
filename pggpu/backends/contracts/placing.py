"""Filling the rows of a CSR from batches of arcs, with no list of them all."""

from typing import Protocol

from pggpu.support.arrays import Flags, Offsets, Totals, Vertices, Weights
from pggpu.support.ragged import Csr

NO_ROW = -1  # that of an arc which is to be left out


class Placing(Protocol):
    def renumber(self, numbers: Vertices, table: Vertices, shift: int) -> Vertices:
        """Return table[numbers] + shift."""

    def fingerprint(self, sources: Vertices, targets: Vertices, weights: Weights | None) -> int:
        """Return the sum of a 64-bit hash of each arc, which their order does not change."""

    def mark(self, flags: Flags, rows: Vertices) -> None:
        """Set the flags of these rows, none of which is NO_ROW."""

    def count(self, counts: Totals, rows: Vertices) -> None:
        """Add to each row's count the times that `rows` names it."""

    def place(
        self, out: Csr, cursors: Offsets, rows: Vertices, targets: Vertices, weights: Weights | None
    ) -> None:
        """Write each row's arcs, in their given order, from its cursor on, and move that past them.

        Arcs that do not fit their row may spoil other rows, but no other memory. The cursors then
        show it.
        """

    def mirror(self, offsets: Offsets, indices: Vertices, weights: Weights | None) -> Csr:
        """Fill the arrays with an undirected graph's lists.

        Their second halves hold each edge once: in sorted rows of later vertices, with `offsets`.
        """
