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

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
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
from pggpu.backends.cpu.simd.intrinsics import lowest_bit
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Csr

_NO_PIVOT = -1


class _Stack(NamedTuple):
    candidates: Bits
    pivots: Totals
    optional: Totals  # how many pivots were taken on the way to each level


def count_leaves(oriented: Csr, k: int) -> Totals:
    sizes, n = oriented.row_sizes(), oriented.num_rows
    longest = int(sizes.max(initial=0))
    words, zeros = longest // 64 + 1, pool.aligned_zeros
    local = new_neighborhoods(n, longest)
    stack = pool.PerWorker(
        lambda: _Stack(zeros(k * words, uint64), zeros(k, int64), zeros(k, int64))
    )
    leaves, work = pool.scratch((k + 1) * (longest + 1), int64), n + k * int(sizes @ sizes)
    pool.run(_search_cliques, n, lists(oriented), k, local, stack, leaves, work=work)
    return np.sum(leaves.made, axis=0).reshape(k + 1, -1)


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
            degree = count_shared(window(matrix, v * words, v * words + words), candidates)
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
            candidates[word] &= ~bit(lowest_bit(apart))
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
                candidates[pivots[level] >> 6] &= ~bit(pivots[level])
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
    queue: Queue, graph: Csr, k: int, local: Neighborhood, stack: _Stack, leaves: Totals
) -> None:
    """Build each root's matrix, and count the leaves of its search in this worker's table."""
    stride = len(leaves) // (k + 1)
    for u in claim(queue):
        mine = neighbors(graph, u)
        if len(mine) < k - 1:
            continue
        words = (len(mine) + 63) >> 6
        fill_matrix(graph, mine, words, local, k > 4)
        if k == 4:
            leaves[k * stride] += _count_triangles(local.matrix, len(mine), words)
        else:
            _search(queue, local.matrix, len(mine), k, stack, leaves)
