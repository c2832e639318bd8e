"""Filling rows from batches of arcs.

A batch is dealt into buckets of consecutive rows, and each bucket goes to one worker. So a hub's
counter is never fought over, and a row's arcs keep their order on any number of threads.
"""

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.cpu.parts.buckets import Buckets, Listed, dealt
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists, or_empty
from pggpu.backends.cpu.parts.mirroring import mirror as mirror
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import row, window
from pggpu.support.arrays import Flags, Keys, Offsets, Totals, Vertex, Vertices, Weights
from pggpu.support.ragged import Csr

_AHEAD = 16  # arcs between each of a placement's two loads and its use
_BLOCK = 1 << 14


def renumber(numbers: Vertices, table: Vertices, shift: int) -> Vertices:
    found, blocks = np.empty(len(numbers), int32), -(-len(numbers) // _BLOCK)
    pool.run(_renumber, blocks, numbers, table, shift, found, work=len(numbers))
    return found


def fingerprint(sources: Vertices, targets: Vertices, weights: Weights | None) -> int:
    bits, blocks = or_empty(weights).view(uint64), -(-len(sources) // _BLOCK)
    return sum(pool.run(_hash_arcs, blocks, sources, targets, bits, work=len(sources))) % 2**64


def mark(flags: Flags, rows: Vertices) -> None:
    pool.run(_mark_rows, -(-len(rows) // _BLOCK), rows, flags, work=len(rows))


def count(counts: Totals, rows: Vertices) -> None:
    buckets = _in_buckets(rows, rows, None)
    pool.run(_count_rows, len(buckets.bounds) - 1, buckets, counts, work=len(rows))


def place(
    out: Csr, cursors: Offsets, rows: Vertices, targets: Vertices, weights: Weights | None
) -> None:
    buckets = _in_buckets(rows, targets, weights)
    pool.run(_place_arcs, len(buckets.bounds) - 1, buckets, cursors, lists(out), work=len(rows))


def _in_buckets(rows: Vertices, targets: Vertices, weights: Weights | None) -> Buckets:
    """Only the rows that occur are shared out, since a batch of a sorted file has few."""
    spans = pool.run(_span_rows, -(-len(rows) // _BLOCK), rows, work=len(rows) // 4)
    lows, highs = zip(*spans, strict=True)
    high = max(*highs, 0)
    return dealt(Listed(rows, targets, or_empty(weights), False, True), min(*lows, high), high)


@kernel
def _span_rows(queue: Queue, rows: Vertices) -> tuple[Vertex, Vertex]:
    """Return the least and the greatest row. NO_ROW is neither, as the first is unsigned."""
    low, high = uint32(2**31), int32(-1)
    for block in claim(queue):
        some = window(rows, block * _BLOCK, min((block + 1) * _BLOCK, len(rows)))
        for at in range(len(some)):
            low, high = min(low, some[at]), max(high, int32(some[at]))
    return low, high


@kernel
def _renumber(
    queue: Queue, numbers: Vertices, table: Vertices, shift: int, found: Vertices
) -> None:
    """Look each number up."""
    for block in claim(queue):
        start, stop = block * _BLOCK, min((block + 1) * _BLOCK, len(numbers))
        some, own = window(numbers, start, stop), window(found, start, stop)
        for at in range(len(some)):
            prefetch(table, some[uint64(min(at + 4 * _AHEAD, len(some) - 1))])
            own[at] = table[some[at]] + shift


@kernel
def _hash_arcs(queue: Queue, sources: Vertices, targets: Vertices, weight_bits: Keys) -> uint64:
    """Sum the hashes of this worker's arcs."""
    total = uint64(0)
    for block in claim(queue):
        start, stop = block * _BLOCK, min((block + 1) * _BLOCK, len(sources))
        us, vs = window(sources, start, stop), window(targets, start, stop)
        for at in range(len(us)):
            key = random_bits(0, weight_bits[uint64(start + at)]) if len(weight_bits) else uint64(0)
            total += random_bits(key, uint64(us[at]) << uint64(32) | uint64(vs[at]))
    return total


@kernel
def _mark_rows(queue: Queue, rows: Vertices, flags: Flags) -> None:
    """Set flags. A needless store would take a hub's cache line from all the other cores."""
    for block in claim(queue):
        for u in window(rows, block * _BLOCK, min((block + 1) * _BLOCK, len(rows))):
            if not flags[u]:
                flags[u] = True


@kernel
def _count_rows(queue: Queue, buckets: Buckets, counts: Totals) -> None:
    """Count each bucket's arcs by their rows."""
    for bucket in claim(queue):
        keys = row(buckets.bounds, buckets.keys, bucket)
        for at in range(len(keys)):
            prefetch(counts, keys[uint64(min(at + 2 * _AHEAD, len(keys) - 1))] >> 32)
            counts[uint64(keys[at] >> 32)] += 1


@kernel
def _place_arcs(queue: Queue, buckets: Buckets, cursors: Offsets, out: Csr) -> None:
    """Write each bucket's arcs at their rows' cursors."""
    _, indices, weights = out
    for bucket in claim(queue):
        keys = row(buckets.bounds, buckets.keys, bucket)
        for i in range(len(keys)):
            prefetch(cursors, keys[uint64(min(i + 2 * _AHEAD, len(keys) - 1))] >> 32)
            soon = cursors[uint64(keys[uint64(min(i + _AHEAD, len(keys) - 1))] >> 32)]
            prefetch(indices, soon)
            at = uint64(cursors[uint64(keys[i] >> 32)])
            cursors[uint64(keys[i] >> 32)] += 1
            if at < uint64(len(indices)):
                indices[at] = keys[i] & 0xFFFFFFFF
                if len(weights):
                    prefetch(weights, soon)
                    weights[at] = buckets.weights[uint64(buckets.bounds[bucket] + i)]
