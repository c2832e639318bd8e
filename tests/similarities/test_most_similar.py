import numpy as np
import pytest

import pggpu as pg
from pggpu.similarities import estimated, most_similar
from tests.graphs import PUBLIC, every_small_graph, listed
from tests.similarities.brute import (
    THRESHOLD_MEASURES,
    best_of,
    plain,
    planted,
    random_rows,
    scores_of,
)


@pytest.mark.parametrize("measure", [*THRESHOLD_MEASURES, "common_neighbors", "containment"])
def test_the_best_equal_brute_force_ties_and_all(measure, device):
    for seed, k in enumerate((1, 7, 500)):
        matrix = random_rows(seed)
        found = pg.most_similar(pg.Bipartite.from_scipy(matrix, device=device), k, None, measure)
        assert plain(found) == best_of(scores_of(matrix, measure), k)


@every_small_graph
def test_the_vertices_of_a_graph(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    pairs, scores = best_of(scores_of(g.to_scipy().toarray(), "jaccard"), 3)
    assert plain(pg.most_similar(g, 3)) == (
        pg.to_numpy(g.vertices)[np.array(pairs, int)].tolist(),
        scores,
    )


@pytest.mark.parametrize(
    "measure",
    [*THRESHOLD_MEASURES, "common_neighbors", "containment", "adamic_adar", "resource_allocation"],
)
@pytest.mark.parametrize("job", [pg.most_similar, pg.predict_links])
def test_pruning_loses_nothing(job, measure, device):
    """The graph is large enough for several of the CPU's columns, and a GPU's pieces."""
    g = pg.kronecker_graph(13, 12, device=device)
    matrix, n = g.to_scipy(), g.num_vertices
    sources = (
        np.argsort(-matrix.sum(axis=1))[: n // 2 : 9]
        if device == "cpu"
        else np.argsort(-matrix.sum(axis=1))[[150, 600]]
    )
    pairs, scores = plain(job(g, 5, sources, measure))
    expected = []
    for u in sources:
        others = np.setdiff1d(
            (matrix[[u]] @ matrix).indices,
            [u, *matrix[[u]].indices] if job is pg.predict_links else u,
        )
        every = pg.similarity(g.to("cpu"), np.c_[0 * others + u, others], measure)
        expected += [([u, others[i]], every[i]) for i in np.argsort(-every, kind="stable")[:5]]
    assert list(zip(pairs, scores, strict=True)) == expected


@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_by_weight_and_direction(measure, device):
    matrix = random_rows(0, 70, 70, weighted=True) * (1 - np.eye(70))
    g = pg.Graph.from_scipy(matrix, directed=True, device=device)
    for direction, rows in (("out", matrix), ("in", matrix.T)):
        found = pg.most_similar(g, 4, None, measure, weighted=True, direction=direction)
        assert plain(found) == best_of(scores_of(rows, measure, weighted=True), 4)
    found = pg.most_similar(
        pg.Graph.from_scipy(matrix + matrix.T, device=device), 4, None, measure, weighted=True
    )
    assert plain(found) == best_of(scores_of(matrix + matrix.T, measure, weighted=True), 4)


@pytest.mark.parametrize("measure", ["jaccard", "resource_allocation"])
def test_leaving_out_twins_changes_nothing(measure, device, monkeypatch):
    matrix = random_rows(4, 12, 20)[np.random.default_rng(0).integers(0, 12, 90)] != 0
    b = pg.Bipartite.from_scipy(matrix, device=device)
    expected = plain(pg.most_similar(b, 2, None, measure))
    monkeypatch.setattr(most_similar, "_MANY_SOURCES", 0)
    monkeypatch.setattr(most_similar, "_PATHS_PER_ARC", 0)
    assert plain(pg.most_similar(b, 2, None, measure)) == expected


@pytest.mark.parametrize("weighted", [False, True])
def test_new_sets_against_a_graph(weighted, device):
    matrix, new = random_rows(5, weighted=True), random_rows(6, 20, 70, weighted=True)
    b, queries = (pg.Bipartite.from_scipy(each, device=device) for each in (matrix, new))
    scores = scores_of(new, "jaccard", weighted, np.pad(matrix, ((0, 0), (0, 10))))
    assert plain(pg.most_similar(b, 3, queries=queries, weighted=weighted)) == best_of(
        scores, 3, scores < 0
    )


@pytest.mark.parametrize("kind", ["bbit", "bloom", "khash", "onehash"])
def test_new_sets_against_a_sketch(kind, device):
    words = [f"w{i}" for i in range(400)]
    b = pg.Bipartite.from_sets(
        {f"text {i}": words[40 * i : 40 * i + 50] for i in range(9)}, device=device
    )
    made = pg.sketch(b, kind, size=1024 if kind == "bloom" else 128)
    for source in (made, made.detach()):
        pairs, scores = plain(
            pg.most_similar(source, 1, queries=[words[120:170], [], [*words[:45], "new"]])
        )
        assert pairs == [[0, "text 3"], [2, "text 0"]]
        assert scores == pytest.approx([1, 45 / 51], abs=0.1)
        assert len(source.vertices) == 9


def test_a_sketch_with_no_graph_ranks_its_estimates(device, monkeypatch):
    n = 150 if device == "cpu" else 40
    matrix = random_rows(7, n, 900)
    matrix = np.c_[matrix, np.ones((n, 30)), np.eye(n).repeat(20, axis=1)]  # beyond chance
    alone = pg.sketch(pg.Bipartite.from_scipy(matrix, device=device)).detach()
    estimates = pg.to_numpy(pg.similarity(alone, np.argwhere(np.ones((n, n))))).reshape(n, n)
    expected = best_of(estimates, 3)
    assert plain(pg.most_similar(alone, 3)) == expected
    monkeypatch.setattr(estimated, "_FEW_SOURCES", 0)
    monkeypatch.setattr(estimated, "_FEW_PAIRS", 0)
    assert sum(listed(pg.most_similar(alone, 3)[1])) >= 0.97 * sum(expected[1])


def test_many_rows_of_a_sketch_find_their_partners():
    pairs, _ = pg.most_similar(pg.sketch(planted(0, 4000, 40, 20)).detach(), 1)
    assert listed(pairs) == [[u, u ^ 1] for u in range(8000)]


@pytest.mark.parametrize("weighted", [False, True])
def test_recommendations_by_their_definition(weighted, device):
    matrix = random_rows(8, 60, 40, weighted=True)
    alike, held = np.zeros((40, 40)), matrix if weighted else matrix != 0
    pairs, scores = best_of(scores_of(matrix.T, "cosine", weighted), 5)
    alike[tuple(np.transpose(pairs))] = scores
    b = pg.Bipartite.from_scipy(matrix, device=device)
    for vertices in (None, [30, 2, 7]):
        pairs, scores = plain(pg.recommend(b, 4, vertices, neighbors=5, weighted=weighted))
        rows = vertices or list(range(60))
        expected = best_of((held @ alike)[rows], 4, matrix[rows] != 0)
        assert [u for u, _ in pairs] == [rows[u] for u, _ in expected[0]]
        assert scores == pytest.approx(expected[1])
        assert scores == pytest.approx(
            [(held[u] @ alike[:, v]) * (matrix[u, v] == 0) for u, v in pairs]
        )


def test_recommendations_keep_each_side_s_labels(device):
    b = pg.Bipartite.from_edges([7, 7, 8, 9], ["tea", "milk", "tea", "salt"], device=device)
    assert plain(pg.recommend(b)) == ([[8, "milk"]], [pytest.approx(0.5**0.5)])
    with pytest.raises(TypeError, match="predict_links"):
        pg.recommend(b.to_graph())


@pytest.mark.skipif(not PUBLIC.is_dir(), reason=f"no public graphs in {PUBLIC}")
def test_recommendations_beat_popularity_on_held_out_votes():
    votes = (
        pg.read_graph(PUBLIC / "wiki-Vote.txt", bipartite=True, device="cpu").to_scipy().toarray()
        != 0
    )
    hidden = votes & (np.random.default_rng(0).random(votes.shape) < 0.2)
    known = votes & ~hidden
    ours = hidden[tuple(pg.recommend(pg.Bipartite.from_scipy(known, device="cpu"))[0].T)].sum()
    popular = np.argsort(-known.sum(axis=0) * ~known, axis=1)[:, :10]
    assert ours > 1.5 * np.take_along_axis(hidden, popular, axis=1).sum()
