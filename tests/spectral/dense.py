"""Dense linear algebra, which is the independent answer, and graphs to ask it about."""

import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import pggpu as pg


def weighted(graph, decades, seed=0):
    graph, random = graph.copy(), np.random.default_rng(seed)
    for edge in graph.edges.values():
        edge["weight"] = 10 ** random.uniform(-decades, decades)
    return graph


def grid(rows, columns):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))


NETWORKS = {
    "one vertex": nx.empty_graph(1),
    "no edges": nx.empty_graph(5),
    "one edge": nx.path_graph(2),
    "names": nx.les_miserables_graph(),
    "grid": weighted(grid(9, 8), 2),
    "dumbbell": nx.barbell_graph(20, 2),
    "pieces": nx.gnm_random_graph(90, 75, seed=3),
}
every_network = pytest.mark.parametrize("reference", NETWORKS.values(), ids=NETWORKS.keys())


def laplacian(g, gamma=0.0):
    adjacency = g.to_scipy().toarray()
    return np.diag(adjacency.sum(axis=1) + gamma) - adjacency


def inverse(g, gamma=0.0):
    return np.linalg.pinv(laplacian(g, gamma), 1e-12, hermitian=True)


def positions(g, labels):
    return np.searchsorted(pg.to_numpy(g.vertices), pg.to_numpy(labels))


def resistances(g, pairs, gamma=0.0):
    green, (us, vs) = inverse(g, gamma), positions(g, pairs).reshape(-1, 2).T
    values = green[us, us] + green[vs, vs] - 2 * green[us, vs]
    if gamma == 0:
        parts = scipy.sparse.csgraph.connected_components(g.to_scipy() != 0)[1]
        values[parts[us] != parts[vs]] = np.inf
    return values


def spectral_error(g, h, gamma=0.0):
    values, vectors = np.linalg.eigh(laplacian(g, gamma))
    kept = values > 1e-12 * values.max()
    basis = vectors[:, kept] / np.sqrt(values[kept])
    return abs(np.linalg.eigvalsh(basis.T @ (laplacian(h) - laplacian(g)) @ basis)).max(initial=0)
