"""The two types that every primitive speaks in."""

from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any  # numpy.ndarray or cupy.ndarray, whichever the backend uses


class Csr(NamedTuple):
    """Adjacency lists. Rows are sorted and free of repeats unless a primitive says otherwise."""

    indptr: Array  # int64, one more than there are rows
    indices: Array  # int32
    weights: Array = None  # float64, or None

    @property
    def num_rows(self) -> int:
        return len(self.indptr) - 1

    @property
    def num_arcs(self) -> int:
        return len(self.indices)

    def row_sizes(self) -> Array:
        return self.indptr[1:] - self.indptr[:-1]
