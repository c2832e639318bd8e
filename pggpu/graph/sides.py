"""The labels at one end of a stream's edges, or at both: numbered as they come, and sorted last."""

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.graph.edgelist import within
from pggpu.graph.inputs import for_kernel, is_object_array
from pggpu.graph.labels import Labels, number_labels, sorted_distinct
from pggpu.graph.numbering import Numbering, with_room
from pggpu.support.arrays import Array, Flags, Vertices
from pggpu.support.batches import extremes

_SMALL_LABELS = 1 << 22
_LABELS_PER_SLOT = 2  # beyond those: a slot for each edge, which even a tree or a star fits
_ODD, _SAMPLED = np.uint64(0x9E3779B97F4A7C15), np.uint64(1 << 58)  # one label in 64


class Side:
    """Small integers are their own numbers, until a label comes that is not one.

    Some of those numbers may be no label's, so the ones that come are marked.
    """

    def __init__(self, backend: Backend, known: Labels | None = None, expected: int = 0) -> None:
        """`known` labels are 0 to n − 1, and the only ones allowed. About `expected` will come."""
        self.backend, self.labels = backend, known or Labels(backend, 0)
        self.count = self.labels.count  # of numbers
        self.positions: Vertices | None = None  # of each number, unless that is the same
        self._is_known, self._expected, self._taken = known is not None, expected, 0
        self._numbering: Numbering | None = None
        self._marks: Flags | None = None if known else backend.xp.zeros(0, bool)

    def number(self, labels: Array, name: str) -> Vertices:
        if self._is_known or not len(labels):
            return within(self.labels, labels, name)
        self._taken += len(labels)
        if self._numbering is None and (count := self._count_with(labels)):
            self.count, numbers = count, for_kernel(self.backend, labels, np.int32)
        else:
            self._numbering = self._numbering or Numbering(Labels(self.backend, self.count), False)
            self._numbering.require_like(labels)
            numbers, self.count = self._numbering.number(labels), self._numbering.count
        if self._marks is not None:
            self._marks = with_room(self.backend.xp, self._marks, len(self._marks), self.count)
            self.backend.placing.mark(self._marks, numbers)
        return numbers

    def number_all(self, columns: list[Array]) -> list[Vertices]:
        """Take every label at once, in place of `number` and `close`."""
        self.labels, positions = number_labels(self.backend, *columns)
        self.count, self._marks = self.labels.count, None
        return positions

    def are_mostly_new(self, columns: list[Array]) -> bool:
        """Guess whether these are scattered integers that come under four times each.

        A table of those would outweigh their edges.
        """
        if any(map(is_object_array, columns)) or all(map(self._count_with, columns)):
            return False
        hashed = (column.astype(np.uint64) * _ODD for column in columns)
        sample = self.backend.xp.concatenate([keys[keys < _SAMPLED] for keys in hashed])
        return 4 * len(sorted_distinct(self.backend.xp, sample)) > len(sample)

    def _count_with(self, labels: Array) -> int | None:
        """Return how many numbers it takes for these labels to be their own, if few enough."""
        if is_object_array(labels):
            return None
        low, high = map(int, extremes(self.backend, labels))
        most = _SMALL_LABELS + max(self._taken, self._expected) // _LABELS_PER_SLOT
        return max(self.count, high + 1) if low >= 0 and high < min(most, MAX_VERTICES) else None

    def close(self) -> None:
        """Sort the labels that have come."""
        if self._marks is None:
            return
        xp, marks, self._marks = self.backend.xp, self._marks, None
        if self._numbering:
            labels, order = self._numbering.in_order()
            places = xp.flatnonzero(marks[order])
            numbers = order[places]
        else:
            labels, places = Labels(self.backend, self.count), xp.flatnonzero(marks)
            numbers = places
        self.labels = labels if len(places) == self.count else labels.some(places)
        if self._numbering or len(places) < self.count:
            self.positions = xp.zeros(self.count, np.int32)
            self.positions[numbers] = xp.arange(len(places), dtype=np.int32)

    def rename(self, names: Array) -> None:
        """Take a result of `label_array` in place of the labels. Equal names become one vertex."""
        self.labels, (places,) = number_labels(self.backend, names)
        self.positions = places if self.positions is None else places[self.positions]

    def locate(self, numbers: Vertices, shift: int = 0) -> Vertices:
        if self.positions is None:
            return numbers + np.int32(shift) if shift else numbers
        return self.backend.placing.renumber(numbers, self.positions, shift)
