import pickle

import networkx as nx
import numpy as np
import pytest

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
