"""Clique counting by pivoting, in a bit matrix of each vertex's successors.

patterns/cliques.py describes the method. The search keeps one level for each held vertex;
taking the pivot replaces the current level's candidates, so the stack is never deeper than k.

Inputs:     A graph with each edge in one direction, and k.
Layout:     A row of 64-bit words for each successor of the root, and a row of candidates for each
            level.
Invariants: A clique is found only from its first vertex, and under exactly one leaf.
Heuristics: The pivot is the candidate with most neighbours among the others. For k = 4, the
            matrix's triangles are simply counted.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy import int64, uint8, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount, prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import take_flags
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Bytes, Counts, Totals, Vertices
from pggpu.support.ragged import Csr

_NO_PIVOT = -1


Bits: TypeAlias = NDArray[uint64]


class _Neighborhood(NamedTuple):
    """A worker's copy of the adjacency among one vertex's successors."""

    matrix: Bits
    flags: Bytes  # one row of it, while that is being found
    places: Counts  # each successor's flag; all other vertices go to the spare flags before those


class _Stack(NamedTuple):
    candidates: Bits
    pivots: Totals
    optional: Totals  # how many pivots were taken on the way to each level


def count_leaves(oriented: Csr, k: int) -> Totals:
    sizes, n = oriented.row_sizes(), oriented.num_rows
    longest = int(sizes.max(initial=0))
    words, zeros = longest // 64 + 1, pool.aligned_zeros
    local = pool.PerWorker(
        lambda: _Neighborhood(
            zeros(longest * words, uint64), zeros(64 + 64 * words, uint8), zeros(n, uint32)
        ),
        nbytes=8 * longest * words + 4 * n,
    )
    stack = pool.PerWorker(
        lambda: _Stack(zeros(k * words, uint64), zeros(k, int64), zeros(k, int64))
    )
    leaves, work = pool.scratch((k + 1) * (longest + 1), int64), n + k * int(sizes @ sizes)
    pool.run(_search_cliques, n, lists(oriented), k, local, stack, leaves, work=work)
    return np.sum(leaves.made, axis=0).reshape(k + 1, -1)


@inline
def _bit(position: int) -> uint64:
    return uint64(1) << uint64(position & 63)


@inline
def _fill_matrix(
    graph: Csr, mine: Vertices, words: int, local: _Neighborhood, symmetric: bool
) -> None:
    matrix, flags, places = local
    for i in range(len(mine)):
        places[mine[i]] = 64 + i
    for i in range(len(mine) * words):
        matrix[i] = 0
    for i in range(len(mine)):
        prefetch(graph.indices, graph.indptr[mine[min(i + 2, len(mine) - 1)]])
        for w in neighbors(graph, mine[i]):
            flags[places[w]] = 1
        column, bit = window(matrix, i >> 6, len(matrix)), _bit(i)
        for word in range(words):
            left = take_flags(flags, 64 + 64 * word)
            matrix[uint64(i * words + word)] |= left
            while symmetric and left:
                column[uint64((64 * word + lowest_bit(left)) * words)] |= bit
                left &= left - uint64(1)
    for v in mine:
        places[v] = 0


@inline
def _count_shared(first: Bits, second: Bits) -> int:
    """Most rows have a word or two, for which vectors cost too much."""
    if len(first) > 4:
        return popcount_and(first, second)
    count = popcount(first[0] & second[0])
    for word in range(1, 4):
        if word < len(first):
            count += popcount(first[word] & second[word])
    return count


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
                total += _count_shared(successors, window(matrix, start, start + words))
    return total


@inline
def _survey(candidates: Bits, matrix: Bits) -> tuple[int, int, int]:
    """Return the number of candidates, the sum of their degrees among themselves, and the best:
    the greatest degree above the complement of the first candidate that has it."""
    words = len(candidates)
    size = degree_sum = best = 0
    for word in range(words):
        left = candidates[word]
        while left:
            v = 64 * word + lowest_bit(left)
            left &= left - uint64(1)
            degree = _count_shared(window(matrix, v * words, v * words + words), candidates)
            size += 1
            degree_sum += degree
            best = max(best, degree << 32 | 0x7FFFFFFF - v)
    return size, degree_sum, best


@inline
def _take_non_neighbor(candidates: Bits, matrix: Bits, pivot: int) -> int:
    """Remove and return the first candidate that is not joined to the pivot, or -1."""
    for word in range(len(candidates)):
        apart = candidates[word] & ~matrix[pivot * len(candidates) + word]
        if apart:
            candidates[word] &= ~_bit(lowest_bit(apart))
            return 64 * word + lowest_bit(apart)
    return -1


@inline
def _search(
    queue: Queue, matrix: Bits, successors: int, k: int, state: _Stack, leaves: Totals
) -> None:
    stack, pivots, optional = state
    words, stride = (successors + 63) >> 6, len(leaves) // (k + 1)
    for word in range(words):
        stack[word] = ~uint64(0) >> uint64(max(64 * word + 64 - successors, 0))
    level, pivots[0], optional[0] = 0, _NO_PIVOT, 0

    while level >= 0 and not cancelled(queue):  # one vertex's search can take hours
        candidates, held = window(stack, level * words, level * words + words), level + 1
        if pivots[level] == _NO_PIVOT:
            size, degree_sum, best = _survey(candidates, matrix)
            leaf = held * stride + optional[level]
            if held + optional[level] + (best >> 32) + (size > 0) < k:
                level -= 1
            elif degree_sum == size * (size - 1):
                leaves[leaf + size] += 1
                level -= 1
            elif held + 2 >= k or degree_sum == 0:
                leaves[leaf] += 1
                leaves[leaf + stride] += size
                leaves[leaf + 2 * stride] += degree_sum >> 1
                level -= 1
            else:
                pivots[level] = 0x7FFFFFFF - (best & 0xFFFFFFFF)
                candidates[pivots[level] >> 6] &= ~_bit(pivots[level])
            continue
        v = _take_non_neighbor(candidates, matrix, pivots[level])
        if v < 0:
            pivots[level] = _NO_PIVOT
            optional[level] += 1
            continue
        level += 1
        pivots[level], optional[level] = _NO_PIVOT, optional[level - 1]
        for word in range(words):
            stack[level * words + word] = candidates[word] & matrix[v * words + word]


@kernel
def _search_cliques(
    queue: Queue, graph: Csr, k: int, local: _Neighborhood, stack: _Stack, leaves: Totals
) -> None:
    """Build each root's matrix, and count the leaves of its search in this worker's table."""
    stride = len(leaves) // (k + 1)
    for u in claim(queue):
        mine = neighbors(graph, u)
        if len(mine) < k - 1:
            continue
        words = (len(mine) + 63) >> 6
        _fill_matrix(graph, mine, words, local, k > 4)
        if k == 4:
            leaves[k * stride] += _count_triangles(local.matrix, len(mine), words)
        else:
            _search(queue, local.matrix, len(mine), k, stack, leaves)
