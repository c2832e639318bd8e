"""Numbering many millions of strings, several times faster than a dictionary does.

Python only joins them. While it joins the next, a kernel cuts the text into tokens of whole words,
padded with zeros, and looks those up in a hash table.

Inputs:     Rows of strings, none of which holds a NUL.
Layout:     A slot has a hash, and its token's place and number. Probing is linear.
Invariants: The table is at most two thirds full, and tokens are compared whole, so hashes may
            collide.
Heuristics: _CUT_TOKENS are cut at a time, and their slots and words are fetched ahead.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint64

from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import eight_bytes, lowest_bit, prefetch
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Array, Bytes, Keys, Offsets, Vertices, Words

_BATCH_TOKENS = 1 << 20  # enough that waiting for the GIL costs little
_CUT_TOKENS = 1 << 11  # at a time, which then stay in cache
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


class Vocabulary:
    """The distinct strings so far, numbered in the order in which they came."""

    def __init__(self) -> None:
        self.table = _Table(np.zeros(2, uint64), np.zeros(0, uint64), np.zeros(1, int64))
        self.count = 0

    def number_rows(self, rows: Sequence[Collection[str]], offsets: Offsets) -> Vertices | None:
        """Return each item's number. `offsets` are the rows' own.

        None means that an item is no string, or holds a NUL. Some of the others may have been
        entered by then.
        """
        total = int(offsets[-1])
        cuts = np.unique(offsets.searchsorted([*range(0, total, _BATCH_TOKENS), total])).tolist()
        numbers, texts = np.empty(total, int32), {}
        parts = np.split(numbers, offsets[cuts[1:-1]])

        def join(batch: int) -> None:
            with suppress(TypeError):
                lines = ["\0".join(row) for row in rows[cuts[batch] : cuts[batch + 1]] if row]
                text = np.frombuffer("\0".join([*lines, "\0" * 8]).encode(*_ENCODING), uint8)
                if len(text) - np.count_nonzero(text) == len(parts[batch]) + 8:
                    texts[batch] = text

        def number(batch: int) -> None:
            self._number(texts.pop(batch), parts[batch])

        def read_strings(step: tuple[Callable[[int], None], int]) -> None:
            if 0 <= step[1] < len(parts):
                step[0](step[1])

        for batch in range(len(parts) + 1):
            pool.for_each(read_strings, [(number, batch - 1), (join, batch)], work=total)
            if batch < len(parts) and batch not in texts:
                return None
        return numbers

    def in_order(self) -> tuple[Array, Array]:
        """Return the sorted strings, and the number of each. UTF-8 sorts as Python does."""
        starts = self.table.starts[: self.count + 1]
        words, sizes = self.table.words[: starts[-1]], np.diff(starts)
        is_kept = words.view(uint8) != 0
        is_kept[8 * starts[1:] - 1] = True
        strings = words.view(uint8)[is_kept].tobytes().decode(*_ENCODING).split("\0")[:-1]
        heads = words[starts[:-1]], words[starts[:-1] + (sizes > 1)] * (sizes > 1)
        order = np.lexsort([head.byteswap() for head in heads[::-1]])
        if sizes.max() > 2:
            order = np.array(sorted(order.tolist(), key=strings.__getitem__))
        return np.array(strings, object)[order], order

    def _number(self, text: Bytes, numbers: Vertices) -> None:
        (slots, words, starts), most = self.table, self.count + len(numbers)
        if 3 * most > len(slots):
            slots = np.zeros(2 << (3 * most // 2).bit_length(), uint64)
            _move_slots(self.table.slots, slots)
        most_words = len(text) // 8 + len(numbers)
        words = _with_room(words, int(starts[self.count]) + most_words)
        self.table = _Table(slots, words, _with_room(starts, most + 1))
        scratch = _Tokens(
            np.empty(most_words, uint64),
            np.zeros(_CUT_TOKENS + 1, int64),
            np.empty(_CUT_TOKENS, uint64),
        )
        self.count = _number_text(self.table, self.count, text, scratch, numbers)


def _with_room(array: Array, needed: int) -> Array:
    if needed <= len(array):
        return array
    grown = np.zeros(2 * needed, array.dtype)
    grown[: len(array)] = array
    return grown


@inline
def _zero_bytes(word: uint64) -> uint64:
    """The lowest bit set is the top one of the first byte that is zero."""
    return (word - uint64(0x0101010101010101)) & ~word & uint64(0x8080808080808080)


@inline
def _cut_tokens(text: Bytes, at: int, count: int, tokens: _Tokens) -> int:
    """Return where the text goes on. A zero ends each token, and eight more follow the last."""
    written = 0
    for token in range(count):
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
    """Enter the entries of an outgrown table into a larger one."""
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


@inline
def _number_tokens(table: _Table, count: int, tokens: _Tokens, numbers: Words) -> int:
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


@kernel
def _number_text(table: _Table, count: int, text: Bytes, tokens: _Tokens, numbers: Vertices) -> int:
    """Number the text's strings. Return how many are now known."""
    read = 0
    for start in range(0, len(numbers), _CUT_TOKENS):
        some = window(numbers, start, min(start + _CUT_TOKENS, len(numbers)))
        read = _cut_tokens(text, read, len(some), tokens)
        count = _number_tokens(table, count, tokens, some)
    return count
