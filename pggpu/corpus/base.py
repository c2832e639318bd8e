"""What every kind of corpus offers."""

import sys
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from pggpu.corpus.ahead import ahead
from pggpu.corpus.packing import is_empty, regroup, select, within
from pggpu.support import progress
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Texts


class Piece(NamedTuple):
    texts: Texts  # of any size, or none at all
    done: float | None  # the share of the corpus that has been read, if that is known


Pieces: TypeAlias = Generator[Piece, None, None]


class Corpus:
    """Texts in a fixed order. Each kind implements `read`."""

    size: int | None = None  # the number of texts, known at the latest after a whole pass
    on_disk = False  # so reading runs none of the caller's code, and never waits on a pipe
    users = 1  # the last to leave closes it

    def batches(self, nbytes: int, wanted: Totals | None = None) -> Iterator[Texts]:
        """Yield all texts, or those of the rising row numbers `wanted`, `nbytes` at a time.

        A batch is never empty. It is larger than `nbytes` only if it is one text.
        """
        if is_empty(wanted):
            return
        pieces = self.read(nbytes, wanted)
        with closing(ahead(pieces) if self.on_disk else pieces) as pieces:
            step = "reading" if wanted is None else "rereading"
            yield from regroup(_reporting(pieces, step), nbytes)

    def keys(self) -> np.ndarray | None:
        """Return the texts' names, if they have any."""
        return None

    def parts(self, nbytes: int) -> list["Corpus"]:
        """Return picklable and repeatable corpora that, laid end to end, are this one."""
        pieces = (piece.texts for piece in self.read(nbytes, None))
        return [Packed(texts) for texts in regroup(pieces, nbytes, sys.maxsize // 2)]

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        """Yield the texts in pieces of roughly `nbytes`.

        If `wanted` goes past the last row, those rows are ignored, and `size` is then known.
        """
        raise NotImplementedError

    def close(self) -> None:
        """Remove any temporary files."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.users -= 1
        if not self.users:
            self.close()


class Packed(Corpus):
    def __init__(self, texts: Texts) -> None:
        self.texts, self.size = texts, texts.num_texts

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        yield Piece(select(self.texts, within(wanted, 0, self.texts.num_texts)), None)


def report(step: str, done: float | None, rows: int) -> None:
    if done is None:
        progress.tally("texts", rows)
    else:
        progress.report(step, round(done * 1000), 1000)


def _reporting(pieces: Pieces, step: str) -> Iterator[Texts]:
    rows = 0
    for texts, done in pieces:
        yield texts
        rows += texts.num_texts
        report(step, done, rows)
