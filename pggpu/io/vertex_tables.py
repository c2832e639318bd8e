"""Tables with a row for each vertex: its label, and then numbers or a class."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pggpu.errors import GraphFileError
from pggpu.io.formats import parquet, xlsx
from pggpu.io.streams import FilePath, display_name, read_bytes
from pggpu.io.text import spreadsheets
from pggpu.io.text.fields import TAG, Row, rows, unguard
from pggpu.io.text.header import MOST_TITLE_ROWS
from pggpu.io.text.layout import choose_delimiter
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.names import VertexNames, first_lookalike
from pggpu.io.text.numbers import as_integers, looks_like_amount, looks_numeric, parse_numbers

_COMMENTS = "#%"
VERTEX_TITLES = ("vertex", "node", "id", "name")
_CLASS_TITLES = ("class", "label", "category")
_UNKNOWN_CLASSES = ("", "-1")
MISSING = re.compile("nan?|#?n/a|null|none", re.IGNORECASE)


class Cells(NamedTuple):
    """The rows of a text or Parquet table, as text. The first may be a header."""

    text: Text
    delimiter: str | None
    rows: list[Row]
    has_titles: bool = False  # for certain, as in Parquet

    def numbers(
        self, body: Sequence[Row], columns: Sequence[int], header: Sequence[str]
    ) -> np.ndarray:
        codes: dict[str, int] = {}
        cells = (row.fields[column] for row in body for column in columns)
        table = np.array([codes.setdefault(cell, len(codes)) for cell in cells], np.int64)
        # Codes rise in the order of first appearance.
        firsts = np.searchsorted(np.maximum.accumulate(table), np.arange(len(codes)))
        lines = np.array([row.line for row in body])[firsts // len(columns)]

        def column_of(cell: str) -> str:
            column = columns[firsts[codes[cell]] % len(columns)]
            return f" in column {quote((header and header[column]) or column)}"

        first_lines = dict(zip(codes, lines.tolist(), strict=True))
        values = parse_numbers(self.text, first_lines, None, self.delimiter, "value", column_of)
        return values[table].reshape(-1, len(columns))

    def without_totals(self, body: list[Row]) -> list[Row]:
        """Skip a last row that is called "total" or has gaps, if it adds up the rows above."""
        if len(body) < 3:
            return body
        *above, last = body
        words = [cell for cell in last.fields if not looks_like_amount(cell)]
        called = [i for i, cell in enumerate(last.fields) if spreadsheets.TOTAL.fullmatch(cell)]
        if not (called or (words and not any(words))):
            return body
        shown = quote(" ".join(filter(None, last.fields)))
        is_misplaced = any(all(looks_numeric(row.fields[i]) for row in above) for i in called)
        if is_misplaced or any(self._adds_up(body, i) for i in range(len(last.fields))):
            self.text.warn(last.line, f"{shown} is skipped as a row of totals")
            return above
        if called:
            self.text.warn(last.line, f"{shown} is no row of totals, since it does not add up")
        return body

    def _adds_up(self, body: list[Row], column: int) -> bool:
        try:
            *parts, total = self.numbers(body, [column], ())[:, 0].tolist()
        except GraphFileError:
            return False
        return total != 0 and math.isclose(sum(parts), total, rel_tol=0.01)


def read_cells(path: FilePath, is_name: Callable[[str], bool] = lambda _: False) -> Cells:
    """Read a table whose rows all have the same number of fields.

    A row that starts like a comment, as with #ai, is kept if its first cell `is_name`.
    """
    name, data = display_name(path), read_bytes(path)
    if data.startswith(parquet.MAGIC) and data.endswith(parquet.MAGIC):
        listed = enumerate(parquet.read_as_text(name, data))
        return Cells(Text(name, b""), None, [Row(0, i, cells, False) for i, cells in listed], True)
    text = xlsx.as_text(name, data) if xlsx.is_workbook(data) else Text(name, data)
    start, delimiter = choose_delimiter(text, None, _COMMENTS)
    table = list[Row]()
    for row in rows(text, delimiter, _COMMENTS, start):
        if not row.is_comment or is_name(row.fields[0]):
            table.append(row)
        elif table and len(row.fields) == len(table[-1].fields) > 1 and TAG.match(row.fields[0]):
            text.warn(
                row.line, f"{quote(row.fields[0])} starts a comment; quote it if it is a name"
            )
    if not table:
        raise GraphFileError(f"{name}: the table is empty")
    table = table[_title_rows(table) :]
    if len(table) > 1 and 2 <= len(table[0].fields) == len(table[1].fields) - 1:
        table[0].fields[:0] = [""] * bool(table[1].fields[-1])  # R gives its row names no title
    # Spreadsheets pad rows with empty cells.
    width = max(max(i for i, cell in enumerate(row.fields) if cell) for row in table[:2]) + 1
    for row in table:
        if any(row.fields[width:]):
            raise text.error(row.line, f"{len(row.fields)} fields where the table has {width}")
        row.fields[:] = (row.fields + [""] * width)[:width]
    for column in reversed(range(width)):
        if not any(row.fields[column] for row in table):
            for row in table:
                del row.fields[column]
    return Cells(text, delimiter, table)


def _title_rows(table: list[Row]) -> int:
    """Count the rows of one cell that stand above an unmistakable header."""
    for i, row in enumerate(table[:MOST_TITLE_ROWS]):
        if sum(map(bool, row.fields)) > 1:
            below = table[min(i + 1, len(table) - 1)].fields[1:]
            tops_numbers = any(map(looks_numeric, below)) and not any(
                map(looks_numeric, row.fields)
            )
            return i if tops_numbers or any(c.lower() in VERTEX_TITLES for c in row.fields) else 0
    return 0


class VertexTable(NamedTuple):
    cells: Cells
    titles: list[str] | None  # of the columns after the first
    body: list[Row]
    positions: np.ndarray  # of each row's vertex


def read_vertex_table(path: FilePath, vertices: list[Any]) -> VertexTable:
    names = VertexNames(vertices)
    cells = read_cells(path, names.has)
    text, first = cells.text, cells.rows[0]
    if len(first.fields) < 2:
        raise text.error(first.line, "each row needs a vertex, and then its value")

    def spelling(row: Row, column: int = 0) -> str:
        return unguard(row.fields[column]) if cells.delimiter else row.fields[column]

    def named_in(column: int) -> tuple[int | None, ...]:
        return tuple(names.find(spelling(row, column)) for row in cells.rows[1:])

    has_header = names.find(spelling(first)) is None and not looks_numeric(first.fields[0])
    if has_header and (column := _vertex_column(text, first, named_in)):
        has_index = not first.fields[0]
        for row in cells.rows:
            row.fields[:] = [row.fields.pop(column), *row.fields[has_index:]]
    body, lines = cells.rows[has_header:], dict[int, int]()
    if body and not names.has(spelling(body[-1])):
        body = cells.without_totals(body)
    for row in body:
        found = names.find(spelling(row))
        if found is None:
            raise text.error(row.line, names.refusal(spelling(row)))
        if found in lines:
            raise text.error(row.line, f"{quote(row.fields[0])} is on line {lines[found]} already")
        lines[found] = row.line
    titles = first.fields[1:] if has_header else None
    return VertexTable(cells, titles, body, np.array(list(lines), np.int64))


def _vertex_column(text: Text, header: Row, named_in: Callable[[int], tuple[Any, ...]]) -> int:
    """The first column, unless titles or contents point to another. An untitled first column is a
    data frame's index, which may hold the vertices or only number the rows."""
    titles = [title.lower() for title in header.fields]
    if titles[0] in ("vertex", "node") or (not titles[0] and len(titles) == 2):
        return 0
    titled = [i for i, title in enumerate(titles) if title in VERTEX_TITLES]
    rivals = [*titled, 0, 1] if not titles[0] else [0, *titled]
    fitting: dict[tuple[Any, ...], int] = {}
    for column in rivals:
        found = named_in(column)
        if (
            None not in found
            and len(set(found)) == len(found)
            and titles[column] not in _CLASS_TITLES
        ):
            fitting.setdefault(found, column)
    columns = list(fitting.values()) or [*titled, 0][:1]
    if len(columns) > 1 and (titles[0] or columns[0] not in titled):
        shown = " and ".join(quote(header.fields[column]) for column in columns[:2])
        raise text.error(header.line, f"columns {shown} both hold vertices: remove one")
    return columns[0]


def read_signals(path: FilePath, vertices: list[Any]) -> dict[str, np.ndarray]:
    """Return each column of numbers, by its title, in the order of `vertices`."""
    cells, titles, body, positions = read_vertex_table(path, vertices)
    if len(body) < len(vertices):
        absent = np.setdiff1d(np.arange(len(vertices)), positions)
        raise GraphFileError(
            f"{cells.text.name}: {len(absent):,} vertices have no row, such as "
            f"{quote(vertices[absent[0]])}"
        )
    width = len(cells.rows[0].fields) - 1
    values = cells.numbers(body, range(1, width + 1), ["", *titles] if titles else ())
    values = values[np.argsort(positions)]
    if titles is None or len({"", "vertex", *titles}) < width + 2:
        titles = [f"signal_{i}" for i in range(width)]
    return dict(zip(titles, values.T, strict=True))


def read_classes(
    path: FilePath, vertices: list[Any], title: str | None
) -> tuple[list[str], np.ndarray]:
    """Return the sorted class names, and each vertex's position among them or −1."""
    cells, titles, body, positions = read_vertex_table(path, vertices)
    name, width = cells.text.name, len(cells.rows[0].fields) - 1
    if title is not None and title not in (titles or ()):
        raise GraphFileError(f"{name}: there is no column {quote(title)}")
    likely = [each for each in titles or () if each.lower() in _CLASS_TITLES]
    if title is None and len(likely) == 1 and width > 1:
        title = likely[0]
        if title.lower() != "class":  # Gephi's "Label" is a vertex's name
            cause = f"the classes are read from {quote(title)}; --column chooses another"
            cells.text.warn(cells.rows[0].line, cause)
    if title is None and width > 1:
        raise GraphFileError(f"{name}: {width} columns follow the vertex: choose with --column")
    column = 1 + (titles.index(title) if titles and title else 0)
    given = [unguard(row.fields[column]) for row in body]
    if titles and titles[column - 1] in given:
        first = cells.rows[0]
        raise cells.text.error(first.line, f"{quote(first.fields[0])} is not a vertex of the graph")
    whole = _spelled_once(cells.text, dict(zip(given[::-1], body[::-1], strict=True)))
    names = sorted(set(whole.values()) - set(_UNKNOWN_CLASSES))
    if not names:
        raise GraphFileError(f"{name}: no vertex has a class")
    number, y = {each: i for i, each in enumerate(names)}, np.full(len(vertices), -1)
    y[positions] = [number.get(whole[cell], -1) for cell in given]
    return names, y


def _spelled_once(text: Text, first_rows: dict[str, Row]) -> dict[str, str]:
    """Return the class that each cell means, and question those that are likely slips."""
    classes = {cell: str(*as_integers([cell]) or ()) or cell for cell in first_rows}  # 3.0 is 3
    real = [cell for cell in classes if cell and not MISSING.fullmatch(cell)]
    are_numbers = 2 * sum(map(looks_numeric, real)) > len(real)
    for cell, row in first_rows.items():
        if spreadsheets.ERROR.fullmatch(cell) and not MISSING.fullmatch(cell):
            raise text.error(row.line, f"the spreadsheet error {cell} is no class")
        if MISSING.fullmatch(cell) and are_numbers:
            classes[cell] = ""
        elif MISSING.fullmatch(cell) or (are_numbers and cell and not looks_numeric(cell)):
            text.warn(row.line, f"{quote(cell)} is read as a class; an unknown one is left empty")
    if (odd := first_lookalike(real)) is not None:
        doubt = f"{quote(real[odd])} is spelled with other Unicode characters elsewhere"
        text.warn(first_rows[real[odd]].line, f"{doubt}, and the two are different classes")
    spellings: dict[str, str] = {}
    for cell in sorted(real, key=lambda cell: first_rows[cell].line):
        earlier = spellings.setdefault(cell.casefold().rstrip("."), cell)
        if classes[earlier] != classes[cell]:
            doubt = f"{quote(cell)} and {quote(earlier)} are read as different classes"
            text.warn(first_rows[cell].line, doubt)
            break
    return classes
