"""The largest entries of AᵀB: the best dot products between the columns of two matrices.

A product is at most the product of the two norms. The exact search takes both sets of columns by
falling norm and skips all that cannot beat the k-th best so far. Dense matrices are multiplied in
tiles. Sparse ones become a graph, in which a product is a sum over two-hop paths.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.graph.inputs import real_array
from pggpu.graph.matrices import as_matrix, is_boolean, is_sparse, matrix_entries
from pggpu.graph.two_hops import BATCH_RESULTS, two_hop_results
from pggpu.similarities.diamonds import Diamonds, Request
from pggpu.similarities.ranking import Leaders, TopPairs
from pggpu.support import checks, progress
from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_TILE_ROWS = 512
_DENSE_STEPS_PER_PATH = 32  # multiplications that BLAS does in the time of one sparse one
_ROUNDING = 1 + 1e-9  # keeps a rounded norm from excluding a product that equals the bound


def top_products(
    A: Any,
    B: Any = None,
    k: int = 10,
    method: str = "auto",
    *,
    absolute: bool = False,
    samples: int | None = None,
    candidates: int | None = None,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
) -> TopPairs:
    """Return the `k` largest dot products between the columns of two matrices.

    They are the largest entries of AᵀB, found without forming that matrix.

    Parameters
    ----------
    A : matrix
        A real SciPy, cupyx or dense matrix, with a vector in each column.
    B : matrix, optional
        Another, with as many rows. Without it, the columns of `A` are paired with one another, and
        only the entries (i, j) of AᵀA with i < j count.
    k : int
        The number of products. Zeros are left out, so there may be fewer.
    method : {"auto", "exact", "diamond"}
        As in `top_pairs`. Sampling finds large magnitudes, of either sign.
    absolute : bool
        Rank by magnitude. The values keep their signs.
    samples : int, optional
        For "diamond", how many to draw. By default, enough for the k-th score found.
    candidates : int, optional
        For "diamond", how many pairs to score exactly after sampling. By default 100 k + 1000.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    TopPairs
        It unpacks as `(pairs, scores)`, best first. A pair is the number of a column of `A` and
        that of a column of `B`.

    Examples
    --------
    >>> A = np.array([[1.0, 2.0, 0.0], [0.0, 3.0, -4.0]])
    >>> pairs, products = pg.top_products(A, k=1)
    >>> pairs.tolist(), products.tolist()
    ([[0, 1]], [2.0])
    >>> pg.top_products(A, k=1, absolute=True).scores.tolist()
    [-12.0]
    """
    request, backend = Request(k, method, samples, candidates, seed), get_backend(device)
    with backend.activate(), task("Top products", progress):
        product = _Product(backend, A, B, checks.flag("absolute", absolute))
        search, sources = _ExactSearch(product, request.k), product.left.count
        if method != "diamond":
            search.take(2 * math.isqrt(2 * request.k) + 32)
        paths = search.remaining_paths() if method == "auto" else 0
        if request.tries_sampling(paths):
            diamonds = Diamonds(backend, product.graph, sources, B is None, product.mirror())
            leaders = diamonds.search(
                request, lambda *pairs: product.rank(product.values(*pairs)), paths
            )
            if leaders:
                possible = sources * product.right.count
                return diamonds.describe(product.result(leaders), leaders, possible)
        search.take(sources)
        return product.result(search.leaders)


class _Columns:
    """A matrix whose columns are numbered by falling norm."""

    def __init__(self, backend: Backend, matrix: Any, name: str) -> None:
        xp, matrix = backend.xp, as_matrix(backend, matrix, name)
        self.backend, self.dense = backend, None
        self.height, self.count = matrix.shape
        size = checks.integer(f"the rows and columns of {name}", sum(matrix.shape), 0, MAX_VERTICES)
        if is_sparse(matrix):
            rows, columns, values = matrix_entries(backend, matrix, name)
            combine = "max" if is_boolean(matrix) else "sum"
            self._csr, _ = backend.csr.build(
                columns, rows + self.count, values, size, False, combine
            )
            every = xp.arange(self.count, dtype=np.int32)
            squares = backend.intersect.sum_common(self._csr, every, every, None)
        else:
            matrix = real_array(backend, matrix, f"the entries of {name}")
            squares, step = xp.zeros(self.count), BATCH_RESULTS // max(self.count, 1) + 1
            with np.errstate(over="ignore"):
                for start in range(0, self.height, step):
                    rows = matrix[start : start + step]
                    squares += down_columns(xp, "sum", rows * rows)
        if not bool(xp.isfinite(squares).all()):
            raise ValueError(f"the entries of {name} are so large that their squares overflow")
        self.original = xp.argsort(-squares, kind="stable")
        self.norms = xp.sqrt(squares[self.original]) * _ROUNDING
        self.renumbered = xp.argsort(self.original).astype(np.int32)
        if not is_sparse(matrix):
            self.dense = xp.ascontiguousarray(matrix.T[self.original])  # a column in each row

    def entries(self) -> tuple[Array, Array, Array]:
        """Return the columns, rows and values of the non-zero entries, without repeats."""
        if self.dense is not None:
            return matrix_entries(self.backend, self.dense, "the matrix")
        columns = self.renumbered[self.backend.csr.arc_sources(self._csr)]
        return columns, self._csr.indices - self.count, self._csr.weights

    def count_above(self, norms: Array) -> Array:
        return self.backend.xp.searchsorted(-self.norms, -norms)


class _Product:
    """Vertices are A's columns, then B's unless it is A, then the rows."""

    def __init__(self, backend: Backend, a: Any, b: Any, absolute: bool) -> None:
        self.backend, self.absolute, self.is_gram = backend, absolute, b is None
        self.left = _Columns(backend, a, "A")
        self.right = self.left if b is None else _Columns(backend, b, "B")
        if self.left.height != self.right.height:
            raise ValueError(f"A has {self.left.height:,} rows, but B has {self.right.height:,}")
        self.is_dense = self.left.dense is not None and self.right.dense is not None
        self.right_start = 0 if self.is_gram else self.left.count
        self.row_start = self.right_start + self.right.count

    @cached_property
    def graph(self) -> Csr:
        """Every column leads to its rows, and every row to its columns in B."""
        size = self.row_start + self.left.height
        checks.integer("the rows and columns of A and B", size, 0, MAX_VERTICES)
        columns, rows, values = self.right.entries()
        columns, rows = columns + self.right_start, rows + self.row_start
        arcs = [(columns, rows, values), (rows, columns, values)]
        if not self.is_gram:
            columns, rows, values = self.left.entries()
            arcs.append((columns, rows + self.row_start, values))
        sources, targets, values = map(self.backend.xp.concatenate, zip(*arcs, strict=True))
        return self.backend.csr.build(sources, targets, values, size, False, "sum")[0]

    def mirror(self) -> Callable[[Array], Array] | None:
        """For AᵀA with A symmetric, return the map from a row's vertex to its column's."""
        if not self.is_gram or self.left.height != self.left.count:
            return None
        xp, (columns, rows, values) = self.backend.xp, self.left.entries()
        rows, columns = self.left.renumbered[rows].astype(np.int64), columns.astype(np.int64)
        keys, mirrored = rows << 32 | columns, columns << 32 | rows
        ours, theirs = xp.argsort(keys), xp.argsort(mirrored)
        if not bool(((keys[ours] == mirrored[theirs]) & (values[ours] == values[theirs])).all()):
            return None
        return lambda middles: self.left.renumbered[middles - self.row_start]

    def rank(self, values: Array) -> Array:
        return abs(values) if self.absolute else values

    def values(self, us: Array, vs: Array) -> Array:
        left, right = self.left.dense, self.right.dense
        if len(us) == 0:
            return us * 0.0
        if left is None or right is None:
            return self.backend.intersect.sum_common(self.graph, us, vs, None)
        xp, step = self.backend.xp, BATCH_RESULTS // self.left.height + 1
        batches = (slice(start, start + step) for start in range(0, len(us), step))
        factors = ((left[us[batch]], right[vs[batch] - self.right_start]) for batch in batches)
        return xp.concatenate([(a * b).sum(axis=1) for a, b in factors])

    def result(self, leaders: Leaders) -> TopPairs:
        xp = self.backend.xp
        us, vs = self.left.original[leaders.us], self.right.original[leaders.vs - self.right_start]
        if self.is_gram:
            us, vs = xp.minimum(us, vs), xp.maximum(us, vs)
        values, order = leaders.scores, leaders.in_order(us, vs)
        if self.absolute:
            values = xp.where(self.values(leaders.us, leaders.vs) < 0, -values, values)
        return TopPairs((xp.stack([us[order], vs[order]], axis=1), values[order]))


class _ExactSearch:
    def __init__(self, product: _Product, k: int) -> None:
        self.product, self.backend = product, product.backend
        self.leaders, self.taken = Leaders(self.backend, k), 0

    def _partners(self, sources: Array) -> Array:
        """Return how many of B's first columns could beat the leaders, with each of these of A."""
        xp, product = self.backend.xp, self.product
        norms = product.left.norms[sources]
        needed = max(self.leaders.floor, 0.0) / xp.maximum(norms, 1e-150)
        partners = product.right.count_above(needed) * (norms > 0) * (self.leaders.k > 0)
        return xp.minimum(partners, sources) if product.is_gram else partners

    def remaining_paths(self) -> float:
        """Estimate the work left, taking all columns to be equally full."""
        product, xp = self.product, self.backend.xp
        pairs = int(self._partners(xp.arange(self.taken, product.left.count)).sum())
        if product.is_dense or pairs == 0:
            return pairs * product.left.height / _DENSE_STEPS_PER_PATH
        graph = product.graph
        onward = graph.row_sizes()[graph.indices[: int(graph.indptr[product.left.count])]]
        return int(onward.sum()) * pairs / (product.left.count * product.right.count)

    def take(self, count: int) -> None:
        """Go on until the first `count` columns of A are done."""
        product, xp = self.product, self.backend.xp
        count, width = min(count, product.left.count), min(self.leaders.k, product.right.count)
        most = _TILE_ROWS if product.is_dense else BATCH_RESULTS // max(width, 1) + 1
        while self.taken < count:
            rows = min(max(self.taken, 32), most, count - self.taken)
            sources = xp.arange(self.taken, self.taken + rows, dtype=np.int32)
            partners = self._partners(sources)
            reach = int(partners.max())
            if reach and product.is_dense:
                self._multiply(sources, reach)
            elif reach:
                limits = (partners + product.right_start).astype(np.int32)
                score = "magnitude" if product.absolute else "sum"
                graph, floor = product.graph, self.leaders.floor
                query = TwoHopQuery(graph, graph, sources, limits, width, score, floor=floor)
                owners, targets, scores = two_hop_results(self.backend, query)
                self.leaders.add(sources[owners], targets, scores)
            # Norms only fall, so once a later column has no partner, none after it has.
            self.taken = self.taken + rows if reach or not self.taken else product.left.count
            progress.report("multiplying", self.taken, product.left.count)

    def _multiply(self, sources: Array, reach: int) -> None:
        product, xp = self.product, self.backend.xp
        left, right = product.left.dense, product.right.dense
        assert left is not None
        assert right is not None
        step = BATCH_RESULTS // _TILE_ROWS
        for start in range(0, reach, step):
            tile = product.rank(left[sources] @ right[start : min(start + step, reach)].T)
            rows, columns = xp.nonzero(tile > self.leaders.floor)
            us, vs, scores = sources[rows], (columns + start).astype(np.int32), tile[rows, columns]
            wanted = (scores != 0) & (vs < us) if product.is_gram else scores != 0
            self.leaders.add(us[wanted], vs[wanted] + product.right_start, scores[wanted])
