"""Making, cutting and joining batches of texts."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

import numpy as np

from pggpu.support.arrays import Bytes, Offsets, Totals
from pggpu.support.batches import runs_within
from pggpu.support.ragged import Texts, offsets_of

MOST_TEXTS = 1 << 16


def pack(texts: list[bytes]) -> Texts:
    offsets = np.fromiter(accumulate(map(len, texts), initial=0), np.int64, len(texts) + 1)
    return Texts(np.frombuffer(b"".join(texts), np.uint8), offsets)


def packed(texts: Iterable[bytes], nbytes: int) -> Iterator[Texts]:
    """Pack the texts as they come. The one that reaches `nbytes` ends a batch."""
    batch, total = [], 0
    for text in texts:
        batch.append(text)
        total += len(text)
        if total >= nbytes or len(batch) == MOST_TEXTS:
            yield pack(batch)
            batch, total = [], 0
    if batch:
        yield pack(batch)


def gather(data: Bytes, starts: Offsets, stops: Offsets) -> Texts:
    view = data.data
    spans = [view[start:stop] for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)]
    return Texts(np.frombuffer(b"".join(spans), np.uint8), offsets_of(np, stops - starts))


def select(texts: Texts, rows: Totals | None) -> Texts:
    """The rows rise, and None is all of them."""
    if rows is None or len(rows) == texts.num_texts:
        return texts
    return gather(texts.data, texts.offsets[rows], texts.offsets[rows + 1])


def within(wanted: Totals | None, first: int, count: int) -> Totals | None:
    """Return the wanted ones of `count` rows, numbered from the `first`. None is all."""
    if wanted is None:
        return None
    start, stop = np.searchsorted(wanted, (first, first + count))
    return wanted[start:stop] - first


def is_empty(wanted: Totals | None) -> bool:
    return wanted is not None and not len(wanted)


def is_past(wanted: Totals | None, row: int) -> bool:
    """Whether nothing is wanted from this row on."""
    return wanted is not None and not (len(wanted) and wanted[-1] >= row)


def runs(offsets: Offsets, nbytes: int, most: int = MOST_TEXTS) -> Iterator[tuple[int, int]]:
    return runs_within(np, offsets, nbytes, most)


def sliced(texts: Texts, start: int, stop: int) -> Texts:
    low, high = texts.offsets[start], texts.offsets[stop]
    return Texts(texts.data[low:high], texts.offsets[start : stop + 1] - low)


def join(batches: list[Texts]) -> Texts:
    if len(batches) == 1:
        return batches[0]
    sizes = np.concatenate([np.diff(batch.offsets) for batch in batches])
    return Texts(np.concatenate([batch.data for batch in batches]), offsets_of(np, sizes))


def regroup(pieces: Iterable[Texts], nbytes: int, most: int = MOST_TEXTS) -> Iterator[Texts]:
    """Cut large pieces and join small ones. Whatever fills half a batch is not copied."""
    held: list[Texts] = []
    total = count = 0
    for piece in pieces:
        for start, stop in runs(piece.offsets, nbytes, most):
            cut = sliced(piece, start, stop)
            if held and (total + len(cut.data) > nbytes or count + cut.num_texts > most):
                yield join(held)
                held, total, count = [], 0, 0
            held.append(cut)
            total, count = total + len(cut.data), count + cut.num_texts
            if 2 * total > nbytes:
                yield join(held)
                held, total, count = [], 0, 0
    if held:
        yield join(held)
