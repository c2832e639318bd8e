"""Excel's workbooks, through openpyxl. A sheet is turned into text, and read as any table is."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, BinaryIO

import numpy as np

from pggpu.backends import memory
from pggpu.errors import GraphFileError, import_extra, warn
from pggpu.io.formats.xml_guard import refuse_entities
from pggpu.io.text.fields import BLANKS, TAG, format_label
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.spreadsheets import ERROR

MOST_ROWS = 1 << 20
_LONGEST_TEXT, _LARGEST_INTEGER = 32_767, 10**15  # that a cell holds
_NOT_IN_A_CELL = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_BYTES_PER_XML_BYTE = 4
_CREATOR = "pggpu"


def _openpyxl() -> Any:
    return import_extra("openpyxl", extra="xlsx", purpose="an .xlsx file")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def as_text(name: str, data: bytes, decimal: str = ".", tags: bool = True) -> Text:
    """Return the sheet named "edges", or else the first with a table. Its rows become lines.

    With `tags`, a cell such as #ai in the body of the table is a name, and starts no remark.
    """
    openpyxl = _openpyxl()
    try:
        _check_members(name, data)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are skipped
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers declare too few rows
            filled = [each for each in book.worksheets if any(map(_is_a_row, each.values))]
            named = [each for each in filled if each.title.strip().lower() == "edges"]
            sheet = (named or filled or book.worksheets)[0]
            is_ours = book.properties.creator == _CREATOR
            lines = list(
                _exact_fields(sheet, decimal) if is_ours else _fields(sheet, decimal, tags)
            )
    except (MemoryError, GraphFileError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise GraphFileError(f"{name}: not a readable .xlsx file: {str(error)[:200]}") from error
    if len(filled) > 1 and not named:
        warn(
            f"{name}: only the sheet {quote(sheet.title)} is read; to read another, name it 'edges'"
        )
    width = max(map(len, lines), default=0)
    table = "".join("\t".join(row + [""] * (width - len(row))) + "\n" for row in lines)
    return Text(name, table.encode())


def _check_members(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = _BYTES_PER_XML_BYTE * sum(member.file_size for member in archive.infolist())
        memory.require(unpacked, memory.host_memory(), f"reading {name}", "this machine")
        for member in archive.infolist():
            refuse_entities(name, archive.read(member))


def _is_a_row(values: tuple[Any, ...]) -> bool:
    return sum(value is not None for value in values) > 1


def _fields(sheet: Any, decimal: str, tags: bool) -> Iterator[list[str]]:
    in_body = False
    for values in sheet.values:
        row = [_as_field(value, decimal) for value in values]
        if _is_a_row(values):
            if in_body and tags and TAG.match(row[0]) and not ERROR.fullmatch(row[0]):
                row[0] = format_label(row[0], "\t")
            in_body = in_body or not row[0].startswith(("#", "%"))
        yield row


def _exact_fields(sheet: Any, decimal: str) -> Iterator[list[str]]:
    """In a workbook that we wrote, a cell of text below the header is a label, blanks and all."""
    for number, cells in enumerate(sheet.rows):
        yield [
            format_label(cell.value, "\t", always=number > 0)
            if cell.data_type == "s" and cell.value
            else _as_field(cell.value, decimal)
            for cell in cells
        ]


def _as_field(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return str(value).replace(".", decimal)
    if isinstance(value, str):
        value = value.strip(BLANKS)
        is_remark = value.startswith(("#", "%")) and not re.search('["\t\n]', value)
        return value if is_remark or not value else format_label(value, "\t")
    return "" if value is None else str(value)


def write_parts(file: BinaryIO, parts: Iterable[dict[str, np.ndarray]]) -> None:
    openpyxl = _openpyxl()
    held, count = [], 0
    for part in parts:
        held.append(part)
        if (count := count + len(next(iter(part.values())))) >= MOST_ROWS:
            raise ValueError(
                f"a sheet holds {MOST_ROWS - 1:,} rows of data at most: write CSV or Parquet"
            )
    rows = (zip(*(column.tolist() for column in part.values()), strict=True) for part in held)
    table = [list(map(_as_value, row)) for row in chain([held[0]], *rows)]
    book, archive = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet, book.properties.creator = book.create_sheet(), _CREATOR

    def as_cell(value: Any) -> Any:
        """Left to openpyxl, =A1 would be a formula, and a float would lose its last digit."""
        if not isinstance(value, str | float):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        return cell

    for row in table:
        sheet.append(list(map(as_cell, row)))
    book.save(archive)  # a zip needs to seek
    file.write(archive.getbuffer())


def _as_value(value: Any) -> Any:
    """What a cell cannot hold as a number is written as text."""
    if isinstance(value, str):
        if len(value) > _LONGEST_TEXT or _NOT_IN_A_CELL.search(value):
            raise ValueError(f"a sheet cannot hold the label {quote(value)}; write CSV or Parquet")
        return value
    fits = abs(value) < _LARGEST_INTEGER if isinstance(value, int) else math.isfinite(value)
    return value if fits else str(value)
