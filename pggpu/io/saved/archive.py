"""Reading the members of a saved file, each checked before memory is taken for it."""

import errno
import io
import json
import math
import os
import struct
import threading
import zipfile
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pggpu.backends import memory
from pggpu.backends.cpu.runtime import pool
from pggpu.graph.shingling import Shingling
from pggpu.io.saved import framing
from pggpu.io.saved.checksums import checksums, pieces_of
from pggpu.io.saved.mapping import pages_of
from pggpu.support.arrays import Bytes

HEADER = "pggpu.json"
VERSION = MAPPABLE = 7


class UnknownFile(Exception):
    pass


def require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


class Member(NamedTuple):
    """An array that nobody may trust before `verify`."""

    name: str
    heading: bytes
    values: np.ndarray  # flat
    crc: int | None  # or None if zipfile read it, and so compared that


def verify(members: Sequence[Member], visit: Callable[[slice], None] | None = None) -> None:
    """Compare the checksums of arrays of one length. See `checksums` for `visit`."""
    found = checksums([(member.heading, member.values) for member in members], visit)
    for member, crc in zip(members, found, strict=True):
        require(member.crc in (None, crc), f"Bad CRC-32 for file '{member.name}.npy'")


class Archive:
    """With `mmap`, the arrays of a mappable file are its own pages, if the system can map it."""

    def __init__(self, name: str, file: BinaryIO, members: zipfile.ZipFile, mmap: bool) -> None:
        self.name, self._file, self.members, self._lock = name, file, members, threading.Lock()
        if HEADER not in members.namelist():
            raise UnknownFile(
                "a zip file that pggpu did not save; unpack an archive, or export a sheet as CSV"
            )
        stored = (m for m in members.infolist() if m.compress_type == zipfile.ZIP_STORED)
        require(all(m.file_size == m.compress_size for m in stored), "a member has two sizes")
        self._require_room(".json" if mmap else "")
        self.header = json.loads(members.read(HEADER))
        if (version := self.field("version", int)) > VERSION:
            raise UnknownFile(f"format version {version} needs a newer pggpu; this reads {VERSION}")
        require(version >= 1, f"there is no format version {version}")
        self.is_mappable = version == MAPPABLE
        if self.is_mappable:
            entries = [framing.Entry(m.filename, m.file_size, m.CRC) for m in members.infolist()]
            require(framing.is_framed(file, entries), "the zip is not laid out as it was saved")
            self.header["version"] = self.field("contents", int)  # which says what else it holds
            require(1 <= self.header["version"] < MAPPABLE, "the header has no valid 'contents'")
        self.pages = self._mapped() if mmap and self.is_mappable else None
        if self.pages is None:
            self._require_room("")

    def _require_room(self, suffix: str) -> None:
        size = sum(m.file_size for m in self.members.infolist() if m.filename.endswith(suffix))
        memory.require(size, memory.host_memory(), f"what {self.name} declares", "this machine")

    def _mapped(self) -> Bytes | None:
        try:
            return pages_of(self._file)
        except OSError as error:
            if error.errno == errno.ENOMEM:
                raise MemoryError(f"this process has no room to map {self.name}") from None
            return None

    def field(self, name: str, kind: type) -> Any:
        require(type(self.header.get(name)) is kind, f"the header has no valid {name!r}")
        return self.header[name]

    def shingling(self) -> Shingling | None:
        if "shingles" not in self.header:
            return None
        return Shingling.checked(**self.field("shingles", dict))

    def array(self, name: str, dtype: Any, *shape: int) -> np.ndarray:
        verify([member := self.member(name, dtype, *shape)])
        return member.values.reshape(shape)

    def member(
        self, name: str, dtype: Any, *shape: int, allocate: Callable[..., Any] = np.empty
    ) -> Member:
        """Check the array's own header before allocating what it declares."""
        info, expected = self.members.getinfo(f"{name}.npy"), np.dtype(dtype)
        with self.members.open(info) as stream:
            require(np.lib.format.read_magic(stream) == (1, 0), f"{name} has an unknown layout")
            found, by_column, found_dtype = np.lib.format.read_array_header_1_0(stream)
            same_type = found_dtype.newbyteorder("=") == expected and not by_column
            require(same_type and found == shape, f"{name} is not {expected} of shape {shape}")
            skipped, count = stream.tell(), math.prod(shape)
            size = count * expected.itemsize
            require(info.file_size - skipped == size, f"{name} has the wrong length")
            stream.seek(0)
            if info.compress_type != zipfile.ZIP_STORED or not found_dtype.isnative:
                values = allocate(count, dtype)
                values[:] = np.lib.format.read_array(stream, allow_pickle=False).ravel()
                return Member(name, b"", values, None)
            heading = stream.read(skipped)
        self._file.seek(info.header_offset + 26)  # to the lengths of its name and its extra fields
        start = sum(struct.unpack("<2H", self._file.read(4))) + self._file.tell() + skipped
        require(not (self.is_mappable and start % framing.ALIGNMENT), f"{name} is not aligned")
        if self.pages is not None:
            require(start + size <= len(self.pages), f"{name} is cut short")
            return Member(name, heading, self.pages[start : start + size].view(dtype), info.CRC)
        values = allocate(count, dtype)

        def load(piece: slice) -> None:
            is_whole = self._fill(
                values[piece].view(np.uint8), start + piece.start * values.itemsize
            )
            require(is_whole, f"{name} is cut short")

        pool.for_each(load, pieces_of(count), work=count)
        return Member(name, heading, values, info.CRC)

    def _fill(self, buffer: Any, offset: int) -> bool:
        """Threads read at once where the system allows it. Return False at the file's end."""
        if hasattr(os, "preadv") and isinstance(self._file, io.BufferedReader):
            while len(buffer) and (count := os.preadv(self._file.fileno(), [buffer], offset)):
                buffer, offset = buffer[count:], offset + count
            return not len(buffer)
        with self._lock:
            self._file.seek(offset)
            return bool(self._file.readinto(buffer) == len(buffer))  # type: ignore[attr-defined]
