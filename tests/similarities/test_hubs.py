"""Searches that go round the lists of hubs give the walk's answers, in linear work."""

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.contracts.hub_tree import GAVE_UP
from pggpu.similarities import hubs
from pggpu.similarities.measures import MEASURES
from tests.similarities.brute import THRESHOLD_MEASURES, best_of, plain, scores_of

WEIGHTED = ("jaccard", "cosine")


@pytest.fixture
def descents(device, monkeypatch):
    """Send even small inputs through the tree, and list what each descent found."""
    settings = {"ROWS_PER_KIND": 0, "TRIAL": 2}
    costs = {"PAIR": 0, "MEMBER": 0, "NODE": 1e-3, "RESULT": 0}
    for name, value in (settings | costs).items():
        monkeypatch.setattr(hubs, f"_{name}", value)
    monkeypatch.setattr(hubs, "_plan", _from_twelve_holders)
    family, found = get_backend(device).hub_tree, []

    def descend(*arguments, descend=family.descend):
        results = descend(*arguments)
        found.extend(pg.to_numpy(results[0]).tolist())
        return results

    monkeypatch.setattr(family, "descend", descend)
    yield found
    assert found


def _from_twelve_holders(backend, query):
    search = hubs._Search(backend, query, 12)
    return search if search.grow() else None


def with_hubs(seed, rows=60, weights=None):
    """Up to five hubs, which hold all rows or only some, and a few short lists in unequal rows."""
    rng = np.random.default_rng(seed)
    long = rng.random((rows, 1 + seed % 5)) < rng.choice([1, 0.9, 0.5], 1 + seed % 5)
    short = rng.random((rows, 2 * rows)) < rng.choice([0, 0.01, 0.05], (rows, 1))
    matrix = rng.permutation(np.c_[long, short], axis=1) * 1.0
    return matrix if weights is None else matrix * rng.choice(weights, matrix.shape)


def seeds(device):
    return range(20) if device == "cpu" else (2, 9)


def walked(job, *arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hubs, "_plan", lambda *_: None)
        return plain(job(*arguments, **options))


@pytest.mark.parametrize("measure", [*THRESHOLD_MEASURES, "common_neighbors", "containment"])
def test_sets_equal_brute_force(measure, device, descents):
    for seed in seeds(device):
        matrix, k = with_hubs(seed), (1, 40, 4, 100)[seed % 4]
        found = pg.most_similar(pg.Bipartite.from_scipy(matrix, device=device), k, None, measure)
        assert plain(found) == best_of(scores_of(matrix, measure), k)


@pytest.mark.parametrize(
    ("measure", "weights"),
    [
        *((measure, weights) for measure in WEIGHTED for weights in ([2], [1, 2, 3], range(1, 99))),
        ("cosine", [-3, -1, 1, 2]),
    ],
)
def test_weights_equal_brute_force(measure, weights, device, descents):
    for seed in seeds(device):
        matrix, k = with_hubs(seed, weights=weights), (1, 40, 4, 100)[seed % 4]
        b = pg.Bipartite.from_scipy(matrix, device=device)
        found = pg.most_similar(b, k, None, measure, weighted=True)
        assert plain(found) == best_of(scores_of(matrix, measure, weighted=True), k)


@pytest.mark.parametrize("device", ["cpu"])  # a GPU's sums are rounded in no fixed order
@pytest.mark.parametrize("measure", WEIGHTED)
def test_rounding_breaks_ties_as_in_the_walk(measure, device, descents):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        matrix = with_hubs(seed, 200, [0.1, 0.3, 0.7][: 1 + seed % 3])
        matrix *= rng.random((200, 1)) * 10.0 ** rng.integers(-9, 9, (200, 1) if seed % 2 else 1)
        rows, columns = matrix.nonzero()
        weights = matrix[rows, columns] * (rng.random(len(rows)) > 0.05)  # some edges weigh 0
        b = pg.Bipartite.from_edges(rows, columns, weights, device=device)
        asked = b, 5, None, measure
        assert plain(pg.most_similar(*asked, weighted=True)) == walked(
            pg.most_similar, *asked, weighted=True
        )


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("job", [pg.most_similar, pg.predict_links])
def test_a_graph_s_vertices_get_the_walk_s_answers(job, measure, device, descents):
    for seed in seeds(device)[-5 if device == "cpu" else -1 :]:
        rng = np.random.default_rng(seed)
        matrix = rng.random((50, 50)) < 0.02
        matrix[rng.choice(50, 3)] = rng.random((3, 50)) < [[1], [0.9], [0.5]]
        matrix = np.triu(matrix | matrix.T, 1)
        g, vertices = pg.Graph.from_scipy(matrix | matrix.T, device=device), rng.choice(50, 40)
        assert plain(job(g, 6, vertices, measure)) == walked(job, g.to("cpu"), 6, vertices, measure)


@pytest.mark.parametrize("weighted", [False, True])
def test_queries_and_directions(weighted, device, descents):
    matrix = with_hubs(7, weights=[1, 2, 3])
    b, new = (pg.Bipartite.from_scipy(part, device=device) for part in (matrix[:40], matrix[40:]))
    scores = scores_of(matrix[40:], "jaccard", weighted, matrix[:40])
    found = pg.most_similar(b, 3, queries=new, weighted=weighted)
    assert plain(found) == best_of(scores, 3, scores < 0)

    matrix = np.pad(matrix, ((0, matrix.shape[1] - len(matrix)), (0, 0)))
    np.fill_diagonal(matrix, 0)
    for direction, arcs in (("out", matrix), ("in", matrix.T)):
        g = pg.Graph.from_scipy(arcs, directed=True, device=device)
        found = pg.most_similar(g, 3, weighted=weighted, direction=direction)
        assert plain(found) == best_of(scores_of(matrix, "jaccard", weighted), 3)


def test_the_walk_takes_those_that_give_up(device, descents, monkeypatch):
    monkeypatch.setattr(hubs, "_NODE", 2)
    monkeypatch.setattr(hubs, "_TRIAL", 1)  # which cannot fail
    monkeypatch.setattr("pggpu.graph.two_hops.BATCH_RESULTS", 200)
    matrix = with_hubs(4, weights=range(1, 99))
    found = pg.most_similar(pg.Bipartite.from_scipy(matrix, device=device), 3, weighted=True)
    assert plain(found) == best_of(scores_of(matrix, "jaccard", weighted=True), 3)
    assert 0 < descents.count(GAVE_UP) < len(descents)


def test_long_rows_with_no_hub_are_walked():
    b = pg.Bipartite.from_sets([range(600)], device="cpu")
    pairs, scores = pg.most_similar(b, queries=[[1, *range(1000, 1020)]] * 1024)
    assert (pairs.tolist(), scores.tolist()) == ([[i, 0] for i in range(1024)], [1 / 620] * 1024)
    apart = pg.Bipartite.from_edges(
        np.arange(1024 * 3000) // 3000, np.arange(1024 * 3000), device="cpu"
    )
    assert len(pg.most_similar(apart, 1).pairs) == 0
