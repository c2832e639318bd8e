"""`triple_apply`: a pure function of every edge and its two ends, reduced at the vertices."""

import copy
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.distributed.cluster import Task
from pggpu.distributed.edges import Bucket, Edges, as_edges
from pggpu.graph.inputs import real_array
from pggpu.support import checks
from pggpu.support.arrays import Array

Fields = Mapping[str, Array]
_Applied = tuple[Fields, Fields | None]  # the vertices' totals, and any new fields of the edges
_Summary = tuple[Fields, set[str] | None]  # the same with only those fields' names

_UNEVEN = "the function must set the same fields of the edges in every call"
_UFUNCS = {"sum": "add", "min": "minimum", "max": "maximum"}
_REDUCIBLE = tuple(map(np.dtype, ("i4", "i8", "u4", "u8", "f4", "f8")))  # on a GPU as well
_BATCH_CELLS = 1 << 22


class _Gathered(Mapping[str, Array]):
    """The fields of some vertices, each fetched only if it is read."""

    def __init__(self, fields: Fields, rows: Array) -> None:
        self._fields, self._rows = fields, rows

    def __getitem__(self, name: str) -> Array:
        return self._fields[name][self._rows]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


def triple_apply(
    edges: Any,
    function: Callable[[Fields, Fields, Fields], tuple[Fields, ...]],
    fields: Fields | None = None,
    *,
    reduce: str = "sum",
    **options: Any,
) -> Any:
    """Apply your own function to every edge and its two ends, and reduce the results per vertex.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        The result of `read_edges`, or anything that it reads.
    function : callable
        Called as `function(source, edge, target)` on batches of edges. Each argument maps names to
        arrays with a row for each edge of the batch, on the worker's device. `source` and `target`
        have the vertices' `fields`, and `edge` has "weight" and any fields of its own. It returns
        a tuple of two such mappings: what goes to the sources, and what goes to the targets. To set
        fields of the edges, it returns a third between those two.
    fields : dict of arrays, optional
        The vertices' values, each with a row for each of `Edges.vertices`.
    reduce : {"sum", "min", "max"}
        How a vertex combines what it receives. One that receives nothing gets 0, or the type's
        largest or least value.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    dict of arrays
        For each name that was sent, a row for each vertex. If `function` sets fields of the edges,
        a pair: that dict, and new `Edges`. The old ones do not change.

    Notes
    -----
    An undirected edge comes once, with its smaller label as the source. The function may be called
    again on the same batch, so it must be pure.

    Examples
    --------
    Find the age of each vertex's oldest neighbour.

    >>> def swap_ages(source, edge, target):
    ...     return {"oldest": target["age"]}, {"oldest": source["age"]}
    >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
    >>> ages = {"age": np.array([30, 40, 20, 50])}
    >>> with pg.distributed.local_client(1):
    ...     pg.distributed.triple_apply("edges.csv", swap_ages, ages, reduce="max")
    {'oldest': array([40, 30, 50, 20])}
    """
    checks.one_of("reduce", reduce, _UFUNCS)
    graph = as_edges(edges, options)
    cluster, n = graph.cluster, graph.num_vertices
    arrays = {name: to_numpy(values) for name, values in (fields or {}).items()}
    for name, values in arrays.items():
        if values.shape[:1] != (n,):
            raise ValueError(f"field {name!r} must have {n:,} rows, but has shape {values.shape}")
    shared = (cluster.given(function), cluster.given(arrays), n, reduce)
    parts = cluster.client.persist(
        [
            cluster.task(_apply, bucket, graph.field_parts.get(colors), *shared)
            for colors, bucket in graph.buckets.items()
        ]
    )
    summaries = [
        cluster.task(_summarise, part) for part in parts
    ]  # the edges' fields stay where they are
    ((totals, names),) = cluster.compute([cluster.reduce(_combine, summaries, reduce)])
    return totals if names is None else (totals, _updated(graph, parts))


def _updated(graph: Edges, parts: list[Task]) -> Edges:
    cluster, made = graph.cluster, copy.copy(graph)
    tasks = [
        cluster.task(_update, bucket, graph.field_parts.get(colors), own, results=2)
        for (colors, bucket), own in zip(graph.buckets.items(), parts, strict=True)
    ]
    made.buckets, made.field_parts = (
        dict(
            zip(graph.buckets, cluster.client.persist([task[part] for task in tasks]), strict=True)
        )
        for part in (0, 1)
    )
    return made


def _summarise(backend: Backend, part: _Applied) -> _Summary:
    return part[0], None if part[1] is None else set(part[1])


def _update(
    backend: Backend, bucket: Bucket, own: Fields | None, part: _Applied
) -> tuple[Bucket, Fields]:
    fields = {**(own or {}), **(part[1] or {})}
    return bucket._replace(weights=fields.pop("weight", bucket.weights)), fields


def _apply(
    backend: Backend,
    bucket: Bucket,
    own: Fields | None,
    function: Any,
    fields: Fields,
    n: int,
    reduce: str,
) -> _Applied:
    xp, (us, vs, weights) = backend.xp, bucket.to(backend)
    fields, totals, updates = (
        {name: backend.asarray(values) for name, values in fields.items()},
        {},
        [],
    )
    own = {name: backend.asarray(values) for name, values in (own or {}).items()}
    own["weight"] = xp.full(len(us), 1.0) if weights is None else weights
    size = (
        _BATCH_CELLS // max([1, *(values[:1].size for values in (*fields.values(), *own.values()))])
        + 1
    )
    for start in range(0, max(len(us), 1), size):  # an empty batch still names the results
        ends = us[start : start + size], vs[start : start + size]
        edge = {name: values[start : start + size].copy() for name, values in own.items()}
        results = function(_Gathered(fields, ends[0]), edge, _Gathered(fields, ends[1]))
        _check_results(results, len(ends[0]))
        if len(results) == 3:
            updates.append({name: to_numpy(values) for name, values in results[1].items()})
        for rows, sent in zip(ends, (results[0], results[-1]), strict=True):
            for name, values in sent.items():
                if name not in totals:
                    totals[name] = _neutral(xp, n, values, reduce)
                backend.reduce_at(
                    _UFUNCS[reduce], totals[name], rows, values.astype(totals[name].dtype)
                )
    return {name: to_numpy(values) for name, values in totals.items()}, _joined(updates)


def _check_results(results: Any, count: int) -> None:
    if not isinstance(results, tuple) or len(results) not in (2, 3):
        raise TypeError(
            "the function must return two mappings, to the sources and to the targets, or three "
            "with the edges' between them"
        )
    for name, values in chain.from_iterable(sent.items() for sent in results):
        if getattr(values, "shape", ())[:1] != (count,):
            raise ValueError(f"the result {name!r} must be an array with a row for each edge")


def _joined(updates: list[dict[str, Array]]) -> Fields | None:
    if not updates:
        return None
    if any(each.keys() != updates[0].keys() for each in updates):
        raise ValueError(_UNEVEN)
    if updates[0].keys() & {"source", "target"}:
        raise ValueError('"source" and "target" name an edge\'s ends, and cannot be set')
    fields = {name: np.concatenate([each[name] for each in updates]) for name in updates[0]}
    if "weight" in fields:
        fields["weight"] = real_array(get_backend("cpu"), fields["weight"], "the new weights")
        if fields["weight"].ndim != 1:
            raise ValueError("an edge has a single weight: give the field another name")
    return fields


def _neutral(xp: Any, n: int, values: Array, reduce: str) -> Array:
    dtype = values.dtype if values.dtype in _REDUCIBLE else np.result_type(values.dtype, np.int32)
    least, most = (
        (-np.inf, np.inf) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    )
    return xp.full((n, *values.shape[1:]), {"sum": 0, "min": most, "max": least}[reduce], dtype)


def _combine(
    backend: Backend, ours: _Summary, theirs: _Summary, name: str, reduce: str
) -> _Summary:
    (first, names), (second, their_names) = ours, theirs
    if names != their_names:
        raise ValueError(_UNEVEN)
    both = {
        key: getattr(np, _UFUNCS[reduce])(first[key], second[key]) for key in first.keys() & second
    }
    return {**first, **second, **both}, names
