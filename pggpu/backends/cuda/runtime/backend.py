"""One GPU as a `Backend`."""

import os
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends import memory
from pggpu.backends.backend import Backend
from pggpu.backends.cuda.runtime.allocators import available_bytes
from pggpu.backends.cuda.runtime.launcher import Launcher
from pggpu.backends.tensors import borrowed, home_of, is_on_gpu, to_numpy
from pggpu.errors import DeviceError
from pggpu.support.arrays import Array

_SIGN = np.int64(-(2**63))
_PER_THREAD_STREAM = 2  # CUDA's one name for each thread's own default stream
_SPARE_SHARE = 16  # so small a part of an array is not worth a copy of the rest
_BATCH_ITEMS = 1 << 22  # hides the launches, and bounds the temporaries
_BATCH_SCALE = 16  # smaller batches take longer to launch than to run
_FREE_BYTES_PER_SCALE = 1 << 28  # several times what the greediest least batch takes


class CudaBackend(Backend):
    """See `Backend` for what each method promises."""

    package = "pggpu.backends.cuda"

    def __init__(self, cupy: Any, index: int) -> None:
        self.xp, self.index, self.name = cupy, index, f"cuda:{index}"
        self.launcher, self.process = Launcher(cupy, index), os.getpid()

    @contextmanager
    def activate(self) -> Iterator[None]:
        if os.getpid() != self.process:
            raise DeviceError(
                f"{self.name} cannot be used in a forked process: give workers a graph or sketch "
                'moved by to("cpu"), or start them with multiprocessing_context="spawn"'
            )
        with self.xp.cuda.Device(self.index), self.launcher.as_current():
            try:
                yield
            except MemoryError as error:
                if not self.has_run_out(error):
                    raise
                free, total = map(memory.format_bytes, self.xp.cuda.runtime.memGetInfo())
                # CuPy's own error has the size of the request; Thrust's, from a sort, does not.
                cause = getattr(error, "__notes__", ["A sort ran out of memory."])[0]
                raise memory.GpuMemoryError(
                    f"{self.name} has {free} free of {total}. "
                    f"{cause if 'bad_alloc' in str(error) else error}"
                ) from error

    def has_run_out(self, error: MemoryError) -> bool:
        """Tell whether it was the device's memory, and not the host's."""
        return isinstance(error, self.xp.cuda.memory.OutOfMemoryError) or "bad_alloc" in str(error)

    @cached_property
    def copy_stream(self) -> Any:
        """It waits for no other. There is one, because a pool keeps freed memory for its stream."""
        return self.xp.cuda.Stream(non_blocking=True)

    def stream(self) -> Hashable:
        stream = self.xp.cuda.get_current_stream()
        return threading.current_thread() if stream.ptr == _PER_THREAD_STREAM else stream

    def batch_scale(self) -> int:
        return min(available_bytes(self.xp) // _FREE_BYTES_PER_SCALE + 1, _BATCH_SCALE)

    def asarray(self, array: Any) -> Array:
        xp = self.xp
        if not is_on_gpu(array):
            host = to_numpy(array)
            dtype = np.float64 if host.dtype == np.longdouble else host.dtype.newbyteorder("=")
            uploaded = xp.empty(host.shape, dtype)
            # cupy.asarray would stage all of it in pinned memory, which its pool then keeps.
            uploaded.set(host := np.asarray(host, dtype, order="C"))
            if host.size and xp.cuda.pinned_memory.is_memory_pinned(host.ctypes.data):
                xp.cuda.get_current_stream().synchronize()  # or the caller could refill it too soon
            return uploaded
        home = home_of(array)
        with xp.cuda.Device(home):  # DLPack hands a tensor over only on its own device
            array = borrowed(xp, array)
            if home == self.index:
                return array
            # A copy between GPUs waits for neither the source's kernels nor its own end.
            array = array.astype(array.dtype, order="C", copy=False)
            xp.cuda.runtime.deviceSynchronize()
        copied = xp.asarray(array)
        xp.cuda.runtime.deviceSynchronize()
        return copied

    def shorten(self, array: Array, size: int) -> Array:
        is_wasteful = len(array) - size > len(array) // _SPARE_SHARE
        return array[:size].copy() if is_wasteful else array[:size]

    def require_memory(self, nbytes: int, purpose: str) -> None:
        try:
            memory.require(nbytes, self.xp.cuda.runtime.memGetInfo()[1], purpose, self.name)
        except MemoryError as error:
            raise memory.GpuMemoryError(f"{error}.") from None

    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None:
        for start in range(0, count, _BATCH_ITEMS):
            function(slice(start, start + _BATCH_ITEMS))

    def map_jobs(self, job: Callable[[Any], Any], items: Sequence[Any], rows: int) -> Iterator[Any]:
        return map(job, items)

    def reduce_at(self, ufunc: str, target: Array, rows: Array, values: Array) -> None:
        at = getattr(self.xp, ufunc).at
        if target.dtype == np.int64:  # not every CuPy takes these; offset, they keep their order
            offset = np.uint64(0 if ufunc == "add" else 2**63)
            keys = target.view(np.uint64) ^ offset
            at(keys, rows, values.astype(np.uint64) ^ offset)
            target[...] = (keys ^ offset).view(np.int64)
            return
        if ufunc == "add" or target.dtype != np.float64:
            at(target, rows, values)
            return
        # CuPy's atomic minimum and maximum of doubles round to float32. Integer keys do not.
        bits = (
            self.xp.ascontiguousarray(each, np.float64).view(np.int64) for each in (target, values)
        )
        keys, offers = ((each ^ (each >> 63 | _SIGN)).view(np.uint64) for each in bits)
        at(keys, rows, offers)
        keys = keys.view(np.int64)
        target[...] = (keys ^ (~keys >> 63 | _SIGN)).view(np.float64)
