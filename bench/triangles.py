"""Triangle counts: exact against GraphBLAS and NetworKit, and estimates against our exact count."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import graphblas
import numpy as np
import scipy.sparse

import pggpu as pg
from bench.measure import SOCIAL, Bench, Result, geometric_mean, networkit_edge_triangles

METHODS = ("bloom", "khash", "onehash", "adaptive", "sampling", "doulion", "colorful")


def _graphblas_count(lower: Any, right: Any) -> int:
    product = graphblas.semiring.plus_pair[int](lower @ right).new(mask=lower.S)
    return int(product.reduce_scalar().get(0))


def exact(bench: Bench) -> Iterator[Result]:
    yield bench.agreement("triangles", pg.count_triangles)

    graphblas.ss.config["nthreads"] = bench.threads
    results = []
    for name, g in bench.large.items():
        order = np.argsort(-g.degrees, kind="stable")
        oriented = scipy.sparse.tril(g.to_scipy()[order][:, order], format="csr").astype(bool)
        lower = graphblas.io.from_scipy_sparse(oriented)
        products = [partial(_graphblas_count, lower, right) for right in (lower, lower.T)]
        assert products[1]() == pg.count_triangles(g)
        what = "exact, against GraphBLAS"
        results.append(bench.compare(what, name, g, pg.count_triangles, *products, at_least=8))
        yield results[-1]
    yield geometric_mean(results, at_least=20)

    for name, g in bench.large.items():
        peer = networkit_edge_triangles(g)
        yield bench.compare("exact, against NetworKit", name, g, pg.count_triangles, peer)


def estimates(bench: Bench) -> Iterator[Result]:
    social = bench.public(*SOCIAL)
    for name, g in (social | bench.large).items():
        truth = pg.count_triangles(g)
        raws = [pg.estimate_triangles(g, "bloom", error=0.5, seed=seed).raw for seed in range(20)]
        worst = 100 * max(abs(raw / truth - 1) for raw in raws)
        yield Result("raw Bloom error, worst of 20 seeds", name, worst, "%", at_most=10)

    def against_exact(what: str, name: str, g: pg.Graph, **options: Any) -> Result:
        job = partial(pg.estimate_triangles, **options)
        return bench.compare(f"{what}, against exact", name, g, job, lambda: pg.count_triangles(g))

    # The loosest error leaves only the smallest check, so this times the raw estimate from above.
    raw = [
        against_exact("raw Bloom", *item, method="bloom", error=0.5) for item in bench.large.items()
    ]
    yield from raw
    yield geometric_mean(raw, at_least=1.5)

    for method in METHODS:
        for name, g in bench.large.items():
            yield against_exact(method, name, g, method=method)
        found = [pg.estimate_triangles(g, method) for g in bench.large.values()]
        widest = 100 * max((e.high - e.value) / e.value for e in found)
        target = 3 if method in METHODS[:4] else None
        yield Result(f"{method} interval, ±", "widest of those", widest, "%", at_most=target)

    for name, g in (social | bench.large | {"mesh": _mesh(1200)}).items():
        result = against_exact(f"auto (chose {pg.estimate_triangles(g).method})", name, g)
        result.at_least = round(1 / 1.2, 3)
        yield result


def _mesh(side: int) -> pg.Graph:
    cells = np.arange(side * side).reshape(side, side)
    corner = cells[:-1, :-1].ravel()
    others = np.concatenate([corner + 1, corner + side, corner + side + 1])
    return pg.Graph.from_edges(np.tile(corner, 3), others, device="cpu")


def coverage(bench: Bench) -> Iterator[Result]:
    graphs = bench.public("wiki-Vote.txt", "4elt.graph", "power.graph")
    graphs["kron12"] = pg.kronecker_graph(12, device="cpu")
    for method in METHODS:
        shares = {}
        for name, g in graphs.items():
            truth = pg.count_triangles(g)
            found = [pg.estimate_triangles(g, method, seed=seed) for seed in range(200)]
            shares[name] = sum(e.low <= truth <= e.high for e in found) / 2
        worst = min(shares, key=shares.__getitem__)
        yield Result(f"{method} coverage, 200 seeds", f"least: {worst}", shares[worst], "%", 90)
