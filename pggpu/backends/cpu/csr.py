"""Building a CSR from arcs.

An arc becomes one 64-bit key, source above target. Keys are scattered into buckets of consecutive
rows, small enough to sort in cache with NumPy's vectorised sort, and then each bucket writes its
own rows without the repeats. Every stage runs on all cores and keeps the input order of repeats.

Inputs:     Int32 sources and targets in any order, with repeats and loops, and perhaps weights.
Layout:     A cursor for each block of the input and each bucket, so that scattering needs no
            atomics.
Invariants: The rows come out sorted, with no repeats and no loops.
Heuristics: Buckets aim at _BUCKET_KEYS keys, and there are at most 2**_MOST_BUCKET_BITS of them.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.backends.cpu.parts.lists import or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import row, window
from pggpu.support.arrays import Array, Offsets, Totals, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

_BLOCK = 1 << 18  # input arcs that one worker scatters at a time
_BUCKET_KEYS = 1 << 15  # the size of bucket to aim for
_SORTED_KEYS = 1 << 16
_MOST_BUCKET_BITS = 10  # more write streams than this thrash the cache
_MAX, _SUM = COMBINE_MODES.index("max"), COMBINE_MODES.index("sum")


class _Input(NamedTuple):
    sources: Vertices
    targets: Vertices
    weights: Weights  # empty for none
    mirror: bool


class _Buckets(NamedTuple):
    shift: int  # turns a row into its bucket
    keys: Totals
    weights: Weights


def build(
    sources: Vertices,
    targets: Vertices,
    weights: Weights | None,
    num_rows: int,
    mirror: bool,
    combine: str,
) -> tuple[Csr, bool]:
    count = len(sources)
    bucket_bits = min((count // _BUCKET_KEYS).bit_length(), _MOST_BUCKET_BITS)
    shift = max(num_rows.bit_length() - bucket_bits, 0)
    buckets = (num_rows >> shift) + 1
    blocks = -(-count // _BLOCK)
    weighted = weights is not None
    arcs = _Input(sources, targets, or_empty(weights), mirror)

    # The first scatter only counts, which tells each block where its share of each bucket goes.
    cursors = np.zeros((blocks, buckets), int64)
    nowhere = _Buckets(shift, np.empty(0, int64), np.empty(0))
    pool.run(_scatter_arcs, blocks, arcs, cursors, nowhere, work=count)
    bounds = offsets_of(np, cursors.sum(axis=0))
    cursors[:] = bounds[:-1] + np.cumsum(cursors, axis=0) - cursors
    keys, key_values = np.empty(bounds[-1], int64), np.empty(bounds[-1] * weighted)
    scattered = _Buckets(shift, keys, key_values)
    pool.run(_scatter_arcs, blocks, arcs, cursors, scattered, work=count)

    distinct = np.zeros(buckets, int64)
    column_bits = int(max(num_rows, targets.max(initial=0) if weighted else 0)).bit_length()

    def sort_arcs(bucket: int) -> None:
        span = slice(bounds[bucket], bounds[bucket + 1])
        part = keys[span]
        if weighted:
            order = _stable_order(part, bucket << shift, shift, column_bits)
            part[:], key_values[span] = part.take(order), key_values[span].take(order)
        else:
            part.sort()
        distinct[bucket] = len(part) - np.count_nonzero(part[1:] == part[:-1])

    pool.for_each(sort_arcs, range(buckets), work=count)

    starts = offsets_of(np, distinct)
    total = starts[-1]
    csr = Csr(np.zeros(num_rows + 1, int64), np.empty(total, int32), np.empty(total * weighted))
    merging = (scattered, bounds, COMBINE_MODES.index(combine), starts, csr)
    differed = pool.run(_merge_arcs, buckets, *merging, work=count + num_rows)
    return csr if weighted else csr._replace(weights=None), any(differed)


def _stable_order(keys: Totals, first_row: int, row_bits: int, column_bits: int) -> Totals:
    """Floating-point sums depend on their order. Where a key leaves room for its place, the
    vectorised sort keeps that order, and is quicker than any argsort."""
    place_bits = len(keys).bit_length()
    if row_bits + column_bits + place_bits > 63:
        return keys.argsort(kind="stable")
    packed = ((keys >> 32) - first_row << column_bits | keys & 0xFFFFFFFF) << place_bits
    packed |= np.arange(len(keys))
    packed.sort()
    return packed & (1 << place_bits) - 1


def sort_rows(csr: Csr, names: Vertices) -> Vertices:
    """A few rows at a time, so that a row and a name mostly fit 32 bits, which sort faster."""
    indices, bits = np.empty(csr.num_arcs, int32), int(names.max(initial=0)).bit_length()
    cuts = np.unique(csr.indptr.searchsorted([*range(0, csr.num_arcs, _SORTED_KEYS), csr.num_arcs]))

    def sort_batch(batch: int) -> None:
        offsets = csr.indptr[cuts[batch] : cuts[batch + 1] + 1]
        own, is_short = indices[offsets[0] : offsets[-1]], len(offsets) << bits <= 2**32
        keys = own.view(uint32) if is_short else np.empty(len(own), uint64)
        _pack_rows(offsets, csr.indices, names, bits, keys)
        keys.sort()
        np.bitwise_and(keys, 2**bits - 1, out=own, casting="unsafe")

    pool.for_each(sort_batch, range(len(cuts) - 1), work=csr.num_arcs)
    return indices


def copy_runs(items: Vertices, starts: Offsets, offsets: Offsets) -> Vertices:
    copied, work = np.empty(offsets[-1], items.dtype), len(starts) + int(offsets[-1]) // 4
    pool.run(_copy_runs, len(starts), items, starts, offsets, copied, work=work)
    return copied


@kernel
def _copy_runs(
    queue: Queue, items: Vertices, starts: Offsets, offsets: Offsets, copied: Vertices
) -> None:
    """Lay runs of items end to end."""
    for i in claim(queue):
        run, own = window(items, starts[i], len(items)), row(offsets, copied, i)
        for at in range(len(own)):
            own[at] = run[at]


@kernel
def _pack_rows(
    offsets: Offsets, indices: Vertices, names: Vertices, bits: int, keys: Array
) -> None:
    """Make a sort key of each arc: its row, above the new name of its end."""
    for i in range(len(offsets) - 1):
        members, own = row(offsets, indices, i), window(keys, offsets[i] - offsets[0], len(keys))
        for at in range(len(members)):
            own[at] = i << bits | names[members[at]]


@kernel
def _scatter_arcs(queue: Queue, arcs: _Input, cursors: Offsets, buckets: _Buckets) -> None:
    """Put each arc that is no loop into its bucket or, with no room for keys, only count it."""
    (sources, targets, values, mirror), (shift, keys, key_values) = arcs, buckets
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
    queue: Queue, buckets: _Buckets, bounds: Offsets, combine: int, starts: Offsets, out: Csr
) -> bool:
    """Write each sorted bucket's rows without repeats. Return whether repeats' weights differed."""
    (shift, keys, key_values), (indptr, indices, merged) = buckets, out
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


def arc_sources(csr: Csr) -> Vertices:
    return np.repeat(np.arange(csr.num_rows, dtype=int32), csr.row_sizes())
