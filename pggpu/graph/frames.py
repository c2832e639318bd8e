"""DataFrames of any library that narwhals knows: pandas, polars, pyarrow, cuDF and others."""

import importlib.util
import operator
import reprlib
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np

from pggpu.backends import to_numpy
from pggpu.support import checks
from pggpu.support.arrays import Array

LIBRARIES = ("pandas", "polars", "pyarrow", "cudf")


def read_columns(
    frame: Any, ends: tuple[Any, Any], weights: Any, drop_missing: bool
) -> tuple[Array, Array, Array | None, list[Any]]:
    """Return the two ends and any weights, with nothing missing, and any unread numbers' titles."""
    import narwhals

    names = [*ends, *([] if weights is None else [weights])]
    table = narwhals.from_native(frame, pass_through=True)
    if not isinstance(table, narwhals.DataFrame | narwhals.LazyFrame):
        raise TypeError(
            f"expected a pandas, polars, pyarrow or cuDF table, not a {type(frame).__name__}"
        )
    schema = table.collect_schema()
    titles = schema.names()
    for name in names:
        if name not in titles:
            raise ValueError(f"the table has no column {name!r}, only {reprlib.repr(titles)}")
    if len(set(names)) < len(names):
        raise ValueError("the two ends and the weights must be different columns")
    if isinstance(table, narwhals.LazyFrame):
        table = table.select(names).collect()
    columns = [table.get_column(name) for name in names]
    if checks.flag("drop_missing", drop_missing):
        is_whole = ~reduce(operator.or_, map(_is_missing, columns))
        columns = [column.filter(is_whole) for column in columns]
    for name, column in zip(names, columns, strict=True):
        if len(rows := _is_missing(column).arg_true()):
            raise ValueError(
                f"{name!r} is missing in row {rows[0]:,} of the table, counting from 0; "
                f"set drop_missing=True to leave out such rows, of which it has {len(rows):,}"
            )
    sources, targets = map(as_labels, columns[:2])
    if weights is not None:
        return sources, targets, as_weights(columns[2]), []
    numeric = [title for title in titles if title not in names and schema[title].is_numeric()]
    return sources, targets, None, numeric


def is_table(values: Any) -> bool:
    return hasattr(values, "columns") and len(getattr(values, "shape", ())) == 2


def columns_of(frame: Any) -> list[tuple[str, Any]]:
    """Return the title and the narwhals Series of each column."""
    import narwhals

    if hasattr(frame, "iloc"):  # whose titles may repeat
        titles, columns = frame.columns, (frame.iloc[:, i] for i in range(frame.shape[1]))
    elif hasattr(frame, "column_names"):  # as may Arrow's
        import pyarrow

        titles, columns = frame.column_names, iter(pyarrow.table(frame).columns)
    else:
        titles, columns = frame.columns, (frame[title] for title in frame.columns)
    series = (narwhals.from_native(column, series_only=True) for column in columns)
    return list(zip(map(str, titles), series, strict=True))


def _is_missing(column: Any) -> Any:
    return (
        column.is_null() | column.is_nan().fill_null(True)
        if column.dtype.is_float()
        else column.is_null()
    )


def as_labels(column: Any) -> Array:
    return _as_array(column, lambda value: int(value) if value % 1 == 0 else float(value))


def as_weights(column: Any) -> Array:
    """Durations count in seconds."""
    array = _as_array(column, float)
    return array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array


def _as_array(column: Any, from_decimal: Callable[[Decimal], Any]) -> Array:
    if column.implementation.is_cudf() and (column.dtype.is_integer() or column.dtype.is_float()):
        return column.to_native().values  # which stay on the GPU
    array = column.to_numpy()
    if array.dtype == object and len(array) and isinstance(array[0], Decimal):
        return np.array(list(map(from_decimal, array)), object)
    return array


def as_frame(columns: dict[str, Array], library: str | None) -> Any:
    """Without a `library`, take the first that is installed."""
    import narwhals

    if library is None:
        library = next(filter(importlib.util.find_spec, LIBRARIES), LIBRARIES[0])
    if not importlib.util.find_spec(checks.one_of("library", library, LIBRARIES)):
        raise ImportError(f"making a table needs {library}: pip install {library}")
    arrays = {name: to_numpy(column) for name, column in columns.items()}
    data = {name: _for_library(array, library) for name, array in arrays.items()}
    return narwhals.from_dict(data, backend=importlib.import_module(library)).to_native()


def _for_library(array: np.ndarray, library: str) -> Any:
    """Left as objects, strings and large integers would be opaque to some libraries."""
    if array.dtype != object:
        return array
    values = array.tolist()
    if not values or not all(type(value) is int for value in values):
        return values
    if min(values) >= 0 and max(values) < 2**64:
        return np.array(values, np.uint64)
    if library != "pandas" and not -(2**63) <= min(values) <= max(values) < 2**63:
        raise ValueError(f'{library} cannot hold labels of over 64 bits: set library="pandas"')
    return values
