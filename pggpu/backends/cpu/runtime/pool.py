"""The thread pool on which kernels run.

numba's own threading layers either kill a forked child or abort under two Python threads, and
both split loops statically. Here every worker runs the same GIL-free kernel, which claims chunks
from a shared queue until none is left:

    @kernel
    def _double(queue, values):
        for i in claim(queue):
            values[i] *= 2

The calling thread only waits, so it can show progress, and on Ctrl-C it empties the queue. But it
works on a job that is sure to be brief, since waking up again would take much of that job's time.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pggpu.backends.memory import host_memory
from pggpu.backends.threads import num_threads
from pggpu.support import progress
from pggpu.support.arrays import Array

Item = TypeVar("Item")

Queue: TypeAlias = NDArray[np.int64]
END, CHUNK, NEXT = 0, 1, 9  # its slots. Claims write to NEXT, which has a cache line to itself
_INLINE_WORK = 100_000  # fewer steps than this take less time than waking the workers
_BRIEF_WORK = 1 << 23  # steps of a pass, for which Ctrl-C can wait
_CHUNK_WORK = 8192  # steps between two claims, on average
_FEW_WORKERS = 16  # more than these take larger chunks, or they would queue for NEXT
_POLL_SECONDS = 0.1
_SMALL_SCRATCH, _SCRATCH_SHARE = 1 << 26, 1 / 8  # in bytes, and of the machine's memory


class PerWorker(Generic[Item]):
    """A kernel argument that each worker makes for itself: an array, or a record of them.

    A thread keeps a `lasting` one from run to run. One that grows with the graph gives its rough
    `nbytes`, so that fewer workers start where memory would run short.
    """

    def __init__(self, make: Callable[[], Item], lasting: bool = False, nbytes: int = 0) -> None:
        self._make, self._lasting, self._kept = make, lasting, threading.local()
        self.made: list[Item] = []
        self.nbytes = nbytes

    def allocate(self) -> Item:
        if not (self._lasting and hasattr(self._kept, "own")):
            own = self._make()
            self.made.append(own)
            if not self._lasting:
                return own
            self._kept.own = own
        return self._kept.own


def scratch(size: int, dtype: Any) -> PerWorker[Array]:
    return PerWorker(lambda: aligned_zeros(size, dtype), nbytes=size * np.dtype(dtype).itemsize)


def aligned_zeros(size: int, dtype: Any) -> Array:
    """Return zeros on cache lines of their own, so that no vector load straddles two lines."""
    return _aligned(np.zeros, size, dtype)


def aligned_empty(size: int, dtype: Any) -> Array:
    """The same for workers to fill, since reused memory would be cleared by one thread."""
    return _aligned(np.empty, size, dtype)


def _aligned(make: Callable[..., Array], size: int, dtype: Any) -> Array:
    if size == 0:
        return np.zeros(0, dtype)
    raw = make(size * np.dtype(dtype).itemsize + 128, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw)) % 64  # far quicker than raw.ctypes
    return np.frombuffer(raw, dtype, size, start)


class _ThisThread(threading.local):
    is_worker = False
    outer: Queue | None = None  # the queue of the `for_each` that this worker is serving

    def enlist(self) -> None:
        self.is_worker = True


_this_thread = _ThisThread()


class _Workers:
    """An executor that follows the thread count."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.lock = threading.Lock()
        self.executor: ThreadPoolExecutor | None = None
        self.size = 0

    def start(self, task: Callable[[], Any], copies: int) -> list[Future[Any]]:
        """Start none once the main thread has ended, since executors then take no more work."""
        with self.lock:
            if self.executor is None or self.size != num_threads():
                self.size = num_threads()
                self.executor = ThreadPoolExecutor(self.size, "pggpu", _this_thread.enlist)
            try:
                return [self.executor.submit(task) for _ in range(copies)]
            except RuntimeError:
                if threading.main_thread().is_alive():
                    raise
                return []


_workers = _Workers()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_workers.forget)  # a child inherits no threads


def run(
    kernel: Callable[..., Any],
    count: int,
    *arguments: Any,
    work: int,
    chunk: int = 0,
    is_pass: bool = False,
) -> list[Any]:
    """Run `kernel(queue, *arguments)` over items 0..count and return each worker's result.

    `work` is a rough number of inner-loop steps in the whole job. Unless it is given, that sets
    the `chunk` of items that a worker claims at once. With `is_pass`, the job is one pass over
    its arrays, and so cannot take far longer than `work` says.
    """
    workers = _workers_for(work, sum(a.nbytes for a in arguments if isinstance(a, PerWorker)))
    crowd = max(workers // _FEW_WORKERS, 1)
    chunk = chunk or min(count * crowd * _CHUNK_WORK // max(work, 1), count // (256 * crowd))
    queue = _new_queue(count, max(chunk, 1))

    def task() -> Any:
        private = [a.allocate() if isinstance(a, PerWorker) else a for a in arguments]
        return kernel(queue, *private)

    drain = _take_part if is_pass and workers and work < _BRIEF_WORK else _drain
    return drain(queue, task, workers, kernel.__name__)


def for_each(function: Callable[[Item], None], items: Iterable[Item], *, work: int) -> None:
    """Call a Python function on every item. It should spend its time outside the GIL."""
    pending = list(items)
    queue = _new_queue(len(pending), 1)
    lock, is_outermost = threading.Lock(), not _this_thread.is_worker

    def task() -> None:
        if is_outermost:
            _this_thread.outer = queue
        while True:
            with lock:
                position = queue[NEXT]
                queue[NEXT] += 1
            if position >= queue[END]:
                return
            function(pending[position])

    _drain(queue, task, _workers_for(work), function.__name__)


def _new_queue(count: int, chunk: int) -> Queue:
    queue = np.zeros(NEXT + 8, np.int64)
    queue[END], queue[CHUNK] = count, chunk
    return queue


def _workers_for(work: int, scratch_bytes: int = 0) -> int:
    """Return how many are worth waking and have room. With 0, the caller does the work itself."""
    if work < _INLINE_WORK or _this_thread.is_worker:  # a worker must not wait for the others
        return 0
    workers = min(num_threads(), int(8 * (work + 1) // (_INLINE_WORK + 1)))
    if workers > 2 and workers * scratch_bytes > _SMALL_SCRATCH:
        return int(min(workers, max(_SCRATCH_SHARE * host_memory() / scratch_bytes, 2)))
    return workers


def _drain(queue: Queue, task: Callable[[], Any], workers: int, name: str) -> list[Any]:
    count, outer = int(queue[END]), _this_thread.outer
    if _this_thread.is_worker and outer is not None and outer[END] == 0:
        raise CancelledError  # nobody waits for this item any more
    if workers == 0:
        return [task()]
    try:
        if not (futures := _workers.start(task, _copies_for(queue, workers))):
            return [task()]
        while wait(futures, _POLL_SECONDS).not_done:
            progress.report(name.strip("_").replace("_", " "), int(queue[NEXT]), count)
        return [future.result() for future in futures]
    finally:
        queue[END] = 0  # after an interrupt, workers stop at their next claim


def _take_part(queue: Queue, task: Callable[[], Any], workers: int, _: str) -> list[Any]:
    """Work beside the others. One that has not begun by the end is not waited for."""
    held = [task]  # a cancelled copy may lie long in the executor, and must not keep the arrays
    try:
        futures = _workers.start(lambda: held[0](), _copies_for(queue, workers) - 1)
        return [task(), *(future.result() for future in futures if not future.cancel())]
    finally:
        queue[END] = 0
        held.clear()


def _copies_for(queue: Queue, workers: int) -> int:
    return max(1, min(workers, -(-int(queue[END]) // int(queue[CHUNK]))))
