from itertools import permutations, product
from math import comb

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.sets import edge_triangles, hub_rows, total_triangles
from pggpu.graph.kept import degree_ranks
from pggpu.support.ragged import Csr
from tests.graphs import (
    EXPECTED,
    PUBLIC,
    by_vertex,
    complete_graph,
    every_public_graph,
    every_small_graph,
    from_pairs,
    listed,
    with_weak_sketches,
)
from tests.simulation.meter import metered


@every_small_graph
def test_every_measure_matches_networkx(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    expected = nx.triangles(reference)
    total = pg.count_triangles(g)
    assert type(total) is int
    assert total == sum(expected.values()) // 3
    assert by_vertex(g, pg.vertex_triangles(g)) == expected
    assert by_vertex(g, pg.clustering_coefficient(g)) == pytest.approx(nx.clustering(reference))
    assert pg.transitivity(g) == pytest.approx(nx.transitivity(reference))


@every_public_graph
@pytest.mark.filterwarnings("ignore:repeated edges")
def test_public_graphs(name, device):
    g, expected = pg.read_graph(PUBLIC / name, device=device), EXPECTED[name]
    assert (g.num_vertices, g.num_edges) == (expected["vertices"], expected["edges"])
    assert pg.to_numpy(pg.connected_components(g)).max() + 1 == expected["components"]
    assert pg.count_triangles(g) == expected["triangles"]


@pytest.mark.parametrize("hubs", [0, 1, 40, 513, 1600, 4096])
def test_any_number_of_hubs_gives_the_matrix_product(hubs, monkeypatch):
    for module in (hub_rows, total_triangles):
        monkeypatch.setattr(module, "count_hubs", lambda ranked, terms: hubs)
    g = pg.kronecker_graph(12, 24, device="cpu")
    matrix = g.to_scipy()
    expected = ((matrix @ matrix) * matrix).sum(axis=1) // 2
    assert np.array_equal(pg.vertex_triangles(g), expected)
    assert pg.count_triangles(g) == expected.sum() // 3
    on_edges = (matrix @ matrix).toarray()[tuple(g.edges().T)]
    assert np.array_equal(pg.similarity(g, measure="common_neighbors"), on_edges)


@pytest.mark.parametrize("threads", [3, 64])
@pytest.mark.parametrize("hubs", [0, 600])
def test_scratch_that_is_shared_among_many_threads_gives_the_same(threads, hubs, monkeypatch):
    """Marks become bits, tallies are hashed, and deferred arcs take several rounds."""
    for module in (hub_rows, total_triangles):
        monkeypatch.setattr(module, "count_hubs", lambda ranked, terms: hubs)
    monkeypatch.setattr(total_triangles, "_DEFERRED_SHARE", 0.001)
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    pg.set_num_threads(threads)
    n = 9000  # more than one block of every pass over the vertices
    ends = (n * np.random.default_rng(0).random((2, 120_000)) ** [[6], [1.5]]).astype(int)
    g = pg.Graph.from_edges(*np.random.default_rng(1).permutation(n)[ends], device="cpu")
    assert np.sort(g.degrees)[-2] > edge_triangles._PIECE
    matrix = g.to_scipy()
    us, vs = scipy.sparse.triu(matrix).tocsr().nonzero()
    assert np.array_equal(g.edge_ends(), (us, vs))
    assert np.array_equal(np.argsort(degree_ranks(g)), np.argsort(-g.degrees, kind="stable"))
    bits = np.packbits(matrix.astype(bool).toarray(), axis=1)
    parts = zip(np.array_split(us, 100), np.array_split(vs, 100), strict=True)
    common = np.concatenate([np.bitwise_count(bits[u] & bits[v]).sum(axis=1) for u, v in parts])
    assert np.array_equal(g.backend.triangles.count_on_edges(g.csr), common)
    at_ends = sum(np.bincount(end, common, g.num_vertices) for end in (us, vs))
    assert np.array_equal(pg.vertex_triangles(g), at_ends // 2)
    assert pg.count_triangles(g) == common.sum() // 3


def test_rows_longer_than_a_piece_are_counted_by_lists(monkeypatch):
    monkeypatch.setattr(total_triangles, "count_hubs", lambda ranked, terms: 0)
    n = total_triangles._PIECE + 30
    g = pg.Graph.from_edges(*np.triu_indices(n, 1), device="cpu")
    assert pg.count_triangles(g) == n * (n - 1) * (n - 2) // 6


def core_and_fringe(core, density, fringe, reach):
    """A random core, and outer vertices that join up to `reach` of it, and a few of each other."""
    random, n = np.random.default_rng(core), core + fringe
    chances = np.full((n, n), 3 / n)
    chances[:core, :core] = density
    chances[core:, :core] = random.uniform(0, reach / core, (fringe, 1))
    joined, names = np.tril(random.random((n, n)) < chances, -1), random.permutation(n)
    return (joined | joined.T)[names][:, names].astype(float)


@pytest.mark.parametrize(
    ("shape", "most_hubs"),
    [
        ((140, 0.9, 30, 130), 8192),  # every vertex is a hub, and some take a block
        ((140, 0.9, 30, 130), 70),  # the hubs end inside the core
        ((530, 0.1, 150, 60), 8192),  # three lengths of row
        ((300, 0.25, 150, 110), 257),
    ],
)
def test_rows_of_bits_give_the_matrix_product(shape, most_hubs, device, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cuda.triangles._MOST_HUBS", most_hubs)
    monkeypatch.setattr("pggpu.backends.cuda.runtime.schemes.MOST_STEPS", 6000)  # a few launches
    matrix = core_and_fringe(*shape)
    g = pg.Graph.from_edges(*np.nonzero(matrix), num_vertices=len(matrix), device=device)
    edges, common = np.nonzero(np.triu(matrix)), matrix @ matrix
    assert pg.count_triangles(g) == common[edges].sum() / 3
    assert listed(pg.vertex_triangles(g)) == list((common * matrix).sum(axis=1) / 2)
    assert listed(pg.similarity(g, measure="common_neighbors")) == list(common[edges])
    shared = (matrix / np.maximum(matrix.sum(axis=0), 1)) @ matrix
    assert np.allclose(listed(pg.similarity(g, measure="resource_allocation")), shared[edges])


def test_a_dense_core_is_cheaper_as_bits_and_a_mesh_pays_nothing(simulated_gpu, monkeypatch):
    mesh = pg.Graph.from_scipy(nx.adjacency_matrix(nx.triangular_lattice_graph(60, 60)))
    graphs, costs = (complete_graph(300, "cuda"), mesh), []
    for most_hubs in (8192, 0):
        monkeypatch.setattr("pggpu.backends.cuda.triangles._MOST_HUBS", most_hubs)
        for g, job in product(graphs, (pg.count_triangles, pg.similarity)):
            with metered() as work:
                job(pg.Graph.wrap(g.labels, g.csr, False))
            costs.append(work.warp_instructions)
    assert (np.divide(costs[:4], costs[4:]) <= [0.5, 0.8, 1.01, 1.01]).all()


def test_a_row_longer_than_a_shared_memory_table(device):
    """Only a huge graph orients to such a row, so the primitive is given one directly."""
    n, backend = 2400, get_backend(device)
    rows = [[], [0], *([v - 1, v - 2] for v in range(2, n)), list(range(n))]
    indptr = np.cumsum([0, *map(len, rows)])
    reference = nx.Graph((u, v) for u, row in enumerate(rows) for v in row)
    expected = [nx.triangles(reference, v) for v in range(n + 1)]
    with backend.activate():
        ranked = Csr(
            backend.asarray(indptr), backend.asarray(np.concatenate(rows).astype(np.int32))
        )
        assert backend.triangles.count(ranked) == sum(expected) // 3
        assert listed(backend.triangles.count_at_vertices(ranked)) == expected


def test_directions_and_repeats_under_any_relabelling(device):
    for a, b, c in permutations([0, 1, 2]):
        assert pg.count_triangles(from_pairs([(a, b), (b, a), (b, c), (c, a)], device)) == 1


def test_no_race_over_many_runs(device):
    g = complete_graph(64, device)
    assert {pg.count_triangles(g) for _ in range(25)} == {41_664}
    assert {t for _ in range(5) for t in listed(pg.vertex_triangles(g))} == {comb(63, 2)}


def test_threads_change_nothing():
    g = pg.kronecker_graph(14, device="cpu")
    results = set()
    for threads in (1, 2, 7, 32):
        pg.set_num_threads(threads)
        estimates = tuple(pg.estimate_triangles(g, method) for method in ("bloom", "sampling"))
        results.add((pg.count_triangles(g), pg.vertex_triangles(g).tobytes(), estimates))
    assert len(results) == 1


def test_a_total_past_32_bits():
    g = complete_graph(3000, "cpu")
    assert pg.count_triangles(g) == comb(3000, 3) > 2**32
    assert set(listed(pg.vertex_triangles(g))) == {comb(2999, 2)}


def test_a_hub_past_16_bits_whose_pairs_pass_32(device):
    n = 100_000
    rim = np.arange(1, n + 1)
    g = pg.Graph.from_edges(np.r_[rim, rim], np.r_[0 * rim, rim % n + 1], device=device)
    assert listed(pg.vertex_triangles(g))[:2] == [n, 2]
    assert listed(pg.clustering_coefficient(g))[0] == n / comb(n, 2)
    assert pg.transitivity(g) == 3 * n / (comb(n, 2) + 3 * n)


def test_only_scalars_leave_the_device(simulated_gpu):
    g = pg.kronecker_graph(10, 8)
    with metered() as work:
        pg.count_triangles(g)
        assert work.waits == 2  # the oriented graph's size, and the total
        assert isinstance(pg.clustering_coefficient(g), simulated_gpu.ndarray)
        for method in ("bloom", "khash", "onehash", "sampling", "doulion", "colorful"):
            pg.estimate_triangles(g, method, error=0.2)
    assert sum(work.downloads) < 500
    assert sum(work.uploads) < 2000  # hash keys and the Bloom estimator's table


@with_weak_sketches
@pytest.mark.parametrize(
    "options", [{"kind": "onehash", "size": 500}, {"kind": "hybrid", "cutoff": 500}, {}], ids=str
)
@every_small_graph
def test_a_sketch_that_holds_everything_gives_each_vertexs_triangles(reference, options, device):
    g = pg.Graph.from_networkx(reference, device=device)
    sketch = pg.sketch(g, **options)
    assert by_vertex(g, pg.vertex_triangles(sketch)) == nx.triangles(reference)
    for part in pg.clustering_coefficient(sketch, intervals=True):
        assert by_vertex(g, part) == pytest.approx(nx.clustering(reference))


@pytest.mark.parametrize("kind", ["hybrid", "bbit", "bloom"])
def test_clustering_from_a_sketch_beats_a_constant_and_is_covered(kind):
    g = pg.Graph.from_networkx(nx.powerlaw_cluster_graph(1500, 25, 0.8, seed=0), device="cpu")
    truth = pg.clustering_coefficient(g)
    sketches = (pg.sketch(g, kind, budget=2, seed=seed) for seed in range(30))
    values, low, high = np.transpose(
        [pg.clustering_coefficient(s, intervals=True) for s in sketches], (1, 0, 2)
    )
    assert abs(values - truth).mean() < 0.5 * abs(truth - np.median(truth)).mean()
    assert ((low >= 0) & (low <= values) & (values <= high) & (high <= 1)).all()
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.9


@pytest.mark.parametrize("clique", [3, 9, 18, 33, 34])
def test_thin_graphs_with_rows_of_any_length(clique, device):
    graph = nx.disjoint_union(nx.triangular_lattice_graph(20, 30), nx.complete_graph(clique))
    graph.add_nodes_from(range(len(graph), len(graph) + 300))
    names = np.random.default_rng(clique).permutation(len(graph)).tolist()
    g = pg.Graph.from_networkx(nx.relabel_nodes(graph, dict(enumerate(names))), device=device)
    expected = sum(nx.triangles(graph).values()) // 3
    assert pg.count_triangles(g) == expected
    with g.backend.activate():
        assert g.backend.triangles.count_thin(g.csr) == (expected if clique <= 33 else None)
