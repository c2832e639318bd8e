import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from sklearn.datasets import make_blobs, make_moons

import pggpu as pg
from pggpu.learn.label_scores import Problem
from tests.graphs import ROOT, from_pairs, listed
from tests.spectral import dense

METHODS = ["harmonic", "soft", "spectral", "poisson"]
PUBLIC = ROOT.parent / "shared" / "graphs"
needs_public_graphs = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public graphs are absent")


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


def facebook():
    classes = pd.read_csv(PUBLIC / "facebook_labels.csv").sort_values("id")["page_type"]
    return pg.read_graph(PUBLIC / "facebook_edges.csv", device="cpu"), classes.factorize()[0]


def joined(points, truth):
    return pg.knn_graph(points, device="cpu"), truth


def some_of(truth, count, seed):
    known = np.random.default_rng(seed).permutation(len(truth)) < count
    return np.where(known, truth, -1)


@pytest.mark.parametrize(
    ("make", "count", "seeds"),
    [
        pytest.param(facebook, 2247, 2, marks=needs_public_graphs),
        (lambda: joined(*make_blobs(10_000, 20, centers=7, cluster_std=6, random_state=0)), 100, 5),
        (lambda: joined(*make_moons(3000, noise=0.2, random_state=0)), 100, 5),
    ],
    ids=["facebook", "blobs", "moons"],
)
def test_auto_is_within_a_point_of_the_better_method(make, count, seeds):
    (g, truth), gaps = make(), []
    for y in (some_of(truth, count, seed) for seed in range(seeds)):
        auto, *both = (
            (pg.propagate_labels(g, y, method).labels == truth)[y < 0].mean()
            for method in ("auto", "harmonic", "poisson")
        )
        assert auto >= max(both) - 0.01
        gaps.append(max(both) - min(both))
    assert max(gaps) > 0.015  # the choice mattered


def test_held_out_labels_choose_alike_on_every_device(device, monkeypatch):
    """Lone labelled vertices are components that must keep their labels."""
    held, without = [], Problem.without
    monkeypatch.setattr(
        Problem, "without", lambda self, mask: held.append(listed(mask)) or without(self, mask)
    )
    reference = nx.random_partition_graph([50, 50], 0.2, 0.06, seed=0)
    reference.add_nodes_from([100, 101])
    y = np.r_[some_of(np.arange(100) // 50, 20, 0), 0, 1]
    here, on_cpu = (
        pg.propagate_labels(pg.Graph.from_networkx(reference, device=each), y)
        for each in (device, "cpu")
    )
    assert (here.method, listed(here.labels)) == (on_cpu.method, listed(on_cpu.labels))
    assert held[: len(held) // 2] == held[len(held) // 2 :] != []
    assert not np.any(held, axis=0)[-2:].any()
    assert np.array_equal(pg.to_numpy(here.labels)[y >= 0], y[y >= 0])


def test_methods_that_agree_need_no_held_out_labels(monkeypatch):
    monkeypatch.delattr(Problem, "without")
    g, truth = joined(*make_blobs(2000, 5, centers=3, cluster_std=2, random_state=0))
    assert pg.propagate_labels(g, some_of(truth, 200, 0)).method == "harmonic"


@pytest.mark.parametrize("weight", [1e-200, 1e200])
def test_poisson_learning_ignores_the_scale_of_weights(weight):
    ends, y = (np.arange(19), np.arange(1, 20)), {0: 0, 7: 1, 19: 2}
    plain, scaled = (
        pg.propagate_labels(pg.Graph.from_edges(*ends, np.full(19, w), device="cpu"), y, "poisson")
        for w in (1.0, weight)
    )
    assert scaled.probabilities == pytest.approx(plain.probabilities, abs=1e-4)
