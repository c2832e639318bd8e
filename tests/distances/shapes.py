"""Graphs of every awkward kind, and their distances by SciPy."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse.csgraph

import pggpu as pg


def with_lengths(graph, choices=(0.5, 1, 1.5, 4)):
    """Sums of these are exact, so equal paths tie."""
    graph, random = graph.copy(), np.random.default_rng(0)
    for edge in graph.edges.values():
        edge["weight"] = float(random.choice(choices))
    return graph


SHAPES = {
    name: with_lengths(graph)
    for name, graph in {
        "no vertices": nx.empty_graph(0),
        "one vertex": nx.empty_graph(1),
        "no edges": nx.empty_graph(4, nx.DiGraph),
        "names": nx.les_miserables_graph(),
        "pieces": nx.gnm_random_graph(70, 55, seed=3),
        "ring": nx.cycle_graph(41),
        "directed": nx.gnm_random_graph(80, 130, seed=1, directed=True),
        "acyclic": nx.gn_graph(60, seed=2),
        "chain": nx.path_graph(45, nx.DiGraph),
    }.items()
}
every_shape = pytest.mark.parametrize("reference", SHAPES.values(), ids=SHAPES.keys())
by_hops_and_lengths = pytest.mark.parametrize("weighted", [False, True], ids=["hops", "lengths"])


def distances(g, weighted=False):
    return scipy.sparse.csgraph.shortest_path(g.to_scipy(), "D", unweighted=not weighted)


def all_pairs(g):
    labels = pg.to_numpy(g.vertices)
    return np.c_[labels.repeat(len(labels)), np.tile(labels, len(labels))]


def random_graphs(count, most_vertices=60):
    random = np.random.default_rng(5)
    for _ in range(count):
        n = int(random.integers(2, most_vertices))
        ends = random.integers(0, n, (2, int(n * random.uniform(0.4, 2.5))))
        lengths = (ends.min(axis=0) * 7 + ends.max(axis=0)) % 5 / 2
        directed = bool(random.integers(2))
        yield pg.Graph.from_edges(*ends, lengths, num_vertices=n, directed=directed, device="cpu")
