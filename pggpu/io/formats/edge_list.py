"""Edge lists: SNAP, KONECT, CSV, TSV and their kin."""

import re
from typing import BinaryIO

import numpy as np

from pggpu.errors import warn
from pggpu.graph.inputs import narrow_objects
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text import doubts
from pggpu.io.text.fields import format_label, unguard
from pggpu.io.text.layout import Layout, detect_layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import as_integers
from pggpu.io.text.printing import write_lines
from pggpu.io.text.sides import read_sides
from pggpu.io.text.table import read_table

_END_NAMES = (["source", "target"], ["from", "to"], ["src", "dst"], ["source_id", "target_id"])


def says_directed(start: bytes) -> bool:
    """As KONECT's and SNAP's comments do."""
    return bool(re.search(rb"(?im)^[#%]\s*(asym|directed)\b", start))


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
    if options.bipartite:
        if options.header is None and not layout.header and names is None:
            doubts.question_size_line(text, layout, sources, targets)
        if names is not None and as_integers(names) is None:
            doubts.question_names(text, layout, table, names, options)
        return read_sides(text, layout, table)
    titles = [layout.names[end] for end in layout.columns[:2] if end < len(layout.names)]
    doubts.question_sides(text.name, titles, sources, targets)
    preamble = text.data[: layout.start.offset]
    kind = bool(re.match(rb"%\s*sym\b", preamble)), says_directed(preamble)
    if names is not None:
        integers = as_integers(names)
        if integers is None:
            doubts.question_names(text, layout, table, names, options)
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
    elif options.header is None and not layout.header:
        doubts.question_size_line(text, layout, sources, targets)
    return FileEdges(sources, targets, weights, None, *kind)


def write(file: BinaryIO, edges: FileEdges, delimiter: str | None, guard: bool) -> None:
    """Write CSV or TSV under a header or, with no `delimiter`, lines split by a space."""
    assert edges.labels is not None
    labels = edges.labels
    has_names = len(labels) > 0 and isinstance(labels[0], str)
    if has_names:
        labels = np.array([format_label(label, delimiter, guard) for label in labels], object)
    if delimiter or has_names:  # without it, a first line of names would be in doubt
        taken = set(labels) if has_names else set()  # an edge must not look like the header again
        names = next((ends for ends in _END_NAMES if not taken & set(ends)), _END_NAMES[0])
        names = names if edges.weights is None else [*names, "weight"]
        file.write(((delimiter or " ").join(names) + "\n").encode())
    elif len(edges.sources) == 0:
        file.write(b"# This graph has no edges at all.\n")  # an empty file looks like a mistake
    columns = [labels[edges.sources], labels[edges.targets], edges.weights]
    write_lines(file, columns, delimiter or " ")


def check_names(names: list[str]) -> None:
    """Refuse, or warn of, string labels that would not read back as they are."""
    for name in names:
        if not name or "\0" in name or "\r" in name:
            raise ValueError(
                f"a text file cannot hold the label {quote(name)}; use Parquet or save"
            )
    if as_integers(names) is not None:
        warn("the labels are strings of digits, which a text file gives back as integers")
