import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.spectral.forests import connectivity_scores, spanning_forest
from pggpu.spectral.network import Network, weighted_edges
from tests.graphs import contents, from_pairs, listed
from tests.spectral import dense

METHODS = ["resistance", "cut", "uniform", "k_neighbor"]
SHAPES = {
    "complete": nx.complete_graph(150),
    "dumbbell": nx.barbell_graph(90, 0),
    "grid": dense.grid(12, 12),
    "tree": nx.random_labeled_tree(150, seed=0),
    "weighted": dense.weighted(nx.gnp_random_graph(150, 0.6, seed=1), 2),
    "blocks": nx.random_partition_graph([60] * 3, 0.9, 0.002, seed=2),
}
every_shape = pytest.mark.parametrize("reference", SHAPES.values(), ids=SHAPES.keys())


def on_cpu(reference):
    return pg.Graph.from_networkx(reference, device="cpu")


def weights_by_edge(g):
    return dict(zip(map(tuple, listed(g.edges())), listed(g.weights), strict=True))


@every_shape
@pytest.mark.parametrize("options", [{}, {"gamma": 30.0}, {"match_degrees": False}], ids=str)
def test_the_requested_epsilon_is_met(reference, options):
    g = on_cpu(reference)
    for seed in range(6):
        h = pg.sparsify(g, 0.5, seed=seed, **options)
        assert dense.spectral_error(g, h, options.get("gamma", 0)) <= 0.5
        assert h.num_edges <= (16 if options.get("match_degrees", True) else 40) * g.num_vertices


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_bridges_components_and_the_count(method, device):
    reference = nx.disjoint_union(nx.barbell_graph(14, 3), nx.lollipop_graph(12, 2))
    reference = dense.weighted(nx.relabel_nodes(reference, "v{:02}".format), 1)
    reference.add_node("alone")
    g = pg.Graph.from_networkx(reference, device=device)
    for count in (43, 100):
        h = pg.sparsify(g, num_edges=count, method=method, seed=1)
        assert (h.num_edges, h.device, listed(h.vertices)) == (count, device, listed(g.vertices))
        assert listed(pg.connected_components(h)) == listed(pg.connected_components(g))
        kept = weights_by_edge(h)
        assert all(reference.has_edge(*edge) for edge in kept)
        for bridge in nx.bridges(reference):
            assert kept[tuple(sorted(bridge))] == reference.edges[bridge]["weight"]
    same = pg.sparsify(g.to("cpu"), num_edges=100, method=method, seed=1)
    assert kept == pytest.approx(weights_by_edge(same), rel=1e-2)
    with pytest.raises(ValueError, match="spanning forest has 43 edges"):
        pg.sparsify(g, num_edges=42, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_every_count_is_exact_and_symmetric(method):
    """Equal scores tie at every cut-off, and negligible ones rank beyond float32."""
    weights = np.where(np.arange(190) % 3, 1.0, 1e-200)
    for each in (None, weights):
        g = pg.Graph.from_edges(*np.triu_indices(20, 1), each, device="cpu")
        for gamma, least in [(0.0, 19)] + [(1.0, 0)] * (method != "cut"):
            for count in (*range(least, 190, 9), 189):
                h = pg.sparsify(g, num_edges=count, gamma=gamma, method=method).to_scipy()
                assert (h.nnz, (h != h.T).nnz) == (2 * count, 0)
                assert 0 < h.data.min(initial=1) <= h.data.max(initial=1) < np.inf


@pytest.mark.parametrize("scale", [2.0**-400, 2.0**400])
@pytest.mark.parametrize("method", ["resistance", "k_neighbor"])
def test_the_unit_of_weight_changes_nothing(scale, method):
    ends, weights = np.triu_indices(220, 1), np.random.default_rng(0).uniform(1, 2, 24_090)
    graphs = (pg.Graph.from_edges(*ends, weights * unit, device="cpu") for unit in (1, scale))
    plain, scaled = (pg.sparsify(g, num_edges=3000, method=method) for g in graphs)
    assert listed(scaled.edges()) == listed(plain.edges())
    assert scaled.weights / scale == pytest.approx(plain.weights)


def test_threads_change_nothing():
    g, samples = pg.densify(pg.kronecker_graph(11, device="cpu"), 2), []
    for threads in (1, 3):
        pg.set_num_threads(threads)
        samples.append(contents(pg.sparsify(g, num_edges=30_000)))
    assert samples[0] == samples[1]


def test_a_dense_graph_gives_one_sample_on_every_device(device):
    g = pg.Graph.from_edges(*np.triu_indices(200, 1), device=device)
    here, there = (pg.sparsify(x, num_edges=2000, method="k_neighbor") for x in (g.to("cpu"), g))
    assert weights_by_edge(there) == pytest.approx(weights_by_edge(here), rel=1e-12)
    assert dense.spectral_error(g, pg.sparsify(g, num_edges=4000)) < 0.35


def test_a_rough_sparsifier_that_falls_apart_gets_a_forest():
    """The bridge's chance by degrees is a sixth."""
    g = on_cpu(nx.barbell_graph(300, 0))
    for seed in range(3):
        h = pg.sparsify(g, num_edges=15_000, gamma=1e-6, seed=seed)
        assert weights_by_edge(h)[299, 300] == 1


def test_epsilon_is_checked_on_every_device(device):
    g = pg.Graph.from_networkx(nx.barbell_graph(36, 0), device=device)
    h = pg.sparsify(g, 0.7)
    assert h.num_edges < g.num_edges / 2
    assert dense.spectral_error(g, h) <= 0.7


@pytest.mark.parametrize("method", ["uniform", "k_neighbor"])
def test_a_baseline_grows_until_it_passes(method):
    g = on_cpu(SHAPES["blocks"])
    h = pg.sparsify(g, 0.4, method=method)
    assert dense.spectral_error(g, h) <= 0.4
    assert h.num_edges > pg.sparsify(g, 0.4).num_edges


def test_a_long_path_keeps_every_edge_and_weight():
    weights = np.random.default_rng(0).uniform(0.1, 10, 39_999)
    g = pg.Graph.from_edges(np.arange(39_999), np.arange(1, 40_000), weights, device="cpu")
    for method in METHODS:
        assert contents(pg.sparsify(g, 0.9, method=method)) == contents(g)


def test_a_dense_graph_bootstraps_and_still_finds_its_bottlenecks():
    reference = nx.disjoint_union_all([nx.complete_graph(260)] * 3)
    reference.add_edges_from([(i, 260 + i) for i in range(5)] + [(i, 520 + i) for i in range(150)])
    g = on_cpu(reference)
    for seed in range(5):
        h = pg.sparsify(g, num_edges=16 * 780, seed=seed)
        assert dense.spectral_error(g, h) < 0.42
        assert all(weights_by_edge(h)[i, 260 + i] == 1 for i in range(5))


def test_degree_matching_matches_and_lowers_the_error():
    g = on_cpu(nx.powerlaw_cluster_graph(400, 40, 0.3, seed=0))
    matched, plain = (pg.sparsify(g, num_edges=4000, match_degrees=on) for on in (True, False))
    assert matched.to_scipy().sum(axis=1) == pytest.approx(g.degrees, rel=1e-3)
    assert dense.spectral_error(g, matched) < 0.7 * dense.spectral_error(g, plain)


def test_without_matching_the_sample_is_unbiased():
    g = on_cpu(dense.weighted(nx.complete_graph(30), 0.5))
    draws = [pg.sparsify(g, num_edges=200, match_degrees=False, seed=s) for s in range(150)]
    mean = sum(h.to_scipy() for h in draws) / len(draws)
    assert mean.sum(axis=1) == pytest.approx(g.to_scipy().sum(axis=1), rel=0.04)


def test_a_ridge_needs_fewer_edges_and_no_forest(device):
    g = pg.Graph.from_networkx(nx.complete_graph(40), device=device)
    assert pg.sparsify(g, 0.5, gamma=400).num_edges < 39 < pg.sparsify(g.to("cpu"), 0.5).num_edges
    assert [pg.sparsify(g, num_edges=k, gamma=1.0).num_edges for k in (0, 5)] == [0, 5]


@every_shape
@pytest.mark.parametrize("match_degrees", [True, False])
def test_the_cut_sparsifier_keeps_cuts_without_a_solver(reference, match_degrees, monkeypatch):
    g, n = on_cpu(reference), len(reference)
    monkeypatch.setattr(g.backend.conjugate_gradients, "prepare", None)
    rng = np.random.default_rng(3)
    sides = np.c_[np.eye(n), np.tri(n)[:, 1:], rng.random((n, 300)) < rng.uniform(0.1, 0.5, 300)]
    for seed in range(5):
        h = pg.sparsify(g, 0.6, method="cut", match_degrees=match_degrees, seed=seed)
        before, after = ((sides * (dense.laplacian(each) @ sides)).sum(axis=0) for each in (g, h))
        assert after == pytest.approx(before, rel=0.6)
        assert h.num_edges <= (20 if match_degrees else 55) * n


def test_connectivity_scores_bound_the_least_cuts():
    reference = nx.random_partition_graph([15] * 3, 0.8, 0.02, seed=4)
    nx.set_edge_attributes(reference, 1, "capacity")
    g = on_cpu(reference)
    network, edges = Network(g.backend, g.csr, 0.0), weighted_edges(g)
    scores = np.mean([connectivity_scores(network, *edges, seed, 6) for seed in range(30)], axis=0)
    cuts = np.array([nx.minimum_cut_value(reference, *edge) for edge in listed(g.edges())])
    assert (scores * cuts > 0.85).all()
    assert scores.sum() < 1.5 * len(reference)


def test_the_spanning_forest_is_the_heaviest(device):
    reference = nx.gnm_random_graph(300, 500, seed=5)
    for rank, edge in enumerate(reference.edges.values()):
        edge["weight"] = 1.0 + rank * 37 % 500
    g = pg.Graph.from_networkx(reference, device=device)
    with g.backend.activate():
        arcs = spanning_forest(Network(g.backend, g.csr, 0.0), g.csr.weights.astype(np.float32))
        total = float(g.csr.weights[arcs].sum())
    assert total == 2 * nx.maximum_spanning_tree(reference).size("weight")


def test_tied_scores_make_a_forest_and_no_cycle(device):
    reference = nx.disjoint_union(dense.grid(9, 9), nx.powerlaw_cluster_graph(400, 4, 0.5, seed=0))
    g = pg.Graph.from_networkx(reference, device=device)
    sources = np.repeat(np.arange(481), pg.to_numpy(g.degrees))
    scores = 1 + (sources + pg.to_numpy(g.csr.indices)) % 2
    with g.backend.activate():
        network = Network(g.backend, g.csr, 0.0)
        arcs = pg.to_numpy(spanning_forest(network, g.backend.asarray(scores.astype(np.float32))))
    forest = nx.DiGraph(zip(sources[arcs], pg.to_numpy(g.csr.indices)[arcs], strict=True))
    assert nx.is_forest(forest.to_undirected(reciprocal=True))
    assert len(arcs) == forest.number_of_edges() == 2 * 479
    nx.set_edge_attributes(reference, {e: 1 + sum(e) % 2 for e in reference.edges}, "weight")
    assert scores[arcs].sum() == 2 * nx.maximum_spanning_tree(reference).size("weight")


@every_shape
@pytest.mark.parametrize("gamma", [0, 2.0])
def test_spectral_error_equals_the_dense_one(reference, gamma):
    g, rng = on_cpu(reference), np.random.default_rng(6)
    for seed, (share, spread) in enumerate([(1, 0.3), (1, 2), (0.9, 0), (0.4, 0.2), (0.1, 0)]):
        kept = rng.random(g.num_edges) < share
        weights = weighted_edges(g).weights / share * np.exp(spread * rng.normal(size=len(kept)))
        h = pg.Graph.from_edges(*g.edges()[kept].T, weights[kept], num_vertices=len(reference))
        expected = dense.spectral_error(g, h, gamma)
        assert pg.spectral_error(g, h, gamma, seed=seed) == pytest.approx(expected, 0.01, 0.01)


@pytest.mark.parametrize("seed", range(20))
def test_spectral_error_where_few_modes_differ(seed):
    """Lanczos's method soon runs out of directions, and must not go on in the solver's errors."""
    rng = np.random.default_rng(seed)
    g = on_cpu(nx.random_labeled_tree(150, seed=seed) if seed % 2 else dense.grid(12, 12))
    weights = np.where(rng.random(g.num_edges) < 0.01 * (1 + seed % 5), 0.1, 1.2)
    h = pg.Graph.from_edges(*g.edges().T, weights)
    expected = dense.spectral_error(g, h)
    assert pg.spectral_error(g, h, seed=seed) == pytest.approx(expected, abs=0.01)


def test_spectral_error_sees_one_changed_bridge_and_the_extremes(device):
    reference = nx.barbell_graph(25, 0)
    g = pg.Graph.from_networkx(reference, device=device)
    reference.edges[24, 25]["weight"] = 1.3
    changed = pg.Graph.from_networkx(reference, device="cpu")
    assert pg.spectral_error(g, changed) == pytest.approx(0.3, abs=0.01)
    assert pg.spectral_error(g, g) == pytest.approx(0, abs=1e-9)
    apart, joined = (from_pairs(e, device, num_vertices=3) for e in ([(0, 1)], [(0, 1), (1, 2)]))
    assert pg.spectral_error(apart, joined) == np.inf
    assert pg.spectral_error(joined, apart) == pytest.approx(1)
    with pytest.raises(ValueError, match="same vertices"):
        pg.spectral_error(g, apart)


@pytest.mark.parametrize("pairs", [[], [(0, 0)], [(0, 1)]])
@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_remove(pairs, method, device):
    g = from_pairs(pairs, device)
    h = pg.sparsify(g, method=method)
    assert listed(h.edges()) == listed(g.edges())
    assert pg.spectral_error(g, h) == pytest.approx(0, abs=1e-9)


def test_bad_options_are_named():
    g = on_cpu(nx.complete_graph(5))
    for options, message in [
        ({"epsilon": 0.5, "num_edges": 5}, "not both"),
        ({"epsilon": 1.5}, "epsilon must be above 0 and below 1"),
        ({"method": "best"}, "unknown method"),
        ({"method": "cut", "gamma": 1}, "no ridge"),
    ]:
        with pytest.raises(ValueError, match=message):
            pg.sparsify(g, **options)


@pytest.mark.parametrize(("crossing", "weight"), [(1, 1), (30, 1), (2000, 1e-3)])
def test_rough_sparsifiers_find_the_bottleneck_of_a_dense_graph(crossing, weight):
    random, (us, vs) = np.random.default_rng(0), np.triu_indices(250, 1)
    pairs = random.choice(250 * 250, crossing, replace=False)
    ends = np.r_[us, us + 250, pairs // 250], np.r_[vs, vs + 250, 250 + pairs % 250]
    weights = np.r_[np.ones(2 * len(us)), np.full(crossing, weight)]
    g = pg.Graph.from_edges(*ends, weights, device="cpu")
    draws = (pg.sparsify(g, num_edges=12_500, seed=seed) for seed in range(4))
    assert max(pg.spectral_error(g, h) for h in draws) < 0.4
