"""The two ends of a bipartite table, each of which is integers or names by itself."""

import numpy as np

from pggpu.graph.inputs import narrow_objects
from pggpu.io.options import FileEdges
from pggpu.io.text.fields import unguard
from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import as_integers
from pggpu.io.text.table import Table, edge_rows

Kinds = tuple[bool | None, bool | None]  # whether each side has names, where that is settled


def read_sides(
    text: Text, layout: Layout, table: Table, have_names: Kinds = (None, None)
) -> FileEdges:
    left, right = (_labels(text, layout, table, side, have_names[side]) for side in (0, 1))
    return FileEdges(left, right, table.weights)


def kinds_of(edges: FileEdges) -> Kinds:
    left, right = (isinstance(end[0], str) if len(end) else None for end in edges[:2])
    return left, right


def _labels(
    text: Text, layout: Layout, table: Table, side: int, has_names: bool | None
) -> np.ndarray:
    ends = (table.sources, table.targets)[side]
    if table.names is None and not has_names:
        return ends
    used, positions = np.unique(ends, return_inverse=True)
    cells = [str(code) if table.names is None else table.names[code] for code in used.tolist()]
    if not has_names:
        if (integers := as_integers(cells)) is not None:
            return narrow_objects(np.array(integers, object), "labels")[positions]
        if has_names is False:
            word, column = (
                next(cell for cell in cells if as_integers([cell]) is None),
                layout.columns[:2][side],
            )
            line = next(row.line for row in edge_rows(text, layout) if row.cell(column) == word)
            cause = f"{quote(word)} is no integer, as the labels above it are"
            raise text.error(line, f"{cause}; if it is a name, move its line to the top")
    return np.array([unguard(cell) for cell in cells] if layout.delimiter else cells, object)[
        positions
    ]
