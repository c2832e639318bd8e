"""Numbers as people write them: with decimal commas, grouped digits, or a needless ".0"."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from pggpu.io.text.lines import Text, quote

DIGITS = re.compile(r"[-+]?[0-9]+")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
_WHOLE_FLOAT = re.compile(r"-?(?:0|[1-9][0-9]{0,30})\.([0-9]*)(?:[eE]\+?([0-9]{1,2}))?")
_SIGNS = "$€£¥₹₽₩"
_CURRENCY = re.compile(rf"(?:^|(?<=^[-+−])|(?=\s?.$))\s?([{_SIGNS}])\s?")
_NUMBER_LIKE = re.compile(
    r"[-+−]?([.,]?[0-9][0-9.,'’ \xa0\u202f]*([eE][-+]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE
)


def _number_pattern(point: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{grouping}'’ \xa0\u202f][0-9]{{3}})+"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{point}][0-9]*)?|[{point}][0-9]+"
    return re.compile(rf"[-+−]?(?:{digits})(?:[eE][-+]?[0-9]+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_GROUPING = dict.fromkeys("'’ \xa0\u202f") | {"−": "-"}
_TO_PYTHON = {
    ".": str.maketrans(_GROUPING | {",": None}),
    ",": str.maketrans(_GROUPING | {".": None, ",": "."}),
}


def looks_numeric(cell: str) -> bool:
    if cell.isdigit():
        return cell.isascii()
    return bool(_NUMBER_LIKE.fullmatch(cell)) and cell.count(".") < 3  # 10.0.0.1 is a name


def _split_currency(cell: str) -> tuple[str, str]:
    """Return "-1.5" and "$" for "-$1.5"."""
    sign = _CURRENCY.search(cell)
    return (cell[: sign.start()] + cell[sign.end() :], sign[1]) if sign else (cell, "")


def looks_like_amount(cell: str) -> bool:
    return looks_numeric(cell if cell.isdigit() else _split_currency(cell)[0])


def as_integers(labels: Sequence[str]) -> list[int] | None:
    """Return the labels as integers if all are written as such: 7 or 7.0, but not 007."""
    integers = []
    for label in labels:
        if _PLAIN_INTEGER.fullmatch(label):
            integers.append(int(label))
            continue
        if re.fullmatch(r"[1-9]e\+0[5-9]", label):  # as R writes 100000
            integers.append(int(float(label)))
            continue
        match = _WHOLE_FLOAT.fullmatch(label)
        # A spreadsheet's 1.23457E+11 has lost digits, and is no integer that anyone meant.
        if not match or int(match[2] or 0) > len(match[1]) or Decimal(label) != int(Decimal(label)):
            return None
        integers.append(int(Decimal(label)))
    return integers


def parse_numbers(
    text: Text,
    first_lines: dict[str, int],
    decimal: str | None,
    delimiter: str | None,
    noun: str,
    column_of: Callable[[str], str] = lambda _: "",
) -> np.ndarray:
    """Convert a file's distinct weights or values, given with the line where each first appears."""
    numbers = _without_currency(text, first_lines, noun)
    mark = decimal or _decimal_mark(text, dict(numbers), delimiter, noun)
    if mark == "." and not re.search(r"[^0-9.eE+-]", "".join(first_lines)):
        with suppress(ValueError):  # on these characters, Python's rules are ours
            plain = np.fromiter(map(float, first_lines), np.float64, len(first_lines))
            if np.isfinite(plain).all():
                return plain
    remedy = "; to ignore the column, set weights to false" if noun == "weight" else ""

    def values() -> Iterator[float]:
        for written, (cell, line) in zip(first_lines, numbers, strict=True):
            valid = _NUMBER[mark].fullmatch(cell)
            value = float(cell.translate(_TO_PYTHON[mark])) if valid else math.nan
            if not math.isfinite(value):
                cause = f"the {noun} {quote(cell)} is not a finite number"
                if _NUMBER[",."[mark == ","]].fullmatch(cell) and not valid:
                    cause += f" with {mark!r} as the decimal mark, as on other lines"
                cause = cause if cell else f"the {noun} is missing"
                raise text.error(line, cause + column_of(written) + remedy)
            yield value

    return np.fromiter(values(), np.float64, len(first_lines))


def has_currency(cells: str) -> bool:
    return bool(re.search(f"[{_SIGNS}]", cells))


def _without_currency(text: Text, first_lines: dict[str, int], noun: str) -> list[tuple[str, int]]:
    if not has_currency("".join(first_lines)):
        return list(first_lines.items())
    numbers, first = [], ""
    for cell, line in first_lines.items():
        number, sign = _split_currency(cell)
        if sign and sign != (first := first or sign):
            raise text.error(
                line, f"the {noun} {quote(cell)} is in {sign}, and earlier ones in {first}"
            )
        numbers.append((number, line))
    return numbers


def decisive_mark(cells: Iterable[str]) -> str | None:
    """The first number that only one decimal mark can explain decides for the whole file."""
    explained = (_marks_of(cell) for cell in cells if "," in cell or "." in cell)
    return next((marks[0] for marks in explained if len(marks) == 1), None)


def _marks_of(cell: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]


def _decimal_mark(text: Text, first_lines: dict[str, int], delimiter: str | None, noun: str) -> str:
    if mark := decisive_mark(first_lines):
        return mark
    doubtful: dict[str, str] = {}
    for cell in first_lines:
        if ("," in cell or "." in cell) and _marks_of(cell):
            doubtful.setdefault("," if "," in cell else ".", cell)
    if not doubtful or (delimiter != ";" and "," not in doubtful):
        return "."
    if delimiter == ";" and "." not in doubtful:
        return ","  # semicolons are what spreadsheets write where the comma is decimal
    cell = doubtful.get(",") or doubtful["."]
    remedy = "set decimal to '.' or ','" if noun == "weight" else "write it with more digits"
    cause = f"the {noun} {quote(cell)} could be a fraction or thousands"
    raise text.error(first_lines[cell], f"{cause}; {remedy}")
