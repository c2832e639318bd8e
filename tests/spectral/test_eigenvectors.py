"""No eigenvalue is missed, however they repeat or crowd, and `tol` means what it says."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pggpu as pg
from pggpu.spectral import corrections, lobpcg
from pggpu.spectral.eigenvectors import smoothest
from pggpu.spectral.network import Network, conductances
from tests.spectral import dense


def hung(core, parts, weight=1.0):
    """Hang each part from a vertex of the core."""
    graph, first = nx.disjoint_union_all([core, *parts]), len(core)
    for i, part in enumerate(parts):
        graph.add_edge(i % len(core), first, weight=weight)
        first += len(part)
    return graph


def scaled(graph, weight):
    return nx.Graph((u, v, {"weight": weight}) for u, v in graph.edges)


numbered, clique, path = nx.convert_node_labels_to_integers, nx.complete_graph, nx.path_graph
RANDOM, FLOWER = nx.gnm_random_graph(400, 4000, seed=1), hung(path(1), [clique(10)] * 40)
SHAPES = {
    "grid": dense.grid(20, 20),
    "torus": numbered(nx.grid_graph([7, 7, 7], periodic=True)),
    "hypercube": numbered(nx.hypercube_graph(9)),
    "ring of cliques": nx.ring_of_cliques(40, 9),
    "twins": numbered(nx.lexicographic_product(nx.cycle_graph(40), nx.empty_graph(8))),
    "star": nx.star_graph(400),
    "complete": clique(320),
    "barbell": nx.barbell_graph(160, 3),
    "flower": FLOWER,
    "nearly a flower": dense.weighted(FLOWER, 0.002),
    "spider": hung(path(1), [path(20)] * 20),
    "cliques among paths": hung(path(1), [path(30)] * 18 + [clique(70)] * 2),
    "random": RANDOM,
    "uneven": dense.weighted(RANDOM, 6),
    "uneven grid": dense.weighted(dense.grid(20, 20), 10),
    "weak edges": hung(RANDOM, [clique(20)] * 3, 1e-12),
    "weak edges on a grid": hung(dense.grid(20, 20), [clique(5)] * 3, 1e-12),
    "heavy": scaled(RANDOM, 1e250),
    "light": scaled(dense.grid(20, 20), 1e-250),
    "pieces": nx.gnm_random_graph(500, 450, seed=3),
    "copies": nx.disjoint_union_all([nx.petersen_graph(), clique(12)] * 15),
    "fewer vectors than a block": nx.disjoint_union(path(7), nx.empty_graph(400)),
}
STIFF = ("uneven grid", "weak edges", "weak edges on a grid")  # whose eigenvalues no filter parts


def check(graph, device, counts, tol, seeds, gamma=0.0):
    g = pg.Graph.from_networkx(graph, device=device)
    matrix = dense.laplacian(g, gamma)
    roots = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))[:, None]
    matrix = matrix / roots / roots.T
    true = np.linalg.eigvalsh(matrix)[0 if gamma else nx.number_connected_components(graph) :]
    with g.backend.activate():
        network = Network(g.backend, conductances(g), gamma)
        for k, seed in ((k, seed) for k in counts if k <= len(true) for seed in range(seeds)):
            values, vectors = map(pg.to_numpy, smoothest(network, k, tol, seed))
            vectors, goal = vectors * roots, max(tol * values[-1], 1e-11)
            assert abs(vectors.T @ vectors - np.eye(k)).max() < 1e-10
            assert np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() <= goal + 1e-14
            assert abs(values - true[:k]).max() <= goal


@pytest.mark.parametrize(("tol", "seeds"), [(1e-2, 3), (1e-4, 2), (1e-13, 1)])
@pytest.mark.parametrize("graph", SHAPES.values(), ids=SHAPES.keys())
def test_the_least_eigenvalues_are_found(graph, tol, seeds):
    check(graph, "cpu", (1, 6, 13, 40), tol, seeds)


@pytest.mark.parametrize("tiny", [0, 3], ids=["filter", "factor"])
@pytest.mark.parametrize("shape", [name for name in SHAPES if name not in STIFF])
def test_either_preconditioner_alone_finds_them(shape, tiny, monkeypatch):
    monkeypatch.setattr(corrections, "_TINY", tiny)
    check(SHAPES[shape], "cpu", (2, 13), 1e-4, 1)


@pytest.mark.parametrize("graph", SHAPES.values(), ids=SHAPES.keys())
def test_with_every_vertex_grounded(graph):
    check(graph, "cpu", (2, 13), 1e-3, 1, gamma=2 * graph.size("weight") / len(graph))


@pytest.mark.parametrize(
    "graph",
    [
        nx.disjoint_union(nx.random_partition_graph([100] * 3, 0.1, 0.004, seed=0), path(3)),
        nx.disjoint_union(path(300), path(30)),
    ],
    ids=["filter", "factor"],
)
def test_on_every_device(graph, device):
    check(graph, device, (2,), 1e-3, 1)


@pytest.mark.parametrize(
    ("graph", "factors"),
    [(RANDOM, 0), (dense.grid(100, 100), 1), (nx.ring_of_cliques(300, 6), 1)],
    ids=["large eigenvalues", "thin", "tiny eigenvalues"],
)
def test_only_graphs_that_need_the_factor_get_one(graph, factors, monkeypatch):
    monkeypatch.setattr(corrections, "Iteration", iteration := Mock(wraps=corrections.Iteration))
    pg.spectral_embedding(pg.Graph.from_networkx(graph, device="cpu"), 4)
    assert iteration.call_count == factors


def test_a_search_that_does_not_end_says_so(monkeypatch):
    monkeypatch.setattr(lobpcg, "_MOST_STEPS", 3)
    with pytest.raises(pg.ConvergenceError, match="above tol=1e-09"):
        pg.spectral_embedding(pg.Graph.from_networkx(RANDOM, device="cpu"), 4, tol=1e-9)


def test_blas_gets_its_threads_back_from_solvers_that_overlap():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    g = pg.Graph.from_networkx(nx.barabasi_albert_graph(2000, 3, 0), device="cpu")
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        before = threads()
        with g.backend.subspaces.in_use():
            assert 1 in threads()
        list(pool.map(lambda k: pg.spectral_embedding(g, k), [1, 20, 2, 9]))
        assert threads() == before
