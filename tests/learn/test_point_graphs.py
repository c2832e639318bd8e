import numpy as np
import pytest
import scipy.sparse
from scipy.spatial.distance import cdist

import pggpu as pg
from tests.graphs import contents, listed

random = np.random.default_rng
either_search = pytest.mark.parametrize("method", ["tree", "products"])
CLOUDS = {
    "plain": random(0).normal(size=(150, 9)),
    "one feature": random(1).normal(size=(70, 1)),
    "repeats": random(2).integers(0, 2, (130, 3)),
    "all alike": np.ones((40, 4)),
    "far float32": (random(3).normal(size=(100, 12)) + 1e6).astype(np.float32),
    "far apart": random(4).normal(size=(100, 8)) * 1e-3 + np.repeat([0, 1e5], 50)[:, None],
    "tiny": random(5).normal(size=(50, 5)) * 1e-100,
    "constant columns": np.c_[random(6).normal(size=(60, 2)), np.full((60, 9), 7.0)],
}


def apart(points, metric="euclidean"):
    matrix = cdist(*[points.astype(float)] * 2, metric)
    np.fill_diagonal(matrix, np.inf)
    return matrix


@pytest.mark.parametrize("points", CLOUDS.values(), ids=CLOUDS.keys())
@either_search
def test_exactly_the_k_nearest_others(points, method, device):
    given, matrix = points.copy(), apart(points)
    for k in (5, 35):
        g = pg.knn_graph(points, k, symmetry="directed", method=method, device=device)
        assert (g.device, listed(g.degrees)) == (device, [k] * len(points))
        found = np.sort(matrix[tuple(pg.to_numpy(g.edges()).T)].reshape(-1, k))
        assert found == pytest.approx(np.sort(matrix)[:, :k], rel=1e-12, abs=0)
    assert np.array_equal(points, given)


def test_ties_fall_alike_on_every_device(device):
    options = {"weights": "self_tuning", "method": "products"}
    ours, theirs = (
        pg.knn_graph(CLOUDS["repeats"], 20, device=d, **options) for d in (device, "cpu")
    )
    assert contents(ours) == contents(theirs)


def test_many_points_in_many_dimensions():
    points = random(7).normal(size=(2100, 300)) + np.linspace(0, 50, 2100)[:, None]
    g = pg.knn_graph(points, 3, symmetry="directed", device="cpu")
    assert np.array_equal(g.edges()[:, 1].reshape(-1, 3), np.sort(apart(points).argsort()[:, :3]))


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("weights", ["connectivity", "gaussian", "self_tuning"])
def test_weights_and_symmetry(metric, weights, device):
    points = CLOUDS["plain"][:60]
    matrix = apart(points) if metric == "euclidean" else np.sqrt(2 * apart(points, metric))
    reach = np.sort(matrix)[:, 3]
    chosen, expected = (
        matrix <= reach[:, None],
        {
            "connectivity": 1.0,
            "gaussian": np.exp(-(matrix**2) / (2 * (reach.mean() / 2) ** 2)),
            "self_tuning": np.exp(-(matrix**2) / np.outer(reach, reach)),
        }[weights],
    )
    for symmetry, joined in [("union", chosen | chosen.T), ("mutual", chosen & chosen.T)]:
        g = pg.knn_graph(
            points, 4, metric=metric, weights=weights, symmetry=symmetry, device=device
        )
        assert not g.directed
        assert g.to_scipy().toarray() == pytest.approx(joined * expected)


@either_search
@pytest.mark.parametrize(
    ("name", "metric", "radius"),
    [
        ("plain", "euclidean", 4),
        ("plain", "cosine", 0.5),
        ("repeats", "euclidean", 1),
        ("repeats", "euclidean", 0),
    ],
)
def test_radius(name, metric, radius, method, device):
    g = pg.radius_graph(CLOUDS[name], radius, metric=metric, method=method, device=device)
    assert np.array_equal(g.to_scipy().toarray(), apart(CLOUDS[name], metric) <= radius)


def test_radius_weights(device):
    points = [[0.0], [1.0], [3.0]]
    g = pg.radius_graph(points, 2, weights="gaussian", sigma=2, device=device)
    assert listed(g.weights) == pytest.approx(np.exp([-1 / 8, -4 / 8]))
    g = pg.radius_graph(points, 2, weights="self_tuning", device=device)
    assert listed(g.weights) == pytest.approx(np.exp([-1 / 2, -4 / 4]))


@pytest.mark.parametrize("n", [0, 1, 2, 5])
def test_too_few_points(n, device):
    points = random(8).normal(size=(n, 8))
    for g in (pg.knn_graph(points, 10, device=device), pg.radius_graph(points, 99, device=device)):
        assert (g.num_vertices, g.num_edges) == (n, n * (n - 1) // 2)


def test_bad_points_are_named(device):
    for points, options, message in [
        ([[1, np.nan]], {}, "must be finite"),
        ([1, 2, 3], {}, r"shape \(points, features\)"),
        ([[1, 1], [0, 0]], {"metric": "cosine"}, "row 1 of X is 0"),
        ([[1e200], [0]], {}, "overflow"),
        ([[1e-170], [0]], {}, "vanish"),
        ([[1], [0]], {"sigma": 1}, "only with"),
    ]:
        with pytest.raises(ValueError, match=message):
            pg.knn_graph(points, device=device, **options)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("signs", [[1], [1, -1], [-1]])
def test_sparse_rows_have_the_neighbours_of_dense_ones(metric, signs, device):
    rng = np.random.default_rng(0)
    points = (rng.random((60, 40)) < 0.05) * rng.choice(signs, (60, 40)) * rng.random((60, 40))
    points[np.arange(60), rng.integers(0, 40, 60)] = metric == "cosine"
    points[:30, 0], points[-1, 0] = 0.3 * signs[-1], 1
    options = {"metric": metric, "weights": "gaussian", "sigma": 1.0, "symmetry": "directed"}
    for k in (4, 100):
        ours, dense = (
            np.sort(
                pg.to_numpy(pg.knn_graph(X, k, device=where, **options).weights).reshape(60, -1)
            )
            for X, where in ((scipy.sparse.csr_array(points), device), (points, "cpu"))
        )
        np.testing.assert_allclose(ours, dense)


def test_a_sparse_column_of_times_keeps_its_differences(device):
    times = scipy.sparse.csr_array(np.c_[1.7e9 + np.array([0, 1, 3, 7.0])])
    assert listed(pg.knn_graph(times, 1, device=device).edges()) == [[0, 1], [1, 2], [2, 3]]
