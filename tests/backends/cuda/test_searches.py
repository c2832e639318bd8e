"""Searches share the whole GPU, however little memory or time one launch may take."""

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import pggpu as pg
from bench.costs.jobs import mesh
from pggpu.backends.contracts.shortest_paths import Searches
from pggpu.backends.cuda import shortest_paths
from pggpu.support.ragged import Csr
from tests.conftest import real_gpus
from tests.graphs import by_vertex
from tests.simulation.cuda_api import card
from tests.simulation.meter import metered

on_gpus = pytest.mark.parametrize("device", ["emulated", "simulated", *real_gpus()], indirect=True)


def random_graph(directed):
    """Lengths of 1 to 3 make many ties."""
    graph = nx.gnp_random_graph(70, 0.06, seed=1, directed=directed)
    lengths = np.random.default_rng(0).integers(1, 4, len(graph.edges)).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, lengths, strict=True)), "weight")
    return graph


@on_gpus
@pytest.mark.parametrize("at_once", [1, 27, 70])
@pytest.mark.parametrize(("directed", "weight"), [(False, None), (True, "weight")])
def test_sources_go_in_batches_that_fit(directed, weight, at_once, device, monkeypatch):
    room = at_once * 70 * shortest_paths.ITEM_BYTES
    monkeypatch.setattr(shortest_paths, "scratch_budget", lambda: room)
    graph, weighted = random_graph(directed), weight is not None
    g = pg.Graph.from_networkx(graph, weight=weight, device=device)
    found = by_vertex(g, pg.betweenness_centrality(g, weighted=weighted))
    assert found == pytest.approx(nx.betweenness_centrality(graph, weight=weight))
    flows = nx.edge_betweenness_centrality(graph, weight=weight)
    expected = [flows[u, v] for u, v in pg.to_numpy(g.edges()).tolist()]
    assert np.allclose(pg.to_numpy(pg.edge_betweenness_centrality(g, weighted=weighted)), expected)
    with g.backend.activate():
        each = Csr(g.backend.xp.arange(71), g.backend.xp.arange(70, dtype=np.int32))
        distances = pg.to_numpy(g.backend.shortest_paths.distances_from(g.csr, each))
    assert np.array_equal(distances, csgraph.dijkstra(g.to("cpu").to_scipy()))


@on_gpus
@pytest.mark.parametrize(("room", "budget"), [(0, 10**7), (5000, 10**7), (5000, 30_000), (1, 1)])
@pytest.mark.parametrize("weight", [None, "weight"])
def test_pruned_searches_find_room(weight, room, budget, device, monkeypatch):
    monkeypatch.setattr(shortest_paths, "scratch_budget", lambda: budget)
    g = pg.Graph.from_networkx(random_graph(True), weight=weight, device=device)
    starts, upload = np.arange(3, 70, 4, dtype=np.int32), g.backend.asarray
    with g.backend.activate():
        limits = upload(np.full(70, 4.0)), upload(np.full(70, 30, np.int32))
        searches = Searches(upload(starts), upload(starts), limits, 1.0)
        visits = g.backend.shortest_paths.run_pruned(g.csr, searches, room)
        found = sorted(zip(*(part.tolist() for part in visits), strict=True))
    distances = csgraph.dijkstra(g.to("cpu").to_scipy(), indices=starts).T
    within = (distances < 4) | ((distances == 4) & (starts < 30))
    assert found == list(zip(*np.nonzero(within), distances[within], strict=True))


def test_one_batch_of_searches_holds_scratch_at_a_time(simulated_gpu, monkeypatch):
    g = pg.Graph.from_edges(np.arange(3000), np.arange(3000) // 2, np.ones(3000))
    budget = 8 * g.num_vertices * shortest_paths.ITEM_BYTES
    monkeypatch.setattr(shortest_paths, "scratch_budget", lambda: budget)
    starts = Csr(simulated_gpu.arange(17), simulated_gpu.arange(16, dtype=np.int32))
    with g.backend.activate(), metered() as work:
        distances = g.backend.shortest_paths.distances_from(g.csr, starts)
    assert work.peak_bytes < budget + distances.nbytes


def test_a_batch_of_sources_is_not_cut_again_for_its_distances(simulated_gpu, monkeypatch):
    g = pg.Graph.from_edges(np.arange(3000), np.arange(3000) // 2, np.ones(3000))
    pool, item = simulated_gpu.get_default_memory_pool(), g.num_vertices * shortest_paths.ITEM_BYTES
    free = pool.used_bytes() + int(4 * 16.5 * item)
    monkeypatch.setattr(shortest_paths, "scratch_budget", lambda: (free - pool.used_bytes()) // 4)
    with metered() as work:
        pg.betweenness_centrality(g, 32, weighted=True)
    assert len(work.by_kernel()["begin"].launches) == 4  # two batches, searched and then counted


def test_betweenness_on_a_mesh_fills_the_device_within_its_share(simulated_gpu, monkeypatch):
    edges = pg.to_numpy(mesh(96).edges()).T
    g = pg.Graph.from_edges(*edges, np.random.default_rng(0).uniform(1, 2, len(edges[0])))
    budget = 16 * g.num_vertices * shortest_paths.ITEM_BYTES
    monkeypatch.setattr(shortest_paths, "scratch_budget", lambda: budget)
    with metered() as work:
        pg.betweenness_centrality(g, 32, weighted=True)
    assert work.peak_bytes < 1.1 * budget
    name, main = next(iter(work.by_kernel().items()))
    assert name == "advance"
    assert min(launch.blocks for launch in main.launches) >= card.processors
    assert main.imbalance < 2
