import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.distances import profiles
from pggpu.distances.arcs import arcs_of, hubs_first
from pggpu.distances.profiles import grow_from
from tests.distances import shapes
from tests.distances.shapes import by_hops_and_lengths, every_shape
from tests.graphs import EXPECTED, PUBLIC, by_vertex, every_public_graph, from_pairs, listed
from tests.simulation.meter import metered


@every_shape
@by_hops_and_lengths
def test_exact_measures_equal_networkx(reference, weighted, device):
    g, length = pg.Graph.from_networkx(reference, device=device), "weight" if weighted else None
    for ours, expected in [
        (pg.harmonic_centrality, nx.harmonic_centrality(reference, distance=length)),
        (pg.closeness_centrality, nx.closeness_centrality(reference, distance=length)),
        (pg.betweenness_centrality, nx.betweenness_centrality(reference, weight=length)),
    ]:
        assert by_vertex(g, ours(g, weighted=weighted)) == pytest.approx(expected, rel=1e-12)
    finite = (matrix := shapes.distances(g, weighted))[matrix < np.inf]
    found = pg.diameter(g, weighted=weighted)
    assert (found, type(found)) == (finite.max(initial=0), float if weighted else int)
    counts = pg.distance_distribution(g, radii=[0, 1.5, 4], weighted=weighted)
    assert np.cumsum(listed(counts)).tolist() == [(finite <= r).sum() for r in (0, 1.5, 4)]
    if not weighted:
        expected = np.bincount(finite.astype(int), minlength=1).tolist()
        assert listed(pg.distance_distribution(g)) == expected


def test_more_sources_than_one_batch(device):
    g = pg.kronecker_graph(10, 2, directed=True, device=device)
    matrix = shapes.distances(g)
    np.fill_diagonal(matrix, np.inf)
    assert listed(pg.harmonic_centrality(g)) == pytest.approx((1 / matrix).sum(axis=0))


@by_hops_and_lengths
def test_diameters_of_random_graphs(weighted):
    for g in shapes.random_graphs(250):
        matrix = shapes.distances(g, weighted)
        assert pg.diameter(g, weighted=weighted) == matrix[matrix < np.inf].max()


@every_public_graph
def test_public_graphs(name):
    g = pg.read_graph(PUBLIC / name, weights=False, device="cpu").to_undirected()
    assert pg.diameter(g) == EXPECTED[name]["diameter"]
    total = pg.harmonic_centrality(g).sum()
    assert total == pytest.approx(EXPECTED[name]["harmonic_centrality_sum"], abs=1e-3)


def test_effective_diameter_is_interpolated(device):
    g = pg.Graph.from_networkx(nx.path_graph(5), device=device)  # 4, 3, 2 and 1 pairs
    found = [pg.effective_diameter(g, quantile=share) for share in (0.2, 0.8, 0.9, 1)]
    assert found == pytest.approx([0.5, 2.5, 3, 4])
    assert pg.effective_diameter(from_pairs([], device)) == 0


def test_a_long_path_costs_few_launches(simulated_gpu):
    g = pg.Graph.from_networkx(nx.path_graph(600), device="cuda")
    with g.backend.activate(), metered() as work:
        growth = grow_from(g.backend, arcs_of(g), simulated_gpu.arange(1))
    assert work.waits <= 3
    assert listed(growth.by_round) == [0] + [1] * 599


@pytest.mark.parametrize("method", ["hyperball", "ads"])
def test_estimates_are_the_same_on_every_device_and_thread_count(method, device):
    g = pg.Graph.from_networkx(shapes.SHAPES["directed"], device="cpu")
    k = 64 if method == "hyperball" else 4
    for measure in (pg.harmonic_centrality, pg.closeness_centrality, pg.distance_distribution):
        assert listed(measure(g.to(device), method, k=k)) == pytest.approx(measure(g, method, k=k))
    large, results = pg.kronecker_graph(11, 4, device="cpu"), set()
    for threads in (1, 3) if device == "cpu" else (1,):
        pg.set_num_threads(threads)
        values = pg.harmonic_centrality(large, method), pg.betweenness_centrality(large, 300)
        results.add(np.array(values).tobytes())
    assert len(results) == 1


@pytest.mark.parametrize(("method", "k", "error"), [("hyperball", 64, 0.13), ("ads", 16, 0.183)])
@pytest.mark.parametrize(
    "reference",
    [nx.powerlaw_cluster_graph(600, 2, 0.3, seed=0), nx.watts_strogatz_graph(500, 4, 0.02, seed=0)],
    ids=["skewed", "long"],
)
def test_estimates_keep_their_stated_errors(method, k, error, reference):
    g, seeds = pg.Graph.from_networkx(reference, device="cpu"), range(100)
    truth = pg.harmonic_centrality(g)
    errors = np.array([pg.harmonic_centrality(g, method, k=k, seed=s) / truth - 1 for s in seeds])
    assert np.sqrt((errors**2).mean()) <= 1.1 * error
    assert abs(errors.mean()) <= 3 * error / 10
    counts, radii = pg.distance_distribution(g), np.arange(pg.diameter(g) + 1)
    options = {"radii": radii, "k": k, "intervals": True}
    _, low, high = np.stack(
        [pg.distance_distribution(g, method, seed=s, **options) for s in seeds], 1
    )
    assert ((low <= counts) & (counts <= high)).mean(axis=0).min() >= 0.92


def test_hyperloglog_has_no_bias_at_any_size():
    for size in (2, 10, 100, 300, 2000):
        copies = 400_000 // size
        leaves = np.arange(copies * size)
        g = pg.Graph.from_edges(leaves, leaves // size * size, directed=True, device="cpu")
        ratios = (pg.harmonic_centrality(g, "hyperball", k=512)[::size] + 1) / size
        assert abs(ratios.mean() - 1) < 0.003 + 3 * ratios.std() / np.sqrt(copies)


def test_sampled_betweenness_is_unbiased_and_covered():
    g = pg.Graph.from_networkx(nx.powerlaw_cluster_graph(400, 1, 0.3, seed=1), device="cpu")
    truth = pg.betweenness_centrality(g)
    draws = [pg.betweenness_centrality(g, 60, intervals=True, seed=s) for s in range(200)]
    values, low, high = np.stack(draws, axis=1)
    scores = (values.mean(axis=0) - truth)[truth > 0] / values.std(axis=0)[truth > 0] * np.sqrt(200)
    assert np.sqrt((scores**2).mean()) < 1.5  # about 1 if there is no bias
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.92
    assert (high - low).max() < 0.3
    everyone = pg.betweenness_centrality(g, 999, intervals=True)
    assert all(np.array_equal(each, truth) for each in everyone)


@pytest.mark.parametrize("name", ["names", "directed"])
def test_betweenness_without_normalising(name):
    g = pg.Graph.from_networkx(shapes.SHAPES[name], device="cpu")
    expected = nx.betweenness_centrality(shapes.SHAPES[name], normalized=False)
    assert by_vertex(g, pg.betweenness_centrality(g, normalized=False)) == pytest.approx(expected)


def test_path_counts_beyond_float64(device):
    """Layers of 8, each joined to the next in full: 8**400 shortest paths."""
    layers = np.arange(8 * 400).reshape(400, 8)
    ends = layers[:-1].repeat(8, axis=1).ravel(), np.tile(layers[1:], 8).ravel()
    g = pg.Graph.from_edges(*ends, directed=True, device=device)

    with g.backend.activate():
        sums = g.backend.betweenness.sum_dependencies(arcs_of(g), g.backend.xp.zeros(1, np.int32))[
            0
        ]
    assert listed(sums) == pytest.approx(np.r_[0, np.arange(398, -1, -1)].repeat(8))


def test_bad_input_is_named(device):
    negative = from_pairs([(0, 1), (1, 2)], device, weights=[1, -1])
    free = from_pairs([(0, 1), (1, 2)], device, weights=[1, 0])
    assert pg.diameter(negative) == 2
    assert listed(pg.harmonic_centrality(free, weighted=True)) == [2, 1, 1]
    for measure in (pg.diameter, pg.harmonic_centrality, pg.distance_sketch):
        with pytest.raises(ValueError, match=r"lengths must not be negative.*\(1, 2\)"):
            measure(negative, weighted=True)
    for call, message in [
        (lambda: pg.betweenness_centrality(free, weighted=True), "length of 0"),
        (lambda: pg.harmonic_centrality(free, "hyperball", weighted=True), "counts hops"),
        (lambda: pg.harmonic_centrality(free, "hyperball", k=100), "multiple of 64"),
        (lambda: pg.distance_distribution(free, weighted=True), "give radii"),
        (lambda: pg.distance_distribution(free, radii=[2, 1]), "rising"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("directed", [False, True])
def test_putting_hubs_first_changes_no_estimate(directed, device, monkeypatch):
    ends = np.random.default_rng(0).integers(0, [[6], [150]], (2, 200))
    ends = np.c_[ends, ends[::-1, :30], [[150, 151], [151, 152]]]
    g = pg.Graph.from_edges(*ends * 2, num_vertices=310, directed=directed, device=device)
    with g.backend.activate():
        assert hubs_first(g.backend, arcs_of(g))[0].forward.num_rows == len(np.unique(ends))
        plain = profiles.hyperball_profile(g.backend, arcs_of(g), 128, 0)
        monkeypatch.setattr(profiles, "_CACHED_COUNTERS", 0)
        monkeypatch.setattr(
            "pggpu.backends.cpu.hyperball._CACHED_ROWS", 0
        )  # a shortcut for round 1
        renumbered = profiles.hyperball_profile(g.backend, arcs_of(g), 128, 0)
    assert list(map(listed, renumbered)) == list(map(listed, plain))


@pytest.mark.parametrize("directed", [False, True])
def test_betweenness_where_only_some_sources_lie_deep(directed):
    """From the clique the tail's end is 30 hops away, and from the other tail's end 60."""
    graph = nx.lollipop_graph(100, 29)
    nx.add_path(graph, [0, *range(200, 230)])
    if directed:
        graph = graph.to_directed()
        graph.remove_edges_from([(5, 0), (0, 7), (210, 209)])
    g = pg.Graph.from_networkx(graph, device="cpu")
    expected = nx.betweenness_centrality(graph)
    assert by_vertex(g, pg.betweenness_centrality(g)) == pytest.approx(expected)
