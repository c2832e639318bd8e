"""Numbering names as they arrive, without a Python object for each time that one comes.

Known names are found on all cores. New ones are entered by one thread, so that they are numbered in
their order.

Inputs:     Batches of UTF-8 names, laid end to end.
Layout:     A hash table with linear probing, whose slots hold half of a hash above a number. The
            names themselves lie end to end, in the order of their numbers.
Invariants: At most half of the slots are full. Names are equal only if all their bytes are.
Heuristics: A look-up reads three places at random, so a block of names prefetches each in turn.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import eight_bytes, prefetch
from pggpu.backends.cpu.simd.views import row
from pggpu.support import checks
from pggpu.support.arrays import Bytes, Keys, Totals, Vertices
from pggpu.support.ragged import Texts

_NEW = -1
_BLOCK = 512  # names whose slots, and then whose spellings, are fetched together
_ENTERED = 1 << 16  # names for which room is made at a time


class _Table(NamedTuple):
    slots: Keys  # half of a name's hash above its number plus one, or 0
    names: Texts  # with room to spare


class Interning:
    def __init__(self) -> None:
        self.count = 0
        self._table = _Table(np.zeros(2, uint64), Texts(np.empty(0, np.uint8), np.zeros(1, int64)))

    def number(self, names: Texts) -> Vertices:
        numbers, count = np.empty(names.num_texts, int32), names.num_texts
        arguments = self._table, names, numbers, pool.scratch(_BLOCK, uint64)
        pool.run(_find_names, -(-count // _BLOCK), *arguments, work=16 * count)
        missing = np.flatnonzero(numbers == _NEW)
        for start in range(0, len(missing), _ENTERED):
            some = missing[start : start + _ENTERED]
            self._make_room(len(some), int((names.offsets[some + 1] - names.offsets[some]).sum()))
            self.count = _enter_names(self._table, self.count, names, some, numbers)
        return numbers

    def spelled(self, first: int) -> list[str]:
        """Return the names from number `first` on."""
        data, offsets = self._table.names
        cuts = (offsets[first : self.count + 1] - offsets[first]).tolist()
        joined = data[offsets[first] : offsets[self.count]].tobytes()
        if joined.isascii():
            return list(map(joined.decode().__getitem__, map(slice, cuts, cuts[1:])))
        return [joined[span].decode() for span in map(slice, cuts, cuts[1:])]

    def forget(self, first: int) -> None:
        """Drop the names from number `first` on."""
        slots, names = self._table
        kept = slots[(slots & uint64(0xFFFFFFFF)) <= first]
        _move_slots(kept, slots := np.zeros_like(slots))
        self._table, self.count = _Table(slots, names), first

    def _make_room(self, names: int, nbytes: int) -> None:
        slots, (data, offsets) = self._table
        count = checks.integer("the number of vertices", self.count + names, 0, MAX_VERTICES)
        if 2 * count > len(slots):
            _move_slots(slots, slots := np.zeros(2 << count.bit_length(), uint64))
        data, offsets = (
            _with_room(data, offsets[self.count] + nbytes),
            _with_room(offsets, count + 1),
        )
        self._table = _Table(slots, Texts(data, offsets))


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    if size <= len(array):
        return array
    grown = np.empty(max(size, len(array) * 3 // 2), array.dtype)
    grown[: len(array)] = array
    return grown


@inline
def _hash(name: Bytes) -> uint64:
    """Return 32 bits, in the upper half of a word."""
    bits, last = uint64(len(name)), uint64(0)
    for at in range(0, len(name) - 8, 8):
        bits = random_bits(bits, eight_bytes(name, at))
    if len(name) >= 8:
        last = eight_bytes(name, len(name) - 8)
    else:
        for at in range(len(name)):
            last = last << uint64(8) | uint64(name[at])
    return random_bits(bits, last) >> uint64(32) << uint64(32)


@inline
def _home(slots: Keys, hashed: uint64) -> uint64:
    return hashed >> uint64(32) & uint64(len(slots) - 1)


@inline
def _number_in(slot: uint64) -> int:
    return int(int64(slot & uint64(0xFFFFFFFF))) - 1


@inline
def _are_equal(first: Bytes, second: Bytes) -> bool:
    if len(first) != len(second):
        return False
    differences = 0
    for at in range(len(first)):
        differences |= first[at] ^ second[at]
    return differences == 0


@inline
def _slot_of(table: _Table, name: Bytes, hashed: uint64) -> uint64:
    """Return the slot that has the name, or the empty one in which it belongs."""
    slots, (data, offsets) = table
    at = _home(slots, hashed)
    while slots[at]:
        is_alike = (slots[at] ^ hashed) >> uint64(32) == 0
        if is_alike and _are_equal(row(offsets, data, _number_in(slots[at])), name):
            break
        at = at + uint64(1) & uint64(len(slots) - 1)
    return at


@kernel
def _find_names(queue: Queue, table: _Table, names: Texts, numbers: Vertices, hashes: Keys) -> None:
    """Find each name's number, or _NEW. Each loop prefetches what the next one reads."""
    slots, (data, offsets) = table
    for block in claim(queue):
        first, size = block * _BLOCK, min(_BLOCK, len(numbers) - block * _BLOCK)
        for i in range(size):
            hashes[i] = _hash(row(names.offsets, names.data, first + i))
            prefetch(slots, _home(slots, hashes[i]))
        for i in range(size):
            prefetch(offsets, _number_in(slots[_home(slots, hashes[i])]))
        for i in range(size):
            prefetch(data, offsets[uint64(max(_number_in(slots[_home(slots, hashes[i])]), 0))])
        for i in range(size):
            at = _slot_of(table, row(names.offsets, names.data, first + i), hashes[i])
            numbers[first + i] = _number_in(slots[at])


@kernel
def _enter_names(table: _Table, count: int, names: Texts, some: Totals, numbers: Vertices) -> int:
    """Number some names, which may be new. Return how many the table then has."""
    slots, (data, offsets) = table
    for i in some:
        name = row(names.offsets, names.data, i)
        hashed = _hash(name)
        at = _slot_of(table, name, hashed)
        if not slots[at]:
            offsets[count + 1] = offsets[count] + len(name)
            stored = row(offsets, data, count)
            for byte in range(len(name)):
                stored[byte] = name[byte]
            count += 1
            slots[at] = hashed | uint64(count)
        numbers[i] = _number_in(slots[at])
    return count


@kernel
def _move_slots(old: Keys, slots: Keys) -> None:
    """Enter all that another table holds."""
    for slot in old:
        if slot:
            at = _home(slots, slot)
            while slots[at]:
                at = at + uint64(1) & uint64(len(slots) - 1)
            slots[at] = slot
