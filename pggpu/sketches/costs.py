"""What scoring every edge costs, exactly or by a sketch, from counts of work and never a clock.

The unit is about a nanosecond of one core. The weights come from the CPU kernels on twenty graphs
of different shapes, and are the same for every device, so that a seed gives one sketch everywhere.
The exact method's are its best case, so a sketch is chosen only where it is safe to.
"""

from typing import NamedTuple

import numpy as np

from pggpu.support.arrays import Array, Flags, Scores, Totals

PLANNING = 2.4e7  # sampling edges, and forecasting every candidate's error

_EXACT_EDGE = 170.0
_EXACT_MEMBER = 1.0  # of the shorter list
_EXACT_BIT = 0.025  # of a hub's bit row, which reaches up to its rank

_HASHED_EDGE = 8.0
_TABLE_BYTE = 0.6
_VERTEX = 40.0
_SKETCHED_EDGE = 20.0
_COMPARED_BYTE = 0.1
_HYBRID_EDGE = 22.0  # finding out whether both ends have rows
_SHORT_LIST = 110.0
_SHORT_MEMBER = 3.5
_FULL_MEMBER = 1.0  # of the shorter list, in a pair whose filters are too full


class Shape(NamedTuple):
    """A graph's size, and on the host the degrees at the ends of some random edges."""

    vertices: int
    edges: int
    a: Scores
    b: Scores

    @property
    def smaller(self) -> Scores:
        return np.minimum(self.a, self.b)


def could_pay(edges: int, gain: float) -> bool:
    """Whether any sketch could be `gain` times quicker than the exact method at its best."""
    return gain * (PLANNING + edges * (_HASHED_EDGE + _SKETCHED_EDGE)) < edges * _EXACT_EDGE


def of_exact(shape: Shape) -> float:
    """An edge takes its shorter list or that end's bit row, whichever is less work."""
    degrees = np.sort(np.r_[shape.a, shape.b])
    # An end of degree d stands for 1/d of a vertex, so the sample also tells the ranks.
    below = np.r_[0, np.cumsum(2 * shape.edges / len(degrees) / degrees)]
    smaller = np.sort(shape.smaller)  # which makes the searches quicker
    among_ties = [below[np.searchsorted(degrees, smaller, side)] for side in ("left", "right")]
    ranks = below[-1] - np.mean(among_ties, axis=0)
    work = np.minimum(_EXACT_MEMBER * smaller, _EXACT_BIT * ranks).mean()
    return shape.edges * (_EXACT_EDGE + float(work)) + shape.vertices * _VERTEX


def of_building(shape: Shape, table_bytes: Array) -> Array:
    return shape.edges * _HASHED_EDGE + table_bytes * _TABLE_BYTE


def means_over(chosen: Flags, values: Array) -> Scores:
    """Return the mean of each row of `values`, with the edges that each row of `chosen` leaves out
    counted as 0. BLAS would start threads of its own."""
    return np.einsum("ce,ve->cv", chosen * 1.0, values.astype(np.float64)) / chosen.shape[1]


def of_scoring(shape: Shape, cutoffs: Totals, row_bytes: Totals, is_full: Flags) -> Scores:
    """Return a row for each cutoff, of which 0 gives every vertex a row. `is_full` has the sample
    for each length."""
    smaller, cutoffs = shape.smaller, cutoffs[:, None]
    is_short = smaller <= cutoffs
    by_lists = (is_short * (_SHORT_LIST + _SHORT_MEMBER * smaller)).mean(axis=1, keepdims=True)
    by_rows = (1 - is_short.mean(axis=1, keepdims=True)) * (
        _SKETCHED_EDGE + _COMPARED_BYTE * row_bytes
    )
    again = means_over(~is_short, is_full * (_EXACT_EDGE + _FULL_MEMBER * smaller))
    each = by_lists + by_rows + again + _HYBRID_EDGE * (cutoffs > 0)
    return shape.edges * each + shape.vertices * _VERTEX
