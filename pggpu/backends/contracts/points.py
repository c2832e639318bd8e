"""Points in the form that lets a float32 matrix product bound their distances from below."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array, Distances, Vertices


class Points(NamedTuple):
    """For points q and p, unit·|q − p|² ≥ norms[q] + (norms[p] − 2 rough[q]·rough[p]), even with
    the bracket summed in float32. Centring keeps that bound tight far from the origin."""

    exact: Array  # (n, d) float64
    rough: Array  # (n, d) float32: centred, and scaled to lie within ±1
    norms: Array  # float64, a little too small
    unit: float


def prepare(xp: Any, *tables: Array) -> list[Points]:
    """Prepare sets of points that will be compared, all in the frame of the first."""
    center = down_columns(xp, "sum", tables[0]) / len(tables[0])
    spans = [abs(down_columns(xp, end, each) - center) for each in tables for end in ("min", "max")]
    scale = 1 / max(*(float(span.max()) for span in spans), 1e-150)
    slack = 4 * (tables[0].shape[1] + 8) * 2.0**-24
    prepared = []
    for exact in tables:
        moved = exact - center
        moved *= scale
        rough = moved.astype(np.float32)
        norms = (rough * rough).sum(axis=1, dtype=np.float64) * (1 - slack) - 1e-30
        prepared.append(Points(exact, rough, norms, scale**2))
    return prepared


class PointSearch(Protocol):
    def find_nearest(
        self, points: Points, queries: Points, starts: Vertices, k: int, bound: float
    ) -> tuple[Vertices, Distances]:
        """Return each query's k nearest points, ties to the smaller, and their exact squared
        distances. Slots for which no point is within the square `bound` hold −1. `starts` has a
        point near which each scan may begin, since sorted data is slow to scan from one end."""
