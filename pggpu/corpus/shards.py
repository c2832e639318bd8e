"""A table in one file, and several of those as one corpus."""

from collections.abc import Callable, Generator
from contextlib import closing
from itertools import starmap
from typing import TypeVar

import numpy as np

from pggpu.corpus.base import Corpus, Piece, Pieces
from pggpu.corpus.files import File, Input
from pggpu.corpus.packing import is_empty, is_past, runs, within
from pggpu.support.arrays import Totals
from pggpu.support.ragged import offsets_of

T = TypeVar("T")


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

    def visit(
        self,
        wanted: Totals | None,
        read: Callable[[Shard, Totals | None], Generator[tuple[T, float | None], None, None]],
    ) -> Generator[tuple[T, float | None], None, None]:
        """Yield what `read` makes of each shard's wanted rows, and the share that is done."""
        total = sum(shard.nbytes + 1 for shard in self.shards)
        first = before = 0
        for shard in self.shards:
            rows = within(wanted, first, 2**62 if shard.size is None else shard.size)
            if not is_empty(rows):
                with closing(read(shard, rows)) as items:
                    for item, done in items:
                        yield item, done and (before + (shard.nbytes + 1) * done) / total
            if shard.size is None or is_past(wanted, first + shard.size):
                return
            first, before = first + shard.size, before + shard.nbytes + 1
        self.size = first

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        with closing(self.visit(wanted, lambda shard, rows: shard.read(nbytes, rows))) as pieces:
            yield from starmap(Piece, pieces)

    def parts(self, nbytes: int) -> list[Corpus]:
        if any(type(shard.file) is not File for shard in self.shards):
            return [part for shard in self.shards for part in shard.parts(nbytes)]
        cuts = [cut for shard in self.shards for cut in shard.split(nbytes)]
        offsets = offsets_of(np, [cut.nbytes for cut in cuts])
        return [Shards(cuts[start:stop]) for start, stop in runs(offsets, nbytes)]

    def close(self) -> None:
        for shard in self.shards:
            shard.close()
