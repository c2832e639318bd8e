"""Cliques, squares and triads. Like NetworkX, they ignore loops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.patterns import squares
from pggpu.patterns.clique_lists import list_cliques
from pggpu.patterns.maximal_cliques import maximal_cliques
from pggpu.patterns.maximum_clique import maximum_clique
from pggpu.patterns.motifs import count_motifs
from pggpu.patterns.triangles import count_triangles
from pggpu.support.arrays import Array

_LISTED_ROWS = 1 << 8  # so few lists die young, which spares the garbage collector


def _as_lists(G: Converted, batches: Iterable[Array]) -> Iterator[list[Any]]:
    nodes = np.fromiter(G.nodes, object, len(G))
    for batch in map(to_numpy, batches):
        for start in range(0, len(batch), _LISTED_ROWS):
            yield from nodes[batch[start : start + _LISTED_ROWS]].tolist()


@serves()
def find_cliques(G: Converted, nodes: Any = None) -> Iterator[list[Any]]:
    if len(G):
        yield from find_cliques_recursive(G, nodes)


@serves()
def find_cliques_recursive(G: Converted, nodes: Any = None) -> Iterator[list[Any]]:
    """Unlike `find_cliques`, it refuses `nodes` at the call."""
    g, held = G.graph(), [] if nodes is None else list(nodes)
    if not held or not len(G):
        return _as_lists(G, maximal_cliques(g, min_size=1))
    common = set(G.source)
    for node in held:
        if node not in common:
            raise ValueError(f"The given `nodes` {nodes} do not form a clique")
        common = common.intersection(G.source[node]) - {node}
    if not common:
        return iter([held])
    others = maximal_cliques(g.subgraph(G.positions(common)), min_size=1)
    return (held + clique for clique in _as_lists(G, others))


@serves()
def enumerate_all_cliques(G: Converted) -> Iterator[list[Any]]:
    """By size, and then in the order of the nodes. NetworkX too holds all of one size at once."""
    for size in count(1):
        if not (batches := list(map(to_numpy, list_cliques(G.graph(), size)))):
            return
        cliques = np.concatenate(batches)
        yield from _as_lists(G, [cliques[np.lexsort(cliques.T[::-1])]])


@serves("`nbunch`")
def all_triangles(G: Converted) -> Iterator[tuple[Any, ...]]:
    yield from map(tuple, _as_lists(G, list_cliques(G.graph(), 3)))


@serves("directed graphs, `nodes`, `cliques`")
def node_clique_number(G: Converted, separate_nodes: bool = False) -> dict[Any, int]:
    decline_if(G.directed, "on a directed graph's cliques")
    sizes = np.zeros(len(G), np.int64)
    for batch in map(to_numpy, maximal_cliques(G.graph(), min_size=1)):
        sizes[batch] = np.maximum(sizes[batch], batch.shape[1])
    return defaultdict(int, G.by_node(sizes))


@serves("a `weight` other than None")
def max_weight_clique(G: Converted, weight: Any = "weight") -> tuple[list[Any], int]:
    decline_if(weight is not None, "with weights on the nodes")
    clique = [G.nodes[i] for i in maximum_clique(G.graph()).tolist()]
    return clique, len(clique)


@serves("directed graphs")
def square_clustering(G: Converted, nodes: Any = None) -> Any:
    decline_if(G.directed, "on a directed graph's squares")
    if nodes in G.source:  # a loop over the nodes must not count the whole graph each time
        return nx.square_clustering(G.source, nodes, backend="networkx")
    return G.for_nodes(squares.square_clustering(G.graph()), nodes)


@serves("directed graphs, self-loops")
def robins_alexander_clustering(G: Converted) -> float:
    decline_if(G.directed or G.has_loops, "on the squares of a graph with directions or self-loops")
    g = G.graph()
    onward, (us, vs) = to_numpy(g.degrees) - 1.0, G.arcs
    paths = float(onward[us] @ onward[vs]) / 2 - 3 * count_triangles(g)
    with g.backend.activate():
        return 4 * squares.count_squares(g.backend, g.csr) / paths if paths else 0


@serves("self-loops with a `nodelist`")
def triadic_census(G: Converted, nodelist: Any = None) -> dict[str, int]:
    g = G.graph()
    if nodelist is None:
        return count_motifs(g, 3)
    decline_if(G.has_loops, "on self-loops with a nodelist")
    listed = set(G.source.nbunch_iter(nodelist))
    if len(listed) != len(nodelist):
        raise ValueError("nodelist includes duplicate nodes or nodes not in G")
    without = count_motifs(g.subgraph(G.positions(G.position.keys() - listed)), 3)
    return {name: triads - without[name] for name, triads in count_motifs(g, 3).items()}
