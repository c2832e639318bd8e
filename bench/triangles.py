"""Triangles, cliques and similarity: exact against peers, and estimates against our exact count."""

from collections.abc import Iterator
from functools import partial

import networkit
import numpy as np
import scipy.sparse

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.graphs import GENERATED, LARGE, ONE_SIDED
from bench.measure import Bench, in_networkit, on
from bench.stopwatch import Job, race

METHODS = ("sampling", "bloom", "khash", "onehash", "adaptive", "doulion", "colorful")


def _graphblas(transposed: bool, g: pg.Graph) -> Job:
    import graphblas  # starts OpenMP, so only in a fork

    order = np.argsort(-g.degrees, kind="stable")
    oriented = scipy.sparse.tril(g.to_scipy()[order][:, order], format="csr").astype(bool)
    lower = graphblas.io.from_scipy_sparse(oriented)
    right, semiring = lower.T if transposed else lower, graphblas.semiring.plus_pair[int]
    return lambda: int(semiring(lower @ right).new(mask=lower.S).reduce_scalar().get(0))


def exact(bench: Bench) -> Iterator[Figure]:
    table = Table("Exact triangles")
    peers = {
        "GraphBLAS, L·L": partial(_graphblas, False),
        "GraphBLAS, L·Lᵀ": partial(_graphblas, True),
    }
    for name, g in bench.large(*ONE_SIDED).items():
        target, agrees = 8 if name in GENERATED else None, int(pg.count_triangles(g)).__eq__
        yield from bench.compare(table, name, g, pg.count_triangles, peers, target, agrees=agrees)


def jaccard(bench: Bench) -> Iterator[Figure]:
    table = Table("Jaccard of every edge")
    peers = {"NetworKit": in_networkit(networkit.sparsification.TriangleEdgeScore)}
    for name, g in bench.large(*LARGE).items():
        common = np.sort(pg.similarity(g, measure="common_neighbors"))

        def agrees(theirs: networkit.base.Algorithm, common: np.ndarray = common) -> bool:
            return np.array_equal(common, np.sort(theirs.scores()))

        target = 4 if name in GENERATED else None
        yield from bench.compare(table, name, g, pg.similarity, peers, target, 15, agrees)


def cliques(bench: Bench) -> Iterator[Figure]:
    table = Table("4-cliques")
    for name, g in bench.large(*ONE_SIDED).items():
        exact, estimate = race(on(g, pg.count_cliques), on(g, pg.estimate_cliques))
        yield table.cell(name, "Exact", exact, " s")
        yield table.cell(name, "Estimated", estimate, " s")
        yield table.cell(name, "Speed", exact / estimate, SPEED)
        yield table.cell(name, "`auto` chose", f"`{pg.estimate_cliques(g).method}`")


def estimates(bench: Bench) -> Iterator[Figure]:
    speeds = Table("Speed against our exact count", "Method")
    widths = Table("Half-width of the 95% interval", "Method")
    for name, g in bench.large(*ONE_SIDED).items():
        found = {}

        def estimate(method: str, g: pg.Graph, found: dict = found) -> None:
            found[method] = pg.estimate_triangles(g, method)

        methods = ("auto", *METHODS)
        jobs = (on(g, partial(estimate, method)) for method in methods)
        exact, *times = race(on(g, pg.count_triangles), *jobs, seconds=0.15)
        for method, seconds in zip(methods, times, strict=True):
            row, each = f"`{method}`", found[method]
            target = 0.83 if method == "auto" else None
            yield speeds.cell(row, name, exact / seconds, SPEED, at_least=target)
            half = "exact" if each.exact else 100 * (each.high - each.value) / max(each.value, 1)
            yield widths.cell(row, name, half, "%")
