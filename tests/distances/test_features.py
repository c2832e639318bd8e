import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import pggpu as pg
from tests.distances import shapes
from tests.graphs import from_pairs, listed


def by_counting(g, pairs, hops):
    matrix = np.minimum(shapes.distances(g), hops + 1).astype(int)
    counts = np.zeros((len(pairs), hops + 2, hops + 2))
    for pair, (u, v) in enumerate(np.searchsorted(pg.to_numpy(g.vertices), pairs)):
        np.add.at(counts[pair], (matrix[u], matrix[v]), 1)
    return counts[:, 1:, 1:]


def test_the_ends_of_a_path(device):
    g = pg.Graph.from_networkx(nx.path_graph(5), device=device)
    features = pg.pair_features(g, [(0, 4)], hops=3)
    assert (features.dtype, type(features)) == (np.float32, type(g.degrees))
    assert listed(features) == [[[0, 0, 1, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]]]


@pytest.mark.parametrize("name", ["no vertices", "one vertex", "names", "pieces", "ring"])
def test_small_balls_are_exact(name, device):
    g = pg.Graph.from_networkx(shapes.SHAPES[name], device=device)
    sketch, pairs = pg.hop_sketch(g, 3, k=80), shapes.all_pairs(g)[::23]
    for hops in (1, 3):
        found = pg.to_numpy(pg.pair_features(sketch, pairs, hops))
        assert found == pytest.approx(by_counting(g, pairs, hops), abs=1e-5)


def test_large_balls_are_close_on_every_device(device):
    g = pg.Graph.from_networkx(nx.powerlaw_cluster_graph(300, 4, 0.5, seed=0), device="cpu")
    pairs = np.r_[g.edges()[::9], np.random.default_rng(0).integers(0, 300, (100, 2))]
    found, truth = pg.pair_features(pg.hop_sketch(g, k=32), pairs), by_counting(g, pairs, 2)
    there = pg.pair_features(pg.hop_sketch(g.to(device), k=32), pairs)
    assert pg.to_numpy(there) == pytest.approx(found, abs=1e-3)
    for cell in [(0, 0), (0, 1), (1, 1), (1, 2)]:
        assert np.corrcoef(found[:, *cell], truth[:, *cell])[0, 1] > 0.9


def test_a_sketch_pickles_and_refuses_more_hops():
    sketch = pg.hop_sketch(pg.kronecker_graph(6, device="cpu"))
    copy = pickle.loads(pickle.dumps(sketch))
    assert np.array_equal(pg.pair_features(copy, [(1, 2)]), pg.pair_features(sketch, [(1, 2)]))
    with pytest.raises(ValueError, match="hops must be between 1 and 2"):
        pg.pair_features(sketch, [(1, 2)], 3)
    with pytest.raises(ValueError, match="to_undirected"):
        pg.pair_features(from_pairs([(0, 1)], "cpu", directed=True), [(0, 1)])


def removed(graph, u, v, device="cpu"):
    return pg.Graph.from_networkx(nx.restricted_view(graph, [], [(u, v)]).copy(), device=device)


@pytest.mark.parametrize("hops", [1, 2, 3])
def test_without_edge_is_exact_for_small_balls(hops, device, monkeypatch):
    monkeypatch.setattr("pggpu.distances.cut_balls._BLOCK", 3)
    monkeypatch.setattr("pggpu.distances.features._CUT_SLOTS", 40 * 48)
    graph = nx.disjoint_union(nx.lollipop_graph(4, 3), nx.gnm_random_graph(22, 24, seed=0))
    graph.add_edges_from([*((8, v) for v in range(9, 40, 2)), (40, 41)])
    graph = nx.relabel_nodes(graph, "v{}".format)
    pairs = [*graph.edges, ("v1", "v0"), ("v0", "v6"), ("v2", "v2"), ("v0", "v9"), ("v1", "v0")]
    sketch = pg.hop_sketch(pg.Graph.from_networkx(graph, device=device), 3, k=48)
    truth = [by_counting(removed(graph, *pair), [pair], hops)[0] for pair in pairs]
    found = pg.pair_features(sketch, pairs, hops, without_edge=True)
    assert pg.to_numpy(found) == pytest.approx(np.array(truth), abs=1e-5)
    assert pg.pair_features(sketch, [], hops, without_edge=True).shape == (0, hops + 1, hops + 1)


def test_without_edge_is_as_a_new_sketch_for_large_balls(device):
    graph = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=0)
    pairs = list(graph.edges)[::15]
    sketch = pg.hop_sketch(pg.Graph.from_networkx(graph, device=device), k=16)
    found = pg.to_numpy(pg.pair_features(sketch, pairs, without_edge=True))
    anew = np.concatenate(
        [pg.pair_features(pg.hop_sketch(removed(graph, *pair), k=16), [pair]) for pair in pairs]
    )
    truth = np.concatenate([by_counting(removed(graph, *pair), [pair], 2) for pair in pairs])
    assert found[:, 0, 0] == pytest.approx(anew[:, 0, 0])
    assert abs(found - truth).mean() < 1.15 * abs(anew - truth).mean()


def test_without_edge_stops_the_leak():
    """Edges of a random graph are like any other pairs, so nothing should tell them apart."""
    g = pg.Graph.from_networkx(nx.gnm_random_graph(2000, 6000, seed=0), device="cpu")
    pairs, sketch = np.r_[g.edges(), pg.sample_non_edges(g, g.num_edges)], pg.hop_sketch(g)

    def best_auc(without_edge):
        features = pg.pair_features(sketch, pairs, without_edge=without_edge)[:, :2, :2]
        tests = mannwhitneyu(*features.reshape(2, -1, 4))
        return 0.5 + abs(tests.statistic / g.num_edges**2 - 0.5).max()

    assert best_auc(False) > 0.95
    assert best_auc(True) < 0.52


def test_without_edge_takes_three_hops_at_most():
    sketch = pg.hop_sketch(pg.kronecker_graph(4, device="cpu"), 4)
    with pytest.raises(ValueError, match="at most 3 hops, not 4"):
        pg.pair_features(sketch, [(1, 2)], without_edge=True)
