"""Kronecker edges."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Vertices


def draw_edges(scale: int, count: int, key: int) -> tuple[Vertices, Vertices]:
    sources, targets = gpu.xp.empty(count, np.int32), gpu.xp.empty(count, np.int32)
    gpu.launch("kronecker.draw_edges", count, scale, count, key, sources, targets)
    return sources, targets
