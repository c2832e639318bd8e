"""A graph's file, which may be read more than once. A pipe is copied to a temporary file first."""

import io
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO, cast

from pggpu.errors import warn
from pggpu.io import streams
from pggpu.io.streams import STANDARD_STREAM, FilePath, Rewound, changed, stamp_of
from pggpu.support import progress
from pggpu.support.arrays import Bytes
from pggpu.support.spilling import NoRoom, spilling

LARGE_BYTES = 1 << 22  # a file of so many is read in parts
_HEAD_BYTES = 1 << 16
_HELD_BYTES = 1 << 26  # a copy stays in memory up to this size
_COPIED_BYTES = 1 << 22


class Source(ExitStack):
    """`head` is the first bytes. All bytes come decompressed."""

    def __init__(self, path: FilePath) -> None:
        super().__init__()
        self.name = streams.display_name(path)
        with ExitStack() as stack:
            is_input = path == STANDARD_STREAM
            self._file = sys.stdin.buffer if is_input else stack.enter_context(open(path, "rb"))
            status = None if is_input else os.fstat(self._file.fileno())
            is_file = status and stat.S_ISREG(status.st_mode)
            self._stamp = stamp_of(status) if status and is_file else None
            stream = streams.decompressing(self._file, self.name)
            # The size is known where the bytes lie in the file as they are.
            self.size = self._stamp[0] if self._stamp and isinstance(stream, Rewound) else 0
            self.head = stream.read(_HEAD_BYTES if self.size else LARGE_BYTES)
            self._unread: BinaryIO | None = cast(BinaryIO, Rewound(self.head, stream))
            self.is_large = max(self.size, len(self.head)) >= LARGE_BYTES
            self.push(stack.pop_all())

    def whole(self) -> bytes:
        return streams.read_all(self._unread or self.from_start(), self.name, self.size)

    def from_start(self) -> BinaryIO:
        """Return a stream for `read(size)`. Any earlier one is spoilt."""
        if self.size or not self._stamp:
            return self.seekable()
        self._unread = None
        self._file.seek(0)
        return streams.decompressing(self._file, self.name)

    def seekable(self) -> BinaryIO:
        if not self.size:
            self._file, self._stamp = self._copied(self._unread or self.from_start()), None
            self.size = self._file.seek(0, os.SEEK_END)
        self._unread = None
        self._file.seek(0)
        return self._file

    def _copied(self, stream: BinaryIO) -> BinaryIO:
        """A copy stays in memory if it is small, or if the disk has no room for it."""
        data, written, copy = stream.read(_HELD_BYTES), 0, cast(BinaryIO, io.BytesIO())
        if len(data) < _HELD_BYTES:
            return io.BytesIO(data)
        while data:
            try:
                with spilling("the bytes of a large pipe"):
                    if not written:
                        copy = self.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
                    count = copy.write(data)
            except NoRoom as error:
                warn(f"{self.name} is held in memory. {error}")
                copy.seek(0)
                start = streams.read_all(copy, self.name, written)
                return io.BytesIO(start + data + streams.read_all(stream, self.name, 0))
            progress.tally("bytes", written := written + count)
            data = data[count:] or stream.read(_COPIED_BYTES)
        return copy

    @property
    def is_on_disk(self) -> bool:
        """Whether threads can `load` any of its bytes at once."""
        return hasattr(os, "preadv") and self.size > 0 and not isinstance(self._file, io.BytesIO)

    def load(self, offset: int, buffer: Bytes) -> None:
        if os.preadv(self._file.fileno(), [cast(Any, buffer)], offset) < len(buffer):
            raise changed(self.name)

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """A change is also the likeliest cause of any error in the block."""
        try:
            yield
        except Exception:
            self._check()
            raise
        self._check()

    def _check(self) -> None:
        if self._stamp and stamp_of(os.fstat(self._file.fileno())) != self._stamp:
            raise changed(self.name) from None
