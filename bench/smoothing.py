"""Calandriello, Koutis, Lazaric and Valko's denoising experiment, on graphs that we can build.

They densified a co-purchase graph by 4-step walks, added noise to its Fiedler vector, and smoothed
with the whole graph and with sparsifiers, each at its best strength.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

import pggpu as pg
from bench.measure import Bench, Result

_NOISES = (1e-3, 1e-2)
_LOG_STRENGTHS = np.arange(-3, 0.6, 0.5)
_DRAWS = 4
# Each with the share of edges that was published, and its extra errors in per cent.
_SPARSIFIERS = {
    "resistance": ({}, 0.23, (1.5, 0)),
    "ridge, γ = 100": ({"gamma": 100.0}, 0.12, (1.5, 2.1)),
    "k-neighbour": ({"method": "k_neighbor", "match_degrees": False}, 0.16, (157, 8.7)),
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


def _timed(job: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start


def _experiment(name: str, base: pg.Graph, steps: int) -> Iterator[Result]:
    g, seconds = _timed(lambda: pg.densify(base, steps, weights=False))
    yield Result(f"Edges after {steps}-step walks", name, g.num_edges, "", 2e7, cpu_seconds=seconds)
    truth = _fiedler_vector(g)[:, None]
    noise = np.random.default_rng(1).normal(size=(g.num_vertices, _DRAWS))
    y = np.hstack([truth + sigma * noise for sigma in _NOISES])

    def errors_at(h: pg.Graph, log_strength: float) -> np.ndarray:
        squares = (pg.smooth(h, y, 10**log_strength, tol=1e-5) - truth) ** 2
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

    whole, whole_seconds = _timed(partial(best_errors, g))
    for sigma, error in zip(_NOISES, whole, strict=True):
        what = f"Whole graph's squared error, noise {sigma:g}"
        yield Result(what, name, error, "", cpu_seconds=whole_seconds)
    for title, (options, share, published) in _SPARSIFIERS.items():
        h, drawing = _timed(partial(pg.sparsify, g, None, int(share * g.num_edges), **options))
        errors, smoothing = _timed(partial(best_errors, h))
        yield Result(f"{title}: edges kept", name, 100 * share, "%", cpu_seconds=drawing)
        for sigma, ratio, theirs in zip(_NOISES, errors / whole, published, strict=True):
            what = f"{title}: extra error at noise {sigma:g} (published {theirs}%)"
            limit, times = None if "method" in options else 2, (drawing + smoothing, whole_seconds)
            yield Result(what, name, 100 * (ratio - 1), "%", None, limit, *times)


def denoising(bench: Bench) -> Iterator[Result]:
    """Facebook's Fiedler vector sits on a few thinly linked pages, and a mesh's is everywhere."""
    for facebook in bench.public("facebook_edges.csv").values():
        yield from _experiment("facebook", facebook, 3)
    yield from _experiment("neighbours", _nearest_neighbors(100_000, 13), 4)
