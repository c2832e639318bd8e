"""Lengths of shortest paths, and what can be reached. Nodes come by rising distance."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import Any

import networkx as nx
import numpy as np

from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.distances import distance_rows, with_lengths
from pggpu.interop.nx.signatures import serves

Lengths = dict[Any, Any]


def _require(G: Converted, node: Any, role: str) -> None:
    if node not in G.source:
        raise nx.NodeNotFound(f"{role} {node} is not in G")


def _rows(
    G: Converted, nodes: Iterable[Any], weight: Any = None, backward: bool = False
) -> Iterator[np.ndarray]:
    nodes, g = list(nodes), with_lengths(G, weight)
    decline_if(G.has_float32(weight), "on sums in float32")
    for node in nodes:
        if node not in G.source:
            raise nx.NodeNotFound(f"Node {node} not found in graph")
    return (row for rows in distance_rows(g, G.positions(nodes), backward) for row in rows)


def _within(G: Converted, row: np.ndarray, cutoff: Any, weight: Any = None) -> Lengths:
    decline_if(cutoff is not None and cutoff < 0, "with a negative cutoff")
    if weight is None and cutoff is not None:
        cutoff = np.ceil(cutoff)  # NetworkX takes one more hop while it is below the cutoff
    reached = np.flatnonzero(np.isfinite(row) & (row <= (np.inf if cutoff is None else cutoff)))
    reached = reached[row[reached].argsort(kind="stable")]
    lengths = row[reached].astype(np.int64 if G.has_integers(weight) else np.float64).tolist()
    return dict(zip(map(G.nodes.__getitem__, reached.tolist()), lengths, strict=True))


def _floor(cutoff: Any, weight: Any) -> Any:
    """Dijkstra's searches never pass their cutoff."""
    return np.floor(cutoff) if weight is None and cutoff is not None else cutoff


@serves()
def single_source_shortest_path_length(G: Converted, source: Any, cutoff: Any = None) -> Lengths:
    _require(G, source, "Source")
    return _within(G, next(_rows(G, [source])), cutoff)


@serves()
def single_target_shortest_path_length(G: Converted, target: Any, cutoff: Any = None) -> Lengths:
    _require(G, target, "Target")
    return _within(G, next(_rows(G, [target], backward=True)), cutoff)


@serves()
def all_pairs_shortest_path_length(
    G: Converted, cutoff: Any = None
) -> Iterator[tuple[Any, Lengths]]:
    return zip(G.nodes, (_within(G, row, cutoff) for row in _rows(G, G.nodes)), strict=True)


@serves("negative lengths, lengths in float32")
def single_source_dijkstra_path_length(
    G: Converted, source: Any, cutoff: Any = None, weight: Any = "weight"
) -> Lengths:
    return multi_source_dijkstra_path_length(G, [source], cutoff, weight)


@serves("negative lengths, lengths in float32")
def multi_source_dijkstra_path_length(
    G: Converted, sources: Any, cutoff: Any = None, weight: Any = "weight"
) -> Lengths:
    if not sources:
        raise ValueError("sources must not be empty")
    return _within(G, reduce(np.minimum, _rows(G, sources, weight)), _floor(cutoff, weight), weight)


@serves("negative lengths, lengths in float32")
def all_pairs_dijkstra_path_length(
    G: Converted, cutoff: Any = None, weight: Any = "weight"
) -> Iterator[tuple[Any, Lengths]]:
    lengths = (_within(G, row, _floor(cutoff, weight), weight) for row in _rows(G, G.nodes, weight))
    return zip(G.nodes, lengths, strict=True)


@serves("negative lengths, lengths in float32")
def dijkstra_path_length(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    row = next(_rows(G, [source], weight))
    if target not in G.source or (length := row[G.position[target]]) == np.inf:
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
    return int(length) if G.has_integers(weight) else float(length)


@serves()
def has_path(G: Converted, source: Any, target: Any) -> bool:
    decline_if(source is None or target is None, "without both ends")
    _require(G, source, "Source")
    _require(G, target, "Target")
    return bool(next(_rows(G, [source]))[G.position[target]] < np.inf)


def _reached(G: Converted, source: Any, backward: bool) -> set[Any]:
    if source not in G.source:
        raise nx.NetworkXError(f"The node {source} is not in the graph.")
    return _within(G, next(_rows(G, [source], backward=backward)), None).keys() - {source}


@serves()
def descendants(G: Converted, source: Any) -> set[Any]:
    return _reached(G, source, backward=False)


@serves()
def ancestors(G: Converted, source: Any) -> set[Any]:
    return _reached(G, source, backward=True)


@serves("negative lengths, lengths in float32, `sp`")
def eccentricity(G: Converted, v: Any = None, sp: Any = None, weight: Any = None) -> Any:
    decline_if(sp is not None, "with given distances")
    if len(G) == 0:  # versions differ on this
        return nx.eccentricity(G.source, v, backend="networkx")
    nodes = list(G.source.nbunch_iter(v))
    farthest = np.array([row.max() for row in _rows(G, nodes, weight)])
    if np.isinf(farthest).any():
        cause = "digraph is not strongly connected" if G.directed else "graph is not connected"
        raise nx.NetworkXError(f"Found infinite path length because the {cause}")
    found = dict(
        zip(nodes, farthest.astype(int if G.has_integers(weight) else float).tolist(), strict=True)
    )
    return found[v] if v in G.source else found
