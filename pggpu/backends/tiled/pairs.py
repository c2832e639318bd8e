"""The pairs of rows to compare: those that a caller gave, or a graph's edges, which are not listed.

A pair belongs to the block of its later row. Within a block, pairs come in runs that share their
earlier row, so that this row is sent once for all of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pggpu.backends.cpu import csr as building
from pggpu.backends.cpu.parts.cutting import seek
from pggpu.backends.cpu.runtime.backend import CPU
from pggpu.support.arrays import Array, Flags, Offsets, Totals, Vertices
from pggpu.support.batches import collected, computed, cut_by_cost, taken
from pggpu.support.ragged import Csr, offsets_of

_LISTED_PAIRS = 1 << 20  # at a time, where all must be looked at


def add_at(sums: Array, places: Array, values: Array) -> None:
    """Add along the last axis, on every core. No place is named twice."""

    def add_results(batch: slice) -> None:
        sums[..., places[batch]] += values[..., batch]

    CPU.in_batches(add_results, len(places), bulk=False)


class Runs(NamedTuple):
    rows: Vertices  # rising
    starts: Offsets  # in a list that only the `Pairs` knows
    sizes: Totals

    def some(self, which: Array) -> "Runs":
        return Runs._make(each[which] for each in self)

    def within(self, most: int) -> "Runs":
        """Cut up those of over `most` pairs."""
        if self.sizes.max(initial=0) <= most:
            return self
        owners = np.repeat(np.arange(len(self.rows)), np.maximum(-(-self.sizes // most), 1))
        before = most * (np.arange(len(owners)) - np.searchsorted(owners, owners))
        rows, starts, sizes = self.some(owners)
        return Runs(rows, starts + before, np.minimum(sizes - before, most))


class Pairs(ABC):
    @abstractmethod
    def rows(self) -> Vertices:
        """Return the rows that are in any pair, rising."""

    @abstractmethod
    def runs(self, first: int, stop: int) -> tuple[Runs, Callable[[Runs], "Given"]]:
        """Return the runs whose later rows are in first..stop, and what lists any of them."""

    @abstractmethod
    def batches(self) -> Iterator["Given"]:
        """Yield all the pairs."""


class Given(Pairs):
    """`places` say where each pair's result goes. No two are the same."""

    def __init__(self, us: Vertices, vs: Vertices, places: Offsets) -> None:
        self.us, self.vs, self.places = self.arrays = us, vs, places

    def some(self, which: Array) -> "Given":
        return Given(*(taken(CPU, each, which) for each in self.arrays))

    def rows(self) -> Vertices:
        is_used = np.zeros(max(self.us.max(initial=0), self.vs.max(initial=0)) + 1, bool)

        def mark_rows(batch: slice) -> None:
            is_used[self.us[batch]] = is_used[self.vs[batch]] = True

        CPU.in_batches(mark_rows, len(self.us), bulk=False)
        return np.flatnonzero(is_used).astype(np.int32)

    def runs(self, first: int, stop: int) -> tuple[Runs, Callable[[Runs], "Given"]]:
        def are_in_block(us: Vertices, vs: Vertices) -> Flags:
            return (first <= (later := np.maximum(us, vs))) & (later < stop)

        def earlier_rows(batch: slice) -> Vertices:
            return np.minimum(self.us[inside[batch]], self.vs[inside[batch]])

        inside = self._passing(are_in_block)
        earlier = computed(CPU, len(inside), earlier_rows, np.int32)
        numbers = np.arange(len(inside), dtype=np.int32)
        by_row, _ = building.build(earlier, numbers, None, stop, False, "max", loops=True)

        def listed(runs: Runs) -> Given:
            found = building.copy_runs(by_row.indices, runs.starts, offsets_of(np, runs.sizes))
            return self.some(taken(CPU, inside, found))

        runs = Runs(np.arange(stop, dtype=np.int32), by_row.indptr[:-1], by_row.row_sizes())
        return runs.some(runs.sizes > 0), listed

    def batches(self) -> Iterator["Given"]:
        yield self

    def chosen(self, test: Callable[[Vertices, Vertices], Flags]) -> "Given":
        passing = self._passing(test)
        return self if len(passing) == len(self.us) else self.some(passing)

    def _passing(self, test: Callable[[Vertices, Vertices], Flags]) -> Offsets:
        def choose_pairs(batch: slice) -> Offsets:
            return batch.start + np.flatnonzero(test(self.us[batch], self.vs[batch]))

        return np.concatenate([np.empty(0, np.int64), *collected(CPU, len(self.us), choose_pairs)])


class Edges(Pairs):
    """Each u < v of an undirected graph, in sorted order. A run is a stretch of u's own row."""

    def __init__(self, csr: Csr) -> None:
        self._csr, rows = csr, np.arange(csr.num_rows, dtype=np.int32)
        later = csr.indptr[1:] - seek(csr, rows, rows)
        self._skipped = csr.indptr[1:] - np.cumsum(later)  # from an arc's number to its edge's

    def rows(self) -> Vertices:
        return np.flatnonzero(self._csr.row_sizes()).astype(np.int32)

    def runs(self, first: int, stop: int) -> tuple[Runs, Callable[[Runs], Given]]:
        rows = np.arange(stop, dtype=np.int32)
        starts = seek(self._csr, rows, np.maximum(rows, first))
        runs = Runs(rows, starts, seek(self._csr, rows, np.full_like(rows, stop)) - starts)
        return runs.some(runs.sizes > 0), self._listed

    def batches(self) -> Iterator[Given]:
        runs, listed = self.runs(0, self._csr.num_rows)
        return (listed(runs.some(cut)) for cut in cut_by_cost(np, runs.sizes, _LISTED_PAIRS))

    def _listed(self, runs: Runs) -> Given:
        offsets = offsets_of(np, runs.sizes)
        vs = building.copy_runs(self._csr.indices, runs.starts, offsets)
        owners = building.arc_sources(Csr(offsets, vs))
        shifts = runs.starts - self._skipped[runs.rows] - offsets[:-1]

        def number_edges(batch: slice) -> Offsets:
            return (found := shifts.take(owners[batch])) + np.arange(len(found)) + batch.start

        return Given(
            taken(CPU, runs.rows, owners), vs, computed(CPU, len(vs), number_edges, np.int64)
        )
