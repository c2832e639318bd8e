"""Numbering the members of callers' sets a batch at a time, keeping only the distinct ones."""

import array
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.inputs import label_array
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.numbering import Numbering
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Offsets, Vertices

if TYPE_CHECKING:
    from pggpu.backends.cpu.text.tokens import Vocabulary

Rows: TypeAlias = list[Collection[Any]]

_MANY_STRINGS = 1 << 18  # for fewer, loading the kernels would take longer than a dictionary


class Members:
    """Many strings go to a Vocabulary, for as long as it can take them. Otherwise the first batch,
    which is often the only one, is numbered by sorting, and a Numbering carries on from there."""

    def __init__(self, backend: Backend) -> None:
        self.backend, self.num_items = backend, 0
        self._first: Any = None  # the first item, whose type all the others must share
        self._numbers: list[Vertices] = []
        self._known: Labels | Vocabulary | Numbering = Labels(backend, 0)

    def read(self, rows: Rows, offsets: Offsets) -> None:
        if (count := int(offsets[-1])) == 0:
            return
        if self.num_items == 0:
            self._first = next(chain.from_iterable(rows))
            if isinstance(self._first, str) and count >= _MANY_STRINGS:
                from pggpu.backends.cpu.text import tokens

                self._known = tokens.Vocabulary()
        numbers = self._number(rows, offsets)  # which may renumber the earlier ones
        self._numbers.append(numbers)
        self.num_items += count

    def finish(self) -> tuple[Labels, Vertices, Vertices]:
        """Return the members, the position there of each number, and the number of each item."""
        xp, parts, self._numbers = self.backend.xp, self._numbers, []
        numbers = parts[0] if len(parts) == 1 else xp.concatenate([xp.empty(0, np.int32), *parts])
        del parts
        return *self._in_order(), numbers

    def _number(self, rows: Rows, offsets: Offsets) -> Vertices:
        if not isinstance(self._known, Labels | Numbering):
            numbers = self._known.number_rows(rows, offsets)
            if numbers is not None:
                return self.backend.asarray(numbers)
        items = self._checked(rows, int(offsets[-1]))
        if self.num_items == 0:
            self._known, (positions,) = number_labels(self.backend, items)
            return positions
        if not isinstance(self._known, Numbering):
            labels, places, numbers = self.finish()
            self._known, self._numbers = Numbering(labels, keyed=False), [places[numbers]]
        return self._known.number(items)

    def _in_order(self) -> tuple[Labels, Vertices]:
        if isinstance(self._known, Labels):
            return self._known, self._known.locate_all(None)
        if isinstance(self._known, Numbering):
            labels, order = self._known.in_order()
            return labels, inverse_of(self.backend.xp, order)
        strings, order = self._known.in_order()
        places = self.backend.asarray(inverse_of(np, order))
        return Labels.from_sorted(self.backend, strings), places

    def _checked(self, rows: Rows, count: int) -> Array:
        """Return a batch's items as labels, or refuse them as if all had come at once."""
        if type(self._first) is int and (integers := _as_integers(rows)) is not None:
            return self.backend.asarray(integers)
        try:
            return self._after_first(1, chain.from_iterable(rows), count)
        except ValueError:
            pass  # its message counts items from the start of this batch
        return self._after_first(self.num_items, chain.from_iterable(rows), count)

    def _after_first(self, copies: int, items: Iterable[Any], count: int) -> Array:
        padded = np.fromiter(chain(repeat(self._first, copies), items), object, copies + count)
        return label_array(self.backend, padded, "the sets")[copies:]


def _as_integers(rows: Rows) -> np.ndarray | None:
    """Unlike NumPy, `array` refuses 1.5 and "1"."""
    with suppress(TypeError, OverflowError):
        return np.frombuffer(array.array("q", chain.from_iterable(rows)), np.int64)
    return None
