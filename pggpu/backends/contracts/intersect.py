"""Intersections of sorted rows, for any pairs."""

from collections.abc import Callable
from typing import Protocol

from pggpu.support.arrays import Counts, Scores, Vertices, Weights
from pggpu.support.ragged import Csr

LEAN_BYTES = 1.25  # for each arc


class Intersect(Protocol):
    def count_common(self, csr: Csr, us: Vertices, vs: Vertices) -> Counts:
        """Return |row u ∩ row v| for each pair."""

    def lean_counter(self, csr: Csr) -> Callable[[Vertices, Vertices], Counts]:
        """Return `count_common` for many batches of pairs, one after another. Any rows of bits
        are made once for all of them, and within LEAN_BYTES."""

    def sum_common(self, csr: Csr, us: Vertices, vs: Vertices, weights: Weights | None) -> Scores:
        """Sum the `weights` of the common members or, with None, the products of their arcs'."""

    def sum_lesser(self, csr: Csr, us: Vertices, vs: Vertices) -> Scores:
        """Sum the lesser of each common member's two arc weights, which are not negative."""

    def list_common(self, csr: Csr, us: Vertices, vs: Vertices) -> Csr:
        """Return the intersections themselves, one row for each pair."""
