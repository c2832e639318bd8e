"""The stack of a search for cliques, which starts from a branch and may leave others.

A level has four sets of the root's successors, and a number whose meaning is the search's own.
Callers pass `words` as a constant where they can, so that the loops over it vanish.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy import int64, uint64

from pggpu.backends.contracts.cliques import DEPTH, ROOT, SETS, SIZE, Turn
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline, view
from pggpu.backends.cpu.sets.bit_matrix import Bits, bit, count_shared
from pggpu.backends.cpu.simd.intrinsics import bit_length, lowest_bit
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Totals

HELD, CANDIDATES, EXCLUDED, UNTRIED = range(4)  # the last are the candidates still to branch on
SPARE = DEPTH  # a level for a node's own use
_MOST_CLAIMED = 8  # branches at once. Neighbours often share a root, and so a matrix


class Stack(NamedTuple):
    sets: Bits
    numbers: Totals
    pivots: Totals


def new_stacks(words: int) -> pool.PerWorker[Stack]:
    zeros, levels = pool.aligned_zeros, DEPTH + 1
    return pool.PerWorker(
        lambda: Stack(zeros(4 * levels * words, uint64), zeros(levels, int64), zeros(levels, int64))
    )


def take_turn(search: Callable[..., Any], turn: Turn, *arguments: Any, work: int = 0) -> list[Any]:
    """Run a kernel over a turn's branches, and return each worker's result."""
    count, work = len(turn.branches), work + 1024 * len(turn.left.rows)
    return pool.run(
        search, count, *arguments, work=work, chunk=min(count // 256 + 1, _MOST_CLAIMED)
    )


@view
def set_at(stack: Stack, level: int, kind: int, words: int) -> Bits:
    return window(stack.sets, (4 * level + kind) * words, (4 * level + kind) * words + words)


@view
def row_of(matrix: Bits, v: int, words: int) -> Bits:
    return window(matrix, v * words, v * words + words)


@inline
def size_of(members: Bits) -> int:
    return count_shared(members, members)


@inline
def ranked(degree: int, v: int) -> int:
    """The greatest of these has the greatest degree, and is the first to have it."""
    return degree << 32 | 0x7FFFFFFF - v


@inline
def vertex_in(rank: int) -> int:
    return 0x7FFFFFFF - (rank & 0xFFFFFFFF)


@inline
def take_up(branch: Totals, successors: int, stack: Stack, words: int) -> None:
    """Make a branch the first level."""
    width = (len(branch) - SETS) >> 1
    for word in range(words):
        real = ~uint64(0) >> uint64(max(64 * word + 64 - successors, 0))
        held, candidates = uint64(branch[SETS + word]), uint64(branch[SETS + width + word]) & real
        set_at(stack, 0, HELD, words)[word] = held
        set_at(stack, 0, CANDIDATES, words)[word] = candidates
        set_at(stack, 0, EXCLUDED, words)[word] = real & ~held & ~candidates
    stack.numbers[0] = branch[len(branch) - 1]


@inline
def leave(turn: Turn, item: int, stack: Stack, deepest: int, words: int) -> None:
    """Write every level as a branch."""
    turn.left.counts[item] = deepest + 1
    for level in range(deepest + 1):
        branch = table_row(turn.left.rows, turn.left.starts[item] + deepest - level)
        width, candidates = (len(branch) - SETS) >> 1, set_at(stack, level, CANDIDATES, words)
        branch[ROOT], branch[SIZE] = turn.branches[item, ROOT], size_of(candidates)
        for word in range(width):
            held = set_at(stack, level, HELD, words)[word] if word < words else uint64(0)
            branch[SETS + word] = held
            branch[SETS + width + word] = candidates[word] if word < words else uint64(0)
        branch[len(branch) - 1] = stack.numbers[level]


@inline
def survey(candidates: Bits, size: int, matrix: Bits, universal: Bits) -> tuple[int, int, int]:
    """Move to `universal` the candidates that are joined to all others. Return how many stay, the
    edges among those, and the best of them by `ranked`, with its degree among them."""
    words = len(candidates)
    degree_sum = best = 0
    for word in range(words):
        left, joined = candidates[word], uint64(0)
        while left:
            v = 64 * word + lowest_bit(left)
            degree = count_shared(row_of(matrix, v, words), candidates)
            joined |= uint64(degree == size - 1) << uint64(lowest_bit(left))
            left &= left - uint64(1)
            degree_sum += degree
            best = max(best, ranked(degree, v) & -(degree != size - 1))
        universal[word] = joined
    for word in range(words):
        candidates[word] &= ~universal[word]
    gone = size_of(universal)
    edges = (degree_sum - gone * (2 * size - gone - 1)) >> 1
    return size - gone, edges, max(best - (gone << 32), 0)


@inline
def take_last(members: Bits) -> int:
    """Remove and return the last member, or -1."""
    for word in range(len(members) - 1, -1, -1):
        if members[word]:
            position = bit_length(members[word]) - 1
            members[word] ^= bit(position)
            return 64 * word + position
    return -1


@inline
def branch_on(v: int, neighbors: Bits, stack: Stack, level: int, child: int) -> None:
    """Exclude a candidate from `level`, and hold it in `child`, which may replace that level."""
    words = len(neighbors)
    for word in range(words):
        own = bit(v) if word == v >> 6 else uint64(0)
        held = set_at(stack, level, HELD, words)[word]
        candidates = set_at(stack, level, CANDIDATES, words)[word] & ~own
        excluded = set_at(stack, level, EXCLUDED, words)[word] | own
        set_at(stack, level, CANDIDATES, words)[word] = candidates
        set_at(stack, level, EXCLUDED, words)[word] = excluded
        set_at(stack, child, HELD, words)[word] = held | own
        set_at(stack, child, CANDIDATES, words)[word] = candidates & neighbors[word]
        set_at(stack, child, EXCLUDED, words)[word] = excluded & neighbors[word]
    stack.numbers[child] = stack.numbers[level]
