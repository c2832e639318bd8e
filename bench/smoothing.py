"""Calandriello, Koutis, Lazaric and Valko's denoising experiment, on a graph that we can generate.

They densified a co-purchase graph by 4-step walks, added noise to its Fiedler vector, and smoothed
with the whole graph and with sparsifiers, each at its best strength.
"""

import time
from collections.abc import Iterator

import numpy as np

import pggpu as pg
from bench.measure import Bench, Result

_NOISES = (1e-3, 1e-2)
_STRENGTHS = 10.0 ** np.arange(-3, 1.1, 0.5)
_DRAWS = 4
# Each with the share of edges that was published, and the errors over the whole graph's.
_SPARSIFIERS = {
    "resistance": ({}, 0.23, (1.01, 1.00)),
    "ridge, γ = 100": ({"gamma": 100.0}, 0.12, (1.01, 1.02)),
    "k-neighbour": ({"method": "k_neighbor", "match_degrees": False}, 0.16, (2.57, 1.09)),
}


def _fiedler_vector(g: pg.Graph) -> np.ndarray:
    """Inverse iteration on a block, with a Rayleigh-Ritz step."""
    solver, block = pg.Solver(g), np.random.default_rng(0).normal(size=(g.num_vertices, 8))
    for _ in range(6):
        basis = np.linalg.qr(block - block.mean(axis=0))[0]
        block = solver.solve(basis, 1e-5)
    return basis @ np.linalg.eigh(basis.T @ block)[1][:, -1]


def denoising(bench: Bench) -> Iterator[Result]:
    for base in bench.public("facebook_edges.csv").values():
        start = time.perf_counter()
        g = pg.densify(base, 3, weighted=False)
        name, seconds = "facebook, 3 steps", time.perf_counter() - start
        yield Result("Edges after densifying", name, g.num_edges, "", 2e7, cpu_seconds=seconds)
        truth = _fiedler_vector(g)[:, None]
        noise = np.random.default_rng(1).normal(size=(g.num_vertices, _DRAWS))
        y = np.hstack([truth + sigma * noise for sigma in _NOISES])

        def best_errors(h: pg.Graph, y: np.ndarray = y, truth: np.ndarray = truth) -> np.ndarray:
            errors = [((pg.smooth(h, y, s, tol=1e-6) - truth) ** 2).sum(axis=0) for s in _STRENGTHS]
            return np.reshape(errors, (-1, len(_NOISES), _DRAWS)).mean(axis=2).min(axis=0)

        start = time.perf_counter()
        whole = best_errors(g)
        whole_seconds = time.perf_counter() - start
        for sigma, error in zip(_NOISES, whole, strict=True):
            what = f"Whole graph's squared error, noise {sigma:g}"
            yield Result(what, name, error, "", cpu_seconds=whole_seconds)
        for title, (options, share, published) in _SPARSIFIERS.items():
            start = time.perf_counter()
            errors = best_errors(pg.sparsify(g, num_edges=int(share * g.num_edges), **options))
            times = (time.perf_counter() - start, whole_seconds)
            for sigma, ratio, theirs in zip(_NOISES, errors / whole, published, strict=True):
                what = f"{title}, {share:.0%} of edges, noise {sigma:g} (published {theirs:.2f}×)"
                limit = None if "method" in options else 1.02
                yield Result(what, name, ratio, "×", None, limit, *times)
