"""Parquet, through pyarrow."""

from typing import Any, BinaryIO

import numpy as np

from pggpu.errors import GraphFileError, import_extra
from pggpu.io.columns import ColumnError, choose_columns
from pggpu.io.options import FileEdges, ReadOptions

MAGIC = b"PAR1"


def _modules() -> tuple[Any, Any]:
    parquet = import_extra("pyarrow.parquet", extra="arrow", purpose="a Parquet file")
    import pyarrow

    return pyarrow, parquet


def read(name: str, data: bytes, options: ReadOptions) -> FileEdges:
    pa, parquet = _modules()
    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        schema = file.schema_arrow

        def is_numeric(column: int) -> bool:
            kind, types = schema.types[column], pa.types
            return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))

        usable = [
            i for i, title in enumerate(schema.names) if not title.startswith("__index_level")
        ]
        chosen = choose_columns(schema.names, usable, is_numeric, options)
        titles = [schema.names[column] for column in chosen if column is not None]
        table = file.read(titles)
        columns = [_complete_column(pa, table, title) for title in titles]
    except MemoryError:
        raise
    except ColumnError as error:
        raise GraphFileError(f"{name}: {error}") from None
    except (pa.ArrowException, OSError, KeyError, UnicodeDecodeError) as error:
        raise GraphFileError(f"{name}: not a readable Parquet file: {error}") from error

    weights = None
    if chosen.weight is not None:
        if not is_numeric(chosen.weight):
            raise GraphFileError(
                f"{name}: column {titles[2]!r} holds {columns[2].type}, not weights"
            )
        weights = columns[2].cast(pa.float64(), safe=False).to_numpy()
    if all(column.type == pa.large_string() for column in columns[:2]):
        encoded = pa.concat_arrays(columns[:2]).dictionary_encode()
        sources, targets = encoded.indices.to_numpy().reshape(2, -1)
        return FileEdges(
            sources, targets, weights, np.array(encoded.dictionary.to_pylist(), object)
        )
    sources, targets = (column.to_numpy(zero_copy_only=False) for column in columns[:2])
    return FileEdges(sources, targets, weights)


def _complete_column(pa: Any, table: Any, title: str) -> Any:
    column = table[title]
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string(column.type) or pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    if column.null_count:
        row = int(column.is_null().to_numpy().argmax()) + 1
        raise ColumnError(f"row {row} has no value in column {title!r}")
    return column.combine_chunks()


def write(file: BinaryIO, edges: FileEdges) -> None:
    pa, parquet = _modules()
    assert edges.labels is not None
    try:
        labels = pa.array(edges.labels)
    except OverflowError:
        if not all(0 <= label < 2**64 for label in edges.labels):
            raise ValueError("Parquet cannot hold labels of over 64 bits; write CSV") from None
        labels = pa.array(edges.labels, pa.uint64())
    if labels.type == pa.string():
        labels = labels.cast(pa.large_string())  # a column may pass 2 GB
    columns = {"source": labels.take(edges.sources), "target": labels.take(edges.targets)}
    if edges.weights is not None:
        columns["weight"] = edges.weights
    parquet.write_table(pa.table(columns), file)
