from collections import Counter

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.distances.shapes import with_lengths
from tests.graphs import by_vertex, contents, listed


@pytest.fixture(params=["names", "arcs"])
def reference(request):
    if request.param == "names":
        return nx.les_miserables_graph()
    return with_lengths(
        nx.relabel_nodes(nx.gnm_random_graph(40, 150, seed=0, directed=True), lambda v: 3 * v - 9)
    )


def test_subgraphs_keep_labels_and_weights(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    some, is_heavy = sorted(reference)[::-2], pg.to_numpy(g.weights) > 1.5
    expected = contents(pg.Graph.from_networkx(reference.subgraph(some), device="cpu"))
    for given in (
        some * 2,
        set(some),
        np.isin(pg.to_numpy(g.vertices), some),
        [v in some for v in sorted(reference)],
    ):
        assert contents(g.subgraph(given)) == expected
    heavy = reference.edge_subgraph(
        (u, v) for u, v, weight in reference.edges(data="weight") if weight > 1.5
    )
    assert contents(g.edge_subgraph(is_heavy)) == contents(
        pg.Graph.from_networkx(heavy, device="cpu")
    )
    assert g.edge_subgraph(is_heavy & False, keep_vertices=True).num_vertices == len(reference)
    assert g.subgraph([]).largest_component().num_vertices == 0
    with pytest.raises(ValueError, match="booleans"):
        g.edge_subgraph(is_heavy * 1)


def test_access(reference, device):
    g, nodes = pg.Graph.from_networkx(reference, device=device), sorted(reference)
    arcs, pairs = reference.to_directed(), [(u, v) for u in nodes for v in nodes]
    assert [listed(g.neighbors(v)) for v in nodes[::9]] == [
        sorted(reference[v]) for v in nodes[::9]
    ]
    assert listed(g.has_edges(pairs)) == [reference.has_edge(*pair) for pair in pairs]
    assert (by_vertex(g, g.in_degrees), by_vertex(g, g.out_degrees)) == (
        dict(arcs.in_degree),
        dict(arcs.out_degree),
    )
    assert by_vertex(g, g.strengths) == pytest.approx(dict(arcs.out_degree(weight="weight")))
    with pytest.raises(ValueError, match="not a vertex"):
        g.neighbors("absent")


def test_split_edges(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    rest, hidden = pg.split_edges(g, 0.2)
    assert len(hidden) == round(0.2 * g.num_edges) == g.num_edges - rest.num_edges
    reference.remove_edges_from(listed(hidden))
    assert contents(rest) == contents(pg.Graph.from_networkx(reference, device="cpu"))


def test_non_edges_are_distinct_and_can_all_be_had(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    absent = {pair if g.directed else tuple(sorted(pair)) for pair in nx.non_edges(reference)}
    for count in (0, len(absent) // 2, len(absent)):
        pairs = set(map(tuple, listed(pg.sample_non_edges(g, count))))
        assert (len(pairs), pairs <= absent) == (count, True)
    with pytest.raises(ValueError, match=f"only {len(absent):,}"):
        pg.sample_non_edges(g, len(absent) + 1)


def test_non_edges_are_equally_likely():
    g = pg.Graph.from_networkx(nx.path_graph(6), device="cpu")
    counts = Counter(
        tuple(pair) for seed in range(600) for pair in listed(pg.sample_non_edges(g, 3, seed=seed))
    )
    assert list(counts.values()) == pytest.approx([180] * 10, rel=0.25)
