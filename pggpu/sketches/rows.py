"""What every kind of sketch does for the rows of a CSR."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pggpu.backends import Backend
from pggpu.support.arrays import Array
from pggpu.support.batches import collected
from pggpu.support.ragged import Csr

# Takes us, vs and z, and returns estimates with their intervals' half-widths, not clamped.
Weigher = Callable[[Array, Array, float], tuple[Array, Array]]


def collision_margin(variance: Array, step: Array, z: float) -> Array:
    """Return the half-width for an error made of chance collisions, each worth up to `step`.

    Their count is skewed and discrete, which a normal interval would miss where they are few.
    """
    return z * variance**0.5 + step * (z * z + 2) / 6


@dataclass(frozen=True)
class Settings:
    """All that decides a sketch's contents and answers, besides the graph."""

    kind: str
    size: int  # a Bloom filter's bits, a MinHash's k, or an adaptive sketch's bits a member
    hashes: int  # bits that a member sets in a Bloom filter
    estimator: str
    seed: int


class SketchedRows(ABC):
    """A uint32 table that summarises each row of `csr`. Vertices are int32 positions here."""

    size_per_word: ClassVar[int] = 1
    largest_size: ClassVar[int] = 1 << 19
    compares_in_bulk: ClassVar[bool] = False  # whether pairs cost less when there are many
    smallest_size: ClassVar[int] = 1

    def __init__(
        self, backend: Backend, csr: Csr, settings: Settings, table: Array | None = None
    ) -> None:
        self.backend, self.csr, self.settings = backend, csr, settings
        self.words = settings.size // self.size_per_word
        self.set_sizes = csr.row_sizes()
        if table is None:
            purpose = f"a {settings.kind} sketch of size {settings.size:,}"
            backend.require_memory(self.bytes_for(csr, settings.size), purpose)
            table = self._build()
        self.table = table

    @classmethod
    def size_for(cls, csr: Csr, budget: float) -> int:
        """Return the best size within `budget`, or the smallest if none is."""
        nbytes = budget * (csr.indptr.nbytes + csr.indices.nbytes)
        words = min(max(nbytes / 4 / max(csr.num_rows, 1), 1), cls.largest_size / cls.size_per_word)
        return int(words) * cls.size_per_word

    @classmethod
    def bytes_for(cls, csr: Csr, size: int) -> int:
        return 4 * csr.num_rows * size // cls.size_per_word

    @abstractmethod
    def _build(self) -> Array: ...

    @abstractmethod
    def merged_table(self, other: "SketchedRows") -> Array | None:
        """Return the table of the row-wise unions, or None if it must be built afresh."""

    @abstractmethod
    def raw_common(self, us: Array, vs: Array) -> Array:
        """Estimate |row u ∩ row v| as float64. Values are not clamped, which keeps sums fair."""

    @abstractmethod
    def raw_bounds(self, us: Array, vs: Array, z: float) -> tuple[Array, Array]:
        """Return the ends of an interval of `z` standard deviations, not clamped."""

    @abstractmethod
    def weigher(self, weights: Array) -> Weigher:
        """Prepare to estimate sums of the vertices' `weights` over intersections."""

    def row_sums(self, weights: Array) -> Array:
        rows = self.backend.xp.arange(self.csr.num_rows, dtype=np.int32)
        return self.backend.intersect.sum_common(self.csr, rows, rows, weights)

    def weight_bounds(self, weights: Array) -> tuple[Array, Array]:
        """Return each row's sum of squared weights, and a bound on its heaviest member."""
        squares = self.row_sums(weights * weights)
        return squares, self.backend.xp.minimum(squares**0.5, weights.max())

    def shorter_first(self, us: Array, vs: Array) -> tuple[Array, Array]:
        """Order each pair by size, then by index, so that (u, v) and (v, u) get one answer."""
        u_sizes, v_sizes, where = self.set_sizes[us], self.set_sizes[vs], self.backend.xp.where
        in_order = (u_sizes < v_sizes) | ((u_sizes == v_sizes) & (us < vs))
        return where(in_order, us, vs), where(in_order, vs, us)

    def common(self, us: Array, vs: Array) -> Array:
        """Estimate |row u ∩ row v| within the range that the rows' sizes allow."""
        xp = self.backend.xp
        most = xp.minimum(self.set_sizes[us], self.set_sizes[vs])
        return xp.minimum(xp.maximum(self.raw_common(us, vs), 0.0), most)

    def total_over_arcs(self, arcs_at: Array) -> float:
        """Sum `raw_common` over the CSR's arcs, of which `arcs_at` enter or leave each vertex."""
        us, vs = self.backend.csr.arc_sources(self.csr), self.csr.indices

        def estimate_arcs(batch: slice) -> Array:
            return self.raw_common(us[batch], vs[batch]).sum()

        return float(sum(collected(self.backend, len(us), estimate_arcs, self.compares_in_bulk)))

    @property
    def is_exact(self) -> bool:
        return False
