"""The partitions that a caller names, and reading one of them on a worker."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.distributed.cluster import Cluster, Task
from pggpu.errors import GraphFileError
from pggpu.graph import edgelist
from pggpu.graph.edgelist import EdgeList
from pggpu.io.edge_batches import choose_in_frame
from pggpu.io.formats.edge_list import says_directed
from pggpu.io.options import ReadOptions
from pggpu.io.streams import reading as reading_file
from pggpu.io.text.columns import SAMPLE_ROWS
from pggpu.streams.sparsify import file_batches


class Partition(NamedTuple):
    name: str
    source: Any  # a path, or a DataFrame
    format: str | None
    options: ReadOptions
    chosen: tuple[int | None, ...] = ()  # a DataFrame's columns

    def says_directed(self) -> bool:
        if not isinstance(self.source, str):
            return False
        with reading_file(self.source) as file:
            return says_directed(file.read(1 << 12))

    def batches(self, backend: Backend, directed: bool = False) -> Iterator[EdgeList]:
        if isinstance(self.source, str):
            yield from file_batches(backend, self.source, self.format, self.options, directed)
            return
        frame, chosen = self.source, self.chosen
        try:
            values = [None if i is None else _column(frame.iloc[:, i]) for i in chosen]
            edges = edgelist.from_arrays(backend, values[0], values[1], values[2], None)
        except (TypeError, ValueError) as error:
            raise GraphFileError(f"{self.name}: {error}") from None
        yield edges


def _column(series: Any) -> np.ndarray:
    if series.hasnans:
        row = int(series.isna().to_numpy().argmax()) + 1
        raise ValueError(f"row {row} has no value in column {series.name!r}")
    return (series.dt.total_seconds() if series.dtype.kind == "m" else series).to_numpy()


def _partition(backend: Backend, *fields: Any) -> Partition:
    return Partition(*fields)


def _columns_of(cluster: Cluster, frame: Any, options: ReadOptions) -> tuple[int | None, ...]:
    """Choose once, so that all partitions are read alike."""
    sample = cluster.client.compute(
        frame.partitions[0].map_partitions(lambda part: part.head(SAMPLE_ROWS))
    ).result()
    return tuple(choose_in_frame("the DataFrame", sample, options))


def partitions_of(cluster: Cluster, edges: Any, reading: dict[str, Any]) -> list[Task]:
    reading = dict(reading)
    settings = (reading.pop("format", None), ReadOptions(**reading))
    if hasattr(edges, "to_delayed") and hasattr(edges, "columns"):
        frames, chosen = enumerate(edges.to_delayed()), _columns_of(cluster, edges, settings[1])
        return [
            cluster.task(_partition, f"partition {i}", frame, *settings, chosen)
            for i, frame in frames
        ]
    if not isinstance(edges, str | os.PathLike | list | tuple):
        raise TypeError(f"edges must be files or a Dask DataFrame, not {type(edges).__name__}")
    names = edges if isinstance(edges, list | tuple) else [edges]
    paths = [path for name in names for path in _files(os.fspath(name))]
    if not paths:
        raise ValueError("edges names no files")
    return [cluster.given(Partition(path, os.path.abspath(path), *settings)) for path in paths]


def _files(name: str) -> list[str]:
    if name == "-":
        raise ValueError("workers cannot read standard input: name files")
    if os.path.isdir(name):  # writers leave markers such as _SUCCESS and .crc files
        found = (path.relative_to(name) for path in Path(name).rglob("*") if path.is_file())
        paths = [os.path.join(name, p) for p in found if not any(s[0] in "._" for s in p.parts)]
    else:
        paths = [name] if os.path.exists(name) else glob.glob(name)
    if not paths:
        raise FileNotFoundError(2, "No such file, or no files there", name)
    return sorted(paths)
