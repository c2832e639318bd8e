"""Replacing the characters of texts by a table, in a pass that measures and one that writes."""

from typing import Any

import numpy as np
from numpy import int64, uint8, uint64

from pggpu.backends.contracts.shingles import LENGTH_BITS, Folding
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import window
from pggpu.backends.cpu.text.tiles import (
    Part,
    count_tiles,
    laid_out,
    loadable,
    new_slots,
    part_of,
    texts_in,
)
from pggpu.support.arrays import Bytes, Totals
from pggpu.support.ragged import Texts

_GONE = 0xFF  # in place of an ASCII character


def fold(texts: Texts, folding: Folding) -> Texts:
    texts, sizes, ascii = loadable(texts), new_slots(texts), _for_ascii(folding)
    job = _fold_parts, count_tiles(texts), texts, folding, ascii
    pool.run(*job, sizes, np.empty(0, uint8), work=len(texts.data))
    starts, offsets = laid_out(texts, sizes)
    if len(folded := np.empty(offsets[-1], uint8)):
        pool.run(*job, starts, folded, work=len(texts.data))
    return Texts(folded, offsets)


def _for_ascii(folding: Folding) -> Bytes:
    """An ASCII character becomes one other, or none."""
    entries = folding.entries[:128]
    others = np.where(entries % (1 << LENGTH_BITS), folding.pool[entries >> LENGTH_BITS], _GONE)
    return np.where(entries, others, np.arange(128)).astype(uint8)


@inline
def _decode(data: Bytes, at: int, end: int) -> tuple[Any, Any]:
    """Return the code point whose first of several bytes is here, or −1, and its length."""
    lead = int64(data[uint64(at)])
    length = 2 + (lead >= 0xE0) + (lead >= 0xF0)
    point = lead & 0x7F >> length
    for later in range(at + 1, at + length):
        if lead >= 0xF8 or later >= end or data[uint64(later)] >> 6 != 2:
            return -1, 1
        point = point << 6 | data[uint64(later)] & 0x3F
    return point, length


@inline
def _fold_part(data: Bytes, part: Part, folding: Folding, ascii: Bytes, out: Bytes) -> int:
    """Return the size of the result, which is written if `out` has room."""
    size = 0
    for at in range(part.low, part.high):
        byte = data[uint64(at)]
        if byte < 0x80:
            if size < len(out):
                out[uint64(size)] = ascii[byte]
            size += ascii[byte] != _GONE
        elif byte >= 0xC0:
            point, length = _decode(data, at, part.end)
            entry = folding.entries[point] if 0 <= point < len(folding.entries) else 0
            length = entry & (1 << LENGTH_BITS) - 1 if entry else length
            for i in range(length if len(out) else 0):
                out[size + i] = folding.pool[(entry >> LENGTH_BITS) + i] if entry else data[at + i]
            size += length
    return size


@kernel
def _fold_parts(
    queue: Queue, texts: Texts, folding: Folding, ascii: Bytes, slots: Totals, out: Bytes
) -> None:
    """Write each part where its slot says or, with no `out`, put its size there."""
    for tile in claim(queue):
        for text in texts_in(texts, tile):
            slot, part = text + tile, part_of(texts, text, tile)
            room = window(out, slots[slot], slots[slot + 1]) if len(out) else out
            size = _fold_part(texts.data, part, folding, ascii, room)
            if len(out) == 0:
                slots[slot] = size
