"""Edge lists: SNAP, KONECT, CSV, TSV and their kin."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import BinaryIO
from unicodedata import normalize

import numpy as np

from pggpu import progress
from pggpu.errors import warn
from pggpu.inputs import narrow_objects
from pggpu.io.fields import Row, format_label, rows, unguard
from pggpu.io.layout import Layout, detect_layout
from pggpu.io.numbers import DIGITS, as_integers, looks_numeric
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.table import Table, edge_rows, read_table
from pggpu.io.text import Text, quote

_BATCH_ROWS = 1 << 16
_SPREADSHEET_ERROR = re.compile(rb"\n(#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!))")
_END_NAMES = (["source", "target"], ["from", "to"], ["src", "dst"], ["source_id", "target_id"])


def read(text: Text, options: ReadOptions) -> FileEdges:
    layout = detect_layout(text, options)
    if layout is None:
        if options.comments is None:
            _refuse_lone_comments(text)
        nothing = np.empty(0, np.int64)
        return FileEdges(nothing, nothing, np.empty(0) if options.weights else None)

    if options.comments is None and (broken := _spreadsheet_error(text, layout)):
        line = text.data.count(b"\n", 0, broken.end()) + 1
        raise text.error(line, f"the spreadsheet error {broken[1].decode()} is no vertex")
    table = read_table(text, layout, options.decimal)
    sources, targets, weights, names = table
    if names is not None:
        integers = as_integers(names)
        if integers is None:
            _question_names(text, layout, table, names, options)
            names = [unguard(name) for name in names] if layout.delimiter else names
            return FileEdges(sources, targets, weights, np.array(names, object))
        labels = narrow_objects(np.array(integers, object), "labels")
        sources, targets = labels[sources], labels[targets]

    if re.match(rb"%\s*bip\b", text.data):
        shift = int(sources.max())
        text.warn(
            1, f"a bipartite file numbers each side from 1, so {shift} is added to the second"
        )
        targets = targets.astype(np.int64) + shift
    elif options.header is None and not layout.header:
        _question_size_line(text, layout, sources, targets)
    return FileEdges(sources, targets, weights, symmetric=bool(re.match(rb"%\s*sym\b", text.data)))


def _spreadsheet_error(text: Text, layout: Layout) -> re.Match[bytes] | None:
    """Find one at the start of a line, where it would pass for a comment."""
    first_mark = text.data.find(b"#", layout.start.offset)
    return _SPREADSHEET_ERROR.search(text.data, first_mark - 1) if first_mark > 0 else None


def _question_size_line(
    text: Text, layout: Layout, sources: np.ndarray, targets: np.ndarray
) -> None:
    edges = len(sources) - 1
    if edges > 2 and targets[0] == edges:
        vertices = len(np.union1d(sources[1:], targets[1:]))
        if sources[0] == vertices:
            text.warn(
                layout.start.line,
                f"'{vertices} {edges}' is read as an edge, but may count the vertices and edges; "
                "set header to say whether it is a header",
            )


def _question_names(
    text: Text, layout: Layout, table: Table, names: list[str], options: ReadOptions
) -> None:
    """Speak up where labels that are text suggest that the file was misunderstood."""
    if options.comments is None:
        _refuse_edges_in_comments(text, layout)

    def row_of(edge: int) -> Row:
        return next(islice(edge_rows(text, layout), edge, None))

    composed: dict[str, int] = {}
    for code, name in enumerate(names):
        if not name.isascii() and composed.setdefault(normalize("NFC", name), code) != code:
            edge = int(((table.sources == code) | (table.targets == code)).argmax())
            doubt = f"{quote(name)} is spelled with other Unicode characters elsewhere"
            text.warn(row_of(edge).line, f"{doubt}, and the two are different vertices")
            break

    is_number = np.array([bool(DIGITS.fullmatch(name)) for name in names])
    # Such as 1,200 beside 7, where 1200 elsewhere would be another vertex.
    all_numeric = all(map(looks_numeric, names))
    for ends in (table.sources, table.targets):
        numeric = is_number[ends]
        if not numeric.all() and (numeric.mean() >= 0.5 or (all_numeric and is_number.any())):
            edge = int(numeric.argmin())
            doubt = f"{quote(names[ends[edge]])} is not an integer, so all labels are read as text"
            text.warn(row_of(edge).line, doubt)
            return
    if options.header is None and not layout.header:
        first = [table.sources[0], table.targets[0]]
        recurs = np.isin(table.sources[1:], first).any() or np.isin(table.targets[1:], first).any()
        if not recurs:
            text.warn(
                layout.start.line,
                f"{quote(names[first[0]])} and {quote(names[first[1]])} are read as an edge, but "
                "occur nowhere else; set header to say whether the line is a header",
            )


def _refuse_edges_in_comments(text: Text, layout: Layout) -> None:
    """A hashtag is a name too, and its edges must not vanish as comments."""
    if not any(mark.encode() in text.data for mark in layout.comments):
        return
    first = next(edge_rows(text, layout))
    for row in rows(text, layout.delimiter, layout.comments):
        above_header = layout.header and row.line < layout.start.line
        if len(row.fields) == len(first.fields) and not above_header:
            _refuse_if_tagged(text, row)


def _refuse_lone_comments(text: Text) -> None:
    for row in rows(text, None, "#%"):
        if len(re.split(r"[\s,;|]+", " ".join(row.fields))) in (2, 3):
            _refuse_if_tagged(text, row)


def _refuse_if_tagged(text: Text, row: Row) -> None:
    if row.is_comment and re.match(r".\w", row.fields[0]):
        raise text.error(
            row.line,
            f"{quote(row.fields[0])} may start a comment or name a vertex; set comments to "
            f"{row.fields[0][0]!r} to skip such lines, or to '' to read them",
        )


def write(file: BinaryIO, edges: FileEdges, delimiter: str | None) -> None:
    """Write CSV or TSV under a header or, with no `delimiter`, lines split by a space."""
    assert edges.labels is not None
    labels = edges.labels
    has_names = len(labels) > 0 and isinstance(labels[0], str)
    if has_names:
        labels = np.array([format_label(label, delimiter) for label in labels], object)
    if delimiter or has_names:  # without it, a first line of names would be in doubt
        taken = set(labels) if has_names else set()  # an edge must not look like the header again
        names = next((ends for ends in _END_NAMES if not taken & set(ends)), _END_NAMES[0])
        names = names if edges.weights is None else [*names, "weight"]
        file.write(((delimiter or " ").join(names) + "\n").encode())
    columns = [labels[edges.sources], labels[edges.targets], edges.weights]
    write_lines(file, columns, delimiter or " ")


def write_lines(file: BinaryIO, table: Sequence[np.ndarray | None], gap: str) -> None:
    columns = [column for column in table if column is not None]
    line = gap.join(["%s"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), _BATCH_ROWS):
        progress.report("write lines", start, len(columns[0]))
        batch = slice(start, start + _BATCH_ROWS)
        cells = np.stack([column[batch].astype(object) for column in columns], axis=1)
        file.write((line * len(cells) % tuple(cells.flat)).encode())


def check_names(names: list[str]) -> None:
    """Refuse, or warn of, string labels that would not read back as they are."""
    for name in names:
        if not name or "\0" in name or "\r" in name:
            raise ValueError(
                f"a text file cannot hold the label {quote(name)}; use Parquet or save"
            )
    if as_integers(names) is not None:
        warn("the labels are strings of digits, which a text file gives back as integers")
