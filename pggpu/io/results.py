"""Tables of results, as CSV, TSV or Parquet."""

import numpy as np

from pggpu.io.formats import parquet
from pggpu.io.formats.edge_list import write_lines
from pggpu.io.streams import FilePath, format_suffix, writing
from pggpu.io.text.fields import format_label


def write_table(columns: dict[str, np.ndarray], path: FilePath) -> None:
    suffix = format_suffix(path)
    with writing(path) as file:
        if suffix in (".parquet", ".pq"):
            parquet.write_columns(file, columns)
            return
        delimiter = "\t" if suffix in (".tsv", ".tab") else ","
        file.write(
            (delimiter.join(format_label(title, delimiter) for title in columns) + "\n").encode()
        )
        write_lines(file, [_as_cells(column, delimiter) for column in columns.values()], delimiter)


def _as_cells(column: np.ndarray, delimiter: str) -> np.ndarray:
    if len(column) == 0 or not isinstance(column[0], str):
        return column
    cells = {label: format_label(label, delimiter) for label in set(column)}
    return np.array([cells[label] for label in column], object)
