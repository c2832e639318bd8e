"""Searches for the nearest points: by tree, by matrix products, or approximately."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.points import Points, prepare
from pggpu.backends.threads import num_threads
from pggpu.errors import import_extra
from pggpu.graph.inputs import for_kernel, real_array
from pggpu.graph.matrices import is_sparse
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.seeds import derive_key, random_fractions

METRICS = ("euclidean", "cosine")
METHODS = ("auto", "tree", "products", "approximate")

_MOST_TREE_DIMENSIONS = 6
_LARGEST_COORDINATE = 1e130
_RECALL_SAMPLE = 500
_FEWEST_APPROXIMATE = 5000  # fewer points are searched exactly in no time
_LINKS, _MOST_BREADTH = 16, 32


def as_points(backend: Backend, values: Any, metric: str, name: str = "X") -> Array:
    """Return float64 rows, between which Euclidean distance ranks as the metric does."""
    checks.one_of("metric", metric, METRICS)
    if is_sparse(values):
        raise TypeError(f"{name} must be dense: reduce its columns first, as TruncatedSVD does")
    points = real_array(backend, values, name)
    if points.ndim != 2 or (len(points) and points.shape[1] == 0):
        raise ValueError(f"{name} must have shape (points, features), not {points.shape}")
    if len(points) and metric == "cosine":
        largest = abs(points).max(axis=1)
        require_direction(largest, name)
        points = points / largest[:, None]
        points /= backend.xp.sqrt((points * points).sum(axis=1))[:, None]
    elif len(points):
        require_safe_squares(max(float(points.max()), -float(points.min())), name)
    return for_kernel(backend, points, np.float64)


def require_direction(sizes: Array, name: str) -> None:
    if not bool(sizes.all()):
        raise ValueError(f"row {int((sizes == 0).argmax())} of {name} is 0: it has no direction")


def require_safe_squares(largest: float, name: str) -> None:
    if largest and not 1 / _LARGEST_COORDINATE < largest < _LARGEST_COORDINATE:
        raise ValueError(f"squares of {largest:g} overflow or vanish: rescale {name}")


class Search:
    """Finds the nearest of `points` to each of `queries`, which are the points by default."""

    def __init__(
        self, backend: Backend, points: Array, method: str, queries: Array | None = None
    ) -> None:
        self._backend, self._points, self._queries = backend, points, queries
        few = points.shape[1] <= _MOST_TREE_DIMENSIONS
        if method == "tree" or (method == "auto" and few):
            from scipy.spatial import KDTree

            self._tree = KDTree(to_numpy(points))
        else:
            tables = [points] if queries is None else [points, queries]
            self._tree, self.prepared = None, prepare(backend.xp, *tables)

    def nearest(
        self, k: int, rows: Array | None = None, bound: float = math.inf
    ) -> tuple[Array, Array]:
        """Return (queries, k) int32 points and their squared distances, nearest first, for all
        queries or some `rows`. Points beyond the squared distance `bound` are given as −1."""
        backend, xp = self._backend, self._backend.xp
        queries, own = self._points if self._queries is None else self._queries, slice(None)
        own = own if rows is None else rows
        if self._tree is None:
            starts = xp.arange(len(queries), dtype=np.int32)[own] % len(self._points)
            *arrays, unit = self.prepared[-1]
            chosen = Points(arrays[0][own], arrays[1][own], arrays[2][own], unit)
            return backend.points.find_nearest(self.prepared[0], chosen, starts, k, bound)
        reach = math.sqrt(bound) * (1 + 1e-12) + 1e-160  # the tree's own bound is strict
        options = {"distance_upper_bound": reach, "workers": num_threads()}
        distances, found = self._tree.query(to_numpy(queries[own]), range(1, k + 1), **options)
        found[(found == len(self._points)) | (distances > math.sqrt(bound))] = -1
        return backend.asarray(found.astype(np.int32)), backend.asarray(distances**2)


def approximate_nearest(
    backend: Backend, points: Array, k: int, recall: float, seed: int
) -> tuple[Array, Array]:
    """Search faiss's HNSW index, as broadly as it takes to reach the recall on a sample."""
    faiss = import_extra("faiss", extra="approximate", purpose="approximate search")
    xp, (n, dimensions), exact = backend.xp, points.shape, Search(backend, points, "products")
    if n < _FEWEST_APPROXIMATE:
        return exact.nearest(k)
    draws = random_fractions(xp, derive_key(seed, "recall"), 0, _RECALL_SAMPLE)
    sample = (draws * n).astype(np.int64)
    farthest = exact.nearest(k, sample)[1][:, -1:]
    rough = to_numpy(exact.prepared[0].rough)
    threads = faiss.omp_get_max_threads()
    faiss.omp_set_num_threads(num_threads())
    try:
        index = faiss.IndexHNSWFlat(dimensions, _LINKS)
        index.hnsw.efConstruction, index.hnsw.efSearch = 2 * _LINKS, k
        index.add(rough)
        while index.hnsw.efSearch <= _MOST_BREADTH * k:
            found = backend.asarray(index.search(rough[to_numpy(sample)], k)[1])
            squares = _squares(backend, points, points[sample], found)
            hits = to_numpy(((squares <= farthest * (1 + 1e-9)).sum(axis=1) - 1) / (k - 1))
            if hits.mean() - 2 * hits.std() / math.sqrt(len(hits)) >= recall:
                break
            index.hnsw.efSearch += 1 + index.hnsw.efSearch // 3
        else:
            return exact.nearest(k)  # the index is too poor, or float32 too coarse
        found = backend.asarray(index.search(rough, k)[1].astype(np.int32))
    finally:
        faiss.omp_set_num_threads(threads)
    squares = _squares(backend, points, points, found)
    order, rows = xp.argsort(squares), xp.arange(n)[:, None]
    found, squares = found[rows, order], squares[rows, order]
    short = xp.flatnonzero(found[:, -1] < 0)  # their searches found too few
    if len(short):
        found[short], squares[short] = exact.nearest(k, short)
    return found, squares


def _squares(backend: Backend, points: Array, queries: Array, found: Array) -> Array:
    columns = [((queries - points[found[:, j]]) ** 2).sum(axis=1) for j in range(found.shape[1])]
    return backend.xp.where(found < 0, np.inf, backend.xp.stack(columns, axis=1))
