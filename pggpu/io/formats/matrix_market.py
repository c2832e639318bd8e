"""Matrix Market. The vertices are labelled 1..n, as in the file.

Coordinates go through our own table reader: scipy.io reads the weight "1,5" as 1.
"""

import io
import re
from typing import BinaryIO

import numpy as np

from pggpu.io.formats.numbered import read_numbered
from pggpu.io.options import FileEdges, ReadOptions, check_declared_size
from pggpu.io.text.columns import Chosen
from pggpu.io.text.fields import Row, rows
from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.printing import write_lines

BANNER = re.compile(rb"\s*%%? ?MatrixMarket", re.IGNORECASE)
_KINDS = (
    ("matrix",),
    ("coordinate", "array"),
    ("pattern", "real", "double", "integer", "unsigned-integer"),
    ("general", "symmetric"),
)


def read(text: Text, options: ReadOptions) -> FileEdges:
    _, storage, field, symmetry = _read_banner(text)
    content = (row for row in rows(text, None, "%") if not row.is_comment)
    sizes = next(content, None)
    if sizes is None:
        raise text.error(1, "no size line follows the banner")
    n, columns, entries = _read_sizes(
        text, sizes, storage, options.bipartite and symmetry == "general"
    )
    if options.weights and field == "pattern":
        raise text.error(1, "weights were asked for, but a pattern matrix has none")
    weighted = field != "pattern" and options.weights is not False

    if storage == "array":
        sources, targets, weights = _read_dense(text, sizes.line)
    else:
        sources, targets, weights = _read_entries(
            text, next(content, None), (n, columns), weighted, options
        )
        if len(sources) != entries:
            cause = f"declares {entries:,} entries, but {len(sources):,} follow"
            raise text.error(sizes.line, cause)
    symmetric = symmetry == "symmetric" and storage != "array"
    labels, right = np.arange(1, n + 1), np.arange(1, columns + 1) if options.bipartite else None
    return FileEdges(
        sources,
        targets,
        weights if weighted else None,
        labels,
        symmetric,
        symmetry == "general",
        right,
    )


def _read_banner(text: Text) -> list[str]:
    banner = BANNER.match(text.data)
    if not banner:
        raise text.error(1, "a Matrix Market file starts with '%%MatrixMarket matrix ...'")
    words = text.data[banner.end() :][:200].partition(b"\n")[0].decode(errors="replace").split()
    words = [word.lower() for word in words] + [""] * len(_KINDS)
    for word, allowed in zip(words, _KINDS, strict=False):
        if word not in allowed:
            raise text.error(1, f"the banner has {quote(word)} for {' or '.join(allowed)}")
    return words[: len(_KINDS)]


def _read_sizes(text: Text, row: Row, storage: str, any_shape: bool) -> tuple[int, int, int]:
    expected = "rows columns entries" if storage == "coordinate" else "rows columns"
    counts = [int(cell) for cell in row.fields if re.fullmatch("[0-9]{1,30}", cell)]
    if not len(counts) == len(row.fields) == len(expected.split()):
        raise text.error(row.line, f"expected '{expected}', not {quote(' '.join(row.fields))}")
    n, columns, entries = [*counts, counts[0] * counts[1]][:3]
    if n != columns and not any_shape:
        cause = f"an adjacency matrix is square, not {n:,} by {columns:,}"
        raise text.error(row.line, f"{cause}; bipartite=True reads a general matrix of any shape")
    check_declared_size(text, row.line, n + columns * any_shape, entries)
    return n, columns, entries


def _read_entries(
    text: Text, first: Row | None, shape: tuple[int, int], weighted: bool, options: ReadOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    if first is None:
        return np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
    layout = Layout(first.position, None, "%", Chosen(0, 1, 2 if weighted else None), 3)
    return read_numbered(text, layout, shape[0], options.decimal, shape[1])


def _read_dense(text: Text, line: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    import scipy.io

    body = text.data.split(b"\n", line)[line:]
    if stray := re.search(rb"[^-+.0-9eE\s]|[0-9][ \t]+\S", b"".join(body)):
        line += 1 + stray.string.count(b"\n", 0, stray.start())
        raise text.error(line, "a dense matrix has one finite number on each line")
    try:
        matrix = scipy.io.mmread(io.BytesIO(text.data.strip() + b"\n"))
    except (ValueError, OverflowError) as error:
        raise text.error(line, f"the dense matrix is broken: {error}") from error
    sources, targets = np.nonzero(matrix)
    return sources, targets, matrix[sources, targets]


def write(file: BinaryIO, edges: FileEdges) -> None:
    assert edges.labels is not None
    field = "pattern" if edges.weights is None else "real"
    n, symmetry = len(edges.labels), "symmetric" if edges.symmetric else "general"
    file.write(f"%%MatrixMarket matrix coordinate {field} {symmetry}\n".encode())
    file.write(f"{n} {n} {len(edges.sources)}\n".encode())
    # A symmetric matrix is stored as its lower triangle.
    first, second = (edges.targets, edges.sources) if edges.symmetric else edges[:2]
    write_lines(file, [first + 1, second + 1, edges.weights], " ")
