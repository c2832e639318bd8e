"""The first bytes of every text, noted in passing, so that quoting a few takes no further pass."""

from contextlib import closing

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pggpu.corpus.base import Corpus, Pieces
from pggpu.io.text.lines import printable
from pggpu.support.arrays import Bytes, Totals
from pggpu.support.ragged import Texts

_WIDTH = 64


class Previewed(Corpus):
    def __init__(self, source: Corpus) -> None:
        self.source, self.on_disk = source, source.on_disk
        self.heads: list[Bytes] = []

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        is_noting = wanted is None and self.size is None
        heads = []
        with closing(self.source.read(nbytes, wanted)) as pieces:
            for piece in pieces:
                if is_noting:
                    heads.append(_heads(piece.texts))
                yield piece
        if is_noting:
            self.heads, self.size = heads, self.source.size

    def keys(self) -> np.ndarray | None:
        return self.source.keys()

    def excerpt(self, row: int) -> str:
        """Return the start of a text on one printable line, after a whole pass."""
        for heads in self.heads:
            if row < len(heads):
                head = heads[row].tobytes().rstrip(b"\0")
                words = head.decode(errors="ignore").split()
                return printable(" ".join(words)) + "..." * (len(head) == _WIDTH)
            row -= len(heads)
        raise IndexError(row)


def _heads(texts: Texts) -> Bytes:
    data, starts, sizes = texts.data, texts.offsets[:-1], np.diff(texts.offsets)
    heads = np.empty((texts.num_texts, _WIDTH), np.uint8)
    whole = int(np.searchsorted(starts, len(data) - _WIDTH, "right"))  # the rest need padding
    if whole:
        heads[:whole] = sliding_window_view(data, _WIDTH)[starts[:whole]]
    tail = data[-_WIDTH:]
    padded = sliding_window_view(np.pad(tail, (0, _WIDTH)), _WIDTH)
    heads[whole:] = padded[starts[whole:] - (len(data) - len(tail))]
    heads *= np.arange(_WIDTH, dtype=np.uint8) < np.minimum(sizes, _WIDTH).astype(np.uint8)[:, None]
    return heads
