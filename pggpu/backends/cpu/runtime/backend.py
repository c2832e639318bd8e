"""This machine's cores as a `Backend`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from pggpu.backends import memory
from pggpu.backends.backend import Backend
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.tensors import to_numpy
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Array

_JOB_ROWS = 1 << 21  # in all jobs that run at once; larger ones use the pool, one by one
_BATCH_ITEMS = 1 << 15  # NumPy's temporaries then stay in cache
_BULK_ITEMS = 1 << 23


class CpuBackend(Backend):
    """See `Backend` for what each method promises."""

    package = "pggpu.backends.cpu"
    name = "cpu"
    xp: Any = np

    def __reduce__(self) -> str:
        return "CPU"  # there is only the one

    def activate(self) -> AbstractContextManager[None]:
        return nullcontext()

    def asarray(self, array: Any) -> Array:
        return to_numpy(array)

    def shorten(self, array: Array, size: int) -> Array:
        array.resize(size, refcheck=False)
        return array

    def require_memory(self, nbytes: int, purpose: str) -> None:
        memory.require(nbytes, memory.host_memory(), purpose, "this machine")

    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None:
        size = _BULK_ITEMS if bulk else _BATCH_ITEMS
        batches = (slice(start, start + size) for start in range(0, count, size))
        pool.for_each(function, batches, work=0 if bulk else 3 * count)  # bulk ones use the pool

    def map_jobs(self, job: Callable[[Any], Any], items: Sequence[Any], rows: int) -> Iterator[Any]:
        apart = len(items) >= num_threads() > 1 and rows * num_threads() <= _JOB_ROWS
        size = num_threads() * min(_JOB_ROWS // max(rows * num_threads(), 1), 8) if apart else 1
        results = {}

        def run_job(position: int) -> None:
            results[position] = job(items[position])

        for start in range(0, len(items), size):
            wave = range(start, min(start + size, len(items)))
            pool.for_each(run_job, wave, work=200 * rows * apart)
            yield from map(results.pop, wave)

    def reduce_at(self, ufunc: str, target: Array, rows: Array, values: Array) -> None:
        getattr(np, ufunc).at(target, rows, values)


CPU = CpuBackend()
