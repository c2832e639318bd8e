"""What is left of a peeling, and the rounds in which a crew takes it apart.

Inputs:     A count for each item.
Layout:     The items that are left are listed block by block, so that each block shrinks by itself.
            The queue has every item that has its level, and its last stretch is the frontier.
Invariants: A round either sifts what is left for the next level, or removes the frontier. An item
            is queued once, by whoever brings its count to the level.
Heuristics: Levels are found by sifting, so no buckets are kept in order. A round with little work
            stays with its planner, who needs no atomics.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.cpu.parts.lists import copy_to
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.crews import (
    Crews,
    crew_size,
    has_company,
    new_crews,
    parts_for,
    shared_by,
    tally,
)
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.runtime.rounds import OVER, PLAN, await_part, deal, next_part, share_of
from pggpu.backends.cpu.simd.intrinsics import prefetch_to_write
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Counts, Totals, Vertices

_STEP, _LEVEL, _FIRST, _STOP = range(4)  # slots of the course, which the planner writes
_QUEUED = 8  # and that to which workers add
_SIFT, _REMOVE = 1, 2
_BLOCK = 2048  # items
_NO_COUNT = 2**31 - 1
_ITEM_COST = 4  # of removing an item, beside the counts that it lowers


class Pile(NamedTuple):
    counts: Counts
    levels: Counts
    left: Vertices
    sizes: Counts  # of each block of `left`
    leasts: Counts  # and the least count in it, when it was last sifted
    queue: Vertices
    crews: Crews
    fewest_shared: int  # a crew stops before a level that starts with fewer items


class Peeler(NamedTuple):
    """A worker's view of the pile."""

    pile: Pile
    course: Totals
    buffer: Vertices


def peel(
    kernel: Callable[..., None],
    counts: Counts,
    *job: Any,
    work: int,
    room: int,
    fewest_shared: int = 0,
) -> Counts:
    """Run kernel(queue, pile, buffer, *job), which spoils `counts`, and return each item's level.

    The buffer has at least so much `room`. One worker takes the last `fewest_shared` items alone.
    """
    n = len(counts)
    levels, left, queue = (np.empty(n, int32) for _ in range(3))
    sizes = np.minimum(n - np.arange(0, n, _BLOCK), _BLOCK).astype(int32)
    crews = new_crews(crew_size(work) if n >= fewest_shared else 1)
    pile = Pile(counts, levels, left, sizes, np.empty_like(sizes), queue, crews, fewest_shared)
    buffer = pool.scratch(max(room, _BLOCK), int32)
    pool.run(kernel, crews.size, pile, buffer, *job, work=work, chunk=1)
    if crews.size > 1 and fewest_shared:
        pool.run(kernel, 1, pile._replace(crews=crews._replace(size=1)), buffer, *job, work=work)
    return levels


def in_rounds(
    remove: Callable[[Any, Peeler, Vertices, bool], None], cost: int
) -> Callable[..., None]:
    """Return a kernel's loop, which calls remove(job, peeler, items, is_shared).

    That calls `lower`, and spends about `cost` steps for each unit of an item's count.
    """

    @inline
    def go_round(queue: Queue, pile: Pile, buffer: Vertices, job: Any) -> None:
        board, course, _ = shared_by(pile.crews, 0)
        peeler = Peeler(pile, course, buffer)
        for member in claim(queue):
            part = await_part(queue, board) if member else PLAN
            while part != OVER:
                if part == PLAN:
                    part = deal(queue, board, _plan(pile, course, cost))
                    continue
                is_shared = has_company(pile.crews, board)
                if course[_STEP] == _SIFT:
                    _sift(peeler, share_of(board, part, len(pile.sizes)), is_shared)
                else:
                    first, stop = share_of(board, part, course[_STOP] - course[_FIRST])
                    items = window(pile.queue, course[_FIRST] + first, course[_FIRST] + stop)
                    remove(job, peeler, items, is_shared)
                part = next_part(queue, board)

    return go_round


@inline
def _plan(pile: Pile, course: Totals, cost: int) -> int:
    """Choose the next round, and return its number of parts."""
    first, stop, n = course[_STOP], course[_QUEUED], len(pile.counts)
    if stop == n:  # the last frontier has nothing left to lower
        return 0
    if first < stop:
        course[_STEP], course[_FIRST], course[_STOP] = _REMOVE, first, stop
        work = (stop - first) * (course[_LEVEL] + _ITEM_COST) * cost
        return parts_for(pile.crews, work, stop - first)
    if pile.crews.size > 1 and n - stop < pile.fewest_shared:
        return 0
    if course[_STEP] == _SIFT:  # in vain, so leap to the least count
        course[_LEVEL] = _NO_COUNT
        for count in pile.leasts:
            course[_LEVEL] = min(course[_LEVEL], count)
    elif course[_STEP] == _REMOVE:
        course[_LEVEL] += 1
    course[_STEP] = _SIFT
    return parts_for(pile.crews, n - stop, len(pile.sizes))


@inline
def _sift(peeler: Peeler, blocks: tuple[int, int], is_shared: bool) -> None:
    """Queue the items that are at the level, and keep those above it."""
    pile, level, buffer = peeler.pile, peeler.course[_LEVEL], peeler.buffer
    for block in range(blocks[0], blocks[1]):
        left = window(pile.left, block * _BLOCK, block * _BLOCK + pile.sizes[block])
        if level == 0:
            for at in range(len(left)):
                left[at] = block * _BLOCK + at
        kept, found, least = 0, 0, _NO_COUNT
        for item in left:
            count = pile.counts[uint32(item)]
            left[uint64(kept)] = buffer[uint64(found)] = item
            kept, found = kept + (count > level), found + (count == level)
            least = min(least, count if count > level else _NO_COUNT)
        pile.sizes[block], pile.leasts[block] = kept, least
        _enqueue(peeler, window(buffer, 0, found), is_shared)


@inline
def _enqueue(peeler: Peeler, items: Vertices, is_shared: bool) -> None:
    for item in items:
        peeler.pile.levels[uint32(item)] = peeler.course[_LEVEL]
    if len(items):
        copy_to(peeler.pile.queue, tally(peeler.course, _QUEUED, len(items), is_shared), items)


@inline
def lower(peeler: Peeler, items: Vertices, is_shared: bool) -> None:
    """Take one off each item's count, and queue those that reach the level. This spoils `items`."""
    counts, level, found = peeler.pile.counts, peeler.course[_LEVEL], 0
    for item in items:  # or each would wait for its cache line in turn
        prefetch_to_write(counts, item)
    for item in items:
        items[uint64(found)] = item
        found += tally(counts, uint32(item), -1, is_shared) == level + 1
    _enqueue(peeler, window(items, 0, found), is_shared)
