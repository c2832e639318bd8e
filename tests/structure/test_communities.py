import random

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse.linalg

import pggpu as pg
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
