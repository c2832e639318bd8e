"""What a caller may say about a file, and what every reader returns."""

import numbers
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pggpu.backends import memory
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.graph.graph import BYTES_PER_EDGE, BYTES_PER_VERTEX
from pggpu.io.text.lines import Text
from pggpu.support import checks

Column = int | str


def _is_column(value: object) -> bool:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value) >= 0
    return isinstance(value, str)


@dataclass(frozen=True)
class ReadOptions:
    """See `read_graph`. None leaves a choice to the reader."""

    weights: bool | Column | None = None
    columns: tuple[Column, Column] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str | None = None
    encoding: str | None = None
    bipartite: bool = False

    def __post_init__(self) -> None:
        if not (self.weights is None or isinstance(self.weights, bool) or _is_column(self.weights)):
            raise ValueError(f"weights must be true, false or a column, not {self.weights!r}")
        if self.columns is not None and not (
            isinstance(self.columns, tuple | list)
            and len(self.columns) == 2
            and all(map(_is_column, self.columns))
        ):
            raise ValueError(f"columns must be two names or numbers from 0, not {self.columns!r}")
        if self.header not in (None, True, False) or type(self.header) is int:
            raise TypeError(f"header must be True, False or None, not {self.header!r}")
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, (".", ","))
        if self.delimiter is not None and not (_is_symbols(self.delimiter) and self.delimiter):
            raise ValueError(f"delimiter must be one punctuation mark, not {self.delimiter!r}")
        if self.delimiter is not None and len(self.delimiter) > 1:
            raise ValueError(f"delimiter must be one character, not {self.delimiter!r}")
        if self.comments is not None and not _is_symbols(self.comments):
            raise ValueError(f"comments must be punctuation marks, not {self.comments!r}")

    @property
    def weight_column(self) -> Column | None:
        return None if isinstance(self.weights, bool) else self.weights

    @property
    def requested_names(self) -> list[str]:
        return [c for c in (*(self.columns or ()), self.weights) if isinstance(c, str)]


# Those that a stream or a command passes on as they are.
READING = ("format", "weights", "columns", "header", "delimiter", "decimal", "comments", "encoding")


def _is_symbols(value: object) -> bool:
    return isinstance(value, str) and set(value) <= set("\t !#$%&'*,/:;<=>?@\\^_`|~")


class FileEdges(NamedTuple):
    """Edges on the host, as a file gave them."""

    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None
    labels: np.ndarray | None = None  # where given, the ends are positions in it
    symmetric: bool = False  # each edge stands for both directions
    says_directed: bool = False
    right_labels: np.ndarray | None = None  # where the targets have their own
    two_way: np.ndarray | None = None  # among arcs, the edges that stand for both directions
    passed_over: str | None = None  # numbers that are not the weights; see graph/losses.py


def spelled_out(edges: FileEdges) -> FileEdges:
    """Put labels in place of positions."""
    if edges.labels is None:
        return edges
    return FileEdges(edges.labels[edges.sources], edges.labels[edges.targets], edges.weights)


def check_declared_size(text: Text, line: int, vertices: int, edges: int) -> None:
    """Refuse a size that cannot be met before anything is allocated for it."""
    if vertices > MAX_VERTICES:
        raise text.error(line, f"declares {vertices:,} vertices; the limit is {MAX_VERTICES:,}")
    needed = 2 * BYTES_PER_VERTEX * vertices + BYTES_PER_EDGE * edges  # labels double the former
    if needed > memory.host_memory():
        raise text.error(
            line,
            f"declares {vertices:,} vertices and {edges:,} edges, which need "
            f"{memory.format_bytes(needed)} of memory; the limit is "
            f"{memory.format_bytes(memory.host_memory())}",
        )
