"""Searches give SciPy's distances bit for bit, and one certain path, on any device."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import pggpu as pg
from pggpu.backends.cpu.runtime import crews, pool
from pggpu.backends.cpu.searches import bidirectional, delta_stepping
from pggpu.distances import arcs
from pggpu.graph.kept import once
from tests.graphs import listed

LENGTHS = {
    "hops": None,
    "ties": lambda random, m: random.integers(1, 4, m),
    "zeros": lambda random, m: random.choice([0, 0, 1, 2], m),
    "tenths": lambda random, m: random.integers(1, 5, m) / 10,  # sums depend on their order
    "magnitudes": lambda random, m: 10.0 ** random.integers(-20, 20, m),  # and absorb short arcs
}
every_length = pytest.mark.parametrize("lengths", LENGTHS)


def varied_graphs(lengths, n, device="cpu"):
    """Yield a sparse, a skewed, a long and a dense graph, of which two are directed."""
    random, chain = np.random.default_rng(1), np.arange(n - 8)
    sparse, skewed = random.integers(0, n, (2, 3 * n // 2)), n * random.random((2, 5 * n)) ** 3
    long = np.c_[[chain, chain + 1], [chain, chain + 7]]
    dense = random.integers(0, n, (2, 12 * n))
    for ends, directed in ((sparse, False), (skewed, True), (long, False), (dense, True)):
        ends = (ends if directed else np.sort(ends, axis=0)).astype(int)
        ends = np.unique(ends[:, ends[0] != ends[1]], axis=1)
        weights = LENGTHS[lengths] and LENGTHS[lengths](random, ends.shape[1]).astype(float)
        yield pg.Graph.from_edges(*ends, weights, num_vertices=n, directed=directed, device=device)


def the_path(matrix, source, target):
    """Of the shortest paths with the fewest edges, go back from the target by least parents."""
    distances, arcs = csgraph.dijkstra(matrix, indices=source), matrix.tocoo()
    if distances[target] == np.inf:
        return None
    is_tight = distances[arcs.row] + arcs.data == distances[arcs.col]
    tight = nx.DiGraph(zip(arcs.row[is_tight].tolist(), arcs.col[is_tight].tolist(), strict=True))
    tight.add_node(source)
    hops, path = nx.single_source_shortest_path_length(tight, source), [target]
    while path[-1] != source:
        path.append(min(u for u in tight.pred[path[-1]] if hops.get(u) == hops[path[-1]] - 1))
    return path[::-1]


def path_or_none(g, source, target):
    try:
        return listed(pg.shortest_path(g, source, target, weighted=True))
    except ValueError as error:
        assert "no path" in str(error)  # noqa: PT017
        return None


@every_length
@pytest.mark.parametrize("threads", [1, 2, 7, 11])
def test_distances_on_any_number_of_threads(lengths, threads, monkeypatch):
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    monkeypatch.setattr(crews, "PART_WORK", 64)
    pg.set_num_threads(threads)
    for g in varied_graphs(lengths, 3000):
        for sources in ([5], [0, 2999, 40]):
            expected = csgraph.dijkstra(g.to_scipy(), indices=sources)
            assert pg.shortest_distances(g, sources, weighted=True).tobytes() == expected.tobytes()


@every_length
def test_one_worker_can_do_a_whole_crews_search(lengths, monkeypatch):
    monkeypatch.setattr(pool, "_INLINE_WORK", 10**9)
    monkeypatch.setattr(crews, "PART_WORK", 64)
    pg.set_num_threads(8)
    for g in varied_graphs(lengths, 500):
        found = pg.shortest_distances(g, [3, 4], weighted=True)
        assert np.array_equal(found, csgraph.dijkstra(g.to_scipy(), indices=[3, 4]))


@pytest.mark.parametrize("cutoff", [None, 0.5])
def test_a_search_that_repeats_its_work_starts_again(cutoff, monkeypatch):
    monkeypatch.setattr(delta_stepping, "_MOST_PASSES", 0)
    for g in varied_graphs("tenths", 300):
        expected = csgraph.dijkstra(g.to_scipy(), indices=[1, 2, 3], limit=cutoff or np.inf)
        found = pg.shortest_distances(g, [1, 2, 3], weighted=True, cutoff=cutoff)
        assert np.array_equal(found, expected)


@pytest.mark.parametrize("weighted", [False, True])
def test_an_interrupted_search_ends(weighted, monkeypatch):
    """Every worker returns, though the queue is emptied while they wait for one another."""
    monkeypatch.setattr(crews, "PART_WORK", 64)
    monkeypatch.setattr(pool, "_BRIEF_WORK", 0)
    pg.set_num_threads(4)
    g, futures = next(varied_graphs("ties", 50_000)), []
    expected = pg.shortest_distances(g, 0, weighted=weighted)

    def interrupt(started, seconds):
        futures.extend(started)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(pool, "wait", interrupt)
        with pytest.raises(KeyboardInterrupt):
            pg.shortest_distances(g, 0, weighted=weighted)
    assert [future.result(60) for future in futures] == [None] * 4
    assert np.array_equal(pg.shortest_distances(g, 0, weighted=weighted), expected)


@pytest.mark.parametrize("lengths", ["hops", "zeros", "tenths"])
def test_cutoffs(lengths, device):
    for g in varied_graphs(lengths, 60, device):
        whole = csgraph.dijkstra(g.to("cpu").to_scipy(), indices=[1, 9])
        for sources, cutoff in ((1, 0), ([1, 9], 0.3), (1, 2), ([1, 9], 2.5), (1, np.inf)):
            found = pg.to_numpy(pg.shortest_distances(g, sources, weighted=True, cutoff=cutoff))
            expected = np.where(whole <= cutoff, whole, np.inf)
            assert np.array_equal(found, expected[0] if sources == 1 else expected)


@pytest.mark.parametrize("cutoff", [-1, np.nan, "2", True, [1]])
def test_a_bad_cutoff(cutoff):
    with pytest.raises((ValueError, TypeError), match="cutoff must be"):
        pg.shortest_distances(pg.Graph.from_edges([0], [1], device="cpu"), 0, cutoff=cutoff)


@every_length
def test_which_path_is_found(lengths, device):
    random = np.random.default_rng(2)
    for g in varied_graphs(lengths, 90, device):
        matrix = g.to("cpu").to_scipy()
        for ends in random.integers(0, 90, (40 if device == "cpu" else 3, 2)).tolist():
            assert path_or_none(g, *ends) == the_path(matrix, *ends)


@pytest.mark.parametrize("weights", [None, np.arange(6000) % 7 / 10])
def test_a_path_through_hubs(weights, device):
    """Their rows are too wide for one block of a GPU."""
    leaves = np.arange(3000)
    ends = np.repeat([0, 1], 3000), np.r_[leaves + 2, leaves + 2000]
    g = pg.Graph.from_edges(*ends, weights, device=device)
    for pair in ((7, 4900), (4800, 0)):
        assert path_or_none(g, *pair) == the_path(g.to("cpu").to_scipy(), *pair)


@pytest.mark.parametrize("inline_arcs", [0, 10**9])
def test_threads_may_ask_for_paths_at_once(inline_arcs, monkeypatch):
    monkeypatch.setattr(bidirectional, "_INLINE_ARCS", inline_arcs)
    monkeypatch.setattr(pool, "_INLINE_WORK", 1)
    g, pairs = next(varied_graphs("ties", 2000)), np.arange(200).reshape(-1, 2).tolist()
    expected = [path_or_none(g, *pair) for pair in pairs]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda pair: path_or_none(g, *pair), pairs)) == expected


def test_what_a_path_needs_is_made_once_and_goes_with_the_graph(monkeypatch):
    monkeypatch.setattr(arcs, "require_plain_weights", check := Mock(return_value=(1.0, 3.0)))
    monkeypatch.setattr(
        bidirectional, "_new_scratch", make := Mock(wraps=bidirectional._new_scratch)
    )
    g = pg.Graph.from_edges([0, 1], [1, 2], [1.0, 3.0], directed=True, device="cpu")
    assert [path_or_none(g, *ends) for ends in ((0, 2), (2, 0), (1, 2))] == [
        [0, 1, 2],
        None,
        [1, 2],
    ]
    assert (check.call_count, make.call_count) == (1, 1)
    marks = weakref.ref(once(g, "spares True", list)[0].marks)
    check.reset_mock()
    del g
    gc.collect()
    assert marks() is None
