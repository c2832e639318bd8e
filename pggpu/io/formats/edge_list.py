"""Edge lists: SNAP, KONECT, CSV, TSV and their kin."""

import io
import re
from itertools import chain, count
from typing import Any, BinaryIO

import numpy as np

from pggpu.errors import warn
from pggpu.graph.inputs import narrow_objects
from pggpu.io.census import Census
from pggpu.io.formats.choosing import EDGE_LISTS
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text import doubts
from pggpu.io.text.columns import SAMPLE_ROWS
from pggpu.io.text.fields import format_label, unguard
from pggpu.io.text.layout import Layout, detect_layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import as_integers
from pggpu.io.text.printing import write_lines
from pggpu.io.text.sides import read_sides
from pggpu.io.text.spreadsheets import ERROR, TOTAL
from pggpu.io.text.table import edge_rows, read_table

_END_NAMES = (["source", "target"], ["from", "to"], ["src", "dst"])
_SURROGATE = re.compile("[\ud800-\udfff]")  # which UTF-8 cannot hold
_NO_NAME = re.compile(rf"-?[.0-9]+$|\s*{ERROR.pattern}|(?i:{TOTAL.pattern})$")


def says_directed(start: bytes) -> bool:
    """As KONECT's and SNAP's comments do."""
    return bool(re.search(rb"(?im)^[#%]\s*(asym|directed)\b", start))


def kind_of(text: Text, layout: Layout) -> tuple[bool, bool]:
    """Whether the file says that it is symmetric, and whether that it is directed."""
    preamble = text.data[: layout.start.offset]
    return bool(re.match(rb"%\s*sym\b", preamble)), says_directed(preamble)


def read(text: Text, options: ReadOptions) -> FileEdges:
    return read_laid_out(text, detect_layout(text, options), options)


def read_laid_out(text: Text, layout: Layout | None, options: ReadOptions) -> FileEdges:
    if layout is None:
        if not text.data.strip():
            warn(f"{text.name}: the file is empty, so the graph has no edges")
        if options.comments is None:
            doubts.refuse_lone_comments(text)
        nothing = np.empty(0, np.int64)
        return FileEdges(nothing, nothing, np.empty(0) if options.weights else None)

    doubts.question_columns(text, layout, options)
    return _read_body(text, layout, options)._replace(passed_over=layout.passed_over)


def _read_body(text: Text, layout: Layout, options: ReadOptions) -> FileEdges:
    table = read_table(text, layout, options.decimal)
    sources, targets, weights, names = table
    census = Census.of(sources, targets)
    integers = None if names is None else as_integers(names)
    if not options.bipartite:
        doubts.question_sides(text.name, layout.end_titles, census)
    if names is not None and integers is None:
        doubts.refuse_false_names(text, layout, names, options)
        doubts.question_names(
            text, layout, census, names, options, lambda _: edge_rows(text, layout)
        )
    if options.bipartite:
        if options.header is None and not layout.names and names is None:
            doubts.question_size_line(text, layout, census)
        return read_sides(text, layout, table)
    kind = kind_of(text, layout)
    if names is not None:
        if integers is None:
            names = [unguard(name) for name in names] if layout.delimiter else names
            return FileEdges(sources, targets, weights, np.array(names, object), *kind)
        labels = narrow_objects(np.array(integers, object), "labels")
        sources, targets = labels[sources], labels[targets]

    if re.match(rb"%\s*bip\b", text.data):
        shift = int(sources.max())
        text.warn(
            1,
            f"a bipartite file numbers each side from 1, so {shift} is added to the second; "
            "set bipartite=True to keep the sides apart",
        )
        targets = targets.astype(np.int64) + shift
    elif options.header is None and not layout.names:
        doubts.question_size_line(text, layout, Census.of(sources, targets))
    return FileEdges(sources, targets, weights, None, *kind)


def write(file: BinaryIO, edges: FileEdges, format: str, guard: bool) -> None:
    """Write CSV or TSV under a header, or else lines split by a space."""
    assert edges.labels is not None
    labels, delimiter = edges.labels, EDGE_LISTS[format]
    names = labels.tolist() if len(labels) and isinstance(labels[0], str) else []
    if format == "konect":
        weighted = "unweighted" if edges.weights is None else "weighted"
        file.write(f"% {'sym' if edges.symmetric else 'asym'} {weighted}\n".encode())
    if delimiter and not guard:
        _warn_of_apostrophes(names)
    if names:
        always = _needs_all_quoted(names, delimiter)
        labels = np.array([format_label(name, delimiter, guard, always) for name in names], object)
    columns = labels[edges.sources], labels[edges.targets], edges.weights
    titles = [*end_titles(names), *([] if edges.weights is None else ["weight"])]
    if delimiter or names:  # without it, a first line of names would be in doubt
        file.write(((delimiter or " ").join(titles) + "\n").encode())
    elif len(edges.sources) == 0:
        file.write(b"# This graph has no edges at all.\n")  # an empty file looks like a mistake
    elif _is_doubtful(*columns):
        file.write(f"{'%' if format == 'konect' else '#'} {' '.join(titles)}\n".encode())
    write_lines(file, columns, delimiter or " ")


def end_titles(labels: list[Any]) -> list[str]:
    """Choose titles that are not labels too, so that no edge looks like the header again."""
    longer = ([f"{end}{'_id' * times}" for end in _END_NAMES[0]] for times in count(1))
    taken = set(labels)
    return next(ends for ends in chain(_END_NAMES, longer) if taken.isdisjoint(ends))


def _needs_all_quoted(names: list[str], delimiter: str | None) -> bool:
    """Quotes on the first row tell the reader to take each name as it stands, though it may look
    like a number, an error or a total, or hold what looks like the table's own layout."""
    marks, joined = "\n" if delimiter else '\n\t;,|"', "".join(names)
    return any(mark in joined for mark in marks) or any(map(_NO_NAME.match, names))


def _is_doubtful(sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> bool:
    """Whether the reader would question these numbers, if no comment named their columns."""
    first = [column[:SAMPLE_ROWS] for column in (sources, targets, weights) if column is not None]
    write_lines(sample := io.BytesIO(), first)
    text = _Trial("", sample.getvalue())
    layout = detect_layout(text, ReadOptions())
    assert layout is not None
    doubts.question_columns(text, layout, ReadOptions())
    doubts.question_size_line(text, layout, Census.of(sources, targets))
    return text.has_doubts or layout.columns != (0, 1, None if weights is None else 2)


class _Trial(Text):
    """A text that only notes its warnings."""

    has_doubts = False

    def warn(self, line: int, doubt: str) -> None:
        self.has_doubts = True


def check_names(names: list[str]) -> None:
    """Refuse, or warn of, string labels that would not read back as they are."""
    for name in names:
        if not name or "\0" in name or _SURROGATE.search(name):
            raise ValueError(f"a text file cannot hold the label {quote(name)}; use save")
    if as_integers(names) is not None:
        warn("the labels are strings of digits, which a text file gives back as integers")


def _warn_of_apostrophes(names: list[str]) -> None:
    if odd := [name for name in names if unguard(name) != name]:
        warn(f"without the guard, {quote(odd[0])} loses its apostrophe when it is read back")
