"""Exact where that is cheap, and sketched where it is not.

A pair costs its smaller degree to count exactly. So only the vertices above a cutoff get rows, and
a pair with an end at or below it is counted from the graph. In a skewed graph those are most of
the vertices, which makes the rows of the others about ten times longer for the same memory.
"""

from functools import cached_property
from typing import Any, Self

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.scoring import Directory
from pggpu.backends.contracts.tables import Sets
from pggpu.sketches.bbit import BbitLayout
from pggpu.sketches.bloom import BloomLayout
from pggpu.sketches.settings import Settings, rows_of_length
from pggpu.sketches.tables import TableRows
from pggpu.support.arrays import Flags, Totals, Words
from pggpu.support.batches import computed
from pggpu.support.ragged import Csr, offsets_of


def _directory_entries(xp: Any, has_row: Flags) -> Totals:
    flags = xp.zeros(len(has_row) + -len(has_row) % 32, np.uint8)
    flags[: len(has_row)] = has_row
    # Multiplying gathers the lowest bits of eight bytes in the top one, or adds them up there.
    octets, top = flags.view(np.uint64), np.uint64(56)
    bits = (octets * np.uint64(0x0102040810204080) >> top).astype(np.uint8).view(np.uint32)
    before = offsets_of(xp, octets * np.uint64(0x0101010101010101) >> top)[:-1:4]
    return before << 32 | bits


class HybridRows(TableRows):
    """Its `set_sizes` are those of the vertices that have rows."""

    directory: Directory

    @classmethod
    def of(cls, backend: Backend, csr: Csr, settings: Settings, table: Words | None) -> Self:
        xp, n = backend.xp, csr.num_rows
        has_row = computed(backend, n, lambda at: csr.sizes_at(at) > settings.cutoff, bool)
        inner = rows_of_length(settings.inner, settings.size, settings.seed)
        layout = (BloomLayout if inner.kind == "bloom" else BbitLayout)(backend, inner)
        made = cls.from_sets(
            layout, Sets(csr, None, xp.flatnonzero(has_row).astype(np.int32)), table
        )
        made.settings, made.directory = settings, Directory(csr, _directory_entries(xp, has_row))
        return made

    @cached_property
    def degrees(self) -> Totals:
        return self.csr.row_sizes()

    @property
    def nbytes(self) -> int:
        return int(self.table.nbytes + self.directory.entries.nbytes)

    @property
    def is_exact(self) -> bool:
        return len(self.table) == 0
