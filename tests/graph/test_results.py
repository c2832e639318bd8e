"""`Pairs` and `Bounds` are returned throughout, and still serve as the tuples that they replace."""

import copy
import pickle

import numpy as np
import pytest

import pggpu as pg

SEARCHES = {
    "most_similar": lambda g: pg.most_similar(g, 2),
    "similar_pairs": lambda g: pg.similar_pairs(g, 0.2),
    "predict_links": lambda g: pg.predict_links(g, 2),
    "top_pairs": lambda g: pg.top_pairs(g, 5),
    "recommend": lambda g: pg.recommend(
        pg.Bipartite.from_sets({"a": [1, 2], "b": [2, 3]}, device=g.device), 1
    ),
    "similarity_stream": lambda g: next(pg.similarity_stream(g, [g.edges()])),
}
INTERVALS = {
    "similarity": lambda g: pg.similarity(pg.sketch(g, "bbit"), intervals=True),
    "vertex_triangles": lambda g: pg.vertex_triangles(g, intervals=True),
    "clustering_coefficient": lambda g: pg.clustering_coefficient(g, intervals=True),
    "betweenness_centrality": lambda g: pg.betweenness_centrality(g, intervals=True),
    "distance_distribution": lambda g: pg.distance_distribution(g, intervals=True),
    "ball_sizes": lambda g: pg.distance_sketch(g, 4).ball_sizes(2, intervals=True),
    "sizes": lambda g: pg.reachability_sketch(g, 4).sizes(intervals=True),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_pairs(device, name):
    pairs, scores = found = SEARCHES[name](pg.kronecker_graph(5, device=device))
    assert isinstance(found, pg.Pairs)
    assert found.pairs is pairs
    assert found.scores is scores
    table = found.to_frame("pandas")
    assert len(table) == len(scores) > 0
    assert table[["u", "v"]].to_numpy().tolist() == pg.to_numpy(pairs).tolist()
    assert table["score"].tolist() == scores.tolist()


@pytest.mark.parametrize("name", INTERVALS)
def test_bounds(device, name):
    found = INTERVALS[name](pg.kronecker_graph(5, device=device))
    assert isinstance(found, pg.Bounds)
    table = found.to_frame("pandas")
    assert [table[c].tolist() for c in ("value", "low", "high")] == [x.tolist() for x in found]


def test_streamed_pairs_with_bounds():
    g = pg.kronecker_graph(5, device="cpu")
    found = next(pg.similarity_stream(pg.sketch(g, "bbit"), [g.edges()], intervals=True))
    table = found.to_frame("pandas")
    np.testing.assert_array_equal(table[["score", "low", "high"]].to_numpy().T, found.scores)


def test_top_pairs_keep_their_constructor_and_attributes():
    best = pg.TopPairs((np.array([[0, 1]]), np.array([2.0])))
    best.method = "diamond"
    for twin in (pickle.loads(pickle.dumps(best)), copy.deepcopy(best)):
        assert (twin.pairs.tolist(), twin.scores.tolist(), twin.method) == (
            [[0, 1]],
            [2],
            "diamond",
        )
