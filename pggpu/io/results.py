"""Tables of results, in the format that a file's suffix names."""

import json
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from pggpu.io.formats import parquet, xlsx
from pggpu.io.formats.choosing import BY_SUFFIX, EDGE_LISTS
from pggpu.io.streams import FilePath, format_suffix, writing
from pggpu.io.text.fields import format_label
from pggpu.io.text.lines import json_value
from pggpu.io.text.printing import write_lines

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


def write_object(file: BinaryIO, fields: dict[str, Any]) -> None:
    """Write one line of JSON, in which each array is a list."""
    for number, (name, value) in enumerate(fields.items()):
        file.write(f"{', ' if number else '{'}{json.dumps(name)}: ".encode())
        if isinstance(value, np.ndarray):
            file.write(b"[")
            write_lines(file, [value[:-1]], around=["", ", "], show=_as_json)
            file.write(_as_json(value[-1:].tolist())[1:].encode())
        else:
            file.write(_as_json(value).encode())
    file.write(b"}\n")


def _as_json(value: Any) -> str:
    return json.dumps(json_value(value), allow_nan=False)


def _write_records(file: BinaryIO, parts: Parts, as_array: bool) -> None:
    start, end = ("\n{", "}") if as_array else ("{", "}\n")
    gap = ""
    file.write(b"[" * as_array)
    for columns in parts:
        first, *others = (f"{json.dumps(name)}: " for name in columns)
        for rows in (slice(1), slice(1, None)):  # no comma comes before the very first record
            table = [column[rows] for column in columns.values()]
            around = [gap + start + first, *(", " + name for name in others), end]
            write_lines(file, table, around=around, show=_as_json)
            gap = "," * as_array if len(table[0]) else gap
    file.write(b"\n]\n" * as_array)


def _write_text(file: BinaryIO, parts: Parts, delimiter: str, guard: bool) -> None:
    def show(cell: Any) -> str:
        return format_label(cell, delimiter, guard) if isinstance(cell, str) else str(cell)

    for number, columns in enumerate(parts):
        if number == 0:
            file.write((delimiter.join(map(show, columns)) + "\n").encode())
        write_lines(file, list(columns.values()), delimiter, show=show)
