import networkx as nx
import numpy as np
import pytest
import scipy.linalg

import pggpu as pg
from tests.graphs import from_pairs, listed
from tests.spectral import dense

SHAPES = {
    "small": nx.les_miserables_graph(),
    "grid": dense.weighted(dense.grid(30, 21), 1),
    "ring": nx.cycle_graph(800),
    "skewed": nx.powerlaw_cluster_graph(700, 3, 0.3, seed=0),
    "complete": nx.complete_graph(320),
    "star": nx.star_graph(400),
    "pieces": nx.disjoint_union_all([dense.grid(20, 20), nx.path_graph(9), nx.empty_graph(1)]),
}


def check_embedding(g, k, **options):
    matrix, vectors = dense.laplacian(g), pg.to_numpy(pg.spectral_embedding(g, k, **options))
    degrees = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1)
    values = scipy.linalg.eigh(matrix, np.diag(degrees), eigvals_only=True)[1 : k + 1]
    assert vectors.T @ (degrees[:, None] * vectors) == pytest.approx(np.eye(k), abs=1e-8)
    assert degrees @ vectors == pytest.approx(np.zeros(k), abs=1e-2)
    assert vectors.T @ matrix @ vectors == pytest.approx(np.diag(values), abs=1e-3 * values[-1])


@pytest.mark.filterwarnings("ignore:1 of the 5 coordinates")
@pytest.mark.parametrize("reference", SHAPES.values(), ids=SHAPES.keys())
def test_embeddings_equal_the_dense_eigenvectors(reference):
    check_embedding(pg.Graph.from_networkx(reference, device="cpu"), 5)


def test_the_iteration_on_every_device(device):
    check_embedding(pg.Graph.from_networkx(nx.path_graph(310), device=device), 2, tol=1e-2)


def test_clusters(device):
    reference = nx.random_partition_graph([30, 50, 20], 0.5, 0.01, seed=0)
    found = pg.spectral_clustering(pg.Graph.from_networkx(reference, device=device), 3)
    assert listed(found) == [0] * 30 + [1] * 50 + [2] * 20


def test_rings_that_k_means_alone_cannot_part():
    angles, radii = np.random.default_rng(0).uniform(0, 7, 3000), np.arange(3000) % 3 + 1.0
    noise = np.random.default_rng(1).normal(0, 0.13, 3000)
    points = np.c_[np.cos(angles), np.sin(angles)] * (radii + noise)[:, None]
    g = pg.knn_graph(points, 15, weights="self_tuning", device="cpu")
    assert (pg.spectral_clustering(g, 3) == radii - 1).mean() > 0.99


def test_components_and_extreme_k(device):
    g = from_pairs([(0, 1), (2, 3), (3, 4)], device, num_vertices=6)
    assert listed(pg.spectral_clustering(g, 1)) == [0] * 6
    assert listed(pg.spectral_clustering(g, 3)) == [0, 0, 1, 1, 1, 2]
    assert listed(pg.spectral_clustering(g, 6)) == list(range(6))
    with pytest.warns(pg.GraphWarning, match="3 components"):
        assert listed(pg.spectral_clustering(g, 2)) == [0, 0, 1, 1, 1, 0]
    for function, k in [(pg.spectral_clustering, 7), (pg.spectral_embedding, 6)]:
        with pytest.raises(ValueError, match="number of vertices, 6"):
            function(g, k)


def test_tiny_components_are_questioned(device):
    giant = nx.random_partition_graph([110, 110], 0.2, 0.01, seed=0)
    g = pg.Graph.from_networkx(nx.disjoint_union(giant, nx.Graph([(0, 1), (2, 3)])), device=device)
    for k, cause in [(2, "2 of the 2 coordinates"), (5, "2 of the 5 coordinates")]:
        with pytest.warns(pg.GraphWarning, match=f"{cause}.*largest_component"):
            pg.spectral_embedding(g, k)
    for k in (2, 3, 4):
        with pytest.warns(pg.GraphWarning, match="largest_component"):
            pg.spectral_clustering(g, k)
    assert listed(pg.spectral_clustering(g.largest_component(), 2)) == [0] * 110 + [1] * 110


def test_components_of_like_sizes_are_not_questioned(device):
    reference = nx.disjoint_union_all([nx.path_graph(150), nx.path_graph(40)])
    check_embedding(pg.Graph.from_networkx(reference, device=device), 2)
