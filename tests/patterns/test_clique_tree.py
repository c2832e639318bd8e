"""Estimates of cliques of five vertices or more."""

import math
from collections import Counter
from math import comb

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from bench.graphs import multipartite, planted_clique
from pggpu.graph.kept import toward_hubs
from pggpu.patterns import clique_estimates, clique_tree
from pggpu.patterns.clique_tree import CliqueTree
from tests.graphs import SMALL, complete_graph, from_pairs


def tree_of(g, k, seed=0):
    return CliqueTree(g.backend, toward_hubs(g, relabel=True), k, seed)


@pytest.mark.parametrize(
    "graph", [SMALL["karate"], nx.gnp_random_graph(18, 0.8, seed=1), nx.turan_graph(13, 6)]
)
def test_a_unit_of_one_clique_leaves_nothing_to_chance(graph, device):
    expected = Counter(map(len, nx.enumerate_all_cliques(graph)))
    g = pg.Graph.from_networkx(graph, device=device)
    with g.backend.activate():
        for k in (5, 6):
            assert tree_of(g, k).search(0, math.inf) == pytest.approx((expected[k], 0))


@pytest.mark.parametrize(
    ("g", "k"),
    [
        (planted_clique(160, 0.5, 25), 9),
        (multipartite(7, 12), 7),
        (pg.kronecker_graph(8, device="cpu"), 6),
    ],
)
def test_every_device_gives_the_same_estimate(g, k, device):
    ours, theirs = (pg.estimate_cliques(h, k, "sampling", error=0.5) for h in (g.to(device), g))
    assert not ours.exact
    assert (ours.value, ours.high) == pytest.approx((theirs.value, theirs.high), rel=1e-9)


def test_batches_and_threads_change_nothing(monkeypatch):
    g = planted_clique(200, 0.4, 20)
    whole = pg.estimate_cliques(g, 6, "sampling", error=0.05)
    monkeypatch.setattr(clique_tree, "_MATRIX_BITS", 40_000)
    monkeypatch.setattr(clique_tree, "_CANDIDATES", 0)
    monkeypatch.setattr(clique_tree, "_FEWEST_CANDIDATES", 500)
    cut = pg.estimate_cliques(g, 6, "sampling", error=0.05)
    assert (cut.value, cut.high) == pytest.approx((whole.value, whole.high), rel=1e-9)


def test_a_pass_and_its_variance_have_no_bias():
    g, k = planted_clique(120, 0.5, 15), 6
    tree, truth = tree_of(g, k), pg.count_cliques(g, k)
    log_unit = math.log2(truth / 20)
    totals, variances = np.transpose([tree.search(log_unit, math.inf) for _ in range(400)])
    assert abs(totals.mean() - 20) < 4 * totals.std() / 400**0.5
    assert variances.mean() == pytest.approx(totals.var(), rel=0.25)


@pytest.mark.parametrize("seed", range(5))
def test_a_clique_of_low_degrees_is_found_beside_a_dense_graph(seed):
    """Its vertices have the fewest successors, and yet it has nearly all of the count."""
    dense = planted_clique(300, 0.5, 0)
    edges = np.vstack([dense.edges(), 300 + np.transpose(np.triu_indices(40, 1))])
    truth = pg.count_cliques(dense, 8) + comb(40, 8)
    found = pg.estimate_cliques(
        from_pairs(edges, "cpu"), 8, "sampling", error=0.1, confidence=0.999, seed=seed
    )
    assert truth > 10 * pg.count_cliques(dense, 8)
    assert found.low <= truth <= found.high <= 1.1 * found.value


@pytest.mark.parametrize(("parts", "size", "k"), [(20, 10, 20), (30, 8, 15), (100, 2, 30)])
def test_counts_past_64_bits_that_no_search_could_list(parts, size, k):
    found = pg.estimate_cliques(multipartite(parts, size), k, error=0.1, confidence=0.999)
    assert found.method == "sampling"
    assert 2**64 < found.low <= comb(parts, k) * size**k <= found.high <= 1.1 * found.value


def test_colors_prove_that_there_is_none(device):
    assert str(pg.estimate_cliques(multipartite(9, 5).to(device), 10, "sampling")) == "0 (exact)"


def test_small_counts_are_exact(device):
    g = complete_graph(7, device)
    for method in ("auto", "sampling"):
        found = [pg.estimate_cliques(g, k, method) for k in (1, 2, 5, 7, 8, 10**9)]
        assert [(e.value, e.exact) for e in found] == [(n, True) for n in (7, 21, 21, 1, 0, 0)]
    assert pg.estimate_cliques(from_pairs([], device), 5).high == 0


@pytest.mark.parametrize("method", ["auto", "sampling"])
@pytest.mark.parametrize("error", [1e-8, 1e-11, 1e-200])
def test_rounding_does_not_spoil_a_tiny_error(error, method):
    found = pg.estimate_cliques(complete_graph(100, "cpu"), 30, method, error=error)
    assert found.low <= comb(100, 30) <= found.high


def test_auto_counts_where_that_is_cheap():
    found = pg.estimate_cliques(complete_graph(1100, "cpu"), 550)
    assert (found.value, found.method) == (comb(1100, 550), "exact")
    with pytest.raises(OverflowError, match=r"10\^330 cliques"):
        pg.estimate_cliques(complete_graph(1100, "cpu"), 550, "sampling")


def test_a_deep_tree_needs_no_deep_stack():
    us, vs = np.triu_indices(1010, 1)
    g = pg.Graph.from_edges(us[1:], vs[1:], device="cpu")
    assert tree_of(g, 1009).search(0, math.inf).total == pytest.approx(2)


def test_giving_up_is_announced_and_the_interval_holds(monkeypatch):
    monkeypatch.setattr(clique_estimates, "_PATIENCE_PER_EDGE", 0)
    g = planted_clique(200, 0.5, 18)
    for patience in (0, 300_000):
        monkeypatch.setattr(clique_estimates, "_PATIENCE", patience)
        with pytest.warns(pg.GraphWarning, match="misses error=0.01"):
            found = pg.estimate_cliques(g, 9, "sampling")
        assert found.low <= pg.count_cliques(g, 9) <= found.high


def test_sketches_are_refused():
    with pytest.raises(ValueError, match="sketches estimate k = 3 and 4, not 5"):
        pg.estimate_cliques(complete_graph(6, "cpu"), 5, "bloom")
