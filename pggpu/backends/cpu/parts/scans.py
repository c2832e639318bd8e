"""Passes over a whole per-vertex array, which NumPy would make in one thread."""

import numpy as np

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Offsets, Totals
from pggpu.support.ragged import Csr

_BLOCK = 1 << 12


def new_sizes(count: int) -> Offsets:
    """Return room for `accumulate`. Item i's size goes at i + 1."""
    sizes = np.empty(count + 1, np.int64)
    sizes[0] = 0
    return sizes


def accumulate(sizes: Offsets) -> Offsets:
    """Turn `new_sizes` into offsets, in place."""
    sums = np.zeros(-(-len(sizes) // _BLOCK), np.int64)
    if len(sums) > 1:
        pool.run(_sum_blocks, len(sums) - 1, sizes, sums, work=len(sizes))
    pool.run(_accumulate_blocks, len(sums), sizes, sums.cumsum(), work=len(sizes))
    return sizes


def longest_row(csr: Csr) -> int:
    n = csr.num_rows
    return max(pool.run(_find_longest, -(-n // _BLOCK), csr.indptr, work=n))


@kernel
def _sum_blocks(queue: Queue, sizes: Totals, sums: Totals) -> None:
    """Write each whole block's sum at the next block."""
    for block in claim(queue):
        total = 0
        for size in window(sizes, block * _BLOCK, (block + 1) * _BLOCK):
            total += size
        sums[block + 1] = total


@kernel
def _accumulate_blocks(queue: Queue, sizes: Totals, before: Totals) -> None:
    """Replace each size by the running total."""
    for block in claim(queue):
        own = window(sizes, block * _BLOCK, min((block + 1) * _BLOCK, len(sizes)))
        total = before[block]
        for i in range(len(own)):
            total += own[i]
            own[i] = total


@kernel
def _find_longest(queue: Queue, indptr: Offsets) -> int:
    """Return the size of the longest row in this worker's blocks."""
    longest = 0
    for block in claim(queue):
        own = window(indptr, block * _BLOCK, min((block + 1) * _BLOCK + 1, len(indptr)))
        for i in range(len(own) - 1):
            longest = max(longest, own[i + 1] - own[i])
    return longest
