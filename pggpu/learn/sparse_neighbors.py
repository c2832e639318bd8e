"""The nearest rows of a sparse matrix, exactly.

Since |u − x|² = |u|² + |x|² − 2 u·x, the rows that share a column with u are ranked by sums over
two-hop paths. Of the others, the nearest are simply the shortest.
"""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Bipartite
from pggpu.graph.bipartite import both_ways
from pggpu.graph.rows import enumerate_lists, scaled_rows
from pggpu.graph.two_hops import Ranked, best_of_each, joined, results_in_batches, whole_query
from pggpu.learn.neighbors import require_direction, require_safe_squares
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Scores
from pggpu.support.ragged import Csr

_GROWTH = 4


def sparse_rows(backend: Backend, matrix: Any, metric: str) -> tuple[Csr, Scores]:
    """Return a Bipartite's lists, between which Euclidean distance ranks as the metric does, and
    the rows' squared lengths."""
    xp, csr = backend.xp, Bipartite.from_scipy(matrix, device=backend.name).csr
    rows = xp.arange(matrix.shape[0], dtype=np.int32)
    if csr.weights is None:
        csr = csr._replace(weights=xp.full(csr.num_arcs, 1.0))
    if metric == "cosine":
        csr = scaled_rows(backend, csr)
    elif csr.num_arcs:
        require_safe_squares(float(abs(csr.weights).max()), "X")
        # A full column may be far from 0, as times are, and would drown the differences.
        firsts, first_row = xp.zeros(csr.num_rows, np.float64), slice(int(csr.indptr[1]))
        firsts[csr.indices[first_row]] = csr.weights[first_row]
        is_full = sizes_of(xp, csr.indices, csr.num_rows) == len(rows)
        csr = csr._replace(weights=csr.weights - (firsts * is_full)[csr.indices])
    squares = (
        backend.intersect.sum_common(csr, rows, rows, None) if csr.num_arcs else xp.zeros(len(rows))
    )
    if metric == "cosine":
        require_direction(squares, "X")
        weights = csr.weights / xp.sqrt(squares)[backend.csr.arc_sources(csr)]
        return csr._replace(weights=weights), xp.full(len(rows), 1.0)
    return csr, squares


def nearest_rows(backend: Backend, csr: Csr, squares: Scores, k: int) -> Ranked:
    """Return each row k times, its nearest others in order, and their squared distances. k < n."""
    xp, n = backend.xp, len(squares)
    rows, by_length = (
        xp.arange(n, dtype=np.int32),
        xp.argsort(squares, kind="stable").astype(np.int32),
    )
    query = whole_query(
        backend, both_ways(backend, csr), rows, k, score="nearness", sizes=squares, skip_self=True
    )
    us, vs, nearness = joined(xp, results_in_batches(backend, query))
    tried = 0  # of the shortest rows, which only negative entries can push far away
    while tried < n:
        is_last = xp.arange(len(us)) - xp.searchsorted(us, us) == k - 1
        is_sure = xp.zeros(n, bool)
        is_sure[us[is_last]] = nearness[is_last] >= -squares[by_length[tried]]
        if not len(unsure := xp.flatnonzero(~is_sure).astype(np.int32)):
            break
        others = by_length[tried : _GROWTH * tried or k + 1]
        tried += len(others)
        owners, places = enumerate_lists(backend, xp.full(len(unsure), len(others)))
        more = unsure[owners], others[places]
        products = backend.intersect.sum_common(csr, *more, None) if csr.num_arcs else 0.0
        found = *more, 2 * products - squares[more[1]]
        us, vs, nearness = joined(xp, [(us, vs, nearness), found])
        lists, _ = backend.csr.build(us, vs, nearness, n, False, "max")  # drops loops and repeats
        us, vs, nearness = best_of_each(
            xp, backend.csr.arc_sources(lists), lists.indices, lists.weights, k
        )
    return us, vs, xp.maximum(squares[us] - nearness, 0.0)
