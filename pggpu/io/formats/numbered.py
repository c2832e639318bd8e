"""Edges between vertices that a file numbers from 1."""

import re
from itertools import islice

import numpy as np

from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.table import edge_rows, read_table


def read_numbered(
    text: Text, layout: Layout, n: int, decimal: str | None, columns: int | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Return the ends as positions from 0, and the weights."""
    sources, targets, weights, names = read_table(text, layout, decimal)
    if names is not None:
        numbers = np.array([int(s) if re.fullmatch(r"\+?[0-9]{1,18}", s) else 0 for s in names])
        sources, targets = numbers[sources], numbers[targets]
    columns = n if columns is None else columns
    outside = (np.minimum(sources, targets) < 1) | (sources > n) | (targets > columns)
    if outside.any():
        row = next(islice(edge_rows(text, layout), int(outside.argmax()), None))
        shown = quote(" ".join(map(row.cell, layout.columns[:2])))
        wanted = "a row and a column" if columns == n else f"a row from 1 to {n:,} and a column"
        raise text.error(row.line, f"{shown} is not {wanted} from 1 to {columns:,}")
    return sources - 1, targets - 1, weights
