"""Arrow's arrays as texts. Plain strings are not copied."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.corpus.base import Corpus, Piece, Pieces
from pggpu.corpus.listed import as_keys
from pggpu.corpus.packing import MOST_TEXTS, gather, is_empty, runs, select, sliced, within
from pggpu.support.arrays import Array, Flags, Totals
from pggpu.support.ragged import Texts, offsets_of

_OFFSETS = {"string": "i4", "binary": "i4", "large_string": "i8", "large_binary": "i8"}
_VIEWS = ("string_view", "binary_view")


def holds_texts(kind: Any) -> bool:
    if hasattr(kind, "index_type"):  # a dictionary
        kind = kind.value_type
    return str(kind) in (*_OFFSETS, *_VIEWS, "null")


def texts_of(array: Any, nbytes: int, rows: Totals | None) -> Iterator[Texts]:
    """Yield these rows of an array, or all of it, and copy about `nbytes` at a time at most."""
    if not len(array) or is_empty(rows):
        return
    kind = str(array.type)
    if hasattr(array, "indices"):
        yield from _decoded(array, nbytes, rows)
    elif kind == "null":
        count = len(array if rows is None else rows)
        yield Texts(np.empty(0, np.uint8), np.zeros(count + 1, np.int64))
    elif kind in _VIEWS:
        sizes = _buffer(array, "i4", 4 * len(array), 4)[::4] * _is_valid(array)
        for start, stop in runs(offsets_of(np, sizes), nbytes):
            if not is_empty(chosen := within(rows, start, stop - start)):
                yield select(_plain(array[start:stop].cast("large_binary")), chosen)
    else:
        texts = _plain(array)
        for start, stop in runs(texts.offsets, nbytes):
            yield select(sliced(texts, start, stop), within(rows, start, stop - start))


def _buffer(array: Any, dtype: Any, count: int, width: int = 1) -> Array:
    """View the buffer after the validity bits, from the array's own start."""
    start = array.offset * width
    return np.frombuffer(array.buffers()[1], dtype, start + count)[start:]


def _is_valid(array: Any) -> Flags:
    if not array.null_count:
        return np.ones(len(array), bool)
    byte, bit = divmod(array.offset, 8)
    bits = np.frombuffer(array.buffers()[0], np.uint8)[byte:]
    return np.unpackbits(bits, count=bit + len(array), bitorder="little")[bit:].view(bool)


def _plain(array: Any) -> Texts:
    offsets = _buffer(array, _OFFSETS[str(array.type)], len(array) + 1).astype(np.int64)
    texts = sliced(
        Texts(np.frombuffer(array.buffers()[2] or b"", np.uint8), offsets), 0, len(array)
    )
    if array.null_count:
        starts, stops = texts.offsets[:-1], texts.offsets[1:]
        ends = np.where(_is_valid(array), stops, starts)
        if (ends != stops).any():  # Arrow lets bytes stay behind a null
            return gather(texts.data, starts, ends)
    return texts


def _decoded(array: Any, nbytes: int, rows: Totals | None) -> Iterator[Texts]:
    import pyarrow

    words = array.dictionary.cast("large_binary")
    if not len(words):
        yield from texts_of(pyarrow.nulls(len(array)), nbytes, rows)
        return
    data, offsets = _plain(words)
    is_valid, indices = _is_valid(array), array.indices.cast("int64")
    codes = _buffer(indices, np.int64, len(array)) * is_valid
    if rows is not None:
        codes, is_valid = codes[rows], is_valid[rows]
    starts, stops = offsets[codes], offsets[codes + is_valid]
    for start, stop in runs(offsets_of(np, stops - starts), nbytes):
        yield gather(data, starts[start:stop], stops[start:stop])


class ArrowColumn(Corpus):
    size: int

    def __init__(self, column: Any, labels: Any = None) -> None:
        if not holds_texts(column.type) and column.null_count < len(column):
            raise TypeError(f"texts must be strings, not {column.type}")
        if not holds_texts(column.type):
            import pyarrow

            column = pyarrow.nulls(len(column))
        self.column, self.size, self.labels = column, len(column), labels

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        first = 0
        for chunk in getattr(self.column, "chunks", [self.column]):
            step = len(chunk) + 1 if hasattr(chunk, "indices") else MOST_TEXTS
            for at in range(0, len(chunk), step):
                window = chunk[at : at + step]
                rows, seen = within(wanted, first, len(window)), 0
                for texts in texts_of(window, nbytes, rows):
                    seen += texts.num_texts
                    yield Piece(texts, (first + seen) / self.size)
                first += len(window)

    def keys(self) -> np.ndarray | None:
        return as_keys(self.labels)
