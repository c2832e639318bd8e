"""The vertices that a command is given, by --vertex or in a file of pairs."""

import warnings
from typing import Any

import numpy as np

import pggpu
from pggpu.cli.output import complain
from pggpu.graph.inputs import narrow_objects
from pggpu.io.graph_files import read_edges
from pggpu.io.options import ReadOptions
from pggpu.io.text.fields import unguard
from pggpu.io.text.lines import quote
from pggpu.io.text.names import VertexNames
from pggpu.io.vertex_tables import VERTEX_TITLES, read_cells
from pggpu.similarities.neighborhoods import Source
from pggpu.support.arrays import Array


def add_vertex(parser: Any) -> None:
    parser.add_argument(
        "--vertex", action="append", metavar="LABEL", help="only this vertex; may be repeated"
    )


def read_vertices(cells: list[str], g: Source, path: str | None = None) -> np.ndarray:
    """Add those in the first column of a table, whose first row may be a title."""
    names = _names_of(g)
    if path is not None:
        listed = [unguard(row.fields[0]) for row in read_cells(path, names.has).rows]
        if names.find(listed[0]) is None and len(listed) > 1:
            if listed[0].lower() not in VERTEX_TITLES:
                complain(
                    "warning",
                    f"{path}: {quote(listed[0])} names no vertex, and is read as a header",
                )
            del listed[0]
        cells = [*cells, *listed]
    return _as_labels(names, cells, path or "--vertex")


def read_pairs(path: str, g: Source, format: str | None = None, **reading: Any) -> np.ndarray:
    with warnings.catch_warnings():
        # The graph's own labels settle these doubts, below.
        warnings.filterwarnings("ignore", ".* (occur nowhere else|labels are read as text)")
        edges = read_edges(path, format, ReadOptions(weights=False, **reading))
    pairs = np.stack([edges.sources, edges.targets], axis=1)
    if edges.labels is None:
        labels, pairs = np.unique(pairs, return_inverse=True)
    else:
        labels = edges.labels
    names, pairs = _names_of(g), pairs.reshape(-1, 2)
    first = labels[pairs[0]].tolist() if len(pairs) > 1 else []
    if first and all(isinstance(cell, str) and names.find(cell) is None for cell in first):
        shown = quote(" ".join(first))
        complain("warning", f"{path}: {shown} names no vertex, and is read as a header")
        used, pairs = np.unique(pairs[1:], return_inverse=True)
        labels = labels[used]
    return _as_labels(names, labels.tolist(), path)[pairs.reshape(-1, 2)]


def vertices_of(g: Source) -> Array:
    with g.backend.activate():
        return g.labels.all()


def _names_of(g: Source) -> VertexNames:
    return VertexNames(pggpu.to_numpy(vertices_of(g)).tolist())


def _as_labels(names: VertexNames, cells: list[Any], origin: str) -> np.ndarray:
    """Check labels read from text, and give them the graph's type: 7 may be a number or a name."""
    found = []
    for cell in cells:
        if (position := names.find(str(cell))) is None:
            raise ValueError(f"{origin}: {names.refusal(cell)}")
        found.append(names.vertices[position])
    return narrow_objects(np.array(found, object), origin)
