"""One round of Borůvka's method."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Array


def best_crossing_edges(us: Array, vs: Array, keys: Array, groups: Array) -> Array:
    best = gpu.xp.zeros(len(groups), np.uint64)
    gpu.launch("forests.offer_edges", len(us), us, vs, keys, len(us), groups, best)
    return best
