"""The zip's CRC-32 of long arrays, a piece at a time and on every core."""

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from pggpu.backends.cpu.runtime import pool

PIECE = 1 << 18  # items, which are still in the cache when they are looked at again
_POLYNOMIAL, _ONE = 0xEDB88320, 1 << 31  # the highest bit is the lowest power


def pieces_of(count: int) -> list[slice]:
    return [slice(start, min(start + PIECE, count)) for start in range(0, count, PIECE)]


def checksums(
    members: Sequence[tuple[bytes, np.ndarray]], visit: Callable[[slice], None] | None = None
) -> list[int]:
    """Return the CRC of each heading followed by its flat array. All are of one length.

    `visit` gets each piece just after it was summed, so that one pass over memory serves both.
    """
    count, sums = len(members[0][1]), {}

    def check_file(piece: slice) -> None:
        sums[piece.start] = [zlib.crc32(values[piece].data) for _, values in members]
        if visit:
            visit(piece)

    pool.for_each(check_file, pieces := pieces_of(count), work=count)
    totals = [zlib.crc32(heading) for heading, _ in members]
    for piece in pieces:
        for i, (_, values) in enumerate(members):
            totals[i] = _product(totals[i], _shift(values[piece].nbytes)) ^ sums[piece.start][i]
    return totals


def _product(first: int, second: int) -> int:
    """Multiply two polynomials over GF(2), modulo the CRC's."""
    total = 0
    while first:
        total ^= second if first & _ONE else 0
        first, second = first << 1 & 0xFFFFFFFF, second >> 1 ^ (_POLYNOMIAL if second & 1 else 0)
    return total


@lru_cache(256)
def _shift(nbytes: int) -> int:
    """Return x ** (8 * nbytes), which carries a CRC past that many bytes."""
    if nbytes < 4:
        return _ONE >> 8 * nbytes
    return _product(_shift(nbytes // 2), _shift(nbytes - nbytes // 2))
