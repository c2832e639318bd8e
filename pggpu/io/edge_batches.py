"""A stream of edges, from a file or from the caller's own batches."""

import os
from collections.abc import Iterable, Iterator
from itertools import starmap
from typing import Any, TypeVar

import numpy as np

from pggpu.backends import Backend
from pggpu.errors import GraphFileError, warn
from pggpu.graph import frames
from pggpu.graph.batches import Batch, as_batch, of_columns
from pggpu.graph.calling import users_own
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.inputs import label_array
from pggpu.graph.labels import Labels
from pggpu.io.blocks import read_blocks
from pggpu.io.options import READING, FileEdges, ReadOptions, spelled_out
from pggpu.io.streams import FilePath, blaming
from pggpu.io.text.columns import SAMPLE_ROWS, Chosen, ColumnError, choose_columns
from pggpu.support import progress

Edges = TypeVar("Edges", Batch, EdgeList)


def is_path(source: Any, reading: dict[str, Any], function: str) -> bool:
    """Tell a file from batches, of whose options only tables take any: `columns` and `weights`."""
    if unknown := [name for name in reading if name not in READING]:
        raise TypeError(f"{unknown[0]} is no option of {function}")
    if isinstance(source, str | os.PathLike):
        return True
    has_arrays = isinstance(source, list | tuple) and not all(map(frames.is_table, source))
    if unused := [name for name in reading if has_arrays or name not in ("columns", "weights")]:
        raise TypeError(f"{unused[0]} is no option of {function} for batches")
    if not (isinstance(source, Iterable) or frames.is_table(source)):
        raise TypeError(
            f"{function} reads a path or batches of edges, not a {type(source).__name__}"
        )
    return False


def edge_batches(
    backend: Backend,
    source: Any,
    reading: dict[str, Any],
    function: str,
    known: Labels | None = None,
    bipartite: bool = False,
) -> Iterator[Batch]:
    """Check the options now, and read later, with `backend` active. Weights are left unread.

    Where the `known` labels are strings, a file's numbers are taken as names too.
    """
    options: dict[str, Any] = {"weights": False, "bipartite": bipartite} | reading
    if not is_path(source, reading, function):
        return given_batches(backend, source, ReadOptions(**options))
    format = options.pop("format", None)
    blocks: Iterable[FileEdges] = read_blocks(source, format, ReadOptions(**options))
    if known is not None and known.on_host and isinstance(known.at(np.zeros(1, int))[0], str):
        blocks = map(_with_names, blocks)
    if bipartite:
        blocks = map(spelled_out, blocks)
    return counted(_file_batches(backend, source, blocks))


def given_batches(backend: Backend, batches: Any, options: ReadOptions) -> Iterator[Batch]:
    """The columns of tables are chosen as a file's are, once for all that have the same titles."""
    chosen: dict[tuple[str, ...], Chosen] = {}

    def convert(number: int, given: Any) -> Batch:
        name = f"batch {number}"
        if not frames.is_table(given):
            if options.columns or options.weight_column is not None:
                raise TypeError(f"{name} is no table, and so has no columns to choose")
            return as_batch(backend, given, name, options.bipartite)
        titles, columns = zip(*frames.columns_of(given), strict=True)
        if len(given) == 0:
            return as_batch(backend, [], name)
        if titles not in chosen:
            chosen[titles] = choose_in_frame(name, given, options)
        taken = [columns[i] for i in chosen[titles] if i is not None]
        return of_columns(backend, taken, name, options.bipartite)

    given = [batches] if frames.is_table(batches) else users_own(iter(batches))
    return counted(starmap(convert, enumerate(given)))


def choose_in_frame(name: str, frame: Any, options: ReadOptions) -> Chosen:
    import narwhals

    titles, columns = zip(*frames.columns_of(frame), strict=True)

    def cells_of(column: int) -> list[str]:
        values = columns[column].head(SAMPLE_ROWS).drop_nulls()
        if values.dtype == narwhals.Duration:
            return list(map(str, frames.as_weights(values).tolist())) or ["0"]
        return list(map(str, values.to_list())) or ["0"] * values.dtype.is_numeric()

    try:
        return choose_columns(
            titles, range(len(titles)), cells_of, options, lambda doubt: warn(f"{name}: {doubt}")
        )[0]
    except ColumnError as error:
        raise GraphFileError(f"{name}: {error}") from None


def counted(batches: Iterable[Edges]) -> Iterator[Edges]:
    """A stream does not tell its length, so the progress line shows the edges so far."""
    done = 0
    for batch in batches:
        progress.tally("edges", done := done + len(batch.sources))
        yield batch


def _with_names(block: FileEdges) -> FileEdges:
    if block.labels is not None:
        return block
    numbers, ends = np.unique([block.sources, block.targets], return_inverse=True)
    sources, targets = ends.reshape(2, -1)
    return FileEdges(sources, targets, None, np.array(list(map(str, numbers)), object))


def _file_batches(backend: Backend, path: FilePath, blocks: Iterable[FileEdges]) -> Iterator[Batch]:
    for sources, targets, _, names, *_ in blocks:
        with blaming(path):
            ends = [label_array(backend, end, "the edges") for end in (sources, targets)]
            names = None if names is None else label_array(backend, names, "the edges")
        yield Batch(ends[0], ends[1], names=names)
