"""The best rows among those that share only hubs with a source, by branch and bound."""

import numpy as np

from pggpu.backends.contracts.hub_tree import Descent, Tree
from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record, teams_for, turns
from pggpu.support.arrays import Counts, Scores, Vertices

_ENTRY_BYTES = 16


def descend(tree: Tree, descent: Descent, score: str) -> tuple[Counts, Vertices, Scores]:
    xp, count, width = gpu.xp, len(descent.sources), descent.width
    found = xp.zeros(count, np.int32)
    results = found, xp.empty((count, width), np.int32), xp.empty((count, width), np.float64)
    boxes = record(tree.highs), *tree[1:-1], record(tree.leaves)
    sources, hubs, known, *rest = descent
    asked = sources, record(hubs), record(known), *rest, SCALES.index(score)
    warps = teams_for(count, WARP, _ENTRY_BYTES * width)
    lists = xp.empty((warps, width, 2), np.float64)
    for turn in turns(0, count, warps):
        gpu.launch("hub_tree.descend", warps * WARP, boxes, asked, lists, results, *turn)
    return results
