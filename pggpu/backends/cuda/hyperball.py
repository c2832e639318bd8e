"""Sets that grow by a hop in each round."""

import numpy as np

from pggpu.backends.contracts.hyperball import SMALLEST, Growth, counter_constants
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import (
    ROUNDS_PER_LAUNCH,
    lanes_per_row,
    new_frontiers,
    new_keepers,
    threads_for_arcs,
    threads_for_smallest,
)
from pggpu.support import progress
from pggpu.support.arrays import Words
from pggpu.support.ragged import Arcs

_DONE, _MERGE, _COMMIT = range(3)  # as in hyperball.cu
_COURSE_WORDS = 5
_LANES_PER_LINE = 4


def grow(arcs: Arcs, table: Words, rule: int, rounds: int, measure: bool) -> Growth:
    xp, (n, words), lanes = gpu.xp, table.shape, lanes_per_row(table)
    merge = "hyperball.merge_smallest" if rule == SMALLEST else "hyperball.merge_lines"
    all_work = arcs.forward.num_arcs + n
    if rule == SMALLEST:
        lanes_per_arc, most_threads = WARP, threads_for_smallest(WARP * max(all_work, 1), words)
        keepers = new_keepers(most_threads, words)
    else:
        lanes_per_arc, most_threads, keepers = _LANES_PER_LINE, all_work, (None, None, None, words)
    totals = xp.zeros((3, n * measure), np.float64)
    by_round = xp.zeros((rounds + 1) * measure, np.float64)
    stamps = xp.zeros(n, np.int32), xp.zeros(n, np.int32)
    course = xp.zeros(_COURSE_WORDS, np.int64)
    balls = (
        *(new_frontiers(arcs.forward, 2), new_frontiers(arcs.backward, 1), keepers),
        *(rule, lanes, rounds, table, table.copy(), *stamps, course),
        *(xp.asarray(counter_constants()) if measure else None, totals, by_round),
    )
    # Only the device knows how many rows have changed. Warps that find no work leave at once.
    commit_threads = min(n * lanes + threads_for_arcs(all_work), gpu.resident_threads)
    gpu.launch("hyperball.steer", BLOCK, balls, 0)  # begins the first round, which is everyone's
    step, work, last_change = _MERGE if n and rounds else _DONE, all_work, 0
    while step != _DONE:
        if step == _MERGE:
            gpu.launch(merge, min(threads_for_arcs(work * lanes_per_arc), most_threads), balls)
        gpu.launch("hyperball.commit", commit_threads, balls)
        gpu.launch("hyperball.steer", BLOCK, balls, ROUNDS_PER_LAUNCH)
        step, work, active, last_change = course[:4].tolist()  # the one wait of a wide round
        progress.report("settled vertices", n - active, n)
    return Growth(table, totals, by_round[: last_change + 1])
