"""Tables of results, in the format that a file's suffix names."""

import json
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from pggpu.io.formats import parquet, xlsx
from pggpu.io.formats.choosing import BY_SUFFIX, EDGE_LISTS
from pggpu.io.formats.edge_list import write_lines
from pggpu.io.streams import FilePath, format_suffix, writing
from pggpu.io.text.fields import format_label
from pggpu.io.text.lines import json_value

Parts = Iterable[dict[str, np.ndarray]]

_OTHER_FORMATS = (
    ".xls .xlsb .xlsm .ods .html .htm .pdf .png .svg .npy .npz .pkl .pickle .pt .feather .arrow "
    ".orc .avro .h5 .hdf5 .mat .rds .db .sqlite .yaml .yml .zip .docx"
)


def table_format(path: FilePath) -> str:
    """A suffix that names no format at all gets CSV."""
    suffix = format_suffix(path)
    if suffix in (".json", ".jsonl", ".ndjson"):
        return "json" if suffix == ".json" else "jsonl"
    format = BY_SUFFIX.get(suffix, "csv")
    if suffix in _OTHER_FORMATS.split() or format not in (*EDGE_LISTS, "parquet", "xlsx"):
        raise ValueError(
            f"tables are not written as {suffix}: use .csv, .tsv, .json, .jsonl, .parquet or .xlsx"
        )
    return format


def write_table(parts: Parts, path: FilePath, guard: bool = True) -> None:
    """Write one or more sets of the same columns, one below the other."""
    format = table_format(path)
    with writing(path) as file:
        if format == "parquet":
            parquet.write_parts(file, iter(parts))
        elif format == "xlsx":
            xlsx.write_parts(file, parts)
        elif format in ("json", "jsonl"):
            _write_records(file, parts, as_array=format == "json")
        else:
            _write_text(file, parts, EDGE_LISTS[format] or ",", guard)


def _write_records(file: BinaryIO, parts: Parts, as_array: bool) -> None:
    gap = ""
    file.write(b"[" * as_array)
    for columns in parts:
        for row in zip(*(json_value(column.tolist()) for column in columns.values()), strict=True):
            record = json.dumps(dict(zip(columns, row, strict=True)))
            file.write((f"{gap}\n{record}" if as_array else f"{record}\n").encode())
            gap = ","
    file.write(b"\n]\n" * as_array)


def _write_text(file: BinaryIO, parts: Parts, delimiter: str, guard: bool) -> None:
    def as_cells(column: np.ndarray) -> np.ndarray:
        if len(column) == 0 or not isinstance(column[0], str):
            return column
        cells = {label: format_label(label, delimiter, guard) for label in set(column)}
        return np.array([cells[label] for label in column], object)

    for number, columns in enumerate(parts):
        if number == 0:
            file.write((delimiter.join(as_cells(np.array(list(columns), object))) + "\n").encode())
        write_lines(file, list(map(as_cells, columns.values())), delimiter)
