"""A stable radix sort on every core, of words that hold a key above a place.

Each pass counts the digits of every block of words, which tells each block where its own go.
"""

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import clear
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Totals, Vertices, Words

_DIGIT_BITS = 11  # more write streams than this allows thrash the cache
_LEAST_BLOCK, _MOST_BLOCKS = 1 << 12, 256


def order_of(keys: Vertices) -> Vertices:
    words, order = np.empty(len(keys), int64), np.empty(len(keys), int32)
    largest = max(pool.run(_pack_keys, len(keys), keys, words, work=2 * len(keys)))
    words = sorted_by_key(words, largest.bit_length())
    pool.run(_unpack_places, len(keys), words, order, work=2 * len(keys))
    return order


def sorted_by_key(words: Totals, bits: int) -> Totals:
    """Keys have so many `bits`, from bit 32 up, and the places below them rise. `words` is lost."""
    if len(words) <= _LEAST_BLOCK:
        return np.sort(words)
    passes, size = max(-(-bits // _DIGIT_BITS), 1), max(_LEAST_BLOCK, len(words) // _MOST_BLOCKS)
    width, blocks, spare = -(-bits // passes), -(-len(words) // size), np.empty_like(words)
    cursors, work = np.empty((blocks, 1 << width), uint32), 4 * len(words)
    for turn in range(passes):
        arguments = words, size, 32 + turn * width, cursors
        pool.run(_count_digits, blocks, *arguments, work=work)
        _count_to_cursors(cursors, np.zeros(1 << width, uint32))
        pool.run(_deal_words, blocks, *arguments, spare, work=work)
        words, spare = spare, words
    return words


@kernel
def _pack_keys(queue: Queue, keys: Vertices, words: Totals) -> int:
    """Put each key above its place. Return the largest that this worker saw."""
    largest = 0
    for place in claim(queue):
        words[place], largest = int64(keys[place]) << 32 | place, max(largest, keys[place])
    return largest


@kernel
def _unpack_places(queue: Queue, words: Totals, order: Vertices) -> None:
    """Keep the lower half of each word."""
    for at in claim(queue):
        order[at] = words[at]


@kernel
def _count_digits(queue: Queue, words: Totals, size: int, shift: int, counts: Words) -> None:
    """Count each block's words by their digit."""
    for block in claim(queue):
        own = table_row(counts, block)
        clear(own)
        for word in window(words, block * size, min((block + 1) * size, len(words))):
            own[uint64(word >> shift & len(own) - 1)] += 1


@kernel
def _count_to_cursors(counts: Words, starts: Words) -> None:
    """Turn each count into the place of its first word, a whole row at a time."""
    for block in range(len(counts)):
        own = table_row(counts, block)
        for digit in range(len(own)):
            starts[digit] += own[digit]
    place = 0
    for digit in range(len(starts)):
        place, starts[digit] = place + starts[digit], place
    for block in range(len(counts)):
        own = table_row(counts, block)
        for digit in range(len(own)):
            own[digit], starts[digit] = starts[digit], starts[digit] + own[digit]


@kernel
def _deal_words(
    queue: Queue, words: Totals, size: int, shift: int, cursors: Words, dealt: Totals
) -> None:
    """Move each block's words to the places of their digits."""
    for block in claim(queue):
        own = table_row(cursors, block)
        for word in window(words, block * size, min((block + 1) * size, len(words))):
            digit = uint64(word >> shift & len(own) - 1)
            dealt[own[digit]] = word
            own[digit] += 1
