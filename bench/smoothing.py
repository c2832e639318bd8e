"""Calandriello, Koutis, Lazaric and Valko's denoising experiment, on graphs that we can build.

They densified a co-purchase graph by 4-step walks, added noise to its Fiedler vector, and smoothed
with the whole graph and with sparsifiers, each at its best strength.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial import KDTree

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.graphs import fresh
from bench.measure import Bench
from bench.stopwatch import timed

_NOISES = (1e-3, 1e-2)
_LOG_STRENGTHS = np.arange(-3, 0.6, 0.5)
_DRAWS = 4
_SPARSIFIERS = {  # each with the share of the edges that was published
    "`resistance`": ({}, 0.23),
    "`resistance`, γ = 100": ({"gamma": 100.0}, 0.12),
    "`k_neighbor`, unmatched": ({"method": "k_neighbor", "match_degrees": False}, 0.16),
}


def _fiedler_vector(g: pg.Graph) -> np.ndarray:
    """Inverse iteration on a block, with a Rayleigh-Ritz step at the end."""
    solver, block = pg.Solver(g), np.random.default_rng(0).normal(size=(g.num_vertices, 8))
    for _ in range(6):
        basis = np.linalg.qr(block - block.mean(axis=0))[0]
        block = solver.solve(basis, 1e-4)
    return basis @ np.linalg.eigh(basis.T @ block)[1][:, -1]


def _nearest_neighbors(n: int, k: int) -> pg.Graph:
    points = np.random.default_rng(0).random((n, 3)) * [1.5, 1, 1]
    neighbors = KDTree(points).query(points, k + 1)[1]
    return pg.Graph.from_edges(np.arange(n).repeat(k + 1), neighbors.ravel(), device="cpu")


def denoising(bench: Bench) -> Iterator[Figure]:
    """Facebook's Fiedler vector sits on a few thinly linked pages, and a mesh's is everywhere."""
    for name, facebook in bench.small("facebook").items():
        yield from _experiment(name, facebook.largest_component(), 3)
    yield from _experiment("nearest neighbours", _nearest_neighbors(bench.size(50_000, 300), 13), 4)


def _experiment(name: str, base: pg.Graph, steps: int) -> Iterator[Figure]:
    g = pg.densify(base, steps, weights=False)
    truth = _fiedler_vector(g)[:, None]
    noise = np.random.default_rng(1).normal(size=(g.num_vertices, _DRAWS))
    y = np.hstack([truth + sigma * noise for sigma in _NOISES])

    def errors_at(h: pg.Graph, log_strength: float) -> np.ndarray:
        squares = (pg.smooth(fresh(h), y, 10**log_strength, tol=1e-5) - truth) ** 2
        return squares.sum(axis=0).reshape(len(_NOISES), _DRAWS).mean(axis=1)

    def best_errors(h: pg.Graph) -> np.ndarray:
        """Search a grid, and then try the lowest point of a parabola through its best three."""
        best = []
        for noise, errors in enumerate(np.array([errors_at(h, s) for s in _LOG_STRENGTHS]).T):
            middle = min(max(errors.argmin(), 1), len(errors) - 2)
            three = slice(middle - 1, middle + 2)
            a, b, _ = np.polyfit(_LOG_STRENGTHS[three], np.log(errors[three]), 2)
            guess = np.clip(-b / (2 * a), *_LOG_STRENGTHS[[0, -1]])
            best.append(min(errors.min(), errors_at(h, guess)[noise]))
        return np.array(best)

    table = Table(f"Denoising on {name}, densified to {g.num_edges:,} edges", "Sparsifier")
    seconds, whole = timed(partial(best_errors, g))
    yield table.cell("none", "Edges", 100, "%")
    yield table.cell("none", "Time", seconds, " s")
    for row, (options, share) in _SPARSIFIERS.items():
        drawing, h = timed(
            partial(pg.sparsify, fresh(g), None, int(share * g.num_edges), **options)
        )
        smoothing, errors = timed(partial(best_errors, h))
        yield table.cell(row, "Edges", round(100 * share), "%")
        yield table.cell(row, "Time", drawing + smoothing, " s")
        is_baseline, speed = "method" in options, seconds / (drawing + smoothing)
        yield table.cell(row, "Speed", speed, SPEED, at_least=None if is_baseline else 2)
        for sigma, ratio in zip(_NOISES, errors / whole, strict=True):
            column, limit = f"Extra error at noise {sigma:g}", None if is_baseline else 2
            yield table.cell(row, column, 100 * (ratio - 1), "%", at_most=limit)
