"""A scanner for the commonest large file: lines of plain integers.

No parsing library takes runs of blanks, comment lines and ragged extra columns at this speed. The
scanner judges nothing: at the first thing that is not plain it gives up, and the careful reader
in io/ takes over.

Inputs:     A file's bytes, its delimiter and comment marks, and which columns to read.
Layout:     A table gives each byte's class. Weights are copied as text of a fixed width, for NumPy.
Invariants: Every block ends a line, so no loop over a field checks for the end of the text.
Heuristics: Blocks of about _BLOCK_BYTES are read side by side, and none starts after one has
            failed.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint8, uint64

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.support.arrays import Array, Bytes, Totals

_BLOCK_BYTES = 1 << 21
_NUMBER_BYTES = 32  # the longest weight
_MOST_DIGITS = 18  # fits int64

# What a byte means. Those below _QUOTE can be part of a field.
_PLAIN, _COMMENT, _BLANK, _QUOTE, _DELIMITER, _NEWLINE = range(6)
_ZERO, _MINUS = ord("0"), ord("-")


class Columns(NamedTuple):
    source: int
    target: int
    weight: int  # -1 for none
    width: int  # the most fields that a line may fill


def scan_integer_lines(
    data: bytes, start: int, delimiter: str | None, comments: str, columns: Columns
) -> tuple[Array, Array, Array | None] | None:
    """Return the sources, targets and weights in data[start:], or None if a line is not plain."""
    classes = np.zeros(256, uint8)
    classes[list(comments.encode())] = _COMMENT
    classes[list(b" \t\r")], classes[ord('"')], classes[ord("\n")] = _BLANK, _QUOTE, _NEWLINE
    if delimiter:
        classes[ord(delimiter)] = _DELIMITER
    bounds = [start]
    while bounds[-1] < len(data):
        bounds.append(data.find(b"\n", bounds[-1] + _BLOCK_BYTES) + 1 or len(data))
    blocks: dict[int, tuple[Array, Array]] = {}
    failures: list[int] = []

    def read_lines(block: int) -> None:
        if failures:
            return
        lines = np.frombuffer(data[bounds[block] : bounds[block + 1]] + b"\n", uint8)
        most = np.count_nonzero(lines == ord("\n"))
        ends = np.empty((2, most), int64)
        numbers = np.zeros((most if columns.weight >= 0 else 0, _NUMBER_BYTES), uint8)
        count = _scan(lines, classes, delimiter is None, columns, ends, numbers)
        weights = None if count < 0 else _finite_numbers(numbers[:count])
        if weights is None:
            failures.append(block)
            return
        ends = ends[:, :count]
        small = ends.min(initial=0) >= -(2**31) and ends.max(initial=0) < 2**31
        blocks[block] = ends.astype(np.int32) if small else ends, weights

    pool.for_each(read_lines, range(len(bounds) - 1), work=len(data) // 32)
    if failures or not blocks:
        return None
    ends, weights = zip(*(blocks[block] for block in sorted(blocks)), strict=True)
    sources, targets = np.concatenate(ends, axis=1)
    return sources, targets, np.concatenate(weights) if columns.weight >= 0 else None


def _finite_numbers(texts: np.ndarray) -> np.ndarray | None:
    try:
        with np.errstate(over="ignore"):
            values = texts.view(f"S{_NUMBER_BYTES}").ravel().astype(np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() and not (texts == ord("_")).any() else None


@inline
def _read_integer(text: Bytes, classes: Bytes, at: int, blanks_separate: bool) -> tuple[int, int]:
    """Return the position after a plain integer and its value, or -1 if the field is none."""
    first, negative = at, text[uint64(at)] == _MINUS
    at += negative
    value = digits = 0
    while uint8(text[uint64(at)] - _ZERO) < 10:
        value = 10 * value + int(text[uint64(at)] - _ZERO)
        at += 1
        digits += 1
    padded = text[uint64(first + negative)] == _ZERO and at - first > 1  # 007, -0
    if padded or not 0 < digits <= _MOST_DIGITS:
        return -1, 0
    after = at
    while classes[text[uint64(after)]] == _BLANK and not blanks_separate:
        after += 1
    if classes[text[uint64(after)]] < _BLANK:
        return -1, 0
    return at, -value if negative else value


@kernel
def _scan(
    text: Bytes,
    classes: Bytes,
    blanks_separate: bool,
    columns: Columns,
    ends: Totals,
    numbers: Bytes,
) -> int:
    """Fill `ends` and the weights' text; return the number of edges, or -1. `text` ends a line."""
    source, target, weight, width = columns
    wanted = 2 + (weight >= 0)
    field_ends_at = _BLANK if blanks_separate else _QUOTE
    at = count = field = found = filled = 0
    while at < len(text):
        kind = classes[text[uint64(at)]]
        if kind == _BLANK:
            at += 1
        elif kind == _DELIMITER:
            at += 1
            field += 1
        elif kind == _NEWLINE:
            if filled and found != wanted:
                return -1
            count += filled
            at += 1
            field = found = filled = 0
        elif kind == _COMMENT and (field == 0 or (blanks_separate and found == wanted)):
            while classes[text[uint64(at)]] != _NEWLINE:
                at += 1
        elif kind == _QUOTE or field >= width:
            return -1
        else:
            first, filled = at, 1
            if field == source or field == target:  # noqa: SIM109 (a tuple compiles slowly)
                at, value = _read_integer(text, classes, at, blanks_separate)
                if at < 0:
                    return -1
                ends[uint64(field == target), uint64(count)] = value
                found += 1
            else:
                while classes[text[uint64(at)]] < field_ends_at:
                    if field == weight:
                        if at - first == _NUMBER_BYTES:
                            return -1
                        numbers[uint64(count), uint64(at - first)] = text[uint64(at)]
                    at += 1
                found += field == weight
            field += blanks_separate
    return count
