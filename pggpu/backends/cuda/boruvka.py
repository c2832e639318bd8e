"""One round of Borůvka's method."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Keys, Vertices


def best_crossing_edges(us: Vertices, vs: Vertices, keys: Keys, groups: Vertices) -> Keys:
    best = gpu.xp.zeros(len(groups), np.uint64)
    gpu.launch("boruvka.offer_edges", len(us), us, vs, keys, len(us), groups, best)
    return best
