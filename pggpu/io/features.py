"""Tables of points: a .npy array, or a text or Parquet table with a row for each.

One column may label the points. Those of numbers are the coordinates, unless their titles say that
they are ids or classes. A warning names whatever is left out.
"""

import os
import re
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
from pggpu.io.text.numbers import as_integers, looks_like_amount
from pggpu.io.text.sampled import Sampled
from pggpu.io.vertex_tables import MISSING, VERTEX_TITLES, Cells, read_cells

_CLASS_TITLES = ("class", "label", "category", "cluster", "target")
_YEAR = re.compile(r"(19|20)\d\d")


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
    counts_from_0 = first[0] == "0" and _counts(first, 3)
    if counts_from_0 or (_counts(first[1:], 2) and _YEAR.fullmatch(first[1])):
        shown = ", ".join(first[:3])
        cells.text.warn(cells.rows[0].line, f"the row {shown}, ... is read as a header")
        return True
    words = [i for i, cell in enumerate(first) if not looks_like_amount(cell)]
    if len(words) == len(first):
        return True
    # Some titles may be numbers, such as years, but none is a fraction or a missing value.
    has_fraction = any(looks_like_amount(cell) and not cell.isdigit() for cell in first)
    if has_fraction or not all(first) or any(map(MISSING.fullmatch, first)):
        return False
    is_titled = any(_is_id(first[i]) or titles.names_vertices(first[i]) for i in words)
    return is_titled or any(i and is_numeric(below, i, looks_like_amount) for i in words)


def _counts(cells: Sequence[str], least: int) -> bool:
    """Whether there are so many integers, each one more than the last."""
    numbers = as_integers(cells) or []
    return len(numbers) >= least and cells == [str(numbers[0] + i) for i in range(len(cells))]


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
    if left_out := [str(column) for column in rest if not _is_coordinate(header, column)]:
        warn(f"{listing(left_out)} {'is' if len(left_out) == 1 else 'are'} left out of the points")
    if odd := [column for column in taken if len(taken) > 1 and _may_be_no_coordinate(column)]:
        warn(f"{odd[0]} is read as a coordinate, but looks like ids or times")
    return naming, taken


def _is_index(header: list[str], column: Sampled) -> bool:
    """As a data frame writes it, with no title."""
    return bool(header) and column.number == 0 and titles.simplify(column.title) in ("", "unnamed0")


def _numbers_rows(header: list[str], column: Sampled) -> bool:
    """A grid has a row too, and air has NO."""
    if column.title.lower() == "index":
        return column.is_distinct and as_integers(column.cells) is not None
    is_counted = titles.is_bare_number(column.title) and _counts(column.cells, 3)
    return is_counted and {"col", "column"}.isdisjoint(map(str.lower, header))


def _naming_column(header: list[str], columns: list[Sampled]) -> Sampled | None:
    """Return the surest. A first column may repeat a name, which is then refused with its line."""

    def signs(column: Sampled) -> tuple[bool, ...]:
        is_first, is_distinct = column.number == 0, column.is_distinct
        has_words = bool(column.cells) and not any(map(looks_like_amount, column.cells))
        return (
            column.title.lower() in VERTEX_TITLES and (is_first or is_distinct),
            is_first and has_words and is_distinct,
            is_distinct and _is_id(column.title),
            _is_index(header, column),
            is_distinct and has_words and not (column.is_time or column.has_unread_numbers),
            _numbers_rows(header, column),
            is_first and has_words and not _is_class(column),
        )

    surest = max(columns, key=signs, default=None)
    return surest if surest and any(signs(surest)) else None


def _is_class(column: Sampled) -> bool:
    return column.title.lower() in _CLASS_TITLES or column.is_category


def _is_coordinate(header: list[str], column: Sampled) -> bool:
    """A stray word among numbers is an error, and no reason to leave the column out."""
    is_other = _is_id(column.title) or _is_class(column) or _numbers_rows(header, column)
    return not is_other and any(map(looks_like_amount, column.cells))


def _may_be_no_coordinate(column: Sampled) -> bool:
    if column.may_be_time or not column.title:
        return column.may_be_time or _counts(column.cells, 4)
    is_code = titles.is_identifier(column.title) or titles.names_vertices(column.title)
    return is_code and column.is_distinct and as_integers(column.cells) is not None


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
