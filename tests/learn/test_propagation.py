import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import pggpu as pg
from tests.graphs import from_pairs, listed
from tests.spectral import dense

METHODS = ["harmonic", "soft", "spectral", "poisson"]


@pytest.fixture
def problem(device):
    g = pg.Graph.from_networkx(nx.les_miserables_graph(), device=device)
    y = np.full(77, -1)
    y[::9] = [2, 5, 9] * 3
    return g, y, (y[:, None] == [2, 5, 9]).astype(float)


def normalized(scores):
    return np.maximum(scores, 0) / np.maximum(scores, 0).sum(axis=1, keepdims=True)


@pytest.mark.parametrize("gamma", [0, 0.3])
def test_the_closed_forms(problem, gamma):
    g, y, targets = problem
    matrix, free, trust = dense.laplacian(g), y < 0, np.diag(np.where(y < 0, gamma, 4.0))
    hard = targets.copy()
    hard[free] = np.linalg.solve((matrix + trust)[free][:, free], -(matrix @ targets)[free])
    basis = scipy.linalg.eigh(matrix, np.diag(matrix.diagonal()))[1][:, :7]
    within = basis @ np.linalg.solve(basis.T @ (matrix + trust) @ basis, basis.T @ trust @ targets)
    soft = np.linalg.solve(matrix + trust, trust @ targets)
    for method, k, scores in [
        ("harmonic", 1, hard),
        ("soft", 1, soft),
        ("spectral", 6, within),
        ("spectral", 99, soft),
    ]:
        result = pg.propagate_labels(g, y, method, fit=4, gamma=gamma, k=k, tol=1e-10)
        assert pg.to_numpy(result.probabilities) == pytest.approx(normalized(scores), abs=1e-7)
        assert listed(result.labels) == np.array([2, 5, 9])[scores.argmax(axis=1)].tolist()
    assert (listed(result.classes), all(listed(result.reached))) == ([2, 5, 9], True)


def test_poisson_ranks_as_its_equation_does(problem):
    g, y, targets = problem
    potentials = dense.inverse(g) @ ((targets - 1 / 3) * (y >= 0)[:, None])
    potentials -= np.average(potentials, axis=0, weights=dense.laplacian(g).diagonal())
    found = pg.to_numpy(pg.propagate_labels(g, y, "poisson", tol=1e-10).probabilities)
    assert np.array_equal(found.argsort(axis=1), potentials.argsort(axis=1))


@pytest.mark.parametrize("method", METHODS)
def test_components_without_labels_or_with_one_class(method, device):
    g = from_pairs([(0, 1), (2, 3), (4, 5), (5, 6), (6, 7)], device, num_vertices=10)
    result = pg.propagate_labels(g, [1, -1, -1, -1, 0, -1, -1, 1, 0, -1], method)
    assert listed(result.labels) == [1, 1, -1, -1, 0, 0, 1, 1, 0, -1]
    assert listed(result.reached) == [label >= 0 for label in listed(result.labels)]
    assert listed(result.probabilities)[2] == [0.5, 0.5]
    single = pg.propagate_labels(g, [3] + [-1] * 9, method)
    assert listed(single.labels) == [3, 3] + [-1] * 8
    assert listed(single.probabilities) == [[1.0]] * 10


@pytest.mark.parametrize("method", METHODS)
def test_blocks_are_recovered_on_a_sparsifier(method):
    g = pg.Graph.from_networkx(
        nx.random_partition_graph([150] * 3, 0.5, 0.005, seed=0), device="cpu"
    )
    truth, y = np.arange(450) // 150, np.full(450, -1)
    y[::15] = truth[::15]
    result = pg.propagate_labels(g, y, method, num_edges=5000, k=4, fit=50)
    assert (result.labels == truth).mean() > 0.98


def test_bad_labels_are_named(device):
    g = from_pairs([(0, 1)], device)
    for y, message in [
        ([-1, -1], "no labels"),
        ([0], "shape"),
        ([0, -2], "holds -2"),
        ([0, 0.5], "0.5"),
    ]:
        with pytest.raises(ValueError, match=message):
            pg.propagate_labels(g, y)
