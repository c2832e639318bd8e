"""Resistances, PageRank and label propagation.

NetworkX stops its two iterations well short of convergence, so they are repeated here step for
step. pggpu's own `pagerank` and `propagate_labels` solve to a tolerance.
"""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.backends.contracts.products import WIDEST_BLOCK, block_width
from pggpu.errors import ConvergenceError
from pggpu.graph import Graph
from pggpu.graph.kept import inward
from pggpu.graph.rows import row_sums
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.interop.nx.structure import is_strongly_connected
from pggpu.spectral.resistance import effective_resistance
from pggpu.spectral.solver import solve_laplacian
from pggpu.support.arrays import Array

_TIED = 1 - 1e-12  # scores as near as this differ only by rounding


@serves("weights of 0 or less")
def resistance_distance(
    G: Converted,
    nodeA: Any = None,
    nodeB: Any = None,
    weight: Any = None,
    invert_weight: bool = True,
) -> Any:
    if len(G) == 0:
        raise nx.NetworkXError("Graph G must contain at least one node.")
    if not is_strongly_connected(G):
        raise nx.NetworkXError("Graph G must be strongly connected.")
    for letter, node in (("A", nodeA), ("B", nodeB)):
        if node is not None and node not in G.source:
            raise nx.NetworkXError(f"Node {letter} is not in graph G.")
    decline_if((G.weights(weight) <= 0).any(), "on weights that are not positive")
    g, ends = G.graph(weight), G.positions(node for node in (nodeA, nodeB) if node is not None)
    if invert_weight and g.csr.weights is not None:
        with g.backend.activate():
            g = Graph.wrap(g.labels, g.csr._replace(weights=1 / g.csr.weights), False)
    try:
        return _resistances(G, g, ends)
    except ConvergenceError as error:
        raise NotImplementedError(str(error)) from None


def _resistances(G: Converted, g: Graph, ends: np.ndarray) -> Any:
    if len(ends) == 2:
        return to_numpy(effective_resistance(g, [ends], method="exact")).item()
    if len(ends) == 1:
        pairs = np.c_[np.repeat(ends, len(G)), np.arange(len(G))]
        return G.by_node(effective_resistance(g, pairs, method="exact"))
    inverse = to_numpy(solve_laplacian(g, np.eye(len(G)) - 1 / len(G), tol=1e-10))
    table = np.add.outer(inverse.diagonal(), inverse.diagonal()) - (inverse + inverse.T)
    return {node: G.by_node(row) for node, row in zip(G.nodes, table, strict=True)}


def adjacency(G: Converted, g: Graph, weight: Any) -> tuple[Callable[[Array], Array], Array]:
    """Return the product with the transposed adjacency matrix, and its row sums, with loops."""
    backend, loops = g.backend, g.backend.asarray(G.loop_weights(weight))[:, None]
    back = inward(g, g.csr)

    def multiply(block: Array) -> Array:
        product = backend.products.multiply(back, block)
        return product + loops * block if G.has_loops else product

    return multiply, row_sums(backend, g.csr)[:, None] + loops


@serves(parallel="sum")
def pagerank(
    G: Converted,
    alpha: float = 0.85,
    personalization: Any = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Any = None,
    weight: Any = "weight",
    dangling: Any = None,
) -> dict[Any, float]:
    if len(G) == 0:
        return {}
    g = G.graph(weight)
    backend, xp = g.backend, g.backend.xp

    def shares(given: Any, what: str) -> Array:
        values = np.ones(len(G)) if given is None else G.vector(given, what)
        if values.sum() == 0 and given is personalization:
            raise ZeroDivisionError("the personalization sums to 0")
        decline_if(values.sum() == 0, f"on {what} that sum to 0")
        return backend.asarray(values / values.sum())[:, None]

    with backend.activate():
        ranks, restart = (
            shares(nstart, "starting ranks"),
            shares(personalization, "restart weights"),
        )
        escape = restart if dangling is None else shares(dangling, "dangling weights")
        multiply, degrees = adjacency(G, g, weight)
        is_stuck, scales = degrees == 0, 1 / xp.where(degrees == 0, np.inf, degrees)
        for _ in range(max_iter):
            moved = multiply(ranks * scales) + (ranks * is_stuck).sum() * escape
            previous, ranks = ranks, alpha * moved + (1 - alpha) * restart
            if float(abs(ranks - previous).sum()) < len(G) * tol:
                return G.by_node(ranks[:, 0])
    raise nx.PowerIterationFailedConvergence(max_iter)


@serves("negative weights", parallel="sum")
def harmonic_function(G: Converted, max_iter: int = 30, label_name: Any = "label") -> list[Any]:
    if len(G) == 0:
        raise nx.NetworkXError("Graph has no nodes or edges")
    given = {u: data[label_name] for u, data in G.source.nodes(data=True) if label_name in data}
    if not given:
        raise nx.NetworkXError(f"No node on the input graph is labeled by '{label_name}'.")
    decline_if((G.weights("weight") < 0).any(), "on negative weights")
    classes = {label: i for i, label in enumerate(dict.fromkeys(given.values()))}
    y = np.full(len(G), -1)
    y[G.positions(given)] = [classes[label] for label in given.values()]
    g, blocks = G.graph("weight"), []
    backend, xp = g.backend, g.backend.xp
    with backend.activate():
        multiply, degrees = adjacency(G, g, "weight")
        known = backend.asarray(y)[:, None]
        scales = (known < 0) / xp.where(degrees == 0, 1.0, degrees)
        for first in range(0, len(classes), WIDEST_BLOCK):
            columns = xp.arange(first, first + block_width(len(classes) - first))
            sources = (known == columns).astype(np.float64)
            scores = 0 * sources
            for _ in range(max_iter):
                scores = multiply(scores) * scales + sources
            blocks.append(to_numpy(scores))
    table = np.hstack(blocks)
    best = (table >= _TIED * table.max(axis=1, keepdims=True)).argmax(axis=1)
    return list(np.array(list(classes))[best].tolist())
