"""The backend gives NetworkX's answers and errors, or declines."""

import inspect
import os
import pickle
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import combinations, pairwise
from random import Random
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import _pggpu_networkx
from pggpu.interop import nx as backend
from pggpu.interop.nx.converted import Converted
from pggpu.interop.nx.served import SERVED
from pggpu.interop.nx.structure import leiden_communities
from tests.distances.shapes import SHAPES, with_lengths
from tests.graphs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
harmonic_function = nx.node_classification.harmonic_function


@pytest.fixture(autouse=True)
def _registered(request):
    """A machine with a GPU may run the checkout as it lies, where NetworkX cannot find it."""
    if request.config.getoption("device") and not hasattr(nx.config.backends, "pggpu"):
        pytest.skip("needs pggpu to be installed")


def untidy(kind):
    """Nodes of mixed types in no order, and loops."""
    graph = with_lengths(nx.gnm_random_graph(25, 110, seed=4, directed=kind is nx.DiGraph))
    graph.add_weighted_edges_from([(3, 3, 2.5), (7, 7, 1)])
    return nx.relabel_nodes(graph, {0: "zero", 1: (1, 2), 2: frozenset(), 9: -0.5})


def doubled(graph):
    """Some edges and loops twice, with other weights or none."""
    multiple = (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph)
    multiple.add_edges_from([*list(graph.edges)[::3], (3, 3)])
    multiple.add_edges_from(list(graph.edges)[::4], weight=0.25)
    return multiple


GRAPHS = {
    **{name: SHAPES[name] for name in ("no vertices", "one vertex", "pieces", "directed")},
    "karate": nx.karate_club_graph(),
    "untidy": untidy(nx.Graph),
    "untidy arcs": untidy(nx.DiGraph),
    "parallel": doubled(untidy(nx.Graph)),
    "parallel arcs": doubled(untidy(nx.DiGraph)),
    "tree": nx.balanced_tree(2, 3, nx.DiGraph),
    "view": nx.les_miserables_graph().subgraph(list(nx.les_miserables_graph())[45:70]),
}


def calls(graph):
    nodes = list(graph)
    some, one = nodes[::-3], nodes[-1] if nodes else "absent"
    for function in (nx.triangles, nx.clustering):
        yield from ((function, {"nodes": each}) for each in (None, one, [*some, "absent"]))
    yield from [(nx.transitivity, {}), (nx.average_clustering, {"count_zeros": False})]
    for name in ("jaccard_coefficient", "adamic_adar_index", "resource_allocation_index"):
        for pairs in (
            None,
            graph.edges,
            list(pairwise(nodes)),
            [(one, "absent")],
        ):
            yield getattr(nx, name), {"ebunch": pairs}
    yield nx.preferential_attachment, {}
    for length in (None, "weight"):
        for part in (
            {},
            {"sources": some},
            {"nbunch": some[:1]},
            {"nbunch": some, "sources": some},
        ):
            yield nx.harmonic_centrality, {"distance": length, **part}
        for part in ({}, {"u": one}, {"wf_improved": False}):
            yield nx.closeness_centrality, {"distance": length, **part}
        for part in ({}, {"normalized": False}, {"k": 5, "seed": 1}):
            yield nx.betweenness_centrality, {"weight": length, **part}
        yield nx.diameter, {"weight": length}
        for ends in ({}, {"nodeB": one}, {"nodeA": one, "nodeB": nodes and nodes[0]}):
            yield nx.resistance_distance, {"weight": length, **ends}
    yield nx.resistance_distance, {"nodeA": one, "weight": "weight", "invert_weight": False}
    shares = dict(zip(some, range(1, 999), strict=False))
    for part in ({}, {"weight": None, "personalization": shares}, {"max_iter": 2}):
        yield nx.pagerank, part
    yield nx.pagerank, {"alpha": 0.5, "nstart": shares, "dangling": shares}
    yield harmonic_function, {}
    yield from structure_calls(nodes, one)
    yield from pattern_calls(graph, some, one)
    yield from search_calls(nodes, some, one)
    if graph.is_directed():
        yield from ((nx.reciprocity, {"nodes": each}) for each in (None, one, nodes))


def search_calls(nodes, some, one):
    first = nodes[0] if nodes else 0
    for weight in (None, "weight"):
        for ends in ({}, {"source": one}, {"target": one}, {"source": first, "target": one}):
            yield nx.shortest_path_length, {"weight": weight, **ends}
        yield nx.shortest_path_length, {"weight": weight, "source": one, "target": "absent"}
        yield nx.average_shortest_path_length, {"weight": weight}
        yield nx.bellman_ford_path_length, {"weight": weight, "source": first, "target": one}
        yield nx.single_source_bellman_ford_path_length, {"weight": weight, "source": first}
        yield nx.ego_graph, {"n": first, "radius": 1.5, "distance": weight, "center": False}
    yield nx.ego_graph, {"n": one, "undirected": True}
    yield from ((nx.bfs_layers, {"sources": each}) for each in ([first], some[:2], [], ["absent"]))
    yield nx.descendants_at_distance, {"source": first, "distance": 2}


def pattern_calls(graph, some, one):
    edge = list(next(iter(graph.edges), ()))
    for function in (nx.find_cliques, nx.find_cliques_recursive):
        yield from ((function, {"nodes": each}) for each in (None, [one], edge, some, [one, one]))
    for function in (nx.enumerate_all_cliques, nx.all_triangles, nx.node_clique_number):
        yield function, {}
    yield from ((nx.square_clustering, {"nodes": each}) for each in (None, one, [*some, "absent"]))
    yield nx.bipartite.robins_alexander_clustering, {}
    for listed in (None, [], some, list(graph), [one, one], ["absent"]):
        yield nx.triadic_census, {"nodelist": listed}


def structure_calls(nodes, one):
    for name in backend.__all__:
        if re.search("connected(_components)?$|^is_|isolates|degree_c|core_n|^all_", name):
            yield getattr(nx, name), {}
    for function in (nx.k_core, nx.k_shell, nx.k_crust, nx.k_corona, nx.k_truss):
        yield function, {"k": 3}
    for function in (nx.descendants, nx.ancestors, nx.single_source_shortest_path_length):
        yield function, {"source": one}
    yield nx.single_target_shortest_path_length, {"target": one, "cutoff": 1.5}
    yield from ((nx.has_path, {"source": one, "target": each}) for each in (*nodes[:1], "absent"))
    halves = [nodes[::2], nodes[1::2]]
    for weight in (None, "weight"):
        for function, options in [
            (nx.clustering, {}),
            (nx.edge_betweenness_centrality, {}),
            (nx.edge_betweenness_centrality, {"k": 1, "seed": 1, "normalized": False}),
            (nx.eigenvector_centrality, {}),
            (nx.katz_centrality, {"alpha": 0.01, "beta": dict.fromkeys(nodes, 2)}),
            (nx.single_source_dijkstra_path_length, {"source": one, "cutoff": 2.5}),
            (nx.multi_source_dijkstra_path_length, {"sources": nodes[:3]}),
            (nx.dijkstra_path_length, {"source": one, "target": nodes[0] if nodes else 0}),
            (nx.eccentricity, {}),
            (nx.community.modularity, {"communities": halves, "resolution": 0.5}),
            (nx.community.modularity, {"communities": halves[1:]}),
        ]:
            yield function, options | {"weight": weight}


def comparable(name, result):
    """NetworkX promises no order of strong components, of the nodes at one distance, or of most
    cliques."""
    if name.startswith("find_cliques"):
        return set(Counter(map(frozenset, result)).items()), set(map(type, result))
    if name in ("all_triangles", "node_clique_number"):
        return set(Counter(result).items()), type(result)
    if "bellman_ford" in name and isinstance(result, dict):  # NetworkX lists them as it finds them
        result = dict(sorted(result.items(), key=lambda item: item[1]))
    if name.endswith("path_length") and isinstance(result, list):
        return [(node, comparable(name, lengths)) for node, lengths in result]
    if name.endswith("path_length") and isinstance(result, dict):
        return sorted(result.items(), key=lambda item: str(item[0])), list(result.values())
    if isinstance(result, nx.Graph):
        rows = {node: dict(result[node]) for node in result}
        if name == "ego_graph":  # whose nodes are in the order of a set
            return SimpleNamespace(nodes=dict(result.nodes(data=True)), rows=rows)
        return dict(result.nodes(data=True)), rows
    return set(map(frozenset, result)) if name == "strongly_connected_components" else result


def outcome(function, graph, **options):
    try:
        result = function(graph, **options)
        result = list(result) if isinstance(result, Iterator) else result
        return comparable(function.__name__, result)
    except (nx.NetworkXException, ValueError, ZeroDivisionError) as error:
        return type(error)


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        ours, theirs = list(ours.values()), list(theirs.values())
    if isinstance(theirs, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif isinstance(theirs, float):
        assert type(ours) is float
        assert abs(ours - theirs) <= 1e-11 + 1e-9 * abs(theirs)
    else:
        assert ours == theirs


@pytest.mark.parametrize("name", GRAPHS)
def test_answers_and_errors_are_networkxs(name, device, monkeypatch):
    monkeypatch.setattr(nx.config.backends.pggpu, "device", device)
    graph, declined = GRAPHS[name], set()
    for function, options in calls(graph):
        try:
            ours = outcome(function, graph, backend="pggpu", **options)
        except NotImplementedError:
            declined.add(function.__name__)
        else:
            assert_same(ours, outcome(function, graph, backend="networkx", **options))
    expected = {"diameter"} if name == "no vertices" else set()
    if graph.is_directed():
        expected = {"transitivity", "node_clique_number", "square_clustering"}
    if graph.is_directed() or nx.number_of_selfloops(graph):
        expected |= {"robins_alexander_clustering"}
    if graph.is_directed() and nx.number_of_selfloops(graph):
        expected |= {"triadic_census"}
    if graph.is_multigraph():
        assert not any(SERVED[name].parallel for name in declined)
    else:
        assert declined == expected


@pytest.mark.parametrize("name", [name for name in GRAPHS if type(GRAPHS[name]) is nx.Graph])
def test_a_heaviest_clique_without_weights_is_a_largest(name):
    graph = GRAPHS[name]
    clique, size = nx.max_weight_clique(graph, None, backend="pggpu")
    assert len(set(clique)) == size == nx.max_weight_clique(graph, None)[1]
    assert all(graph.has_edge(*pair) for pair in combinations(clique, 2))


@pytest.mark.parametrize("classes", [2, 3, 40])
def test_harmonic_function_reads_the_labels_of_the_moment(classes, device, monkeypatch):
    monkeypatch.setattr(nx.config.backends.pggpu, "device", device)
    random = np.random.default_rng(classes)
    graph = with_lengths(nx.gnm_random_graph(150, 300, seed=1), random.random(50))
    graph.add_edge(5, 5, weight=3)
    for steps in (2, 30):
        for node in random.choice(150, 45).tolist():
            graph.nodes[node]["label"] = f"class {node % classes}"
        assert harmonic_function(graph, steps, backend="pggpu") == harmonic_function(graph, steps)


@pytest.mark.parametrize(
    "weight", [-1, None, "2", Fraction(1, 3), 10**400, 1e308, np.nan, 1j], ids=type
)
def test_odd_lengths_are_declined(weight):
    graph = nx.path_graph(3)
    graph[0][1]["weight"] = weight
    with pytest.raises(NotImplementedError):
        nx.closeness_centrality(graph, distance="weight", backend="pggpu")


@pytest.mark.parametrize("edge", [(0, 2, np.float32(2)), (1, 1, 0)])
def test_lengths_whose_ties_would_differ_are_declined(edge):
    graph = nx.path_graph(4)
    graph.add_weighted_edges_from([edge])
    with pytest.raises(NotImplementedError):
        nx.betweenness_centrality(graph, weight="weight", backend="pggpu")


def test_a_view_follows_its_graph_and_may_not_give_an_edge_two_weights():
    arcs = nx.path_graph(3, nx.DiGraph)
    view = arcs.to_undirected(as_view=True)
    assert nx.diameter(view, backend="pggpu") == 2
    arcs.add_weighted_edges_from([(0, 2, 1), (2, 0, 9)])
    assert nx.diameter(view, backend="pggpu") == 1
    with pytest.raises(NotImplementedError):
        nx.pagerank(view, backend="pggpu")


def test_the_cache_follows_changes_and_pickles(device, monkeypatch):
    monkeypatch.setattr(nx.config.backends.pggpu, "device", device)
    graph = nx.path_graph(3)
    assert nx.triangles(graph, 0, backend="pggpu") == 0
    graph.add_edge(0, 2)
    assert nx.triangles(graph, 0, backend="pggpu") == 1
    assert b"pggpu." not in pickle.dumps(graph)
    assert nx.triangles(pickle.loads(pickle.dumps(graph)), 0, backend="pggpu") == 1


def test_a_removed_attribute_is_forgotten():
    graph = nx.Graph([(0, 1), (1, 2, {"weight": 5})])
    assert nx.dijkstra_path_length(graph, 0, 2, backend="pggpu") == 6
    assert nx.pagerank(graph, backend="pggpu") == pytest.approx(nx.pagerank(graph))
    nx.remove_edge_attributes(graph, "weight")
    assert nx.pagerank(graph, backend="pggpu") == pytest.approx(nx.pagerank(graph))
    assert nx.dijkstra_path_length(graph, 0, 2, backend="pggpu") == 2


def test_a_new_parameter_is_declined_unless_it_has_its_default(monkeypatch):
    def later(G, fresh=None, nodes=None, *, scale=1.0, backend=None, **backend_kwargs): ...

    monkeypatch.setattr(nx, "triangles", later)
    graph = backend.convert_from_nx(nx.complete_graph(4))
    assert backend.triangles(graph, None, 2) == backend.triangles(graph, nodes=2, scale=1) == 3
    for name, value in [("fresh", np.zeros(2)), ("scale", 2.0)]:
        with pytest.raises(NotImplementedError, match=name):
            backend.triangles(graph, **{name: value})


@pytest.mark.parametrize("name", ["karate", "untidy", "untidy arcs"])
def test_hits_by_the_default_method(name, device, monkeypatch):
    monkeypatch.setattr(nx.config.backends.pggpu, "device", device)
    graph, iterates = GRAPHS[name], "method" in inspect.signature(nx.hits).parameters
    if not iterates:
        graph = nx.restricted_view(graph, [], list(nx.selfloop_edges(graph)))
    for ours, theirs in zip(nx.hits(graph, backend="pggpu"), nx.hits(graph), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-7)
    if iterates:
        start = {node: i for i, node in enumerate(graph)}
        for options in ({"normalized": False, "nstart": start}, {"max_iter": 2}, {"nstart": {}}):
            ours = outcome(nx.hits, graph, backend="pggpu", **options)
            assert_same(ours, outcome(nx.hits, graph, **options))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("weight", [1, 300.0])
def test_the_constant_potts_model(kind, weight, device, monkeypatch):
    """Cliques of 4 hold below a resolution of 1, and two with an edge between join below 1/16."""
    monkeypatch.setattr(nx.config.backends.pggpu, "device", device)
    graph = kind(nx.barbell_graph(4, 0))
    nx.set_edge_attributes(graph, weight, "weight")
    for resolution, sizes in [(0.06, [8]), (0.07, [4, 4]), (0.95, [4, 4]), (1.05, [1] * 8)]:
        options = {"resolution": resolution * weight, "seed": Random(0), "metric": "cpm"}
        assert list(map(len, leiden_communities(Converted(graph), **options))) == sizes


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_louvain_does_as_well_as_networkxs(kind):
    graph = kind(nx.les_miserables_graph())
    graph.add_edges_from(list(graph.edges())[::3])
    for weight in (None, "weight"):
        ours, theirs = (
            nx.community.louvain_communities(graph, weight, seed=1, backend=name)
            for name in ("pggpu", "networkx")
        )
        quality = partial(nx.community.modularity, graph, weight=weight)
        assert quality(ours) >= quality(theirs) - 0.005


def test_leiden_and_closeness_answer_with_their_defaults():
    graph = nx.barbell_graph(5, 0)
    found = nx.community.leiden_communities(graph, resolution=0.5, seed=0, backend="pggpu")
    assert found == [set(range(5)), set(range(5, 10))]
    assert_same(nx.closeness_centrality(graph, backend="pggpu"), nx.closeness_centrality(graph))


def test_importing_networkx_loads_nothing_of_ours():
    code = "import sys, networkx as nx; print(nx.triangles.backends, *sys.modules)"
    found = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "'pggpu'" in found
    assert not {"pggpu", "numba", "cupy"} & set(found.split())
    assert sorted(_pggpu_networkx.get_info()["functions"]) == backend.__all__ == sorted(SERVED)


def test_networkxs_own_tests_pass(tmp_path):
    modules = [
        *(f"tests.test_{name}" for name in ("cluster", "link_prediction", "node_classification")),
        *(
            f"centrality.tests.test_{n}_centrality"
            for n in ("harmonic", "closeness", "betweenness", "degree", "eigenvector", "katz")
        ),
        "tests.test_distance_measures",
        *(f"link_analysis.tests.test_{name}" for name in ("pagerank", "hits")),
        *(f"components.tests.test_{kind}connected" for kind in ("", "weakly_", "strongly_")),
        *(f"shortest_paths.tests.test_{name}" for name in ("unweighted", "weighted", "generic")),
        *(f"tests.test_{name}" for name in ("core", "dag", "clique", "max_weight_clique")),
        "tests.test_triads",
        "bipartite.tests.test_cluster",
        *(f"community.tests.test_{name}" for name in ("quality", "leiden", "louvain")),
        *(f"tests.test_{name}" for name in ("isolate", "reciprocity")),
        "tree.tests.test_recognition",
        "traversal.tests.test_bfs",
    ]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.interop.note_answers"]
    command += ["--pyargs", *(f"networkx.algorithms.{module}" for module in modules)]
    command += ["networkx.generators.tests.test_ego"]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "pggpu", "NETWORKX_FALLBACK_TO_NX": "True"}
    environment["PYTHONPATH"] = str(ROOT)
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-5000:]
    answered = set((tmp_path / "answered").read_text().split())  # not by falling back
    # NetworkX tests that one's answers through `reciprocity`.
    assert answered | {"overall_reciprocity"} == set(backend.__all__)
