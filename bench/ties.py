"""Searches on shapes where every pair is a candidate, though the output is linear."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.measure import Bench, on
from bench.stopwatch import timed

_SETS, _REHEARSED_SETS = 100_000, 2000
_MOST_GROWTH = 8  # between linear and quadratic


def _weights(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(1, 10, count)


def core(n: int, most_own: int = 1, held: float = 1.0) -> pg.Bipartite:
    """Each set holds about this share of five common members, and a few of its own."""
    random = np.random.default_rng(0)
    sets, members = np.nonzero(random.random((n, 5)) < held)
    owners = np.arange(n).repeat(random.integers(1, most_own + 1, n))
    members = np.r_[members, 5 + np.arange(len(owners))]
    return pg.Bipartite.from_edges(np.r_[sets, owners], members, device="cpu")


def wheel(n: int) -> pg.Graph:
    rim = np.arange(1, n + 1)
    return pg.Graph.from_edges(np.r_[0 * rim, rim], np.r_[rim, rim % n + 1], device="cpu")


def star(n: int, hubs: int = 1) -> pg.Graph:
    ends = np.arange(hubs).repeat(n), np.tile(hubs + np.arange(n), hubs)
    return pg.Graph.from_edges(*ends, _weights(hubs * n), device="cpu")


def near_copies(n: int) -> pg.Bipartite:
    """Five originals have the same 20 members, in other amounts. Copies are off by up to 1%."""
    originals = _weights(100).reshape(5, 20) ** 3
    noise = 1 + _weights(20 * n).reshape(n, 20) / 1000
    return pg.Bipartite.from_scipy(originals[np.arange(n) % 5] * noise, device="cpu")


def diluted_copies(n: int) -> pg.Bipartite:
    """Each set has the same five members, and one of its own, which may outweigh the likeness."""
    sets, members = np.arange(n).repeat(6), np.c_[np.tile(np.arange(5), (n, 1)), 5 + np.arange(n)]
    weights = np.c_[np.full((n, 5), 7.0), _weights(n)]
    return pg.Bipartite.from_edges(sets, members.ravel(), weights.ravel(), device="cpu")


def shop(n: int) -> pg.Bipartite:
    """User 0 has all n items, and the others have about three each."""
    users, items = np.random.default_rng(0).integers(1, n, (2, 3 * n))
    return pg.Bipartite.from_edges(np.r_[np.zeros(n, int), users], np.r_[:n, items], device="cpu")


_BY_JACCARD = partial(pg.most_similar, weighted=True)
_BY_COSINE = partial(_BY_JACCARD, measure="cosine")
_GROUPS = partial(pg.similar_groups, threshold=0.9, weighted=True)

SHAPES: dict[str, tuple[Callable[[int], Any], Callable[[Any], Any]]] = {
    "`most_similar`, a shared core": (core, pg.most_similar),
    "the same, in sets of varied sizes": (partial(core, most_own=8), pg.most_similar),
    "the same, each with 80% of the core": (partial(core, most_own=8, held=0.8), pg.most_similar),
    "`most_similar`, a wheel": (wheel, pg.most_similar),
    "`predict_links`, a wheel": (wheel, pg.predict_links),
    "weighted Jaccard, a star": (star, _BY_JACCARD),
    "weighted cosine, a star": (star, _BY_COSINE),
    "weighted cosine, two hubs": (partial(star, hubs=2), _BY_COSINE),
    "weighted groups, near-copies of five sets": (near_copies, _GROUPS),
    "weighted groups, diluted copies": (diluted_copies, _GROUPS),
    "the same, by cosine": (diluted_copies, partial(_GROUPS, measure="cosine")),
    "`recommend`, a user with every item": (shop, pg.recommend),
}


def growth(bench: Bench) -> Iterator[Figure]:
    table = Table("Searches in which every pair is a candidate", corner="Search and shape")
    n = _REHEARSED_SETS if bench.rehearsal else _SETS
    for name, (make, search) in SHAPES.items():
        search(make(n // 4))  # loads the kernels
        times = {size: timed(on(make(size), search)).seconds for size in (n, 4 * n)}
        for size, seconds in times.items():
            yield table.cell(name, f"{size:,} sets", seconds, " s")
        yield table.cell(name, "Growth", times[4 * n] / times[n], "×", at_most=_MOST_GROWTH)
