"""Isolates, trees and reciprocity, which follow from counts of arcs."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.interop.nx.structure import number_connected_components


@serves(parallel="least")
def isolates(G: Converted) -> Iterator[Any]:
    return map(G.nodes.__getitem__, np.flatnonzero(np.add(*G.degrees()) == 0).tolist())


@serves(parallel="least")
def number_of_isolates(G: Converted) -> int:
    return int((np.add(*G.degrees()) == 0).sum())


def _count_edges(G: Converted) -> int:
    if len(G) == 0:
        raise nx.NetworkXPointlessConcept("G has no nodes.")
    return int(G.degrees()[0].sum()) // (2 - G.directed)


@serves(parallel="sum")
def is_forest(G: Converted) -> bool:
    edges = _count_edges(G)
    return edges < len(G) and edges + number_connected_components(G) == len(G)


@serves(parallel="sum")
def is_tree(G: Converted) -> bool:
    return _count_edges(G) == len(G) - 1 and is_forest(G)


@serves(parallel="sum")
def is_branching(G: Converted) -> bool:
    return is_forest(G) and bool(G.degrees()[1].max() <= 1)


@serves(parallel="sum")
def is_arborescence(G: Converted) -> bool:
    return _count_edges(G) == len(G) - 1 and is_branching(G)


def _are_returned(G: Converted) -> np.ndarray:
    """Mark the arcs that have a reverse. A loop has none."""
    decline_if(not G.directed, "on an undirected graph's reciprocity")
    us, vs = G.arcs
    return to_numpy(G.graph().has_edges(np.c_[vs, us])) if len(us) else np.zeros(0, bool)


@serves("undirected graphs")
def overall_reciprocity(G: Converted) -> float:
    if not len(are_returned := _are_returned(G)):
        raise nx.NetworkXError("Not defined for empty graphs")
    return int(are_returned.sum()) / len(are_returned)


@serves("undirected graphs")
def reciprocity(G: Converted, nodes: Any = None) -> Any:
    """At a node, unlike overall, NetworkX counts a loop as returned."""
    if nodes is None:
        return overall_reciprocity(G)
    mutual = np.bincount(G.arcs[0], _are_returned(G), len(G)) + G.loop_weights(None)
    totals = np.add(*G.degrees())
    shares = np.where(totals > 0, (2 * mutual / np.maximum(totals, 1)).astype(object), None)
    if (found := G.for_nodes(shares, nodes)) is None:
        raise nx.NetworkXError("Not defined for isolated nodes.")
    return found
