"""The table by which `normalize=True` folds case, accents and punctuation."""

import string
import unicodedata
from functools import cache

import numpy as np

from pggpu.backends.contracts.shingles import LENGTH_BITS, Folding

_POINTS = 0x20000  # beyond these are only ideographs, tags and private use
# Elsewhere, as in the scripts of India, marks are vowels, and words differ by nothing else.
_ACCENTS = (0x300, 0x6FF), (0x1AB0, 0x1AFF), (0x1DC0, 0x1DFF), (0x20D0, 0x20FF), (0xFE00, 0xFE2F)


def _plain(char: str, gap: str) -> str:
    kind = unicodedata.category(char)
    if kind[0] == "P" or char.isspace() or char in string.punctuation:
        return gap
    is_accent = kind == "Mn" and any(low <= ord(char) <= high for low, high in _ACCENTS)
    return "" if is_accent or kind == "Cf" else char


def _folded(char: str, gap: str) -> str:
    # Twice, since a letter may hide a capital, as ℡ does, and a capital may hide an accent.
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", char).casefold())
    return _plain(parts, gap) if len(parts) == 1 else "".join(_plain(each, gap) for each in parts)


@cache
def folding(gap: str) -> Folding:
    """Return the table on the host. Spaces and punctuation become `gap`."""
    entries, pool = np.zeros(_POINTS, np.uint32), bytearray(1)  # so that no entry is 0
    for point in range(_POINTS):
        if (folded := _folded(chr(point), gap)) != chr(point):
            entries[point] = len(pool) << LENGTH_BITS | len(folded.encode())
            pool += folded.encode()
    return Folding(entries, np.frombuffer(pool + bytes(1), np.uint8))
