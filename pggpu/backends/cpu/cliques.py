"""Clique counting by pivoting, in a bit matrix of each vertex's successors.

patterns/cliques.py describes the method. The search keeps one level for each held vertex;
taking the pivot replaces the current level's candidates, so the stack is never deeper than k.

Inputs:     A graph with each edge in one direction, and a turn's branches.
Layout:     A row of 64-bit words for each successor of the root, and the stack of sets/branches.py.
            A level's number counts its optional vertices.
Invariants: A clique is found only from its first vertex, and under exactly one leaf. The pivot
            stays a candidate until its own branch, the last, so a level can be left at any time.
Heuristics: Candidates that are joined to all others become optional at once. The pivot is the one
            with most neighbours among the rest. For k = 4, the matrix's triangles are counted.
"""

from numpy import int64, uint64

from pggpu.backends.contracts.cliques import (
    DEPTH,
    NODE_STEPS,
    ROOT,
    STEPS_PER_CELL,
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
    HELD,
    UNTRIED,
    Stack,
    branch_on,
    leave,
    new_stacks,
    row_of,
    set_at,
    size_of,
    survey,
    take_last,
    take_turn,
    take_up,
    vertex_in,
)
from pggpu.backends.cpu.simd.intrinsics import lowest_bit
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Csr


def count_fours(oriented: Csr) -> int:
    sizes, n = oriented.row_sizes(), oriented.num_rows
    local, work = new_neighborhoods(n, int(sizes.max(initial=0))), n + 4 * int(sizes @ sizes)
    return sum(pool.run(_count_fours, n, lists(oriented), local, work=work))


@kernel
def _count_fours(queue: Queue, graph: Csr, local: Neighborhood) -> int:
    """Count the triangles among each root's successors."""
    total = 0
    for u in claim(queue):
        mine = neighbors(graph, u)
        if len(mine) >= 3:
            words = (len(mine) + 63) >> 6
            fill_matrix(graph, mine, words, local, False)
            total += _count_triangles(local.matrix, len(mine), words)
    return total


@inline
def _count_triangles(matrix: Bits, size: int, words: int) -> int:
    """The matrix holds each edge in one direction."""
    total = 0
    for v in range(size):
        successors = window(matrix, v * words, v * words + words)
        for word in range(words):
            left = successors[word]
            while left:
                start = (64 * word + lowest_bit(left)) * words
                left &= left - uint64(1)
                total += count_shared(successors, window(matrix, start, start + words))
    return total


def count_leaves(oriented: Csr, turn: Turn, least: int, leaves: Totals) -> int:
    words, shape = words_in(turn.branches), leaves.shape
    local = new_neighborhoods(oriented.num_rows, 64 * words)
    own = pool.PerWorker(
        lambda: pool.aligned_zeros(leaves.size, int64).reshape(shape), nbytes=leaves.nbytes
    )
    search = lists(oriented), turn, least, local, new_stacks(words), own
    done = take_turn(_search_cliques, turn, *search)
    rows = max(most_held for _, most_held in done) + 3  # most of a large table is never touched
    for table in own.made:
        leaves[:rows] += table[:rows]
    return sum(steps for steps, _ in done)


@kernel
def _search_cliques(
    queue: Queue, graph: Csr, turn: Turn, least: int, local: Neighborhood, stack: Stack, own: Totals
) -> tuple[int, int]:
    """Count the leaves of each branch in this worker's table. Return the steps taken, and the
    most vertices held."""
    built, all_steps, most_held, matrix = -1, 0, 0, local.matrix
    for item in claim(queue):
        root = turn.branches[item, ROOT]
        mine = neighbors(graph, root)
        size, words = len(mine), (len(mine) + 63) >> 6
        if root != built:
            fill_matrix(graph, mine, words, local, True)
            built = root
        take_up(table_row(turn.branches, item), size, stack, words)
        allowed = turn.steps + STEPS_PER_CELL * size * size
        if words == 1:
            level, steps, held = _search(matrix, stack, 1, least, allowed, own)
        elif words == 2:
            level, steps, held = _search(matrix, stack, 2, least, allowed, own)
        else:
            level, steps, held = _search(matrix, stack, words, least, allowed, own)
        leave(turn, item, stack, level, words)
        all_steps, most_held = all_steps + steps + size * size, max(most_held, held)
    return all_steps, most_held


@inline
def _search(
    matrix: Bits, stack: Stack, words: int, least: int, allowed: int, leaves: Totals
) -> tuple[int, int, int]:
    """Return the deepest level that is still open, the steps taken, and the most vertices held."""
    level = steps = most_held = 0
    first_held = 1 + size_of(set_at(stack, 0, HELD, words))
    while True:
        candidates = set_at(stack, level, CANDIDATES, words)
        untried, before = set_at(stack, level, UNTRIED, words), size_of(candidates)
        size, edges, best = survey(candidates, before, matrix, untried)
        held, optional = first_held + level, stack.numbers[level] + before - size
        steps, most_held = steps + (NODE_STEPS + before) * words, max(most_held, held)
        if held + optional + (best >> 32) + (size > 0) < least:
            level -= 1
        elif held + 3 >= len(leaves) or edges == 0:
            leaves[uint64(held), uint64(optional)] += 1
            leaves[uint64(held + 1), uint64(optional)] += size
            leaves[uint64(held + 2), uint64(optional)] += edges
            level -= 1
        else:
            pivot = vertex_in(best)
            stack.numbers[level], stack.pivots[level] = optional, pivot
            for word in range(words):
                untried[word] = candidates[word] & ~row_of(matrix, pivot, words)[word]
            untried[pivot >> 6] ^= bit(pivot)
        if level < 0:
            break
        v = take_last(set_at(stack, level, UNTRIED, words))
        if v < 0:
            pivot = stack.pivots[level]
            set_at(stack, level, CANDIDATES, words)[pivot >> 6] ^= bit(pivot)
            stack.numbers[level] += 1
        else:
            branch_on(v, row_of(matrix, v, words), stack, level, level + 1)
            level += 1
        if steps >= allowed or level == DEPTH - 1:
            break
    return level, steps, most_held
