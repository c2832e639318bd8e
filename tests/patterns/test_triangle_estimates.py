import functools

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.graphs import EXPECTED, PUBLIC, SMALL, every_public_graph

SKETCHES = ["bloom", "khash", "onehash", "adaptive"]
RANDOM_METHODS = [*SKETCHES, "sampling", "doulion", "colorful"]
SOCIAL = ("MIT8.edgelist", "facebook_edges.csv", "squirrel_edges.csv", "wiki-Vote.txt")


@functools.cache
def shaped(shape):
    """Return a graph and its triangles, as NetworkX counts them."""
    if shape == "skewed":
        graph = pg.kronecker_graph(10, 8, device="cpu").to_networkx()
    elif shape == "regular":
        graph = nx.watts_strogatz_graph(600, 12, 0)
    else:
        graph = nx.bipartite.gnmk_random_graph(300, 300, 4000, seed=1)
        if shape == "few triangles":
            graph.add_edges_from((v, v + 1) for v in range(0, 16, 2))
        elif shape == "hidden clique":
            graph.add_edges_from(nx.complete_graph(range(1000, 1008)).edges)
        elif shape == "one shared edge":
            graph.add_edges_from((v, page) for v in (1000, 1001) for page in range(1001, 1100))
            graph.remove_edge(1001, 1001)
    return pg.Graph.from_networkx(graph, device="cpu"), sum(nx.triangles(graph).values()) // 3


@pytest.mark.parametrize(
    "shape", ["skewed", "regular", "few triangles", "hidden clique", "one shared edge"]
)
@pytest.mark.parametrize("method", RANDOM_METHODS)
def test_intervals_cover_the_truth_over_200_seeds(method, shape):
    g, truth = shaped(shape)
    budget = 0.15 if method == "adaptive" else 0.25  # at 0.25 it holds these graphs exactly
    estimates = [
        pg.estimate_triangles(g, method, error=0.05, budget=budget, seed=seed)
        for seed in range(200)
    ]
    assert truth > 0
    assert not any(e.exact for e in estimates)
    assert sum(e.low <= truth <= e.high for e in estimates) >= 180
    if shape in ("skewed", "regular"):
        values = np.array([e.value for e in estimates])
        assert abs(values.mean() - truth) < 4 * values.std() / np.sqrt(200) + 0.002 * truth
        # Wide intervals would cover too: these are within twice what the spread calls for.
        assert np.mean([e.high - e.low for e in estimates]) < 2 * 3.92 * values.std() + 0.02 * truth


@pytest.mark.parametrize("method", RANDOM_METHODS)
def test_every_device_gives_the_same_estimate(method, device):
    g, truth = shaped("skewed")
    ours, theirs = (
        pg.estimate_triangles(h, method, error=0.05, budget=0.15, confidence=0.999, seed=3)
        for h in (g.to(device), g)
    )
    for field in ("value", "low", "high", "raw"):
        assert getattr(ours, field) == pytest.approx(getattr(theirs, field), rel=1e-9)
    assert ours.low < truth < ours.high
    assert (ours.method, ours.confidence, float(ours)) == (method, 0.999, ours.value)


@pytest.mark.parametrize("method", [*SKETCHES, "sampling"])
@pytest.mark.parametrize("error", [0.1, 0.02])
def test_the_interval_is_as_narrow_as_asked(method, error):
    e = pg.estimate_triangles(shaped("skewed")[0], method, error=error)
    assert e.high - e.value <= error * e.value


def test_auto_samples_only_where_that_is_cheaper():
    dense = pg.kronecker_graph(14, 200, device="cpu")
    truth = pg.count_triangles(dense)
    estimates = [pg.estimate_triangles(dense, error=0.03, seed=seed) for seed in range(200)]
    assert {e.method for e in estimates} == {"sampling"}
    assert all(e.high - e.value <= 0.03 * e.value for e in estimates)
    assert sum(e.low <= truth <= e.high for e in estimates) >= 180

    strict = pg.estimate_triangles(dense, error=0.001)
    assert (strict.method, strict.exact, strict.low, strict.high) == ("exact", True, truth, truth)
    path = pg.Graph.from_edges(np.arange(2_000_000), np.arange(2_000_000) + 1, device="cpu")
    assert str(pg.estimate_triangles(path, error=0.03)) == "0 (exact)"


@every_public_graph
def test_raw_bloom_is_within_a_tenth_on_social_graphs(name):
    g, truth = (
        pg.read_graph(PUBLIC / name, weights=False, device="cpu"),
        EXPECTED[name]["triangles"],
    )
    for seed in range(5):
        e = pg.estimate_triangles(g, "bloom", error=0.05, confidence=0.9999, seed=seed)
        assert e.low <= truth <= e.high
        assert name not in SOCIAL or e.raw == pytest.approx(truth, rel=0.1)


def test_sketches_that_hold_everything_and_thinning_that_keeps_everything_are_exact(device):
    g = pg.Graph.from_networkx(SMALL["karate"], device=device)
    for method, options in (
        ("onehash", {"size": 8}),
        ("adaptive", {}),
        ("doulion", {"budget": 1}),
        ("auto", {}),
    ):
        e = pg.estimate_triangles(g, method, **options)
        assert (e.exact, e.value, e.low, e.high) == (True, 45, 45, 45)


@pytest.mark.parametrize("method", ["auto", *RANDOM_METHODS])
def test_graphs_without_triangles(method, device):
    for graph in (nx.empty_graph(0), nx.empty_graph(4), nx.path_graph(5), nx.star_graph(40)):
        e = pg.estimate_triangles(pg.Graph.from_networkx(graph, device=device), method, error=0.3)
        assert e.low == 0 <= e.value <= e.high < np.inf


@pytest.mark.parametrize("estimator", ["union", "and"])
def test_saturated_filters_still_give_a_sound_interval(estimator, device):
    g = pg.Graph.from_networkx(SMALL["complete"], device=device)
    e = pg.estimate_triangles(g, "bloom", size=32, hashes=8, estimator=estimator, error=0.05)
    assert np.isfinite(e.raw)
    assert e.value == pytest.approx(54_740, rel=0.1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "magic"}, ValueError, "unknown method 'magic'"),
        ({"error": 0}, ValueError, "error must be above 0"),
        ({"error": float("nan")}, ValueError, "error must be above 0"),
        ({"confidence": 95}, ValueError, "confidence must be above 0 and below 1"),
        ({"budget": -1}, ValueError, "budget"),
        ({"seed": 1.5}, TypeError, "seed must be an integer"),
        ({"method": "sampling", "size": 64}, ValueError, "apply to sketches"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        pg.estimate_triangles(shaped("regular")[0], **options)
