"""Tables with a row for each vertex: its label, and then numbers or a class."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pggpu.errors import GraphFileError
from pggpu.io import parquet
from pggpu.io.fields import Row, rows, unguard
from pggpu.io.layout import choose_delimiter
from pggpu.io.numbers import as_integers, looks_numeric, parse_numbers
from pggpu.io.streams import FilePath, display_name, read_bytes
from pggpu.io.text import Text, quote

_COMMENTS = "#%"
VERTEX_TITLES = ("vertex", "node", "id", "name")
_UNKNOWN_CLASSES = ("", "-1")


class Cells(NamedTuple):
    """The rows of a text or Parquet table, as text. The first may be a header."""

    text: Text
    delimiter: str | None
    rows: list[Row]

    def numbers(self, body: Sequence[Row], columns: slice) -> np.ndarray:
        first_lines: dict[str, int] = {}
        for row in body:
            for cell in row.fields[columns]:
                first_lines.setdefault(cell, row.line)
        parsed = parse_numbers(self.text, first_lines, None, self.delimiter, "value")
        values = dict(zip(first_lines, parsed.tolist(), strict=True))
        return np.array([[values[cell] for cell in row.fields[columns]] for row in body], float)


def read_cells(path: FilePath) -> Cells:
    """Read a table whose rows all have the same number of fields."""
    name, data = display_name(path), read_bytes(path)
    if data.startswith(parquet.MAGIC) and data.endswith(parquet.MAGIC):
        listed = enumerate(parquet.read_as_text(name, data))
        return Cells(Text(name, b""), None, [Row(0, i, cells, False) for i, cells in listed])
    text = Text(name, data)
    start, delimiter = choose_delimiter(text, None, _COMMENTS)
    table = [row for row in rows(text, delimiter, _COMMENTS, start) if not row.is_comment]
    if not table:
        raise GraphFileError(f"{name}: the table is empty")
    # Spreadsheets pad rows with empty cells.
    width = max(max(i for i, cell in enumerate(row.fields) if cell) for row in table[:2]) + 1
    for row in table:
        if any(row.fields[width:]):
            raise text.error(row.line, f"{len(row.fields)} fields where the table has {width}")
        row.fields[:] = (row.fields + [""] * width)[:width]
    return Cells(text, delimiter, table)


class VertexTable(NamedTuple):
    cells: Cells
    titles: list[str] | None  # of the columns after the first
    body: list[Row]
    positions: np.ndarray  # of each row's vertex


def read_vertex_table(path: FilePath, vertices: list[Any]) -> VertexTable:
    cells, position = read_cells(path), {str(label): i for i, label in enumerate(vertices)}
    text, first = cells.text, cells.rows[0]
    if len(first.fields) < 2:
        raise text.error(first.line, "each row needs a vertex, and then its value")
    if len(first.fields) > 2 and not first.fields[0] and first.fields[1].lower() in VERTEX_TITLES:
        for row in cells.rows:  # an unnamed first column is a data frame's index
            del row.fields[0]

    def locate(cell: str) -> int | None:
        spellings = (
            unguard(cell) if cells.delimiter else cell,
            *map(str, as_integers([cell]) or ()),
        )
        return next((position[each] for each in spellings if each in position), None)

    has_header = locate(first.fields[0]) is None and not looks_numeric(first.fields[0])
    body, lines = cells.rows[has_header:], dict[int, int]()
    for row in body:
        found = locate(row.fields[0])
        if found is None:
            raise text.error(row.line, f"{quote(row.fields[0])} is not a vertex of the graph")
        if found in lines:
            raise text.error(row.line, f"{quote(row.fields[0])} is on line {lines[found]} already")
        lines[found] = row.line
    titles = first.fields[1:] if has_header else None
    return VertexTable(cells, titles, body, np.array(list(lines), np.int64))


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
    values = cells.numbers(body, slice(1, None)).reshape(-1, width)[np.argsort(positions)]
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
    if title is None and width > 1:
        raise GraphFileError(f"{name}: {width} columns follow the vertex: name the classes' one")
    column = 1 + (titles.index(title) if titles and title else 0)
    given = [unguard(row.fields[column]) for row in body]
    if titles and titles[column - 1] in given:
        first = cells.rows[0]
        raise cells.text.error(first.line, f"{quote(first.fields[0])} is not a vertex of the graph")
    whole = {cell: str(*as_integers([cell]) or ()) or cell for cell in set(given)}  # 3.0 is 3
    names = sorted(set(whole.values()) - set(_UNKNOWN_CLASSES))
    if not names:
        raise GraphFileError(f"{name}: no vertex has a class")
    number, y = {each: i for i, each in enumerate(names)}, np.full(len(vertices), -1)
    y[positions] = [number.get(whole[cell], -1) for cell in given]
    return names, y
