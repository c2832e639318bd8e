"""Which calls the backend takes when it is chosen by priority. The clock is made up."""

import pickle
import subprocess
import sys
import warnings
from collections import Counter
from fractions import Fraction
from itertools import count, islice

import networkx as nx
import pytest

from pggpu.interop.nx import choices
from pggpu.interop.nx.estimates import ESTIMATES
from pggpu.interop.nx.served import SERVED
from tests.graphs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

_SOCIAL = nx.powerlaw_cluster_graph(3000, 4, 0.3, seed=0)


@pytest.fixture
def graph():
    return _SOCIAL.copy()


def let_each_take(monkeypatch, seconds):
    ticks = count()
    monkeypatch.setattr(choices, "perf_counter", lambda: seconds * next(ticks))


@pytest.fixture(autouse=True)
def taken(monkeypatch):
    """The calls that ran on our side, in a process that has loaded everything."""
    if not hasattr(nx.config.backends, "pggpu"):
        pytest.skip("needs pggpu to be installed")
    names, ours = [], choices.Call.ours
    monkeypatch.setattr(choices.Call, "ours", lambda call: names.append(call.name) or ours(call))
    monkeypatch.setattr(choices, "process", choices.Process())
    choices.process.loaded |= set(SERVED)
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["pggpu"])
    monkeypatch.setattr(nx.config.backends.pggpu, "device", "cpu")
    let_each_take(monkeypatch, 1e-5)
    return names


def is_converted(graph):
    return getattr(graph.__networkx_cache__.get("pggpu"), "converted", None) is not None


def test_each_function_has_an_estimate_that_knows_what_it_declines():
    assert sorted(ESTIMATES) == sorted(SERVED)
    assert all(SERVED[name].parallel for name, each in ESTIMATES.items() if each.takes_multigraphs)


@pytest.mark.parametrize(
    "name",
    ["clustering", "triangles", "core_number", "harmonic_centrality", "diameter", "pagerank"],
)
def test_whole_graph_jobs_are_taken(name, graph, taken):
    getattr(nx, name)(graph)
    assert taken == [name]


def test_so_are_those_on_multigraphs_and_views(graph, taken):
    nx.average_shortest_path_length(nx.MultiGraph(graph))
    nx.average_clustering(G=graph.subgraph(range(2000)))
    assert taken == ["average_shortest_path_length", "average_clustering"]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("all_pairs_shortest_path_length", {}),
        ("all_pairs_dijkstra_path_length", {}),
        ("all_pairs_dijkstra_path_length", {"weight": lambda u, v, _: 0.25 + (u + v) % 3}),
    ],
)
def test_short_searches_from_every_node_ask_us_only_once(name, options, kind, monkeypatch):
    graph, asked = kind(nx.gnm_random_graph(600, 900, seed=0, directed=True)), []
    expected = list(getattr(nx, name)(graph, 2, **options, backend="networkx"))
    is_view = choices.is_view
    monkeypatch.setattr(choices, "is_view", lambda G: asked.append(G) or is_view(G))
    assert list(getattr(nx, name)(graph, 2, **options)) == expected
    assert (0 < len(asked) < 5, is_converted(graph)) == (True, False)


def test_small_graphs_are_left_alone_unless_the_call_names_us(taken):
    small = nx.wheel_graph(90)
    assert nx.diameter(small) == 2
    assert not taken
    assert not small.__networkx_cache__
    assert nx.has_path(small, 0, 1, backend="pggpu")
    assert taken == ["has_path"]


@pytest.mark.parametrize("converted", [False, True])
def test_small_questions_are_never_taken(converted, graph, taken):
    if converted:
        nx.triangles(graph)
        taken.clear()
    for v in range(2950, 3000):
        near = next(iter(graph[v]))
        nx.clustering(graph, v), nx.triangles(graph, [v, near]), nx.square_clustering(graph, v)
        nx.has_path(graph, v, near), nx.shortest_path_length(graph, v, near)
        nx.single_source_dijkstra_path_length(graph, v, cutoff=1), nx.ego_graph(graph, v)
        list(nx.jaccard_coefficient(graph, [(v, near)])), next(nx.all_triangles(graph))
    next(nx.find_cliques(graph)), next(nx.all_pairs_shortest_path_length(graph))
    next(nx.jaccard_coefficient(graph)), next(nx.enumerate_all_cliques(graph))
    assert not taken
    assert is_converted(graph) == converted


def test_what_would_be_declined_is_not_converted_first(graph):
    nx.betweenness_centrality(graph, k=5, endpoints=True)
    nx.betweenness_centrality(graph, k=5, weight=lambda *_: 1)
    nx.set_edge_attributes(graph, Fraction(1, 3), "weight")
    nx.pagerank(graph)
    graph.add_edges_from([(0, 0), ("a", "b")])
    with pytest.raises(nx.NetworkXNotImplemented):
        nx.core_number(graph)
    for function in (nx.diameter, nx.eccentricity, nx.average_shortest_path_length):
        with pytest.raises(nx.NetworkXError) as theirs:
            function(graph, backend="networkx")
        with pytest.raises(nx.NetworkXError, match=str(theirs.value)):
            function(graph)
    assert not is_converted(graph)


def test_weights_that_we_cannot_use_are_tried_once(graph, taken):
    graph.add_edge(0, "leaf", weight=0)
    for _ in range(2):
        nx.betweenness_centrality(graph, k=6, weight="weight")
    assert taken == ["betweenness_centrality"]


def test_searches_from_all_nodes_of_tiny_components_are_left_alone(taken):
    nx.closeness_centrality(nx.Graph((i, i + 1) for i in range(0, 6000, 2)), distance="weight")
    assert not taken


def test_long_searches_earn_the_conversion_and_short_ones_stay(graph, taken, monkeypatch):
    graph.add_edge("a", "b")
    let_each_take(monkeypatch, 2e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # nothing is cached yet, so NetworkX must not say so
        for v in range(12):
            nx.single_source_dijkstra_path_length(graph, v)
    assert not is_converted(graph)
    for v in range(40):
        lengths = nx.single_source_dijkstra_path_length(graph, v)
    assert taken
    assert lengths == nx.single_source_dijkstra_path_length(graph, 39, backend="networkx")
    taken.clear()
    assert nx.single_source_dijkstra_path_length(graph, "a") == {"a": 0, "b": 1}
    with pytest.raises(nx.NodeNotFound):
        nx.single_source_dijkstra_path_length(graph, "absent")
    assert not taken
    assert b"pggpu." not in pickle.dumps(graph)


def test_edits_take_away_what_was_earned(graph, taken, monkeypatch):
    let_each_take(monkeypatch, 2e-3)
    for v in range(40):
        graph.add_node(v)
        nx.descendants(graph, v), nx.number_connected_components(graph)
    assert not taken


def test_loading_is_earned_across_edits(graph, taken, monkeypatch):
    choices.process.loaded.clear()
    let_each_take(monkeypatch, 0.4)
    nx.triangles(graph)
    assert not taken
    for v in range(5):
        graph.add_node(v)
        nx.triangles(graph)
    assert taken


@pytest.mark.parametrize(
    ("function", "key"),
    [
        (nx.find_cliques, lambda found: Counter(map(frozenset, found))),
        (nx.enumerate_all_cliques, list),
        (lambda G, **how: islice(nx.all_pairs_shortest_path_length(G, **how), 70), list),
        (lambda G, **how: nx.jaccard_coefficient(G, G.edges, **how), list),
        (lambda G, **how: islice(nx.jaccard_coefficient(G, **how), 9000), list),
    ],
)
def test_a_long_iteration_is_taken_over_midway(function, key, graph, monkeypatch):
    let_each_take(monkeypatch, 1e-3)
    ours = key(function(graph))
    assert is_converted(graph)
    assert ours == key(function(graph, backend="networkx"))


def test_but_not_if_a_length_turns_out_negative(monkeypatch):
    let_each_take(monkeypatch, 1e-3)
    graph = nx.path_graph(500, nx.DiGraph)
    graph.add_edge(498, 499, weight=-1)
    ours, theirs = (
        list(islice(nx.all_pairs_bellman_ford_path_length(graph, backend=name), 60))
        for name in (None, "networkx")
    )
    assert is_converted(graph)
    assert ours == theirs


def test_nor_once_the_graph_is_edited(graph, taken):
    for u, _, _ in nx.jaccard_coefficient(graph, list(graph.edges)):
        graph.add_node(u)
    assert not taken


def test_a_seed_gives_the_same_communities_whatever_came_before(taken, monkeypatch):
    graph = nx.powerlaw_cluster_graph(600, 2, 0.3, seed=0)
    let_each_take(monkeypatch, 100)
    first, second = (nx.community.louvain_communities(graph, seed=1) for _ in range(2))
    assert first == second
    assert "louvain_communities" not in taken


def test_deciding_imports_nothing_heavy():
    code = (
        "import sys, networkx as nx; nx.config.backend_priority = ['pggpu'];"
        "G = nx.wheel_graph(600); nx.triangles(G), nx.clustering(G, 1), nx.is_connected(G);"
        "print(*sys.modules)"
    )
    found = set(subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split())
    assert "pggpu.interop.nx.choices" in found
    assert not {"pggpu.graph", "numpy", "numba", "cupy"} & found
