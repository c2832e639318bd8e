"""Sorting 64-bit integers together with their places, at the speed of sorting them alone.

NumPy's `sort` is vectorised, and several times quicker than its `argsort`. So each item becomes one
key: as many of its leading bits as fit, above its place. Items that agree in those bits may come
out in the wrong order, and only such runs are sorted again, by the bits that were dropped.
"""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.rows import enumerate_lists
from pggpu.support.arrays import Array, Offsets, Totals

_FEW_ITEMS = 1 << 12  # for fewer, packing costs more than it saves
_MOST_ITEMS = 1 << 30  # with more, their places would crowd out too much of a key
_KEY_BITS = 62  # one goes to the sign, and one to rounding the least item down
_LONG_RUNS = 16  # at most so many are sorted one by one, which takes less memory


def run_starts(xp: Any, values: Array) -> Array:
    """Mark the first of each run of equal values."""
    is_first = xp.empty(len(values), bool)
    is_first[:1], is_first[1:] = True, values[1:] != values[:-1]
    return is_first


def run_offsets(xp: Any, is_first: Array) -> Offsets:
    """Return where each marked run starts, and then where the last one ends."""
    return xp.flatnonzero(xp.concatenate([is_first, xp.full(1, True)]))


def sorted_with_order(backend: Backend, values: Array) -> tuple[Array, Array]:
    """Return some integers in rising order, and where each was. Ties come in any order."""
    xp, count = backend.xp, len(values)
    if not _FEW_ITEMS < count < _MOST_ITEMS:
        order = xp.argsort(values)
        return values[order], order
    low, place_bits = int(values.min()), count.bit_length()
    dropped = max((int(values.max()) - low).bit_length() + place_bits - _KEY_BITS, 0)
    keys, order = xp.empty(count, np.int64), xp.empty(count, np.int32)

    def pack(some: slice) -> None:
        leading = (values[some].astype(np.int64, copy=False) >> dropped) - (low >> dropped)
        keys[some] = leading << place_bits | xp.arange(*some.indices(count))

    def unpack(some: slice) -> None:
        order[some] = places = keys[some] & (1 << place_bits) - 1
        keys[some] = values.take(places) if dropped else (keys[some] >> place_bits) + low

    backend.in_batches(pack, count, False)
    keys.sort()
    backend.in_batches(unpack, count, False)
    if dropped:
        _sort_runs(backend, keys, order, dropped)
    return keys, order


def search_sorted(backend: Backend, values: Array, wanted: Array, side: str = "left") -> Totals:
    """Like `searchsorted`. In rising order, each search finds in cache what the last one read."""
    if min(len(values), len(wanted)) <= _FEW_ITEMS:
        return backend.xp.searchsorted(values, wanted, side=side)
    wanted, order = sorted_with_order(backend, wanted)
    places = backend.xp.empty(len(wanted), np.int64)
    places[order] = backend.xp.searchsorted(values, wanted, side=side)
    return places


def _sort_runs(backend: Backend, values: Totals, order: Array, dropped: int) -> None:
    """Finish sorting values that rise but for their `dropped` last bits."""
    xp, mask = backend.xp, (1 << dropped) - 1
    floors = values[1:][values[1:] < values[:-1]] & ~mask
    if len(floors) == 0:
        return
    floors = floors[run_starts(xp, floors)]
    # These bounds fall between runs, so disorder within a run cannot mislead the search.
    starts = xp.searchsorted(values, floors)
    stops = xp.searchsorted(values, floors | mask, side="right")
    is_long = stops - starts > len(values) // _LONG_RUNS
    for run in map(slice, starts[is_long].tolist(), stops[is_long].tolist()):
        values[run], moves = sorted_with_order(backend, values[run])
        order[run] = order[run][moves]

    # The short runs are sorted as one, each under its number in place of the bits that it shares.
    runs, places = enumerate_lists(backend, (stops - starts) * ~is_long)
    places += starts[runs]
    rests = runs.astype(np.int64) << dropped | values[places] & mask
    rests, moves = sorted_with_order(backend, rests)
    values[places], order[places] = floors[runs] | rests & mask, order[places[moves]]
