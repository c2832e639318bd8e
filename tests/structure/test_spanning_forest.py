import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.graphs import every_small_graph, listed


def kruskal(edges, lengths):
    trees, taken = nx.utils.UnionFind(), []
    for place in np.argsort(lengths, kind="stable"):
        u, v = edges[place]
        if trees[u] != trees[v]:
            trees.union(u, v)
            taken.append(place)
    return sorted(taken)


@every_small_graph
@pytest.mark.parametrize("spread", [3, 10**9])
def test_it_equals_kruskals_forest(reference, spread, device):
    """Weights tie, or differ only in their last digits."""
    graph, random = nx.Graph(reference), np.random.default_rng(0)
    for _, _, attributes in graph.edges(data=True):
        attributes["weight"] = float(random.integers(-1, spread)) + 1e15 * (spread > 3)
    g = pg.Graph.from_networkx(graph, device=device)
    edges = listed(g.edges())
    weights = pg.to_numpy(g.weights) if edges else np.zeros(0)
    for options, sign in (({}, 1), ({"maximum": True}, -1), ({"weighted": False}, 0)):
        forest, taken = pg.spanning_forest(g, **options), kruskal(edges, sign * weights)
        assert listed(forest.vertices) == listed(g.vertices)
        assert listed(forest.edges()) == [edges[place] for place in taken]
        assert not edges or listed(forest.weights) == weights[taken].tolist()


def test_a_weighted_graph_with_no_vertices(device):
    none = np.zeros(0, int)
    g = pg.Graph.from_edges(none, none, np.zeros(0), device=device)
    assert pg.spanning_forest(g).num_vertices == 0
