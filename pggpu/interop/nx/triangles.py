"""Triangles and clustering. Like NetworkX, they ignore loops."""

from typing import Any

from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.patterns import triangles as ours


@serves()
def triangles(G: Converted, nodes: Any = None) -> Any:
    return G.for_nodes(ours.vertex_triangles(G.graph()), nodes)


@serves()
def clustering(G: Converted, nodes: Any = None, weight: Any = None) -> Any:
    if weight is None:
        return G.for_nodes(ours.clustering_coefficient(G.graph()), nodes)
    weights, g = G.weights(weight), G.graph(weight)
    greatest = float(weights.max()) if len(weights) else 1.0  # which may be a loop's
    decline_if(greatest == 0, "where the greatest weight is 0")
    with g.backend.activate():
        if g.csr.weights is None:
            return G.for_nodes(ours.clustering_coefficient(g), nodes)
        return G.for_nodes(ours.clustering_by_arcs(g, greatest), nodes)


@serves()
def average_clustering(
    G: Converted, nodes: Any = None, weight: Any = None, count_zeros: bool = True
) -> float:
    values = [value for value in clustering(G, nodes, weight).values() if count_zeros or value]
    return float(sum(values) / len(values))


@serves("directed graphs")
def transitivity(G: Converted) -> float:
    decline_if(G.directed, "on a directed graph's transitivity")
    return ours.transitivity(G.graph())
