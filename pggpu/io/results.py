"""Tables of results, as CSV, TSV or Parquet."""

from collections.abc import Iterable

import numpy as np

from pggpu.io.formats import parquet
from pggpu.io.formats.edge_list import write_lines
from pggpu.io.streams import FilePath, format_suffix, writing
from pggpu.io.text.fields import format_label


def write_table(parts: Iterable[dict[str, np.ndarray]], path: FilePath) -> None:
    """Write one or more sets of the same columns, one below the other."""
    suffix = format_suffix(path)
    with writing(path) as file:
        if suffix in (".parquet", ".pq"):
            parquet.write_parts(file, iter(parts))
            return
        delimiter = "\t" if suffix in (".tsv", ".tab") else ","
        for number, columns in enumerate(parts):
            if number == 0:
                titles = delimiter.join(format_label(title, delimiter) for title in columns)
                file.write(f"{titles}\n".encode())
            write_lines(
                file, [_as_cells(column, delimiter) for column in columns.values()], delimiter
            )


def _as_cells(column: np.ndarray, delimiter: str) -> np.ndarray:
    if len(column) == 0 or not isinstance(column[0], str):
        return column
    cells = {label: format_label(label, delimiter) for label in set(column)}
    return np.array([cells[label] for label in column], object)
