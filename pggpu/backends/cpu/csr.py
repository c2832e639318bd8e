"""Building a CSR from arcs.

Arcs are dealt into buckets of consecutive rows, small enough to sort in cache, and then each bucket
writes its own rows without the repeats. Every stage runs on all cores and keeps the input order of
repeats, on which floating-point sums depend.

Inputs:     Int32 sources and targets in any order, with repeats and loops, and perhaps weights.
Layout:     An arc is one 64-bit key, source above target, as parts/buckets.py makes it.
Invariants: The rows come out sorted, with no repeats.
Heuristics: A worker has room to sort _OWN_KEYS. A hub's bucket is given room of its own.
"""

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.backends.cpu.parts.buckets import Buckets, Listed, dealt
from pggpu.backends.cpu.parts.lists import or_empty
from pggpu.backends.cpu.parts.radix_sort import Items, new_counts, new_items, radix_sort
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import bit_length
from pggpu.backends.cpu.simd.views import row, window
from pggpu.support.arrays import Array, Offsets, Totals, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

_SORTED_KEYS = 1 << 16
_OWN_KEYS = 1 << 16
_BLOCK = 1 << 14  # arcs
_MAX, _SUM = COMBINE_MODES.index("max"), COMBINE_MODES.index("sum")


def build(
    sources: Vertices,
    targets: Vertices,
    weights: Weights | None,
    num_rows: int,
    mirror: bool,
    combine: str,
    loops: bool = False,
) -> tuple[Csr, bool]:
    count, weighted = len(sources), weights is not None
    arcs = Listed(sources, targets, or_empty(weights), mirror, loops)
    buckets = dealt(arcs, 0, max(int(num_rows) - 1, 0))
    sizes = np.diff(buckets.bounds)
    distinct, apart = np.empty_like(sizes), offsets_of(np, sizes * (sizes > _OWN_KEYS))
    own = pool.PerWorker(lambda: new_items(min(sizes.max(), _OWN_KEYS), weighted))
    room = own, new_items(apart[-1], weighted), apart, new_counts()
    pool.run(_sort_arcs, len(sizes), buckets, *room, distinct, work=4 * count)
    del own, room

    starts = offsets_of(np, distinct)
    total = starts[-1]
    csr = Csr(np.zeros(num_rows + 1, int64), np.empty(total, int32), np.empty(total * weighted))
    merging = buckets, COMBINE_MODES.index(combine), starts, csr
    differed = pool.run(_merge_arcs, len(distinct), *merging, work=count + num_rows)
    return csr if weighted else csr._replace(weights=None), any(differed)


@kernel
def _sort_arcs(
    queue: Queue,
    buckets: Buckets,
    own: Items,
    large: Items,
    apart: Offsets,
    counts: Totals,
    distinct: Totals,
) -> None:
    """Sort each bucket's keys, with their idle bits squeezed out, and count the distinct ones."""
    rows, bounds, all_keys, weights = buckets
    for bucket in claim(queue):
        size = bounds[bucket + 1] - bounds[bucket]
        items = _stretch(Items(all_keys, weights), bounds[bucket], size)
        keys, used, falls = items.keys, 0, 0
        for at in range(size):
            used |= keys[at]
        for at in range(size - 1):
            falls += keys[at + 1] < keys[at]
        if falls:
            first, bits = rows[bucket], bit_length(used & 0xFFFFFFFF)
            for at in range(size):
                keys[at] = (keys[at] >> 32) - first << bits | keys[at] & 0xFFFFFFFF
            spare = (
                _stretch(large, apart[bucket], size) if size > _OWN_KEYS else _stretch(own, 0, size)
            )
            row_bits = bit_length(rows[bucket + 1] - first - 1)
            ordered, values = radix_sort(items, spare, counts, row_bits + bits)
            for at in range(size):
                keys[at] = (ordered[at] >> bits) + first << 32 | ordered[at] & (1 << bits) - 1
            for at in range(len(values)):
                items.values[at] = values[at]
        repeats = 0
        for at in range(size - 1):
            repeats += keys[at + 1] == keys[at]
        distinct[bucket] = size - repeats


@inline
def _stretch(items: Items, start: int, size: int) -> Items:
    has_values = len(items.values) > 0
    values = window(items.values, start * has_values, (start + size) * has_values)
    return Items(window(items.keys, start, start + size), values)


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
def _merge_arcs(queue: Queue, buckets: Buckets, combine: int, starts: Offsets, out: Csr) -> bool:
    """Write each sorted bucket's rows without repeats. Return whether repeats' weights differed."""
    (rows, bounds, keys, key_values), (indptr, indices, merged) = buckets, out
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
        for u in range(rows[bucket], min(rows[bucket + 1], len(indptr) - 1)):
            end = max(end, indptr[u + 1])
            indptr[u + 1] = end
    return differed


def arc_sources(csr: Csr) -> Vertices:
    sources = np.empty(csr.num_arcs, int32)
    bounds = np.arange(0, csr.num_arcs, _BLOCK)
    firsts = csr.indptr.searchsorted(bounds, side="right") - 1
    pool.run(_name_rows, len(firsts), csr.indptr, firsts, sources, work=csr.num_arcs // 4)
    return sources


@kernel
def _name_rows(queue: Queue, indptr: Offsets, firsts: Totals, sources: Vertices) -> None:
    """Write each arc's row, for blocks of arcs whose first rows are given."""
    for block in claim(queue):
        u, start, end = firsts[block], block * _BLOCK, min((block + 1) * _BLOCK, len(sources))
        while start < end:
            own = window(sources, start, min(indptr[u + 1], end))
            for at in range(len(own)):
                own[at] = u
            u, start = u + 1, start + len(own)
