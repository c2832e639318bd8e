"""Array arithmetic in batches, which keeps temporaries in cache and uses every core."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np

from pggpu.support.arrays import Array, Flags, Offsets, Vertices
from pggpu.support.ragged import offsets_of

Result = TypeVar("Result")

_LIGHT_BATCHES = 4  # are run as one, or Python would take as long as the work


class Batching(Protocol):
    """The part of a backend that is needed here."""

    xp: Any

    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None: ...


def computed(
    device: Batching, count: int, function: Callable[[slice], Array], dtype: Any = np.float64
) -> Array:
    """Return the array of which `function` gives any slice."""
    values = device.xp.empty(count, dtype)

    def compute(batch: slice) -> None:
        values[batch] = function(batch)

    device.in_batches(compute, count, bulk=False)
    return values


def collected(
    device: Batching,
    count: int,
    function: Callable[[slice], Result],
    bulk: bool = False,
    is_light: bool = False,
) -> list[Result]:
    """Return what `function` gives for each batch, in order. `light` work gets longer batches."""
    results, times = {}, _LIGHT_BATCHES if is_light else 1

    def collect(batch: slice) -> None:
        results[batch.start] = function(slice(times * batch.start, times * batch.stop))

    device.in_batches(collect, -(-count // times), bulk)
    return [results[start] for start in sorted(results)]


def taken(device: Batching, values: Array, places: Array) -> Array:
    """Return values[places]."""
    found = device.xp.empty((len(places), *values.shape[1:]), values.dtype)

    def take(batch: slice) -> None:
        found[batch] = values.take(places[batch]) if values.ndim == 1 else values[places[batch]]

    device.in_batches(take, len(places), bulk=False)
    return found


def places_where(device: Batching, count: int, test: Callable[[slice], Flags]) -> Vertices:
    """Return the places that `test` marks, of fewer than 2³¹."""
    xp = device.xp
    parts = collected(
        device, count, lambda at: xp.flatnonzero(test(at)).astype(np.int32) + at.start
    )
    return parts[0] if len(parts) == 1 else xp.concatenate([xp.empty(0, np.int32), *parts])


def offsets_from(device: Batching, count: int, sizes: Callable[[slice], Array]) -> Offsets:
    """Return `offsets_of` the sizes of which a function gives any slice."""
    offsets = device.xp.empty(count + 1, np.int64)
    offsets[:1], ends = 0, offsets[1:]

    def add_up(batch: slice) -> tuple[int, Array]:
        device.xp.cumsum(sizes(batch), dtype=np.int64, out=ends[batch])
        return batch.start, ends[batch][-1:].copy()

    def shift(batch: slice) -> None:
        ends[batch] += before[batch.start]

    before, total = {}, offsets[:1]
    for start, own in collected(device, count, add_up):
        before[start], total = total, total + own
    if len(before) > 1:
        device.in_batches(shift, count, bulk=False)
    return offsets


def cut_by_cost(xp: Any, costs: Array, room: int) -> list[slice]:
    offsets = offsets_of(xp, costs.astype(np.int64, copy=False))
    return [slice(*run) for run in runs_within(xp, offsets, room, len(costs))]


def runs_within(xp: Any, offsets: Offsets, room: int, most: int) -> Iterator[tuple[int, int]]:
    """Cut items into runs of up to `most` that fit `room`. A larger item is a run of its own."""
    start = 0
    while start < len(offsets) - 1:
        fitting = xp.searchsorted(offsets, offsets[start : start + 1] + room, side="right")
        stop = min(max(int(fitting[0]) - 1, start + 1), start + most)
        yield start, stop
        start = stop


def extremes(device: Batching, values: Array) -> tuple[float, float]:
    """Return the least and the greatest of some values, in one pass and with one wait."""
    parts = collected(
        device, len(values), lambda at: (values[at].min(), values[at].max()), is_light=True
    )
    ends = device.xp.stack([end for part in parts for end in part]).tolist()
    return min(ends), max(ends)
