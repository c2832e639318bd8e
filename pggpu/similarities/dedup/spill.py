"""Sets of shingles in a temporary file, so that verifying needs no memory for the corpus."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.shingles import HashSets
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.ragged import offsets_of


class Spill:
    """The sets are numbered as they came."""

    def __init__(self, backend: Backend, file: Any, sizes: Totals) -> None:
        self.backend, self._file, self._offsets = backend, file, offsets_of(np, sizes)
        self.sizes: Totals = backend.asarray(sizes)

    def read(self, rows: Vertices) -> HashSets:
        """Rows that follow one another are read at once."""
        rows = to_numpy(rows)
        starts, stops = self._offsets[rows], self._offsets[rows + 1]
        offsets = offsets_of(np, stops - starts)
        hashes = np.empty(offsets[-1], np.int64)
        firsts = np.flatnonzero(starts != np.r_[-1, stops[:-1]])
        bounds, into = (8 * offsets[np.r_[firsts, len(rows)]]).tolist(), hashes.view(np.uint8).data
        for start, low, high in zip(
            (8 * starts[firsts]).tolist(), bounds, bounds[1:], strict=False
        ):
            self._file.seek(start)
            while low < high:  # the system reads at most 2 GB at a time
                if not (count := self._file.readinto(into[low:high])):
                    raise OSError("the temporary file of shingles was cut short")
                low += count
        return HashSets(self.backend.asarray(offsets), self.backend.asarray(hashes))


@contextmanager
def spilled(backend: Backend, batches: Iterable[HashSets]) -> Iterator[Spill]:
    sizes = [np.empty(0, np.int64)]
    with tempfile.TemporaryFile() as file:
        for sets in batches:
            sizes.append(to_numpy(sets.sizes()))
            try:
                file.write(to_numpy(sets.hashes).data)
                file.flush()
            except OSError as error:
                error.add_note(f"Verifying keeps shingles in {tempfile.gettempdir()}; see TMPDIR.")
                raise
        with open(file.fileno(), "rb", buffering=0, closefd=False) as unbuffered:
            yield Spill(backend, unbuffered, np.concatenate(sizes))
