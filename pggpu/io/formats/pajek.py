"""Pajek's .net files.

NetworkX's reader would merge vertices of one name, and skip lists of neighbours and broken weights.
"""

import re
from collections.abc import Iterator

import numpy as np

from pggpu.io.formats.attributed import Edge, Network, as_file_edges
from pggpu.io.options import FileEdges, ReadOptions, check_declared_size
from pggpu.io.text.fields import Row, rows
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import looks_numeric

START = re.compile(rb"(?:[ \t\r]*(?:%.*)?\n)*+[ \t]*\*(?:network|vertices)\b", re.IGNORECASE)
_OF_EDGES = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read(text: Text, options: ReadOptions) -> FileEdges:
    if not START.match(text.data):
        raise text.error(
            1, "a Pajek file starts with '*Vertices COUNT'; for an edge list, set format"
        )
    section, n, matrix_row, edges, names = "", 0, 0, list[Edge](), dict[int, str]()
    for row in rows(text, None, "%"):
        if row.is_comment:
            continue
        if row.fields[0].startswith("*"):
            section, matrix_row = row.fields[0].lower(), 0
            if section == "*vertices" and not n and row.cell(1).isdecimal():
                check_declared_size(text, row.line, n := int(row.cell(1)), 0)
            elif section not in ("*network", *_OF_EDGES):
                raise text.error(
                    row.line, f"only one network is read, and no {quote(' '.join(row.fields))}"
                )
        elif section == "*vertices":
            names[_vertex(text, row, 0, n)] = row.cell(1)
        else:
            matrix_row += 1
            edges += _edges_in(text, row, section, n, matrix_row)
    named = [names.get(v) for v in range(1, n + 1)] if len(names) == n else None
    return as_file_edges(text.name, Network(range(1, n + 1), named, edges), options)


def _vertex(text: Text, row: Row, column: int, n: int) -> int:
    cell = row.cell(column)
    if not (cell.isdecimal() and len(cell) < 20 and 1 <= int(cell) <= n):
        raise text.error(row.line, f"{quote(cell)} is not a vertex number from 1 to {n:,}")
    return int(cell)


def _weight(text: Text, row: Row, column: int) -> float:
    try:
        if np.isfinite(weight := float(row.cell(column))):
            return weight
    except ValueError:
        pass
    raise text.error(row.line, f"the weight {quote(row.cell(column))} is not a finite number")


def _edges_in(text: Text, row: Row, section: str, n: int, matrix_row: int) -> Iterator[Edge]:
    is_arc, width = not section.startswith("*edges"), len(row.fields)
    if section == "*matrix":
        if width != n or matrix_row > n:
            raise text.error(row.line, f"the matrix must have {n:,} rows of {n:,} numbers")
        weights = (_weight(text, row, column) for column in range(n))
        yield from (Edge(matrix_row, v, {"weight": w}, True) for v, w in enumerate(weights, 1) if w)
    elif section.endswith("list"):
        u, *others = (_vertex(text, row, column, n) for column in range(width))
        yield from (Edge(u, v, {}, is_arc) for v in others)
    else:
        is_drawing = row.cell(2).isalpha() and not looks_numeric(row.cell(2))  # such as `c Blue`
        facts = {} if width < 3 or is_drawing else {"weight": _weight(text, row, 2)}
        yield Edge(_vertex(text, row, 0, n), _vertex(text, row, 1, n), facts, is_arc)
