from collections import Counter
from math import comb

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.graphs import EXPECTED, PUBLIC, SMALL, complete_graph, every_public_graph, from_pairs

METHODS = ["sampling", "bloom", "khash", "onehash", "adaptive"]


@pytest.mark.parametrize(
    "graph",
    [
        *(
            SMALL[name]
            for name in ("no vertices", "no edges", "karate", "names", "wheel", "skewed")
        ),
        *(nx.gnp_random_graph(n, p, seed=n) for n, p in ((24, 0.8), (45, 0.6), (90, 0.3))),
    ],
)
def test_counts_equal_enumeration(graph, device):
    expected = Counter(map(len, nx.enumerate_all_cliques(graph)))
    g = pg.Graph.from_networkx(graph, device=device)
    assert [pg.count_cliques(g, k) for k in range(1, 12)] == [expected[k] for k in range(1, 12)]
    assert pg.count_cliques(g, 10**9) == 0
    by_size = [1, *(expected[k] for k in range(1, len(expected) + 1))]
    assert pg.clique_counts(g) == by_size
    for most in (1, 4, 5):
        assert pg.clique_counts(g, max_size=most) == by_size[: most + 1]


def test_rows_of_several_words(device):
    """A clique takes at most one vertex from each part of a complete multipartite graph."""
    sizes = [1, 2, 3] * 4 + [1] * 120
    by_size = [1]
    for size in sizes:
        by_size = [a + size * b for a, b in zip([*by_size, 0], [0, *by_size], strict=True)]
    g = pg.Graph.from_networkx(nx.complete_multipartite_graph(*sizes), device=device)
    for k in (4, 5) if device != "cpu" else (4, 5, 8, 30):
        assert pg.count_cliques(g, k) == by_size[k]
    assert pg.clique_counts(g.to("cpu")) == by_size


def test_long_rows_are_counted_in_parts(device, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cuda.cliques._LONG_ROW", 25)
    assert pg.count_cliques(complete_graph(40, device), 4) == comb(40, 4)


def test_counts_past_64_bits(device):
    assert pg.count_cliques(complete_graph(75, device), 35) == comb(75, 35) > 2**64
    assert pg.clique_counts(complete_graph(75, device)) == [comb(75, k) for k in range(76)]
    assert pg.count_cliques(complete_graph(1100, "cpu"), 8) == comb(1100, 8) > 2**64


@every_public_graph
def test_public_graphs(name):
    g = pg.read_graph(PUBLIC / name, weights=False, device="cpu")
    assert pg.count_cliques(g) == EXPECTED[name]["four_cliques"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", ["skewed", "regular", "hidden clique"])
def test_intervals_cover_the_truth(shape, method):
    if shape == "skewed":
        g = pg.kronecker_graph(9, 8, device="cpu")
    else:
        graph = nx.watts_strogatz_graph(300, 12, 0)
        if shape == "hidden clique":
            graph = nx.disjoint_union(nx.random_regular_graph(6, 500, seed=1), nx.complete_graph(9))
        g = pg.Graph.from_networkx(graph, device="cpu")
    truth = pg.count_cliques(g)
    found = [pg.estimate_cliques(g, 4, method, error=0.15, seed=seed) for seed in range(100)]
    assert not any(e.exact for e in found)
    assert sum(e.low <= truth <= e.high for e in found) >= 90
    assert np.mean([e.value for e in found]) == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_every_device_gives_the_same_estimate(method, device):
    g = pg.Graph.from_networkx(SMALL["dense"], device="cpu")
    ours, theirs = (
        pg.estimate_cliques(h, 4, method, error=0.3, budget=1) for h in (g.to(device), g)
    )
    assert (ours.value, ours.high, ours.raw) == pytest.approx(
        (theirs.value, theirs.high, theirs.raw)
    )
    assert ours.raw == pytest.approx(pg.count_cliques(g), rel=0.25)


def test_auto_and_other_sizes():
    g = pg.kronecker_graph(12, 100, device="cpu")
    sampled, truth = pg.estimate_cliques(g, error=0.05, confidence=0.999), pg.count_cliques(g)
    assert sampled.method == "sampling"
    assert sampled.low <= truth <= sampled.high <= 1.05 * sampled.value
    small = complete_graph(6, "cpu")
    assert [pg.estimate_cliques(small, k, "exact").value for k in (3, 4, 5)] == [20, 15, 6]
    assert str(pg.estimate_cliques(small)) == "15 (exact)"
    assert pg.estimate_cliques(from_pairs([], "cpu"), method="bloom").high == 0
    with pytest.raises(ValueError, match="k = 3 and 4, not 5"):
        pg.estimate_cliques(small, 5, "bloom")
    with pytest.raises(ValueError, match="k must be at least 1"):
        pg.count_cliques(small, 0)
