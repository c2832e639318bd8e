"""No algorithm moves a value for each vertex between host and device, or waits without need."""

import sys
from types import SimpleNamespace
from unittest.mock import Mock, patch

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.contracts.hyperball import counter_constants
from pggpu.backends.contracts.products import System
from pggpu.distances.arcs import arcs_of, distances_from_each
from pggpu.graph import rows
from pggpu.learn import nn_descent
from pggpu.similarities import hubs
from tests.simulation.meter import metered

N = 600  # so that even a byte for each vertex is a larger transfer than LARGEST
LARGEST = 520  # bytes: a number for each column of a block, or a small table


@pytest.fixture
def given(simulated_gpu):
    """Inputs that are on the device already."""
    random, upload = np.random.default_rng(0), simulated_gpu.asarray
    g = pg.Graph.from_networkx(nx.connected_watts_strogatz_graph(N, 6, 0.4, seed=0))
    return SimpleNamespace(
        g=g,
        arcs=pg.Graph.from_edges(*random.integers(0, N, (2, 2 * N)), directed=True),
        mesh=pg.Graph.from_scipy(nx.adjacency_matrix(nx.grid_2d_graph(24, 25))),
        knit=pg.Graph.from_networkx(nx.watts_strogatz_graph(N, 14, 0.1, seed=0)),
        wheel=pg.Graph.from_networkx(nx.wheel_graph(N)),
        pairs=g.edges(),
        signals=upload(random.normal(size=(N, 2))),
        points=upload(random.normal(size=(N, 7))),
        y=upload(np.where(np.arange(N) % 20, -1, np.arange(N) % 3)),
    )


def descend(x):
    with patch.multiple(
        nn_descent, _FEWEST_POINTS=0, _PAIR_COST=0, _SAMPLE=8, _LEAF=4, _SHORTEST_LIST=3
    ):
        return pg.knn_graph(x.points, 2, method="approximate", recall=0.2)


def build_in_passes(x):
    with patch("pggpu.graph.graph._MOST_AT_ONCE", 0):
        return pg.Graph.from_batches(lambda: [x.pairs])


def rank_on_a_wheel(x):
    with patch.multiple(hubs, _FEWEST_SOURCES=0, _NODE=1, _PAIR=1, _HOLDER=1):
        return pg.most_similar(x.wheel, 1)


# Each job, and the most times that it may wait for the device: to size an array, to check an
# argument, or to decide whether a loop goes on. A wait for each vertex would pass N.
JOBS = {
    "from_edge_index": (lambda x: pg.Graph.from_edge_index(x.pairs.T), 7),  # one finds the loops
    "from_batches": (build_in_passes, 30),
    "components": (lambda x: pg.connected_components(x.g), 0),
    "triangles": (lambda x: pg.count_triangles(x.g), 2),
    "sampled triangles": (lambda x: pg.estimate_triangles(x.g, "sampling", error=0.2), 3),
    "cliques": (lambda x: pg.count_cliques(x.g, 4), 4),
    "clique_counts": (lambda x: pg.clique_counts(x.g), 13),
    "maximal_cliques": (lambda x: list(pg.maximal_cliques(x.g)), 23),
    "maximum_clique": (lambda x: pg.maximum_clique(x.g), 55),  # most of them in peeling
    "sampled cliques": (lambda x: pg.estimate_cliques(x.g, 4, "sampling", error=0.9), 9),
    "larger cliques": (lambda x: pg.estimate_cliques(x.knit, 5, "sampling", error=0.5), 46),
    "motifs": (lambda x: pg.count_motifs(x.g), 19),
    "orbits": (lambda x: pg.orbit_counts(x.g), 15),
    "triads": (lambda x: pg.count_motifs(x.arcs, 3), 32),
    "densest": (lambda x: pg.densest_subgraph(x.g), 31),
    "weighted densest": (lambda x: pg.densest_subgraph(x.mesh), 124),
    "similarity": (lambda x: pg.similarity(x.g, x.pairs, "adamic_adar"), 2),
    "sketch": (lambda x: pg.similarity(pg.sketch(x.g), intervals=True), 13),
    "bbit": (lambda x: pg.similarity(pg.sketch(x.g, "bbit", size=512), intervals=True), 4),
    "vertex triangles": (lambda x: pg.vertex_triangles(pg.sketch(x.g, "bbit", size=512)), 4),
    "streamed clusters": (
        lambda x: pg.jarvis_patrick(
            pg.sketch_stream([x.pairs], "bloom", size=32), 1, edges=[x.pairs]
        ),
        20,
    ),
    "streamed triangles": (lambda x: pg.estimate_triangles_stream([x.pairs], max_edges=N), 30),
    "jarvis_patrick": (lambda x: pg.jarvis_patrick(x.g, 1), 6),
    "predict_links": (lambda x: pg.predict_links(x.g, 1, x.pairs[:40, 1]), 4),
    "evaluate_links": (lambda x: pg.evaluate_links(x.g), 5),
    "most_similar": (lambda x: pg.most_similar(x.g, 1), 3),
    "around hubs": (rank_on_a_wheel, 43),
    "similar_pairs": (lambda x: pg.similar_pairs(x.g, 0.4), 18),
    "hashed pairs": (lambda x: pg.similar_pairs(pg.sketch(x.g, "bbit", size=128), 0.7), 19),
    "witnesses": (lambda x: pg.most_similar(pg.sketch_stream([x.pairs], "onehash"), 1, [0]), 48),
    "similar_groups": (lambda x: pg.similar_groups(x.g, 0.4), 24),
    "recommend": (
        lambda x: pg.recommend(pg.Bipartite.from_edges(x.pairs[:, 0], x.pairs[:, 1])),
        20,
    ),
    "top_pairs": (lambda x: pg.top_pairs(x.g, 1), 56),
    "diamonds": (lambda x: pg.top_pairs(x.g, 5, "diamond", samples=5000), 14),
    "top_products": (lambda x: pg.top_products(x.points.T), 35),
    "subgraph": (lambda x: x.g.subgraph(x.pairs[:900, 0]).largest_component(), 9),
    "strong components": (lambda x: pg.connected_components(x.arcs, strong=True), 12),
    "cores": (lambda x: pg.core_numbers(x.g), 1),
    "trusses": (lambda x: pg.truss_numbers(x.g), 9),
    "communities": (lambda x: pg.communities(x.g), 190),
    "list_cliques": (lambda x: list(pg.list_cliques(x.g, 4)), 18),
    "non-edges": (lambda x: pg.sample_non_edges(x.g, 1000), 2),
    "shortest_path": (lambda x: pg.shortest_path(x.mesh, 0, N - 1, weighted=True), 13),
    "edge betweenness": (lambda x: pg.edge_betweenness_centrality(x.g, 4), 3),  # to end its levels
    "harmonic": (lambda x: pg.harmonic_centrality(x.g), 24),
    "hyperball": (lambda x: pg.distance_distribution(x.g, "hyperball", k=64), 10),
    "distance_sketch": (lambda x: pg.distance_sketch(x.arcs, 2).distance(x.pairs[:0]), 132),
    "reachability": (lambda x: pg.reachability_sketch(x.arcs, 8).sizes(), 14),
    "betweenness": (lambda x: pg.betweenness_centrality(x.g, 4, intervals=True), 3),
    "diameter": (lambda x: pg.diameter(x.mesh), 27),
    "directed diameter": (lambda x: pg.diameter(x.arcs), 100),
    "pair_features": (lambda x: pg.pair_features(pg.hop_sketch(x.g, k=8), x.pairs), 5),
    "smooth": (lambda x: pg.smooth(x.g, x.signals, 1.0), 14),
    "elimination": (
        lambda x: pg.Solver(x.mesh, gamma=0.1, preconditioner="elimination").solve(x.signals, 1e-3),
        135,
    ),
    "resistances": (lambda x: pg.effective_resistance(x.g, gamma=1.0, error=0.5), 24),
    "sparsify": (lambda x: pg.sparsify(x.g, num_edges=2 * N, gamma=1.0), 43),
    "cut sparsifier": (lambda x: pg.sparsify(x.g, num_edges=2 * N, method="cut"), 172),
    "spectral_error": (lambda x: pg.spectral_error(x.g, x.mesh, 5.0, tol=0.3), 105),
    "pagerank": (lambda x: pg.pagerank(x.arcs), 48),  # one asks whether lost loops matter
    "many pageranks": (lambda x: pg.pagerank(x.g, personalization=abs(x.signals)), 37),
    "local_community": (lambda x: pg.local_community(x.knit, 0, tol=1e-3), 57),
    "spanning_forest": (lambda x: pg.spanning_forest(x.mesh), 15),
    "walks": (lambda x: pg.random_walks(x.g, None, 8), 0),
    "node2vec": (lambda x: pg.random_walks(x.g, None, 8, p=0.5, q=2), 1),
    "sample_neighbors": (lambda x: pg.sample_neighbors(x.g, x.pairs[:200, 0], [3, 3]), 9),
    "without_edge": (
        lambda x: pg.pair_features(pg.hop_sketch(x.g, k=8), x.pairs[:200], without_edge=True),
        17,
    ),
    "ego": (lambda x: x.g.ego(x.pairs[:3, 0], 2), 13),
    "few triangles": (lambda x: pg.vertex_triangles(x.g, x.pairs[-3:, 0]), 5),
    "edge_positions": (lambda x: x.g.edge_positions(x.pairs), 1),
    "densify": (lambda x: pg.densify(x.g), 10),
    "knn_graph": (lambda x: pg.knn_graph(x.points, 1), 8),
    "descent": (descend, 30),
    "harmonic labels": (lambda x: pg.propagate_labels(x.g, x.y, "harmonic"), 17),
    "cross-validated labels": (lambda x: pg.propagate_labels(x.g, x.y), 163),  # up to 12 solves
    "clustering": (lambda x: pg.spectral_clustering(x.g, 2, tol=0.1), 270),
}


@pytest.fixture
def column_heights(simulated_gpu, monkeypatch):
    """The rows in each reduction down few columns, for which CuPy starts few blocks."""
    heights = []

    def noting(reduce):
        def method(array, *arguments, **options):
            is_ours = sys._getframe(1).f_globals["__name__"].startswith("pggpu")
            if is_ours and options.get("axis") == 0 and array.ndim == 2 and array.shape[1] <= 32:
                heights.append(len(array))
            return reduce(array, *arguments, **options)

        return method

    for name in ("sum", "min", "max", "all", "any", "argmax", "mean"):
        monkeypatch.setattr(
            simulated_gpu.ndarray, name, noting(getattr(simulated_gpu.ndarray, name))
        )
    return heights


@pytest.mark.parametrize(("job", "waits"), JOBS.values(), ids=JOBS.keys())
def test_arrays_stay_on_the_device(job, waits, given, column_heights):
    with metered() as work:
        job(given)
    transfers = {*work.uploads, *work.downloads} - {counter_constants().nbytes}
    assert max(transfers, default=0) <= LARGEST
    assert work.waits <= waits
    assert max(column_heights, default=0) < N // 2


def test_a_search_waits_once_for_several_wide_levels_and_never_along_a_path(simulated_gpu):
    for graph, waits in ((nx.path_graph(3000), 1), (nx.balanced_tree(50, 2), 2)):
        g = pg.Graph.from_networkx(graph)
        with g.backend.activate(), metered() as work:
            distances_from_each(g.backend, arcs_of(g), simulated_gpu.arange(1))
        assert work.waits == waits


@pytest.mark.parametrize(("free", "batches"), [(2**33, 1), (2**27, 2)])
def test_batches_are_longer_where_memory_allows(free, batches, simulated_gpu, monkeypatch):
    g = pg.kronecker_graph(13, directed=True)
    monkeypatch.setattr("pggpu.backends.cuda.runtime.backend.available_bytes", lambda _: free)
    with g.backend.activate(), metered() as work:
        rows.transposed(g.backend, g.csr)
    assert len(work.by_kernel()["place_arcs"].launches) == batches


@pytest.mark.parametrize(("method", "kernels", "cublas"), [("solve", 4, 0), ("solve_alike", 11, 3)])
def test_the_launches_in_a_step_of_conjugate_gradients(method, kernels, cublas, given):
    """Of the second kind's, all but two are made by cupyx's own loop."""
    backend, system = (
        given.g.backend,
        System(given.g.csr, *(given.y * 0.0 + d for d in (0.1, 6.1)), False),
    )
    target = np.zeros(2) if method == "solve" else 0.0
    with backend.activate():
        solve, launches = getattr(backend.conjugate_gradients.prepare(system, None), method), []
        for steps in (5, 15):
            with metered() as work:
                assert solve(given.signals, target, steps)[1] == steps
            launches.append((len(work.launches), len(work.library_calls)))
    assert (np.subtract(launches[1], launches[0]) <= (10 * kernels, 10 * cublas)).all()


@pytest.mark.parametrize("job", ["resistances", "sparsify"])
def test_cupyx_solves_for_resistances(job, given, monkeypatch):
    from cupyx.scipy.sparse import linalg

    monkeypatch.setattr(linalg, "cg", cg := Mock(wraps=linalg.cg))
    JOBS[job][0](given)
    assert np.dtype(np.float32) in {call.args[0].dtype for call in cg.call_args_list}


def test_texts_are_read_once_and_signed_without_a_wait(simulated_gpu):
    texts = [" ".join(f"word{i * j}" for j in range(i**2)) for i in range(1, 60)]
    with metered() as work:
        pg.sketch_texts(texts)
    assert work.sectors <= 1.5 * len("".join(texts)) / 32
    assert (work.waits, work.downloads) == (0, [])


def test_deduplicating_waits_no_more_for_more_texts(simulated_gpu):
    waits = []
    for count in (N // 4, N):
        texts = [
            f"{i // 2} " + " ".join(f"{i // 2}.{j}" for j in range(30 + i % 2))
            for i in range(count)
        ]
        with metered() as work:
            pg.deduplicate(texts)
        waits.append(work.waits)
    assert waits[1] <= waits[0] < N // 2
