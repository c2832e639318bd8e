"""Texts from an iterable, which may give them only once."""

import os
import reprlib
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby
from typing import IO, Any

import numpy as np

from pggpu.corpus.base import Corpus, Piece, Pieces
from pggpu.corpus.doubts import Doubts, is_plain_batch
from pggpu.corpus.files import READ_ONCE, no_column
from pggpu.corpus.listed import encode, is_text
from pggpu.corpus.packing import is_empty, is_past, packed, select, within
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Texts
from pggpu.support.spilling import spilling

Opener = Callable[[Any, str], Corpus]


class Streamed(Corpus):
    """Each item is a text, a record that has the `column`, or a batch for `open_batch`."""

    def __init__(self, items: Iterable[Any], column: str, open_batch: Opener) -> None:
        self.items, self.column, self.open_batch = items, column, open_batch
        self.is_spent = False
        self.number = 0  # of the item that is being read

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        if self.is_spent:
            raise ValueError("these texts can be read only once: pass a list or a file")
        self.is_spent = iter(self.items) is self.items
        first = 0
        for texts in self._all(nbytes):
            yield Piece(select(texts, within(wanted, first, texts.num_texts)), None)
            first += texts.num_texts
            if is_past(wanted, first):
                return
        self.size = first

    def _all(self, nbytes: int) -> Iterator[Texts]:
        row = 0
        for are_texts, items in groupby(self._unwrapped(), _is_single):
            if are_texts:
                pieces = packed((encode(text, at) for at, text in enumerate(items, row)), nbytes)
            else:
                pieces = (texts for batch in items for texts in self._opened(batch, nbytes))
            for texts in pieces:
                row += texts.num_texts
                yield texts

    def _unwrapped(self) -> Iterator[Any]:
        doubts = Doubts() if self.size is None else None  # a second pass has nothing new to say
        for number, item in enumerate(self.items):
            self.number = number
            if type(item) is not str and is_record(type(item)):
                item = field_of(item, self.column, number)
            if doubts:
                doubts.see(item)
            yield item
        if doubts:
            doubts.voice()

    def _opened(self, batch: Any, nbytes: int) -> Iterator[Texts]:
        try:
            with self.open_batch(batch, self.column) as corpus:
                for piece in corpus.read(nbytes, None):
                    yield piece.texts
        except (TypeError, NoColumn) as error:
            if not is_plain_batch(batch):
                raise
            place = f"item {self.number:,}, {reprlib.repr(batch)}, is read as a batch of texts"
            raise type(error)(f"{place}: {error}") from None


class NoColumn(ValueError):
    pass


def is_record(kind: type) -> bool:
    return issubclass(kind, Mapping) or (issubclass(kind, tuple) and hasattr(kind, "_asdict"))


def field_of(record: Any, column: str, number: int) -> Any:
    """Return a record's text, or its texts if it is a dict of columns."""
    fields = record if isinstance(record, Mapping) else record._asdict()
    if column not in fields:
        raise NoColumn(f"record {number:,}: {no_column(column, fields)}")
    value = fields[column]
    if is_text(value) or (
        is_batch(value) and not (is_record(type(value)) or isinstance(value, os.PathLike))
    ):
        return value
    raise TypeError(f"record {number:,}: {column!r} is {reprlib.repr(value)}, not a text")


def is_batch(item: Any) -> bool:
    return not is_text(item) and any(hasattr(item, sign) for sign in ("__iter__", "shape", "stat"))


def _is_single(item: Any) -> bool:
    return type(item) is str or isinstance(item, np.generic) or not is_batch(item)


class Spilled(Corpus):
    """Keeps what another corpus gave in a temporary file, and so can give it again."""

    def __init__(self, source: Corpus) -> None:
        self.source = source
        self.file: IO[bytes] | None = None
        self.rest: Pieces | None = None
        self.stored: list[tuple[int, int, int]] = []  # each piece's place, texts and bytes

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        first = 0
        for place, count, length in self.stored:
            if not is_empty(rows := within(wanted, first, count)):
                done = self.size and (first + count) / self.size
                yield Piece(select(self._load(place, count, length), rows), done)
            first += count
        self.rest = self.rest or self._storing(nbytes)
        while not is_past(wanted, first) and (piece := next(self.rest, None)):
            count = piece.texts.num_texts
            yield Piece(select(piece.texts, within(wanted, first, count)), None)
            first += count
        if self.size is None and not is_past(wanted, first):
            raise ValueError("these texts cannot be read again, since the first reading failed")

    def _storing(self, nbytes: int) -> Pieces:
        self.file = tempfile.TemporaryFile(prefix="pggpu-")  # noqa: SIM115
        for piece in self.source.read(nbytes, None):
            data, offsets = piece.texts
            with spilling(READ_ONCE):
                place = self.file.seek(0, os.SEEK_END)
                self.file.writelines((offsets.data, data.data))
                self.file.flush()
            self.stored.append((place, len(offsets) - 1, len(data)))
            yield piece
        self.size = self.source.size

    def _load(self, place: int, count: int, length: int) -> Texts:
        assert self.file
        self.file.seek(place)
        offsets = np.frombuffer(self.file.read(8 * (count + 1)), np.int64).copy()
        return Texts(np.frombuffer(self.file.read(length), np.uint8), offsets)

    def close(self) -> None:
        if self.file:
            self.file.close()
        self.source.close()
