"""Maximal cliques and a largest one, in a bit matrix of each vertex's successors.

patterns/maximal_cliques.py and patterns/maximum_clique.py describe the methods.

Inputs:     A graph with each edge in one direction, and a turn's branches.
Layout:     The matrix and the stack of sets/branches.py. To list, the matrix goes on with a row for
            each predecessor that is joined to a successor. These are the outsiders, and a level's
            number says how many at the front of their list could still enlarge its clique.
Invariants: A clique is found only from its first vertex. A node reorders only its parent's
            outsiders, and no choice depends on their order.
Heuristics: A root is dropped at the first predecessor that is joined to all its successors. A
            level's last branch replaces it. Neighbouring branches of one root share its matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.cliques import (
    DEPTH,
    NODE_STEPS,
    ROOT,
    SETS,
    SIZE,
    STEPS_PER_CELL,
    Shelf,
    Turn,
    words_in,
)
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.bit_matrix import (
    Bits,
    Neighborhood,
    bit,
    count_shared,
    fill_matrix,
    new_neighborhoods,
)
from pggpu.backends.cpu.sets.branches import (
    CANDIDATES,
    EXCLUDED,
    HELD,
    SPARE,
    UNTRIED,
    Stack,
    branch_on,
    leave,
    new_stacks,
    ranked,
    row_of,
    set_at,
    size_of,
    survey,
    take_last,
    take_turn,
    take_up,
    vertex_in,
)
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, prefetch
from pggpu.backends.cpu.simd.vectors import take_flags
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Offsets, Totals, Vertices
from pggpu.support.ragged import Csr


class _Goal(NamedTuple):
    """What a branch looks for, how long it may, and where its cliques go."""

    root: int
    least: int
    steps: int
    rows: Totals
    start: int
    stop: int


def list_maximal(csr: Csr, oriented: Csr, turn: Turn, least: int, found: Shelf) -> None:
    words, roots = words_in(turn.branches), turn.branches[:, ROOT]
    degrees, blank = csr.sizes_at(roots), new_neighborhoods(oriented.num_rows, 64 * words)
    cells = int((degrees * (oriented.sizes_at(roots) + 63 >> 6)).max())
    local = pool.PerWorker(
        lambda: blank.allocate()._replace(matrix=pool.aligned_empty(cells, uint64)),
        nbytes=blank.nbytes + 8 * cells,
    )
    scratch = local, new_stacks(words), pool.scratch(int(degrees.max()), int64)
    search = lists(csr), lists(oriented), turn, least, found, *scratch
    take_turn(_list_maximal, turn, *search, work=cells)


@kernel
def _list_maximal(
    queue: Queue,
    csr: Csr,
    graph: Csr,
    turn: Turn,
    least: int,
    found: Shelf,
    local: Neighborhood,
    stack: Stack,
    outsiders: Totals,
) -> None:
    """Search each branch until it ends, has used its steps, or has filled its stretch."""
    built, count, matrix = -1, 0, local.matrix
    for item in claim(queue):
        root = turn.branches[item, ROOT]
        mine = neighbors(graph, root)
        size, words = len(mine), (len(mine) + 63) >> 6
        if root != built:
            built, count = root, _add_outsiders(graph, neighbors(csr, root), mine, local, outsiders)
            if count >= 0:
                fill_matrix(graph, mine, words, local, True)
        if count < 0:
            continue
        take_up(table_row(turn.branches, item), size, stack, words)
        stack.numbers[0] = count
        goal = _goal_of(turn, item, size * size + count * words, least, found)
        if words == 1:
            level, stop = _list(matrix, stack, outsiders, 1, goal)
        elif words == 2:
            level, stop = _list(matrix, stack, outsiders, 2, goal)
        else:
            level, stop = _list(matrix, stack, outsiders, words, goal)
        found.counts[item] = stop - goal.start
        leave(turn, item, stack, level, words)


@inline
def _goal_of(turn: Turn, item: int, cells: int, least: int, found: Shelf) -> _Goal:
    steps, root = turn.steps + STEPS_PER_CELL * cells, turn.branches[item, ROOT]
    return _Goal(root, least, steps, found.rows, found.starts[item], found.starts[item + 1])


@inline
def _add_outsiders(
    graph: Csr, everyone: Vertices, mine: Vertices, local: Neighborhood, outsiders: Totals
) -> int:
    """Return their number, or -1 if one is joined to every successor."""
    matrix, flags, places = local
    count, words = 0, (len(mine) + 63) >> 6
    for i in range(len(mine)):
        places[mine[i]] = 64 + i
    for i in range(len(everyone)):
        prefetch(graph.indptr, everyone[min(i + 8, len(everyone) - 1)])
        prefetch(graph.indices, graph.indptr[everyone[min(i + 4, len(everyone) - 1)]])
        if places[everyone[i]]:
            continue
        for w in neighbors(graph, everyone[i]):
            flags[places[w]] = 1
        row = row_of(matrix, len(mine) + count, words)
        for word in range(words):
            row[word] = take_flags(flags, 64 + 64 * word)
        degree = size_of(row)
        if degree == len(mine):
            count = -1
            break
        outsiders[count] = len(mine) + count
        count += degree > 0
    for v in mine:
        places[v] = 0
    return count


@inline
def _degree_outside(row: Bits, held: Bits, candidates: Bits) -> int:
    """Return a vertex's neighbours among the candidates, or -1 if it misses a held vertex."""
    missed = uint64(0)
    for word in range(len(row)):
        missed |= held[word] & ~row[word]
    return count_shared(row, candidates) | -(missed != 0)


@inline
def _best_outside(matrix: Bits, stack: Stack, outsiders: Totals, level: int, words: int) -> int:
    """Drop the excluded vertices and outsiders that no longer matter. Return the best of those
    that are joined to all held vertices, by `ranked`. It is negative if there is none."""
    held, candidates = set_at(stack, level, HELD, words), set_at(stack, level, CANDIDATES, words)
    excluded, best, kept = set_at(stack, level, EXCLUDED, words), -1, 0
    for word in range(words):
        left, staying = excluded[word], uint64(0)
        while left:
            v = 64 * word + lowest_bit(left)
            degree = _degree_outside(row_of(matrix, v, words), held, candidates)
            staying |= uint64(degree > 0) << uint64(lowest_bit(left))
            left &= left - uint64(1)
            best = max(best, ranked(degree, v))
        excluded[word] = staying
    for i in range(stack.numbers[level]):
        v = outsiders[uint64(i)]
        degree = _degree_outside(row_of(matrix, v, words), held, candidates)
        outsiders[uint64(i)] = outsiders[uint64(kept)]
        outsiders[uint64(kept)] = v
        kept += degree > 0
        best = max(best, ranked(degree, v))
    stack.numbers[level] = kept
    return best


@inline
def _list(
    matrix: Bits, stack: Stack, outsiders: Totals, words: int, goal: _Goal
) -> tuple[int, int]:
    """Return the deepest level that is still open, and the end of the cliques written."""
    level, steps, at = 0, 0, goal.start
    while True:
        held, untried = set_at(stack, level, HELD, words), set_at(stack, level, UNTRIED, words)
        candidates = set_at(stack, level, CANDIDATES, words)
        before = size_of(candidates)
        steps += (NODE_STEPS + before + stack.numbers[level]) * words
        size, _, best = survey(candidates, before, matrix, untried)
        for word in range(words):
            held[word] |= untried[word]
        missing = goal.least - 1 - size_of(held)
        if missing > 1 and not _needs_more_colors(candidates, missing - 1, matrix, stack, untried):
            level -= 1
        else:
            outside = _best_outside(matrix, stack, outsiders, level, words)
            if outside >> 32 == size or size < missing:
                level -= 1
            elif size == 0:
                _write(goal, at, held)
                at, level = at + 1, level - 1
            else:
                joined = row_of(matrix, vertex_in(max(best, outside)), words)
                for word in range(words):
                    untried[word] = candidates[word] & ~joined[word]
        if level < 0:
            break
        level = _descend(matrix, stack, level, words)
        if steps >= goal.steps or level == DEPTH - 1 or at == goal.stop:
            break
    return level, at


@inline
def _descend(matrix: Bits, stack: Stack, level: int, words: int) -> int:
    untried = set_at(stack, level, UNTRIED, words)
    v = take_last(untried)
    child = level + (size_of(untried) > 0)
    branch_on(v, row_of(matrix, v, words), stack, level, child)
    return child


@inline
def _write(goal: _Goal, at: int, held: Bits) -> None:
    row = table_row(goal.rows, at)
    row[ROOT], row[SIZE] = goal.root, 1 + size_of(held)
    for word in range(len(held)):
        row[SETS + word] = held[word]


@inline
def _needs_more_colors(
    candidates: Bits, colors: int, matrix: Bits, stack: Stack, uncolored: Bits
) -> bool:
    """Colour greedily, a colour at a time, and say whether any candidate stays `uncolored`."""
    words = len(candidates)
    free = set_at(stack, SPARE, UNTRIED, words)
    for word in range(words):
        uncolored[word] = candidates[word]
    if size_of(candidates) <= max(colors, 0):
        return False
    for _ in range(colors):
        for word in range(words):
            free[word] = uncolored[word]
        for word in range(words):
            left, chosen = free[word], uint64(0)
            while left:
                joined = row_of(matrix, 64 * word + lowest_bit(left), words)
                chosen |= bit(lowest_bit(left))
                left &= (left - uint64(1)) & ~joined[word]
                for later in range(word + 1, words):
                    free[later] &= ~joined[later]
            uncolored[word] ^= chosen
        if size_of(uncolored) == 0:
            return False
    return True


def find_larger(oriented: Csr, turn: Turn, size: int, found: Shelf) -> None:
    words = words_in(turn.branches)
    scratch = new_neighborhoods(oriented.num_rows, 64 * words), new_stacks(words)
    search = lists(oriented), turn, size + 1, found, *scratch
    take_turn(_find_larger, turn, *search)


@kernel
def _find_larger(
    queue: Queue,
    graph: Csr,
    turn: Turn,
    least: int,
    found: Shelf,
    local: Neighborhood,
    stack: Stack,
) -> None:
    """Search each branch until it ends or has used its steps."""
    built, matrix = -1, local.matrix
    for item in claim(queue):
        root = turn.branches[item, ROOT]
        mine = neighbors(graph, root)
        size, words = len(mine), (len(mine) + 63) >> 6
        if size + 1 < least:
            continue
        if root != built:
            fill_matrix(graph, mine, words, local, True)
            built = root
        take_up(table_row(turn.branches, item), size, stack, words)
        goal = _goal_of(turn, item, size * size, least, found)
        if words == 1:
            level, largest = _improve(matrix, stack, 1, goal)
        elif words == 2:
            level, largest = _improve(matrix, stack, 2, goal)
        else:
            level, largest = _improve(matrix, stack, words, goal)
        found.counts[item] = largest >= least
        leave(turn, item, stack, level, words)


@inline
def _grow_greedily(matrix: Bits, stack: Stack, words: int, largest: int, goal: _Goal) -> int:
    """Enlarge the first level's clique by the candidate with most neighbours, again and again."""
    held, candidates = set_at(stack, SPARE, HELD, words), set_at(stack, SPARE, CANDIDATES, words)
    universal = set_at(stack, SPARE, UNTRIED, words)
    for word in range(words):
        held[word] = set_at(stack, 0, HELD, words)[word]
        candidates[word] = set_at(stack, 0, CANDIDATES, words)[word]
    while 1 + size_of(held) + size_of(candidates) > largest:
        size, _, best = survey(candidates, size_of(candidates), matrix, universal)
        for word in range(words):
            held[word] |= universal[word]
        if size == 0:
            _write(goal, goal.start, held)
            return 1 + size_of(held)
        branch_on(vertex_in(best), row_of(matrix, vertex_in(best), words), stack, SPARE, SPARE)
    return largest


@inline
def _improve(matrix: Bits, stack: Stack, words: int, goal: _Goal) -> tuple[int, int]:
    """Return the deepest level that is still open, and the size to beat."""
    level, steps, largest = 0, 0, goal.least - 1
    while True:
        held, untried = set_at(stack, level, HELD, words), set_at(stack, level, UNTRIED, words)
        candidates, size = set_at(stack, level, CANDIDATES, words), 1 + size_of(held)
        if size > largest:
            _write(goal, goal.start, held)
            largest = size
        if not _needs_more_colors(candidates, largest - size, matrix, stack, untried):
            level -= 1
        elif steps == 0:
            greedy = _grow_greedily(matrix, stack, words, largest, goal)
            if greedy > largest:
                largest, steps = greedy, 1
                continue
        steps += (NODE_STEPS + size_of(candidates)) * words
        if level < 0:
            break
        level = _descend(matrix, stack, level, words)
        if steps >= goal.steps or level == DEPTH - 1:
            break
    return level, largest


def spell(oriented: Csr, rows: Totals, picks: Offsets, starts: Offsets) -> Vertices:
    cliques = lists(Csr(starts, np.empty(starts[-1], int32)))
    pool.run(_spell, len(picks), lists(oriented), rows, picks, cliques, work=2 * cliques.num_arcs)
    return cliques.indices


@kernel
def _spell(queue: Queue, graph: Csr, rows: Totals, picks: Offsets, cliques: Csr) -> None:
    """Write the successors in their order, and leave a gap for the root."""
    for i in claim(queue):
        prefetch(table_row(rows, picks[min(i + 8, len(picks) - 1)]), SETS)
        row, clique = table_row(rows, picks[i]), neighbors(cliques, i)
        root, count, before = row[ROOT], 0, 0
        mine = neighbors(graph, root)
        for word in range((len(mine) + 63) >> 6):
            left, some = uint64(row[SETS + word]), window(mine, 64 * word, len(mine))
            while left:
                v = some[uint64(lowest_bit(left))]
                left &= left - uint64(1)
                clique[uint64(count + (v > root))] = v
                count, before = count + 1, before + (v < root)
        clique[uint64(before)] = root
