"""The best vertices two hops from each source."""

import numpy as np

from pggpu.backends.contracts.two_hop import SCORES, TwoHopQuery
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import record, teams_for, turns
from pggpu.support.arrays import Counts, Scores, Vertices


def rank(query: TwoHopQuery) -> tuple[Counts, Vertices, Scores]:
    xp, first, second = gpu.xp, query.first, query.second
    count, n = len(query.sources), second.num_rows
    found, shape = xp.empty(count, np.int32), (count, query.width)
    targets, scores = xp.empty(shape, np.int32), xp.empty(shape, np.float64)
    blocks = teams_for(count, BLOCK, 16 * n)
    paths = (record(first), record(second), query.middle_weights)
    ranking = (query.width, SCORES.index(query.score), query.floor, query.skip_neighbors)
    tallies = tuple(xp.zeros(blocks * n, dtype) for dtype in (np.float64, np.int32, np.int32))
    for counter, stop in turns(count, blocks, np.int32):
        task = (query.sources, query.limits, stop, ranking, counter, tallies)
        gpu.launch("two_hop.rank_two_hop", blocks * BLOCK, paths, *task, (found, targets, scores))
    return found, targets, scores
