"""Dealing arcs into buckets of consecutive rows, each of which one worker can then own.

An arc becomes one 64-bit key, source above target. There is a cursor for each block of the input
and each bucket, so dealing needs no atomics, and keeps the arcs' order. Hubs often have close
numbers, so a sample of the arcs decides how many cells of rows each bucket takes.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Array, Offsets, Totals, Vertices, Weights

_LEAST_BLOCK = 1 << 15  # arcs that one worker deals at a time
_MOST_BLOCKS = 256
_BUCKET_KEYS = 1 << 14  # the size of bucket to aim for
_CELLS = 8  # for each bucket, and as many sampled arcs
_MOST_BUCKETS = 1024  # more write streams than this thrash the cache
_LINE = 8  # cursors in a cache line


class Listed(NamedTuple):
    sources: Vertices  # an arc is left out if this is negative
    targets: Vertices
    weights: Weights  # empty for none
    mirror: bool
    loops: bool  # whether they stay


class Buckets(NamedTuple):
    rows: Offsets  # the first of each bucket
    bounds: Offsets
    keys: Totals
    weights: Weights


class _Cells(NamedTuple):
    low: int  # the first row
    shift: int  # turns a row, counted from that one, into its cell
    buckets: Array  # of each cell


def dealt(arcs: Listed, low: int, high: int) -> Buckets:
    """Deal out arcs whose rows are from `low` to `high`."""
    count = len(arcs.sources)
    wanted = min((count << arcs.mirror) // _BUCKET_KEYS + 1, _MOST_BUCKETS)
    shift = ((high - low) // (_CELLS * wanted)).bit_length()
    cells = _Cells(low, shift, np.zeros((high - low >> shift) + 1, np.uint16))
    rows = np.empty(wanted + 1, int64)
    buckets = _choose_buckets(arcs, cells, rows)
    block = max(_LEAST_BLOCK, -(-count // _MOST_BLOCKS))
    blocks, width = -(-count // block), buckets + -buckets % _LINE
    cursors = pool.aligned_zeros(blocks * width, int64).reshape(blocks, width)

    # The first run only counts, which tells each block where its share of each bucket goes.
    made = Buckets(rows[: buckets + 1], np.empty(buckets + 1, int64), rows[:0], np.empty(0))
    pool.run(_deal_arcs, blocks, arcs, block, cells, cursors, made, work=count)
    total = start_cursors(cursors, made.bounds)
    made = made._replace(
        keys=np.empty(total, int64), weights=np.empty(total * bool(len(arcs.weights)))
    )
    pool.run(_deal_arcs, blocks, arcs, block, cells, cursors, made, work=count)
    return made


@kernel
def _choose_buckets(arcs: Listed, cells: _Cells, rows: Offsets) -> int:
    """Give each bucket about as many of some sampled arcs. Return the number of buckets."""
    (low, shift, table), wanted, sampled = cells, len(rows) - 1, 0
    for draw in range(_CELLS * wanted if wanted > 1 else 0):
        ends = arcs.targets if arcs.mirror and draw & 1 else arcs.sources
        if ends[random_bits(0, draw) % uint64(len(ends))] >= 0:
            table[ends[random_bits(0, draw) % uint64(len(ends))] - low >> shift] += 1
            sampled += 1
    rows[0], bucket, passed = low, 0, 0
    for cell in range(len(table)):
        if passed * wanted > (bucket + 1) * sampled:
            bucket += 1
            rows[bucket] = low + (cell << shift)
        passed, table[cell] = passed + table[cell], bucket
    rows[bucket + 1] = low + (len(table) << shift)
    return bucket + 1


@kernel
def start_cursors(cursors: Offsets, bounds: Offsets) -> int:
    """Turn each block's count in each bucket into the place where those arcs start."""
    at = 0
    for bucket in range(len(bounds) - 1):
        bounds[bucket] = at
        for block in range(len(cursors)):
            cursors[block, bucket], at = at, at + cursors[block, bucket]
    bounds[-1] = at
    return at


@kernel
def _deal_arcs(
    queue: Queue, arcs: Listed, size: int, cells: _Cells, cursors: Offsets, buckets: Buckets
) -> None:
    """Put each arc into its bucket or, with no room for keys, only count it."""
    sources, targets, values, mirror, loops = arcs
    for block in claim(queue):
        own, stop = table_row(cursors, block), min((block + 1) * size, len(sources))
        us, vs = window(sources, block * size, stop), window(targets, block * size, stop)
        for i in range(len(us)):
            u, v = int64(int32(us[i])), int64(vs[i])
            if u >= 0 and (loops or u != v):
                _deal(buckets, cells, own, u, v, values, block * size + i)
                if mirror:
                    _deal(buckets, cells, own, v, u, values, block * size + i)


@inline
def _deal(
    buckets: Buckets,
    cells: _Cells,
    cursors: Offsets,
    u: int64,
    v: int64,
    weights: Weights,
    arc: int,
) -> None:
    bucket = cells.buckets[uint64(u - cells.low >> cells.shift)]
    at = uint64(cursors[bucket])
    cursors[bucket] += 1
    if len(buckets.keys):
        buckets.keys[at] = u << 32 | v
        prefetch(buckets.keys, at + _LINE)
    if len(buckets.weights):
        buckets.weights[at] = weights[uint64(arc)]
        prefetch(buckets.weights, at + _LINE)
