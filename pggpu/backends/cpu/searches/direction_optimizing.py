"""Hops by direction-optimising breadth-first search (Beamer, Asanović and Patterson, 2012).

Inputs:     Adjacency lists, perhaps the reversed ones, lists of starts, and a cutoff.
Layout:     A search has the order of its visits, whose last stretch is the frontier, a bit for each
            vertex that it has seen, and a copy of those bits. A worker gathers finds in a buffer,
            and in a small crew it has a flag for each vertex.
Invariants: Whoever sets a vertex's bit lists it, so it is listed once. A level leaves no flag up.
Heuristics: A level is pushed along the frontier's arcs or, once those are a large share of all that
            are left, pulled by the vertices not yet seen. Arcs are tested many at a time, so that
            cache misses overlap. A wide frontier's are not tested at all: their ends are flagged,
            and then collected in order. The planner takes the narrowest levels itself.
"""

from typing import NamedTuple

from numpy import uint8, uint32, uint64

from pggpu.backends.cpu.parts.gathering import BATCH, fetch_ahead, for_each_batch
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
from pggpu.backends.cpu.simd.vectors import take_flags
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Array, Bytes, Distances, Totals, Vertices, Words
from pggpu.support.ragged import Arcs, Csr

_FILL, _PUSH, _PULL, _FLAG, _COLLECT = range(5)
_STEP, _LEVEL, _FIRST, _STOP, _ARCS_LEFT = range(5)  # slots of a course, which the planner writes
_FOUND, _FOUND_ARCS = 8, 9  # and those to which workers add

_NARROW = 64  # arcs of a level, too few to gather
_NARROW_LEVELS = 1 << 16  # between two looks for Ctrl-C
_SHARE_PULLED = 4  # pulling reads about one in this many of the unseen vertices' arcs
_PUSHED_IN_A_STEP = 8  # arcs. They are cheap, and workers that share a level contend for its bits
_ROW_STEPS = 2
_WIDE = 8  # a frontier with an arc for every so many vertices repays a pass over the flags
_MOST_FLAGGERS = 8  # in a crew. More would have too many flags to keep and to collect


class Search(NamedTuple):
    arcs: Arcs
    hops: Distances
    order: Vertices
    seen: Words
    seen_before: Words  # the level that is being pulled
    flags: Bytes  # one worker's after another's, or none
    course: Totals


def find_hops(csr: Csr, starts: Csr, backward: Csr | None, cutoff: float) -> Distances:
    n, arcs = csr.num_rows, Arcs(lists(csr), lists(backward or csr))
    inputs = arcs, backward is not None, cutoff, pool.scratch(2 * BATCH, uint32)

    def words_for(crew: int) -> int:
        flaggers = crew if crew <= _MOST_FLAGGERS else 0
        return n + _bit_words(n) * (2 + 8 * flaggers)  # the order, two sets of bits, and the flags

    return run_searches(_find_hops, csr, starts, words_for, *inputs)


@inline
def _bit_words(n: int) -> int:
    """Flags are collected 64 at a time, so words come in pairs."""
    return 2 * (n // 64 + 1)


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
    words = _bit_words(n)
    for item in claim(queue):
        member, i = divmod(item, count)
        board, course, memory = shared_by(crews, i)
        seen, before = window(memory, n, n + words), window(memory, n + words, n + 2 * words)
        flags = window(memory, n + 2 * words, len(memory)).view(uint8)
        hops, order = table_row(table, i), window(memory, 0, n)
        search = Search(arcs, hops, order, seen, before, flags, course)
        if member == 0:
            course[_STEP] = _FILL
        part = await_part(queue, board) if member else deal(queue, board, n // FILLED_AT_ONCE + 1)
        while part != OVER:
            if part == PLAN:
                if course[_STEP] == _FILL:
                    _begin(search, neighbors(starts, i))
                part = deal(queue, board, _plan(search, may_pull, cutoff, crews))
                continue
            step, is_shared = course[_STEP], has_company(crews, board)
            first, stop = share_of(board, part, course[_STOP] - course[_FIRST])
            frontier = window(order, course[_FIRST] + first, course[_FIRST] + stop)
            if step == _PUSH:
                _push(search, arcs.forward, frontier, buffer, is_shared)
            elif step == _FLAG:
                _flag(arcs.forward, frontier, window(flags, 32 * words * member, len(flags)))
            elif step == _COLLECT:
                _collect(search, share_of(board, part, words // 2), buffer, is_shared)
            elif step == _PULL:
                _pull(search, share_of(board, part, n // 32 + 1), buffer, is_shared)
            else:
                first, stop = share_of(board, part, n)
                unreach(window(hops, first, stop))
                first, stop = share_of(board, part, len(flags))
                clear(window(flags, first, stop))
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
    (graph, _), hops, order, seen, _, flags, course = search
    if course[_STEP] == _FLAG:
        course[_STEP] = _COLLECT
        return parts_for(crews, 4 * len(seen), len(seen) // 2)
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
    is_wide = len(flags) > 0 and _WIDE * leaving > len(hops)
    if may_pull and pulling < (leaving // 2 if is_wide else leaving):  # flags halve an arc's cost
        course[_STEP] = _PULL
        copy_to(search.seen_before, 0, seen)
        return parts_for(crews, pulling, len(seen))
    course[_STEP] = _FLAG if is_wide else _PUSH
    pushing = leaving // _PUSHED_IN_A_STEP + _ROW_STEPS * (stop - first)
    return parts_for(crews, pushing, stop - first)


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
def _flag(graph: Csr, frontier: Vertices, flags: Bytes) -> None:
    for at in range(len(frontier)):
        fetch_ahead(graph, frontier, at)
        for v in neighbors(graph, frontier[at]):
            flags[uint32(v)] = 1


@inline
def _collect(search: Search, pairs: tuple[int, int], buffer: Vertices, is_shared: bool) -> None:
    """Take down all workers' flags for some pairs of words, and list the vertices that are new."""
    seen, count = search.seen, 0
    for pair in range(pairs[0], pairs[1]):
        flagged = uint64(0)
        for start in range(64 * pair, len(search.flags), 32 * len(seen)):
            flagged |= take_flags(search.flags, start)
        for word in range(2 * pair, 2 * pair + 2):
            found, flagged = uint32(uint32(flagged) & ~seen[word]), flagged >> uint64(32)
            count = _see(search, word, found, buffer, count, is_shared)
    _record(search, window(buffer, 0, count), is_shared)


@inline
def _see(
    search: Search, word: int, found: Array, buffer: Vertices, count: int, is_shared: bool
) -> int:
    """Set bits in a word of this worker's own. Return how many vertices the buffer then holds."""
    search.seen[word] |= found
    for at in set_bits(found):
        buffer[uint64(count)], count = 32 * word + at, count + 1
    if count < BATCH:
        return count
    _record(search, window(buffer, 0, count), is_shared)
    return 0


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
        count = _see(search, word, found, buffer, count, is_shared)
    _record(search, window(buffer, 0, count), is_shared)
