"""Searches for the nearest points: by tree, or by matrix products."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.points import Points, prepare
from pggpu.backends.threads import num_threads
from pggpu.graph.inputs import for_kernel, real_array
from pggpu.graph.matrices import is_sparse
from pggpu.support import checks
from pggpu.support.arrays import Array

METRICS = ("euclidean", "cosine")
METHODS = ("auto", "tree", "products", "approximate")

_MOST_TREE_DIMENSIONS = 6
_LARGEST_COORDINATE = 1e130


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
