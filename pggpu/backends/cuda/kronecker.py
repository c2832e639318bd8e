"""Kronecker edges."""

import numpy as np

from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array


def kronecker_edges(gpu: Launcher, scale: int, count: int, key: int) -> tuple[Array, Array]:
    sources, targets = gpu.xp.empty(count, np.int32), gpu.xp.empty(count, np.int32)
    gpu.launch("kronecker.draw_edges", count, scale, count, key, sources, targets)
    return sources, targets
