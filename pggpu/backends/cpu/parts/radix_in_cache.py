"""A stable radix sort, lowest digit first, of stretches of keys that mostly fit the cache.

It is several times quicker than NumPy's sort on keys of few bits, and can carry values along.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint64

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import bit_length
from pggpu.support.arrays import Totals, Weights

_DIGIT_BITS = 11  # at most; so many write streams still fit the first caches


class Items(NamedTuple):
    keys: Totals
    values: Weights  # empty for none


def new_items(size: int, has_values: bool) -> Items:
    return Items(np.empty(size, int64), np.empty(size * has_values))


def new_counts() -> pool.PerWorker[Totals]:
    return pool.scratch(1 << _DIGIT_BITS, int64)


@inline
def radix_sort(items: Items, spare: Items, counts: Totals, bits: int) -> Items:
    """Sort by the lowest `bits`. Return whichever of two arrays of one length has the result."""
    size = len(items.keys)
    passes = -(-bits // min(max(bit_length(size) - 1, 4), _DIGIT_BITS))
    for done in range(passes):
        shift = bits * done // passes
        mask = (1 << bits * (done + 1) // passes - shift) - 1
        (keys, values), (moved, moved_values) = items, spare
        for digit in range(mask + 1):
            counts[digit] = 0
        for at in range(size):
            counts[uint64(keys[at] >> shift & mask)] += 1
        total = 0
        for digit in range(mask + 1):
            counts[digit], total = total, total + counts[digit]
        for at in range(size):
            own = uint64(keys[at] >> shift & mask)
            place = uint64(counts[own])
            counts[own] += 1
            moved[place] = keys[at]
            if len(values):
                moved_values[place] = values[at]
        items, spare = spare, items
    return items
