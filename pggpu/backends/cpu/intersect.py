"""Sizes of the intersections of sorted rows, for arbitrary pairs.

A run of pairs with the same first vertex marks that row once in a bit set. Any other pair is
merged a vector at a time or, where one row is much the longer, found by galloping.
"""

import numpy as np
from numpy import uint32, uint64

from pggpu.backends.cpu import pool
from pggpu.backends.cpu.claims import claim
from pggpu.backends.cpu.common import count_marked, lower_bound, set_bit
from pggpu.backends.cpu.intrinsics import prefetch
from pggpu.backends.cpu.jit import inline, kernel
from pggpu.backends.cpu.vectors import BLOCK, count_equal
from pggpu.backends.cpu.views import row, window
from pggpu.backends.interface import Array, Csr

_SEARCH_RATIO = 32  # beyond this ratio of lengths, searching beats merging


def count_common(csr: Csr, us: Array, vs: Array) -> Array:
    counts = np.empty(len(us), np.int32)
    work = len(us) * (16 + csr.num_arcs // max(csr.num_rows, 1))
    marks = pool.PerWorker(csr.num_rows // 32 + 1, uint32)
    pool.run(_intersect_rows, len(us), csr.indptr, csr.indices, us, vs, marks, counts, work=work)
    return counts


@inline
def count_by_merging(first: Array, second: Array) -> int:
    """Compare a block from each list, then drop the block that ends lower."""
    i = j = count = 0
    while i < len(first) and j < len(second):
        i_end, j_end = min(i + BLOCK, len(first)), min(j + BLOCK, len(second))
        count += count_equal(window(first, i, i_end), window(second, j, j_end))
        a, b = first[uint64(i_end - 1)], second[uint64(j_end - 1)]
        i += BLOCK * (a <= b)
        j += BLOCK * (b <= a)
    return count


@inline
def _count_by_galloping(short: Array, long: Array) -> int:
    at = count = 0
    for w in short:
        reach = _SEARCH_RATIO
        while at + reach < len(long) and long[uint64(at + reach - 1)] < w:
            at += reach
            reach *= 2
        at += lower_bound(window(long, at, min(at + reach, len(long))), w)
        if at == len(long):
            break
        count += long[uint64(at)] == w
    return count


@kernel
def _intersect_rows(
    queue: Array, indptr: Array, indices: Array, us: Array, vs: Array, marks: Array, counts: Array
) -> None:
    marked = -1  # the vertex whose row is in `marks`
    for pair in claim(queue):
        ahead = min(pair + 3, len(us) - 1)
        prefetch(indices, indptr[us[ahead]])
        prefetch(indices, indptr[vs[ahead]])
        u = us[pair]
        first, second = row(indptr, indices, u), row(indptr, indices, vs[pair])
        if u != marked and ahead == pair + 3 and u == us[ahead] == us[pair + 1]:
            if marked >= 0:
                for w in row(indptr, indices, marked):
                    marks[w >> uint32(5)] = 0
            for w in first:
                set_bit(marks, w)
            marked = u
        short, long = (first, second) if len(first) < len(second) else (second, first)
        if u == marked and len(second) <= _SEARCH_RATIO * len(first):
            counts[pair] = count_marked(second, marks)
        elif len(long) > _SEARCH_RATIO * len(short):
            counts[pair] = _count_by_galloping(short, long)
        else:
            counts[pair] = count_by_merging(short, long)
