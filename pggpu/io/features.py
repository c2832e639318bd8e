"""Tables of points: a .npy array, or a text or Parquet table with a row for each.

One column may label the points. Those of numbers are the coordinates, unless their titles say that
they are ids or classes. A warning names whatever is left out.
"""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from pggpu.errors import GraphFileError
from pggpu.graph.losses import listing
from pggpu.io.options import Column
from pggpu.io.streams import FilePath, format_suffix
from pggpu.io.text import titles
from pggpu.io.text.columns import SAMPLE_ROWS, ColumnError, find_column
from pggpu.io.text.fields import Row, unguard
from pggpu.io.text.header import is_numeric
from pggpu.io.text.lines import quote
from pggpu.io.text.numbers import as_integers, looks_like_amount, looks_numeric
from pggpu.io.text.sampled import Sampled
from pggpu.io.vertex_tables import VERTEX_TITLES, Cells, read_cells

_CLASS_TITLES = ("class", "label", "category", "cluster", "target")


def read_features(
    path: FilePath, coordinates: Sequence[Column] | None = None, labels: Column | None = None
) -> tuple[np.ndarray, list[Any] | None]:
    """Return the points, and their labels if a column has them."""
    if format_suffix(path) == ".npy":
        if coordinates or labels is not None:
            raise ValueError("a .npy array has no columns to choose: all are coordinates")
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False), None
        except (ValueError, EOFError) as error:
            raise GraphFileError(f"{os.fspath(path)}: not an array of numbers: {error}") from error
    cells = read_cells(path)
    header = cells.rows[0].fields if _has_header(cells) else []
    body = cells.without_totals(cells.rows[bool(header) :])
    if not body:
        raise GraphFileError(f"{cells.text.name}: the table has no points")
    columns = [
        Sampled(i, header[i] if header else "", [row.fields[i] for row in body[:SAMPLE_ROWS]])
        for i in range(len(body[0].fields))
    ]
    try:
        naming, taken = _choose(cells, header, columns, coordinates, labels)
    except ColumnError as error:
        raise cells.text.error(cells.rows[0].line, str(error)) from None
    names = None if naming is None else _names(cells, body, naming.number)
    return cells.numbers(body, [column.number for column in taken], header), names


def _has_header(cells: Cells) -> bool:
    first, below = cells.rows[0].fields, cells.rows[1:SAMPLE_ROWS]
    if cells.has_titles or first[0].lower() in ("", *VERTEX_TITLES):
        return True
    if len(first) > 2 and first == list(map(str, range(len(first)))):
        cells.text.warn(cells.rows[0].line, "the row 0, 1, 2, ... is read as a header")
        return True
    words = [i for i, cell in enumerate(first) if not looks_like_amount(cell)]
    is_titled = any(_is_id(first[i]) or titles.names_vertices(first[i]) for i in words)
    breaks_pattern = any(i and is_numeric(below, i, looks_like_amount) for i in words)
    return is_titled or breaks_pattern or len(words) == len(first)


def _is_id(title: str) -> bool:
    words = titles.words_of(title)
    return title.lower() in VERTEX_TITLES or words[-1:] in (["id"], ["uuid"], ["name"])


def _choose(
    cells: Cells,
    header: list[str],
    columns: list[Sampled],
    coordinates: Sequence[Column] | None,
    labels: Column | None,
) -> tuple[Sampled | None, list[Sampled]]:
    """Return the column of labels, if there is one, and those of coordinates."""

    def find(column: Column) -> Sampled:
        return columns[find_column(column, header, range(len(columns)))]

    def warn(doubt: str) -> None:
        cells.text.warn(cells.rows[0].line, f"{doubt}; --columns chooses the coordinates")

    asked = list(map(find, coordinates or ()))
    rest = [column for column in columns if column not in asked]
    naming = _naming_column(header, rest) if labels is None else find(labels)
    if asked:
        return naming, asked
    rest = [column for column in rest if column is not naming and not _is_index(header, column)]
    taken = [column for column in rest if _is_coordinate(header, column)]
    if not taken:
        raise ColumnError("no column holds coordinates")
    if left_out := [str(column) for column in rest if column not in taken]:
        warn(f"{listing(left_out)} {'is' if len(left_out) == 1 else 'are'} left out of the points")
    if odd := [column for column in taken if len(taken) > 1 and _may_be_no_coordinate(column)]:
        warn(f"{odd[0]} is read as a coordinate, but looks like ids or times")
    return naming, taken


def _is_index(header: list[str], column: Sampled) -> bool:
    """As a data frame writes it, with no title."""
    return bool(header) and column.number == 0 and titles.simplify(column.title) in ("", "unnamed0")


def _numbers_rows(header: list[str], column: Sampled) -> bool:
    is_grid = not {"col", "column"}.isdisjoint(map(str.lower, header))
    is_titled = titles.is_bare_number(column.title) and not is_grid
    return is_titled and column.is_distinct and as_integers(column.cells) is not None


def _naming_column(header: list[str], columns: list[Sampled]) -> Sampled | None:
    """Repeats in a column that is surely the labels are refused later, with their line."""
    distinct = [column for column in columns if column.is_distinct and column.cells]
    words = [column for column in columns if not any(map(looks_numeric, column.cells))]
    likely = (
        *(
            column
            for column in columns
            if column.title.lower() in VERTEX_TITLES and column in (*distinct, columns[0])
        ),
        *(column for column in words if column.number == 0 and column.is_distinct),
        *(column for column in distinct if _is_id(column.title)),
        *(column for column in columns if _is_index(header, column)),
        *(column for column in distinct if column in words and not column.is_time),
        *(column for column in columns if _numbers_rows(header, column)),
        *(column for column in words if column.number == 0 and not _is_class(column)),
    )
    return next(iter(likely), None)


def _is_class(column: Sampled) -> bool:
    return column.title.lower() in _CLASS_TITLES or column.is_category


def _is_coordinate(header: list[str], column: Sampled) -> bool:
    """A stray word among numbers is an error, and no reason to leave the column out."""
    is_other = _is_id(column.title) or _is_class(column) or _numbers_rows(header, column)
    return not is_other and any(map(looks_like_amount, column.cells))


def _may_be_no_coordinate(column: Sampled) -> bool:
    numbers = as_integers(column.cells) or []
    if column.title:
        is_code = titles.is_identifier(column.title) or titles.names_vertices(column.title)
        return column.may_be_time or (is_code and bool(numbers) and column.is_distinct)
    counts = len(numbers) > 3 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return counts or column.may_be_time


def _names(cells: Cells, body: list[Row], column: int) -> list[Any]:
    lines: dict[str, int] = {}
    for row in body:
        name = unguard(row.fields[column])
        if not name or name in lines:
            cause = (
                f"{quote(name)} is on line {lines[name]} already" if name else "the name is missing"
            )
            raise cells.text.error(row.line, cause)
        lines[name] = row.line
    return as_integers(list(lines)) or list(lines)
