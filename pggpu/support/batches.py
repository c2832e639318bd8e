"""Array arithmetic in batches, which keeps temporaries in cache and uses every core."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from pggpu.support.arrays import Array

Result = TypeVar("Result")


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
    device: Batching, count: int, function: Callable[[slice], Result], bulk: bool = False
) -> list[Result]:
    """Return what `function` gives for each batch, in order."""
    results = {}

    def collect(batch: slice) -> None:
        results[batch.start] = function(batch)

    device.in_batches(collect, count, bulk)
    return [results[start] for start in sorted(results)]


def cut_by_cost(xp: Any, costs: Array, room: int) -> list[slice]:
    """Cut items into runs that cost at most `room`. An item that costs more has a run to itself."""
    totals, cuts = xp.cumsum(costs), [0]
    while cuts[-1] < len(costs):
        limit = totals[cuts[-1] : cuts[-1] + 1] - costs[cuts[-1]] + room
        cuts.append(max(int(xp.searchsorted(totals, limit, side="right")[0]), cuts[-1] + 1))
    return list(map(slice, cuts, cuts[1:]))


def extremes(device: Batching, values: Array) -> tuple[float, float]:
    """Return the least and the greatest of some values, in one pass and with one wait."""
    parts = collected(device, len(values), lambda at: (values[at].min(), values[at].max()))
    ends = device.xp.stack([end for part in parts for end in part]).tolist()
    return min(ends), max(ends)
