"""Working out a text table's layout from its first rows: delimiter, titles, header and columns.

Where the evidence is thin the reading goes ahead with a warning that names the line, so that a
header never becomes an edge, nor an edge a header, without a word.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, takewhile

from pggpu.errors import GraphFileError
from pggpu.io import columns as naming
from pggpu.io.columns import Chosen, ColumnError, choose_columns
from pggpu.io.fields import Row, rows
from pggpu.io.numbers import looks_numeric
from pggpu.io.options import ReadOptions
from pggpu.io.text import START, Position, Text, quote

ANY_WIDTH = sys.maxsize
_DELIMITERS = ("\t", ";", ",", "|")  # in a tie, the one least likely to be part of a field
_SAMPLE_ROWS = 400
_SAMPLE_BYTES = 1 << 14
_MOST_TITLE_ROWS = 20


@dataclass(frozen=True)
class Layout:
    start: Position  # of the first edge
    delimiter: str | None  # None for runs of blanks
    comments: str
    columns: Chosen
    width: int  # a row that fills more fields is broken
    header: list[str] | None = None


def detect_layout(text: Text, options: ReadOptions) -> Layout | None:
    """Return the layout of an edge list, or None if it has no edges."""
    comments = "#%" if options.comments is None else options.comments
    start, delimiter = START, options.delimiter
    if hint := re.match(rb'"?sep=([\t ,;:|])"?[\t ,;\r]*\n', text.data):  # Excel's own hint
        start, delimiter = Position(hint.end(), 2), delimiter or hint[1].decode()
    delimiter = delimiter or _detect_delimiter(text, comments)
    delimiter = None if delimiter == " " else delimiter

    sample = _Sample(list(_data_rows(text, delimiter, comments, start)), options)
    if not sample.rows:
        return None
    header, body = sample.split(text)
    if not body:
        return None
    names = header.fields if header else _commented_names(text, delimiter, comments, sample)
    if header and delimiter in (None, "\t") and _has_row_names(header, body):
        names = ["", *names]
    width = len(names) if header else sample.width
    filled = sorted({i for row in body for i, cell in enumerate(row.fields) if cell})
    if header and not names[0] and len(filled) > 2:
        filled = [i for i in filled if i]  # an unnamed first column is a data frame's index
    try:
        chosen = choose_columns(names, filled, lambda i: _is_numeric(body, i), options)
    except ColumnError as error:
        raise text.error((header or body[0]).line, str(error)) from None

    # A surplus field usually means a delimiter inside a name, which numbers cannot have.
    numbered = _is_numeric(body, chosen.source) and _is_numeric(body, chosen.target)
    if options.columns or (numbered and chosen.weight is None and not header):
        width = ANY_WIDTH
    _question_columns(text, body, names, chosen, delimiter, options)
    return Layout(body[0].position, delimiter, comments, chosen, width, header and header.fields)


def _has_row_names(header: Row, body: list[Row]) -> bool:
    """R and pandas number the rows, and between blanks that column's empty name is lost."""
    return any(
        all(
            len(row.fields) == len(header.fields) + 1 and row.fields[0] == str(number)
            for number, row in enumerate(body, first)
        )
        for first in (0, 1)
    )


def _question_columns(
    text: Text,
    body: list[Row],
    names: list[str],
    chosen: Chosen,
    delimiter: str | None,
    options: ReadOptions,
) -> None:
    """Speak up where the columns that were taken by default may not be the ones meant."""
    first, width = body[0], len(body[0].fields)
    if options.columns:
        if names and all(len(row.fields) > len(names) and row.fields[-1] for row in body):
            text.warn(
                first.line, "rows have more fields than the header, whose names may be shifted"
            )
        return
    if naming.named_ends(names) or naming.numbered_ends(names):
        return
    sources, targets = ([row.cell(end) for row in body] for end in chosen[:2])
    numeric = [_is_numeric(body, column) for column in range(min(width, 64))]
    third = max(chosen[:2]) + 1
    # Row numbers, a year or a relation such as "->" in place of an end.
    counts_rows = sources == [str(i) for i in range(len(body))] and not names and len(body) > 2
    is_path = all(v == str(i) for i, v in enumerate(targets, 1))
    whole_third = all(row.cell(third).isdigit() for row in body)
    constant = len(body) > 1 and 1 in (len(set(sources)), len(set(targets)))
    ends_differ = looks_numeric(sources[0]) != looks_numeric(targets[0])

    if all(numeric[1:]) and (width > 8 or (width > 2 and _has_zero_diagonal(body))):
        doubt = (
            "this looks like a matrix, but is read as an edge list; Graph.from_scipy takes a matrix"
        )
    elif first.fields[0].startswith("(") and ")" not in first.fields[0]:
        doubt = "the labels look like tuples, and are cut apart; quote them"
    elif not (delimiter or names or all(numeric[:2])) and width > 2 and chosen.weight is None:
        doubt = "only the first two words of each line are read; quote names that have spaces"
    elif first.cell(third) and (
        (counts_rows and whole_third and not is_path)
        or (constant and (ends_differ or (not numeric[0] and chosen.weight is None)))
    ):
        doubt = "the first two columns are read as the ends, but one does not look like vertices"
    elif (
        options.weights is None
        and chosen.weight is None
        and b"'weight':" in text.data[:_SAMPLE_BYTES]
    ):
        doubt = "NetworkX's attribute dictionaries are ignored, weights included"
    else:
        return
    text.warn(first.line, f"{doubt} (set columns to choose them yourself)")


def _has_zero_diagonal(body: list[Row]) -> bool:
    skipped = len(body[0].fields) - len(body)  # a column of row names
    zero = re.compile(r"0(\.0*)?(e\+00)?")
    return skipped in (0, 1) and all(
        zero.fullmatch(r.cell(i + skipped)) for i, r in enumerate(body)
    )


def _data_rows(text: Text, delimiter: str | None, comments: str, start: Position) -> Iterator[Row]:
    data = (row for row in rows(text, delimiter, comments, start) if not row.is_comment)
    for row in islice(data, _SAMPLE_ROWS):
        if delimiter is None:
            remarks = (i for i, cell in enumerate(row.fields) if i >= 2 and cell[:1] in comments)
            del row.fields[next(remarks, len(row.fields)) :]
        yield row


def _detect_delimiter(text: Text, comments: str) -> str:
    """Prefer the delimiter that yields numbers, then the one that yields rows of equal length."""

    def merit(delimiter: str | None) -> tuple[float, ...]:
        sample: list[Row] = []
        with suppress(GraphFileError):  # quotes parse only under the right delimiter
            sample.extend(_data_rows(text, delimiter, comments, START))
        # Titles and remarks at the top should not outvote a short table.
        first = next((i for i, row in enumerate(sample) if len(row.fields) > 1), len(sample))
        sample = sample[min(first, _MOST_TITLE_ROWS) :]
        widths = [len(row.fields) for row in sample if len(row.fields) > 1]
        if 2 * len(widths) <= len(sample):
            return (0,)
        numbered = sum(
            bool(re.fullmatch(r"[-+.0-9eE]* [-+.0-9eE]+", " ".join(row.fields[:2])))
            for row in sample
        )
        if delimiter is None and "\xa0".encode() in text.data[:_SAMPLE_BYTES]:
            numbered = 0  # a no-break space more often groups digits than parts them
        regular = max(Counter(widths).values()) if delimiter else 0
        return 1, numbered, regular

    merits = {delimiter: merit(delimiter) for delimiter in (*_DELIMITERS, None)}
    best = max(merits, key=merits.__getitem__)
    return best if best and merits[best][0] else " "


def _is_numeric(sample: list[Row], column: int) -> bool:
    cells = [cell for row in sample if (cell := row.cell(column))]
    return bool(cells) and 2 * sum(map(looks_numeric, cells)) >= len(cells)


def _commented_names(
    text: Text, delimiter: str | None, comments: str, sample: "_Sample"
) -> list[str]:
    """SNAP and numpy.savetxt name the columns in the last comment before the data."""
    names: list[str] = []
    for row in takewhile(lambda row: row.is_comment, rows(text, delimiter, comments)):
        first = row.fields[0].lstrip(comments + " ")
        names = [first, *row.fields[1:]] if first else row.fields[1:]
    telling = naming.named_ends(names) or naming.names_a_weight(names)
    return (
        names if sample.options.requested_names or (telling and len(names) == sample.width) else []
    )


class _Sample:
    """The first rows of a file, and where among them the edges begin."""

    def __init__(self, sample: list[Row], options: ReadOptions) -> None:
        self.rows, self.options = sample, options
        widths = Counter(len(row.fields) for row in reversed(sample) if len(row.fields) > 1)
        self.width = widths.most_common(1)[0][0] if widths else 2
        self.rows_with = Counter(cell for row in sample for cell in set(row.fields))
        self.columns = [c for c in options.columns or () if not isinstance(c, str)]

    def split(self, text: Text) -> tuple[Row | None, list[Row]]:
        """Return the header, if there is one, and the rows of edges."""
        top = self.rows[:_MOST_TITLE_ROWS]
        at = None if self.options.header is False else self._named_header(top)
        certain = at is not None and not self._recurs(self.rows[at])
        if at is None and self.options.header:
            at = next((i for i, row in enumerate(top) if self._fits(row)), 0)
        if at is not None:
            first_edge = at + 1
        else:
            first_edge = next((i for i in range(len(top)) if self._is_edge(i)), 0)
            if first_edge and _filled(self.rows[first_edge - 1]) > 1 and self._may_head(first_edge):
                at = first_edge - 1
                # A word above weights settles it; a word above labels may be a label.
                familiar = naming.are_familiar(top[at].fields)
                certain = self._breaks_a_pattern(at, 0 if familiar else 2)

        for title in self.rows[: first_edge if at is None else at]:
            if at is None or _filled(title) > 1 or looks_numeric(title.fields[0]):
                text.warn(title.line, f"{_shown(title)} is skipped as a title")
        if at is not None and not (certain or self.options.header or self.options.requested_names):
            text.warn(
                top[at].line,
                f"{_shown(top[at])} is read as a header; set header to say whether it is one",
            )
        return None if at is None else top[at], self.rows[first_edge:]

    def _may_head(self, first_edge: int) -> bool:
        return self.options.header is not False and self._fits(self.rows[first_edge - 1])

    def _named_header(self, top: list[Row]) -> int | None:
        wanted = {name.casefold() for name in self.options.requested_names}
        for i, row in enumerate(top):
            if wanted & {cell.casefold() for cell in row.fields} or naming.named_ends(row.fields):
                return i
            if self._fits(row) and (self._has_numbered_ends(row) or self._recurs(row)):
                break
            if naming.numbered_ends(row.fields) and self._breaks_a_pattern(i):
                return i
        return None

    def _ends(self, row: Row) -> list[str]:
        if self.columns:
            return [row.cell(column) for column in self.columns]
        return [cell for cell in row.fields if cell][:2]

    def _fits(self, row: Row) -> bool:
        return _filled(row) > 1 and not any(row.fields[self.width :])

    def _has_numbered_ends(self, row: Row) -> bool:
        return all(map(looks_numeric, self._ends(row)))

    def _recurs(self, row: Row) -> bool:
        """Whether an end of this row is also in some different row."""
        copies = sum(other.fields == row.fields for other in self.rows)
        return any(self.rows_with[cell] > copies for cell in self._ends(row) if cell)

    def _breaks_a_pattern(self, i: int, from_column: int = 0) -> bool:
        """Whether row i has a word where the rows below it have numbers."""
        cells = list(enumerate(self.rows[i].fields))[from_column:]
        below = self.rows[i + 1 :]
        return any(c and not looks_numeric(c) and _is_numeric(below, at) for at, c in cells)

    def _is_edge(self, i: int) -> bool:
        """Whether row i should be read as an edge, or be refused as a broken one."""
        row, below = self.rows[i], self.rows[i + 1 :]
        guessing = self.options.header is None
        if guessing and self._fits(row) and not row.fields[0] and below and below[0].fields[0]:
            return False  # a data frame leaves its index unnamed
        if self._has_numbered_ends(row) or self._recurs(row):
            return True
        if not self._fits(row):
            return False
        if any(map(looks_numeric, self._ends(row))):
            return True
        return not guessing or not (self._breaks_a_pattern(i) or naming.numbered_ends(row.fields))


def _filled(row: Row) -> int:
    return sum(map(bool, row.fields))


def _shown(row: Row) -> str:
    return quote(" ".join(filter(None, row.fields)))
