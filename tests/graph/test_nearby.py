"""Questions about a few vertices: their answers by every method, and that they stay small."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.graph import nearby
from pggpu.patterns import triangles
from tests.graphs import contents, listed


@pytest.fixture(params=["names", "arcs"])
def reference(request):
    """Three hubs among many vertices of low degree, and some with no edges."""
    random = np.random.default_rng(0)
    edges = np.r_[random.integers(0, 700, (900, 2)), random.integers(0, [3, 700], (900, 2))]
    is_named = request.param == "names"
    graph = nx.empty_graph(720, nx.Graph if is_named else nx.DiGraph)
    for u, v in random.permuted(edges[edges[:, 0] != edges[:, 1]], axis=1).tolist():
        graph.add_edge(u, v, weight=random.uniform(1, 5))
    return nx.relabel_nodes(graph, lambda v: f"v{v:03}" if is_named else 3 * v - 9)


def facing(reference, direction):
    if direction == "out" or not reference.is_directed():
        return reference
    return reference.reverse() if direction == "in" else reference.to_undirected()


def expected_part(reference, vertices):
    part = reference.subgraph(vertices)
    return sorted(part), sorted(
        (*(edge if part.is_directed() else sorted(edge)), weight)
        for *edge, weight in part.edges(data="weight")
    )


def found_part(g):
    edges = zip(listed(g.edges()), listed(g.weights), strict=True)
    return listed(g.vertices), [(*edge, weight) for edge, weight in edges]


def test_subgraphs_of_every_size_with_hubs(reference, device):
    g, nodes = pg.Graph.from_networkx(reference, device=device), sorted(reference)
    for size in (0, 1, 3, 5, 9, 20, 100, 720):
        for some in (nodes[:size], nodes[:2] + sorted(reference[nodes[1]])[:size]):
            assert found_part(g.subgraph(some[::-1])) == expected_part(reference, some)


@pytest.mark.parametrize("direction", ["out", "in", "both"])
def test_neighbors_and_egos(reference, direction, device, monkeypatch):
    g, nodes = pg.Graph.from_networkx(reference, device=device), sorted(reference)
    way = facing(reference, direction)
    for v in (nodes[0], nodes[50], nodes[-1]):
        assert listed(g.neighbors(v, direction)) == sorted(way[v])
    for hop_arcs in (0, 10**6):  # a search of the whole graph soon, and after four hops
        monkeypatch.setattr(nearby, "_HOP_ARCS", hop_arcs)
        for starts, hops in [([50], 0), ([50], 1), ([1, 719], 1), ([9, 60], 3), ([7], 10**30)]:
            starts = [nodes[start] for start in starts]
            near = nx.multi_source_dijkstra_path_length(way, starts, hops, lambda *_: 1)
            found = g.ego(starts, hops, direction=direction)
            assert found_part(found) == expected_part(reference, near)


def test_what_ego_takes(reference, device):
    g, v = pg.Graph.from_networkx(reference, device=device), sorted(reference)[30]
    for given in (v, {v}, [v, v], pg.to_numpy(g.vertices) == v):
        assert contents(g.ego(given)) == contents(g.ego([v], 1, direction="both"))
    assert g.ego([], 2).num_vertices == 0
    with pytest.raises(ValueError, match="hops must be at least 0"):
        g.ego(v, -1)
    with pytest.raises(ValueError, match="unknown direction 'up'"):
        g.ego(v, direction="up")
    with pytest.raises(ValueError, match="not a vertex"):
        g.ego("absent")


def test_a_part_remembers_only_its_own_loops(device):
    g = pg.Graph.from_edges([0, 1, 2, 3, 0, 3], [1, 2, 3, 4, 0, 3], device=device)
    assert g.subgraph([1, 2, 4]).losses.loops is None
    assert g.ego(4, 2).losses.loops.vertices.tolist() == [1]


def test_edge_positions(reference, device):
    g, nodes = pg.Graph.from_networkx(reference, device=device), sorted(reference)
    places = {tuple(edge): place for place, edge in enumerate(listed(g.edges()))}
    pairs = [*places, *((v, u) for u, v in places), *zip(nodes, nodes[::-1], strict=True)]
    pairs.append((nodes[0], nodes[0]))
    expected = [places.get(pair if g.directed else tuple(sorted(pair)), -1) for pair in pairs]
    assert listed(g.edge_positions(pairs)) == expected
    assert listed(g.edge_positions([])) == []
    assert listed(g.subgraph(nodes[-2:]).edge_positions([nodes[-2:]])) == [-1]


@pytest.mark.parametrize("weight", [None, "weight"])
def test_clustering_of_some_vertices(reference, weight, device):
    g, nodes = pg.Graph.from_networkx(reference, device=device), sorted(reference)
    for some in ([], nodes[40:50], [nodes[-1], nodes[8], nodes[1], nodes[8]], nodes[:2:-1]):
        truth = nx.clustering(reference, some, weight)
        found = pg.clustering_coefficient(g, iter(some), weighted=bool(weight))
        assert listed(found) == pytest.approx([truth[v] for v in some])


@pytest.mark.parametrize(("pairs", "steps"), [(0, 0), (9, 0), (9, 10**6)])
def test_triangles_of_some_vertices(pairs, steps, device, monkeypatch):
    monkeypatch.setattr(triangles, "_PAIRS_PER_ARC", pairs)
    monkeypatch.setattr(triangles, "_STEPS_PER_ARC", steps)
    reference = nx.les_miserables_graph()
    g, some = (
        pg.Graph.from_networkx(reference, device=device),
        ["Valjean", "Napoleon", "Javert"] * 2,
    )
    found = pg.vertex_triangles(g, some)
    assert (listed(found), found.dtype) == ([nx.triangles(reference, v) for v in some], np.int64)
    sketch, places = pg.sketch(g, "khash", size=8), [sorted(reference).index(v) for v in some]
    whole, part = (pg.vertex_triangles(sketch, each, intervals=True) for each in (None, some))
    for all_, few in zip(whole, part, strict=True):
        assert listed(few) == pytest.approx(pg.to_numpy(all_)[places])
    with pytest.raises(ValueError, match="not a vertex"):
        pg.vertex_triangles(g, ["absent"])


@pytest.mark.parametrize("directed", [False, True])
def test_a_repeated_question_makes_nothing_of_the_graphs_size(directed):
    """A ring with a loop at each vertex, and a hub that is joined to all."""
    n = 400_000
    ring = np.arange(1, n)
    ends = np.r_[ring, ring, ring], np.r_[np.roll(ring, 1), ring * 0, ring]
    g = pg.Graph.from_edges(*(3 * end for end in ends), ends[0], directed=directed, device="cpu")
    some = [30, 60, 90, 120, 150]

    def ask():
        return (
            g.neighbors(30, "both").tolist(),
            g.subgraph([0, 30, 33]).num_edges,
            g.ego(some).num_edges,
            g.edge_positions([(30, 0)]).tolist(),
            pg.clustering_coefficient(g, some).tolist(),
            pg.clustering_coefficient(g, some, weighted=True).tolist(),
        )

    first = ask()
    tracemalloc.start()
    try:
        again, (_, peak) = ask(), tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (again, again[:3]) == (first, ([0, 27, 33], 3, 25))
    assert peak < n // 10
