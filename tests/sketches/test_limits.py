"""Filters that are too full, and overlaps of very unequal sets."""

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.contracts.scoring import Request
from pggpu.sketches import limits
from tests.graphs import listed, two_sets, with_weak_sketches

pytestmark = with_weak_sketches

FULL = [(18_000, 0, 0), (0, 3000, 3000), (700, 300, 400), (20, 10, 9000)]


@pytest.mark.parametrize("shape", FULL, ids=str)
@pytest.mark.parametrize("options", [{}, {"estimator": "and", "hashes": 2}], ids=str)
def test_with_the_graph_full_filters_score_exactly(shape, options, device):
    g = two_sets(*(shape if device == "cpu" else [each // 6 for each in shape]), device)
    sketch = pg.sketch(g, "bloom", size=384 if device == "cpu" else 64, **options)
    for measure in ("jaccard", "common_neighbors", "total_neighbors", "adamic_adar"):
        exact = listed(pg.similarity(g, [(0, 1)], measure))
        parts = pg.similarity(sketch, [(0, 1)], measure, intervals=True)
        assert list(map(listed, parts)) == [exact] * 3


def test_every_job_on_edges_sees_past_full_filters(device):
    fans = np.arange(2, 602)
    us, vs = np.r_[0, 0 * fans, 0 * fans + 1], np.r_[1, fans, fans]
    g = pg.Graph.from_edges(us, vs, device=device)
    sketch = pg.sketch(g, "bloom", size=64)
    assert listed(pg.similarity(sketch)) == listed(pg.similarity(g))
    assert listed(pg.vertex_triangles(sketch)) == listed(pg.vertex_triangles(g))
    assert listed(pg.jarvis_patrick(sketch, 0.9, "jaccard"))[:3] == [0, 0, 1]
    assert sketch.error == 0


@pytest.mark.parametrize("members", [800, 1500, 2500, 18_000])
@pytest.mark.parametrize("estimator", ["union", "and"])
def test_with_no_graph_full_twins_score_1_and_warn(members, estimator, device):
    g, options = two_sets(members, 0, 0, device), {"size": 384, "estimator": estimator}
    streamed = pg.sketch_stream([g.edges()], "bloom", device=device, **options)
    for sketch in (pg.sketch(g, "bloom", **options).detach(), streamed):
        with pytest.warns(pg.GraphWarning, match="too large for Bloom filters of 384 bits"):
            assert listed(pg.similarity(sketch, [(0, 1)])) == [pytest.approx(1)]
        assert listed(pg.similarity(sketch, [(0, 1)], intervals=True)[2]) == [1]
        assert listed(pg.similarity(sketch, [(2, 3)])) == [pytest.approx(1)]  # with no warning


def test_no_filter_reads_a_contained_set_as_a_low_score():
    for size in np.geomspace(100, 30_000, 12).astype(int):
        g = two_sets(size, 0, size // 4, "cpu")
        for seed in range(10):
            sketch = pg.sketch(g, "bloom", size=1024, seed=seed)
            assert abs(pg.similarity(sketch, [(0, 1)])[0] - 0.8) < 0.2
            assert pg.similarity(sketch.detach(), [(0, 1)], intervals=True)[0][0] > 0.55


def test_detaching_the_default_takes_no_filter_that_a_hub_would_fill():
    ends = np.random.default_rng(0).integers(0, 1000, (2, 100_000))
    fans = np.arange(1000, 4000)
    even = pg.Graph.from_edges(*ends, device="cpu")
    hubbed = pg.Graph.from_edges(*np.c_[ends, [0 * fans, fans]], device="cpu")
    assert [pg.sketch(g).detach().kind for g in (even, hubbed)] == ["bloom", "bbit"]


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("bbit", 128),
        ("khash", 32),
        ("onehash", 32),
        ("bloom", 1024),
        ("hybrid", 64),
        ("adaptive", 2),
    ],
)
def test_the_overlap_of_very_unequal_sets(kind, size, device):
    g = two_sets(20, 30, 2480, device)
    sketch = pg.sketch(g, kind, size=size)
    assert listed(pg.similarity(sketch, [(0, 1)], "overlap")) == [0.4]
    if kind in ("hybrid", "adaptive"):
        return
    alone = sketch.detach()
    for job in (
        lambda: pg.similarity(alone, [(0, 1)], "overlap"),
        lambda: list(pg.similarity_stream(alone, [[(1, 0)]], "overlap")),
        lambda: pg.jarvis_patrick(alone, 0.5, "overlap", edges=[[(0, 1)]]),
    ):
        with pytest.raises(ValueError, match=r"set of 50 with one of 2,500.*exact.*Bipartite"):
            job()
    _, low, high = map(listed, pg.similarity(alone, [(0, 1)], "overlap", intervals=True))
    assert low[0] <= 0.4 <= high[0]


@pytest.mark.parametrize("kind", ["bbit", "khash", "onehash", "bloom"])
def test_an_overlap_that_is_not_refused_is_near_the_truth(kind):
    answered = 0
    for small, large in [(4, 40), (10, 100), (50, 500), (50, 2000), (400, 4000), (200, 30_000)]:
        g = pg.Bipartite.from_sets([range(small), range(small // 2, large)], device="cpu")
        for size in (128, 2048):
            sketches = [pg.sketch(g, kind, size=size, seed=seed) for seed in range(8)]
            try:
                scores = [pg.similarity(s.detach(), [(0, 1)], "overlap")[0] for s in sketches]
            except ValueError:
                continue
            assert np.mean(abs(np.array(scores) - 0.5)) < 0.25
            answered += 1
    assert answered >= 3


def test_a_contamination_check_is_refused_and_the_named_search_is_right(device):
    n = 1000 if device == "cpu" else 3
    b = pg.Bipartite.from_edges(np.arange(n).repeat(2000), np.arange(n * 2000), device=device)
    queries = {"clean": range(-50, 0), "copied": range(4000, 4050)}
    sketch = pg.sketch(b)
    with pytest.raises(ValueError, match="set of 50 with one of 2,000"):
        pg.most_similar(sketch.detach(), 1, measure="overlap", queries=queries)
    pairs, scores = pg.most_similar(sketch, 1, measure="overlap", queries=queries)
    assert (listed(pairs), listed(scores)) == ([["copied", 2]], [1])
    uneven = pg.sketch(pg.Bipartite.from_sets([range(50), range(2000)], device=device)).detach()
    for search in (pg.similar_pairs, pg.similar_groups):
        with pytest.raises(ValueError, match="cannot tell the overlap"):
            search(uneven, 0.5, "overlap")


@pytest.mark.parametrize(("kind", "measure"), [("bloom", "jaccard"), ("khash", "overlap")])
def test_edges_are_mended_a_range_at_a_time(kind, measure, device, monkeypatch):
    monkeypatch.setattr(limits, "_FEWEST_ARCS", 700)
    g = pg.kronecker_graph(7, device=device)
    sketch = pg.sketch(g, kind, size=32)
    scores = pg.similarity(sketch, measure=measure)
    assert listed(scores) == listed(pg.similarity(sketch, g.edges(), measure))
    with g.backend.activate():
        assert listed(scores) != listed(sketch.rows.score_edges(Request(measure))[0])
