"""What each call would cost NetworkX, and what it would cost us once the graph is converted.

An estimate has NetworkX's signature, and returns None for a call that is to be left alone. It must
take far less than NetworkX's answer, however soon that comes. Times are in microseconds, though
only their ratios matter much. NetworkX's are on the low side, and ours on the high.
"""

import math
import sys
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, NamedTuple

import networkx as nx

from pggpu.interop.nx import resuming
from pggpu.interop.nx.accounts import Account, Size, is_view

_CALL = 400  # for us to get to a kernel and back
_SCIPY = 100e3  # for NetworkX to import it
_FEWEST_SOURCES = 32  # beside which `usual_reach` takes little


class Cost(NamedTuple):
    theirs: float
    ours: float
    weight: Any = None  # the attribute that we would read
    is_random: bool = False


class Search(NamedTuple):
    """A call that costs NetworkX what `source` reaches, which only a converted graph tells."""

    source: Any
    weight: Any = None
    is_weighted: bool = False
    listing: float = 0.13  # for us to put a node in the result
    overall: float = 0.02  # for us at each node, reached or not

    def given(self, size: Size, reach: Size) -> Cost:
        ours = _CALL + size.at(self.overall, 0.01 if self.is_weighted else 0.003)
        theirs = _searching(reach, self.is_weighted)
        return Cost(theirs, ours + self.listing * reach.nodes, self.weight)


class Lazy(NamedTuple):
    """An iterator. `resume` goes on after the items of which `keep` has made notes."""

    resume: Callable[[Any, list[Any]], Iterator[Any]]
    keep: Callable[[Any], Any] = bool
    per_arc: float = 0.02  # until our first item
    per_item: float = 0.1  # to pass over one that was given
    weight: Any = None
    searches: bool = False  # from each node, which costs us a pass over all

    def cost(self, G: Account, given: int) -> Cost:
        if self.searches and (given < _FEWEST_SOURCES or G.usual_reach.nodes < len(G) / 8):
            return Cost(0, math.inf)
        ours = 3 * _CALL + G.size.at(0.1, self.per_arc) + self.per_item * given
        return Cost(0, ours, self.weight)


class Direct(NamedTuple):
    """A call that NetworkX makes of many tiny ones, which `run` spares their dispatch."""

    run: Callable[[Any], Iterator[Any]]


class Estimate(NamedTuple):
    function: Callable[..., Cost | Search | Lazy | Direct | None] | None
    takes_multigraphs: bool = False
    takes_views: bool = False  # which are slow to read, so only if NetworkX reads them many times


# These end too soon or too unforeseeably, or spend their time on the Python objects of the result.
_NEVER = """all_triangles bfs_layers degree_centrality descendants_at_distance dijkstra_path_length
    has_path in_degree_centrality is_arborescence is_strongly_connected is_tree isolates
    number_of_isolates out_degree_centrality preferential_attachment resistance_distance
    strongly_connected_components is_forest is_branching"""
# NetworkX's own code for these calls others, which are then weighed one by one.
_BY_PARTS = "k_core k_corona k_crust k_shell"
ESTIMATES = dict.fromkeys(f"{_NEVER} {_BY_PARTS}".split(), Estimate(None))


def estimates(names: str, *, multigraphs: bool = False, views: bool = False) -> Callable[..., Any]:
    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        ESTIMATES.update(dict.fromkeys(names.split(), Estimate(function, multigraphs, views)))
        return function

    return register


def _whole(
    G: Account, theirs: tuple[float, float], ours: tuple[float, float], weight: Any = None
) -> Cost:
    """Take each side's time for a node and for an arc."""
    return Cost(G.size.at(*theirs), _CALL + G.size.at(*ours), weight)


def _searching(reach: Size, is_weighted: bool) -> float:
    """Without weights NetworkX stops once it has seen all nodes, which in a dense graph is soon."""
    if is_weighted:
        return reach.at(0.45, 0.15)
    return 0.17 * reach.nodes + 0.035 * min(reach.arcs, 6 * reach.nodes)


@estimates("single_source_shortest_path_length", multigraphs=True)
def _from_source(G: Account, source: Any, cutoff: Any = None) -> Search | None:
    return Search(source) if cutoff is None else None


@estimates("single_target_shortest_path_length", multigraphs=True)
def _to_target(G: Account, target: Any, cutoff: Any = None) -> Search | None:
    return Search(target) if cutoff is None else None


@estimates("descendants ancestors", multigraphs=True)
def _reached(G: Account, source: Any) -> Search:
    return Search(source)


@estimates("node_connected_component", multigraphs=True)
def _component(G: Account, n: Any) -> Search:
    return Search(n)


@estimates("connected_components weakly_connected_components", multigraphs=True)
def _components(G: Account) -> Search:
    """The caller may want only the first, and we make a set for each."""
    return Search(next(iter(G.source)), listing=0, overall=0.17)


@estimates("is_connected is_weakly_connected", multigraphs=True)
def _is_connected(G: Account) -> Search:
    return Search(next(iter(G.source)), listing=0)


@estimates("single_source_dijkstra_path_length", multigraphs=True)
def _dijkstra(G: Account, source: Any, cutoff: Any = None, weight: Any = "weight") -> Search | None:
    return Search(source, weight, True, 0.25) if cutoff is None else None


@estimates("multi_source_dijkstra_path_length", multigraphs=True)
def _dijkstra_from_several(
    G: Account, sources: Any, cutoff: Any = None, weight: Any = "weight"
) -> Search | None:
    is_plain = isinstance(sources, list | tuple | set) and sources
    return _dijkstra(G, next(iter(sources)), cutoff, weight) if is_plain else None


@estimates("single_source_bellman_ford_path_length", multigraphs=True)
def _bellman_ford(G: Account, source: Any, weight: Any = "weight") -> Search:
    return Search(source, weight, True, 0.25)


@estimates("bellman_ford_path_length", multigraphs=True)
def _bellman_ford_to(G: Account, source: Any, target: Any, weight: Any = "weight") -> Search | None:
    return None if source == target else Search(source, weight, True, 0)


@estimates("shortest_path_length", multigraphs=True)
def _any_length(
    G: Account, source: Any = None, target: Any = None, weight: Any = None, method: Any = "dijkstra"
) -> Search | None:
    """NetworkX goes back from a target through a view, and makes the other calls by parts."""
    if source is None and target is not None and G.is_directed():
        return Search(target, weight, weight is not None)
    return None


def _from_all(G: Account, reach: Size, weight: Any, ours: float) -> Cost:
    """`ours` is for an unweighted search, by node and by arc."""
    n, each = G.size.nodes, ours if weight is None else 0.01
    theirs = 3 + _searching(reach, weight is not None)
    return Cost(n * theirs, 5 * _CALL + n * G.size.at(each, each), weight)


@estimates("harmonic_centrality", multigraphs=True, views=True)
def _harmonic(
    G: Account, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> Cost | None:
    if nbunch is not None or sources is not None or len(G) < _FEWEST_SOURCES:
        return None
    cost = _from_all(G, G.usual_reach, distance, 0.0005)
    return cost._replace(theirs=cost.theirs + 0.1 * G.size.nodes * G.usual_reach.nodes)


@estimates("closeness_centrality", multigraphs=True, views=True)
def _closeness(
    G: Account, u: Any = None, distance: Any = None, wf_improved: bool = True
) -> Cost | None:
    """NetworkX first copies a directed graph."""
    if u is not None:
        return _whole(G, (2, 3), (0.05, 0.02), distance) if G.is_directed() else None
    return _from_all(G, G.usual_reach, distance, 0.0005) if len(G) >= _FEWEST_SOURCES else None


def _connected(G: Account, weight: Any, ours: float, complaint: str) -> Cost | None:
    """NetworkX would find a graph in pieces by one search. After ours, it need not make its own."""
    if callable(weight) or len(G) < _FEWEST_SOURCES:
        return None
    if not G.is_connected:
        raise nx.NetworkXError(complaint)
    return _from_all(G, G.size, weight, ours)


def why_infinite(is_directed: bool) -> str:
    cause = "digraph is not strongly connected" if is_directed else "graph is not connected"
    return f"Found infinite path length because the {cause}"


def why_no_average(is_directed: bool) -> str:
    return "Graph is not strongly connected." if is_directed else "Graph is not connected."


@estimates("diameter", multigraphs=True, views=True)
def _diameter(G: Account, e: Any = None, usebounds: Any = False, weight: Any = None) -> Cost | None:
    if e is not None or usebounds:
        return None
    return _connected(G, weight, 0.001, why_infinite(G.is_directed()))


@estimates("eccentricity", multigraphs=True, views=True)
def _eccentricity(G: Account, v: Any = None, sp: Any = None, weight: Any = None) -> Cost | None:
    if v is not None or sp is not None:
        return None
    return _connected(G, weight, 0.003, why_infinite(G.is_directed()))


@estimates("average_shortest_path_length", multigraphs=True, views=True)
def _average_length(G: Account, weight: Any = None, method: Any = None) -> Cost | None:
    if method not in (None, "unweighted", "dijkstra", "bellman-ford"):
        return None
    weight = None if method == "unweighted" else weight
    return _connected(G, weight, 0.0005, why_no_average(G.is_directed()))


def _brandes(G: Account, k: Any, weight: Any, per_edge: float) -> Cost | None:
    """NetworkX fills dictionaries of all nodes for each source."""
    if len(G) < _FEWEST_SOURCES or not (k is None or 1 <= k <= len(G)):
        return None
    if is_view(G.source) and k is not None and k < _FEWEST_SOURCES:
        return None
    size, count = G.size, len(G) if k is None else k
    theirs, ours = 0.12 * size.nodes, size.at(0.02, 0.01 if weight is None else 0.03)
    if count >= _FEWEST_SOURCES / 8:  # its searches take several times as long as the sample's
        theirs += G.usual_reach.at(0.8, 0.1 if weight is None else 0.2)
    return Cost(count * theirs, 5 * _CALL + count * ours + size.at(0.2, per_edge), weight)


@estimates("betweenness_centrality", multigraphs=True, views=True)
def _betweenness(
    G: Account,
    k: Any = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> Cost | None:
    return None if endpoints else _brandes(G, k, weight, 0.02)


@estimates("edge_betweenness_centrality", views=True)
def _edge_betweenness(
    G: Account, k: Any = None, normalized: bool = True, weight: Any = None, seed: Any = None
) -> Cost | None:
    return _brandes(G, k, weight, 0.5)


@estimates("number_connected_components number_weakly_connected_components", multigraphs=True)
def _count_components(G: Account) -> Cost:
    return Cost(0.7 * _searching(G.size, False), _CALL + G.size.at(0.02, 0.003))


@estimates("number_strongly_connected_components", multigraphs=True)
def _count_strong_components(G: Account) -> Cost:
    return _whole(G, (1, 0.15), (0.05, 0.02))


@estimates("is_directed_acyclic_graph", multigraphs=True)
def _is_acyclic(G: Account) -> Cost | None:
    """At least NetworkX goes twice through the in-degrees."""
    return _whole(G, (0.25, 0), (0.05, 0.02)) if G.is_directed() else None


@estimates("core_number")
def _cores(G: Account) -> Cost | None:
    return None if G.has_loops else _whole(G, (1, 0.25), (0.15, 0.02))


@estimates("k_truss")
def _truss(G: Account, k: Any) -> Cost | None:
    """Both sides copy the graph."""
    return None if G.has_loops else _whole(G, (3, 2), (2, 1.8))


@estimates("ego_graph", multigraphs=True)
def _ego(
    G: Account,
    n: Any,
    radius: Any = 1,
    center: bool = True,
    undirected: bool = False,
    distance: Any = None,
) -> Cost | None:
    """Both sides copy the result, but to drop directions NetworkX copies the whole graph."""
    return _whole(G, (2, 3), (0.05, 0.05)) if undirected and distance is None else None


@estimates("modularity", multigraphs=True)
def _modularity(
    G: Account, communities: Any, weight: Any = "weight", resolution: float = 1
) -> Cost | None:
    """NetworkX soon refuses what is no partition."""
    if not isinstance(communities, Collection) or sum(map(len, communities)) != len(G):
        return None
    return _whole(G, (1.2, 0.25), (1.1, 0.12), weight)


def _communities(G: Account, weight: Any) -> Cost | None:
    return None if G.has_loops else _whole(G, (30, 9), (4, 1.2), weight)._replace(is_random=True)


@estimates("louvain_communities", multigraphs=True, views=True)
def _louvain(
    G: Account,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: Any = None,
    seed: Any = None,
) -> Cost | None:
    return _communities(G, weight) if threshold == 1e-7 and max_level is None else None


@estimates("leiden_communities", views=True)
def _leiden(G: Account, weight: Any = "weight", *_: Any, **options: Any) -> Cost | None:
    """Where NetworkX has none of its own, it comes back with a call that was declined."""
    return _communities(G, weight) if options.get("max_level") is None else None


def _at_nodes(G: Account, nodes: Any, per_arc: float, weight: Any = None) -> Cost | None:
    """Few nodes cost NetworkX less than it takes to size up the graph."""
    fewest = len(G) / 16 if G.converted is None else _FEWEST_SOURCES
    if not isinstance(nodes, Collection) or len(nodes) < fewest:
        return None
    part = Size(len(nodes), sum(len(G.rows.get(node, ())) for node in nodes))
    whole = G.size.at(0.1, per_arc)
    is_local = per_arc < 0.1  # or we would go through the neighbours' rows too
    ours = min(whole, part.at(0.1, 0.2)) if is_local else whole
    return Cost(part.at(3, 1), 2 * _CALL + ours + 0.3 * part.nodes, weight)


@estimates("triangles")
def _triangles(G: Account, nodes: Any = None) -> Cost | None:
    if nodes is None:
        return _whole(G, (0.6, 0.4), (0.15, 0.03))
    return None if nodes in G.source else _at_nodes(G, nodes, 0.03)


@estimates("clustering average_clustering", views=True)
def _clustering(
    G: Account, nodes: Any = None, weight: Any = None, count_zeros: bool = True
) -> Cost | None:
    if nodes is not None and (is_view(G.source) or nodes in G.source):
        return None
    ours = (0.25, 0.03) if weight is None and not G.is_directed() else (0.3, 0.25)
    if nodes is None:
        return Cost(G.size.at(2.5, 0.85) + 0.06 * G.wedges, _CALL + G.size.at(*ours), weight)
    return _at_nodes(G, nodes, ours[1], weight)


@estimates("transitivity", views=True)
def _transitivity(G: Account) -> Any:
    return None if G.is_directed() else _clustering(G)


@estimates("square_clustering")
def _squares(G: Account, nodes: Any = None) -> Cost | None:
    if nodes is not None or G.is_directed():
        return None
    wedges = G.wedges - G.size.arcs
    return Cost(G.size.at(0.6, 0.2) + 0.06 * wedges, _CALL + G.size.at(0.2, 0.05) + 0.002 * wedges)


@estimates("robins_alexander_clustering", views=True)
def _robins_alexander(G: Account) -> Cost | None:
    if G.is_directed() or G.has_loops:
        return None
    return Cost(G.size.at(1, 0.5) + 0.2 * G.wedges, 2 * _CALL + G.size.at(0.1, 0.1))


@estimates("triadic_census", views=True)
def _triads(G: Account, nodelist: Any = None) -> Cost | None:
    if nodelist is not None:
        return None
    return Cost(G.size.at(2, 2) + 0.1 * G.wedges, 5 * _CALL + G.size.at(0.2, 0.3))


@estimates("reciprocity overall_reciprocity")
def _reciprocity(G: Account, nodes: Any = None) -> Cost | None:
    """Overall, NetworkX copies the graph."""
    return _whole(G, (2, 3), (0.05, 0.1)) if nodes is None and G.is_directed() else None


@estimates("node_clique_number", views=True)
def _clique_numbers(G: Account, *, separate_nodes: bool = False) -> Cost | None:
    return None if G.is_directed() else _whole(G, (2, 1), (0.3, 0.2))


@estimates("max_weight_clique", views=True)
def _largest_clique(G: Account, weight: Any = "weight") -> Cost | None:
    """At each branch NetworkX filters the list of the nodes left."""
    if weight is not None:
        return None
    return Cost(G.size.at(2, 0.1) + 0.02 * G.size.nodes**2, 10 * _CALL + G.size.at(0.5, 0.5))


def _by_scipy(cost: Cost) -> Cost:
    return cost._replace(theirs=cost.theirs + _SCIPY * ("scipy.sparse" not in sys.modules))


@estimates("pagerank", multigraphs=True)
def _pagerank(
    G: Account,
    alpha: float = 0.85,
    personalization: Any = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Any = None,
    weight: Any = "weight",
    dangling: Any = None,
) -> Cost:
    """NetworkX spends its time on making a matrix, and then both sides take the same steps."""
    return _by_scipy(_whole(G, (0.9, 0.6), (0.3, 0.02), weight))


@estimates("hits")
def _hits(
    G: Account,
    max_iter: int = 100,
    tol: float = 1e-8,
    nstart: Any = None,
    normalized: bool = True,
    method: str = "svd",
) -> Cost | None:
    if max_iter < 100 or not normalized or G.has_loops:
        return None
    return _by_scipy(_whole(G, (3, 1), (2, 0.2), "weight"))


@estimates("harmonic_function", multigraphs=True)
def _labels(G: Account, max_iter: int = 30, label_name: Any = "label") -> Cost:
    return _by_scipy(_whole(G, (3, 1), (1, 0.1), "weight"))


def _iterating(G: Account, max_iter: int, weight: Any) -> Cost:
    """It may converge in a few steps."""
    steps = min(max_iter, 3)
    return _whole(G, (0.5 * steps, 0.15 * steps), (0.3, 0.02), weight)


@estimates("eigenvector_centrality")
def _eigenvector(
    G: Account, max_iter: int = 100, tol: float = 1e-6, nstart: Any = None, weight: Any = None
) -> Cost | None:
    return _iterating(G, max_iter, weight) if nstart is None else None


@estimates("katz_centrality", views=True)
def _katz(
    G: Account,
    alpha: float = 0.1,
    beta: Any = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: Any = None,
    normalized: bool = True,
    weight: Any = None,
) -> Cost | None:
    return _iterating(G, max_iter, weight) if nstart is None else None


@estimates("find_cliques find_cliques_recursive")
def _maximal_cliques(G: Account, nodes: Any = None) -> Lazy | None:
    return Lazy(resuming.other_cliques, tuple, 0.06, 0.8) if nodes is None else None


@estimates("enumerate_all_cliques")
def _all_cliques(G: Account) -> Lazy:
    return Lazy(resuming.later_items, bool, 0.1, 0.6)


@estimates("jaccard_coefficient adamic_adar_index resource_allocation_index")
def _link_scores(G: Account, ebunch: Any = None) -> Lazy | None:
    is_whole = ebunch is None or isinstance(ebunch, nx.reportviews.EdgeView)
    is_worth_it = is_whole or len(ebunch) >= resuming.FEWEST_PAIRS
    return Lazy(partial(resuming.other_pairs, ebunch)) if is_worth_it else None


@estimates("all_pairs_dijkstra_path_length", multigraphs=True)
def _all_lengths(G: Account, cutoff: Any = None, weight: Any = "weight") -> Lazy | Direct:
    if cutoff is not None:
        search = nx.multi_source_dijkstra_path_length.orig_func
        return Direct(lambda graph: ((n, search(graph, {n}, cutoff, weight)) for n in graph))
    return Lazy(partial(resuming.other_sources, weight), weight=weight, searches=True)


@estimates("all_pairs_shortest_path_length", multigraphs=True)
def _all_hops(G: Account, cutoff: Any = None) -> Lazy | Direct:
    if cutoff is not None:
        search = nx.single_source_shortest_path_length.orig_func
        return Direct(lambda graph: ((n, search(graph, n, cutoff)) for n in graph))
    return _all_lengths(G, None, None)


@estimates("all_pairs_bellman_ford_path_length", multigraphs=True)
def _all_by_bellman_ford(G: Account, weight: Any = "weight") -> Any:
    return _all_lengths(G, None, weight)
