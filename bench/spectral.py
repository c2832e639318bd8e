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
from bench.figures import Figure, Table
from bench.graphs import USUAL, grid, sites
from bench.measure import Bench, on, to_networkit
from bench.stopwatch import Job, race, timed
from pggpu.spectral.elimination import factorize
from pggpu.spectral.network import Network

_TOLERANCE = 1e-6
_SOLVER_LIMIT_SECONDS = 25
_CHECKED_EDGES = 64


def _scipy_cg(preconditioner: Callable[[Any], Any], b: np.ndarray, g: pg.Graph) -> Job:
    matrix = laplacian(g.to_scipy()).tocsr()

    def solve() -> None:
        inverse = preconditioner(matrix)
        for column in b.T:
            _, failed = scipy.sparse.linalg.cg(matrix, column.copy(), rtol=_TOLERANCE, M=inverse)
            assert not failed

    return solve


def _jacobi(matrix: Any) -> Any:
    return scipy.sparse.diags_array(1 / np.maximum(matrix.diagonal(), 1))


def _right_hand_sides(g: pg.Graph, count: int) -> np.ndarray:
    parts = pg.connected_components(g)
    b = np.random.default_rng(0).normal(size=(g.num_vertices, count))
    return b - np.stack([np.bincount(parts, c) / np.bincount(parts) for c in b.T], axis=1)[parts]


def solver(bench: Bench) -> Iterator[Figure]:
    graphs = bench.small("MIT8", "power") | bench.large(*USUAL)
    for table, count in ((Table("Eight systems"), 8), (Table("One system"), 1)):
        for name, g in graphs.items():
            b = _right_hand_sides(g, count)
            peers = {"approx-chol": partial(_scipy_cg, approx_chol.factorize, b)}
            if name not in ("web", "roads"):  # on which Jacobi takes thousands of steps
                peers["Jacobi"] = partial(_scipy_cg, _jacobi, b)
            ours = partial(pg.solve_laplacian, b=b, tol=_TOLERANCE)
            target = 2 if count > 1 and (name == "web" or g.num_edges > 10 * g.num_vertices) else 1
            yield from bench.compare(table, name, g, ours, peers, target, _SOLVER_LIMIT_SECONDS)

    table = Table("A chain of dense sites", "Sites")
    for count in bench.size((10, 100, 1000), (2, 4)):
        g = sites(count, bench.size(100, 12))
        network, b = Network(g.backend, g.csr, 0.0), _right_hand_sides(g, 1)
        for title, factor in (("`jacobi`", None), ("`elimination`", factorize(network))):
            solve = g.backend.conjugate_gradients.prepare(network.system, factor).solve
            steps = solve(b, _TOLERANCE * np.linalg.norm(b, axis=0), 10**5)[1]
            yield table.cell(f"{count:,}", f"Steps with {title}", steps)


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


def _networkit(g: pg.Graph) -> Job:
    graph = to_networkit(g)
    return lambda: networkit.centrality.SpanningEdgeCentrality(
        graph, 0.3
    ).runParallelApproximation()


def resistances(bench: Bench) -> Iterator[Figure]:
    table, small = Table("Every edge's resistance"), bench.small("wiki-Vote", "squirrel", "power")
    for name, g in (small | bench.large("slashdot", "gowalla", "web", "roads")).items():
        is_social = name not in ("power", "roads")
        if name in ("web", "roads"):  # too large for the peer
            seconds, found = timed(on(g, pg.effective_resistance))
            yield table.cell(name, "pggpu", seconds, " s")
        else:
            peers, target = {"NetworKit": _networkit}, 10 if is_social else 1
            yield from bench.compare(table, name, g, pg.effective_resistance, peers, target)
            found = pg.effective_resistance(g)
        if name in small:
            errors = abs(found / _true_resistances(g) - 1)
        else:
            some = np.random.default_rng(0).choice(g.num_edges, _CHECKED_EDGES)
            errors = abs(found[some] / pg.effective_resistance(g, g.edges()[some]) - 1)
        median, tail = 100 * np.quantile(errors, [0.5, 0.99])
        yield table.cell(name, "Median error", median, "%", at_most=1 if is_social else 5)
        if name in small:
            yield table.cell(name, "99th percentile", tail, "%", at_most=10)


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
    return graphs | {"grid": grid(25)} | bench.small("foodweb")


def sparsifiers(bench: Bench) -> Iterator[Figure]:
    table, seeds = Table("Asked for ε = 0.5, over 20 seeds"), range(bench.size(20, 1))
    for name, g in _shapes(bench).items():
        dense_error, n = _dense_error(g), g.num_vertices
        samples = [pg.sparsify(g, 0.5, seed=seed) for seed in seeds]
        errors = np.array([dense_error(h) for h in samples])
        kept = 100 * np.mean([h.num_edges for h in samples]) / g.num_edges
        yield table.cell(name, "Edges kept", kept, "%")
        yield table.cell(name, "Worst ε", errors.max().round(6), at_most=0.5)
        gap = abs(errors - [pg.spectral_error(g, h) for h in samples]).max().round(6)
        yield table.cell(name, "Worst miss of `spectral_error`", gap, at_most=0.02)

        random = np.random.default_rng(0)
        sides = np.c_[np.tri(n)[:, 1:], random.random((n, 500)) < random.uniform(0.01, 0.5, 500)]
        cut_samples = [pg.sparsify(g, 0.5, method="cut", seed=seed) for seed in seeds]
        cuts = np.array(
            [(sides * (laplacian(h.to_scipy()) @ sides)).sum(0) for h in [g, *cut_samples]]
        )
        worst = abs(cuts[1:, cuts[0] > 0] / cuts[0, cuts[0] > 0] - 1).max().round(6)
        yield table.cell(name, "Worst cut, under `cut`", worst, at_most=0.5)

    table = Table("Keeping a third of the edges")
    for name, g in (bench.small("MIT8") | bench.large("fb2", "web")).items():
        job = partial(pg.sparsify, num_edges=g.num_edges // 3)
        yield table.cell(name, "Time", race(on(g, job))[0], " s")
        yield table.cell(name, "ε", pg.spectral_error(g, job(g)))
        unmatched = pg.spectral_error(g, job(g, match_degrees=False))
        yield table.cell(name, "ε without `match_degrees`", unmatched)
