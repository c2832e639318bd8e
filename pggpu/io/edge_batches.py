"""A stream of edges, from a file or from the caller's own batches."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.batches import Batch, as_batch
from pggpu.graph.inputs import label_array
from pggpu.graph.labels import Labels
from pggpu.io.blocks import read_blocks
from pggpu.io.options import READING, FileEdges, ReadOptions, spelled_out
from pggpu.io.streams import FilePath, blaming


def is_path(source: Any, reading: dict[str, Any], function: str) -> bool:
    """Tell a file from batches, which take none of the options that say how to read one."""
    if unknown := [name for name in reading if name not in READING]:
        raise TypeError(f"{unknown[0]} is no option of {function}")
    if isinstance(source, str | os.PathLike):
        return True
    if reading:
        raise TypeError(f"{next(iter(reading))} is no option of {function} for batches")
    if not isinstance(source, Iterable):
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
    if not is_path(source, reading, function):
        return given_batches(backend, source, bipartite)
    options: dict[str, Any] = {"weights": False, "bipartite": bipartite} | reading
    format = options.pop("format", None)
    blocks: Iterable[FileEdges] = read_blocks(source, format, ReadOptions(**options))
    if known is not None and known.on_host and isinstance(known.at(np.zeros(1, int))[0], str):
        blocks = map(_with_names, blocks)
    if bipartite:
        blocks = map(spelled_out, blocks)
    return _file_batches(backend, source, blocks)


def given_batches(
    backend: Backend, batches: Iterable[Any], bipartite: bool = False
) -> Iterator[Batch]:
    return (
        as_batch(backend, batch, f"batch {number}", bipartite)
        for number, batch in enumerate(batches)
    )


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
