"""What every kind of sketch does for the rows of a CSR."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.scoring import Request
from pggpu.sketches.settings import Settings
from pggpu.support.arrays import Array, Scores, Totals, Vertices, Weights, Words
from pggpu.support.batches import collected
from pggpu.support.caching import Caching
from pggpu.support.ragged import Csr

Ends = tuple[Vertices, Vertices]
# Takes us, vs and z, and returns estimates with their intervals' half-widths, not clamped.
Weigher = Callable[[Array, Array, float], tuple[Array, Array]]


def collision_margin(variance: Array, step: Array, z: float) -> Array:
    """Return the half-width for an error made of chance collisions, each worth up to `step`.

    Their count is skewed and discrete, which a normal interval would miss where they are few.
    """
    return z * variance**0.5 + step * (z * z + 2) / 6


class SketchedRows(Caching, ABC):
    """A uint32 table that summarises each row of `csr`. Vertices are int32 positions here.

    A table that stands alone has no `csr`, and can only score pairs.
    """

    compares_in_bulk: ClassVar[bool] = False  # whether pairs cost less when there are many

    backend: Backend
    settings: Settings
    table: Words
    csr: Csr
    known_sizes: Totals | None = None  # of the sets, where a table stands alone and has them

    @cached_property
    def set_sizes(self) -> Totals:
        return self.csr.row_sizes()

    @property
    def nbytes(self) -> int:
        return int(self.table.nbytes)

    @property
    def is_exact(self) -> bool:
        return False

    @abstractmethod
    def score_pairs(self, us: Vertices, vs: Vertices, request: Request) -> Scores:
        """Return a row of scores and, if the request has `z`, two rows of their bounds."""

    def score_edges(self, request: Request) -> Scores:
        """Do the same for every edge, where `csr` is an undirected graph."""
        return self.score_pairs(*self.backend.subgraphs.edge_ends(self.csr), request)

    @cached_property
    def degrees(self) -> Totals:
        """The size of every vertex's set, whether or not it has a row."""
        return self.set_sizes

    def weigher(self, weights: Weights) -> Weigher | None:
        """Prepare to estimate sums of the vertices' `weights` over intersections.

        None means that the rows cannot tell which members they share.
        """
        return None

    def overlap_variance(self, a: Scores, b: Scores) -> Scores:
        """See `Layout`."""
        return 0 * a

    def raw_common(self, us: Vertices, vs: Vertices) -> Scores:
        """Estimate |row u ∩ row v|. Values are not clamped, which keeps sums fair."""
        return self.score_pairs(us, vs, Request("raw"))[0]

    def total_over_arcs(self, arcs_at: Totals) -> float:
        """Sum `raw_common` over the CSR's arcs, of which `arcs_at` enter or leave each vertex."""
        us, vs = self.backend.csr.arc_sources(self.csr), self.csr.indices

        def estimate_arcs(batch: slice) -> Array:
            return self.raw_common(us[batch], vs[batch]).sum()

        return float(sum(collected(self.backend, len(us), estimate_arcs, self.compares_in_bulk)))

    def row_sums(self, weights: Weights) -> Scores:
        rows = self.backend.xp.arange(self.csr.num_rows, dtype=np.int32)
        return self.backend.intersect.sum_common(self.csr, rows, rows, weights)

    def weight_bounds(self, weights: Weights) -> tuple[Scores, Scores]:
        """Return each row's sum of squared weights, and a bound on its heaviest member."""
        squares = self.row_sums(weights * weights)
        return squares, self.backend.xp.minimum(squares**0.5, weights.max())

    def shorter_first(self, us: Vertices, vs: Vertices) -> tuple[Vertices, Vertices]:
        """Order each pair by size, then by index, so that (u, v) and (v, u) get one answer."""
        u_sizes, v_sizes, where = self.set_sizes[us], self.set_sizes[vs], self.backend.xp.where
        in_order = (u_sizes < v_sizes) | ((u_sizes == v_sizes) & (us < vs))
        return where(in_order, us, vs), where(in_order, vs, us)
