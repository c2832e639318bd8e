"""Passes over a whole per-vertex array, which NumPy would make in one thread."""

import numpy as np

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim, finish, wait_for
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
    blocks, relay = -(-len(sizes) // _BLOCK), np.zeros(2, np.int64)
    pool.run(_accumulate, blocks, sizes, relay, work=len(sizes), chunk=1)
    return sizes


def longest_row(csr: Csr) -> int:
    n = csr.num_rows
    return max(pool.run(_find_longest, -(-n // _BLOCK), csr.indptr, work=n))


@kernel
def _accumulate(queue: Queue, sizes: Totals, relay: Totals) -> None:
    """A block's total is added in its turn. `relay` counts the blocks done, and holds their sum."""
    for block in claim(queue):
        own, total = window(sizes, block * _BLOCK, min((block + 1) * _BLOCK, len(sizes))), 0
        for size in own:
            total += size
        if not wait_for(queue, relay, block):
            return
        total, relay[1] = relay[1], relay[1] + total
        finish(relay)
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
