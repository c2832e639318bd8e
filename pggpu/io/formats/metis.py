"""METIS: a size line, then each vertex's neighbours on a line. The vertices are labelled 1..n."""

import io
import re
from itertools import pairwise
from typing import BinaryIO, NamedTuple

import numpy as np

from pggpu.io.options import FileEdges, ReadOptions, check_declared_size
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.printing import write_lines
from pggpu.support import progress
from pggpu.support.ragged import Csr

_BATCH_ARCS = 1 << 20
_SIZE_LINE = re.compile(r"([0-9]{1,30})\s+([0-9]{1,30})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")
_BATCH_CELLS = 1 << 18


class _Sizes(NamedTuple):
    line: int
    vertices: int
    edges: int
    leading: int  # numbers about the vertex itself, before its neighbours
    weighted: bool


def read(text: Text, options: ReadOptions) -> FileEdges:
    lines = ((number, line) for _, number, line in text.lines() if line.lstrip()[:1] != "%")
    sizes = _read_sizes(text, *next((item for item in lines if item[1].strip()), (1, "")))
    if options.weights and not sizes.weighted:
        raise text.error(sizes.line, "weights were asked for, but the file declares none")
    stride = 1 + sizes.weighted

    line_numbers: list[int] = []
    degrees: list[int] = []
    cells: list[str] = []
    parts = []
    for number, line in lines:
        words = line.split()
        if len(degrees) == sizes.vertices:
            if words:
                raise text.error(
                    number, f"more lines than the {sizes.vertices:,} vertices declared"
                )
            continue
        if len(words) < sizes.leading or (len(words) - sizes.leading) % stride:
            raise text.error(number, "a weight is missing")
        line_numbers.append(number)
        degrees.append((len(words) - sizes.leading) // stride)
        cells += words[sizes.leading :]
        if len(cells) >= _BATCH_CELLS:
            parts.append(_to_numbers(cells))
            cells = []
            progress.report("read lines", len(degrees), sizes.vertices)
    values = np.concatenate([*parts, _to_numbers(cells)]).reshape(-1, stride)

    sources, neighbors = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees), values[:, 0]
    valid = (neighbors >= 1) & (neighbors <= sizes.vertices) & (neighbors == np.floor(neighbors))
    for fine, cause in (
        (valid, f"a neighbour is not a vertex number from 1 to {sizes.vertices:,}"),
        (np.isfinite(values[:, -1]), "a weight is not a finite number"),
    ):
        if not fine.all():
            raise text.error(line_numbers[sources[fine.argmin()]], cause)
    targets = neighbors.astype(np.int32) - 1
    weights = values[:, 1].copy() if sizes.weighted and options.weights is not False else None

    once = sources < targets
    listed = int(np.count_nonzero(sources != targets))
    loops = len(sources) - listed
    if listed // 2 not in (sizes.edges, sizes.edges - loops, sizes.edges - loops // 2):
        cause = f"declares {sizes.edges:,} edges, but the lines list {listed / 2:,.10g}"
        raise text.error(sizes.line, f"{cause}; for an edge list, set format to edgelist")
    _check_symmetry(text, line_numbers, sources, targets, weights)
    weights = None if weights is None else weights[once]
    return FileEdges(sources[once], targets[once], weights, np.arange(1, sizes.vertices + 1), True)


def _read_sizes(text: Text, number: int, line: str) -> _Sizes:
    match = _SIZE_LINE.fullmatch(line.strip())
    if not match:
        expected = "'vertices edges [format [constraints]]'"
        raise text.error(number, f"expected METIS's {expected}, not {quote(line.strip())}")
    vertices, edges = int(match[1]), int(match[2])
    check_declared_size(text, number, vertices, edges)
    has_size, has_weights, has_edge_weights = (flag == "1" for flag in (match[3] or "").zfill(3))
    leading = has_size + has_weights * max(int(match[4] or 1), 1)
    return _Sizes(number, vertices, edges, leading, has_edge_weights)


def _to_numbers(cells: list[str]) -> np.ndarray:
    """What is no number becomes NaN, so that the checks which follow can name its line."""

    def number(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return np.nan

    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return np.fromiter(map(number, cells), np.float64, len(cells))


def _check_symmetry(
    text: Text,
    lines: list[int],
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
) -> None:
    forward = sources.astype(np.int64) << 32 | targets
    backward = targets.astype(np.int64) << 32 | sources
    ours, theirs = forward.argsort(), backward.argsort()
    if not np.array_equal(forward[ours], backward[theirs]):
        at = int((forward[ours] != backward[theirs]).argmax())
        arc = ours[at] if forward[ours[at]] < backward[theirs[at]] else theirs[at]
        cause = "does not list it back as often"
    elif weights is not None and not np.array_equal(weights[ours], weights[theirs]):
        arc = ours[(weights[ours] != weights[theirs]).argmax()]
        cause = "lists it back with another weight"
    else:
        return
    u, v = sources[arc], targets[arc]
    raise text.error(lines[u], f"vertex {u + 1} lists {v + 1}, which {cause}")


def write(file: BinaryIO, csr: Csr) -> None:
    weighted = csr.weights is not None
    file.write(f"{csr.num_rows} {csr.num_arcs // 2}{' 1' if weighted else ''}\n".encode())
    cuts = csr.indptr.searchsorted(np.arange(_BATCH_ARCS, csr.num_arcs, _BATCH_ARCS))
    for first, stop in pairwise([0, *cuts, csr.num_rows]):
        progress.report("write lines", first, csr.num_rows)
        file.write(_lines(csr, csr.indptr[first : stop + 1]))


def _lines(csr: Csr, offsets: np.ndarray) -> bytes:
    """Print a space after every cell, and then turn each row's last into a line break."""
    arcs, cells = slice(offsets[0], offsets[-1]), 1 if csr.weights is None else 2
    columns = [csr.indices[arcs] + 1, None if csr.weights is None else csr.weights[arcs]]
    write_lines(printed := io.BytesIO(), columns, around=["", *[" "] * cells])
    # METIS itself reads only integers, so 3.0 is written as 3.
    text = np.frombuffer(bytearray(printed.getvalue().replace(b".0 ", b" ")), np.uint8)
    ends = np.r_[0, np.flatnonzero(text == ord(" ")) + 1][cells * (offsets[1:] - offsets[0])]
    is_empty = offsets[1:] == offsets[:-1]
    text[ends[~is_empty] - 1] = ord("\n")
    return np.insert(text, ends[is_empty], ord("\n")).tobytes()
