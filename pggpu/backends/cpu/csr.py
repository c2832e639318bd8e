"""Building a CSR from arcs.

Arcs are dealt into buckets of consecutive rows, small enough to sort in cache, and then each bucket
writes its own rows without the repeats. Every stage runs on all cores and keeps the input order of
repeats, on which floating-point sums depend.

Inputs:     Int32 sources and targets in any order, with repeats and loops, and perhaps weights.
Layout:     An arc is one 64-bit key, source above target, as parts/buckets.py makes it.
Invariants: The rows come out sorted, with no repeats.
Heuristics: Workers have room to sort _OWN_KEYS each or, if that is more, one key in _OWN_SHARE
            together. A hub's bucket, which is larger still, is given room of its own.
"""

from typing import Any

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.backends.cpu.parts.buckets import Buckets, Listed, dealt
from pggpu.backends.cpu.parts.lists import lists, or_empty
from pggpu.backends.cpu.parts.radix_in_cache import Items, new_counts, new_items, radix_sort
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import bit_length
from pggpu.backends.cpu.simd.views import neighbors, row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Offsets, Totals, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

_SORTED_KEYS = 1 << 14
_OWN_KEYS, _OWN_SHARE = 1 << 16, 4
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
    distinct = np.empty_like(sizes := np.diff(buckets.bounds))
    pool.run(_sort_arcs, len(sizes), buckets, *_new_room(sizes, weighted), distinct, work=4 * count)

    starts = offsets_of(np, distinct)
    total = starts[-1]
    csr = Csr(np.zeros(num_rows + 1, int64), np.empty(total, int32), np.empty(total * weighted))
    merging = buckets, COMBINE_MODES.index(combine), starts, csr
    differed = pool.run(_merge_arcs, len(distinct), *merging, work=count + num_rows)
    return csr if weighted else csr._replace(weights=None), any(differed)


def _new_room(sizes: Totals, weighted: bool) -> tuple[Any, Items, Offsets, Any]:
    """Return room to sort so many keys at a time: a worker's own, and shared for the large."""
    most = max(sizes.sum() // (_OWN_SHARE * num_threads()), _OWN_KEYS)
    size, apart = sizes[sizes <= most].max(initial=0), offsets_of(np, sizes * (sizes > most))
    own = pool.PerWorker(lambda: new_items(size, weighted))
    return own, new_items(apart[-1], weighted), apart, new_counts()


@inline
def _room_for(own: Items, large: Items, start: int, size: int) -> Items:
    return _stretch(large, start, size) if size > len(own.keys) else _stretch(own, 0, size)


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
            spare = _room_for(own, large, apart[bucket], size)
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
    indices, bits = np.empty(csr.num_arcs, int32), int(names.max(initial=0)).bit_length()
    cuts = np.unique(csr.indptr.searchsorted([*range(0, csr.num_arcs, _SORTED_KEYS), csr.num_arcs]))
    room = _new_room(2 * np.diff(csr.indptr[cuts]), False)
    arguments = lists(csr), cuts, names, bits, *room, indices
    pool.run(_sort_rows, len(cuts) - 1, *arguments, work=4 * csr.num_arcs)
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
def _sort_rows(
    queue: Queue,
    csr: Csr,
    cuts: Offsets,
    names: Vertices,
    bits: int,
    own: Items,
    large: Items,
    apart: Offsets,
    counts: Totals,
    indices: Vertices,
) -> None:
    """Sort the rows between two cuts together, by keys of the row above the new name."""
    for batch in claim(queue):
        first, last = cuts[batch], cuts[batch + 1]
        start, size = csr.indptr[first], csr.indptr[last] - csr.indptr[first]
        room = _room_for(own, large, apart[batch], 2 * size)
        items, spare = _stretch(room, 0, size), _stretch(room, size, size)
        for u in range(first, last):
            members, keys = neighbors(csr, u), window(items.keys, csr.indptr[u] - start, size)
            for at in range(len(members)):
                keys[at] = u - first << bits | names[members[at]]
        keys, _ = radix_sort(items, spare, counts, bit_length(last - first - 1) + bits)
        for at in range(size):
            indices[uint64(start + at)] = keys[at] & (1 << bits) - 1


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
