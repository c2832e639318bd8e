"""Clique counting by pivoting, in a bit matrix of each vertex's successors.

mining/cliques.py describes the method. The search keeps one level for each held vertex; taking the
pivot replaces the current level's candidates, so the stack is never deeper than k.
"""

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount, prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import take_flags
from pggpu.backends.cpu.simd.views import row, window
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_NO_PIVOT = -1


def count_leaves(oriented: Csr, k: int) -> Array:
    sizes = oriented.row_sizes()
    longest = int(sizes.max(initial=0))
    words = longest // 64 + 1
    leaves = pool.PerWorker((k + 1) * (longest + 1), int64)
    scratch = [
        pool.PerWorker(oriented.num_rows, uint32),
        pool.PerWorker(64 + 64 * words, np.uint8),
        pool.PerWorker(longest * words, uint64),
        pool.PerWorker(k * words, uint64),
        pool.PerWorker(k, int64),
        pool.PerWorker(k, int64),
    ]
    work = oriented.num_rows + k * int(sizes @ sizes)
    graph = (oriented.indptr, oriented.indices)
    pool.run(_search_cliques, oriented.num_rows, *graph, k, *scratch, leaves, work=work)
    return np.sum(leaves.arrays, axis=0).reshape(k + 1, -1)


@inline
def _bit(position: Array) -> uint64:
    return uint64(1) << uint64(position & 63)


@inline
def _fill_matrix(
    indptr: Array,
    indices: Array,
    mine: Array,
    words: int,
    places: Array,
    flags: Array,
    matrix: Array,
    symmetric: bool,
) -> None:
    """Make `matrix` the adjacency among `mine`.

    `places` sends each of them to its flag, and all other vertices to the spare flags before those.
    """
    for i in range(len(mine)):
        places[mine[i]] = 64 + i
    for i in range(len(mine) * words):
        matrix[i] = 0
    for i in range(len(mine)):
        prefetch(indices, indptr[mine[min(i + 2, len(mine) - 1)]])
        for w in row(indptr, indices, mine[i]):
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
def _count_shared(first: Array, second: Array) -> int:
    """Most rows have a word or two, for which vectors cost too much."""
    if len(first) > 4:
        return popcount_and(first, second)
    count = popcount(first[0] & second[0])
    for word in range(1, 4):
        if word < len(first):
            count += popcount(first[word] & second[word])
    return count


@inline
def _count_triangles(matrix: Array, size: int, words: int) -> int:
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
def _survey(candidates: Array, matrix: Array) -> tuple[int, int, int]:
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
def _take_non_neighbor(candidates: Array, matrix: Array, pivot: int) -> int:
    """Remove and return the first candidate that is not joined to the pivot, or -1."""
    for word in range(len(candidates)):
        apart = candidates[word] & ~matrix[pivot * len(candidates) + word]
        if apart:
            candidates[word] &= ~_bit(lowest_bit(apart))
            return 64 * word + lowest_bit(apart)
    return -1


@kernel
def _search_cliques(
    queue: Array,
    indptr: Array,
    indices: Array,
    k: int,
    places: Array,
    flags: Array,
    matrix: Array,
    stack: Array,
    pivots: Array,
    optional: Array,
    leaves: Array,
) -> None:
    stride = len(leaves) // (k + 1)
    for u in claim(queue):
        mine = row(indptr, indices, u)
        if len(mine) < k - 1:
            continue
        words = (len(mine) + 63) >> 6
        _fill_matrix(indptr, indices, mine, words, places, flags, matrix, k > 4)
        if k == 4:
            leaves[k * stride] += _count_triangles(matrix, len(mine), words)
            continue
        for word in range(words):
            stack[word] = ~uint64(0) >> uint64(max(64 * word + 64 - len(mine), 0))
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
