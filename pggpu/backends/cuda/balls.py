"""Sets that grow by a hop in each round."""

import numpy as np

from pggpu.backends.contracts.balls import Growth, counter_constants
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import ROUNDS_PER_LAUNCH, record
from pggpu.support import progress
from pggpu.support.arrays import Words
from pggpu.support.ragged import Arcs

_MERGE, _COMMIT, _ROUNDS = range(3)  # as in balls.cu
_FEW_ACTIVE = 32


def grow(arcs: Arcs, table: Words, rule: int, rounds: int, measure: bool) -> Growth:
    xp, (n, words) = gpu.xp, table.shape
    totals = xp.zeros((3, n * measure), np.float64)
    by_round = xp.zeros((rounds + 1) * measure, np.float64)
    counters = xp.asarray(np.array([0, n, 0, 0, 0], np.int32))
    tables = (table, xp.empty(table.shape, np.uint32))
    stamps = (xp.zeros(n, np.int32), xp.zeros(n, np.int32))
    frontiers = (xp.arange(n, dtype=np.int32), xp.empty(n, np.int32), counters)
    settings = (words, rule, measure, xp.asarray(counter_constants()))
    balls = (*map(record, arcs), *settings, *tables, *stamps, *frontiers, totals, by_round)
    done, active, changed = 0, n, 0
    while active and done < rounds:
        if active <= _FEW_ACTIVE:
            last = min(done + ROUNDS_PER_LAUNCH, rounds)
            gpu.launch("balls.advance", BLOCK, balls, _ROUNDS, done + 1, last)
        else:
            for phase in (_MERGE, _COMMIT):
                gpu.launch("balls.advance", active * WARP, balls, phase, done + 1, 0)
        *slots, done = counters.tolist()  # the one wait of a round
        active, changed = slots[(done + 1) % 2], slots[2 + done % 2]
        progress.report("settled vertices", n - active, n)
    return Growth(table, totals, by_round[: max(done + (changed > 0), 1)])
