"""Sets that grow by a hop in each round."""

from itertools import chain

import numpy as np

from pggpu.backends.contracts.hyperball import SMALLEST, Growth, counter_constants
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import (
    lanes_per_row,
    new_frontiers,
    new_keepers,
    record,
    threads_for_arcs,
    threads_for_smallest,
)
from pggpu.support import progress
from pggpu.support.arrays import Words
from pggpu.support.ragged import Arcs, Csr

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
    course = Course("hyperball", "last_change")
    balls = (
        *(new_frontiers(arcs.forward, 2), new_frontiers(arcs.backward, 1), keepers),
        *(rule, lanes, rounds, table, table.copy(), *stamps, course.words),
        *(xp.asarray(counter_constants()) if measure else None, totals, by_round),
    )
    # Only the device knows how many rows have changed. Warps that find no work leave at once.
    commit_threads = min(n * lanes + threads_for_arcs(all_work), gpu.resident_threads)
    gpu.launch("hyperball.steer", BLOCK, balls, 0)  # begins the first round, which is everyone's
    steps = chain([("MERGE", all_work)], course.wide_steps(balls))
    commit = gpu.bind("hyperball.commit", commit_threads, balls)
    for step, work in steps if n and rounds else ():
        progress.report("settled vertices", n - (course.read["active"] or n), n)
        if step == "MERGE":
            gpu.launch(merge, min(threads_for_arcs(work * lanes_per_arc), most_threads), balls)
        commit()
    return Growth(table, totals, by_round[: course.read["last_change"] + 1])


def unite(table: Words, csr: Csr) -> Words:
    words = table.shape[1]
    unions = gpu.xp.empty((csr.num_rows, words), np.uint32)
    threads = threads_for_smallest(WARP * (csr.num_arcs + csr.num_rows), words)
    gpu.launch("hyperball.unite", threads, table, record(csr), new_keepers(threads, words), unions)
    return unions
