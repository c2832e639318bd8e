"""Numbering labels as they arrive, at a cost that does not grow with those already there."""

from typing import Any

import numpy as np

from pggpu.backends import to_numpy
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.lookup import EMPTY
from pggpu.graph.batches import Batch
from pggpu.graph.inputs import for_kernel, is_object_array
from pggpu.graph.label_hashes import label_keys
from pggpu.graph.labels import Labels, hash_table, require_one_type, sorted_distinct
from pggpu.graph.sorting import sorted_with_order
from pggpu.support import checks
from pggpu.support.arrays import Array, Keys, Totals, Vertices


def with_room(xp: Any, array: Array, used: int, needed: int, filler: int = 0) -> Array:
    """Return `array`, or a copy of its `used` rows that has at least `needed` and some to spare."""
    if needed <= len(array):
        return array
    shape = (max(needed, len(array) * 3 // 2), *array.shape[1:])
    grown = xp.full(shape, filler, array.dtype) if filler else xp.zeros(shape, array.dtype)
    grown[:used] = array[:used]
    return grown


class Numbering:
    """Integers are found in a hash table on the device, and all other labels in a dictionary."""

    def __init__(self, known: Labels, keyed: bool = True) -> None:
        """The `known` labels are numbered by position. Only a `keyed` one can give `keys_of`."""
        self.backend, self.count, self._keyed = known.backend, 0, keyed
        self._keys: Keys = self.backend.xp.empty(0, np.uint64)
        self._integers = self.backend.xp.empty(0, np.int64)
        self._slots = hash_table(self.backend, self._integers)
        self._numbers: dict[Any, int] = {}  # once it has any, it has all
        self.number(known.all())

    def number_ends(self, batch: Batch) -> tuple[Vertices, Vertices]:
        """A batch that is refused changes nothing."""
        if self._numbers or (batch.has_objects and self.count):
            require_one_type([self._example(), *batch.examples()])
        return batch.ends(self.number)

    def require_like(self, labels: Array) -> None:
        """Refuse strings after integers, and integers after strings."""
        if self.count and (self._numbers or is_object_array(labels)):
            require_one_type([self._example(), *to_numpy(labels[:1]).tolist()])

    def keys_of(self, batch: Batch, numbers: tuple[Vertices, Vertices]) -> tuple[Keys, Keys]:
        """Return what sketches hash for a batch's ends. Integers' are quicker made than fetched."""
        if self._numbers:
            return self._keys.take(numbers[0]), self._keys.take(numbers[1])
        return batch.ends(lambda labels: label_keys(self.backend, labels))

    def in_order(self) -> tuple[Labels, Array]:
        """Return the sorted labels, and the number of each."""
        if self._numbers:
            values = np.array(sorted(self._numbers), object)
            order = np.fromiter(map(self._numbers.__getitem__, values), np.int64, self.count)
            return Labels.from_sorted(self.backend, values), self.backend.asarray(order)
        values, order = sorted_with_order(self.backend, self._integers[: self.count])
        return Labels.from_sorted(self.backend, values), order

    def number(self, labels: Array) -> Vertices:
        """The caller has seen to it that strings and integers do not mix."""
        if self._numbers or is_object_array(labels):
            return self._number_objects(to_numpy(labels).tolist())
        xp, numbers, missed = self.backend.xp, self.backend.xp.empty(len(labels), np.int32), {}

        def find_known(some: slice) -> None:
            numbers[some] = found = self._find_integers(labels[some])
            if len(missing := xp.flatnonzero(found == EMPTY)):
                missed[some.start] = missing, sorted_distinct(xp, labels[some][missing])

        def find_new(some: slice) -> None:
            if some.start in missed:
                missing = missed[some.start][0]
                numbers[some][missing] = self._find_integers(labels[some][missing])

        self.backend.in_batches(find_known, len(labels), False)
        if missed:
            new = sorted_distinct(xp, xp.concatenate([new for _, new in missed.values()]))
            self._add_integers(new.astype(np.int64, copy=False))
            self.backend.in_batches(find_new, len(labels), False)
        return numbers

    def _find_integers(self, labels: Array) -> Vertices:
        wanted = for_kernel(self.backend, labels, np.int64)
        return self.backend.lookup.find(self._slots, self._integers, wanted)

    def _example(self) -> Any:
        return next(iter(self._numbers)) if self._numbers else int(self._integers[0])

    def _add_integers(self, new: Totals) -> None:
        first, count = self.count, self._store_keys(new)
        self._integers = with_room(self.backend.xp, self._integers, first, count)
        self._integers[first:count] = new
        if 4 * count > len(self._slots):
            self._slots = hash_table(self.backend, self._integers[:count])
        else:
            self.backend.lookup.insert(self._slots, self._integers[:count], first)
        self.count = count

    def _number_objects(self, labels: list[Any]) -> Vertices:
        if not self._numbers:
            earlier = to_numpy(self._integers[: self.count]).tolist()
            self._numbers.update(zip(earlier, range(self.count), strict=True))
        numbers = self._numbers
        new = [label for label in dict.fromkeys(labels) if label not in numbers]
        new = list(map(str, new)) if new and isinstance(new[0], str) else new  # not a subclass
        count = self._store_keys(np.array(new, object))
        numbers.update(zip(new, range(self.count, count), strict=True))
        self.count = count
        return self.backend.asarray(
            np.fromiter(map(numbers.__getitem__, labels), np.int32, len(labels))
        )

    def _store_keys(self, new: Array) -> int:
        """Return the new count, for the caller to set last, in case memory runs out first."""
        count = checks.integer("the number of vertices", self.count + len(new), 0, MAX_VERTICES)
        if self._keyed:
            self._keys = with_room(self.backend.xp, self._keys, self.count, count)
            self._keys[self.count : count] = label_keys(self.backend, new)
        return count
