import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import pggpu as pg
from pggpu.backends.cpu.parts import tarjan
from pggpu.backends.cpu.runtime import pool
from tests.graphs import by_vertex, every_small_graph, listed


@every_small_graph
def test_components_match_networkx(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    parts = sorted(nx.connected_components(reference), key=min)
    expected = {v: number for number, part in enumerate(parts) for v in part}
    assert by_vertex(g, pg.connected_components(g)) == expected


def test_components_of_long_shuffled_paths_under_contention():
    order = np.random.default_rng(0).permutation(400_000)
    keep = np.arange(len(order) - 1) % 100_000 != 99_999
    g = pg.Graph.from_edges(order[:-1][keep], order[1:][keep], device="cpu")
    pg.set_num_threads(8)
    along_paths = pg.connected_components(g)[order].reshape(4, -1)
    assert (along_paths == along_paths[:, :1]).all()
    assert sorted(along_paths[:, 0]) == [0, 1, 2, 3]


@pytest.mark.parametrize("seed", range(4))
def test_components_beside_a_dense_giant(seed, device):
    random = np.random.default_rng(seed)
    graph = nx.disjoint_union_all([nx.complete_graph(size) for size in (60, *[7] * 12)])
    graph.add_edges_from(random.integers(0, len(graph), (8, 2)).tolist())
    graph = nx.relabel_nodes(graph, dict(enumerate(random.permutation(len(graph)).tolist())))
    found = pg.to_numpy(pg.connected_components(pg.Graph.from_networkx(graph, device=device)))
    parts = [set(np.flatnonzero(found == part)) for part in range(found.max() + 1)]
    assert parts == sorted(nx.connected_components(graph), key=min)


@pytest.mark.parametrize("edges", [0, 60, 110, 200, 600])
def test_weak_and_strong_components(edges, device):
    reference = nx.gnm_random_graph(100, edges, seed=edges, directed=True)
    g = pg.Graph.from_networkx(reference, device=device)
    for strong, find in (
        (False, nx.weakly_connected_components),
        (True, nx.strongly_connected_components),
    ):
        sets = sorted(find(reference), key=min)
        expected = {v: number for number, members in enumerate(sets) for v in members}
        assert by_vertex(g, pg.connected_components(g, strong=strong)) == expected
        assert set(listed(g.largest_component(strong=strong).vertices)) == max(sets, key=len)


@pytest.mark.parametrize("sweeps", [0, 8])
@pytest.mark.parametrize("seed", range(12))
def test_strong_components_around_a_giant(seed, sweeps, monkeypatch):
    """Tangles in a row, which arcs join one way. After one sweep, much of a tangle is missed."""
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    monkeypatch.setattr(tarjan, "_FEWEST_SEEDS", 2)
    monkeypatch.setattr(tarjan, "_SWEEPS_PER_SEARCH", sweeps)
    monkeypatch.setattr(tarjan, "_LEAST_SHARE", (0.5, 1, 1)[seed % 3])
    pg.set_num_threads(1 + seed % 4)
    random, n = np.random.default_rng(seed), 3000
    us, vs = random.integers(0, n, (2, (4 + seed) * n // 2))
    vs = np.where(vs // 1000 < us // 1000, us // 1000 * 1000 + vs % 1000, vs)
    ends = random.permutation(n)[[us, vs]]
    g = pg.Graph.from_edges(*ends, num_vertices=n, directed=True, device="cpu")
    parts = csgraph.connected_components(g.to_scipy(), connection="strong")[1]
    firsts = np.unique(parts, return_index=True)[1]
    expected = np.unique(firsts[parts], return_inverse=True)[1]
    assert np.array_equal(pg.connected_components(g, strong=True), expected)


def test_strong_components_of_long_paths_and_cycles(device):
    n = 10**6 if device == "cpu" else 3000
    us, back = np.arange(n - 1), np.arange(1, n, 2)
    for sources, targets, expected in [
        (us, us + 1, np.arange(n)),
        (us + 1, us, np.arange(n)),
        (np.r_[us, n - 1], np.r_[us + 1, 0], np.zeros(n)),
        (np.r_[us, back], np.r_[us + 1, back - 1], np.arange(n) // 2),
    ]:
        g = pg.Graph.from_edges(sources, targets, directed=True, device=device)
        assert (pg.to_numpy(pg.connected_components(g, strong=True)) == expected).all()


@pytest.mark.parametrize("threads", [1, 64])
@pytest.mark.parametrize("degree", [1, 7])
def test_arcs_that_lead_out_of_the_giant_join_it_on_any_number_of_threads(
    degree, threads, monkeypatch
):
    """A third of the vertices have no arcs of their own, and few of them are any row's first."""
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    pg.set_num_threads(threads)
    random, n = np.random.default_rng(degree), 15_000
    within = random.integers(0, 10_000, (2, degree * n))
    out = random.integers([[0], [10_000]], [[10_000], [n]], (2, 3000))
    g = pg.Graph.from_edges(*np.c_[within, out], num_vertices=n, directed=True, device="cpu")
    expected = csgraph.connected_components(g.to_scipy(), connection="weak")[1]
    assert np.array_equal(pg.connected_components(g), expected)
    assert np.array_equal(pg.connected_components(g.to_undirected()), expected)
