"""What the kinds whose rows all have one length do with a table."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.tables import Sets
from pggpu.sketches.settings import Settings, row_words
from pggpu.support.arrays import Counts, Scores, Totals, Vertices, Words


class Layout(ABC):
    blank: ClassVar[int] = 0  # every word of an empty set's row
    rule: int  # see backends/contracts/tables.py

    def __init__(self, backend: Backend, settings: Settings) -> None:
        self.backend, self.settings, self.words = backend, settings, row_words(settings)

    @abstractmethod
    def build(self, sets: Sets) -> Words: ...

    @abstractmethod
    def insert(self, table: Words, rows: Vertices, ids: Vertices) -> None:
        """Add the member ids[i] to row rows[i]. One that is there already changes nothing."""

    @abstractmethod
    def estimate_sizes(self, table: Words) -> Scores:
        """Tell the size of each set from its row alone."""

    def traits(self, table: Words, sizes: Totals) -> Counts | int:
        """Return the second of each row's `facts`; see backends/contracts/scoring.py."""
        return 0

    def members_by_ones(self) -> Scores:
        """Only filters have these."""
        return self.backend.xp.empty(0, np.float64)

    def new_table(self, rows: int) -> Words:
        self.require_memory(rows)
        return self.backend.xp.full((rows, self.words), self.blank, np.uint32)

    def require_memory(self, rows: int) -> None:
        purpose = f"a {self.settings.kind} sketch of size {self.settings.size:,}"
        self.backend.require_memory(4 * rows * self.words, purpose)

    def merge(self, table: Words, rows: Vertices, other: Words) -> None:
        self.backend.tables.merge(self.rule, table, rows, other)
