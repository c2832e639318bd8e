"""A file's pages as an array."""

import errno
import mmap
from typing import BinaryIO

import numpy as np

from pggpu.support.arrays import Bytes


class _AsIfWritable:
    def __init__(self, pages: Bytes) -> None:
        self._pages = pages
        self.__array_interface__ = pages.__array_interface__ | {"data": (pages.ctypes.data, False)}


def pages_of(file: BinaryIO) -> Bytes:
    """The array must count as writable, or numba would compile every kernel again for it.

    A private map is, and shares its pages until one is written, which no function does. But the
    system may refuse to promise memory for that, as for a file larger than it. Then the map is
    read-only, and a caller's write through `Graph.indices` would end the process.
    """
    try:
        return np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)
    except OSError as error:
        if error.errno != errno.ENOMEM:
            raise
    pages = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    return np.asarray(_AsIfWritable(pages))
