"""Hops by direction-optimising breadth-first search (Beamer, Asanović and Patterson, 2012).

Inputs:     Adjacency lists, perhaps the reversed ones, lists of starts, and a cutoff.
Layout:     A search has the order of its visits, whose last stretch is the frontier, a bit for each
            vertex that it has seen, and a copy of those bits. A worker gathers finds in a buffer.
Invariants: A round finds one level. Whoever sets a vertex's bit lists it, so it is listed once.
Heuristics: A level is pushed along the frontier's arcs or, once those are a large share of all that
            are left, pulled by the vertices not yet seen. Arcs are tested many at a time, so that
            cache misses overlap. The planner takes the narrowest levels itself.
"""

from typing import NamedTuple

from numpy import uint32, uint64

from pggpu.backends.cpu.parts.gathering import BATCH, for_each_batch
from pggpu.backends.cpu.parts.lists import clear, copy_to, degree, has_bit, lists, set_bit
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.crews import Crews, has_company, parts_for, shared_by, tally
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.runtime.rounds import OVER, PLAN, await_part, deal, next_part, share_of
from pggpu.backends.cpu.searches.table import FILLED_AT_ONCE, run_searches, unreach
from pggpu.backends.cpu.simd.intrinsics import atomic_or, prefetch
from pggpu.backends.cpu.simd.sifting import set_bits
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Distances, Totals, Vertices, Words
from pggpu.support.ragged import Arcs, Csr

_FILL, _PUSH, _PULL = range(3)
_STEP, _LEVEL, _FIRST, _STOP, _ARCS_LEFT = range(5)  # slots of a course, which the planner writes
_FOUND, _FOUND_ARCS = 8, 9  # and those to which workers add

_NARROW = 64  # arcs of a level, too few to gather
_NARROW_LEVELS = 1 << 16  # between two looks for Ctrl-C
_SHARE_PULLED = 4  # pulling reads about one in this many of the unseen vertices' arcs
_PUSHED_IN_A_STEP = 8  # arcs. They are cheap, and workers that share a level contend for its bits


class Search(NamedTuple):
    arcs: Arcs
    hops: Distances
    order: Vertices
    seen: Words
    seen_before: Words  # the level that is being pulled
    course: Totals


def find_hops(csr: Csr, starts: Csr, backward: Csr | None, cutoff: float) -> Distances:
    n, arcs = csr.num_rows, Arcs(lists(csr), lists(backward or csr))
    inputs = arcs, backward is not None, cutoff, pool.scratch(2 * BATCH, uint32)
    return run_searches(_find_hops, csr, starts, n + 2 * (n // 32 + 1), *inputs)


@kernel
def _find_hops(
    queue: Queue,
    starts: Csr,
    table: Distances,
    crews: Crews,
    arcs: Arcs,
    may_pull: bool,
    cutoff: float,
    buffer: Vertices,
) -> None:
    """Fill a row of the table for each list of starts."""
    count, n = table.shape
    words = n // 32 + 1
    for item in claim(queue):
        i = item % count
        board, course, memory = shared_by(crews, i)
        seen, before = window(memory, n, n + words), window(memory, n + words, len(memory))
        search = Search(arcs, table_row(table, i), window(memory, 0, n), seen, before, course)
        if item < count:
            course[_STEP] = _FILL
        part = (
            deal(queue, board, n // FILLED_AT_ONCE + 1)
            if item < count
            else await_part(queue, board)
        )
        while part != OVER:
            if part == PLAN:
                if course[_STEP] == _FILL:
                    _begin(search, neighbors(starts, i))
                part = deal(queue, board, _plan(search, may_pull, cutoff, crews))
                continue
            is_shared = has_company(crews, board)
            if course[_STEP] == _PUSH:
                first, stop = share_of(board, part, course[_STOP] - course[_FIRST])
                frontier = window(search.order, course[_FIRST] + first, course[_FIRST] + stop)
                _push(search, arcs.forward, frontier, buffer, is_shared)
            elif course[_STEP] == _PULL:
                _pull(search, share_of(board, part, words), buffer, is_shared)
            else:
                first, stop = share_of(board, part, n)
                unreach(window(search.hops, first, stop))
            part = next_part(queue, board)


@inline
def _begin(search: Search, starts: Vertices) -> None:
    course = search.course
    clear(search.seen)
    clear(course)
    course[_ARCS_LEFT] = len(search.arcs.forward.indices)
    for v in starts:
        set_bit(search.seen, v)
    _record(search, starts, False)


@inline
def _plan(search: Search, may_pull: bool, cutoff: float, crews: Crews) -> int:
    """Choose how the next level is found, and return its number of parts."""
    (graph, _), hops, order, seen, _, course = search
    first, stop, level, leaving = course[_STOP], course[_FOUND], course[_LEVEL], course[_FOUND_ARCS]
    last = min(cutoff, level + _NARROW_LEVELS)
    while first < stop and leaving < _NARROW and level + 1 <= last:
        course[_ARCS_LEFT] -= leaving
        frontier, first, level, leaving = window(order, first, stop), stop, level + 1, 0
        for u in frontier:
            for v in neighbors(graph, u):
                if not has_bit(seen, v):
                    set_bit(seen, v)
                    hops[v], order[uint64(stop)] = level, v
                    stop, leaving = stop + 1, leaving + degree(graph, v)
    if first == stop or level + 1 > cutoff:
        return 0
    course[_FIRST], course[_STOP], course[_LEVEL] = first, stop, level + 1
    course[_FOUND], course[_FOUND_ARCS] = stop, 0
    course[_ARCS_LEFT] -= leaving
    pulling = len(seen) + 2 * (len(hops) - stop) + course[_ARCS_LEFT] // _SHARE_PULLED
    if may_pull and pulling < leaving:
        course[_STEP] = _PULL
        copy_to(search.seen_before, 0, seen)
        return parts_for(crews, pulling, len(seen))
    course[_STEP] = _PUSH
    return parts_for(crews, leaving // _PUSHED_IN_A_STEP, stop - first)


@inline
def _record(search: Search, found: Vertices, is_shared: bool) -> None:
    """List vertices whose bits this worker has set."""
    level, arcs = float(search.course[_LEVEL]), 0
    for v in found:
        search.hops[v] = level
        arcs += degree(search.arcs.forward, v)
    copy_to(search.order, tally(search.course, _FOUND, len(found), is_shared), found)
    tally(search.course, _FOUND_ARCS, arcs, is_shared)


@inline
def _keep_new(search: Search, targets: Vertices, is_shared: bool) -> None:
    seen, count = search.seen, 0
    for start in range(0, len(targets), 32):
        some, unseen = window(targets, start, min(start + 32, len(targets))), uint32(0)
        for at in range(len(some)):
            unseen = uint32(unseen | uint32((has_bit(seen, some[at]) ^ 1) << at))
        for at in set_bits(unseen):
            v = some[at]
            word, bit = uint32(v >> 5), uint32(1 << (v & 31))
            held = seen[word]
            if not is_shared:
                seen[word] = held | bit
            elif not held & bit:
                held = atomic_or(seen, word, bit)
            targets[uint64(count)] = v
            count += not held & bit
    _record(search, window(targets, 0, count), is_shared)


_push = for_each_batch(_keep_new)


@inline
def _pull(search: Search, words: tuple[int, int], buffer: Vertices, is_shared: bool) -> None:
    """Any parent that was seen before this round is of the last level."""
    (indptr, indices, _), before, count = search.arcs.backward, search.seen_before, 0
    for word in range(words[0], words[1]):
        if 32 * (word + 3) < len(indptr):
            for at in set_bits(before[word + 2] ^ 0xFFFFFFFF):
                prefetch(indices, indptr[uint64(32 * (word + 2) + at)])
        if before[word] == 0xFFFFFFFF:
            continue
        starts = window(indptr, 32 * word, min(32 * word + 33, len(indptr)))
        unseen = found = 0
        for at in range(len(starts) - 1):
            unseen |= (starts[at] < starts[uint64(at + 1)]) << at
        unseen &= ~before[word]
        for at in set_bits(unseen):  # most that have a parent find it at their first arc
            found |= has_bit(before, indices[uint64(starts[at])]) << at
        for at in set_bits(unseen & ~found):
            for u in window(indices, starts[at] + 1, starts[at + 1]):
                if has_bit(before, u):
                    found |= 1 << at
                    break
        search.seen[word] |= found
        for at in set_bits(found):
            buffer[uint64(count)], count = 32 * word + at, count + 1
        if count >= BATCH:
            _record(search, window(buffer, 0, count), is_shared)
            count = 0
    _record(search, window(buffer, 0, count), is_shared)
