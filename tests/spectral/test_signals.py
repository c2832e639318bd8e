"""Smoothing, PageRank and walks."""

from unittest.mock import Mock

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from tests.graphs import by_vertex, from_pairs, listed
from tests.spectral import dense


@dense.every_network
@pytest.mark.parametrize("strength", [0, 0.7, 1e12])
def test_smoothing_equals_the_closed_form(reference, strength, device):
    g = pg.Graph.from_networkx(reference, device=device)
    y = np.random.default_rng(0).normal(size=(len(reference), 3))
    values, vectors = np.linalg.eigh(dense.laplacian(g))
    expected = vectors / (1 + strength * values * (values > 1e-9)) @ vectors.T @ y
    assert pg.to_numpy(pg.smooth(g, y, strength)) == pytest.approx(expected, abs=1e-6)
    assert pg.to_numpy(pg.smooth(g, y[:, 0], strength)) == pytest.approx(expected[:, 0], abs=1e-6)


RANKED = dense.NETWORKS | {
    "no vertices": nx.empty_graph(0),
    "directed": dense.weighted(nx.gnm_random_graph(80, 150, seed=1, directed=True), 1),
}


@pytest.mark.parametrize("reference", RANKED.values(), ids=RANKED.keys())
@pytest.mark.parametrize("alpha", [0, 0.85])
def test_pagerank_equals_networkx(reference, alpha, device):
    g = pg.Graph.from_networkx(reference, device=device)
    for restart in (None, dict(zip(reference, [3, 0, 1], strict=False))):
        expected = nx.pagerank(reference, alpha, restart, max_iter=999, tol=1e-15)
        found = by_vertex(g, pg.pagerank(g, alpha=alpha, personalization=restart))
        assert sum(abs(found[v] - expected[v]) for v in reference) <= 1e-8


@pytest.mark.parametrize("reference", RANKED.values(), ids=RANKED.keys())
@pytest.mark.parametrize(("alpha", "count"), [(0.85, 11), (0.97, 3)])
def test_many_queries_at_once(reference, alpha, count, device):
    g = pg.Graph.from_networkx(reference, device=device)
    nodes, random = listed(g.vertices), np.random.default_rng(0)
    restarts = random.random((len(nodes), count)) ** 9
    restarts[1:, 0] = 0
    queries = [dict(zip(nodes, column, strict=True)) for column in restarts.T]
    found = pg.to_numpy(pg.pagerank(g, alpha=alpha, personalization=restarts))
    for column, query in zip(found.T, queries, strict=True):
        google = nx.google_matrix(reference, alpha, query, nodes)
        expected = np.linalg.solve(np.eye(len(nodes)) - google.T + 1, np.ones(len(nodes)))
        assert (column >= 0).all()
        assert abs(column - expected).sum() <= 1e-8
    if device == "cpu":
        assert np.array_equal(pg.pagerank(g, alpha=alpha, personalization=queries), found)


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-13])
def test_a_long_path_takes_few_steps_and_keeps_its_bound(tol, monkeypatch):
    g = pg.Graph.from_networkx(path := nx.path_graph(300), device="cpu")
    monkeypatch.setattr(
        g.backend.products, "multiply", steps := Mock(wraps=g.backend.products.multiply)
    )
    found = pg.pagerank(g, personalization={0: 1}, tol=tol)
    walk = nx.to_numpy_array(path) / g.degrees
    expected = np.linalg.solve(np.eye(300) - 0.85 * walk, 0.15 * np.eye(300)[0])
    assert abs(found - expected).sum() <= tol
    assert steps.call_count < 0.45 * np.log(tol) / np.log(0.85)


@pytest.mark.parametrize(("alpha", "tol"), [(0.85, 1e-15), (0.95, 1e-15), (0.85, 1e-300)])
def test_ranks_that_rounding_swings_are_returned(alpha, tol):
    g = pg.Graph.from_networkx(nx.star_graph(1000), device="cpu")
    hub = (alpha + (1 - alpha) / 1001) / (1 + alpha)
    expected = [hub, *[(1 - hub) / 1000] * 1000]
    assert abs(pg.pagerank(g, alpha=alpha, tol=tol) - expected).sum() < 1e-14


@pytest.mark.parametrize("weighted", [False, True])
def test_one_column_rounds_as_it_does_beside_another(weighted):
    """Rows have every length up to 39."""
    (us, vs), random = np.triu_indices(40, 1), np.random.default_rng(0)
    weights = random.random(len(us)) if weighted else None
    g = pg.Graph.from_edges(us, vs, weights, directed=True, device="cpu")
    block, multiply = random.random((40, 2)), g.backend.products.multiply
    assert np.array_equal(multiply(g.csr, block[:, :1].copy()), multiply(g.csr, block)[:, :1])


def test_pagerank_refuses_bad_restarts(device):
    g = from_pairs([(0, 1), (1, 2)], device)
    assert listed(pg.pagerank(g, alpha=0, personalization=[1, 0, 3])) == [0.25, 0, 0.75]
    for restart, message in [([1, 1], "shape"), ([0, 0, 0], "positive"), ({7: 1}, "7 in pers")]:
        with pytest.raises(ValueError, match=message):
            pg.pagerank(g, personalization=restart)
    with pytest.raises(ValueError, match="query 1 of personalization"):
        pg.pagerank(g, personalization=[{0: 1}, {}])
    assert pg.pagerank(g, personalization=np.zeros((3, 0))).shape == (3, 0)


@dense.every_network
@pytest.mark.parametrize("steps", [1, 3])
def test_densify_sums_the_powers(reference, steps, device):
    g = pg.Graph.from_networkx(reference, device=device)
    adjacency = g.to_scipy().toarray()
    expected = sum(np.linalg.matrix_power(adjacency, step + 1) for step in range(steps))
    np.fill_diagonal(expected, 0)
    assert pg.densify(g, steps).to_scipy().toarray() == pytest.approx(expected)
    plain = pg.densify(g, steps, weights=False)
    assert plain.weights is None
    assert np.array_equal(plain.to_scipy().toarray(), expected > 0)
    assert np.array_equal(g.to_scipy().toarray(), adjacency)


def test_densify_refuses_what_cannot_fit():
    star = pg.Graph.from_edges(np.zeros(10**6, int), np.arange(10**6), device="cpu")
    with pytest.raises(MemoryError, match="2-step walks"):
        pg.densify(star)


def test_a_series_in_another_order_is_questioned():
    g, values = from_pairs(["ab", "bc"], "cpu"), pd.Series([1, 0, 0], index=list("cba"))
    for call in (
        lambda values: pg.smooth(g, values, 1),
        lambda values: pg.solve_laplacian(g, values, 1),
        lambda values: pg.pagerank(g, personalization=values),
        lambda values: pg.propagate_labels(g, values).labels,
    ):
        with pytest.warns(pg.GraphWarning, match="read by position"):
            call(values)
        assert listed(call(values.sort_index())) == listed(call([0, 0, 1]))
