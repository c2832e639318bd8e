"""Sharing out texts by their bytes, so that one huge text is as much work as many small ones.

The bytes are cut into tiles. A *part* is what one tile holds of one text, and the sum of their two
numbers is its slot: no other part has the same, and slots rise with the bytes.
"""

from typing import NamedTuple

import numpy as np

from pggpu.backends.cpu.parts.lists import lower_bound
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.support.arrays import Offsets, Totals, read_only
from pggpu.support.ragged import Texts, offsets_of

TILE = 1 << 14  # bytes, whose units and hashes then stay in the nearest caches
WIDEST_LOAD = 64


class Part(NamedTuple):
    """Bytes low..high of the text that takes begin..end."""

    begin: int
    low: int
    high: int
    end: int


def loadable(texts: Texts) -> Texts:
    """Return texts as kernels take them: of one array type, and long enough for any load."""
    data = texts.data
    if len(data) < WIDEST_LOAD:
        data = np.concatenate([data, np.zeros(WIDEST_LOAD, np.uint8)])
    return Texts(read_only(data), read_only(texts.offsets))


def count_tiles(texts: Texts) -> int:
    return int(texts.offsets[-1]) // TILE + 1


def new_slots(texts: Texts) -> Totals:
    return np.zeros(texts.num_texts + count_tiles(texts), np.int64)


def laid_out(texts: Texts, sizes: Totals) -> tuple[Offsets, Offsets]:
    """Return where each part's results start, and each text's, given the size of each slot."""
    starts = offsets_of(np, sizes)
    return starts, starts[np.arange(len(texts.offsets)) + texts.offsets // TILE]


@inline
def texts_in(texts: Texts, tile: int) -> range:
    first = lower_bound(texts.offsets, tile * TILE + 1) - 1
    return range(first, min(lower_bound(texts.offsets, (tile + 1) * TILE), len(texts.offsets) - 1))


@inline
def part_of(texts: Texts, text: int, tile: int) -> Part:
    begin, end = texts.offsets[text], texts.offsets[text + 1]
    return Part(begin, max(begin, tile * TILE), min(end, (tile + 1) * TILE), end)
