"""Primitives whose paths the public functions reach only on large graphs."""

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.backends.contracts.hyperball import BITS, COUNTERS, MINIMA, SMALLEST
from pggpu.backends.contracts.leiden import Level, Partition
from pggpu.distances.arcs import arcs_of, distances_from_each
from pggpu.distances.profiles import grow_from
from pggpu.graph.rows import row_sums
from pggpu.support.arithmetic import down_columns, sums_of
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


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lengths", ["none", "even", "zeros and gaps"])
def test_one_search_of_a_dense_graph_by_the_grid(lengths, directed, device):
    random, plain = np.random.default_rng(1), pg.kronecker_graph(12, 4, device="cpu")
    us, vs = plain.edge_ends()
    us, vs = np.r_[us, 0 * us[:3000]], np.r_[vs, 1 + np.arange(3000)]  # for a wide pile
    weights = random.uniform(1, 100, len(us))
    if lengths == "zeros and gaps":
        weights *= random.choice([0, 1, 1e9, 1e30], len(us), p=[0.05, 0.15, 0.799, 0.001])
    g = pg.Graph.from_edges(us, vs, weights, directed=directed, device=device)
    with g.backend.activate():
        arcs, start = arcs_of(g), g.backend.asarray(np.zeros(1, np.int32))
        if lengths != "none":
            arcs = arcs._replace(forward=g.csr)
        found = distances_from_each(g.backend, arcs, start)
    expected = dijkstra(g.to_scipy(), indices=[0], unweighted=lengths == "none")
    assert np.array_equal(to_numpy(found), expected)


MERGES = {
    BITS: lambda rows: np.bitwise_or.reduce(rows),
    COUNTERS: lambda rows: rows.view(np.uint8).max(axis=0).view(np.uint32),
    MINIMA: lambda rows: rows.min(axis=0),
    SMALLEST: lambda rows: np.unique(rows)[: rows.shape[1]],
}


@pytest.mark.parametrize(
    ("rule", "words"), [(BITS, 16), (COUNTERS, 32), (MINIMA, 48), (SMALLEST, 35)]
)
def test_rows_merge_across_the_pieces_of_a_hub(rule, words, device):
    us, vs = np.r_[np.zeros(700, int), 1:700], np.r_[1:701, 2:701]
    g, random = pg.Graph.from_edges(us, vs, directed=True, device=device), np.random.default_rng(2)
    table = np.sort(random.permutation(701 * words).reshape(-1, words)).astype(np.uint32)
    if rule in (BITS, COUNTERS):
        table *= random.random(table.shape) < 0.002
    with g.backend.activate():
        grown = g.backend.hyperball.grow(
            arcs_of(g), g.backend.asarray(table.copy()), rule, 2, False
        )
    balls = dijkstra(g.to_scipy(), limit=2) < np.inf
    assert np.array_equal(to_numpy(grown.table), [MERGES[rule](table[ball]) for ball in balls])


@pytest.mark.parametrize("k", [1, 5, 70])
def test_the_smallest_hashes_of_hubs(k, device):
    tables = []
    for g in (broom(False, "cpu"), broom(False, device)):
        with g.backend.activate():
            tables.append(to_numpy(g.backend.minhash.build_onehash(g.csr, k, 7)))
    assert np.array_equal(*tables)


@pytest.mark.parametrize("handle", [5, 40], ids=["in waves", "too deep for waves"])
@pytest.mark.parametrize("directed", [False, True])
def test_dependencies_from_more_sources_than_a_warp(directed, handle, device, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cuda.betweenness._ARCS_PER_SOURCE", 0)
    graph = nx.gnp_random_graph(90, 0.04, seed=3, directed=directed)
    graph.add_edges_from((0, v) for v in range(1, 60))
    nx.add_path(graph, range(89, 90 + handle))
    g, sources = pg.Graph.from_networkx(graph, device=device), np.r_[0:68:2, 89, 4].astype(np.int32)
    with g.backend.activate():
        found = g.backend.betweenness.sum_dependencies(arcs_of(g), g.backend.asarray(sources))
    each = [nx.betweenness_centrality_subset(graph.to_directed(), [s], graph) for s in sources]
    each = np.array([[row[v] for v in range(len(graph))] for row in each])
    assert np.allclose(to_numpy(found), [each.sum(axis=0), (each**2).sum(axis=0)], rtol=1e-12)


@pytest.mark.parametrize("n", [2**16 - 1, 2**16])
def test_building_at_the_edge_of_a_short_key(n, device):
    us, vs = np.array([n - 1, n - 1, 0, n - 2]), np.array([n - 1, n - 2, n - 1, n - 1])
    g = pg.Graph.from_edges(us, vs, device=device)
    assert to_numpy(g.edges()).tolist() == [[0, n - 1], [n - 2, n - 1]]


def test_adaptive_rows_are_decoded_a_few_at_a_time_where_memory_is_short(device, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cuda.adaptive.scratch_budget", lambda: 11_000)
    pairs = np.array([[0, 1], [5, 0], [2550, 2552], [7, 8], [1, 9]])
    found, expected = (
        pg.similarity(pg.sketch(broom(False, name), "adaptive", size=12), pairs)
        for name in (device, "cpu")
    )
    assert np.array_equal(to_numpy(found), expected)


@pytest.mark.parametrize("k", [3, 40])
def test_links_of_hubs_and_of_crowded_ends(k, device):
    """Vertex 0 has a larger table, and 1's ends overflow one that is sized for spread ends."""
    random, n = np.random.default_rng(4), 40_000
    us = np.r_[np.zeros(1100, int), np.repeat(np.arange(10, 1110), 9), 1, np.full(2500, 2), 3]
    vs = np.r_[10:1110, random.integers(1110, n, 9900), 2, 30_000:32_500, 10]
    g, sources = pg.Graph.from_edges(us, vs, num_vertices=n, device=device), np.array([0, 1, 3, 4])
    pairs, scores = map(to_numpy, pg.predict_links(g, k, sources, "common_neighbors"))
    adjacency = g.to_scipy()
    rows = adjacency[sources].toarray()
    paths = (rows @ adjacency) * (rows == 0) * (np.arange(n) != sources[:, None])
    best = [
        (u, x, row[x])
        for u, row in zip(sources, paths, strict=True)
        for x in np.argsort(-row, kind="stable")[:k]
        if row[x]
    ]
    assert np.array_equal(np.column_stack([pairs, scores]), best)


@pytest.mark.parametrize("column_bits", [5, 31])
def test_the_weights_of_repeated_arcs_are_summed_in_their_order(device, column_bits):
    random, backend, sums = np.random.default_rng(0), get_backend(device), {}
    rows, columns = random.integers(0, 20, (2, 3000), np.int32) << np.int32(
        [[0], [column_bits - 5]]
    )
    weights = random.normal(size=3000) * 10.0 ** random.integers(-9, 9, 3000)
    for row, column, weight in zip(rows, columns, weights, strict=True):
        sums[row, column] = sums.get((row, column), 0) + weight
    with backend.activate():
        arcs = map(backend.asarray, (rows, columns, weights))
        csr, _ = backend.csr.build(*arcs, 20, False, "sum", loops=True)
    assert csr.weights.tolist() == [sums[arc] for arc in sorted(sums)]


@pytest.mark.parametrize("heaviest", [None, 2**35], ids=["unweighted", "sums that carry"])
@pytest.mark.parametrize("batch", [700, 3000])
def test_hubs_of_every_size_move_as_on_the_cpu(heaviest, batch, device):
    random, n = np.random.default_rng(0), 2600
    degrees = [2580, 2049, 2048, 1500, 1025, 1024, 600, 129, 128]
    targets = np.concatenate([20 + random.permutation(n - 20)[:degree] for degree in degrees])
    sources = np.repeat(np.arange(len(degrees)), degrees)
    weights = heaviest and random.integers(1, heaviest, len(sources)).astype(float)
    start = np.where(np.arange(n) % 3, random.integers(40, 440, n), np.arange(n))
    start[: len(degrees)] = 30  # so large a group that they leave it
    given, found = (start, random.permutation(n), np.arange(n) % 5 > 3), []
    for name in (device, "cpu"):
        g = pg.Graph.from_edges(sources, targets, weights, num_vertices=n, device=name)
        with (backend := g.backend).activate():
            groups, order, within = (backend.asarray(each.astype(np.int32)) for each in given)
            volumes = row_sums(backend, g.csr)
            level = Level(g.csr, volumes, 0.5 / float(volumes.sum()), is_rationed=bool(heaviest))
            partition = Partition(groups, sums_of(backend.xp, groups, volumes, n))
            hubs = backend.xp.arange(len(degrees), dtype=np.int32)
            backend.leiden.move(level, partition, hubs, 2, False)  # among groups that nearly tie
            chosen = groups[hubs]
            told = backend.leiden.move(level, partition, order, batch, True)
            pieces = backend.leiden.merge(level, within, order, batch)
            smaller = backend.leiden.contract(g.csr, backend.asarray(start.astype(np.int32)), n)
            sums = row_sums(backend, smaller)
        found.append([each.tolist() for each in (chosen, told, *partition[:2], pieces, sums)])
    assert found[0] == found[1]
    assert 30 not in found[0][0][:5]


@pytest.mark.parametrize("directed", [False, True])
def test_hubs_that_find_no_parent_are_pulled_in_pieces(directed, device):
    """Two dense parts, and hubs behind the second whose only parents are their last members."""
    random, leaves = np.random.default_rng(0), np.arange(10, 1500)
    first, second = (random.integers(low, low + 150, (2, 6000)) for low in (1500, 1640))
    stars = [np.stack([np.r_[leaves, 1789 - hub], np.full(len(leaves) + 1, hub)]) for hub in (3, 4)]
    g = pg.Graph.from_edges(*np.hstack([first, second, *stars]), directed=directed, device=device)
    start = np.searchsorted(to_numpy(g.vertices), [1500]).astype(np.int32)
    with g.backend.activate():
        found = distances_from_each(g.backend, arcs_of(g), g.backend.asarray(start))
    assert np.array_equal(to_numpy(found), dijkstra(g.to_scipy(), indices=start))
