"""A table in one file, and several of those as one corpus."""

from contextlib import closing

import numpy as np

from pggpu.corpus.base import Corpus, Piece, Pieces
from pggpu.corpus.files import File, Input
from pggpu.corpus.packing import is_empty, is_past, runs, within
from pggpu.support.arrays import Totals
from pggpu.support.ragged import offsets_of


class Shard(Corpus):
    """The rows of a file, or some of them. Each format implements `read`, and perhaps `split`."""

    def __init__(self, file: Input, column: str) -> None:
        self.file, self.column = file, column
        self.nbytes, self.on_disk = file.nbytes, isinstance(file, File)

    def split(self, nbytes: int) -> list["Shard"]:
        return [self]

    def parts(self, nbytes: int) -> list[Corpus]:
        # No other process can open a pipe, or a temporary copy of one.
        return [*self.split(nbytes)] if type(self.file) is File else super().parts(nbytes)

    def close(self) -> None:
        self.file.close()


class Shards(Corpus):
    def __init__(self, shards: list[Shard]) -> None:
        self.shards, self.on_disk = shards, all(shard.on_disk for shard in shards)

    def shares(self) -> list[tuple[Shard, float, float]]:
        """Return each shard, the share of the bytes that comes before it, and its own share."""
        offsets = offsets_of(np, [shard.nbytes + 1 for shard in self.shards])
        bounds = offsets / max(offsets[-1], 1)
        return list(zip(self.shards, bounds.tolist(), np.diff(bounds).tolist(), strict=False))

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        first = 0
        for shard, before, share in self.shares():
            rows = within(wanted, first, 2**62 if shard.size is None else shard.size)
            if not is_empty(rows):
                with closing(shard.read(nbytes, rows)) as pieces:
                    for texts, done in pieces:
                        yield Piece(texts, None if done is None else before + share * done)
            if shard.size is None or is_past(wanted, first + shard.size):
                return
            first += shard.size
        self.size = first

    def parts(self, nbytes: int) -> list[Corpus]:
        if any(type(shard.file) is not File for shard in self.shards):
            return [part for shard in self.shards for part in shard.parts(nbytes)]
        cuts = [cut for shard in self.shards for cut in shard.split(nbytes)]
        offsets = offsets_of(np, [cut.nbytes for cut in cuts])
        return [Shards(cuts[start:stop]) for start, stop in runs(offsets, nbytes)]

    def close(self) -> None:
        for shard in self.shards:
            shard.close()
