import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.graphs import EXPECTED, PUBLIC, every_public_graph, from_pairs, listed
from tests.spectral import dense


@dense.every_network
@pytest.mark.parametrize("gamma", [0, 0.5])
def test_exact_resistances(reference, gamma, device):
    g = pg.Graph.from_networkx(reference, device=device)
    some = np.random.default_rng(0).choice(pg.to_numpy(g.vertices), (7, 2))
    few_vertices = np.random.default_rng(0).choice(some.ravel()[:6], (30, 2))
    for pairs in (some, few_vertices, *[None] * (device == "cpu")):
        expected = dense.resistances(g, g.edges() if pairs is None else pairs, gamma)
        assert listed(pg.effective_resistance(g, pairs, gamma)) == pytest.approx(expected, rel=1e-7)


def test_networkx_agrees():
    reference = nx.les_miserables_graph()
    expected = nx.resistance_distance(reference, "Myriel", "Javert", "weight", invert_weight=False)
    found = pg.effective_resistance(pg.Graph.from_networkx(reference), [("Myriel", "Javert")])
    assert listed(found) == pytest.approx([expected])


@pytest.mark.parametrize("method", ["exact", "projection"])
def test_components_loops_and_zero_weights(method, device):
    g = from_pairs([(0, 1), (1, 1), (2, 3), (1, 2)], device, weights=[1, 5, 1, 0])
    found = pg.effective_resistance(g, [(0, 1), (0, 2), (1, 1)], method=method, error=0.9)
    assert listed(found) == pytest.approx([1, np.inf, 0])
    assert listed(pg.effective_resistance(g, method=method, error=0.9)) == pytest.approx(
        [1, np.inf, 1]
    )
    assert listed(pg.effective_resistance(g, [], method=method)) == []


def test_series_and_parallel_laws_over_eighteen_decades(device):
    weights = 10.0 ** np.random.default_rng(1).permutation(np.arange(-9, 10))
    n = len(weights)
    ring = from_pairs([(i, (i + 1) % n) for i in range(n)], device, weights=weights)
    pairs = [(u, v) for u in range(0, n, 2) for v in range(u + 1, n, 3)]
    arcs = [
        ((1 / weights[u:v]).sum(), (1 / np.r_[weights[:u], weights[v:]]).sum()) for u, v in pairs
    ]
    expected = [1 / (1 / one + 1 / other) for one, other in arcs]
    assert listed(pg.effective_resistance(ring, pairs)) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("bridge", [1, 1e-9])
@pytest.mark.parametrize("method", ["exact", "projection"])
def test_a_bottleneck_between_dense_parts_is_not_missed(bridge, method):
    reference = nx.barbell_graph(300, 0)
    reference.edges[299, 300]["weight"] = bridge
    g = pg.Graph.from_networkx(reference, device="cpu")
    found = pg.effective_resistance(g, [(299, 300), (0, 1)], method=method)
    assert found == pytest.approx([1 / bridge, 2 / 300], rel=0.02)


@pytest.mark.parametrize("gamma", [0, 0.5])
def test_projection_is_the_same_on_every_device(gamma, device):
    g = pg.Graph.from_networkx(nx.les_miserables_graph(), device="cpu")
    options = {"gamma": gamma, "method": "projection", "error": 0.4, "seed": 3}
    found = pg.to_numpy(pg.effective_resistance(g.to(device), **options))
    assert found == pytest.approx(pg.effective_resistance(g, **options), rel=1e-3)
    assert found == pytest.approx(dense.resistances(g, g.edges(), gamma), rel=0.5)


@pytest.mark.parametrize("name", ["names", "grid", "pieces", "dumbbell"])
@pytest.mark.parametrize("gamma", [0, 0.2])
def test_projection_keeps_its_stated_error_without_bias(name, gamma):
    g = pg.Graph.from_networkx(dense.NETWORKS[name], device="cpu")
    pairs = np.r_[g.edges(), np.random.default_rng(2).choice(g.vertices, (100, 2))]
    truth = dense.resistances(g, pairs, gamma)
    usable = np.isfinite(truth) & (truth > 1e-9)
    options = {"method": "projection", "error": 0.15, "confidence": 0.9}
    found = [pg.effective_resistance(g, pairs, gamma, seed=s, **options) for s in range(40)]
    errors = np.array(found)[:, usable] / truth[usable] - 1
    assert (abs(errors) <= 0.15).mean() >= 0.89
    assert abs(errors.mean()) < 0.01


@every_public_graph
def test_weighted_resistances_sum_to_the_rank(name):
    g = pg.read_graph(PUBLIC / name, combine="sum", device="cpu")
    total = (pg.effective_resistance(g, error=0.3) * (1 if g.weights is None else g.weights)).sum()
    assert total == pytest.approx(g.num_vertices - EXPECTED[name]["components"], rel=0.01)


@dense.every_network
def test_effective_dimension_of_small_graphs(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    values = np.linalg.eigvalsh(dense.laplacian(g))
    assert pg.effective_dimension(g, 9.0) == pytest.approx((values / (values + 9)).sum())
    assert pg.effective_dimension(g, 0) == (values > 1e-9).sum()


@pytest.mark.parametrize("gamma", [0.01, 3, 1000])
def test_effective_dimension_keeps_its_stated_error(gamma):
    g = pg.Graph.from_networkx(dense.grid(25, 25), device="cpu")
    values = np.linalg.eigvalsh(dense.laplacian(g))
    found = np.array([pg.effective_dimension(g, gamma, seed=seed) for seed in range(40)])
    assert len(set(found)) == 40
    assert (abs(found / (values / (values + gamma)).sum() - 1) <= 0.01).mean() >= 0.95


@pytest.mark.parametrize("weight", [1e-200, 1e200])
def test_resistances_scale_with_extreme_weights(weight, device):
    ends = np.triu_indices(12, 1)
    g = pg.Graph.from_edges(*ends, np.full(len(ends[0]), weight), device=device)
    found = pg.to_numpy(pg.effective_resistance(g, [(0, 9)])) * weight
    assert found == pytest.approx(2 / 12)
