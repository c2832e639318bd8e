"""Sorting and intersecting rows of 64-bit hashes, which are spread evenly."""

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.contracts.shingles import HashSets
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import bit_length
from pggpu.backends.cpu.simd.views import row
from pggpu.support.arrays import Offsets, Totals, Vertices, Words
from pggpu.support.ragged import offsets_of

_LONG = 512  # from here NumPy's vector sort repays a call from Python


def as_sets(offsets: Offsets, hashes: Totals) -> HashSets:
    """Sort the rows, in place, and drop their repeats."""
    sizes, work = np.diff(offsets), 8 * len(hashes)

    def sort_long_row(at: int) -> None:
        hashes[offsets[at] : offsets[at + 1]].sort()

    if len(hashes) >= _LONG:
        pool.for_each(sort_long_row, np.flatnonzero(sizes >= _LONG).tolist(), work=work)
    scratch = pool.PerWorker(lambda: (np.empty(_LONG, int64), np.empty(2 * _LONG, uint32)))
    pool.run(_sort_rows, len(sizes), offsets, hashes, scratch, sizes, work=work)
    if (packed := offsets_of(np, sizes))[-1] == len(hashes):
        return HashSets(offsets, hashes)
    sets = HashSets(packed, np.empty(packed[-1], int64))
    pool.run(_pack_rows, len(sizes), offsets, hashes, sets, work=len(hashes))
    return sets


def count_shared(sets: HashSets, us: Vertices, vs: Vertices) -> Totals:
    counts, typical = np.empty(len(us), int64), len(sets.hashes) // len(sets.offsets) + 1
    pool.run(_merge_rows, len(us), sets, us, vs, counts, work=4 * typical * len(us))
    return counts


@inline
def _bucket_sort(hashes: Totals, spare: Totals, places: Words) -> None:
    """Deal them by their top bits, which leaves an insertion sort next to nothing to move."""
    bits = bit_length(len(hashes))
    shift, middle = 64 - bits, 1 << bits >> 1
    for bucket in range(2 * middle + 1):
        places[bucket] = 0
    for each in hashes:
        places[uint64((each >> shift) + middle + 1)] += 1
    for bucket in range(2 * middle):
        places[bucket + 1] += places[bucket]
    for each in hashes:
        home = uint64((each >> shift) + middle)
        spare[places[home]] = each
        places[home] += 1
    for i in range(len(hashes)):
        at = i
        while at and hashes[uint64(at - 1)] > spare[i]:
            hashes[uint64(at)] = hashes[uint64(at - 1)]
            at -= 1
        hashes[uint64(at)] = spare[i]


@kernel
def _sort_rows(
    queue: Queue, offsets: Offsets, hashes: Totals, scratch: tuple[Totals, Words], sizes: Totals
) -> None:
    """Sort each short row. Bring every row's distinct hashes to its front, and count them."""
    for at in claim(queue):
        own, kept = row(offsets, hashes, at), 0
        if 1 < len(own) < _LONG:
            _bucket_sort(own, *scratch)
        previous = ~own[0] if len(own) else 0
        for each in own:
            own[uint64(kept)] = each
            kept, previous = kept + (each != previous), each
        sizes[at] = kept


@kernel
def _pack_rows(queue: Queue, offsets: Offsets, hashes: Totals, sets: HashSets) -> None:
    """Copy the front of each row."""
    for at in claim(queue):
        source, target = row(offsets, hashes, at), row(sets.offsets, sets.hashes, at)
        for i in range(len(target)):
            target[i] = source[i]


@kernel
def _merge_rows(queue: Queue, sets: HashSets, us: Vertices, vs: Vertices, counts: Totals) -> None:
    """Count each pair's common hashes, by a merge with no unpredictable branch."""
    for pair in claim(queue):
        first = row(sets.offsets, sets.hashes, us[pair])
        second = row(sets.offsets, sets.hashes, vs[pair])
        i = j = count = 0
        while i < len(first) and j < len(second):
            a, b = first[uint64(i)], second[uint64(j)]
            i, j, count = i + (a <= b), j + (b <= a), count + (a == b)
        counts[pair] = count
