"""Reading the body of a text table.

Three readers give the same result. The first two are fast and take only clean input: our scanner
for integer labels, and pyarrow, where it is installed, for names. The careful one takes anything,
and is the only one that complains.
"""

import importlib.util
import re
from array import array
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.io.text.fields import BLANKS, Row, rows
from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import parse_numbers
from pggpu.support import progress
from pggpu.support.arrays import Bytes

Parser = Callable[..., np.ndarray]  # like `parse_numbers`

SCANNED_BYTES = 1 << 19  # by one worker at a time
_ARROW_FROM_BYTES = 1 << 21  # below this, importing pyarrow costs more than it saves


class Table(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None
    names: list[str] | None = None  # where given, the ends are positions in it


def read_table(
    text: Text, layout: Layout, decimal: str | None, parse: Parser = parse_numbers
) -> Table:
    table = None if _may_group_digits(text, layout, decimal) else read_integers(text, layout)
    if table is None and suits_arrow(text, layout, decimal):
        table = read_with_arrow(text, layout)
    return table or read_carefully(text, layout, decimal, parse)


def suits_arrow(text: Text, layout: Layout, decimal: str | None) -> bool:
    is_large = text.is_part or len(text.data) >= _ARROW_FROM_BYTES
    has_arrow = is_large and importlib.util.find_spec("pyarrow") is not None
    return has_arrow and not _may_group_digits(text, layout, decimal)


def _may_group_digits(text: Text, layout: Layout, decimal: str | None) -> bool:
    """Whether 1.234 might mean a thousand and more, which the fast readers would not notice."""
    comma_locale = decimal == "," or (decimal is None and layout.delimiter == ";")
    return comma_locale and layout.columns.weight is not None and b"." in text.data


def edge_rows(text: Text, layout: Layout) -> Iterator[Row]:
    for row in rows(text, layout.delimiter, layout.comments, layout.start):
        if not row.is_comment and row.fields != layout.header:
            yield row


def read_integers(text: Text, layout: Layout) -> Table | None:
    data, bounds = text.data, [layout.start.offset]
    while bounds[-1] < len(data):
        bounds.append(data.find(b"\n", bounds[-1] + SCANNED_BYTES) + 1 or len(data))

    def load(offset: int, buffer: Bytes) -> None:
        buffer[:] = np.frombuffer(data, np.uint8, len(buffer), offset)

    scanned = scan_integers(load, bounds, layout)
    return scanned and Table(*scanned[:3])


def scan_integers(
    load: Callable[[int, Bytes], None], bounds: list[int], layout: Layout, is_raw: bool = False
) -> Any:
    from pggpu.backends.cpu.text.scan import Columns, scan_integer_lines

    source, target, weight = layout.columns
    columns = Columns(source, target, -1 if weight is None else weight, layout.width)
    return scan_integer_lines(load, bounds, layout.delimiter, layout.comments, columns, is_raw)


def read_with_arrow(text: Text, layout: Layout) -> Table | None:
    import pyarrow as pa

    if (columns := arrow_columns(text, layout)) is None:
        return None
    sources, targets, weights = columns
    encoded = pa.chunked_array(sources.chunks + targets.chunks).combine_chunks().dictionary_encode()
    labels, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    if unclean_among(labels, layout):
        return None
    return Table(codes[: len(sources)], codes[len(sources) :], weights, labels)


def unclean_among(names: list[str], layout: Layout) -> list[int]:
    """Find the names in whose rows the careful reader might see something else than Arrow."""
    header = set(layout.header or ())
    return [
        i for i, s in enumerate(names) if not s or s != s.strip(BLANKS) or '"' in s or s in header
    ]


def arrow_columns(text: Text, layout: Layout) -> tuple[Any, Any, np.ndarray | None] | None:
    import pyarrow as pa
    from pyarrow import csv

    data, start = text.data, layout.start.offset
    body = pa.py_buffer(data)[start:]
    names = [f"f{column}" for column in layout.columns if column is not None]
    types = dict(zip(names, (pa.large_string(), pa.large_string(), pa.float64()), strict=False))
    # pyarrow demands that every line has the first one's fields.
    first_line = next(text.lines(layout.start))[2]
    if first_line.count(layout.delimiter or " ") >= layout.width:
        return None
    if any(data.find(f"\n{mark}".encode(), start) >= 0 for mark in layout.comments):
        return None
    gaps = ("\t", "  ", "\xa0", "\ufeff") if layout.delimiter is None else ()
    if any(data.find(gap.encode(), start) >= 0 for gap in gaps):
        return None
    if not text.is_last and _ends_in_quotation(data, layout.delimiter or " "):
        return None
    try:
        table = csv.read_csv(
            body,
            csv.ReadOptions(autogenerate_column_names=True),
            csv.ParseOptions(delimiter=layout.delimiter or " "),
            csv.ConvertOptions(column_types=types, include_columns=names),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError):
        return None
    lines = text.next_line - layout.start.line + (not data.endswith(b"\n"))
    if len(table) != lines or any(table[name].null_count for name in names):
        return None
    weights = table[names[2]].to_numpy() if len(names) > 2 else None
    if weights is not None and not np.isfinite(weights).all():
        return None
    return table[names[0]], table[names[1]], weights


def _ends_in_quotation(data: bytes, delimiter: str) -> bool:
    """Arrow would close it without a word, though it goes on in the next part."""
    last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
    mark = re.escape(delimiter).encode()
    field = rb'(?:"(?:[^"]|"")*+"|(?!"))[^%s]*+%s' % (mark, mark)
    return bool(re.fullmatch(rb'(?:%s)*+"(?:[^"]|"")*+' % field, last_line))


def read_carefully(
    text: Text, layout: Layout, decimal: str | None, parse: Parser = parse_numbers
) -> Table:
    source, target, weight = layout.columns
    codes: dict[str, int] = {}
    weight_codes: dict[str, int] = {}
    weight_lines: dict[str, int] = {}
    ends, weights = array("i"), array("q")
    for row in rows(text, layout.delimiter, layout.comments, layout.start):
        if row.is_comment:
            continue
        if row.fields == layout.header:
            text.warn(row.line, "the header comes again, as in joined files, and is skipped")
            continue
        u, v = row.cell(source), row.cell(target)
        if not (u and v) or len(row.fields) > layout.width:
            _check_row(text, layout, row)
        ends.append(codes.setdefault(u, len(codes)))
        ends.append(codes.setdefault(v, len(codes)))
        if weight is not None:
            cell = row.cell(weight)
            weights.append(weight_codes.setdefault(cell, len(weight_codes)))
            weight_lines.setdefault(cell, row.line)
        if not row.line & 0xFFFF:
            progress.report("read lines", row.offset, len(text.data))
    values = None
    if weight is not None:
        distinct = parse(text, weight_lines, decimal, layout.delimiter, "weight")
        values = distinct[np.array(weights)]
    sources, targets = np.array(ends).reshape(-1, 2).T
    return Table(sources, targets, values, list(codes))


def _check_row(text: Text, layout: Layout, row: Row) -> None:
    shown = quote((layout.delimiter or " ").join(row.fields))
    for end, column in (("source", layout.columns.source), ("target", layout.columns.target)):
        if not row.cell(column):
            raise text.error(row.line, f"the edge has no {end}: {shown}")
    surplus = row.fields[layout.width :]
    if any(surplus) and (layout.delimiter or surplus[0][:1] not in layout.comments):
        raise text.error(
            row.line,
            f"{len(row.fields)} fields where the table has {layout.width}: {shown}; quote any "
            "name that holds the delimiter, or set columns to ignore the rest",
        )
