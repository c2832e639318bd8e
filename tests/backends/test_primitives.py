"""Primitives whose paths the public functions reach only on large graphs."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.distances.arcs import arcs_of, distances_from_each
from pggpu.distances.profiles import grow_from
from pggpu.support.arithmetic import down_columns
from pggpu.support.ragged import Csr
from tests.graphs import SMALL, listed


def test_intersections_of_every_size_and_ratio(device):
    random, backend = np.random.default_rng(0), get_backend(device)
    sizes = [0, 1, 7, 8, 9, 16, 17, 100, 1024, 1025, 3000, 9000]
    rows = [np.sort(random.choice(12_000, size, replace=False)) for size in sizes]
    indptr = np.cumsum([0, *sizes] + [0] * 12_000)
    runs = np.indices((len(rows),) * 2, np.int32).reshape(2, -1)
    with backend.activate():
        csr = Csr(backend.asarray(indptr), backend.asarray(np.concatenate(rows).astype(np.int32)))
        for us, vs in (runs, random.permutation(runs, axis=1)):
            counts = backend.intersect.count_common(
                csr, backend.asarray(us.copy()), backend.asarray(vs.copy())
            )
            assert listed(counts) == [
                len(np.intersect1d(rows[u], rows[v])) for u, v in zip(us, vs, strict=True)
            ]


def test_sampled_arcs_are_uniform_and_form_one_stream(device):
    g = pg.Graph.from_edges([1, 1, 1, 5], [2, 5, 7, 7], num_vertices=9, device=device)
    with g.backend.activate():
        us, vs = map(pg.to_numpy, g.backend.sampling.draw_arcs(g.csr, 0, 8000, 1))
        assert listed(g.backend.sampling.draw_arcs(g.csr, 7000, 1000, 1)[1]) == listed(vs[7000:])
    arcs, counts = np.unique([us, vs], axis=1, return_counts=True)
    assert listed(arcs) == listed(g.to_edge_index())
    assert counts == pytest.approx(1000, abs=120)


def test_probes_are_unbiased_edge_by_edge(device):
    graph = SMALL["dense"]
    g = pg.Graph.from_networkx(graph, device=device)

    def standing(v):
        return graph.degree[v], -v

    for u, v in list(graph.edges)[:3]:
        floor = min(standing(u), standing(v))
        expected = sum(standing(w) > floor for w in set(graph[u]) & set(graph[v]))
        with g.backend.activate():
            ends = (g.backend.asarray(np.full(3000, end, np.int32)) for end in (u, v))
            probes = pg.to_numpy(g.backend.sampling.probe_triangles(g.csr, *ends, 0, 5))
        assert probes.mean() == pytest.approx(expected, abs=4 * probes.std() / np.sqrt(3000) + 1e-9)


@pytest.mark.parametrize("ufunc", ["add", "minimum", "maximum"])
def test_reducing_at_rows_keeps_every_digit(ufunc, device):
    backend, random = get_backend(device), np.random.default_rng(0)
    values, rows = random.normal(size=(200, 2)) * 1e100, random.integers(0, 30, 200)
    if ufunc == "add":  # atomics land in any order, so take 48-bit terms, whose sums are exact
        values = np.ldexp(np.rint(values / 1e100 * 2.0**45), 290)
    expected = np.resize([np.inf, -np.inf, 2.0**290 if ufunc == "add" else 0.1], (40, 2))
    with backend.activate():
        target = backend.asarray(expected.copy())
        backend.reduce_at(ufunc, target, backend.asarray(rows), backend.asarray(values))
    getattr(np, ufunc).at(expected, rows, values)
    assert np.array_equal(to_numpy(target), expected)


@pytest.mark.parametrize("ufunc", ["add", "minimum", "maximum"])
def test_reducing_signed_integers_at_rows(ufunc, device):
    backend, random = get_backend(device), np.random.default_rng(1)
    values, expected = (random.integers(-(2**55), 2**55, size) for size in (200, 40))
    rows = random.integers(0, 30, 200)
    with backend.activate():
        target = backend.asarray(expected.copy())
        backend.reduce_at(ufunc, target, backend.asarray(rows), backend.asarray(values))
    getattr(np, ufunc).at(expected, rows, values)
    assert np.array_equal(to_numpy(target), expected)


def broom(directed, device):
    """Two hubs that need a whole block each, a wide frontier, and then a long thin handle."""
    leaves, handle = np.arange(2, 2500), np.arange(2499, 2600)
    sources = np.r_[0 * leaves, leaves, 0 * leaves[:1500] + 1, handle]
    targets = np.r_[leaves, 0 * leaves + 1, leaves[::-1][:1500], handle + 1]
    lengths = 1.0 + (sources ^ targets) % 5
    return pg.Graph.from_edges(sources, targets, lengths, directed=directed, device=device)


@pytest.mark.parametrize("count", [1, 5], ids=["by the grid", "by blocks"])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("directed", [False, True])
def test_searches_through_hubs_and_down_a_handle(directed, weighted, count, device):
    g, starts = broom(directed, device), np.array([0, 2550, 7, 1, 9], np.int32)[:count]
    with g.backend.activate():
        found = distances_from_each(g.backend, arcs_of(g, weighted), g.backend.asarray(starts))
    expected = dijkstra(g.to_scipy(), indices=starts, unweighted=not weighted)
    assert np.array_equal(to_numpy(found), expected)


@pytest.mark.parametrize("directed", [False, True])
def test_balls_grow_through_hubs(directed, device):
    g, starts = broom(directed, device), np.arange(0, 2600, 50)
    with g.backend.activate():
        growth = grow_from(g.backend, arcs_of(g), g.backend.asarray(starts))
    hops = dijkstra(g.to_scipy(), indices=starts, unweighted=True)
    assert np.array_equal(to_numpy(growth.totals)[1], np.where(hops < np.inf, hops, 0).sum(axis=0))


@pytest.mark.parametrize("shape", [(1, 3), (63, 2), (1001, 1), (5000, 7), (70, 40_000), (100, 0)])
def test_reductions_down_columns(shape, device):
    backend, table = get_backend(device), np.random.default_rng(0).integers(-99, 99, shape)
    with backend.activate():
        for name in ("sum", "min", "max"):
            found = down_columns(backend.xp, name, backend.asarray(table))
            assert np.array_equal(to_numpy(found), getattr(table, name)(axis=0))


@pytest.mark.parametrize("directed", [False, True])
def test_searches_of_a_dense_graph_in_both_directions(directed, device):
    g, starts = pg.kronecker_graph(9, directed=directed, device=device), np.arange(0, 512, 30)
    with g.backend.activate():
        found = distances_from_each(g.backend, arcs_of(g), g.backend.asarray(starts))
    assert np.array_equal(to_numpy(found), dijkstra(g.to_scipy(), indices=starts))
