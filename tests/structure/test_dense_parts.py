from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.cpu import peeling
from pggpu.backends.cpu.runtime import crews, pool
from pggpu.patterns import clique_lists
from tests.distances.shapes import with_lengths
from tests.graphs import by_vertex, every_small_graph, listed


def trusses_by_networkx(graph):
    numbers = dict.fromkeys(map(frozenset, graph.edges), 2)
    for k in range(3, len(graph) + 1):
        if not (graph := nx.k_truss(graph, k)):
            break
        numbers |= dict.fromkeys(map(frozenset, graph.edges), k)
    return numbers


@every_small_graph
def test_cores_and_trusses(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    assert by_vertex(g, pg.core_numbers(g)) == nx.core_number(reference)
    assert dict(
        zip(map(frozenset, listed(g.edges())), listed(pg.truss_numbers(g)), strict=True)
    ) == trusses_by_networkx(reference)


@pytest.mark.parametrize("seed", range(12))
def test_cores_and_trusses_of_random_graphs(seed):
    """The larger ones do not fit the CPU's matrix of bits."""
    reference = nx.powerlaw_cluster_graph(40 + 150 * seed, 2 + seed % 5, 0.8, seed=seed)
    reference.add_edges_from(
        nx.relabel_nodes(
            nx.gnp_random_graph(25, 0.7, seed=seed), lambda v: v * (1 + 6 * seed)
        ).edges
    )
    test_cores_and_trusses(reference, "cpu")


@pytest.fixture
def crews_on_small_graphs(monkeypatch):
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    monkeypatch.setattr(crews, "PART_WORK", 8)
    monkeypatch.setattr(peeling, "_FEWEST_SHARED", 0)
    monkeypatch.setattr(peeling, "_FEWEST_SHARED_WITH_HUBS", 300)


@pytest.mark.usefixtures("crews_on_small_graphs")
@pytest.mark.parametrize("threads", [2, 7])
def test_peeling_on_any_number_of_threads(threads):
    """Twin hubs and a clique make the workers meet at the same vertices."""
    pg.set_num_threads(threads)
    reference = nx.powerlaw_cluster_graph(2500, 3, 0.8, seed=threads)
    reference.add_edges_from((hub, v) for hub in range(4) for v in range(4, 2500, 5))
    reference.add_edges_from(combinations(range(0, 2500, 180), 2))
    test_cores_and_trusses(reference, "cpu")
    test_cores_count_arcs_both_ways("cpu")


@pytest.mark.usefixtures("crews_on_small_graphs")
def test_workers_that_race_peel_as_one_does():
    g = pg.kronecker_graph(13, device="cpu")
    pg.set_num_threads(1)
    cores, trusses = pg.core_numbers(g), pg.truss_numbers(g)
    for threads in (2, 2, 3):
        pg.set_num_threads(threads)
        assert np.array_equal(pg.core_numbers(g), cores)
        assert np.array_equal(pg.truss_numbers(g), trusses)


def test_cores_count_arcs_both_ways(device):
    reference = nx.gnm_random_graph(60, 700, seed=0, directed=True)
    g = pg.Graph.from_networkx(reference, device=device)
    assert by_vertex(g, pg.core_numbers(g)) == nx.core_number(reference)


def test_long_chains_are_peeled(device):
    n = 300_000 if device == "cpu" else 300
    path = pg.Graph.from_edges(np.arange(n), np.arange(n) + 1, device=device)
    strip = pg.Graph.from_edges(np.r_[:n, :n], np.r_[1 : n + 1, 2 : n + 2], device=device)
    assert set(listed(pg.core_numbers(path))) == {1}
    assert listed(pg.truss_numbers(strip)) == [3] * (2 * n - 1) + [2]


@pytest.mark.parametrize("k", [1, 2, 3, 4, 6, 12])
@pytest.mark.parametrize("cells", [40, 1 << 22])
def test_cliques_are_listed_once_each(k, cells, device, monkeypatch):
    monkeypatch.setattr(clique_lists, "_BATCH_CELLS", cells * (1 if device == "cpu" else 30))
    reference = nx.les_miserables_graph()
    batches = list(pg.list_cliques(pg.Graph.from_networkx(reference, device=device), k))
    expected = sorted(
        sorted(clique) for clique in nx.enumerate_all_cliques(reference) if len(clique) == k
    )
    assert sorted(clique for batch in batches for clique in listed(batch)) == expected
    assert all(0 < batch.size <= clique_lists._BATCH_CELLS + k for batch in batches)


def test_cliques_come_before_all_are_found():
    first = next(
        pg.list_cliques(pg.Graph.from_edges(*np.triu_indices(300, 1), device="cpu"), 8)
    )  # of 10¹⁵
    assert len(np.unique(first, axis=0)) == len(first) > 1000
    assert all((a < b).all() for a, b in pairwise(first.T))
    assert list(pg.list_cliques(pg.Graph.from_edges([], [], device="cpu"))) == []


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_clustering_by_weight_and_direction(directed, weight, device):
    reference = with_lengths(
        nx.gnm_random_graph(50, 400, seed=1, directed=directed), [0.5, 3, -1, 7]
    )
    reference.add_node(99)
    g = pg.Graph.from_networkx(reference, device=device)
    found = by_vertex(g, pg.clustering_coefficient(g, weighted=bool(weight)))
    assert found == pytest.approx(nx.clustering(reference, weight=weight))
