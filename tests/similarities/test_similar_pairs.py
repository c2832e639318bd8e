import re

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import pggpu as pg
from pggpu.similarities import joining
from tests.graphs import every_small_graph, listed
from tests.similarities.brute import (
    THRESHOLD_MEASURES,
    pairs_reaching,
    plain,
    planted,
    random_rows,
    scores_of,
)

THRESHOLDS = (0.2, 0.5, 2 / 3, 0.7, 1.0)  # many pairs score exactly these


def groups_of(pairs, n):
    graph = nx.empty_graph(n)
    graph.add_edges_from(pairs)
    return connected_components(nx.to_scipy_sparse_array(graph))[1].tolist()


@pytest.mark.parametrize("measure", THRESHOLD_MEASURES)
def test_pairs_and_groups_equal_brute_force(measure, device):
    for seed, threshold in enumerate(THRESHOLDS * (6 if device == "cpu" else 1)):
        matrix = random_rows(seed, columns=(60, 900)[seed % 2])
        b = pg.Bipartite.from_scipy(matrix, device=device)
        expected = pairs_reaching(scores_of(matrix, measure), threshold)
        assert plain(pg.similar_pairs(b, threshold, measure)) == expected
        assert listed(pg.similar_groups(b, threshold, measure)) == groups_of(
            expected[0], len(matrix)
        )


@every_small_graph
def test_the_vertices_of_a_graph(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    labels, scores = pg.to_numpy(g.vertices), scores_of(g.to_scipy().toarray(), "jaccard")
    pairs, expected = pairs_reaching(scores, 0.4)
    assert plain(pg.similar_pairs(g, 0.4)) == (labels[np.array(pairs, int)].tolist(), expected)


@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_by_weight(measure, device):
    for seed, threshold in enumerate(THRESHOLDS * (4 if device == "cpu" else 1)):
        matrix = random_rows(seed, weighted=True) * (1, 0.1, 1e100)[seed % 3]
        if measure == "cosine":
            matrix[:, ::7] *= -1
        scores = scores_of(matrix / abs(matrix).max(), measure, weighted=True)
        pairs, expected = pairs_reaching(scores, threshold - 1e-13)
        found = plain(
            pg.similar_pairs(
                pg.Bipartite.from_scipy(matrix, device=device), threshold, measure, weighted=True
            )
        )
        assert found == (pairs, pytest.approx(expected))


@pytest.mark.parametrize("direction", ["out", "in"])
def test_by_direction(direction, device):
    matrix = random_rows(0, 80, 80) * (1 - np.eye(80))
    g = pg.Graph.from_scipy(matrix, directed=True, device=device)
    scores = scores_of(matrix if direction == "out" else matrix.T, "jaccard")
    assert plain(pg.similar_pairs(g, 0.5, direction=direction)) == pairs_reaching(scores, 0.5)
    with pytest.raises(ValueError, match=r"to_undirected.*direction"):
        pg.similar_pairs(g, 0.5)


def test_batches_that_overflow_are_cut(device, monkeypatch):
    monkeypatch.setattr(joining, "_ROOM", 1)
    matrix = random_rows(1, 100, 12)
    b, expected = (
        pg.Bipartite.from_scipy(matrix, device=device),
        pairs_reaching(scores_of(matrix, "jaccard"), 0.5),
    )
    assert plain(pg.similar_pairs(b, 0.5)) == expected
    assert listed(pg.similar_groups(b, 0.5)) == groups_of(expected[0], 100)


def test_empty_rows_match_nothing(device):
    for sets in ([], [[]], [[], [], ["a"]]):
        b = pg.Bipartite.from_sets(sets, device=device)
        for source in (b, pg.sketch(b), pg.sketch(b).detach()):
            assert pg.similar_pairs(source, 0.1)[0].shape == (0, 2)
            assert pg.most_similar(source)[0].shape == (0, 2)
            assert listed(pg.similar_groups(source, 0.1)) == list(range(len(sets)))


@pytest.mark.parametrize("form", ["exact", "sketch", "alone"])
def test_a_million_identical_rows(form):
    n = 10**6
    b = pg.Bipartite.from_edges(np.arange(n).repeat(3), np.tile([4, 5, 6], n), device="cpu")
    source = b if form == "exact" else pg.sketch(b, "bbit", size=16)
    source = source.detach() if form == "alone" else source
    assert not pg.similar_groups(source, 0.9).any()
    with pytest.raises(MemoryError, match=r"499,999,500,000 pairs.*similar_groups"):
        pg.similar_pairs(source, 0.9)
    assert listed(
        pg.most_similar(source, 1, None if form == "exact" else [0, 9])[0][[0, -1], 1]
    ) == [1, 0]


@pytest.mark.parametrize("sketched", [False, True])
def test_very_many_rows_that_are_nearly_identical(sketched):
    n = 200_000
    members = np.c_[np.tile(np.arange(20), (n, 1)), 20 + np.arange(n)]
    b = pg.Bipartite.from_edges(np.arange(n).repeat(21), members.ravel(), device="cpu")
    source = pg.sketch(b) if sketched else b
    assert not pg.similar_groups(source, 0.8).any()
    with pytest.raises(MemoryError, match="similar_groups") as refusal:
        pg.similar_pairs(source, 0.8)
    told = int(re.search(r"[0-9,]+", str(refusal.value))[0].replace(",", ""))
    assert n * n / 20 < told < n * n


@pytest.mark.parametrize(
    ("kind", "size"), [("bbit", 128), ("bbit", 32), ("khash", 64), ("onehash", 64)]
)
@pytest.mark.parametrize(("members", "shared"), [(3, 2), (17, 14), (85, 70), (510, 420), (95, 90)])
@pytest.mark.parametrize("recall", [0.8, 0.95])
def test_hashing_reaches_its_recall_right_at_the_threshold(kind, size, members, shared, recall):
    b, threshold, found = planted(0, 100, members, shared), shared / (2 * members - shared), []
    for seed in range(20):
        pairs, scores = pg.similar_pairs(
            pg.sketch(b, kind, size=size, seed=seed), threshold, recall=recall
        )
        assert (scores == threshold).all()
        found.append(len(pairs) / 100)
    assert np.mean(found) >= recall


@pytest.mark.parametrize("measure", THRESHOLD_MEASURES)
@pytest.mark.parametrize(
    ("kind", "options"), [("bbit", {}), ("bbit", {"bits": 16}), ("khash", {}), ("onehash", {})]
)
def test_a_sketch_with_no_graph_finds_what_it_estimates(kind, options, measure, device):
    matrix = random_rows(2, 150 if device == "cpu" else 50, 900)
    if measure == "overlap":  # which is refused for very unequal sets
        matrix = matrix[matrix.sum(axis=1) > matrix.sum(axis=1).max() / 5]
    b = pg.Bipartite.from_scipy(matrix, device=device)
    alone, n = pg.sketch(b, kind, size=32, **options).detach(), b.shape[0]
    estimates = pg.to_numpy(pg.similarity(alone, np.argwhere(np.ones((n, n))), measure)).reshape(
        n, n
    )
    expected = dict(
        zip(
            *(map(tuple, pairs_reaching(estimates, 0.6)[0]), pairs_reaching(estimates, 0.6)[1]),
            strict=True,
        )
    )
    pairs, scores = plain(pg.similar_pairs(alone, 0.6, measure))
    assert [expected[tuple(pair)] for pair in pairs] == scores
    assert len(pairs) >= 0.95 * len(expected) > 5


def test_a_seed_gives_the_same_pairs_on_every_device(device):
    found = [
        plain(pg.similar_pairs(pg.sketch(planted(0, 60, 17, 14, each)), 0.7, recall=0.5))
        for each in ("cpu", device)
    ]
    assert found[0] == found[1]
    assert 30 <= len(found[0][1]) < 60


@pytest.mark.parametrize("kind", ["bloom", "hybrid", "adaptive", "exact"])
def test_other_sketches_search_their_graph(kind):
    b = pg.Bipartite.from_scipy(random_rows(3), device="cpu")
    assert plain(pg.similar_pairs(pg.sketch(b, kind), 0.5)) == plain(pg.similar_pairs(b, 0.5))


def test_refusals():
    b = pg.Bipartite.from_edges([0, 1], [0, 0], [1, -1], device="cpu")
    for source, threshold, options, cause in [
        (b, 0, {}, "threshold must be above 0"),
        (b, float("nan"), {}, "threshold"),
        (b, 0.5, {"measure": "adamic_adar"}, "choose from jaccard"),
        (b, 0.5, {"recall": 2}, "recall"),
        (b, 0.5, {"direction": "in"}, "applies to a Graph"),
        (b, 0.5, {"weighted": True}, r"negative, but the edge \(1, 0\)"),
        (b, 0.5, {"weighted": True, "measure": "overlap"}, "jaccard and cosine"),
        (pg.sketch(b), 0.5, {"weighted": True}, "knows no weights"),
        (pg.sketch(b).detach(), 0.5, {"recall": 1}, "recall of 1 needs the graph"),
        (pg.sketch(b, "bloom").detach(), 0.5, {}, "make a bbit or khash"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pg.similar_pairs(source, threshold, **options)
