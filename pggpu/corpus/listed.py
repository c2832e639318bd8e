"""Texts that are Python's own objects, in a list or a NumPy array."""

import reprlib
import sys
from collections.abc import Iterator, Sequence
from operator import length_hint
from typing import Any

import numpy as np

from pggpu.corpus.base import Corpus, Piece, Pieces
from pggpu.corpus.packing import pack, runs, within
from pggpu.support.arrays import Offsets, Totals
from pggpu.support.ragged import Texts, offsets_of

_WINDOW = 1 << 12  # texts that are measured at once
_FEW = 64


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")  # pandas's


def is_text(value: Any) -> bool:
    return isinstance(value, str | bytes | bytearray) or is_missing(value)


def encode(value: Any, row: int) -> bytes:
    if isinstance(value, str):
        return value.encode("utf-8", "surrogatepass")
    if isinstance(value, bytes | bytearray):
        return bytes(value)
    if is_missing(value):
        return b""
    raise TypeError(f"texts must be strings, but text {row:,} is {reprlib.repr(value)}")


def _encode_all(values: Sequence[Any], rows: Any) -> Texts:
    try:
        return pack(list(map(str.encode, values)))
    except (TypeError, UnicodeEncodeError):
        return pack(list(map(encode, values, rows)))


def _offsets(values: Sequence[Any]) -> Offsets:
    """Characters stand for bytes, which only encoding would tell."""
    return offsets_of(np, np.fromiter(map(length_hint, values), np.int64, len(values)))


class Listed(Corpus):
    size: int

    def __init__(self, values: Any, labels: Any = None, first_row: int = 0) -> None:
        self.values, self.size, self.labels, self.first_row = values, len(values), labels, first_row

    def batches(self, nbytes: int, wanted: Totals | None = None) -> Iterator[Texts]:
        # A query is a few short texts, and has no microseconds to spare.
        values = self.values
        is_few = wanted is None and 0 < self.size <= _FEW
        if is_few and 4 * sum(map(length_hint, values)) <= nbytes:
            return iter((_encode_all(values, range(self.first_row, sys.maxsize)),))
        return super().batches(nbytes, wanted)

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        chosen = within(wanted, 0, self.size)
        count = self.size if chosen is None else len(chosen)
        for at in range(0, count, _WINDOW):
            if chosen is None:
                rows: Any = np.arange(at, min(at + _WINDOW, count))
                values = self.values[at : at + _WINDOW]
            else:
                rows = chosen[at : at + _WINDOW]
                values = [self.values[row] for row in rows.tolist()]
            for start, stop in runs(_offsets(values), nbytes):
                texts = _encode_all(values[start:stop], rows[start:stop] + self.first_row)
                yield Piece(texts, (at + stop) / count)

    def keys(self) -> np.ndarray | None:
        return as_keys(self.labels)

    def parts(self, nbytes: int) -> list[Corpus]:
        return [
            Listed(self.values[start:stop], None, self.first_row + start)
            for start, stop in runs(_offsets(self.values), nbytes, self.size)
        ]


def as_keys(labels: Any) -> np.ndarray | None:
    """Convert a dict's keys, or the index of a Series."""
    if labels is None:
        return None
    if hasattr(labels, "to_numpy"):
        is_default = type(labels).__name__ == "RangeIndex" and (labels.start, labels.step) == (0, 1)
        return None if is_default else labels.to_numpy()
    keys = np.fromiter(labels, object, len(labels))
    if all(type(key) is int and -(2**63) <= key < 2**63 for key in labels):
        return keys.astype(np.int64)
    return keys
