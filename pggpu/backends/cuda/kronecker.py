"""Kronecker edges."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Vertices


def draw_edges(scale: int, count: int, key: int, first: int = 0) -> tuple[Vertices, Vertices]:
    sources, targets = gpu.xp.empty(count, np.int32), gpu.xp.empty(count, np.int32)
    gpu.launch("kronecker.draw_edges", count, scale, first, count, key, sources, targets)
    return sources, targets
