"""How searches share the workers: one each where they are many, and else a crew for each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.runtime.rounds import BOARD_SLOTS
from pggpu.backends.cpu.simd.intrinsics import atomic_add
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Array, Distances, Totals, Words
from pggpu.support.ragged import Csr

_COURSE_SLOTS = 16
PART_WORK = 2048  # steps. Less is not worth handing to another core
_PARTS_EACH = 16  # in a wide round, so that the workers end it together
FILLED_AT_ONCE = 1 << 16  # vertices


class Crews(NamedTuple):
    """What the workers of a search share. A lone worker has one row for all of its searches."""

    size: int
    slots: Totals  # a board for its rounds, and then its course
    memory: Words
    part_work: int


def run_crews(
    kernel: Callable[..., None], csr: Csr, starts: Csr, words: int, *arguments: Any
) -> Distances:
    """Run kernel(queue, starts, table, crews, *arguments), with so many `words` for each search.

    Item i belongs to search i % searches, so every search is begun before any is joined.
    """
    count, work = starts.num_rows, starts.num_rows * (csr.num_rows + csr.num_arcs)
    size = max(min(num_threads() // max(count, 1), work // PART_WORK), 1)

    def new_crews(rows: int = 1) -> Crews:
        slots = pool.aligned_zeros(rows * (BOARD_SLOTS + _COURSE_SLOTS), int64)
        return Crews(size, slots.reshape(rows, -1), np.empty((rows, words), uint32), PART_WORK)

    table = np.empty((count, csr.num_rows))
    crews = new_crews(count) if size > 1 else pool.PerWorker(new_crews, nbytes=4 * words)
    inputs = lists(starts), table, crews, *arguments
    pool.run(kernel, count * size, *inputs, work=work, chunk=int(size > 1))
    return table


@inline
def shared_by(crews: Crews, search: int) -> tuple[Totals, Totals, Words]:
    """Return a search's board, course and memory."""
    row = search if crews.size > 1 else 0
    slots = table_row(crews.slots, row)
    course = window(slots, BOARD_SLOTS, len(slots))
    return window(slots, 0, BOARD_SLOTS), course, table_row(crews.memory, row)


@inline
def parts_for(crews: Crews, work: int, items: int) -> int:
    return min(work // crews.part_work + 1, _PARTS_EACH * crews.size, items)


@inline
def tally(course: Totals, slot: int, amount: int, is_shared: bool) -> int:
    """Add to a slot, and return what it held."""
    if is_shared:
        return atomic_add(course, slot, amount)
    course[slot] += amount
    return course[slot] - amount


@inline
def copy_to(target: Array, start: int, source: Array) -> None:
    into = window(target, start, start + len(source))
    for at in range(len(source)):
        into[at] = source[at]


@inline
def unreach(distances: Distances) -> None:
    for v in range(len(distances)):
        distances[v] = np.inf
