"""DIMACS: a line `p KIND vertices edges`, and then `e u v` or `a u v length` for each edge.

The vertices are labelled 1..n. PACE's files, which leave out the letters, are read too.
"""

import re

import numpy as np

from pggpu.io.formats.numbered import read_numbered
from pggpu.io.options import FileEdges, ReadOptions, check_declared_size
from pggpu.io.text.columns import Chosen
from pggpu.io.text.fields import rows
from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Text, quote

PROBLEM = re.compile(
    rb"(?:[ \t\r]*(?:c\b.*)?\n)*+p[ \t]+[A-Za-z]+[ \t]+([0-9]{1,30})[ \t]+([0-9]{1,30})(?!\S)"
)
_SKIPPED = "cn"  # comments, and facts about a vertex


def read(text: Text, options: ReadOptions) -> FileEdges:
    if not (problem := PROBLEM.match(text.data)):
        raise text.error(
            1, "a DIMACS file starts, after its comments, with 'p edge VERTICES EDGES'"
        )
    n, declared = int(problem[1]), int(problem[2])
    content = (row for row in rows(text, None, _SKIPPED) if not row.is_comment)
    line, first = next(content).line, next(content, None)
    check_declared_size(text, line, n, declared)
    edges: tuple[np.ndarray, np.ndarray, np.ndarray | None] = (
        np.empty(0, int),
        np.empty(0, int),
        None,
    )
    letter = ""
    if first is not None:
        letter = first.fields[0] if first.fields[0] in ("a", "e") else ""
        stray = re.compile(rf"\n[ \t]*+[^\s{_SKIPPED}{letter or '0-9'}].*".encode())
        if found := stray.search(text.data, first.offset - 1):
            at = text.data.count(b"\n", 0, found.end()) + 1
            raise text.error(at, f"{quote(found[0].decode().strip())} is no edge")
        start = bool(letter)
        has_weights = len(first.fields) > start + 2
        if options.weights and not has_weights:
            raise text.error(first.line, "weights were asked for, but the edges have none")
        columns = Chosen(
            start, start + 1, start + 2 if has_weights and options.weights is not False else None
        )
        layout = Layout(first.position, None, _SKIPPED, columns, len(first.fields))
        edges = read_numbered(text, layout, n, options.decimal)
    listed = len(edges[0])
    if declared not in (
        (listed,) if letter == "a" else (listed, 2 * listed, listed / 2)
    ):  # either way, or both
        raise text.error(line, f"declares {declared:,} edges, but {listed:,} follow")
    return FileEdges(*edges, np.arange(1, n + 1), letter != "a", letter == "a")
