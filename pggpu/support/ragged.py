"""Lists of lists, laid end to end."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pggpu.support.arrays import Array, Bytes, Offsets, Vertices


class Csr(NamedTuple):
    """Adjacency lists. Rows are sorted and free of repeats unless a primitive says otherwise."""

    indptr: Offsets  # one more than there are rows
    indices: Vertices
    weights: Array = None  # float64, or None

    @property
    def num_rows(self) -> int:
        return len(self.indptr) - 1

    @property
    def num_arcs(self) -> int:
        return len(self.indices)

    def row_sizes(self) -> Array:
        return self.indptr[1:] - self.indptr[:-1]

    def sizes_at(self, rows: Array | slice) -> Array:
        if isinstance(rows, slice):
            return self.indptr[1:][rows] - self.indptr[:-1][rows]
        return self.indptr[1:].take(rows) - self.indptr.take(rows)

    def with_arcs(self, change: Callable[[Array], Array]) -> "Csr":
        """Apply a function to the indices, and to any weights."""
        weights = None if self.weights is None else change(self.weights)
        return Csr(self.indptr, change(self.indices), weights)

    def some_rows(self, first: int, last: int) -> "Csr":
        """Return a range of rows, whose arcs are not copied."""
        offsets = self.indptr[first : last + 1]
        span = slice(int(offsets[0]), int(offsets[-1]))
        return self._replace(indptr=offsets - span.start).with_arcs(lambda arcs: arcs[span])


class Arcs(NamedTuple):
    """A graph's lists in both directions. For an undirected graph they are the same."""

    forward: Csr
    backward: Csr

    def reversed(self) -> "Arcs":
        return Arcs(self.backward, self.forward)


class Texts(NamedTuple):
    """UTF-8 texts, as Arrow holds them. `offsets` runs from 0 to the length of `data`."""

    data: Bytes
    offsets: Offsets

    @property
    def num_texts(self) -> int:
        return len(self.offsets) - 1


def offsets_of(xp: Any, sizes: Array) -> Offsets:
    """Return 0 and then the int64 running totals of `sizes`, with array module `xp`."""
    offsets = xp.zeros(len(sizes) + 1, np.int64)
    xp.cumsum(sizes, dtype=np.int64, out=offsets[1:])
    return offsets
