"""Numbering many millions of strings, several times faster than a dictionary does.

Python only joins them. A kernel cuts the text into tokens of whole words, padded with zeros, and
another looks those up in a hash table while the next strings are being joined.
"""

import threading
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint64

from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import eight_bytes, lowest_bit, prefetch
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Array, Bytes, Keys, Offsets, Vertices

_BATCH_TOKENS = 1 << 16
_AHEAD = 12  # tokens, by which each of two dependent loads is prefetched
_NUMBER_BITS = uint64(31)
_ENCODING = "utf-8", "surrogatepass"


class _Tokens(NamedTuple):
    words: Keys
    starts: Offsets
    hashes: Keys


class _Table(NamedTuple):
    slots: Keys  # pairs: a hash, and the token's first word above 1 + its number; or zeros
    words: Keys
    starts: Offsets


class _Vocabulary:
    def __init__(self) -> None:
        self.table, self.count = (
            _Table(np.zeros(2, uint64), np.zeros(0, uint64), np.zeros(1, int64)),
            0,
        )
        self.lock = threading.Lock()

    def number(self, tokens: _Tokens, numbers: Vertices) -> None:
        with self.lock:
            (slots, words, starts), most = self.table, self.count + len(numbers)
            if 4 * most > len(slots):
                slots = np.zeros(4 << most.bit_length(), uint64)
                _move_slots(self.table.slots, slots)
            words = _with_room(words, int(starts[self.count] + tokens.starts[-1]))
            self.table = _Table(slots, words, _with_room(starts, most + 1))
            self.count = _number_tokens(self.table, self.count, tokens, numbers)

    def in_order(self) -> tuple[Array, Array]:
        """Return the sorted strings, and the number of each. UTF-8 sorts as Python does."""
        starts = self.table.starts[: self.count + 1]
        words, sizes = self.table.words[: starts[-1]], np.diff(starts)
        is_kept = words.view(uint8) != 0
        is_kept[8 * starts[1:] - 1] = True
        strings = words.view(uint8)[is_kept].tobytes().decode(*_ENCODING).split("\0")[:-1]
        heads = words[starts[:-1]], words[starts[:-1] + (sizes > 1)] * (sizes > 1)
        order = np.argsort(heads[1].byteswap())
        order = order[np.argsort(heads[0].byteswap()[order], kind="stable")]
        if sizes.max() > 2:
            order = np.array(sorted(order.tolist(), key=strings.__getitem__))
        return np.array(strings, object)[order], order


def number_strings(
    rows: Sequence[Collection[str]], offsets: Offsets
) -> tuple[Array, Vertices] | None:
    """Return the sorted strings in the rows, and each item's place among them.

    `offsets` are the rows' own. None means that an item is no string, or holds a NUL.
    """
    total, vocabulary, misfits = int(offsets[-1]), _Vocabulary(), []
    numbers = np.empty(total, int32)
    cuts = np.unique(offsets.searchsorted([*range(0, total, _BATCH_TOKENS), total])).tolist()

    def number_rows(batch: int) -> None:
        first, stop = cuts[batch : batch + 2]
        own = numbers[offsets[first] : offsets[stop]]
        try:
            text = "\0".join([*map("\0".join, filter(len, rows[first:stop])), "\0" * 8]).encode(
                *_ENCODING
            )
        except TypeError:
            text = b""
        tokens = _Tokens(
            np.empty(len(text) // 8 + len(own), uint64),
            np.zeros(len(own) + 1, int64),
            np.empty(len(own), uint64),
        )
        if text and _cut_tokens(np.frombuffer(text, uint8), tokens) == len(text) - 8:
            vocabulary.number(tokens, own)
        else:
            misfits.append(batch)

    pool.for_each(number_rows, range(len(cuts) - 1), work=total)
    if misfits:
        return None
    strings, order = vocabulary.in_order()
    places = np.empty(len(order), int32)
    places[order] = np.arange(len(order))

    def renumber(start: int) -> None:
        own = numbers[start : start + _BATCH_TOKENS]
        own[:] = places.take(own)

    pool.for_each(renumber, range(0, total, _BATCH_TOKENS), work=total)
    return strings, numbers


def _with_room(array: Array, needed: int) -> Array:
    return array if needed <= len(array) else np.pad(array, (0, needed))


@inline
def _zero_bytes(word: uint64) -> uint64:
    """The lowest bit set is the top one of the first byte that is zero."""
    return (word - uint64(0x0101010101010101)) & ~word & uint64(0x8080808080808080)


@kernel
def _cut_tokens(text: Bytes, tokens: _Tokens) -> int:
    """Return the bytes read. Each token ends with a zero, and eight more follow the last."""
    at, written = 0, 0
    for token in range(len(tokens.hashes)):
        total, zeros = uint64(0), uint64(0)
        while not zeros:
            word = eight_bytes(text, at)
            zeros = _zero_bytes(word)
            word &= (zeros & (uint64(0) - zeros)) - uint64(1)
            tokens.words[uint64(written)], total = word, random_bits(total, word)
            written += 1
            at += (lowest_bit(zeros) >> 3) + 1 if zeros else 8
        tokens.hashes[token], tokens.starts[token + 1] = total, written
    return at


@inline
def _home(slots: Keys, hashed: uint64) -> uint64:
    return hashed & uint64(len(slots) - 2)


@kernel
def _move_slots(old: Keys, slots: Keys) -> None:
    for held in range(0, len(old), 2):
        if old[held + 1]:
            at = _home(slots, old[held])
            while slots[at + uint64(1)]:
                at = _home(slots, at + uint64(2))
            slots[at], slots[at + uint64(1)] = old[held], old[held + 1]


@inline
def _is_stored_at(words: Keys, start: uint64, token: Keys) -> bool:
    for i in range(len(token)):  # noqa: SIM110, as kernels have no generators
        if words[start + uint64(i)] != token[i]:
            return False
    return True


@inline
def _slot_for(table: _Table, hashed: uint64, token: Keys) -> uint64:
    slots, at = table.slots, _home(table.slots, hashed)
    while slots[at + uint64(1)]:
        if slots[at] == hashed and _is_stored_at(
            table.words, slots[at + uint64(1)] >> _NUMBER_BITS, token
        ):
            break
        at = _home(slots, at + uint64(2))
    return at


@kernel
def _number_tokens(table: _Table, count: int, tokens: _Tokens, numbers: Vertices) -> int:
    """Return how many the table then holds."""
    (slots, words, starts), hashes, last = table, tokens.hashes, len(numbers) - 1
    for i in range(len(numbers)):
        prefetch(slots, _home(slots, hashes[min(i + 2 * _AHEAD, last)]))
        prefetch(
            words, slots[_home(slots, hashes[min(i + _AHEAD, last)]) + uint64(1)] >> _NUMBER_BITS
        )
        token = window(tokens.words, tokens.starts[i], tokens.starts[i + 1])
        at = _slot_for(table, hashes[i], token)
        if slots[at + uint64(1)] == 0:
            start = starts[count]
            for j in range(len(token)):
                words[start + j] = token[j]
            count += 1
            starts[count] = start + len(token)
            slots[at], slots[at + uint64(1)] = (
                hashes[i],
                uint64(start) << _NUMBER_BITS | uint64(count),
            )
        numbers[i] = int64(slots[at + uint64(1)] & uint64(2**31 - 1)) - 1
    return count
