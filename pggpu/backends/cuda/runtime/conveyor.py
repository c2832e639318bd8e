"""Tiles of work whose arrays are on the host, moved to a GPU and back while it works.

    host          prepares and stages tile k + 1      takes the result of k
    copy stream               uploads k + 1        downloads k
    work stream   runs k ────────────────────── runs k + 1 ───────────────

So the device holds the arrays and the results of two tiles, and the scratch memory of one. Copies
go in pieces through two small pinned buffers, of which the host uses one while the other is copied.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.cuda.runtime.allocators import release_spare
from pggpu.backends.cuda.runtime.backend import CudaBackend
from pggpu.support.arrays import Array

_BUFFER_BYTES = 1 << 25  # long enough for the bus to reach its speed

HostCopy = Callable[[np.ndarray, np.ndarray], None]  # to, from


class _Buffer(NamedTuple):
    bytes: np.ndarray
    copied: Any  # the event that follows its last copy


class _Running(NamedTuple):
    inputs: list[Array]  # held, or the next upload could be given their memory
    result: Array
    done: Any
    keep: Callable[[np.ndarray], Any] | None


class Conveyor:
    """`room` is the device memory that the tiles should keep within. Use it in a `with` block."""

    def __init__(self, card: CudaBackend, room: int, host_copy: HostCopy) -> None:
        self.xp, self.room, self._host_copy = card.xp, room, host_copy
        self._copying, self._working = card.copy_stream, self.xp.cuda.get_current_stream()
        size = min(_BUFFER_BYTES, room)
        pinned = (self.xp.cuda.alloc_pinned_memory(size) for _ in range(2))
        self._buffers = [
            _Buffer(np.frombuffer(each, np.uint8, size), self._event()) for each in pinned
        ]
        self._running: _Running | None = None

    def __enter__(self) -> "Conveyor":
        return self

    def __exit__(self, failure: Any, *_: Any) -> None:
        try:
            if not failure:
                self.drain()
        finally:  # nothing may still be using the memory that goes back to the pools
            self._copying.synchronize()
            self._working.synchronize()
            self._running = None

    def send(
        self,
        work: Callable[..., Array],
        *arrays: np.ndarray | None,
        keep: Callable[[np.ndarray], Any] | None = None,
    ) -> None:
        """Start work(*arrays) on the device. It should not wait for the device itself.

        The arrays may change as soon as this returns. `keep` gets the result on the host, during
        the next `send` or `drain`.
        """
        inputs = [None if array is None else self._upload(array) for array in arrays]
        self._working.wait_event(self._buffers[-1].copied)
        result, done = work(*inputs), self._event()
        done.record(self._working)
        self.drain()
        self._running = _Running(inputs, result, done, keep)

    def drain(self) -> None:
        """Finish the tile that was sent last."""
        if (tile := self._running) is not None:
            if tile.keep is not None:
                self._copying.wait_event(tile.done)
                tile.keep(self._download(tile.result))
            tile.done.synchronize()
            self._running = None

    def clear(self) -> None:
        """Make way for tiles of another shape, which may need all of the room."""
        self.drain()
        release_spare(self.xp)

    @contextmanager
    def holding(self, *arrays: np.ndarray) -> Iterator[list[Array]]:
        """Keep arrays on the device, out of the room, for the tiles that are sent in this block."""
        held, nbytes = list(map(self._upload, arrays)), sum(array.nbytes for array in arrays)
        self.room -= nbytes
        yield held
        self.drain()
        self.room += nbytes
        held.clear()

    def _event(self) -> Any:
        return self.xp.cuda.Event(block=True, disable_timing=True)

    def _pieces(self, nbytes: int) -> Iterator[tuple[slice, _Buffer]]:
        """Yield each piece of a copy with the buffer whose turn it is, once that is free."""
        size = len(self._buffers[0].bytes)
        for start in range(0, nbytes, size):
            self._buffers.reverse()
            buffer = self._buffers[-1]
            buffer.copied.synchronize()
            yield slice(start, start + size), buffer._replace(bytes=buffer.bytes[: nbytes - start])

    def _upload(self, array: np.ndarray) -> Array:
        # A pool reuses memory within a stream. The work stream's may be a running kernel's scratch.
        with self._copying:
            uploaded = self.xp.empty(array.shape, array.dtype)
        for piece, buffer in self._pieces(array.nbytes):
            self._host_copy(buffer.bytes, _bytes_of(array)[piece])
            _bytes_of(uploaded)[piece].set(buffer.bytes, self._copying)
            buffer.copied.record(self._copying)
        return uploaded

    def _download(self, array: Array) -> np.ndarray:
        host = np.empty(array.shape, array.dtype)
        coming: list[tuple[slice, _Buffer]] = []  # the piece that is being copied

        def take(piece: slice, buffer: _Buffer) -> None:
            buffer.copied.synchronize()
            self._host_copy(_bytes_of(host)[piece], buffer.bytes)

        for piece, buffer in self._pieces(host.nbytes):
            _bytes_of(array)[piece].get(self._copying, out=buffer.bytes, blocking=False)
            buffer.copied.record(self._copying)
            if coming:
                take(*coming.pop())
            coming.append((piece, buffer))
        if coming:
            take(*coming.pop())
        return host


def _bytes_of(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)
