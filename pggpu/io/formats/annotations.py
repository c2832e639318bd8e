"""A caller's columns of values for vertices or edges, checked and given one of four types."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.errors import warn
from pggpu.graph import Graph, frames
from pggpu.graph.labels import Labels

_TYPES = {"b": "boolean", "i": "long", "u": "long", "f": "double"}  # by NumPy's kind
_DTYPES = {"boolean": bool, "long": np.int64, "double": np.float64}
_NOTHING = ("NoneType", "NAType", "NaTType", "MaskedConstant")  # the types of missing values


class Column(NamedTuple):
    name: str
    type: str  # "boolean", "long", "double" or "string", as both GraphML and GEXF call them
    values: np.ndarray  # those that are present: bool, int64, float64, or str objects
    is_present: np.ndarray


class Annotations(NamedTuple):
    of_vertices: list[Column]
    of_edges: list[Column]


def annotations(g: Graph, vertex_data: Any, edge_data: Any, format: str) -> Annotations:
    """Refuse the names that readers would take for a part of the graph itself."""
    of_vertices = _columns(vertex_data, "vertex_data", g.labels, "vertex")
    of_edges = _columns(edge_data, "edge_data", Labels(g.backend, g.num_edges), "edge")
    if (own := _named(of_vertices, "vertex")) is not None:
        _question_order(own.tolist(), to_numpy(g.vertices).tolist(), "vertex_data", "g.vertices")
    us, vs = _named(of_edges, "source"), _named(of_edges, "target")
    if us is not None and vs is not None:
        pairs, edges = zip(us.tolist(), vs.tolist(), strict=False), to_numpy(g.edges())
        edge = tuple if g.directed else frozenset
        _question_order([*map(edge, pairs)], [*map(edge, edges.tolist())], "edge_data", "g.edges()")
    weights = _named(of_edges, "weight")  # which g.to_frame() has, and the file has anyway
    if (
        weights is not None
        and g.weights is not None
        and np.array_equal(weights, to_numpy(g.weights))
    ):
        of_edges = [column for column in of_edges if column.name != "weight"]

    _refuse(of_vertices, "vertex_data", "label", "the vertices' names")
    _refuse(of_edges, "edge_data", "weight", "the graph's weights")
    for name in ("id", "key") if format == "gexf" else ():
        _refuse(of_edges, "edge_data", name, "the edges' numbers in a GEXF file")
    return Annotations(of_vertices, of_edges)


def _named(columns: list[Column], name: str) -> np.ndarray | None:
    return next((column.values for column in columns if column.name == name), None)


def _refuse(columns: list[Column], argument: str, name: str, meaning: str) -> None:
    for column in columns:
        if column.name.lower() == name:
            raise ValueError(
                f"the column {column.name!r} of {argument} would be read as {meaning}: rename it"
            )


def _question_order(theirs: list[Any], ours: list[Any], argument: str, order: str) -> None:
    if theirs != ours and set(theirs) == set(ours):
        warn(f"{argument} is read by position, though its rows are not in the order of {order}")


def _columns(data: Any, argument: str, rows: Labels, item: str) -> list[Column]:
    if data is None:
        return []
    if isinstance(data, Mapping):
        given = [(str(name), values) for name, values in data.items()]
        for name, values in given:
            rows.question_index(values, f"{argument}[{name!r}]")
    elif frames.is_table(data):
        rows.question_index(data, argument)
        given = [(name, series.to_native()) for name, series in frames.columns_of(data)]
    else:
        raise TypeError(
            f"{argument} must be a table or a dict of named columns, not a {type(data).__name__}"
        )
    names, columns = [name for name, _ in given], []
    for name, values in given:
        if not (name and name.isprintable()) or names.count(name) > 1:
            raise ValueError(f"each column of {argument} needs a name of its own, unlike {name!r}")
        where, array = f"the column {name!r} of {argument}", _on_host(values)
        if array.shape != (rows.count,):
            shape = f"shape {array.shape}" if array.ndim else f"a {type(values).__name__}"
            raise ValueError(
                f"{where} must have one value for each {item}, {rows.count:,} in all, not {shape}"
            )
        columns.append(Column(name, *_typed(array, where)))
    return columns


def _on_host(values: Any) -> np.ndarray:
    """A column with gaps comes as objects, or its integers would turn into floats."""
    import narwhals

    if isinstance(values, list | tuple | range):
        return np.fromiter(values, object, len(values))
    if isinstance(values, np.ndarray):
        return values
    if type(values).__module__.startswith("pyarrow") and not hasattr(values, "chunks"):
        return _on_host(values.to_pylist())
    series = narwhals.from_native(values, series_only=True, pass_through=True)
    if not isinstance(series, narwhals.Series):
        return _on_host(list(values)) if hasattr(values, "isna") else np.asarray(to_numpy(values))
    is_plain = isinstance(getattr(values, "dtype", None), np.dtype) and hasattr(values, "iat")
    if not is_plain and (series.null_count() or not series.dtype.is_numeric()):
        gaps = series.is_null().to_list()
        return _on_host([None if gap else v for v, gap in zip(series.to_list(), gaps, strict=True)])
    return series.to_numpy()


def _typed(array: np.ndarray, where: str) -> tuple[str, np.ndarray, np.ndarray]:
    is_present, array = ~np.ma.getmaskarray(array), np.asarray(np.ma.getdata(array))
    kind = array.dtype.kind
    if kind in _TYPES and not (kind == "u" and array.max(initial=0) >= 2**63):
        return _TYPES[kind], array[is_present].astype(_DTYPES[_TYPES[kind]]), is_present
    if kind in "mM":
        is_present &= ~np.isnat(array)
        if kind == "m":
            return "double", array[is_present] / np.timedelta64(1, "s"), is_present
        array = np.datetime_as_string(array, "auto")
    cells = array.astype(object)
    is_present &= np.array([type(cell).__name__ not in _NOTHING for cell in cells], bool)
    types = {_type_of(kind, where) for kind in set(map(type, cells[is_present]))}
    if "double" in types and not types <= {"double", "long"}:  # NaN is pandas' gap among objects
        is_present &= np.array([not (isinstance(c, float) and c != c) for c in cells], bool)
        types = {_type_of(kind, where) for kind in set(map(type, cells[is_present]))}
    found = (
        "double" if types == {"double", "long"} else types.pop() if len(types) == 1 else "string"
    )
    cells = cells[is_present]
    if found != "string" and (found != "long" or -(2**63) <= min(cells) <= max(cells) < 2**63):
        return found, cells.astype(_DTYPES[found]), is_present
    texts = (c.decode(errors="surrogateescape") if isinstance(c, bytes) else str(c) for c in cells)
    return "string", np.fromiter(texts, object, len(cells)), is_present


def _type_of(kind: type, where: str) -> str:
    if issubclass(kind, bool | np.bool_):
        return "boolean"
    if issubclass(kind, numbers.Real | Decimal):
        return "long" if issubclass(kind, numbers.Integral) else "double"
    if not issubclass(kind, str | bytes) and (hasattr(kind, "__len__") or kind is complex):
        raise TypeError(f"{where} must hold booleans, numbers or text, not a {kind.__name__}")
    return "string"
