"""Going through labelled edges more than once, as a lean build must.

The first pass numbers the labels as they arrive. Later ones give the edges as positions among the
sorted labels. They come from memory if the edges are few, and else from the source again, or from a
temporary file where the source is slow to read.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain, starmap
from typing import BinaryIO

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph.batches import Batch
from pggpu.graph.building import BATCH_EDGES, Ends, Passes
from pggpu.graph.inputs import is_object_array
from pggpu.graph.numbering import with_room
from pggpu.graph.sides import Side
from pggpu.support import progress
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.batches import computed
from pggpu.support.spilling import spilling


class Recording(ExitStack):
    """What the first pass learnt of the edges. Leaving it removes any temporary file."""

    def __init__(self, left: Side, right: Side, directed: bool) -> None:
        """The sides are one, but for a Bipartite."""
        super().__init__()
        self.backend, self.sides, self._directed = left.backend, (left, right), directed
        self.num_edges, self.is_weighted = 0, False
        self._counts: Totals | None = self.backend.xp.zeros(0, np.int64)
        self._fingerprint = 0
        self._kept: list[Ends] = []
        self._spill: BinaryIO | None = None
        self._spilled: list[int] = []

    def record(
        self,
        read: Callable[[], Iterable[Batch]],
        changed: Callable[[], Exception],
        most_kept: int = 0,
        is_quick: Callable[[], bool] = lambda: True,
    ) -> None:
        """Go through batches whose weights are checked, and which all have some or none.

        `is_quick` is asked once the edges are too many to keep. If reading is not, they are spilt.
        """
        self._read, self._changed = read, changed
        batches = self._sliced(read())
        held, is_all = self._hold(batches, most_kept) if most_kept else ([], False)
        if is_all:
            self._keep(held)
            return
        settle = self._forget if is_quick() else self._write
        for batch in chain(_emptying(held), batches):
            self._count(batch, ends := self._numbered(batch))
            settle(ends)
            self.num_edges += len(ends.sources)
            progress.tally("edges", self.num_edges)
        for side in set(self.sides):
            side.close()

    def rename(self, side: Side, names: Array) -> None:
        side.rename(names)
        self._counts = None  # the order of an edge's ends may have changed

    def read(self) -> Iterator[Ends]:
        """Give the edges as positions. A Bipartite's right vertices follow its left ones."""
        left, right = self.sides
        for us, vs, weights in self._replay():
            shift = 0 if right is left else left.labels.count
            yield Ends(left.locate(us), right.locate(vs, shift), weights)

    def passes(self) -> Passes:
        (left, right), counts = self.sides, None
        if self._counts is not None:
            rows = left.labels.count + (0 if right is left else right.labels.count)
            xp, found = self.backend.xp, self._counts[: left.count]
            counts, numbers = xp.zeros(rows, np.int64), xp.flatnonzero(found)
            counts[left.locate(numbers.astype(np.int32))] = found[numbers]
        self._counts = None
        return Passes(self.read, self.num_edges, self.is_weighted, counts)

    def uses(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the labels that are sources, and how often each is; and the same of targets."""
        counts = [self.backend.xp.zeros(side.count, np.int64) for side in self.sides]
        for ends in self._replay():
            for own, numbers in zip(counts, ends[:2], strict=True):
                self.backend.placing.count(own, numbers)
        found = []
        for side, own in zip(self.sides, counts, strict=True):
            used = self.backend.xp.flatnonzero(own)
            found.append(
                (to_numpy(side.labels.at(side.locate(used.astype(np.int32)))), to_numpy(own[used]))
            )
        return found

    def _sliced(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for given in batches:
            if not self.num_edges:  # the first edges decide, or else an empty batch
                self.is_weighted = given.weights is not None
            yield from starmap(Batch, Ends(*given[:3]).in_slices(BATCH_EDGES))

    def _hold(self, batches: Iterator[Batch], most: int) -> tuple[list[Batch], bool]:
        """Take batches while that needs less memory than numbering them. Say if they were all."""
        held, edges = [], 0
        for batch in batches:
            held.append(batch)
            progress.tally("edges", edges := edges + len(batch.sources))
            if edges > most:
                if not self.sides[0].are_mostly_new([end for each in held for end in each[:2]]):
                    return held, False
                most = edges * 3 // 2
        return held, True

    def _keep(self, held: list[Batch]) -> None:
        (left, right), count = self.sides, len(held)
        ends = [each.sources for each in held] + [each.targets for each in held]
        weights = [each.weights for each in held]
        held.clear()
        if right is left:
            ends = left.number_all(ends)
        else:
            ends = left.number_all(ends[:count]) + right.number_all(ends[count:])
        self._kept, self._counts = list(map(Ends, ends[:count], ends[count:], weights)), None
        self.num_edges = sum(map(len, ends[:count]))

    def _numbered(self, batch: Batch) -> Ends:
        (left, right), (us, vs, weights, _) = self.sides, batch
        return Ends(left.number(us, "sources"), right.number(vs, "targets"), weights)

    def _count(self, batch: Batch, ends: Ends) -> None:
        """Save the build its own first pass, if the labels can be compared now."""
        xp, (left, right) = self.backend.xp, self.sides
        if not self._directed and any(map(is_object_array, batch[:2])):
            self._counts = None
        if self._counts is None:
            return

        def rows_of(some: slice) -> Vertices:
            us, vs = ends.sources[some], ends.targets[some]
            rows = (
                us
                if self._directed
                else us + (vs - us) * (batch.targets[some] < batch.sources[some])
            )
            return rows | -(us == vs).astype(np.int32)  # NO_ROW for a loop

        rows = ends.sources
        if right is left:
            rows = computed(self.backend, len(rows), rows_of, np.int32)
        self._counts = with_room(xp, self._counts, len(self._counts), left.count)
        self.backend.placing.count(self._counts, rows)

    def _forget(self, ends: Ends) -> None:
        self._fingerprint += self.backend.placing.fingerprint(*ends)

    def _write(self, ends: Ends) -> None:
        with spilling("a large file's edges"):
            if self._spill is None:
                self._spill = tempfile.TemporaryFile()  # noqa: SIM115
                self.callback(_discard, self._spill)
            for array in ends[: 2 + self.is_weighted]:
                self._spill.write(to_numpy(array).data)
            self._spill.flush()
        self._spilled.append(len(ends.sources))

    def _replay(self) -> Iterator[Ends]:
        if self._kept or not self.num_edges:
            yield from self._kept
        elif self._spill:
            self._spill.seek(0)
            kinds = (np.int32, np.int32, np.float64)[: 2 + self.is_weighted]
            for size in self._spilled:
                arrays = [np.empty(size, kind) for kind in kinds]
                for array in arrays:
                    self._spill.readinto(array.data)  # type: ignore[attr-defined]
                yield Ends(*map(self.backend.asarray, arrays))
        else:
            yield from self._read_again()

    def _read_again(self) -> Iterator[Ends]:
        known, edges, fingerprint = [side.count for side in self.sides], 0, 0
        for ends in map(self._numbered, self._sliced(self._read())):
            edges += len(ends.sources)
            has_new = [side.count for side in self.sides] != known
            if has_new or edges > self.num_edges or self.is_weighted == (ends.weights is None):
                raise self._changed()
            fingerprint += self.backend.placing.fingerprint(*ends)
            yield ends
        if edges < self.num_edges or (fingerprint - self._fingerprint) % 2**64:
            raise self._changed()


def _emptying(held: list[Batch]) -> Iterator[Batch]:
    while held:
        yield held.pop(0)


def _discard(file: BinaryIO) -> None:
    with suppress(OSError):  # closing tries again to write what a full disk refused
        file.close()
