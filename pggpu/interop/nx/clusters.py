"""Triangles and clustering. Like NetworkX, they ignore loops."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pggpu.backends import to_numpy
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.patterns import triangles as ours
from pggpu.support.arrays import Array


def _at(G: Converted, nodes: Any, measure: Callable[[Any], Array]) -> Any:
    """Measure only what is asked for: all nodes, one node for its bare value, or several."""
    if nodes is None:
        return G.by_node(measure(None))
    asked = list(G.source.nbunch_iter(nodes))
    values = to_numpy(measure(G.positions(asked))).tolist() if asked else []
    return values[0] if nodes in G.source else dict(zip(asked, values, strict=True))


@serves()
def triangles(G: Converted, nodes: Any = None) -> Any:
    return _at(G, nodes, partial(ours.vertex_triangles, G.graph()))


@serves()
def clustering(G: Converted, nodes: Any = None, weight: Any = None) -> Any:
    g, greatest = G.graph(weight), 1.0
    if weight is not None:
        weights = G.weights(weight)
        greatest = float(weights.max()) if len(weights) else 1.0  # which may be a loop's
        decline_if(greatest == 0, "where the greatest weight is 0")
    if g.csr.weights is None:
        return _at(G, nodes, partial(ours.clustering_coefficient, g))

    def weighted(rows: Any) -> Array:
        return ours.clustering_by_arcs(
            g, greatest, None if rows is None else g.backend.asarray(rows)
        )

    with g.backend.activate():
        return _at(G, nodes, weighted)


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
