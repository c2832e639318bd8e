import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.distances.shapes import with_lengths
from tests.graphs import by_vertex, listed

GRAPHS = {
    "names": nx.les_miserables_graph(),
    "path": nx.path_graph(120),
    "star": nx.star_graph(9),
    "two parts": nx.disjoint_union(nx.complete_graph(5), nx.cycle_graph(7)),
    "arcs": with_lengths(nx.gnm_random_graph(80, 300, seed=0, directed=True)),
    "cycle": nx.cycle_graph(40, nx.DiGraph),
    "cycle with a chord": nx.DiGraph([*nx.cycle_graph(40, nx.DiGraph).edges, (0, 9)]),
}


@pytest.mark.parametrize("reference", GRAPHS.values(), ids=GRAPHS.keys())
@pytest.mark.parametrize("weight", [None, "weight"])
def test_eigenvector_and_katz(reference, weight, device):
    g = pg.Graph.from_networkx(reference, device=device)
    values, vectors = np.linalg.eig(
        nx.to_numpy_array(reference, sorted(reference), weight=weight).T
    )
    found = pg.eigenvector_centrality(g, weighted=bool(weight))
    assert listed(found) == pytest.approx(abs(vectors[:, values.real.argmax()]), abs=1e-6)
    radius = values.real.max()
    for alpha, meant in ((0.5 / radius, 0.5 / radius), (None, min(0.1, 0.9 / radius))):
        expected = nx.katz_centrality_numpy(reference, meant, weight=weight)
        assert by_vertex(g, pg.katz_centrality(g, alpha, weighted=bool(weight))) == pytest.approx(
            expected, rel=1e-5
        )
    with pytest.raises(ValueError, match=f"below {1 / radius:.6g}"):
        pg.katz_centrality(g, 1.01 / radius, weighted=bool(weight))


@pytest.mark.parametrize("name", ["names", "arcs", "cycle with a chord"])
def test_hits(name, device):
    g = pg.Graph.from_networkx(GRAPHS[name], device=device)
    for ours, theirs in zip(pg.hits(g), nx.hits(GRAPHS[name], tol=1e-12), strict=True):
        assert by_vertex(g, ours) == pytest.approx(theirs, abs=1e-8)


def test_graphs_with_no_cycle_or_no_edge(device):
    chain = pg.Graph.from_edges([0, 1], [1, 2], directed=True, device=device)
    assert listed(pg.katz_centrality(chain, 2, normalized=False)) == [1, 3, 7]
    with pytest.raises(ValueError, match="no cycle"):
        pg.eigenvector_centrality(chain)
    for n in (0, 4):
        g = pg.Graph.from_edges([], [], num_vertices=n, device=device)
        assert listed(pg.eigenvector_centrality(g)) == listed(pg.katz_centrality(g)) == [0.5] * n
        assert listed(pg.hits(g)[0]) == [0.25] * n


def test_a_safe_alpha_needs_no_eigenvalue():
    reference = nx.DiGraph([*nx.cycle_graph(1000, nx.DiGraph).edges, (0, 2)])
    g = pg.Graph.from_networkx(reference, device="cpu")
    assert by_vertex(g, pg.katz_centrality(g)) == pytest.approx(nx.katz_centrality_numpy(reference))


@pytest.mark.parametrize("pairs", [4, 10, 30])
def test_a_chain_of_equal_components_is_questioned(pairs):
    us, back = np.arange(2 * pairs - 1), np.arange(1, 2 * pairs, 2)
    g = pg.Graph.from_edges(np.r_[us, back], np.r_[us + 1, back - 1], directed=True, device="cpu")
    with pytest.warns(pg.GraphWarning, match="far from the eigenvector"):
        pg.eigenvector_centrality(g)
