"""From a part of a text to the hashes of the shingles that start in it, with no string made.

Inputs:     UTF-8 bytes, at least WIDEST_LOAD of them. contracts/shingles.py defines the hash.
Layout:     `edges` are the places where units begin and end. A word has two of its own, and a
            character shares each with a neighbour.
Invariants: A part reads on past its end until its last shingle is whole, and no further. The first
            part of a text finds out whether the text is shorter than a shingle.
Heuristics: Edges are found 64 bytes at a time. Each unit is hashed once, and the runs are then
            combined in vectors.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.contracts.shingles import FACTOR, MOST_WIDTH, Grams
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lower_bound
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import eight_bytes, lowest_bit, popcount
from pggpu.backends.cpu.simd.vectors import bytes_within
from pggpu.backends.cpu.simd.views import window
from pggpu.backends.cpu.text.tiles import TILE, WIDEST_LOAD, Part
from pggpu.support.arrays import Bytes, Keys, Offsets, Words

ROOM = TILE + 2 * MOST_WIDTH + 4 * WIDEST_LOAD  # for a part's edges
_FACTOR, _ALL, _ONE = uint64(FACTOR), ~uint64(0), uint64(1)
_WIDEST_SPACE = 3  # bytes


class Scratch(NamedTuple):
    edges: Offsets
    units: Keys
    hashes: Keys
    longer: Words  # the units that have another chunk


class Runs(NamedTuple):
    """A part's shingles."""

    first: int  # unit
    number: int
    width: int


def new_scratch() -> Scratch:
    units, hashes = np.empty(ROOM, uint64), np.empty(ROOM, uint64)
    return Scratch(np.empty(ROOM, int64), units, hashes, np.empty(ROOM, uint32))


@inline
def _within(data: Bytes, at: int, least: int, most: int) -> uint64:
    """Mark which of the 64 bytes from `at` lie in a range. The load stays inside the array."""
    start = min(at, len(data) - WIDEST_LOAD)
    return bytes_within(data, start, least, most) >> uint64(min(at - start, 63))


@inline
def _chunk(data: Bytes, at: int, length: int) -> uint64:
    """Return the first 1 to 8 of `length` bytes."""
    start = min(at, len(data) - 8)
    word = eight_bytes(data, start) >> uint64(8 * (at - start) & 63)
    return word & _ALL >> uint64(64 - 8 * min(length, 8) & 63)


@inline
def _wide_space(data: Bytes, at: int, end: int) -> uint64:
    """Return a bit for each byte of the Unicode space that starts here, if one does."""
    three = _chunk(data, at, min(end - at, _WIDEST_SPACE))
    two, last = three & uint64(0xFFFF), int64(three >> uint64(16))
    if two == 0x85C2 or two == 0xA0C2:
        return uint64(3)
    is_general = (0x80 <= last <= 0x8A) | (last == 0xA8) | (last == 0xA9) | (last == 0xAF)
    is_other = (three == 0x809AE1) | (three == 0x9F81E2) | (three == 0x8080E3)
    return uint64(7 * (is_other | (two == 0x80E2) & is_general))


@inline
def _spaces(data: Bytes, at: int, end: int, real: uint64) -> tuple[uint64, uint64]:
    """Mark the spaces in 64 bytes, and what the last of them takes of the next 64."""
    spaces, spill = _within(data, at, 9, 13) | _within(data, at, 28, 32), uint64(0)
    leads = (_within(data, at, 0xC2, 0xC2) | _within(data, at, 0xE1, 0xE3)) & real
    while leads:
        place = lowest_bit(leads)
        bits = _wide_space(data, at + place, end)
        spaces |= bits << uint64(place)
        spill |= bits >> _ONE >> uint64(63 - place)
        leads &= leads - _ONE
    return spaces, spill


@inline
def _list_bits(bits: uint64, at: int, edges: Offsets, count: int) -> int:
    """Eight at a time, which spares most mispredicted branches. The surplus is written over."""
    stop = count + popcount(bits)
    while count < stop:
        for i in range(8):
            edges[uint64(count + i)] = at + lowest_bit(bits | _ONE << uint64(63))
            bits &= bits - _ONE
        count += 8
    return stop


@inline
def _units_before(edges: Offsets, count: int, place: int, grams: Grams) -> int:
    passed = lower_bound(window(edges, 0, count), place)
    return passed if grams.of_chars else passed + 1 >> 1


@inline
def _whole_units(count: int, grams: Grams) -> int:
    return max(count - 1, 0) if grams.of_chars else count >> 1


@inline
def find_runs(data: Bytes, part: Part, grams: Grams, edges: Offsets) -> Runs:
    """List the edges of the units that a part's shingles take."""
    (begin, low, high, end), width = part, grams.width
    at, count, first, last = max(begin, low - _WIDEST_SPACE), 0, 0, -1
    carry = spill = uint64(0)
    while at <= end and begin < end:
        real = _ALL if end - at >= 64 else (_ONE << uint64(end - at)) - _ONE
        if grams.of_chars:
            flips = (~_within(data, at, 0x80, 0xBF) | uint64(at == begin)) & real | real + _ONE
        else:
            spaces, later = _spaces(data, at, end, real)
            inside, spill = ~(spaces | spill) & real, later
            flips, carry = inside ^ (inside << _ONE | carry), inside >> uint64(63)
        count = _list_bits(flips, at, edges, count)
        at += 64
        if at >= high:
            if last < 0:
                first = _units_before(edges, count, low, grams) if low > begin else 0
                last = _units_before(edges, count, high, grams) if high < end else ROOM
            if (first == last and low > begin) or _whole_units(count, grams) >= last + width:
                break
    units = _whole_units(count, grams)
    if low == begin and units < width:
        return Runs(0, min(units, 1), units)
    return Runs(first, max(min(units - width + 1, last) - first, 0), width)


@inline
def _hash_units(data: Bytes, edges: Offsets, step: int, units: Keys, longer: Words) -> None:
    """A chunk of each unit in a round. A loop over one word's chunks would be mispredicted."""
    count = 0
    for i in range(len(units)):
        start, stop = edges[uint64(i * step)], edges[uint64(i * step + 1)]
        units[i] = uint64(stop - start) + random_bits(_chunk(data, start, stop - start), 0)
        longer[uint64(count)], count = i, count + (stop - start > 8)
    chunk = 0
    while count:
        left, count, chunk = count, 0, chunk + 1
        for j in range(left):
            i = longer[j]
            start, stop = edges[uint64(i * step)] + 8 * chunk, edges[uint64(i * step + 1)]
            units[i] += random_bits(_chunk(data, start, stop - start), chunk)
            longer[uint64(count)], count = i, count + (stop - start > 8)


@inline
def hash_runs(data: Bytes, runs: Runs, grams: Grams, scratch: Scratch, hashes: Keys) -> None:
    """Hash the runs that `find_runs` found."""
    units = window(scratch.units, 0, runs.number + runs.width - 1 if runs.number else 0)
    step = 1 if grams.of_chars else 2
    _hash_units(data, window(scratch.edges, runs.first * step, ROOM), step, units, scratch.longer)
    for i in range(runs.number):
        hashes[i] = units[i]
    for j in range(1, runs.width):
        later = window(units, j, j + runs.number)
        for i in range(runs.number):
            hashes[i] = hashes[i] * _FACTOR + later[i]
    for i in range(runs.number):
        hashes[i] = random_bits(hashes[i], 0)
