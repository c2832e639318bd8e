"""Tables of points: a .npy array, or a text or Parquet table with a row for each."""

import os
from typing import Any

import numpy as np

from pggpu.errors import GraphFileError
from pggpu.io.streams import FilePath, format_suffix
from pggpu.io.text.fields import unguard
from pggpu.io.text.lines import quote
from pggpu.io.text.numbers import as_integers, looks_numeric
from pggpu.io.vertex_tables import VERTEX_TITLES, read_cells


def read_features(path: FilePath) -> tuple[np.ndarray, list[Any] | None]:
    """Return the points, and their labels if the first column has them.

    It does if it holds names, or if its title is empty or one of VERTEX_TITLES.
    """
    if format_suffix(path) == ".npy":
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False), None
        except (ValueError, EOFError) as error:
            raise GraphFileError(f"{os.fspath(path)}: not an array of numbers: {error}") from error
    cells = read_cells(path)
    first = cells.rows[0].fields
    is_corner = first[0].lower() in ("", *VERTEX_TITLES)
    counts_columns = len(first) > 2 and first == list(map(str, range(len(first))))
    has_header = is_corner or counts_columns or not looks_numeric(first[-1])
    if counts_columns:
        cells.text.warn(cells.rows[0].line, "the row 0, 1, 2, ... is read as a header")
    body = cells.rows[has_header:]
    if not body:
        raise GraphFileError(f"{cells.text.name}: the table has no points")
    skipped = has_header and not first[0] and len(first) > 2 and first[1].lower() in VERTEX_TITLES
    is_titled = has_header and first[skipped].lower() in ("", *VERTEX_TITLES)
    if not is_titled and any(looks_numeric(row.fields[0]) for row in body):
        return cells.numbers(body, slice(None)), None
    lines: dict[str, int] = {}
    for row in body:
        name = unguard(row.fields[skipped])
        if not name or name in lines:
            cause = (
                f"{quote(name)} is on line {lines[name]} already" if name else "the name is missing"
            )
            raise cells.text.error(row.line, cause)
        lines[name] = row.line
    return cells.numbers(body, slice(skipped + 1, None)), as_integers(list(lines)) or list(lines)
