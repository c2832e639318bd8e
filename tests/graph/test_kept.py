"""A graph keeps its transpose and degree order, out of sight and no longer than it lives."""

import copy
import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest

import pggpu as pg
from pggpu.graph import kept, rows
from pggpu.graph.rows import transposed


def random_graph(device="cpu", directed=True):
    random = np.random.default_rng(0)
    ends, weights = random.integers(0, 40, (2, 300)), random.uniform(1, 2, 300)
    g = pg.Graph.from_edges(*ends, weights, directed=directed, combine="sum", device=device)
    return g.without_loops()


@pytest.fixture
def reversals(monkeypatch):
    monkeypatch.setattr(kept, "transposed", counted := Mock(wraps=kept.transposed))
    return counted


def test_the_arcs_are_reversed_once(device, reversals):
    g = random_graph(device)
    pg.pagerank(g)
    pg.katz_centrality(g, weighted=True, tol=0.01)
    pg.core_numbers(g)
    pg.shortest_distances(g, 0)
    pg.similarity(g, [(0, 1)], direction="in")
    assert reversals.call_count == 1


def test_the_vertices_are_ordered_once(device, monkeypatch):
    g = random_graph(device, directed=False)
    counted = Mock(wraps=g.backend.subgraphs.rank_by_degree)
    monkeypatch.setattr(g.backend.subgraphs, "rank_by_degree", counted)
    assert 3 * pg.count_triangles(g) == pg.to_numpy(pg.vertex_triangles(g)).sum() > 0
    pg.count_cliques(g, 4)
    assert counted.call_count == 1


def test_each_caller_gets_the_weights_that_it_gave(reversals):
    g = random_graph()
    for weights in (None, g.csr.weights, 2 * g.csr.weights, None, g.csr.weights):
        csr = g.csr._replace(weights=weights)
        expected = transposed(g.backend, csr)
        assert all(map(np.array_equal, kept.inward(g, csr), expected))
    assert reversals.call_count == 3


def test_what_is_kept_is_within_the_manuals_bound_and_goes_with_the_graph():
    g = random_graph()
    arrays = [*kept.inward(g, g.csr), kept.degree_ranks(g)]
    assert sum(array.nbytes for array in arrays) <= 12 * (g.num_vertices + 1) + 12 * g.num_edges
    watched = list(map(weakref.ref, arrays))
    del arrays
    assert all(each() is not None for each in watched)
    del g
    gc.collect()
    assert all(each() is None for each in watched)


def test_copies_start_with_nothing(reversals):
    g = random_graph()
    before = pickle.dumps(g)
    kept.inward(g, g.csr)
    assert pickle.dumps(g) == before
    for other in (copy.copy(g), pg.Graph.wrap(g.labels, g.csr, g.directed)):
        kept.inward(other, other.csr)
    assert reversals.call_count == 3


def test_threads_may_ask_at_once():
    expected, g = pg.pagerank(random_graph()), random_graph()
    with ThreadPoolExecutor(4) as threads:
        assert all(np.array_equal(ranks, expected) for ranks in threads.map(pg.pagerank, [g] * 8))


def test_another_stream_makes_its_own(emulated_gpu, monkeypatch, reversals):
    g = random_graph("cuda:1")
    for address, count in ((0, 1), (0, 1), (64, 2), (64, 2)):
        stream = SimpleNamespace(ptr=address)
        monkeypatch.setattr(emulated_gpu.cuda, "get_current_stream", Mock(return_value=stream))
        pg.core_numbers(g)
        assert reversals.call_count == count


@pytest.mark.parametrize("fewest", [1, 23, 10**6])
def test_arcs_are_reversed_in_batches_that_cut_rows(device, fewest, monkeypatch):
    monkeypatch.setattr(rows, "_FEWEST_ARCS", fewest)
    random = np.random.default_rng(0)
    for count in (0, 1, 64, 300):
        sources, targets = 3 * (20 * random.random(count) ** 3).astype(int) + 2, np.arange(count)
        ends, options = (sources, 3 * targets), {"num_vertices": 1000, "directed": True}
        g = pg.Graph.from_edges(*ends, targets + 1.0, **options, device=device)
        with g.backend.activate():
            back = transposed(g.backend, g.csr)
        expected = g.to("cpu").to_scipy().T.tocsr()
        arrays = expected.indptr, expected.indices, expected.data
        assert all(map(np.array_equal, map(pg.to_numpy, back), arrays))
