"""DIMACS: a line `p KIND vertices edges`, and then `e u v` or `a u v length` for each edge.

The vertices are labelled 1..n. PACE's files, which leave out the letters, are read too.
"""

import re
from itertools import takewhile

import numpy as np

from pggpu.io.formats.numbered import read_numbered
from pggpu.io.options import FileEdges, ReadOptions, check_declared_size
from pggpu.io.text.columns import Chosen
from pggpu.io.text.fields import Row, rows
from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import looks_numeric

_PROBLEM = rb"[ \t]*p[ \t]+([A-Za-z]+)[ \t]+([0-9]{1,30})[ \t]+([0-9]{1,30})(?!\S)"
START = re.compile(rb"(?:[ \t\r]*(?:c\b.*)?\n)*+" + _PROBLEM)
_AFTER_COMMENTS = re.compile(rb"(?:[ \t\r]*(?:[c#%].*)?\n)*+" + _PROBLEM)
_SKIPPED = "c#%ndvx"  # comments, facts about a vertex, and how a generator made the graph
_NO_GRAPHS = ("cnf", "wcnf", "sat", "hs", "htd")  # of clauses and sets, which look like edges
_NUMBERS = {  # what follows an arc's ends, by the kind of problem; the last is its weight
    "sp": ("length",),
    "max": ("capacity",),
    "asn": ("cost",),
    "min": ("lower", "capacity", "cost"),
}
_Edges = tuple[np.ndarray, np.ndarray, np.ndarray | None]


def read(text: Text, options: ReadOptions) -> FileEdges:
    if not (problem := _AFTER_COMMENTS.match(text.data)):
        raise text.error(
            1, "a DIMACS file starts, after its comments, with 'p edge VERTICES EDGES'"
        )
    kind, n, declared = problem[1].decode().lower(), int(problem[2]), int(problem[3])
    content = (row for row in rows(text, None, _SKIPPED) if not row.is_comment)
    line, first = next(content).line, next(content, None)
    if kind in _NO_GRAPHS:
        raise text.error(line, f"'p {kind}' lists clauses or sets, and not the edges of a graph")
    if options.bipartite and kind != "asn":
        raise text.error(line, f"'p {kind}' gives no sides, as 'p asn' would")
    check_declared_size(text, line, n, declared)
    edges: _Edges = np.empty(0, int), np.empty(0, int), None
    if first is not None:
        edges = read_numbered(text, _layout(text, first, kind, options), n, options.decimal)
    listed, has_arcs = len(edges[0]), first is not None and first.fields[0] == "a"
    # An undirected edge may be listed, or counted, both ways.
    if declared not in ((listed,) if has_arcs else (listed, 2 * listed, listed / 2)):
        raise text.error(line, f"declares {declared:,} edges, but {listed:,} follow")
    if options.bipartite:
        return _assignment(text, edges, n, line)
    return FileEdges(*edges, np.arange(1, n + 1), not has_arcs, has_arcs)


def _layout(text: Text, first: Row, kind: str, options: ReadOptions) -> Layout:
    letter = first.fields[0] if first.fields[0] in ("a", "e") else ""
    stray = rf"\n[ \t]*+(?:[^\s{_SKIPPED}{letter or '0-9'}]|x[ \t]+[0-9]).*"  # x names a parameter
    if found := re.search(stray.encode(), text.data[first.offset - 1 :]):
        at = first.line + found.string.count(b"\n", 0, found.start())
        raise text.error(at, f"{quote(found[0].decode().strip())} is no edge")
    start, weight = len(letter), None
    if options.weights is not False:
        weight = _weight_place(text, first, first.fields[start + 2 :], kind, options)
    columns = Chosen(start, start + 1, None if weight is None else start + 2 + weight)
    return Layout(first.position, None, _SKIPPED, columns, len(first.fields))


def _weight_place(
    text: Text, first: Row, cells: list[str], kind: str, options: ReadOptions
) -> int | None:
    """Return which of the cells after an edge's ends is its weight."""
    if not cells or cells[0][0] in "c#%":
        if options.weights not in (None, False):
            raise text.error(first.line, "weights were asked for, but the edges have none")
        return None
    names, count = _NUMBERS.get(kind, ("weight",)), len(list(takewhile(looks_numeric, cells)))
    if count == 1:
        names = names[-1:]
    elif count and count < len(names):
        cause = f"an arc of 'p {kind}' has {len(names)} numbers, {', '.join(names)}, not {count}"
        raise text.error(first.line, f"{cause}; to ignore them, set weights to false")
    elif count > len(names):
        text.warn(
            first.line, f"an edge has {count} numbers; those after its {names[-1]} are ignored"
        )
    wanted = names[-1] if options.weight_column is None else options.weight_column
    if wanted not in names:
        known = ", ".join(map(repr, names))
        raise text.error(first.line, f"the edges have no {wanted!r}, only {known}")
    return names.index(wanted)


def _assignment(text: Text, edges: _Edges, n: int, line: int) -> FileEdges:
    """The lines `n VERTEX` list the left side, from which every arc starts."""
    sources, targets, weights = edges
    vertices = np.arange(1, n + 1)
    listed = re.findall(rb"(?m)^[ \t]*n[ \t]+([0-9]{1,18})\b", text.data)
    is_left = np.isin(vertices, list(map(int, listed)) or vertices[sources])
    if (is_astray := ~is_left[sources] | is_left[targets]).any():
        u, v = sources[is_astray][0] + 1, targets[is_astray][0] + 1
        raise text.error(
            line, f"the arc from {u} to {v} does not go from the left side to the right"
        )
    lefts, rights = np.cumsum(is_left) - 1, np.cumsum(~is_left) - 1
    return FileEdges(
        lefts[sources], rights[targets], weights, vertices[is_left], right_labels=vertices[~is_left]
    )
