"""Approximate nearest neighbours."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.contracts.nn_descent import RADIUS, VACANT, Lattice
from pggpu.learn import nn_descent
from pggpu.support.ragged import Csr
from tests.graphs import contents, listed

OPTIONS = {"symmetry": "directed", "device": "cpu"}


@pytest.mark.parametrize(("dimensions", "k"), [(16, 1), (48, 6), (144, 40)])
def test_lists_keep_the_nearest_of_those_introduced(dimensions, k, device):
    random, n, backend = np.random.default_rng(k), 50, get_backend(device)
    points = random.normal(size=(n, dimensions))
    points = (points * RADIUS / np.linalg.norm(points, axis=1)[:, None]).astype(np.int64)
    points[1], points[2] = -points[0], points[3]  # as far apart as can be, and as near
    groups = [np.sort(random.choice(2 * n, size, replace=False)) for size in (0, 1, 2, 7, 70, 9)]
    groups += [np.array([0, 1]), np.array([2, n + 2, n + 3]), np.arange(n, 2 * n)]

    offers = [set() for _ in range(n)]
    for a, b in (pair for group in groups for pair in combinations(group.tolist(), 2)):
        if a < n and a != b % n:
            square = int(((points[a] - points[b % n]) ** 2).sum()) << 32
            offers[a].add(square | b % n)
            offers[b % n].add(square | a)
    with backend.activate():
        arrays = points.astype(np.int16), (points**2).sum(axis=1).astype(np.int32)
        ragged = np.cumsum([0, *map(len, groups)]), np.concatenate(groups).astype(np.int32)
        lists = backend.xp.full((n, k), VACANT, np.uint64)
        lattice, csr = Lattice(*map(backend.asarray, arrays)), Csr(*map(backend.asarray, ragged))
        backend.nn_descent.introduce(lattice, csr, lists)
    assert listed(lists) == [(sorted(own) + [VACANT] * k)[:k] for own in offers]


@pytest.mark.parametrize("recall", [0.8, 0.97])
def test_approximate_search_reaches_its_recall(recall):
    points = np.random.default_rng(9).normal(size=(20_000, 12))
    exact = pg.knn_graph(points, **OPTIONS).to_scipy()
    g = pg.knn_graph(points, method="approximate", recall=recall, **OPTIONS)
    assert listed(g.degrees) == [10] * len(points)
    assert recall <= (g.to_scipy() * exact).sum() / exact.sum() < 1
    pg.set_num_threads(1)
    assert contents(g) == contents(
        pg.knn_graph(points, method="approximate", recall=recall, **OPTIONS)
    )


AWKWARD = {
    "an outlier": lambda points: np.r_[points[1:], points[:1] * 1e7],
    "far from the origin": lambda points: points + 1e9,
    "tight clusters": lambda points: points * 1e-5 + np.arange(len(points))[:, None] % 7,
    "one tight cluster": lambda points: np.r_[points[:2000] * 1e-6, points[2000:]],
    "repeats": lambda points: points[np.arange(len(points)) % 900],
    "all the same": np.zeros_like,
    "many dimensions": lambda points: np.random.default_rng(1).normal(size=(len(points), 60)),
}


@pytest.mark.parametrize("shape", AWKWARD)
def test_awkward_points_reach_the_recall_too(shape):
    points = AWKWARD[shape](np.random.default_rng(0).normal(size=(8000, 8)))

    def lengths(**options):
        us, vs = pg.knn_graph(points, **options, **OPTIONS).edges().T
        return np.linalg.norm(points[us] - points[vs], axis=1).reshape(-1, 10)

    assert (lengths(method="approximate") <= lengths().max(axis=1)[:, None]).mean() >= 0.95


def test_every_device_finds_the_same_graph(device, monkeypatch):
    for name, value in {"_FEWEST_POINTS": 0, "_PAIR_COST": 0, "_SAMPLE": 20, "_LEAF": 4}.items():
        monkeypatch.setattr(nn_descent, name, value)
    monkeypatch.setattr(nn_descent, "_SHORTEST_LIST", 2)  # so that lists must grow
    points = np.random.default_rng(0).normal(size=(90, 7))
    here, on_cpu = (
        contents(pg.knn_graph(points, 2, method="approximate", recall=0.9, device=each))
        for each in (device, "cpu")
    )
    assert here == on_cpu != contents(pg.knn_graph(points, 2))


@pytest.fixture
def rounds(monkeypatch):
    """The length of the lists in each round of introductions."""
    sizes, improve = [], nn_descent._Descent.improve

    def noted(self, key):
        sizes.append(self._lists.shape[1])
        improve(self, key)

    monkeypatch.setattr(nn_descent._Descent, "improve", noted)
    return sizes


def test_points_that_fill_their_dimensions_go_straight_to_the_exact_search(monkeypatch):
    monkeypatch.delattr(nn_descent, "_Descent")
    points = np.random.default_rng(0).normal(size=(6000, 96))
    found = pg.knn_graph(points, method="approximate", **OPTIONS).indices.reshape(-1, 10)
    nearest = cdist(points[:200], points).argsort(axis=1)[:, 1:11]
    assert np.array_equal(found[:200], np.sort(nearest))


def test_clusters_in_as_many_dimensions_do_not(rounds):
    random = np.random.default_rng(0)
    points = random.normal(size=(6000, 96)) + 5 * random.normal(size=(15, 96)).repeat(400, axis=0)
    pg.knn_graph(points, method="approximate", **OPTIONS)
    assert 0 < len(rounds) <= 3


def test_lists_that_stall_far_short_are_not_lengthened(rounds, monkeypatch):
    monkeypatch.setattr(nn_descent, "_PAIRS_PER_CUBE", 0)
    points = np.random.default_rng(0).normal(size=(12_000, 200))
    pg.knn_graph(points, method="approximate", **OPTIONS)
    assert set(rounds) == {16}
