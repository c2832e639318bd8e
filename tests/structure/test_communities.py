import random
from functools import partial
from itertools import permutations

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse.linalg

import pggpu as pg
from pggpu.structure import leiden
from tests.distances.shapes import with_lengths
from tests.graphs import EXPECTED, PUBLIC, by_vertex, every_public_graph, every_small_graph, listed


def as_sets(g, groups):
    return list(nx.utils.groups(by_vertex(g, groups)).values())


@every_small_graph
def test_communities_are_connected_as_good_as_louvain_s_and_the_same_everywhere(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    groups = pg.communities(g)
    assert all(nx.is_connected(reference.subgraph(members)) for members in as_sets(g, groups))
    assert list(dict.fromkeys(listed(groups))) == list(range(len(set(listed(groups)))))
    assert listed(groups) == listed(pg.communities(g.to("cpu")))
    if g.num_edges:
        theirs = nx.community.louvain_communities(reference, seed=0)
        assert pg.modularity(g, groups) == pytest.approx(
            nx.community.modularity(reference, as_sets(g, groups))
        )
        assert pg.modularity(g, groups) >= nx.community.modularity(reference, theirs) - 0.01


@pytest.mark.parametrize("seed", range(20))
def test_every_community_is_connected_at_any_resolution(seed):
    reference = with_lengths(
        nx.powerlaw_cluster_graph(300, 1 + seed % 3, 0.2, seed=seed), [0, 0.1, 1, 1e-9, 30]
    )
    g = pg.Graph.from_networkx(reference, device="cpu")
    groups = pg.communities(g, resolution=2.0 ** (seed % 7 - 3), iterations=1 + seed % 2, seed=seed)
    assert all(nx.is_connected(reference.subgraph(members)) for members in as_sets(g, groups))


def test_threads_change_nothing():
    g, found = pg.kronecker_graph(15, device="cpu"), []
    for threads in (1, 2, 5):
        pg.set_num_threads(threads)
        found.append(
            [
                listed(job(g))
                for job in (pg.communities, lambda g: pg.edge_betweenness_centrality(g, 9))
            ]
        )
    assert found[0] == found[1] == found[2]


def test_weights_and_resolution_matter(device):
    ring = pg.Graph.from_networkx(nx.ring_of_cliques(8, 5), device=device)
    assert listed(pg.communities(ring)) == np.arange(8).repeat(5).tolist()
    assert [max(listed(pg.communities(ring, resolution=r))) + 1 for r in (0, 100)] == [1, 40]
    us, vs = np.triu_indices(12, 1)
    g = pg.Graph.from_edges(us, vs, np.where(us % 3 == vs % 3, 1e200, 1e198), device=device)
    assert listed(pg.communities(g)) == [0, 1, 2] * 4
    assert listed(pg.communities(g, weighted=False)) == [0] * 12


@pytest.mark.parametrize("seed", range(4))
def test_directed_communities_are_as_good_as_louvain_s_and_the_same_everywhere(seed, device):
    reference = nx.DiGraph(nx.scale_free_graph(120, seed=seed))
    reference.remove_edges_from(list(nx.selfloop_edges(reference)))
    reference = with_lengths(reference) if seed % 2 else reference
    g = pg.Graph.from_networkx(reference, device=device)
    found = as_sets(g, groups := pg.communities(g))
    assert listed(groups) == listed(pg.communities(g.to("cpu")))
    assert all(nx.is_weakly_connected(reference.subgraph(members)) for members in found)
    theirs = nx.community.louvain_communities(reference, seed=0)
    scores = [nx.community.modularity(reference, sets) for sets in (found, theirs)]
    assert scores[0] >= scores[1] - 0.01


@pytest.mark.parametrize("seed", range(3))
def test_pure_sources_and_sinks_move_alike_on_every_device(seed, device):
    """Their own group is worth the same with them as without, but for rounding."""
    us, vs = np.random.default_rng(seed).integers(0, 150, (2, 900))
    g = pg.Graph.from_edges(us, vs + 150, directed=True, device=device)
    on_each = (pg.communities(copy, resolution=2.5) for copy in (g, g.to("cpu")))
    assert listed(next(on_each)) == listed(next(on_each))


def test_directions_change_the_communities(device):
    """Vertex 0 has an arc to each of two cliques. The first mostly takes arcs, and the second
    mostly gives them, so an arc into the second is the greater surprise."""
    first, second = [1, 2, 3, 4], [5, 6, 7, 8]
    arcs = [*permutations(first, 2), *permutations(second, 2), (0, 1), (0, 5), (6, 2), (7, 3)]
    for flip, friend in ((1, 5), (-1, 1)):
        turned = [arc if 0 in arc else arc[::flip] for arc in arcs]
        g = pg.Graph.from_edges(*np.transpose(turned), directed=True, device=device)
        groups = listed(pg.communities(g))
        assert groups[0] == groups[friend] != groups[6 - friend]


def potts(reference, sets, resolution):
    pairs = sum(len(s) * (len(s) - 1) for s in sets) / (1 if reference.is_directed() else 2)
    return sum(reference.subgraph(s).size("weight") for s in sets) - resolution * pairs


@pytest.mark.parametrize("resolution", [0.02, 0.2, 0.6])
def test_the_potts_model_is_as_good_as_igraph_s(resolution, device):
    reference = with_lengths(nx.powerlaw_cluster_graph(150, 3, 0.6, seed=0), [0.3, 1, 2])
    g = pg.Graph.from_networkx(reference, device=device)
    groups = pg.communities(g, objective="cpm", resolution=resolution)
    igraph.set_random_number_generator(random.Random(0))
    theirs = igraph.Graph.from_networkx(reference).community_leiden("CPM", "weight", resolution)
    assert potts(reference, as_sets(g, groups), resolution) >= 0.98 * potts(
        reference, list(theirs), resolution
    )
    both_ways = pg.Graph.from_networkx(reference.to_directed(), device="cpu")
    assert listed(groups) == listed(
        pg.communities(both_ways, objective="cpm", resolution=resolution)
    )


def test_the_potts_model_has_no_resolution_limit_and_questions_its_default():
    ring = pg.Graph.from_networkx(nx.ring_of_cliques(60, 4), device="cpu")
    assert pg.communities(ring).max() < 40
    assert pg.communities(ring, objective="cpm", resolution=0.5).max() == 59
    with pytest.warns(pg.GraphWarning, match="try resolution=0.1"):
        assert pg.communities(ring, objective="cpm").max() == 239
    with pytest.raises(ValueError, match="objective"):
        pg.communities(ring, objective="surprise")


def test_a_hub_s_leaves_do_not_all_join_it_at_once(device):
    """The best community has the hub and 20 leaves, and is worth 9.5."""
    reference = nx.star_graph(1500)
    g = pg.Graph.from_networkx(reference, device=device)
    groups = pg.communities(g, objective="cpm", resolution=0.05, iterations=1)
    assert potts(reference, as_sets(g, groups), 0.05) >= 9
    assert listed(groups) == listed(
        pg.communities(g.to("cpu"), objective="cpm", resolution=0.05, iterations=1)
    )


def test_an_initial_partition_takes_several_forms(device):
    """A ring has many equally good partitions, so the result shows which was given."""
    g = pg.Graph.from_networkx(nx.cycle_graph(16), device=device)
    for shift in (0, 1):
        wanted = ((np.arange(16) + shift) // 4 % 4).tolist()
        holed = [None if v == 5 else "wxyz"[group] for v, group in enumerate(wanted)]
        numbers = np.where(np.arange(16) == 5, -1, np.array(wanted) * 10**12 - 7)
        for initial in (
            wanted,
            holed,
            pd.Series(holed, dtype="string"),
            g.backend.asarray(numbers),
            np.where(numbers == -1, np.nan, wanted),
            {v: group for v, group in enumerate(holed) if group},
            [{v for v in range(16) if holed[v] == group} for group in "wxyz"],
        ):
            assert listed(pg.communities(g, initial=initial)) == wanted
    apart = pg.Graph.from_edges([0, 2], [1, 3], device=device)
    assert listed(pg.communities(apart, initial=[7] * 4)) == [0, 0, 1, 1]
    for initial, cause in [([0, 1], "give new vertices -1"), ({16: 0}, "not a vertex")]:
        with pytest.raises(ValueError, match=cause):
            pg.communities(g, initial=initial)


@pytest.mark.parametrize("seed", range(24))
def test_the_result_is_connected_and_never_worse_than_the_initial_partition(seed):
    reference = with_lengths(nx.gnm_random_graph(80, 100 + 20 * seed, seed, seed % 2 == 1))
    g, is_potts = pg.Graph.from_networkx(reference, device="cpu"), seed % 3 == 0
    options = {"objective": "cpm", "resolution": 0.2} if is_potts else {}
    score = partial(potts, resolution=0.2) if is_potts else nx.community.modularity
    fresh, plain = pg.communities(g, iterations=6, **options), reference.to_undirected()
    for initial in (fresh, np.zeros(80, int), np.arange(80) % 5):
        found = as_sets(g, pg.communities(g, initial=initial, seed=seed, **options))
        assert all(nx.is_connected(plain.subgraph(members)) for members in found)
        assert score(reference, found) >= score(reference, as_sets(g, initial)) - 1e-12
        assert score(reference, found) >= 0.85 * score(reference, as_sets(g, fresh))


def planted(seed, blocks=20, size=60):
    random, n = np.random.default_rng(seed), blocks * size
    us = random.integers(0, n, 8 * n)
    near = us // size * size + random.integers(0, size, len(us))
    vs = np.where(random.random(len(us)) < 0.3, random.integers(0, n, len(us)), near)
    return us[us != vs], vs[us != vs], np.arange(n) // size


@pytest.fixture
def _as_if_large(monkeypatch):
    for name in ("_TINY_ARCS", "_SMALL_ARCS", "_CHEAP_ARCS"):
        monkeypatch.setattr(leiden, name, 0)
    monkeypatch.setattr(leiden, "_FEW_VERTICES", 64)


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("directed", [False, True])
def test_a_large_graph_s_shortcuts_find_planted_groups_on_every_device(directed, device):
    us, vs, truth = planted(0, 6, 30)
    g = pg.Graph.from_edges(us, vs, directed=directed, num_vertices=185, device=device)
    groups = pg.communities(g)
    assert listed(groups) == listed(pg.communities(g.to("cpu"))) == [*truth, *range(6, 11)]
    spoiled = np.r_[np.where(np.arange(180) % 29, truth, -1), [0] * 5]
    assert listed(pg.communities(g, initial=spoiled)) == listed(groups)


@pytest.mark.usefixtures("_as_if_large")
@pytest.mark.parametrize("seed", range(12))
def test_a_large_graph_s_communities_are_connected_and_as_good_as_louvain_s(seed):
    reference = nx.powerlaw_cluster_graph(500, 1 + seed % 4, 0.4, seed=seed)
    g = pg.Graph.from_networkx(reference, device="cpu")
    groups = pg.communities(g, iterations=2 + seed % 2, seed=seed)
    assert all(nx.is_connected(reference.subgraph(members)) for members in as_sets(g, groups))
    theirs = nx.community.louvain_communities(reference, seed=0)
    assert pg.modularity(g, groups) >= pg.modularity(g, theirs) - 0.01


@pytest.mark.usefixtures("_as_if_large")
def test_the_way_up_strands_no_vertex():
    """Some neighbour's community always gains by taking in a lone vertex."""
    g = pg.Graph.from_edges(*planted(0, 2, 5000)[:2], device="cpu")
    assert np.bincount(pg.communities(g)).min() > 1


@pytest.mark.parametrize("small", [0, 10**6])
def test_a_few_new_edges_move_few_vertices(small, monkeypatch):
    """A grid has many equally good partitions, so a fresh search finds quite another."""
    monkeypatch.setattr(leiden, "_TINY_ARCS", small)
    edges = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)).edges)
    before = pg.communities(pg.Graph.from_edges(*edges.T, device="cpu"))
    added = [(3, 900), (77, 1234), (1600, 500), (1600, 501), (1601, 1600)]
    g = pg.Graph.from_edges(*np.r_[edges, added].T, device="cpu")
    after = pg.communities(g, initial=np.r_[before, -1, -1], seed=1)
    kept = sum(np.bincount(after[:1600][before == group]).max() for group in set(before))
    assert kept >= 1590
    assert after[1601] == after[1600] in after[500:502]


@pytest.mark.usefixtures("_as_if_large")
def test_a_poor_start_gets_the_whole_search():
    us, vs, truth = planted(1)
    g, n = pg.Graph.from_edges(us, vs, device="cpu"), len(truth)
    best = pg.modularity(g, truth)
    for initial, iterations in ((truth * 0, 2), (np.arange(n) % 7, 2), (truth // 2, 3)):
        found = pg.communities(g, initial=initial, iterations=iterations)
        assert pg.modularity(g, found) >= 0.98 * best


def test_modularity_takes_directions_and_several_forms(device):
    reference = with_lengths(nx.gnm_random_graph(30, 150, seed=0, directed=True))
    g, sets = (
        pg.Graph.from_networkx(reference, device=device),
        [set(range(i, 30, 3)) for i in range(3)],
    )
    expected = nx.community.modularity(reference, sets, resolution=0.7)
    for given in (sets, np.arange(30) % 3, {v: "abc"[v % 3] for v in range(30)}):
        assert pg.modularity(g, given, resolution=0.7) == pytest.approx(expected)
    for given, cause in [
        (sets[1:], "nothing for the vertex 0"),
        ([*sets, {1}], "in two"),
        ([0, 1], "shape"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pg.modularity(g, given)
    with pytest.raises(ValueError, match="negative"):
        pg.communities(pg.Graph.from_edges([0], [1], [-1], device=device))


@every_public_graph
def test_public_graphs_against_igraph(name):
    g = pg.read_graph(PUBLIC / name, directed=True, weights=False, device="cpu").without_loops()
    arcs = igraph.Graph(g.num_vertices, pg.to_numpy(g.to_edge_index()).T, directed=True)
    strong = np.array(arcs.connected_components("strong").membership)
    assert (
        len(set(zip(strong, pg.connected_components(g, strong=True), strict=True)))
        == len(set(strong))
        == pg.connected_components(g, strong=True).max() + 1
    )
    sources = np.arange(0, g.num_vertices, g.num_vertices // 5)
    assert listed(pg.shortest_distances(g, g.vertices[sources])) == arcs.distances(sources.tolist())

    g, theirs = g.to_undirected(), arcs.as_undirected()
    assert listed(pg.core_numbers(g)) == theirs.coreness()
    assert sum(map(len, pg.list_cliques(g))) == EXPECTED[name]["triangles"]
    groups = pg.communities(g)
    assert pg.modularity(g, groups) == pytest.approx(theirs.modularity(groups.tolist()))
    igraph.set_random_number_generator(random.Random(0))
    ours = [pg.modularity(g, pg.communities(g, seed=seed)) for seed in range(8)]
    assert sum(ours) >= 0.98 * sum(theirs.community_leiden("modularity").modularity for _ in ours)

    truss = pg.truss_numbers(g)
    for k in np.unique(truss)[[0, len(np.unique(truss)) // 2, -1]]:
        assert truss_edges(g.to_scipy(), k) == 2 * (truss >= k).sum()

    part = g.largest_component()
    matrix = part.to_scipy()
    (value,), vector = scipy.sparse.linalg.eigsh(matrix, 1, which="LA")
    np.testing.assert_allclose(pg.eigenvector_centrality(part), abs(vector[:, 0]), atol=1e-6)
    np.testing.assert_allclose(pg.hits(part)[1], abs(vector[:, 0] / vector.sum()), atol=1e-6)
    walks = pg.katz_centrality(part, 0.5 / value, normalized=False)
    np.testing.assert_allclose(walks, 1 + matrix @ walks * 0.5 / value, rtol=1e-8)
    if g.num_vertices * g.num_edges < 10**8:
        edges = igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()))
        np.testing.assert_allclose(
            pg.edge_betweenness_centrality(g, normalized=False), edges.edge_betweenness()
        )


def truss_edges(matrix, k):
    """Count the arcs of the k-truss, by sparse products."""
    while k > 2:
        before, matrix = matrix.nnz, ((matrix @ matrix) * matrix >= k - 2) * 1.0
        if matrix.nnz == before:
            break
    return matrix.nnz
