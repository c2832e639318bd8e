"""Working out a text table's layout from its first rows: delimiter, header and columns."""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, takewhile

from pggpu.errors import GraphFileError
from pggpu.io.options import ReadOptions
from pggpu.io.text import titles as naming
from pggpu.io.text.columns import SAMPLE_ROWS, Chosen, ColumnError, choose_columns
from pggpu.io.text.fields import Row, rows
from pggpu.io.text.header import MOST_TITLE_ROWS, Sample, is_numeric
from pggpu.io.text.lines import QUOTED_NAMES, START, Position, Text
from pggpu.io.text.spreadsheets import drop_totals, refuse_errors

ANY_WIDTH = sys.maxsize
MOST_FIELDS = 1_000_000
_DELIMITERS = ("\t", ";", ",", "|")  # in a tie, the one least likely to be part of a field
_TWO_NUMBERS = re.compile(r"(?:{0})?\n{0}".format(r"[-+]?[.0-9]+(?:[eE][-+]?[0-9]+)?"))
_SAMPLE_BYTES = 1 << 14


@dataclass(frozen=True)
class Layout:
    start: Position  # of the first edge
    delimiter: str | None  # None for runs of blanks
    comments: str
    columns: Chosen
    width: int  # a row that fills more fields is broken
    header: list[str] | None = None  # the header row as it stands
    names: Sequence[str] = ()  # of the columns, from the header or a comment
    first_rows: Sequence[Row] = ()
    passed_over: str | None = None

    @property
    def end_titles(self) -> list[str]:
        return [self.names[end] for end in self.columns[:2] if end < len(self.names)]


def choose_delimiter(text: Text, given: str | None, comments: str) -> tuple[Position, str | None]:
    """Return where the table starts, and its delimiter, which is None for runs of blanks."""
    refuse_vast_rows(text)
    if comments:
        refuse_errors(text)
    start, delimiter = START, given
    if hint := re.match(rb'"?sep=([\t ,;:|])"?[\t ,;\r]*\n', text.data):  # Excel's own hint
        start, delimiter = Position(hint.end(), 2), delimiter or hint[1].decode()
    elif header := QUOTED_NAMES.match(text.data):  # whatever the quotes hold
        delimiter = delimiter or header[1].decode()
    delimiter = delimiter or _detect_delimiter(text, comments)
    return start, None if delimiter == " " else delimiter


def refuse_vast_rows(text: Text) -> None:
    """A row of so many fields is long, so a look at every so many bytes finds it."""
    data, end = text.data, 0
    for at in range(MOST_FIELDS, len(data), MOST_FIELDS):
        if at > end:
            start, end = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) % (len(data) + 1)
            fields = 1 + max(data.count(mark.encode(), start, end) for mark in (*_DELIMITERS, " "))
            if fields > MOST_FIELDS:
                line = text.first_line + data.count(b"\n", 0, start)
                raise text.error(
                    line, f"{fields:,} fields in one row; the limit is {MOST_FIELDS:,}"
                )


def detect_layout(text: Text, options: ReadOptions) -> Layout | None:
    """Return the layout of an edge list, or None if it has no edges."""
    comments = "#%" if options.comments is None else options.comments
    start, delimiter = choose_delimiter(text, options.delimiter, comments)

    drop_totals(text, delimiter)
    sample = Sample(list(_data_rows(text, delimiter, comments, start)), options)
    if not sample.rows:
        return None
    commented = _commented_names(text, delimiter, comments, sample)
    if commented and options.header and sample.starts_with_an_edge():
        header, body = None, sample.rows
    else:
        header, body = sample.split(text)
    if not body:
        return None
    names = header.fields if header else commented
    if header and delimiter in (None, "\t") and _has_row_names(header, body):
        names = ["", *names]
    width = len(names) if header else sample.width
    filled = sorted({i for row in body for i, cell in enumerate(row.fields) if cell})
    if header and not names[0] and len(filled) > 2:
        filled = [i for i in filled if i]  # an unnamed first column is a data frame's index
    line = (header or body[0]).line
    try:
        chosen, unread = choose_columns(
            names or _konect_names(text, body),
            filled,
            lambda i: [row.cell(i) for row in body],
            options,
            partial(text.warn, line),
        )
    except ColumnError as error:
        raise text.error(line, str(error)) from None

    # A surplus field usually means a delimiter inside a name, which numbers cannot have.
    numbered = is_numeric(body, chosen.source) and is_numeric(body, chosen.target)
    if options.columns or (numbered and chosen.weight is None and not header):
        width = ANY_WIDTH
    titles = header.fields if header else None
    return Layout(body[0].position, delimiter, comments, chosen, width, titles, names, body, unread)


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """R and pandas number the rows, and between blanks that column's empty name is lost."""
    return any(
        all(
            len(row.fields) == len(header.fields) + 1 and row.fields[0] == str(number)
            for number, row in enumerate(body, first)
        )
        for first in (0, 1)
    )


def _data_rows(text: Text, delimiter: str | None, comments: str, start: Position) -> Iterator[Row]:
    data = (row for row in rows(text, delimiter, comments, start) if not row.is_comment)
    for row in islice(data, SAMPLE_ROWS):
        if delimiter is None and len(row.fields) > 2:
            remarks = (i for i, cell in enumerate(row.fields) if i >= 2 and cell[:1] in comments)
            del row.fields[next(remarks, len(row.fields)) :]
        yield row


def _detect_delimiter(text: Text, comments: str) -> str:
    """Prefer the delimiter that yields numbers, then the one that yields rows of equal length."""

    def merit(delimiter: str | None) -> tuple[float, ...]:
        if delimiter and delimiter.encode() not in text.data:
            return (0,)
        sample: list[Row] = []
        with suppress(GraphFileError):  # quotes parse only under the right delimiter
            sample.extend(_data_rows(text, delimiter, comments, START))
        # Titles and remarks at the top should not outvote a short table.
        first = next((i for i, row in enumerate(sample) if len(row.fields) > 1), len(sample))
        sample = sample[min(first, MOST_TITLE_ROWS) :]
        widths = [len(row.fields) for row in sample if len(row.fields) > 1]
        if 2 * len(widths) <= len(sample):
            return (0,)
        numbered = sum(bool(_TWO_NUMBERS.fullmatch("\n".join(row.fields[:2]))) for row in sample)
        if delimiter is None and "\xa0".encode() in text.data[:_SAMPLE_BYTES]:
            numbered = 0  # a no-break space more often groups digits than parts them
        regular = max(Counter(widths).values()) if delimiter else 0
        if delimiter == "\t" and regular == len(sample) and widths[0] > 2:
            numbered = len(sample)  # among even rows of tabs, a blank belongs to its cell
        return 1, numbered, regular

    if not any(delimiter.encode() in text.data for delimiter in _DELIMITERS):
        return " "
    merits = {delimiter: merit(delimiter) for delimiter in (*_DELIMITERS, None)}
    best = max(merits, key=merits.__getitem__)
    return best if best and merits[best][0] else " "


def _konect_names(text: Text, body: list[Row]) -> list[str]:
    """In KONECT's format a fourth column holds times, however small they are."""
    is_konect = re.match(rb"%\s*(sym|asym|bip)\b", text.data) and len(body[0].fields) == 4
    return ["", "", "", "timestamp"] if is_konect and is_numeric(body, 3) else []


def _commented_names(text: Text, delimiter: str | None, comments: str, sample: Sample) -> list[str]:
    """SNAP and numpy.savetxt name the columns in the last comment before the data."""
    names, is_glued = list[str](), False
    for row in takewhile(lambda row: row.is_comment, rows(text, delimiter, comments)):
        first = row.fields[0].lstrip(comments + " ")
        is_glued = row.fields[0][1:2].isalpha()
        names = [first, *row.fields[1:]] if first else row.fields[1:]
    fits = len(names) == sample.width and (
        naming.are_familiar(names) or (sample.options.header and is_glued)
    )
    return names if sample.options.requested_names or fits else []
