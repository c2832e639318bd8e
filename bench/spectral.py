"""The solver, resistances and sparsifiers, against their peers and dense linear algebra."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import approx_chol
import networkit
import numpy as np
import scipy.sparse.linalg
from scipy.sparse.csgraph import laplacian

import pggpu as pg
from bench.measure import Bench, Result, grid, race, to_networkit

_TOLERANCE = 1e-8


def _scipy_cg(matrix: Any, b: np.ndarray, preconditioner: Callable[[Any], Any]) -> Any:
    def solve() -> None:
        inverse = preconditioner(matrix)
        for column in b.T:
            _, failed = scipy.sparse.linalg.cg(matrix, column.copy(), rtol=_TOLERANCE, M=inverse)
            assert not failed

    return solve


def _jacobi(matrix: Any) -> Any:
    return scipy.sparse.diags_array(1 / np.maximum(matrix.diagonal(), 1))


def solver(bench: Bench) -> Iterator[Result]:
    graphs = bench.public("MIT8.edgelist", "power.graph") | {"grid 1,000²": grid(1000)}
    graphs |= {name: g for name, g in bench.large.items() if name == "fb2"}
    for name, g in graphs.items():
        matrix, parts = laplacian(g.to_scipy()).tocsr(), pg.connected_components(g)
        b = np.random.default_rng(0).normal(size=(g.num_vertices, 32))
        b -= np.stack([np.bincount(parts, c) / np.bincount(parts) for c in b.T], axis=1)[parts]
        is_social = g.num_edges > 10 * g.num_vertices
        # On the grid Jacobi takes thousands of steps for each column, and is far the slower.
        kinds = [approx_chol.factorize, *[_jacobi] * ("grid" not in name)]
        yield bench.compare(
            "32 systems, against the faster of Jacobi and approx-chol CG",
            name,
            g,
            lambda g, b=b: pg.solve_laplacian(g, b, tol=_TOLERANCE),
            *(_scipy_cg(matrix, b, kind) for kind in kinds),
            at_least=2 if is_social else 1,
        )


def _true_resistances(g: pg.Graph) -> np.ndarray:
    """Ground one vertex of each component, and invert: by sparse LU where the graph is thin."""
    n, grounded = g.num_vertices, np.unique(pg.connected_components(g), return_index=True)[1]
    matrix = laplacian(g.to_scipy()) + scipy.sparse.diags_array(np.isin(range(n), grounded) * 1.0)
    if g.num_edges > 10 * n:
        green = np.linalg.inv(matrix.toarray())
    else:
        green = scipy.sparse.linalg.splu(matrix.tocsc()).solve(np.eye(n))
    us, vs = g.edge_ends()
    return green[us, us] + green[vs, vs] - 2 * green[us, vs]


def resistances(bench: Bench) -> Iterator[Result]:
    social = ("MIT8.edgelist", "wiki-Vote.txt", "squirrel_edges.csv")
    for name, g in bench.public(*social, "power.graph", "4elt.graph").items():
        graph, is_social = to_networkit(g), name in social

        def peer(graph: Any = graph) -> None:
            networkit.centrality.SpanningEdgeCentrality(graph, 0.3).runParallelApproximation()

        what = "Every edge's resistance, against NetworKit"
        speed = 10 if is_social else 1
        yield bench.compare(what, name, g, pg.effective_resistance, peer, at_least=speed)
        found = pg.effective_resistance(g)
        median, tail = 100 * np.quantile(abs(found / _true_resistances(g) - 1), [0.5, 0.99])
        yield Result("Median error", name, median, "%", at_most=1 if is_social else 5)
        yield Result("99th percentile", name, tail, "%", at_most=10 if is_social else None)
        rank = g.num_vertices - bench.expected[name]["components"]
        yield Result("Sum against n − components", name, 100 * abs(found.sum() / rank - 1), "%")


def _dense_error(g: pg.Graph) -> Callable[[pg.Graph], float]:
    original = laplacian(g.to_scipy()).toarray()
    values, vectors = np.linalg.eigh(original)
    basis = vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])

    def error(h: pg.Graph) -> float:
        ratios = np.linalg.eigvalsh(basis.T @ (laplacian(h.to_scipy()) @ basis))
        return float(abs(ratios - 1).max())

    return error


def _shapes(bench: Bench) -> dict[str, pg.Graph]:
    us, vs = np.triu_indices(300, 1)
    parents = (np.random.default_rng(0).random(599) * np.arange(1, 600)).astype(int)
    edges = {
        "complete": np.triu_indices(600, 1),
        "dumbbell": (np.r_[us, us + 300, 0], np.r_[vs, vs + 300, 300]),
        "tree": (parents, np.arange(1, 600)),
    }
    graphs = {name: pg.Graph.from_edges(*ends, device="cpu") for name, ends in edges.items()}
    return graphs | {"grid": grid(25)} | bench.public("foodweb-baydry.konect", "bio-CE-PG.el")


def sparsifiers(bench: Bench) -> Iterator[Result]:
    for name, g in _shapes(bench).items():
        dense_error, n = _dense_error(g), g.num_vertices
        samples = [pg.sparsify(g, 0.5, seed=seed) for seed in range(20)]
        errors = np.array([dense_error(h) for h in samples])
        yield Result("Worst dense ε of 20 seeds, asked 0.5", name, errors.max(), "", at_most=0.5)
        kept = 100 * np.mean([h.num_edges for h in samples]) / g.num_edges
        yield Result("Edges kept", name, kept, "%")
        gap = abs(errors - [pg.spectral_error(g, h) for h in samples]).max()
        yield Result("spectral_error against dense", name, gap, "", at_most=0.02)

        random = np.random.default_rng(0)
        sides = np.c_[np.tri(n)[:, 1:], random.random((n, 500)) < random.uniform(0.01, 0.5, 500)]
        cut_samples = [pg.sparsify(g, 0.5, method="cut", seed=seed) for seed in range(20)]
        cuts = np.array(
            [(sides * (laplacian(h.to_scipy()) @ sides)).sum(0) for h in [g, *cut_samples]]
        )
        worst = abs(cuts[1:, cuts[0] > 0] / cuts[0, cuts[0] > 0] - 1).max()
        yield Result("Worst sampled cut of 20 seeds, asked 0.5", name, worst, "", at_most=0.5)

        y = random.normal(size=n)
        smoothed = np.linalg.solve(np.eye(n) + 3 * laplacian(g.to_scipy()).toarray(), y)
        gap = np.linalg.norm(pg.smooth(g, y, 3) - smoothed) / np.linalg.norm(y)
        yield Result("smooth against dense", name, gap, "", at_most=1e-8)

    for name, g in bench.public("MIT8.edgelist").items():
        count = round(0.34 * g.num_edges)
        for matched in (True, False):
            job = partial(pg.sparsify, g, num_edges=count, match_degrees=matched)
            worst = max(pg.spectral_error(g, job(seed=seed)) for seed in range(5))
            what = f"Worst ε of 5 seeds at 34% of the edges, match_degrees={matched}"
            yield Result(what, name, worst, "", None, 0.35 if matched else None, race(job)[0])
        (seconds,) = race(lambda g=g: pg.sparsify(g, 0.5), rounds=2)
        kept = 100 * pg.sparsify(g, 0.5).num_edges / g.num_edges
        yield Result("Edges kept at ε = 0.5, check included", name, kept, "%", cpu_seconds=seconds)
