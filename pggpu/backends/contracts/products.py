"""Linear systems and their factors, in the form that the backends' solvers take.

A *block* is a C-contiguous float64 array with a row for each vertex, whose number of columns is a
power of two, at most WIDEST_BLOCK.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pggpu.backends.lists import Array, Csr

WIDEST_BLOCK = 32
LARGEST_STAR = 96  # no vertex with more neighbours is eliminated


class System(NamedTuple):
    """A graph's Laplacian plus a diagonal: a resistor network with leaks to the ground."""

    csr: Csr  # symmetric, with positive weights or none
    ground: Array  # each vertex's conductance to the ground, at least 0
    diagonal: Array  # that, plus its weighted degree
    stiff: bool  # whether the weights differ so much that `diagonal` rounds some away


class Factor(NamedTuple):
    """An approximate inverse, applied in two sweeps over the vertices.

    Forward, y[order[i]] = r[order[i]] + row i of `earlier` times y. Then backward,
    z[order[i]] = scales[i] * y[order[i]] + row i of `later` times z. Rows are not sorted.
    """

    order: Array  # int32 vertices
    levels: np.ndarray  # int64 bounds in `order`, on the host; a level's rows are independent
    device_levels: Array  # the same, on the device
    earlier: Csr
    later: Csr
    scales: Array

    def stages(self, few: int) -> list[tuple[int, int]]:
        """Return ranges of levels: each large level alone, and runs with `few` rows or fewer."""
        is_large = np.diff(self.levels) > few
        starts = np.flatnonzero(is_large[1:] | is_large[:-1]) + 1
        return list(pairwise([0, *starts.tolist(), len(is_large)]))


def block_width(columns: int) -> int:
    return min(1 << (columns - 1).bit_length(), WIDEST_BLOCK)
