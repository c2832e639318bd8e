import networkx as nx
import numpy as np
import pytest
import scipy.sparse.linalg

import pggpu as pg
from pggpu.spectral import krylov_schur, resolvent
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


def line(weights, device, directed, closed=False):
    us = np.arange(len(weights))
    vs = (us + 1) % (len(us) + (not closed))
    return pg.Graph.from_edges(us, vs, weights, directed=directed, device=device)


def of_length_one(logarithms):
    values = np.exp(logarithms - logarithms.max())
    return pytest.approx(values / np.linalg.norm(values), rel=1e-6, abs=1e-300)


@pytest.fixture
def _impatient(device, monkeypatch):
    """A made-up GPU is slow at the restarts that come before a factorisation."""
    if device != "cpu":
        monkeypatch.setattr(krylov_schur, "_FEWEST_RESTARTS", 1)


RING_WEIGHTS = {
    "random": np.random.default_rng(0).integers(1, 20, 1000),
    "beyond float64": np.repeat([1, 19], 600),
    "short, with a false eigenvalue": np.repeat([1, 19], 50),
}


@pytest.mark.usefixtures("_impatient")
@pytest.mark.parametrize("weights", RING_WEIGHTS.values(), ids=RING_WEIGHTS.keys())
def test_weighted_directed_rings(weights, device):
    g, logarithms = line(weights, device, directed=True, closed=True), np.log(weights)
    expected = np.cumsum(np.r_[0, logarithms - logarithms.mean()])[:-1]
    assert pg.to_numpy(pg.eigenvector_centrality(g, weighted=True)) == of_length_one(expected)
    alpha = min(0.1, 0.9 / np.exp(logarithms.mean()))
    scores = pg.to_numpy(pg.katz_centrality(g, weighted=True, normalized=False))
    assert np.roll(scores, -1) == pytest.approx(1 + alpha * weights * scores, rel=1e-6)


@pytest.mark.usefixtures("_impatient")
def test_a_long_path_has_a_sine_for_its_eigenvector(device):
    n = 10_000 if device == "cpu" else 600
    g, sine = line(np.ones(n - 1), device, False), np.sin(np.arange(1, n + 1) * np.pi / (n + 1))
    assert pg.to_numpy(pg.eigenvector_centrality(g)) == of_length_one(np.log(sine))
    for scores in pg.hits(g):
        assert pg.to_numpy(scores) == pytest.approx(sine / sine.sum(), rel=1e-3)


def test_a_long_grid_and_its_twin_share_the_scores():
    grid = nx.grid_2d_graph(3, 2000)
    g = pg.Graph.from_networkx(nx.disjoint_union(grid, grid), device="cpu")
    across, along = (np.sin(np.arange(1, n + 1) * np.pi / (n + 1)) for n in (3, 2000))
    expected = np.tile(np.outer(across, along).ravel(), 2)
    assert pg.eigenvector_centrality(g) == pytest.approx(expected / np.linalg.norm(expected), 1e-3)


def test_katz_near_its_limit():
    g, alpha = line(np.ones(299), "cpu", False), 0.5 * (1 - 1e-9)
    system = scipy.sparse.eye_array(300) - alpha * g.to_scipy()
    expected = scipy.sparse.linalg.spsolve(system.tocsc(), np.ones(300))
    assert pg.katz_centrality(g, alpha, normalized=False) == pytest.approx(expected)


def test_katz_on_a_chain_whose_walks_overflow(device):
    g = line(np.full(60, 1e31), device, directed=True)
    found = pg.katz_centrality(g, weighted=True)
    assert pg.to_numpy(found) == of_length_one(np.arange(61) * np.log(1e30))
    with pytest.raises(pg.ConvergenceError, match="overflow"):
        pg.katz_centrality(g, weighted=True, normalized=False)


def test_a_tangled_graph_is_never_factorised(monkeypatch):
    monkeypatch.setattr(krylov_schur, "_MOST_RESTARTS", 12)
    monkeypatch.delattr(resolvent.Resolvent, "_solver")
    tangle = nx.random_regular_graph(3, 6000, seed=0)
    g = pg.Graph.from_networkx(nx.disjoint_union(tangle, nx.grid_2d_graph(2, 3000)), device="cpu")
    with pytest.raises(pg.ConvergenceError, match="too close"):
        pg.eigenvector_centrality(g)
