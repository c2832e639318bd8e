"""The steps of approximate elimination, and the sweeps that apply its factor."""

from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from pggpu.support.arrays import Block, Flags, Offsets, Vertices, Weights
from pggpu.support.ragged import Csr

LARGEST_STAR = 96  # no vertex with more neighbours is eliminated


class Factor(NamedTuple):
    """An approximate inverse, applied in two sweeps over the vertices.

    Forward, y[order[i]] = r[order[i]] + row i of `earlier` times y. Then backward,
    z[order[i]] = scales[i] * y[order[i]] + row i of `later` times z. Rows are not sorted.
    """

    order: Vertices
    levels: Offsets  # bounds in `order`, on the host; a level's rows are independent
    device_levels: Offsets  # the same, on the device
    earlier: Csr
    later: Csr
    scales: Weights

    def stages(self, few: int) -> list[tuple[int, int]]:
        """Return ranges of levels: each large level alone, and runs with `few` rows or fewer."""
        is_large = np.diff(self.levels) > few
        starts = np.flatnonzero(is_large[1:] | is_large[:-1]) + 1
        return list(pairwise([0, *starts.tolist(), len(is_large)]))


class Elimination(Protocol):
    def independent_set(self, csr: Csr, largest: int, rounds: int, key: int) -> Flags:
        """Mark vertices of degree at most `largest`, no two adjacent, favouring low degrees."""

    def sample_stars(
        self, stars: Csr, pivots: Weights, key: int
    ) -> tuple[Vertices, Vertices, Weights]:
        """Return edges that stand, in expectation, for those left by eliminating each row.

        A row's members i and j are due an edge of weight wi * wj / pivot. Up to three members get
        exactly that, and more get a random tree. There is one edge, or a loop, for every arc.
        """

    def apply_factor(self, factor: Factor, block: Block) -> Block:
        """Run both sweeps on a copy of a block."""
