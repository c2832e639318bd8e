"""Spectral embeddings, against SciPy's eigensolvers at the same tolerance."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyamg
import scipy.sparse.linalg

import pggpu as pg
from bench.figures import Figure, Table
from bench.measure import Bench
from bench.stopwatch import Job

_TOLERANCE = 1e-4  # the default
_LIMIT_SECONDS = 25
_MOST_STEPS = 10_000
_TARGETS = {"facebook": 2, "web": 2, "roads": 2}


def _normalized(adjacency: Any) -> tuple[Any, np.ndarray]:
    roots = np.sqrt(adjacency.sum(axis=1))
    scales = scipy.sparse.diags_array(1 / roots)
    return (scales @ adjacency @ scales).tocsr(), roots


def _eigsh(k: int, residual: float, g: pg.Graph) -> Job:
    """Its tolerance is relative to the adjacency's eigenvalues, which are near 1."""
    adjacency = g.to_scipy()

    def solve() -> np.ndarray:
        matrix, _ = _normalized(adjacency)
        values, _ = scipy.sparse.linalg.eigsh(matrix, k + 1, which="LA", tol=residual)
        return np.sort(1 - values)[1:]

    return solve


def _lobpcg(k: int, residual: float, g: pg.Graph) -> Job:
    adjacency = g.to_scipy()

    def solve() -> np.ndarray:
        matrix, roots = _normalized(adjacency)
        matrix = (scipy.sparse.eye_array(len(roots)) - matrix).tocsr()
        matrix.indices, matrix.indptr = scipy.sparse.safely_cast_index_arrays(matrix)
        inverse = pyamg.smoothed_aggregation_solver(matrix, roots[:, None]).aspreconditioner()
        start = np.random.default_rng(0).normal(size=(len(roots), k))
        options = {"tol": residual, "maxiter": _MOST_STEPS, "largest": False}
        return scipy.sparse.linalg.lobpcg(matrix, start, M=inverse, Y=roots[:, None], **options)[0]

    return solve


def _eigenvalues(g: pg.Graph, k: int) -> np.ndarray:
    vectors = pg.spectral_embedding(g, k)
    return 1 - (vectors * (g.to_scipy() @ vectors)).sum(axis=0)


def _none_is_lower(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """Each value is an upper bound, so a lower one would show that we had missed it."""
    return bool((np.sort(theirs) >= ours - _TOLERANCE * ours[-1]).all())


def embeddings(bench: Bench) -> Iterator[Figure]:
    for k, graphs in (
        (32, bench.small("facebook", "MIT8", "power")),
        (8, bench.large("slashdot", "web", "roads")),
    ):
        table = Table(f"{k} eigenvectors")
        for name, whole in graphs.items():
            g = whole.largest_component()
            if g.num_vertices <= 5 * k:  # as in a rehearsal; `lobpcg` would refuse it
                continue
            values = _eigenvalues(g, k)
            solvers = {"`eigsh`": _eigsh, "`lobpcg` with pyamg": _lobpcg}
            peers = {title: partial(s, k, _TOLERANCE * values[-1]) for title, s in solvers.items()}
            ours, agrees = partial(pg.spectral_embedding, k=k), partial(_none_is_lower, values)
            target = _TARGETS.get(name)
            yield from bench.compare(table, name, g, ours, peers, target, _LIMIT_SECONDS, agrees)
