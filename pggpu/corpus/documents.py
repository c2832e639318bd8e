"""Files that are one text each."""

import codecs
import copy
import io
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from pggpu.corpus.base import Corpus, Piece, Pieces
from pggpu.corpus.files import UTF16_MARKS
from pggpu.corpus.packing import pack, runs
from pggpu.io.streams import changed, codec_of, decompressing, stamp_of
from pggpu.support.arrays import Totals
from pggpu.support.ragged import offsets_of

_CHUNK_BYTES = 1 << 20


class Documents(Corpus):
    size: int
    on_disk = True

    def __init__(self, folder: str, names: list[str], skipped: list[str]) -> None:
        self.skipped = skipped  # what the folders hold besides
        self.folder, self.root = folder, os.path.abspath(folder)  # a worker's folder may differ
        self.names, self.size = names, len(names)
        stamps = (stamp_of(os.stat(os.path.join(folder, name))) for name in names)
        self.stamps = np.fromiter(stamps, np.dtype((np.int64, 2)), self.size)

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        batch, total = [], 0
        for row, done in self.rows(wanted):
            batch.append(self.text(row))
            total += len(batch[-1]) + 64  # so that empty files fill a batch too
            if 4 * total >= 3 * nbytes:
                yield Piece(pack(batch), done)
                batch, total = [], 0
        yield Piece(pack(batch), 1.0)

    def rows(self, wanted: Totals | None) -> Iterator[tuple[int, float]]:
        """Yield each row's number, and the share of the bytes up to its end."""
        rows = np.arange(self.size) if wanted is None else wanted[wanted < self.size]
        ends = np.cumsum(self.stamps[rows, 0] + 1)
        return zip(rows.tolist(), (ends / ends[-1:]).tolist(), strict=True)

    def shown(self, row: int) -> str:
        return os.path.join(self.folder, self.names[row])

    def stored(self, row: int) -> bytes:
        with open(os.path.join(self.root, self.names[row]), "rb", buffering=0) as file:
            data = file.read()
            if list(stamp_of(os.fstat(file.fileno()))) != self.stamps[row].tolist():
                raise changed(self.shown(row))
        return data

    def text(self, row: int) -> bytes:
        data = self.stored(row)
        if codec_of(data[:16]):
            stream = decompressing(io.BytesIO(data), self.shown(row))
            data = b"".join(iter(partial(stream.read, _CHUNK_BYTES), b""))
        if data.startswith(UTF16_MARKS):
            with suppress(UnicodeDecodeError):  # then it only starts as UTF-16 does
                return data.decode("utf-16").encode()
        return data.removeprefix(codecs.BOM_UTF8)

    def keys(self) -> np.ndarray:
        return np.array(self.names, object)

    def parts(self, nbytes: int) -> list[Corpus]:
        parts: list[Corpus] = []
        for start, stop in runs(offsets_of(np, self.stamps[:, 0]), nbytes):
            part = copy.copy(self)
            part.names, part.stamps = self.names[start:stop], self.stamps[start:stop]
            part.size, part.skipped = stop - start, []
            parts.append(part)
        return parts
