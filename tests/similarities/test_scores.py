import math

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.similarities.clustering import Judge
from pggpu.similarities.measures import MEASURES
from pggpu.similarities.neighborhoods import Neighborhoods
from tests.graphs import (
    SMALL,
    by_vertex,
    every_small_graph,
    from_pairs,
    listed,
    two_sets,
    with_weak_sketches,
)

pytestmark = with_weak_sketches

KINDS = ["bloom", "khash", "onehash", "adaptive", "bbit", "hybrid"]
every_measure = pytest.mark.parametrize("measure", MEASURES)
every_kind = pytest.mark.parametrize("kind", KINDS)


def by_definition(graph, u, v, measure):
    a, b = set(graph[u]), set(graph[v])
    common = len(a & b)
    return {
        "common_neighbors": common,
        "total_neighbors": len(a | b),
        "jaccard": common and common / len(a | b),
        "overlap": common and common / min(len(a), len(b)),
        "containment": common and common / len(a),
        "sorensen": common and 2 * common / (len(a) + len(b)),
        "cosine": common and common / math.sqrt(len(a) * len(b)),
        "adamic_adar": sum(1 / math.log(len(graph[w])) for w in a & b if len(graph[w]) > 1),
        "resource_allocation": sum(1 / len(graph[w]) for w in a & b),
    }[measure]


@every_small_graph
def test_exact_scores_equal_their_definitions(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    edges, labels = listed(g.edges()), sorted(reference)
    reference = {v: set(reference[v]) for v in reference}
    pairs = [(u, v) for u in labels[:12] for v in labels[::-7]]
    for measure in MEASURES:
        for given, scored in ((None, edges), (pairs, pairs)):
            expected = [by_definition(reference, u, v, measure) for u, v in scored]
            assert listed(pg.similarity(g, given, measure)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("measure", "theirs"),
    [
        ("jaccard", nx.jaccard_coefficient),
        ("adamic_adar", nx.adamic_adar_index),
        ("resource_allocation", nx.resource_allocation_index),
    ],
)
def test_scores_equal_networkx(measure, theirs, device):
    graph = SMALL["names"]
    *ends, expected = zip(*theirs(graph), strict=True)
    g = pg.Graph.from_networkx(graph, device=device)
    assert listed(pg.similarity(g, np.transpose(ends), measure)) == pytest.approx(
        expected, rel=1e-11
    )


def test_many_pairs_of_long_rows_take_the_bit_rows():
    g = pg.kronecker_graph(12, 64, device="cpu")
    matrix, pairs = g.to_scipy(), np.random.default_rng(0).choice(g.edges().ravel(), (400_000, 2))
    expected = (matrix @ matrix).toarray()[tuple(pairs.T)]
    assert np.array_equal(pg.similarity(g, pairs, "common_neighbors"), expected)


def test_small_cases(device):
    assert listed(
        pg.similarity(from_pairs([(0, 1), (1, 0), (1, 2), (2, 0)], device), [(0, 1)])
    ) == [1 / 3]
    assert listed(pg.similarity(from_pairs([(0, 1), (1, 1)], device), [(0, 1)], "adamic_adar")) == [
        0
    ]
    path = from_pairs([(1, 2), (2, 3)], device)
    assert listed(pg.similarity(path, [(1, 3)])) == [1]
    assert listed(pg.similarity(path, [])) == []
    assert [listed(part) for part in pg.similarity(path, [(1, 3)], intervals=True)] == [[1]] * 3


def test_counts_past_16_bits_and_products_of_degrees_past_32(device):
    g = two_sets(70_000, 10_000, 0, device)
    assert listed(pg.similarity(g, [(0, 1)], "common_neighbors")) == [70_000]
    assert listed(pg.similarity(g, [(0, 1)], "cosine")) == [70_000 / math.sqrt(80_000 * 70_000)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([(0, 1)],), "0 in pairs is not a vertex"),
        (([(1, 2**32 + 2)],), "4294967298 in pairs is not a vertex"),
        (([("1", "2")],), "'1' in pairs is not a vertex"),
        (([1, 2],), r"shape \(p, 2\), not \(2,\)"),
        (([(1, 2, 3)],), r"shape \(p, 2\), not \(1, 3\)"),
        ((np.array([[1, np.nan]]),), "missing value"),
        ((None, "dice"), "unknown measure 'dice'"),
    ],
)
def test_bad_arguments(arguments, message, device):
    with pytest.raises(ValueError, match=message):
        pg.similarity(from_pairs([(1, 2), (2, 3)], device), *arguments)


@every_kind
def test_sketches_stay_in_range_and_agree_across_devices(kind, device):
    graph = SMALL["skewed"].copy()
    graph.add_node(400)
    g = pg.Graph.from_networkx(graph, device="cpu")
    pairs = np.array([*list(graph.edges)[::9], (400, 0), (400, 400), (0, 0)])
    sketch = pg.sketch(g, kind, budget=0.15)
    most = np.minimum(*g.degrees[pairs.T])
    for measure in MEASURES:
        scores, low, high = expected = pg.similarity(sketch, pairs, measure, intervals=True)
        assert ((low >= 0) & (low <= scores) & (scores <= high)).all()
        ceiling = {
            "total_neighbors": g.degrees[pairs].sum(axis=1),
            "adamic_adar": most / math.log(2),
        }
        assert (high <= ceiling.get(measure, 1 if MEASURES[measure].scale != "sum" else most)).all()
        if MEASURES[measure].is_symmetric:
            assert listed(pg.similarity(sketch, pairs[:, ::-1], measure)) == pytest.approx(scores)
        moved = pg.similarity(
            pg.sketch(g.to(device), kind, budget=0.15), pairs, measure, intervals=True
        )
        assert np.allclose([listed(part) for part in moved], expected, rtol=1e-12)


@every_measure
@pytest.mark.parametrize(("kind", "size"), [("onehash", 80), ("adaptive", 12)])
def test_sketches_that_hold_everything_are_exact(kind, size, measure, device):
    g = pg.Graph.from_networkx(SMALL["names"], device=device)
    exact = listed(pg.similarity(g, measure=measure))
    for part in pg.similarity(pg.sketch(g, kind, size=size), measure=measure, intervals=True):
        assert listed(part) == pytest.approx(exact)


@pytest.mark.parametrize(
    "measure", ["jaccard", "total_neighbors", "adamic_adar", "resource_allocation"]
)
@pytest.mark.parametrize("budget", [0.15, 0.6])
@every_kind
def test_intervals_cover_each_pair_over_many_seeds(kind, budget, measure):
    g = pg.kronecker_graph(12, 24, device="cpu")
    pairs = g.edges()[::250]
    truth = pg.similarity(g, pairs, measure)
    runs = [
        pg.similarity(pg.sketch(g, kind, budget=budget, seed=seed), pairs, measure, intervals=True)
        for seed in range(60)
    ]
    _, low, high = np.transpose(runs, (1, 0, 2))
    covered = (low <= truth + 1e-9) & (truth <= high + 1e-9)
    assert covered.mean() >= 0.95
    assert np.quantile(covered.mean(axis=0), 0.02) >= 0.85


@pytest.mark.parametrize("measure", ["common_neighbors", "adamic_adar"])
@pytest.mark.parametrize(
    ("kind", "size"), [("bloom", 4096), ("khash", 256), ("onehash", 256), ("adaptive", 5)]
)
def test_estimates_are_centred_and_intervals_are_not_idly_wide(kind, size, measure):
    edges = two_sets(400, 400, 600, "cpu").edges()
    others = np.arange(2, 1402)  # more neighbours give the members weights, and unequal ones
    more = np.stack([np.repeat(others, 1 + others % 5), np.arange(4200) % 5 + 2000], axis=1)
    g = pg.Graph.from_edges(*np.r_[edges, more].T, num_vertices=10_000, device="cpu")
    truth = pg.similarity(g, [(0, 1)], measure)[0]
    sketches = (pg.sketch(g, kind, size=size, seed=seed) for seed in range(100))
    scores, low, high = np.squeeze(
        [pg.similarity(s, [(0, 1)], measure, intervals=True) for s in sketches]
    ).T
    assert abs(scores.mean() - truth) < 0.4 * scores.std()
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    assert (high - low).mean() < 2 * 3.92 * scores.std()


@every_kind
def test_a_small_set_nested_in_a_large_one(kind):
    g = two_sets(100, 0, 19_900, "cpu")
    sketches = (pg.sketch(g, kind, seed=seed) for seed in range(20))
    highs = [pg.similarity(s, [(0, 1)], "common_neighbors", intervals=True)[2][0] for s in sketches]
    assert highs.count(100) >= 19


@every_kind
@pytest.mark.parametrize("degree", [30, 400])
def test_the_size_for_an_error_achieves_it(kind, degree):
    size = pg.sketch_size(kind, 0.08, degree=degree)
    for shared in (degree // 5, degree * 2 // 3):
        g = two_sets(shared, degree - shared, degree - shared, "cpu", num_vertices=3000)
        scores = [
            pg.similarity(pg.sketch(g, kind, size=size, seed=s), [(0, 1)])[0] for s in range(60)
        ]
        assert np.mean(abs(np.array(scores) - shared / (2 * degree - shared)) <= 0.08) >= 0.9
    assert pg.sketch_size(kind, 0.02, degree=10**4) > pg.sketch_size(kind, 0.2, degree=10**4)


def test_adaptive_halves_the_error_of_the_uniform_kinds_on_a_skewed_graph():
    g = pg.kronecker_graph(13, device="cpu")
    truth = pg.similarity(g)
    errors = {kind: abs(pg.similarity(pg.sketch(g, kind)) - truth).mean() for kind in KINDS[:-1]}
    assert 2 * errors.pop("adaptive") <= min(errors.values())


@every_kind
def test_containment_is_of_the_first_set_in_the_second(kind, device):
    g = pg.Graph.from_networkx(SMALL["skewed"], device=device)
    sketch, edges = pg.sketch(g, kind, size=20 if kind == "adaptive" else 1024), g.edges()
    degrees, ends = pg.to_numpy(g.degrees), pg.to_numpy(edges)
    for pairs, firsts in ((None, ends[:, 0]), (edges, ends[:, 0]), (ends[:, ::-1], ends[:, 1])):
        common = pg.to_numpy(pg.similarity(sketch, pairs, "common_neighbors"))
        found = pg.to_numpy(pg.similarity(sketch, pairs, "containment"))
        assert found == pytest.approx(common / degrees[firsts])
    with pytest.raises(ValueError, match="containment depends on the order"):
        pg.jarvis_patrick(g, 0.5, "containment")


def test_a_sketch_refuses_the_containment_only_of_the_far_smaller_set(device):
    alone = pg.sketch(two_sets(20, 30, 2480, device), "bbit", size=128).detach()
    assert listed(pg.similarity(alone, [(1, 0)], "containment")) == [pytest.approx(0.008, abs=0.02)]
    with pytest.raises(ValueError, match="cannot tell the containment of a set of 50"):
        pg.similarity(alone, [(0, 1)], "containment")


@pytest.mark.parametrize("measure", [name for name in MEASURES if MEASURES[name].is_symmetric])
def test_clusters_equal_networkx_components(measure, device):
    graph = SMALL["names"]
    scores = {edge: by_definition(graph, *edge, measure) for edge in graph.edges}
    threshold = np.median(list(scores.values())) + 1e-7 * (MEASURES[measure].scale != "union")
    kept = nx.restricted_view(graph, [], [edge for edge, s in scores.items() if s <= threshold])
    expected = {
        v: i for i, part in enumerate(sorted(nx.connected_components(kept), key=min)) for v in part
    }
    g = pg.Graph.from_networkx(graph, device=device)
    assert by_vertex(g, pg.jarvis_patrick(g, threshold, measure)) == expected
    sketch = pg.sketch(g, "khash", size=4)
    assert (
        by_vertex(g, pg.jarvis_patrick(sketch, threshold, measure, refine=True, confidence=0.99999))
        == expected
    )


@pytest.mark.parametrize(
    ("kind", "measure"),
    [
        *((kind, measure) for kind in KINDS for measure in ("common_neighbors", "jaccard")),
        *((kind, "adamic_adar") for kind in KINDS[:4]),  # for which the others are exact already
    ],
)
def test_refining_decides_nearly_every_edge_rightly(kind, measure):
    g = pg.kronecker_graph(11, 32, device="cpu")
    truth, sketch = pg.similarity(g, measure=measure), pg.sketch(g, kind, budget=0.2)
    threshold = np.median(truth)
    rough, refined = (
        Judge(Neighborhoods.of(sketch), measure, threshold, z).passes(*g.edge_ends())
        for z in (None, 2.576)
    )
    assert (rough == (truth > threshold)).mean() < (refined == (truth > threshold)).mean() >= 0.99


def test_bad_thresholds():
    with pytest.raises(ValueError, match="not NaN"):
        pg.jarvis_patrick(from_pairs([(0, 1)], "cpu"), math.nan)
    assert listed(pg.jarvis_patrick(from_pairs([], "cpu"), 1)) == []


def test_a_sum_that_equals_the_threshold_does_not_exceed_it(device):
    g = pg.Graph.from_networkx(nx.complete_graph(11), device=device)
    assert listed(pg.jarvis_patrick(g, 0.9, "resource_allocation")) == list(range(11))


def test_a_tiny_error_at_a_small_degree():
    g, size = two_sets(4, 1, 1, "cpu"), pg.sketch_size("bloom", 0.001, degree=5)
    scores = [pg.similarity(pg.sketch(g, "bloom", size=size, seed=s), [(0, 1)]) for s in range(50)]
    assert np.mean(abs(np.array(scores) - 4 / 6) <= 0.001) >= 0.95


def test_a_weighted_row_within_another_scores_its_exact_share(device):
    b = pg.Bipartite.from_edges([0, 0, 1], [0, 1, 0], weights=[0.1] * 3, device=device)
    assert pg.similarity(b, [(0, 1)], weighted=True).tolist() == [0.5]
