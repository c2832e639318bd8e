"""`triple_apply`: a pure function of every edge and its two ends, reduced at the vertices."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.distributed.edges import Bucket, as_edges
from pggpu.support import checks
from pggpu.support.arrays import Array

Fields = Mapping[str, Array]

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
    function: Callable[[Fields, Fields, Fields], tuple[Fields, Fields]],
    fields: Fields | None = None,
    *,
    reduce: str = "sum",
    **options: Any,
) -> dict[str, np.ndarray]:
    """Call function(source, edge, target) on batches of edges, and reduce its results per vertex.

    Each argument maps names to arrays with a row for each edge of the batch, on the worker's
    device. `source` and `target` have the vertices' `fields`, and `edge` has "weight". The function
    returns two such mappings, of what goes to the sources and to the targets. An undirected edge
    comes once, from its smaller label. The function may be called again, so it must be pure.

    Parameters
    ----------
    fields : dict of arrays with a row for each of `Edges.vertices`
    reduce : {"sum", "min", "max"}
        A vertex that receives nothing gets 0, or the type's largest or least value.
    **options
        Those of `read_edges`.
    """
    checks.one_of("reduce", reduce, _UFUNCS)
    graph = as_edges(edges, options)
    cluster, n = graph.cluster, graph.num_vertices
    arrays = {name: to_numpy(values) for name, values in (fields or {}).items()}
    for name, values in arrays.items():
        if values.shape[:1] != (n,):
            raise ValueError(f"field {name!r} must have {n:,} rows, but has shape {values.shape}")
    shared = (cluster.given(function), cluster.given(arrays), n, reduce)
    parts = [cluster.task(_apply, bucket, *shared) for bucket in graph.buckets.values()]
    return cluster.compute([cluster.reduce(_combine, parts, reduce)])[0]


def _apply(
    backend: Backend, bucket: Bucket, function: Any, fields: Fields, n: int, reduce: str
) -> dict[str, np.ndarray]:
    xp, (us, vs, weights) = backend.xp, bucket.to(backend)
    fields, totals = {name: backend.asarray(values) for name, values in fields.items()}, {}
    size = _BATCH_CELLS // max([1, *(values[:1].size for values in fields.values())])
    for start in range(0, max(len(us), 1), size):  # an empty batch still names the results
        ends = us[start : start + size], vs[start : start + size]
        own = (
            xp.full(len(ends[0]), 1.0) if weights is None else weights[start : start + size].copy()
        )
        results = function(_Gathered(fields, ends[0]), {"weight": own}, _Gathered(fields, ends[1]))
        if not isinstance(results, tuple) or len(results) != 2:
            raise TypeError("the function must return two mappings: to the sources, to the targets")
        for rows, sent in zip(ends, results, strict=True):
            for name, values in sent.items():
                if getattr(values, "shape", ())[:1] != (len(rows),):
                    raise ValueError(
                        f"the result {name!r} must be an array with a row for each edge"
                    )
                if name not in totals:
                    totals[name] = _neutral(xp, n, values, reduce)
                backend.reduce_at(
                    _UFUNCS[reduce], totals[name], rows, values.astype(totals[name].dtype)
                )
    return {name: to_numpy(values) for name, values in totals.items()}


def _neutral(xp: Any, n: int, values: Array, reduce: str) -> Array:
    dtype = values.dtype if values.dtype in _REDUCIBLE else np.result_type(values.dtype, np.int32)
    least, most = (
        (-np.inf, np.inf) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    )
    return xp.full((n, *values.shape[1:]), {"sum": 0, "min": most, "max": least}[reduce], dtype)


def _combine(backend: Backend, first: Any, second: Any, name: str, reduce: str) -> dict[str, Array]:
    both = {
        key: getattr(np, _UFUNCS[reduce])(first[key], second[key]) for key in first.keys() & second
    }
    return {**first, **second, **both}
