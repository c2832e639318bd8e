import pickle

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import listed

random = np.random.default_rng


def one_label(n):
    return np.r_[0, np.full(n - 1, -1)]


def test_a_uniform_density_has_cosines(device):
    points = random(0).random((200_000, 2)) * [2.5, 1]
    model = pg.fit_eigenfunctions(points, one_label(200_000), 3, bandwidth=0.06, device=device)
    x, y = points[:500].T / [[2.5], [1]]
    expected = np.sqrt(2) * np.cos(np.pi * np.c_[x, 2 * x, y])
    found = pg.to_numpy(model.transform(points[:500]))
    assert found * np.sign(found[0] * expected[0]) == pytest.approx(expected, abs=0.1)
    values = pg.to_numpy(model.eigenvalues)
    assert values / values[0] == pytest.approx([1, 4, 6.25], rel=0.15)


def test_two_labels_part_two_slanted_bars(device, tmp_path):
    rng, n = random(1), 600_000
    truth = rng.integers(0, 2, n)
    bars = np.c_[rng.uniform(-4, 4, n), 2 * truth + rng.normal(0, 0.15, n), np.zeros(n)]
    np.save(
        tmp_path / "X.npy", (bars @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 1e3).astype("f4")
    )
    points, y = np.load(tmp_path / "X.npy", mmap_mode="r"), np.full(n, -1)
    ends = [np.argmax(bars[:, 0] * (truth == 0)), np.argmin(bars[:, 0] * truth)]
    y[ends] = [4, 7]  # each is nearer to much of the other bar than to its own far end
    model = pg.fit_eigenfunctions(points, y, device=device)
    assert (pg.to_numpy(model.predict(points)) == 4 + 3 * truth).mean() > 0.99
    chances = pg.to_numpy(model.predict_proba(points[:100]))
    assert chances.sum(axis=1) == pytest.approx(np.ones(100))
    assert chances.argmax(axis=1).tolist() == truth[:100].tolist()


def test_degenerate_data(device):
    model = pg.fit_eigenfunctions(np.ones((9, 2)), [1, 1, 0] + [-1] * 6, device=device)
    assert listed(model.predict([[0, 5]])) == [1]
    assert model.predict(np.zeros((0, 2))).shape == (0,)
    assert listed(pg.fit_eigenfunctions([[1.0]], [3], device=device).predict_proba([[2]])) == [[1]]
    with pytest.raises(ValueError, match="3 features"):
        model.predict([[1, 2, 3]])
    with pytest.raises(ValueError, match="must be finite"):
        pg.fit_eigenfunctions([[1], [np.nan]], [0, -1], device=device)


def test_a_model_pickles():
    points = random(2).normal(size=(100, 3))
    model = pg.fit_eigenfunctions(points, (points[:, 0] > 0) * 1, device="cpu")
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(points), model.predict(points))
