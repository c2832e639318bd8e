"""Array arithmetic in batches, which keeps temporaries in cache and uses every core."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pggpu.backends import Array, Backend

Result = TypeVar("Result")


def computed(
    backend: Backend, count: int, function: Callable[[slice], Array], dtype: Any = np.float64
) -> Array:
    """Return the array of which `function` gives any slice."""
    values = backend.xp.empty(count, dtype)

    def compute(batch: slice) -> None:
        values[batch] = function(batch)

    backend.in_batches(compute, count, bulk=False)
    return values


def collected(
    backend: Backend, count: int, function: Callable[[slice], Result], bulk: bool = False
) -> list[Result]:
    """Return what `function` gives for each batch, in order."""
    results = {}

    def collect(batch: slice) -> None:
        results[batch.start] = function(batch)

    backend.in_batches(collect, count, bulk)
    return [results[start] for start in sorted(results)]
