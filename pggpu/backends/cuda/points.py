"""Nearest points: cuBLAS bounds the distances, a block of queries at a time."""

import os

import numpy as np

from pggpu.backends.contracts.points import Points
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import scratch_budget
from pggpu.support import progress
from pggpu.support.arrays import Distances, Vertices

_MOST_CELLS = 2**31 - 1
_TF32_SLACK = 2.0**-8  # of the norms, where cuBLAS may round its operands to 10 bits


def find_nearest(
    points: Points, queries: Points, starts: Vertices, k: int, bound: float
) -> tuple[Vertices, Distances]:
    xp, n, count = gpu.xp, len(points.exact), len(starts)
    squares, nearest = xp.full((count, k), bound), xp.full((count, k), -1, np.int32)
    if os.environ.get("CUPY_TF32", "0") != "0":
        points, queries = (p._replace(norms=p.norms * (1 - _TF32_SLACK)) for p in (points, queries))
    right = xp.concatenate([points.rough, points.norms.astype(np.float32)[:, None]], axis=1)
    left = xp.concatenate([-2 * queries.rough, xp.full((count, 1), 1, np.float32)], axis=1)
    size = max(min(scratch_budget() // 4, _MOST_CELLS) // n, 1)
    for first in range(0, count, size):
        own = slice(first, first + size)
        floors, some = left[own] @ right.T, queries.exact[own]
        asking = (floors, queries.norms[own], (some, *some.shape), starts[own])
        among = ((points.exact, *points.exact.shape), points.unit, k, squares[own], nearest[own])
        gpu.launch("points.select_nearest", len(some) * WARP, *asking, *among)
        del floors, asking
        progress.report("points", first + size, count)
    return nearest, squares
