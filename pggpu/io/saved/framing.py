"""The zip around a mappable file's members.

It aligns their data, and every byte of it follows from their names, sizes and checksums. So a
reader can make it again and compare, where a zip's own checks would leave many bytes unwatched.
"""

import io
import struct
import zlib
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from pggpu.io.saved.checksums import checksums

ALIGNMENT = 64  # a cache line. An array's own header is a multiple of it too
_ZIP64, _ELSEWHERE = 45, 0xFFFFFFFF  # the zip's version, and a size that is in an extra field
_FIRST_DAY = 0x21  # 1 January 1980
_PADDING = 0xD935  # the extra field in which Android's tools align a member


class Entry(NamedTuple):
    name: str
    size: int
    crc: int


def frame(entries: Sequence[Entry]) -> tuple[list[bytes], bytes]:
    """Return what stands before each member, and what follows the last."""
    fronts, listing, offset = [], b"", 0
    for title, size, crc in entries:
        name = title.encode()
        fields = _ZIP64, 0, 0, 0, _FIRST_DAY, crc, _ELSEWHERE, _ELSEWHERE, len(name)
        common = struct.pack("<5H3IH", *fields)
        gap = -(offset + 56 + len(name)) % ALIGNMENT
        extra = struct.pack("<2H2Q3H", 1, 16, size, size, _PADDING, 2 + gap, ALIGNMENT) + bytes(gap)
        fronts.append(b"PK\3\4" + common + struct.pack("<H", len(extra)) + name + extra)
        listing += b"PK\1\2" + struct.pack("<H", _ZIP64) + common
        listing += struct.pack("<4H2I", 28, 0, 0, 0, 0, _ELSEWHERE) + name
        listing += struct.pack("<2H3Q", 1, 24, size, size, offset)
        offset += len(fronts[-1]) + size
    totals = len(entries), len(entries), len(listing)
    end = b"PK\6\6" + struct.pack("<Q2H2I4Q", 44, _ZIP64, _ZIP64, 0, 0, *totals, offset)
    end += b"PK\6\7" + struct.pack("<IQI", 0, offset + len(listing), 1)
    end += b"PK\5\6" + struct.pack("<4H2IH", 0, 0, *totals, _ELSEWHERE, 0)
    return fronts, listing + end


def is_framed(file: BinaryIO, entries: Sequence[Entry]) -> bool:
    """Whether every byte outside the members is as `write` leaves it."""
    fronts, back = frame(entries)
    file.seek(0)
    for entry, front in zip(entries, fronts, strict=True):
        if file.read(len(front)) != front:
            return False
        file.seek(entry.size, io.SEEK_CUR)
    return file.read(len(back) + 1) == back


def npy_heading(dtype: np.dtype, shape: tuple[int, ...]) -> bytes:
    fields = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(heading := io.BytesIO(), fields)
    return heading.getvalue()


def write(file: BinaryIO, texts: dict[str, str], arrays: dict[str, np.ndarray]) -> None:
    """It never seeks, so a pipe gets the same bytes."""
    contents: list[tuple[bytes, np.ndarray]] = []
    entries = []
    for name, text in texts.items():
        contents.append((data := text.encode(), np.empty(0)))
        entries.append(Entry(name, len(data), zlib.crc32(data)))
    for name, array in arrays.items():
        contents.append((heading := npy_heading(array.dtype, array.shape), array.ravel()))
        entries.append(Entry(f"{name}.npy", len(heading) + array.nbytes, *checksums(contents[-1:])))
    fronts, back = frame(entries)
    for front, (heading, values) in zip(fronts, contents, strict=True):
        file.writelines([front, heading, values.data])
    file.write(back)
