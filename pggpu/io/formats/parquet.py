"""Parquet, through pyarrow."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, BinaryIO

import numpy as np

from pggpu.errors import GraphFileError, import_extra, warn
from pggpu.graph.batches import Batch
from pggpu.graph.losses import passed_over
from pggpu.io.census import Census
from pggpu.io.names import Names
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.rereading import Source
from pggpu.io.text.columns import SAMPLE_ROWS, ColumnError, choose_columns
from pggpu.io.text.doubts import question_sides
from pggpu.io.text.titles import named_weight

MAGIC = b"PAR1"
PART_ROWS = 1 << 21
_BUFFER_BYTES = 1 << 20  # without a buffer, a whole row group is read
_STRINGS = ("string", "large_string", "string_view")


def _modules() -> tuple[Any, Any]:
    parquet = import_extra("pyarrow.parquet", extra="arrow", purpose="a Parquet file")
    import pyarrow

    return pyarrow, parquet


def read(name: str, data: bytes, options: ReadOptions) -> FileEdges:
    (edges,) = read_batches(name, _modules()[0].BufferReader(data), options, None)
    return edges


def read_batches(
    name: str, source: Any, options: ReadOptions, rows: int | None
) -> Iterator[FileEdges]:
    """Yield that many rows at a time, or with None the whole table."""
    pa, parquet = _modules()
    with _blaming(name):
        file = parquet.ParquetFile(source)
        titles, unread = _chosen_titles(name, pa, file, options)
        for number, (ends, weights) in enumerate(_read_columns(pa, file, titles, rows)):
            edges = _as_edges(pa, ends, weights)
            if not (number or options.bipartite):
                question_sides(name, titles[:2], Census.of(edges.sources, edges.targets))
            yield edges._replace(passed_over=unread)


class ParquetParts:
    """A large file. Its batches have integer labels, or else the numbers of its `names`."""

    symmetric = says_directed = False

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self._name, self._options, (self._pa, parquet) = source.name, options, _modules()
        with _blaming(self._name):
            self._file = parquet.ParquetFile(
                source.seekable(), buffer_size=_BUFFER_BYTES, pre_buffer=False
            )
            self._titles, self.passed_over = _chosen_titles(
                self._name, self._pa, self._file, options
            )
            kinds = [self._file.schema_arrow.field(title).type for title in self._titles[:2]]
        self._is_named = [str(getattr(kind, "value_type", kind)) in _STRINGS for kind in kinds]
        self.names = Names() if any(self._is_named) else None
        self.is_quick, self.likely_edges = self.names is None, self._file.metadata.num_rows

    def batches(self) -> Iterator[Batch]:
        with _blaming(self._name):
            for ends, weights in _read_columns(self._pa, self._file, self._titles, PART_ROWS):
                us, vs = map(self._numbers_of, ends, self._is_named)
                yield Batch(us, vs, weights)

    def tell_doubts(self, census: Census) -> None:
        if not self._options.bipartite:
            question_sides(self._name, self._titles[:2], census)

    def has_names(self, side: int) -> bool:
        return self._is_named[side]

    def labels(self, numbers: np.ndarray) -> np.ndarray:
        assert self.names
        return np.array(self.names.at(numbers), object)

    def _numbers_of(self, column: Any, is_named: bool) -> np.ndarray:
        if self.names and is_named:
            return self.names.number_arrow(column)
        return column.to_numpy(zero_copy_only=False)


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except ColumnError as error:
        raise GraphFileError(f"{name}: {error}") from None
    except (_modules()[0].ArrowException, OSError, KeyError, UnicodeDecodeError) as error:
        raise GraphFileError(f"{name}: not a readable Parquet file: {error}") from error


def _read_columns(
    pa: Any, file: Any, titles: list[str], rows: int | None
) -> Iterator[tuple[list[Any], np.ndarray | None]]:
    """Yield the ends, as Arrow has them, and the weights."""
    done = 0
    for table in [file.read(titles)] if rows is None else file.iter_batches(rows, columns=titles):
        columns, weights = (
            [_complete_column(pa, pa.table(table), title, done) for title in titles],
            None,
        )
        if len(columns) > 2:
            weights = _in_seconds(pa, columns[2]).cast(pa.float64(), safe=False).to_numpy()
            if not (finite := np.isfinite(weights)).all():
                row = int(finite.argmin())
                raise ColumnError(
                    f"weights must be finite, but row {done + row + 1} has "
                    f"{weights[row]} in column {titles[2]!r}"
                )
        yield columns[:2], weights
        done += len(table)


def _chosen_titles(
    name: str, pa: Any, file: Any, options: ReadOptions
) -> tuple[list[str], str | None]:
    schema = file.schema_arrow
    sample = next(file.iter_batches(SAMPLE_ROWS), None)

    def cells_of(column: int) -> list[str]:
        if sample is None:
            return ["0"] * is_numeric(column)
        values = _in_seconds(pa, sample[column]).to_pylist()
        return ["" if value is None else str(value) for value in values]

    def is_numeric(column: int) -> bool:
        kind, types = schema.types[column], pa.types
        tests = types.is_integer, types.is_floating, types.is_decimal, types.is_duration
        return any(test(kind) for test in tests)

    chosen, unread = choose_columns(
        schema.names,
        _data_columns(schema),
        cells_of,
        options,
        lambda doubt: warn(f"{name}: {doubt}"),
    )
    if chosen.weight is not None and not is_numeric(chosen.weight):
        field = schema.field(chosen.weight)
        cause = f"column {field.name!r} holds {field.type}, not weights"
        if options.weights is not None or named_weight([field.name]) is not None:
            raise ColumnError(cause)
        warn(f"{name}: {cause}; convert it to numbers, or set weights to false")
        chosen, unread = chosen._replace(weight=None), passed_over([field.name])
    return [schema.names[column] for column in chosen if column is not None], unread


def _data_columns(schema: Any) -> list[int]:
    """pandas stores a named index last, and an unnamed one is no data."""
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    unnamed = ("__index_level", "__null_dask_index")
    usable = [i for i, name in enumerate(schema.names) if not name.startswith(unnamed)]
    return sorted(usable, key=lambda column: schema.names[column] not in index)


def _in_seconds(pa: Any, column: Any) -> Any:
    """Turn durations into numbers, and leave anything else as it is."""
    if not pa.types.is_duration(column.type):
        return column
    return pa.array(
        column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"), from_pandas=True
    )


def _as_edges(pa: Any, columns: list[Any], weights: np.ndarray | None) -> FileEdges:
    if all(column.type == pa.large_string() for column in columns):
        encoded = pa.concat_arrays(columns).dictionary_encode()
        sources, targets = encoded.indices.to_numpy().reshape(2, -1)
        return FileEdges(
            sources, targets, weights, np.array(encoded.dictionary.to_pylist(), object)
        )
    sources, targets = (column.to_numpy(zero_copy_only=False) for column in columns)
    return FileEdges(sources, targets, weights)


def read_as_text(name: str, data: bytes) -> list[list[str]]:
    """Return the titles and then the rows of a whole table."""
    pa, parquet = _modules()
    try:
        table = parquet.read_table(pa.BufferReader(data))
        titles = [table.column_names[column] for column in _data_columns(table.schema)]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise GraphFileError(f"{name}: not a valid Parquet file: {error}") from error
    columns = [["" if v is None else str(v) for v in table[title].to_pylist()] for title in titles]
    return [titles, *map(list, zip(*columns, strict=True))]


def _complete_column(pa: Any, table: Any, title: str, skipped: int) -> Any:
    column = table[title]
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string(column.type) or pa.types.is_string_view(column.type):
        column = column.cast(pa.large_string())
    if column.null_count:
        row = int(column.is_null().to_numpy().argmax()) + skipped + 1
        raise ColumnError(f"row {row} has no value in column {title!r}")
    return column.combine_chunks()


def write(file: BinaryIO, edges: FileEdges) -> None:
    assert edges.labels is not None
    labels = _to_arrow(edges.labels)
    columns = {"source": labels.take(edges.sources), "target": labels.take(edges.targets)}
    write_parts(
        file, iter([columns if edges.weights is None else columns | {"weight": edges.weights}])
    )


def write_parts(file: BinaryIO, parts: Iterator[dict[str, Any]]) -> None:
    """Write at least one set of columns, each as it comes."""
    pa, parquet = _modules()
    tables = (pa.table({name: _to_arrow(data) for name, data in part.items()}) for part in parts)
    first = next(tables)
    # Scores hardly repeat, so looking for a dictionary of them is time lost.
    labels = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    with parquet.ParquetWriter(file, first.schema, use_dictionary=labels) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _to_arrow(values: Any) -> Any:
    pa, _ = _modules()
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":  # pa.array imports pandas
        buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
        return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
    if not isinstance(values, np.ndarray) or values.dtype != object:
        return pa.array(values)
    if len(values) == 0 or isinstance(values[0], str):
        return pa.array(values, pa.large_string())  # a column may pass 2 GB
    if not 0 <= min(values) <= max(values) < 2**64:
        raise ValueError("Parquet cannot hold labels of over 64 bits; write CSV")
    return pa.array(values, pa.uint64())
