import pickle
import string
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.graph import label_hashes, set_members
from tests.graphs import listed
from tests.similarities.brute import THRESHOLD_MEASURES, random_rows, scores_of

EVERY_PAIR = np.argwhere(np.ones((40, 40)))


def contents(b):
    return (
        listed(b.left),
        listed(b.right),
        listed(b.edges()),
        None if b.weights is None else listed(b.weights),
    )


def test_each_side_has_its_own_labels(device):
    b = pg.Bipartite.from_edges(
        [1, 1, 2, 2], [1, 2, 3, 3], [4, 4, 5, 1], combine="sum", device=device
    )
    assert contents(b) == ([1, 2], [1, 2, 3], [[1, 1], [1, 2], [2, 3]], [4, 4, 6])
    assert (b.shape, b.num_edges, listed(b.degrees)) == ((2, 3), 3, [2, 1])
    assert contents(b.transposed()) == ([1, 2, 3], [1, 2], [[1, 1], [2, 1], [3, 2]], [4, 4, 6])
    g = b.to_graph()
    assert (listed(g.edges()), listed(g.weights), g.directed) == (
        [[0, 2], [0, 3], [1, 4]],
        [4, 4, 6],
        False,
    )
    assert contents(pickle.loads(pickle.dumps(b.to("cpu"))).to(device)) == contents(b)
    with pytest.raises(TypeError, match="to_graph"):
        pg.count_triangles(b)


def test_matrices_go_in_and_out(device):
    matrix = random_rows(0, 30, 50, weighted=True)
    for given in (matrix, scipy.sparse.csc_array(matrix), matrix != 0):
        b = pg.Bipartite.from_scipy(given, device=device)
        assert (b.to_scipy().toarray() == (matrix != 0 if b.weights is None else matrix)).all()
    assert b.weights is None


@pytest.mark.parametrize(
    "sets",
    [
        [[5, -3, 5], (), {2**40}],
        [np.array([5, -3]), iter([]), range(2**40, 2**40 + 1)],
        pd.Series([[5.0, -3], [], [np.int64(2**40)]]),
    ],
)
def test_sets_of_integers(sets):
    expected = [0, 1, 2], [-3, 5, 2**40], [[0, -3], [0, 5], [2, 2**40]], None
    assert contents(pg.Bipartite.from_sets(sets, device="cpu")) == expected


@pytest.mark.parametrize("letters", ["ab", "aé😀\ud800 ", "a\0"])
@pytest.mark.parametrize("longest", [3, 16, 40])
def test_many_strings_are_numbered_as_a_few_are(letters, longest, monkeypatch):
    monkeypatch.setattr(set_members, "_MANY_STRINGS", 0)
    monkeypatch.setattr("pggpu.backends.cpu.text.tokens._BATCH_TOKENS", 50)
    rng = np.random.default_rng(0)
    words = [
        "".join(letters[i] for i in rng.integers(0, len(letters), size))
        for size in rng.integers(0, longest, 900)
    ]
    sets = {
        f"r{i}": [words[j] for j in rng.integers(0, 900, rng.integers(0, 30))] for i in range(200)
    }
    edges = sorted({(key, word) for key, row in sets.items() for word in row})
    expected = sorted(sets), sorted({word for _, word in edges}), list(map(list, edges)), None
    assert contents(pg.Bipartite.from_sets(sets, device="cpu")) == expected


@pytest.mark.parametrize(
    ("sets", "cause"),
    [
        (["a text"], "split a text"),
        ([3], "collection of members"),
        ("ab", "list or a dict"),
        (pd.DataFrame({"a": [[1]]}), "one of its columns"),
        ([["a"], [1]], "all integers or all strings"),
        ([[1, "1"]], "all integers or all strings"),
        ([[1, 1.5]], "1.5"),
        ([["a", None]], "missing value"),
        ({(1, 2): ["a"]}, "keys"),
    ],
)
def test_bad_sets_are_refused(sets, cause, monkeypatch):
    monkeypatch.setattr(set_members, "_MANY_STRINGS", 0)
    with pytest.raises((TypeError, ValueError), match=cause):
        pg.Bipartite.from_sets(sets, device="cpu")


@pytest.mark.parametrize("measure", [*THRESHOLD_MEASURES, "adamic_adar", "resource_allocation"])
def test_similarity_of_rows_and_of_directions(measure, device):
    matrix, apart = random_rows(1, 40, 40) * (1 - np.eye(40)), ~np.eye(40, dtype=bool)
    g, b = (
        pg.Graph.from_scipy(matrix, directed=True, device=device),
        pg.Bipartite.from_scipy(matrix, device=device),
    )
    for source, direction, rows in ((b, None, matrix), (g, "out", matrix), (g, "in", matrix.T)):
        expected = scores_of(rows, measure)
        assert listed(
            pg.similarity(source, np.argwhere(apart), measure, direction=direction)
        ) == pytest.approx(expected[apart])
    assert listed(pg.similarity(g, None, measure, direction="in")) == pytest.approx(
        expected[matrix != 0]
    )
    with pytest.raises(ValueError, match="give the pairs"):
        pg.similarity(b)


@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_similarity_by_weight(measure, device):
    matrix = np.triu(random_rows(2, 40, 40, weighted=True) / 7, 1)
    matrix += matrix.T
    g, expected = (
        pg.Graph.from_scipy(matrix, device=device),
        scores_of(matrix, measure, weighted=True),
    )
    assert listed(pg.similarity(g, EVERY_PAIR, measure, weighted=True)) == pytest.approx(
        expected.ravel()
    )
    assert listed(pg.similarity(g, None, measure, weighted=True)) == pytest.approx(
        expected[np.triu(matrix) != 0]
    )
    unweighted = pg.Graph.from_scipy(matrix != 0, device=device)
    assert listed(pg.similarity(unweighted, None, measure, weighted=True)) == listed(
        pg.similarity(g, None, measure)
    )


def test_a_cosine_takes_rows_of_any_scale(device):
    b = pg.Bipartite.from_scipy(np.array([[3e-250, 4e-250], [4e300, 3e300]]), device=device)
    assert listed(pg.similarity(b, [(0, 1)], "cosine", weighted=True)) == pytest.approx([0.96])


@pytest.mark.parametrize(
    "kind", ["auto", "bbit", "bloom", "khash", "onehash", "hybrid", "adaptive", "exact"]
)
def test_every_kind_of_sketch_takes_it(kind, device):
    matrix = random_rows(3, 40, 3000)
    b = pg.Bipartite.from_scipy(matrix, device=device)
    made = pg.sketch(b, kind, error=0.03)
    assert (made.graph, len(made.vertices), listed(made.degrees)) == (b, 40, listed(b.degrees))
    assert made.error <= 0.03
    for measure in ("sorensen", "resource_allocation"):
        _, low, high = map(pg.to_numpy, pg.similarity(made, EVERY_PAIR, measure, intervals=True))
        exact = pg.to_numpy(pg.similarity(b, EVERY_PAIR, measure))
        assert np.mean((low <= exact + 1e-9) & (exact <= high + 1e-9)) >= 0.9
    with pytest.raises(ValueError, match="to_graph"):
        pg.predict_links(made)


@pytest.mark.parametrize("kind", ["bbit", "bloom", "khash", "onehash"])
def test_streams_updates_and_merges_give_the_same_table(kind, device):
    edges = [(int(u), f"w{v}") for u, v in np.argwhere(random_rows(4, 8, 400))] + [(99, "w0")]

    def whole(some):
        return pg.sketch(
            pg.Bipartite.from_edges(*zip(*some, strict=True), device=device), kind, size=64
        )

    expected, first, rest = whole(edges), edges[::2], edges[1::2]
    for made in (
        pg.sketch_stream([first, [], rest, first], kind, size=64, bipartite=True, device=device),
        whole(first).update(rest),
        whole(first).detach().update(rest),
        whole(first).merge(whole(rest)),
        whole(first).detach().merge(whole(rest)),
    ):
        assert (listed(made.vertices), listed(made.table)) == (
            listed(expected.vertices),
            listed(expected.table),
        )
        assert listed(made.degrees) == pytest.approx(listed(expected.degrees), rel=0.5)
    with pytest.raises(ValueError, match="Bipartite"):
        expected.merge(pg.sketch_stream([[(0, 1)]], kind, size=64, device=device))


@pytest.mark.parametrize(("method", "options"), [("exact", {}), ("diamond", {"samples": 20_000})])
def test_top_pairs_are_of_left_vertices(method, options, device):
    matrix = random_rows(5, 40, 90)
    common = np.triu(scores_of(matrix, "common_neighbors"), 1)
    pairs, scores = pg.top_pairs(
        pg.Bipartite.from_scipy(matrix, device=device), 6, method, **options
    )
    assert (
        listed(scores)
        == sorted(common.ravel())[:-7:-1]
        == common[tuple(pg.to_numpy(pairs).T)].tolist()
    )


@pytest.mark.parametrize("extra", ["", "\0", "x" * 128])
def test_many_strings_are_hashed_as_a_few_are(extra, monkeypatch):
    labels = np.array(
        [extra, "é😀\ud800", *((string.printable * 2)[:size] for size in range(128))], object
    )
    expected = label_hashes.label_keys(get_backend("cpu"), labels)
    monkeypatch.setattr(label_hashes, "_MANY_STRINGS", 0)
    assert (label_hashes.label_keys(get_backend("cpu"), labels) == expected).all()


def test_an_index_gives_labels_and_a_counter_weights(device):
    b = pg.Bipartite.from_sets(pd.Series([Counter("abb"), {"b"}], index=[20, 10]), device=device)
    assert contents(b) == ([10, 20], ["a", "b"], [[10, "b"], [20, "a"], [20, "b"]], [1, 1, 2])
    with pytest.raises(ValueError, match="same key"):
        pg.Bipartite.from_sets(pd.Series([[1], [2]], index=[3, 3]))
