"""A scanner for the commonest large file: lines of plain integers.

No parsing library takes runs of blanks, comment lines and ragged extra columns at this speed. The
scanner judges nothing: at the first thing that is not plain it gives up, and the careful reader
in io/ takes over.

Inputs:     Blocks of whole lines, their delimiter and comment marks, and which columns to read.
Layout:     A table gives each byte's class. Digits are read eight at a time, so the text is padded.
Invariants: Every block ends a line, so no loop over a field checks for the end of the text.
Heuristics: Blocks are read side by side, and none starts after one has failed.
            Labels are tried in 32 bits first. A line that is only two numbers has a short cut. The
            rare weight that `read_float` cannot settle is left to Python.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy import uint8, uint64

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import END, Queue
from pggpu.backends.cpu.text.decimals import powers_of_ten
from pggpu.backends.cpu.text.numerals import PADDING, leading_digits, read_digits, read_float
from pggpu.support.arrays import Array, Bytes, Keys, Offsets, Totals, Weights
from pggpu.support.ragged import offsets_of

_LONGEST_WEIGHT = 1 << 10
_MOST_DIGITS = 18  # fits int64

# What a byte means. Those below _ODD can be part of a field.
_PLAIN, _COMMENT, _BLANK, _ODD, _DELIMITER, _RETURN, _NEWLINE = range(7)
# How a scan ends, from the best to the worst.
_DONE, _HARD_WEIGHT, _TOO_WIDE, _NOT_PLAIN = range(4)
_ZERO, _MINUS = ord("0"), ord("-")


class Columns(NamedTuple):
    source: int
    target: int
    weight: int  # -1 for none
    width: int  # the most fields that a line may fill


class Scanned(NamedTuple):
    sources: Array
    targets: Array
    weights: Array | None
    lines: int


class _Syntax(NamedTuple):
    classes: Bytes
    blanks_separate: bool
    columns: Columns
    powers: Keys


class _Found(NamedTuple):
    sources: Array
    targets: Array
    weights: Weights  # NaN for one that is left to Python
    places: Totals  # where each of those starts, times _LONGEST_WEIGHT, plus its length


def scan_integer_lines(
    load: Callable[[int, Bytes], None],
    bounds: Sequence[int],
    delimiter: str | None,
    comments: str,
    columns: Columns,
    is_raw: bool = False,
) -> Scanned | None:
    """Read the blocks between `bounds`, or return None if a line is not plain.

    `load` fills an array from an offset. Nobody has looked at `raw` bytes, so only ASCII with no
    comments is plain.
    """
    if len(bounds) < 2:
        return None
    classes = np.zeros(256, uint8)
    classes[list(comments.encode())] = _ODD if is_raw else _COMMENT
    classes[list(b' \t"\r\n')] = _BLANK, _BLANK, _ODD, _RETURN, _NEWLINE
    if is_raw:
        classes[0] = classes[128:] = _ODD
    if delimiter:
        classes[ord(delimiter)] = _DELIMITER
    syntax = _Syntax(classes, delimiter is None, columns, powers_of_ten())
    text, cuts, starts = _loaded(load, bounds)
    lines, counts = int(starts[-1]), np.empty(len(cuts) - 1, np.int64)
    weights = np.empty(lines if columns.weight >= 0 else 0)
    for dtype in (np.int32, np.int64):
        found = _Found(
            np.empty(lines, dtype),
            np.empty(lines, dtype),
            weights,
            np.empty(len(weights), np.int64),
        )
        work, blocks = len(text) // 8, (cuts, starts, counts)
        outcomes = pool.run(
            _scan_blocks, len(counts), text, syntax, *blocks, found, work=work, chunk=1
        )
        if _TOO_WIDE not in outcomes or _NOT_PLAIN in outcomes:
            break
    if _NOT_PLAIN in outcomes:
        return None
    sources, targets, weights, places = (_without_gaps(each, starts, counts) for each in found)
    if _HARD_WEIGHT in outcomes:
        for edge in np.flatnonzero(np.isnan(weights)).tolist():
            start, size = divmod(int(places[edge]), _LONGEST_WEIGHT)
            weights[edge] = _as_float(text[start : start + size].tobytes())
            if not math.isfinite(weights[edge]):
                return None
    return Scanned(sources, targets, weights if columns.weight >= 0 else None, lines)


def _loaded(
    load: Callable[[int, Bytes], None], bounds: Sequence[int]
) -> tuple[Bytes, Offsets, Offsets]:
    """Return the padded text, where its blocks start, and how many lines come before each."""
    cuts = np.array(bounds) - bounds[0]
    text, lines = np.empty(cuts[-1] + 1 + PADDING, uint8), np.empty(len(cuts) - 1, np.int64)
    text[cuts[-1] :] = ord("\n")

    def load_lines(block: int) -> None:
        load(bounds[block], own := text[cuts[block] : cuts[block + 1]])
        lines[block] = _count_lines(own)

    pool.for_each(load_lines, range(len(lines)), work=len(text) // 8)
    return text, cuts, offsets_of(np, lines)


def _without_gaps(array: Array, starts: Offsets, counts: Totals) -> Array:
    """Each block has room for all of its lines, of which some may hold no edge."""
    if not len(array) or (starts[1:-1] == starts[:-2] + counts[:-1]).all():
        return array[: counts.sum()]
    return np.concatenate(
        [array[start:][:count] for start, count in zip(starts, counts, strict=False)]
    )


def _as_float(cell: bytes) -> float:
    try:
        return math.nan if b"_" in cell else float(cell)
    except ValueError:
        return math.nan


@inline
def _read_integer(text: Bytes, classes: Bytes, at: int, blanks_separate: bool) -> tuple[int, int]:
    """Return the position after a plain integer and its value, or -1 if the field is none."""
    negative = text[uint64(at)] == _MINUS
    first = at + negative
    end, value = read_digits(text, first, uint64(0))
    padded = text[uint64(first)] == _ZERO and end - at > 1  # 007, -0
    if padded or not 0 < end - first <= _MOST_DIGITS:
        return -1, 0
    after = end
    while classes[text[uint64(after)]] == _BLANK and not blanks_separate:
        after += 1
    if classes[text[uint64(after)]] < _BLANK:
        return -1, 0
    return end, -np.int64(value) if negative else np.int64(value)  # type: ignore[return-value]


@inline
def _read_pairs(
    text: Bytes, syntax: _Syntax, at: int, end: int, count: int, found: _Found
) -> tuple[int, int]:
    """Read lines for as long as each is two numbers of up to eight digits, and nothing else."""
    separator = _BLANK if syntax.blanks_separate else _DELIMITER
    while at < end:
        size, u = leading_digits(text, at)
        second = at + size + 1
        other_size, v = leading_digits(text, second)
        last = second + other_size
        if text[uint64(last)] == ord("\r"):
            last += 1
        is_plain = (size > 0) & (other_size > 0) & (text[uint64(last)] == ord("\n"))
        is_plain &= syntax.classes[text[uint64(second - 1)]] == separator
        is_plain &= (text[uint64(at)] != _ZERO) | (size == 1)
        is_plain &= (text[uint64(second)] != _ZERO) | (other_size == 1)
        if not is_plain:
            break
        found.sources[uint64(count)], found.targets[uint64(count)] = u, v
        at, count = last + 1, count + 1
    return at, count


@kernel
def _count_lines(text: Bytes) -> int:
    """Count a last line too, if it has no end."""
    lines = 0
    for at in range(len(text) - 1):
        lines += text[at] == ord("\n")
    return lines + 1


@kernel
def _scan_blocks(
    queue: Queue,
    text: Bytes,
    syntax: _Syntax,
    cuts: Offsets,
    starts: Offsets,
    counts: Totals,
    found: _Found,
) -> int:
    """Count each block's edges, and put them in `found`. Return the worst outcome."""
    worst = _DONE
    for block in claim(queue):
        end = cuts[block + 1] + (
            text[cuts[block + 1] - 1] != ord("\n") and block == len(counts) - 1
        )
        if text[end - 1] != ord("\n"):  # only a file that is changing can do this
            return _NOT_PLAIN
        outcome, count = _scan(text, syntax, cuts[block], end, starts[block], found)
        counts[block], worst = count - starts[block], max(worst, outcome)
        if worst >= _TOO_WIDE:
            queue[END] = 0
    return worst


@inline
def _scan(
    text: Bytes, syntax: _Syntax, at: int, end: int, count: int, found: _Found
) -> tuple[int, int]:
    classes, blanks_separate, (source, target, weight, width), powers = syntax
    wanted = 2 + (weight >= 0)
    has_pairs = source == 0 and target == 1 and weight < 0 and width > 1
    field_ends_at = _BLANK if blanks_separate else _ODD
    outcome, field, taken, filled = _DONE, 0, 0, 0
    while at < end:
        kind = classes[text[uint64(at)]]
        if kind == _BLANK or (kind == _RETURN and classes[text[uint64(at + 1)]] >= _RETURN):
            at += 1
        elif kind == _DELIMITER:
            at += 1
            field += 1
        elif kind == _NEWLINE:
            if filled and taken != wanted:
                return _NOT_PLAIN, count
            at, count = at + 1, count + filled
            if has_pairs and field <= 2:
                at, count = _read_pairs(text, syntax, at, end, count, found)
            field = taken = filled = 0
        elif kind == _COMMENT and (field == 0 or (blanks_separate and taken == wanted)):
            while classes[text[uint64(at)]] != _NEWLINE:
                at += 1
        elif kind >= _ODD or field >= width:
            return _NOT_PLAIN, count
        else:
            first, filled, own = at, 1, uint64(count)
            if field == source or field == target:  # noqa: SIM109 (a tuple compiles slowly)
                at, value = _read_integer(text, classes, at, blanks_separate)
                ends = found.targets if field == target else found.sources
                ends[own], taken = value, taken + 1
                if at < 0 or ends[own] != value:
                    return _NOT_PLAIN if at < 0 else _TOO_WIDE, count
            else:
                if field == weight:
                    at, found.weights[own] = read_float(text, at, powers)
                    taken += 1
                after = at
                while classes[text[uint64(at)]] < field_ends_at:
                    at += 1
                if field == weight and (at > after or np.isnan(found.weights[own])):
                    size = at - first if at - first < _LONGEST_WEIGHT else 0  # which is no number
                    found.weights[own], found.places[own] = np.nan, first * _LONGEST_WEIGHT + size
                    outcome = _HARD_WEIGHT
            field += blanks_separate
    return outcome, count
