"""A crew is the workers of one job that goes in rounds. This is what they share."""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.runtime.rounds import BOARD_SLOTS, num_parts
from pggpu.backends.cpu.simd.intrinsics import atomic_add
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Array, Totals, Vertex, Words

PART_WORK = 2048  # steps. Less is not worth handing to another core
_PARTS_EACH = 16  # in a wide round, so that the workers end it together
_COURSE_SLOTS = 16


class Crews(NamedTuple):
    """A row for each job. A lone worker has one row for all of its jobs."""

    size: int
    slots: Totals  # a board for a job's rounds, and then its course
    memory: Words
    part_work: int


def crew_size(work: int, jobs: int = 1) -> int:
    return max(min(num_threads() // max(jobs, 1), work // PART_WORK), 1)


def new_crews(size: int, words: int = 0, rows: int = 1) -> Crews:
    slots = pool.aligned_zeros(rows * (BOARD_SLOTS + _COURSE_SLOTS), int64)
    return Crews(size, slots.reshape(rows, -1), np.empty((rows, words), uint32), PART_WORK)


@inline
def shared_by(crews: Crews, job: int) -> tuple[Totals, Totals, Words]:
    """Return a job's board, course and memory."""
    row = job if crews.size > 1 else 0
    slots = table_row(crews.slots, row)
    course = window(slots, BOARD_SLOTS, len(slots))
    return window(slots, 0, BOARD_SLOTS), course, table_row(crews.memory, row)


@inline
def parts_for(crews: Crews, work: int, items: int) -> int:
    return min(work // crews.part_work + 1, _PARTS_EACH * crews.size, items)


@inline
def has_company(crews: Crews, board: Totals) -> bool:
    """Whether others may be at work on this round, so that updates must be atomic."""
    return crews.size > 1 and num_parts(board) > 1


@inline
def tally(counts: Array, slot: Vertex, amount: int, is_shared: bool) -> int:
    """Add to a slot, and return what it held."""
    if is_shared:
        return atomic_add(counts, slot, amount)
    held = counts[slot]
    counts[slot] = held + amount
    return held
