import tracemalloc

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.graphs import from_pairs, listed


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_block_is_found(seed):
    graph = nx.planted_partition_graph(6, 60, 0.3, 0.008, seed=seed)
    found = set(pg.local_community(pg.Graph.from_networkx(graph, device="cpu"), 70).tolist())
    assert len(found ^ set(range(60, 120))) <= 2


def test_names_and_several_seeds(device):
    caves = nx.relabel_nodes(nx.ring_of_cliques(8, 5), lambda v: f"{v // 5}.{v % 5}")
    g = pg.Graph.from_networkx(caves, device=device)
    assert listed(pg.local_community(g, "3.1")) == [f"3.{i}" for i in range(5)]
    both = listed(pg.local_community(g, {"3.2", "6.2"}))
    assert both == [f"{cave}.{i}" for cave in (3, 6) for i in range(5)]


def test_weights_decide(device):
    us, vs = np.triu_indices(24, 1)
    g = pg.Graph.from_edges(us, vs, np.where(us % 4 == vs % 4, 1e9, 1e7), device=device)
    assert listed(pg.local_community(g, 1, tol=1e-4)) == list(range(1, 24, 4))
    assert len(pg.local_community(g, 1, tol=1e-4, weighted=False)) == 12


def test_every_device_finds_the_same(device):
    g = pg.Graph.from_networkx(nx.powerlaw_cluster_graph(300, 3, 0.7, seed=0), device="cpu")
    for v in (0, 150):
        ours, theirs = (pg.local_community(h, v, tol=1e-3) for h in (g.to(device), g))
        assert listed(ours) == listed(theirs)
        assert v in theirs


def test_small_components(device):
    edges = [(0, 1), (1, 2), *nx.complete_graph(range(4, 9)).edges]
    g = pg.Graph.from_edges(*np.transpose(edges), num_vertices=9, device=device)
    assert listed(pg.local_community(g, 0)) == [0, 1, 2]
    assert listed(pg.local_community(g, 3)) == [3]
    weightless = pg.Graph.from_edges([0, 1], [1, 2], [0.0, 0.0], device=device)
    assert listed(pg.local_community(weightless, 1)) == [1]


def test_memory_does_not_follow_the_graph():
    ring = np.arange(400_000)
    g = pg.Graph.from_edges(ring, np.roll(ring, 1), np.full(len(ring), 2.0), device="cpu")
    pg.local_community(g, 5)
    tracemalloc.start()
    pg.local_community(g, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


def test_bad_arguments():
    g = from_pairs([(0, 1), (1, 2)], "cpu")
    for seeds, options, message in [
        ([], {}, "at least one vertex"),
        (7, {}, "7"),
        (0, {"alpha": 1}, "alpha"),
        (0, {"tol": 0}, "tol"),
    ]:
        with pytest.raises(ValueError, match=message):
            pg.local_community(g, seeds, **options)
    with pytest.raises(ValueError, match="must not be negative"):
        pg.local_community(pg.Graph.from_edges([0], [1], [-1.0], device="cpu"), 0)
