"""Building in passes gives what building at once does, bit for bit."""

import tracemalloc
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.backends.cpu.parts import mirroring
from pggpu.graph import building, generators, graph, recording, sides
from tests.graphs import assert_identical


@pytest.fixture
def small_batches(monkeypatch):
    for module in (building, recording, generators):
        monkeypatch.setattr(module, "BATCH_EDGES", 256)
    monkeypatch.setattr(graph, "_MOST_AT_ONCE", 100)


def random_edges(seed, count=900):
    """With hubs, repeats, loops, and weights whose sums depend on their order."""
    random = np.random.default_rng(seed)
    ends = (random.random((count, 2)) ** 3 * random.choice([5, 60, 2000])).astype(np.int64)
    if seed % 3 == 0:
        ends = ends[np.lexsort(ends.T[::-1])]
    return ends, random.normal(size=count) * 10.0 ** random.integers(-9, 9, count)


def in_batches(ends, weights=None, size=400):
    def batches():
        for start in range(0, len(ends), size):
            some = slice(start, start + size)
            yield ends[some] if weights is None else (ends[some], weights[some])

    return batches


LABELS = {
    "dense": lambda ends: ends.astype(np.int32),
    "scattered": lambda ends: (ends - 30) * 0x9E3779B97F4A7 % 2**61 - 2**60,
    "small at first": lambda ends: (
        ends * np.where(np.arange(len(ends))[:, None] < 500, 3, -(2**30))
    ),
    "strings": lambda ends: np.char.add("v", ends.astype(str)),
    "vast": lambda ends: np.where(
        np.arange(len(ends))[:, None] < 500, ends, ends.astype(object) << 70
    ),
}


@pytest.mark.parametrize("seed", range(12))
def test_batches_give_the_graph_of_all_their_edges(device, small_batches, seed):
    (ends, weights), combine = random_edges(seed), ("sum", "max", "sum", "min")[seed // 3]
    ends, weights = list(LABELS.values())[seed % 5](ends), None if seed % 4 == 2 else weights
    options = {"directed": seed % 3 == 1, "combine": combine}
    with warnings.catch_warnings(record=True, action="always") as ours:
        g = pg.Graph.from_batches(in_batches(ends, weights), device=device, **options)
    with warnings.catch_warnings(record=True, action="always") as theirs:
        assert_identical(g, pg.Graph.from_edges(*ends.T, weights, device="cpu", **options))
    assert [str(each.message) for each in ours] == [str(each.message) for each in theirs]


@pytest.mark.parametrize("directed", [False, True])
def test_batches_agree_with_networkx(device, small_batches, directed):
    ends, _ = random_edges(4)
    g = pg.Graph.from_batches(in_batches(ends), directed=directed, device=device)
    expected = (nx.DiGraph if directed else nx.Graph)(ends.tolist())
    expected.remove_edges_from(list(nx.selfloop_edges(expected)))
    assert nx.utils.graphs_equal(g.to_networkx(), expected)


@pytest.mark.parametrize("directed", [False, True])
def test_long_lists_and_kronecker_graphs_are_built_in_passes(
    device, monkeypatch, request, directed
):
    ends, weights = random_edges(5)
    makers = [
        lambda: pg.Graph.from_edges(
            *ends.T, weights, directed=directed, combine="sum", device=device
        ),
        lambda: pg.Graph.from_edges(*ends.T, directed=True, device=device).to_undirected(),
        lambda: pg.kronecker_graph(7, 5, directed=directed, seed=3, device=device),
    ]
    expected = [make() for make in makers]
    request.getfixturevalue("small_batches")
    for make, at_once in zip(makers, expected, strict=True):
        assert_identical(make(), at_once)


def test_every_form_of_batch_is_taken(device):
    us, vs, weights = np.array([1, 2]), np.array([2, 7]), np.array([0.5, 3.0])
    pairs, expected = np.c_[us, vs], pg.Graph.from_edges(us, vs, weights, device="cpu")
    table = pd.DataFrame({"weight": weights, "source": us, "target": vs})
    for batch in [(pairs, weights), (pairs.tolist(), [0.5, 3]), (us, vs, weights), table]:
        batches = [[], batch, np.empty((0, 2))]
        assert_identical(pg.Graph.from_batches(lambda b=batches: b, device=device), expected)
    assert pg.Graph.from_batches(lambda: [(us, vs)], device=device).num_edges == 2


def test_empty_batches_may_have_weights(device):
    nothing = np.empty(0, int), np.empty(0, int), np.empty(0)
    expected = pg.Graph.from_edges(*nothing[:2], weights=nothing[2], device="cpu")
    assert_identical(pg.Graph.from_batches(lambda: [nothing], device=device), expected)
    g = pg.Graph.from_batches(lambda: [nothing, [(1, 2)], nothing], device=device)
    assert_identical(g, pg.Graph.from_edges([1], [2], device="cpu"))


def test_a_tree_is_numbered_without_a_hash_table(monkeypatch):
    monkeypatch.setattr(sides, "_SMALL_LABELS", 2)
    monkeypatch.setattr(sides, "Numbering", None)
    side = sides.Side(get_backend("cpu"), expected=2 * 1000)
    assert side.number(np.array([1000, 7]), "targets").tolist() == [1000, 7]


def test_vertices_may_be_given(device):
    batches = in_batches(ends := np.array([[4, 2], [2, 2], [0, 4]]))
    for options in ({"num_vertices": 9}, {"vertices": {-1, 4, 20}}):
        expected = pg.Graph.from_edges(*ends.T, device="cpu", **options)
        assert_identical(pg.Graph.from_batches(batches, device=device, **options), expected)
    assert to_numpy(
        pg.Graph.from_batches(list, vertices=["b", "a"], device=device).vertices
    ).tolist() == ["a", "b"]
    assert pg.Graph.from_batches(list, device=device).num_vertices == 0
    assert pg.Graph.from_batches(list, num_vertices=3, device=device).num_vertices == 3
    assert pg.Graph.from_batches(lambda: [[(1, 1)]], device=device).num_edges == 0


def test_a_pass_may_shuffle_its_edges_and_reuse_a_buffer():
    (ends, _), random, buffer = (
        random_edges(1),
        np.random.default_rng(0),
        np.empty((100, 2), np.int32),
    )

    def batches():
        for part in random.permutation(ends).reshape(-1, 100, 2):
            buffer[:] = part
            yield buffer

    for options in ({}, {"num_vertices": 2000}):
        expected = pg.Graph.from_edges(*ends.T, device="cpu", **options)
        assert_identical(pg.Graph.from_batches(batches, device="cpu", **options), expected)


FIRST = [(0, 1), (0, 2), (1, 2), (2, 3)], [1.0, 2.0, 3.0, 4.0]
CHANGES = {
    "nothing is left": [],
    "an edge is lost": [(FIRST[0][:3], FIRST[1][:3])],
    "an edge is added": [FIRST, ([(0, 3)], [1.0])],
    "a label is new": [([(0, 1), (0, 2), (1, 2), (2, 9)], FIRST[1])],
    "a row overflows": [([(2, 3)] * 4, FIRST[1])],
    "the degrees stay": [([(0, 1), (0, 3), (1, 2), (2, 3)], FIRST[1])],
    "a weight differs": [(FIRST[0], [1.0, 2.0, 3.0, -4.0])],
    "weights swap": [(FIRST[0], [2.0, 1.0, 3.0, 4.0])],
    "the weights go": [FIRST[0]],
}


@pytest.mark.parametrize("at_once", [0, 100])
@pytest.mark.parametrize("change", CHANGES)
def test_batches_that_change_are_refused(device, monkeypatch, change, at_once):
    monkeypatch.setattr(graph, "_MOST_AT_ONCE", at_once)
    passes = iter([[FIRST], CHANGES[change]])
    with pytest.raises(ValueError, match="changed between passes"):
        pg.Graph.from_batches(lambda: next(passes), device=device)


@pytest.mark.parametrize(
    ("batches", "options", "error", "message"),
    [
        (iter([]), {}, TypeError, "must be a function"),
        (lambda: None, {}, TypeError, "must return an iterable, not NoneType"),
        (lambda: [FIRST, FIRST[0]], {}, ValueError, "batch 1 has no weights"),
        (lambda: [FIRST[0], FIRST], {}, ValueError, "batch 1 has weights"),
        (lambda: [(FIRST[0], [1.0])], {}, ValueError, "batch 0: there are 4 sources but 1 weights"),
        (lambda: [([(0, 1)], [np.nan])], {}, ValueError, "batch 0: weights must be finite"),
        (lambda: [[(0, 1)], [("a", "b")]], {}, TypeError, "all integers or all strings"),
        (lambda: [(np.arange(2), np.array(["a", "b"]))], {}, TypeError, "all integers or all"),
        (lambda: [np.zeros((5, 3))], {}, ValueError, r"batch 0 must have shape \(b, 2\)"),
        (lambda: [[(0, -1)]], {"num_vertices": 4}, ValueError, "targets holds -1"),
        (list, {"num_vertices": 4, "vertices": [1]}, ValueError, "not both"),
        (lambda: [([(0, 1)] * 2, [1e308] * 2)], {"combine": "sum"}, ValueError, "overflow"),
    ],
)
def test_bad_batches_are_refused(batches, options, error, message):
    with pytest.raises(error, match=message):
        pg.Graph.from_batches(batches, device="cpu", **options)


@pytest.mark.parametrize("threads", [2, 64])
@pytest.mark.parametrize("both_ways", [False, True])
def test_building_takes_twelve_bytes_an_edge(monkeypatch, threads, both_ways):
    """Scratch memory follows the batches, which are scaled down with the graph."""
    for module in (building, recording):
        monkeypatch.setattr(module, "BATCH_EDGES", 1 << 16)
    edges = np.random.default_rng(0).integers(0, 10_000, (1_000_000, 2), np.int32)
    listed = np.r_[edges, edges[:, ::-1]] if both_ways else edges
    expected = pg.Graph.from_edges(*listed.T, device="cpu")
    monkeypatch.setattr(graph, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(mirroring, "_LEAST_BLOCKS", 1)
    pg.Graph.from_batches(in_batches(listed[:1000]), device="cpu")  # compiles
    pg.set_num_threads(threads)
    tracemalloc.start()
    try:
        g = pg.Graph.from_batches(in_batches(listed, size=1 << 16), device="cpu")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_identical(g, expected)
    assert peak < 12 * g.num_edges + 64 * g.num_vertices + 32 * building.BATCH_EDGES
