"""The distinct names in a large file, numbered as they arrive."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.corpus.arrow import texts_of
from pggpu.graph.inputs import narrow_objects
from pggpu.io.text.numbers import as_integers
from pggpu.support.arrays import Vertices, read_only
from pggpu.support.ragged import Texts, offsets_of

_TAKEN_BYTES = 1 << 26


class Names:
    def __init__(self) -> None:
        from pggpu.backends.cpu.text.interning import Interning

        self._table = Interning()
        self.spelled: list[str] = []

    def number(self, names: Sequence[str]) -> Vertices:
        encoded = [name.encode() for name in names]
        sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
        return self._number(
            Texts(np.frombuffer(b"".join(encoded), np.uint8), offsets_of(np, sizes))
        )

    def number_arrow(self, column: Any) -> Vertices:
        """Take strings, of which none is missing."""
        joined = column.combine_chunks() if hasattr(column, "chunks") else column
        numbers = list(map(self._number, texts_of(joined, _TAKEN_BYTES, None)))
        return np.concatenate([np.empty(0, np.int32), *numbers])

    def forget(self, first: int) -> None:
        """Drop the names from number `first` on."""
        self._table.forget(first)
        del self.spelled[first:]

    def at(self, numbers: np.ndarray) -> list[str]:
        return list(map(self.spelled.__getitem__, numbers.tolist()))

    @cached_property
    def integers(self) -> np.ndarray | None:
        """What the names stand for, if all are written as integers. No more names may come."""
        integers = as_integers(self.spelled)
        return None if integers is None else narrow_objects(np.array(integers, object), "labels")

    def _number(self, names: Texts) -> Vertices:
        numbers = self._table.number(Texts(*map(read_only, names)))  # one type, to compile once
        self.spelled += self._table.spelled(len(self.spelled))
        return numbers
