"""Lines to fields, and back.

The csv module cannot split on runs of blanks, and forgets which fields were quoted, which decides
whether their spaces belong to a label.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from pggpu.io.text.lines import START, Position, Text

BLANKS = " \t\r\n\xa0\ufeff"  # a byte-order mark lands mid-file when files are joined
TAG = re.compile(r"[#%][^\W\d]")  # which may be a name, though it starts as a comment does
NEVER_CLOSED = "a quote is never closed"
_SPACES = re.compile(f"[^{BLANKS}]+")
_MANY_LINES = 100  # a longer quotation may be a quote that was never closed

# Spreadsheets run a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


class Row(NamedTuple):
    offset: int
    line: int
    fields: list[str]
    is_comment: bool

    @property
    def position(self) -> Position:
        return Position(self.offset, self.line)

    def cell(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""


def rows(
    text: Text, delimiter: str | None, comments: str, start: Position = START
) -> Iterator[Row]:
    """Yield the rows that hold anything. No `delimiter` means runs of blanks.

    A comment is split too, mark included, so that callers can tell whether it looks like data.
    """
    marks = tuple(comments)
    indent = BLANKS.replace(delimiter, "") if delimiter else BLANKS
    lines = text.lines(start)
    for offset, number, line in lines:
        is_comment = line.lstrip(indent).startswith(marks)
        if '"' in line and not is_comment:
            fields = _split_quoted(text, number, line, lines, delimiter)
        elif delimiter:
            fields = [field.strip(BLANKS) for field in line.split(delimiter)]
        else:
            fields = _SPACES.findall(line)
        if any(fields):
            yield Row(offset, number, fields, is_comment)


@cache
def _field_pattern(delimiter: str | None) -> re.Pattern[str]:
    quoted = '"((?:[^"]++|"")*+)"'
    if delimiter is None:
        return re.compile(f'[{BLANKS}]*+(?:{quoted}|([^"{BLANKS}][^{BLANKS}]*+))([{BLANKS}]+|\\Z)')
    gap, mark = f"[{BLANKS.replace(delimiter, '')}]*+", re.escape(delimiter)
    return re.compile(f'{gap}(?:{quoted}{gap}|(?!")([^{mark}]*+))({mark}|\\Z)')


def _split_quoted(
    text: Text, number: int, line: str, rest: Iterator[tuple[int, int, str]], delimiter: str | None
) -> list[str]:
    pattern, fields, at = _field_pattern(delimiter), [], 0
    while True:
        if match := pattern.match(line, at):
            inside, bare, ending = match.groups()
            fields.append(bare.strip(BLANKS) if inside is None else inside.replace('""', '"'))
            at = match.end()
            if not ending or (delimiter is None and at == len(line)):
                return fields
        elif _field_is_closed(line, at):
            raise text.error(number, 'text follows a closing quote; write a quote inside one as ""')
        else:
            line += _rest_of_quotation(text, number, rest, delimiter)


def _rest_of_quotation(
    text: Text, number: int, rest: Iterator[tuple[int, int, str]], delimiter: str | None
) -> str:
    """Take lines up to the closing quote, unless so many look like rows that it must be missing."""
    lines = []
    for _, _, line in rest:
        lines.append(line)
        if '"' in line.replace('""', ""):
            return "".join(lines)
        if len(lines) == _MANY_LINES and not text.quotes_names:
            widths = {len(each.split(delimiter)) for each in lines}
            if min(widths) == max(widths) > 1:
                break
    raise text.error(number, NEVER_CLOSED)


def _field_is_closed(line: str, at: int) -> bool:
    return bool(re.compile(f'[{BLANKS}]*+"(?:[^"]|"")*+"').match(line, at))


def format_label(
    label: str, delimiter: str | None, guard: bool = True, always: bool = False
) -> str:
    """Quote a label so that it reads back whole. A `guard` keeps a spreadsheet from running it.

    With `always`, even a plain word is quoted.
    """
    if guard and delimiter and _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label):
        label = "'" + label
    if not always and re.fullmatch(r"[\w.][\w.:/@+\-]*" if guard else r"[\w.:/@+\-]+", label):
        return label
    return '"' + label.replace('"', '""') + '"'


def unguard(label: str) -> str:
    """Remove the apostrophe that `format_label` put before a formula."""
    return label[1:] if label.startswith("'") and _FORMULA.match(label) else label
