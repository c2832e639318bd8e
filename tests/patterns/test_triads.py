from math import comb

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.patterns.triads import TRIADS, triad_census


def census_of(graph, device):
    return triad_census(pg.Graph.from_networkx(graph, device=device))


@pytest.mark.parametrize(("n", "share"), [(0, 0), (2, 1), (5, 0), (6, 1), (40, 0.1), (30, 0.5)])
def test_the_census_is_networkxs(device, n, share):
    graph = nx.gnp_random_graph(n, share, seed=n, directed=True)
    found = census_of(graph, device)
    assert list(found.items()) == list(nx.triadic_census(graph).items())
    assert all(type(count) is int for count in found.values())


def test_each_triad_is_its_own_class(device):
    for name in TRIADS:
        assert census_of(nx.triad_graph(name), device) == {key: key == name for key in TRIADS}


def test_hubs_and_weights(device):
    graph = nx.DiGraph(nx.scale_free_graph(150, alpha=0.2, beta=0.7, gamma=0.1, seed=1))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    nx.set_edge_attributes(graph, 0.0, "weight")
    assert census_of(graph, device) == nx.triadic_census(graph)


def test_counts_pass_64_bits():
    n, leaves = 5_000_000, 100_000
    ends = np.zeros(leaves, int), np.arange(1, leaves + 1)
    found = triad_census(pg.Graph.from_edges(*ends, num_vertices=n, directed=True, device="cpu"))
    assert found["021D"] == comb(leaves, 2)
    assert found["012"] == leaves * (n - leaves - 1)
    assert found["003"] == comb(n - 1, 3) + comb(n - leaves - 1, 2) > 2**64
