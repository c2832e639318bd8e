"""Components, cores, trusses and communities."""

from collections.abc import Callable, Iterator
from graphlib import TopologicalSorter
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph import Graph
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.structure import communities as leiden
from pggpu.structure import components, cores


def _components(G: Converted, strong: bool = False) -> np.ndarray:
    return to_numpy(components.connected_components(G.graph(), strong=strong))


def _is_one(G: Converted, strong: bool = False) -> bool:
    if len(G) == 0:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return not _components(G, strong).any()


@serves(parallel="least")
def connected_components(G: Converted) -> Iterator[set[Any]]:
    yield from G.as_sets(_components(G))


@serves(parallel="least")
def weakly_connected_components(G: Converted) -> Iterator[set[Any]]:
    return connected_components(G)


@serves(parallel="least")
def strongly_connected_components(G: Converted) -> Iterator[set[Any]]:
    """As in NetworkX, each comes after all that it leads to."""
    groups = _components(G, strong=True).astype(np.int64)
    sets, (us, vs) = G.as_sets(groups), (groups[end] for end in G.arcs)
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(sets)), ()))
    for arc in np.unique((us * len(sets) + vs)[us != vs]).tolist():
        sorter.add(*divmod(arc, len(sets)))
    yield from map(sets.__getitem__, sorter.static_order())


@serves(parallel="least")
def number_connected_components(G: Converted) -> int:
    return int(_components(G).max(initial=-1)) + 1


@serves(parallel="least")
def number_weakly_connected_components(G: Converted) -> int:
    return number_connected_components(G)


@serves(parallel="least")
def number_strongly_connected_components(G: Converted) -> int:
    return int(_components(G, strong=True).max(initial=-1)) + 1


@serves(parallel="least")
def is_connected(G: Converted) -> bool:
    return _is_one(G)


@serves(parallel="least")
def is_weakly_connected(G: Converted) -> bool:
    return _is_one(G)


@serves(parallel="least")
def is_strongly_connected(G: Converted) -> bool:
    return _is_one(G, strong=True)


@serves(parallel="least")
def is_directed_acyclic_graph(G: Converted) -> bool:
    return G.directed and not G.has_loops and number_strongly_connected_components(G) == len(G)


@serves(parallel="least")
def node_connected_component(G: Converted, n: Any) -> set[Any]:
    groups = _components(G)
    return {G.nodes[i] for i in np.flatnonzero(groups == groups[G.position[n]]).tolist()}


def _refuse_loops(G: Converted) -> None:
    if G.has_loops:
        raise nx.NetworkXNotImplemented("Input graph has self loops which is not permitted")


@serves()
def core_number(G: Converted) -> dict[Any, int]:
    _refuse_loops(G)
    return G.by_node(cores.core_numbers(G.graph()))


def _by_cores(function: Callable[..., Any], G: Converted, k: Any, given: Any) -> Any:
    """NetworkX copies the subgraph, with all its attributes."""
    return function(G.source, k, core_number(G) if given is None else given, backend="networkx")


@serves()
def k_core(G: Converted, k: Any = None, core_number: Any = None) -> Any:
    return _by_cores(nx.k_core, G, k, core_number)


@serves()
def k_shell(G: Converted, k: Any = None, core_number: Any = None) -> Any:
    return _by_cores(nx.k_shell, G, k, core_number)


@serves()
def k_crust(G: Converted, k: Any = None, core_number: Any = None) -> Any:
    return _by_cores(nx.k_crust, G, k, core_number)


@serves()
def k_corona(G: Converted, k: Any, core_number: Any = None) -> Any:
    return _by_cores(nx.k_corona, G, k, core_number)


@serves()
def k_truss(G: Converted, k: Any) -> Any:
    _refuse_loops(G)
    truss, numbers = G.source.copy(), G.by_edge(cores.truss_numbers(G.graph()), 0)
    truss.remove_edges_from(edge for edge, number in numbers.items() if number < k)
    truss.remove_nodes_from([node for node, neighbors in truss.adjacency() if not neighbors])
    return truss


@serves(parallel="sum")
def modularity(
    G: Converted, communities: Any, weight: Any = "weight", resolution: float = 1
) -> float:
    sets = [list(members) for members in communities]
    listed = [
        (G.position[node], i)
        for i, members in enumerate(sets)
        for node in members
        if node in G.source
    ]
    if not len(G) == len(listed) == len(numbers := dict(listed)):
        raise nx.community.quality.NotAPartition(G.source, communities)
    (leaving, entering), groups = (
        G.degrees(weight),
        np.array([numbers[i] for i in range(len(G))], int),
    )
    if (total := leaving.sum()) == 0:  # versions differ on this
        return nx.community.modularity(G.source, sets, weight, resolution, backend="networkx")
    inside = G.weights(weight)[groups[G.arcs[0]] == groups[G.arcs[1]]].sum()
    inside += 0 if G.directed else G.loop_weights(weight).sum()
    return float(
        inside / total
        - resolution * np.bincount(groups, leaving) @ np.bincount(groups, entering) / total**2
    )


@serves("self-loops, negative weights, `max_level`, `theta`")
def leiden_communities(
    G: Converted,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: Any = None,
    seed: Any = None,
    metric: str = "modularity",
) -> list[set[Any]]:
    decline_if(metric not in ("modularity", "cpm"), f"on the metric {metric!r}")
    decline_if(max_level is not None or G.has_loops, "with max_level, or with self-loops")
    decline_if((G.weights(weight) < 0).any(), "on negative weights")
    g, key = G.graph(weight), seed.getrandbits(64)
    if metric == "modularity":
        return G.as_sets(leiden.communities(g, resolution=resolution, seed=key))
    if G.directed:  # a pair of nodes has room for two arcs
        with g.backend.activate():
            us, vs, halves = map(g.backend.asarray, (*G.arcs, G.weights(weight) / 2))
            csr, _ = g.backend.csr.build(us, vs, halves, len(G), True, "sum")
            g = Graph.wrap(g.labels, csr, False)
    return G.as_sets(leiden.potts_communities(g, resolution, key))


@serves("self-loops, negative weights, `threshold`, `max_level`", parallel="sum")
def louvain_communities(
    G: Converted, weight: Any = "weight", resolution: float = 1, seed: Any = None
) -> list[set[Any]]:
    """Leiden is Louvain with a step that keeps each community connected."""
    decline_if(not 0 <= resolution < np.inf, "on this resolution")
    return leiden_communities(G, weight, resolution, seed=seed)
