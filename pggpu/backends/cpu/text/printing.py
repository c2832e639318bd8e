"""Printing a large table as lines of text, byte for byte as Python's `%s` would.

Python takes about a microsecond for a float, which is longer than most jobs take to compute it.

Inputs:     Columns of integers, floats or other values, and the texts that go around their cells.
Layout:     Every cell becomes 64 bits: an integer, a float's bits, or the number of a text.
Invariants: The output has room for the longest that the lines could be, so no write is checked.
Heuristics: Python shows each distinct value that is not a number once.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint8, uint64

from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import bit_length
from pggpu.backends.cpu.simd.views import row
from pggpu.backends.cpu.text.decimals import powers_of_ten, shortest_decimal
from pggpu.support.arrays import Array, Bytes, Keys, Offsets, Totals
from pggpu.support.ragged import offsets_of

_INTEGER, _FLOAT, _TEXT = range(3)
_NUMBER_BYTES = 24  # the longest
_MAGNITUDE, _INFINITY = 2**63 - 1, 0x7FF << 52  # as the bits of a float
_NOT_FINITE = (np.inf, -np.inf, np.nan)
_ZERO, _MINUS, _PLUS, _POINT, _E = b"0-+.e"
_TENS = 10 ** np.arange(20, dtype=uint64)


class _Texts(NamedTuple):
    """First those of _NOT_FINITE, then those around the cells, and then the cells of text."""

    offsets: Offsets
    letters: Bytes


class Printer:
    """Prints rows of `columns`, with the texts of `around` before, between and after the cells.

    `show` gives the text of whatever is not a finite number. It sees each distinct value once.
    """

    def __init__(
        self, columns: Sequence[Array], around: Sequence[str], show: Callable[[Any], str]
    ) -> None:
        texts = [*map(show, _NOT_FINITE), *around]
        self._kinds, self._columns = np.array([_kind_of(column) for column in columns]), []
        for kind, column in zip(self._kinds, columns, strict=True):
            if kind == _TEXT:
                numbers = _Numbering(len(texts))
                column = np.fromiter(map(numbers.__getitem__, column.tolist()), int64, len(column))
                texts += map(show, numbers)
            self._columns.append(column)
        encoded = [text.encode() for text in texts]
        self._sizes = np.fromiter(map(len, encoded), int64, len(encoded))
        self._texts = _Texts(offsets_of(np, self._sizes), np.frombuffer(b"".join(encoded), uint8))
        self._line_bytes = int(self._sizes[: 3 + len(around)].sum()) + _NUMBER_BYTES * len(columns)

    def lines(self, rows: slice) -> memoryview:
        parts = [column[rows] for column in self._columns]
        cells = np.empty((len(parts), len(parts[0])), int64)
        for kind, part, own in zip(self._kinds, parts, cells, strict=True):
            own.view(np.float64 if kind == _FLOAT else int64)[:] = part
        room = self._line_bytes * cells.shape[1] + self._sizes[cells[self._kinds == _TEXT]].sum()
        out = np.empty(room, uint8)
        return out[: _print_lines(cells, self._kinds, self._texts, powers_of_ten(), out)].data


class _Numbering(dict[Any, int]):
    def __init__(self, first: int) -> None:
        self._first = first

    def __missing__(self, value: Any) -> int:
        number = self[value] = self._first + len(self)
        return number


def _kind_of(column: Array) -> int:
    if column.dtype.kind in "iu" and np.can_cast(column.dtype, int64):
        return _INTEGER
    return _FLOAT if column.dtype.kind == "f" else _TEXT


# Each of these puts something at out[at:], and returns where it ends.


@inline
def _put_text(out: Bytes, at: int, texts: _Texts, number: int) -> int:
    for letter in row(texts.offsets, texts.letters, number):
        out[uint64(at)], at = letter, at + 1
    return at


@inline
def _put_digits(out: Bytes, at: int, value: uint64, count: int) -> int:
    for place in range(at + count - 1, at - 1, -1):
        rest = value // uint64(10)
        out[uint64(place)], value = uint64(_ZERO) + value - uint64(10) * rest, rest
    return at + count


@inline
def _count_digits(value: uint64) -> int:
    guess = bit_length(int64(value)) * 1233 >> 12  # times log₁₀ 2
    return max(guess + (value >= _TENS[guess]), 1)


@inline
def _put_decimal(out: Bytes, at: int, digits: uint64, exponent: int) -> int:
    while digits % uint64(10) == 0 and digits:
        digits, exponent = digits // uint64(10), exponent + 1
    count = _count_digits(digits)
    power = count + exponent - 1
    is_plain = -4 <= power < 16
    if is_plain and exponent >= 0:  # a whole number ends in ".0"
        digits, count = digits * _TENS[exponent + 1], power + 2
    before = max(power, 0) + 1 if is_plain else 1
    count += max(-power, 0) * is_plain  # leading zeros
    stop = _put_digits(out, at + 1, digits, count)
    for place in range(at, at + before):
        out[uint64(place)] = out[uint64(place + 1)]
    out[uint64(at + before)] = _POINT
    if is_plain:
        return stop
    stop -= count == 1  # a lone digit has no point
    out[uint64(stop)], out[uint64(stop + 1)] = _E, _MINUS if power < 0 else _PLUS
    return _put_digits(out, stop + 2, uint64(abs(power)), 2 + (abs(power) >= 100))


@kernel
def _print_lines(cells: Totals, kinds: Totals, texts: _Texts, powers: Keys, out: Bytes) -> int:
    """Print each line's cells and separators. Return the number of bytes."""
    at, first = 0, len(_NOT_FINITE)
    for line in range(cells.shape[1]):
        at = _put_text(out, at, texts, first)
        for column in range(len(kinds)):
            cell, kind = cells[column, line], kinds[column]
            size = cell & _MAGNITUDE
            if kind == _TEXT:
                at = _put_text(out, at, texts, cell)
            elif kind == _FLOAT and size >= _INFINITY:
                at = _put_text(out, at, texts, 2 if size > _INFINITY else int(cell < 0))
            else:
                out[uint64(at)] = _MINUS
                at += cell < 0
                if kind == _INTEGER:
                    whole = uint64(abs(cell))
                    at = _put_digits(out, at, whole, _count_digits(whole))
                else:
                    digits, exponent = shortest_decimal(size, powers) if size else (0, 0)
                    at = _put_decimal(out, at, uint64(digits), exponent)
            at = _put_text(out, at, texts, first + 1 + column)
    return at
