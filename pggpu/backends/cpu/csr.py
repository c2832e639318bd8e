"""Building a CSR from arcs.

An arc becomes one 64-bit key, source above target. Keys are scattered into buckets of consecutive
rows, small enough to sort in cache with NumPy's vectorised sort, and then each bucket writes its
own rows without the repeats. Every stage runs on all cores and keeps the input order of repeats.
"""

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.backends.cpu.parts.common import offsets_from_sizes, or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_BLOCK = 1 << 18  # input arcs that one worker scatters at a time
_BUCKET_KEYS = 1 << 15  # the size of bucket to aim for
_MOST_BUCKET_BITS = 10  # more write streams than this thrash the cache
_MAX, _SUM = COMBINE_MODES.index("max"), COMBINE_MODES.index("sum")


def build(
    sources: Array, targets: Array, weights: Array | None, num_rows: int, mirror: bool, combine: str
) -> tuple[Csr, bool]:
    count = len(sources)
    bucket_bits = min((count // _BUCKET_KEYS).bit_length(), _MOST_BUCKET_BITS)
    shift = max(num_rows.bit_length() - bucket_bits, 0)
    buckets = (num_rows >> shift) + 1
    blocks = -(-count // _BLOCK)
    weighted = weights is not None
    values = or_empty(weights)

    # The first scatter only counts, which tells each block where its share of each bucket goes.
    cursors = np.zeros((blocks, buckets), int64)
    arcs = (sources, targets, values, mirror, shift, cursors)
    pool.run(_scatter_arcs, blocks, *arcs, np.empty(0, int64), np.empty(0), work=count)
    bounds = offsets_from_sizes(cursors.sum(axis=0))
    cursors[:] = bounds[:-1] + np.cumsum(cursors, axis=0) - cursors
    keys = np.empty(bounds[-1], int64)
    key_values = np.empty(len(keys) if weighted else 0)
    pool.run(_scatter_arcs, blocks, *arcs, keys, key_values, work=count)

    distinct = np.zeros(buckets, int64)

    def sort_arcs(bucket: int) -> None:
        span = slice(bounds[bucket], bounds[bucket + 1])
        part = keys[span]
        if weighted:
            # Floating-point sums depend on their order, which only a stable sort fixes.
            order = part.argsort(kind="stable" if combine == "sum" else None)
            part[:], key_values[span] = part[order], key_values[span][order]
        else:
            part.sort()
        distinct[bucket] = len(part) - np.count_nonzero(part[1:] == part[:-1])

    pool.for_each(sort_arcs, range(buckets), work=count)

    starts = offsets_from_sizes(distinct)
    indptr = np.zeros(num_rows + 1, int64)
    indices = np.empty(starts[-1], int32)
    merged = np.empty(len(indices) if weighted else 0)
    sorted_arcs = (keys, key_values, bounds, shift, COMBINE_MODES.index(combine))
    differed = pool.run(
        _merge_arcs, buckets, *sorted_arcs, starts, indptr, indices, merged, work=count + num_rows
    )
    return Csr(indptr, indices, merged if weighted else None), any(differed)


@kernel
def _scatter_arcs(
    queue: Array,
    sources: Array,
    targets: Array,
    values: Array,
    mirror: bool,
    shift: int,
    cursors: Array,
    keys: Array,
    key_values: Array,
) -> None:
    for block in claim(queue):
        for arc in range(block * _BLOCK, min((block + 1) * _BLOCK, len(sources))):
            u, v = int64(sources[arc]), int64(targets[arc])
            if u == v:
                continue
            for _ in range(1 + mirror):
                at = uint64(cursors[block, uint64(u >> shift)])
                cursors[block, uint64(u >> shift)] += 1
                if len(keys):
                    keys[at] = u << 32 | v
                if len(key_values):
                    key_values[at] = values[arc]
                u, v = v, u


@kernel
def _merge_arcs(
    queue: Array,
    keys: Array,
    key_values: Array,
    bounds: Array,
    shift: int,
    combine: int,
    starts: Array,
    indptr: Array,
    indices: Array,
    merged: Array,
) -> bool:
    differed = False
    for bucket in claim(queue):
        written, previous = starts[bucket], -1
        for at in range(bounds[bucket], bounds[bucket + 1]):
            key = keys[at]
            if key != previous:
                indices[written] = key & 0xFFFFFFFF
                if len(merged):
                    merged[written] = key_values[at]
                written += 1
                indptr[(key >> 32) + 1] = written
            elif len(merged):
                held, value = merged[written - 1], key_values[at]
                differed |= value != key_values[at - 1]
                if combine == _SUM:
                    merged[written - 1] = held + value
                elif value > held if combine == _MAX else value < held:
                    merged[written - 1] = value
            previous = key
        end = starts[bucket]  # an empty row ends where the row before it does
        for u in range(bucket << shift, min((bucket + 1) << shift, len(indptr) - 1)):
            end = max(end, indptr[u + 1])
            indptr[u + 1] = end
    return differed


def arc_sources(csr: Csr) -> Array:
    return np.repeat(np.arange(csr.num_rows, dtype=int32), csr.row_sizes())
