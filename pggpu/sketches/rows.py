"""What every kind of sketch does for the rows of a CSR."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pggpu.backends import Array, Backend, Csr

_BATCH_ARCS = 1 << 22


@dataclass(frozen=True)
class Settings:
    """All that decides a sketch's contents and answers, besides the graph."""

    kind: str
    size: int  # bits of a Bloom filter, or hashes kept by a MinHash
    hashes: int  # bits that a member sets in a Bloom filter
    estimator: str
    seed: int


class SketchedRows(ABC):
    """A uint32 table that summarises each row of `csr`. Vertices are int32 positions here."""

    size_per_word: ClassVar[int] = 1

    def __init__(
        self, backend: Backend, csr: Csr, settings: Settings, table: Array | None = None
    ) -> None:
        self.backend, self.csr, self.settings = backend, csr, settings
        self.words = settings.size // self.size_per_word
        self.set_sizes = csr.row_sizes()
        if table is None:
            nbytes = 4 * self.words * csr.num_rows
            backend.require_memory(nbytes, f"a {settings.kind} sketch of size {settings.size:,}")
            table = self._build()
        self.table = table

    @classmethod
    def size_for(cls, words: int) -> int:
        """Return the best size that takes at most `words` 32-bit words a row."""
        return words * cls.size_per_word

    @abstractmethod
    def _build(self) -> Array: ...

    @abstractmethod
    def merged_table(self, other: "SketchedRows") -> Array:
        """Return the table of the row-wise unions."""

    @abstractmethod
    def raw_common(self, us: Array, vs: Array) -> Array:
        """Estimate |row u ∩ row v| as float64. Values are not clamped, which keeps sums fair."""

    def common(self, us: Array, vs: Array) -> Array:
        """Estimate |row u ∩ row v| within the range that the rows' sizes allow."""
        xp = self.backend.xp
        most = xp.minimum(self.set_sizes[us], self.set_sizes[vs])
        return xp.minimum(xp.maximum(self.raw_common(us, vs), 0.0), most)

    def total_over_arcs(self, arcs_at: Array) -> float:
        """Sum `raw_common` over the CSR's arcs, of which `arcs_at` enter or leave each vertex."""
        us, vs = self.backend.arc_sources(self.csr), self.csr.indices
        total = self.backend.xp.zeros((), np.float64)
        for start in range(0, len(us), _BATCH_ARCS):
            batch = slice(start, start + _BATCH_ARCS)
            total += self.raw_common(us[batch], vs[batch]).sum()
        return float(total)

    @property
    def is_exact(self) -> bool:
        return False
