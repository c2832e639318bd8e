"""Lengths of shortest paths, and what can be reached. Nodes come by rising distance."""

from collections.abc import Iterable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.distances.arcs import arcs_of
from pggpu.distances.paths import shortest_distances, shortest_path
from pggpu.graph import Graph
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.distances import distance_rows, with_lengths
from pggpu.interop.nx.estimates import why_infinite
from pggpu.interop.nx.signatures import serves
from pggpu.support.ragged import Csr

Lengths = dict[Any, Any]


def _require(G: Converted, node: Any, role: str) -> None:
    if node not in G.source:
        raise nx.NodeNotFound(f"{role} {node} is not in G")


def _starts(G: Converted, nodes: Iterable[Any], weight: Any) -> tuple[Graph, np.ndarray]:
    nodes, g = list(nodes), with_lengths(G, weight)
    decline_if(G.has_float32(weight), "on sums in float32")
    for node in nodes:
        if node not in G.source:
            raise nx.NodeNotFound(f"Node {node} not found in graph")
    return g, G.positions(nodes)


def _rows(
    G: Converted, nodes: Iterable[Any], weight: Any = None, backward: bool = False
) -> Iterator[np.ndarray]:
    return (row for rows in distance_rows(*_starts(G, nodes, weight), backward) for row in rows)


def _from_nearest(
    G: Converted,
    nodes: Iterable[Any],
    weight: Any = None,
    cutoff: Any = None,
    backward: bool = False,
) -> np.ndarray:
    """What lies beyond the cutoff may be left infinite."""
    g, starts = _starts(G, nodes, weight)
    farthest = np.inf if cutoff is None else float(np.ceil(max(cutoff, 0)))
    with g.backend.activate():
        arcs, starts = arcs_of(g, weighted=True), np.unique(starts)
        ahead, behind = arcs.reversed() if backward else arcs
        together = Csr(*map(g.backend.asarray, (np.array([0, len(starts)]), starts)))
        search = g.backend.shortest_paths.distances_from
        rows = search(ahead, together, behind if ahead.weights is None else None, farthest)
        return to_numpy(rows)[0]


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


@serves(parallel="least")
def single_source_shortest_path_length(G: Converted, source: Any, cutoff: Any = None) -> Lengths:
    _require(G, source, "Source")
    return _within(G, _from_nearest(G, [source], None, cutoff), cutoff)


@serves(parallel="least")
def single_target_shortest_path_length(G: Converted, target: Any, cutoff: Any = None) -> Lengths:
    _require(G, target, "Target")
    return _within(G, _from_nearest(G, [target], None, cutoff, backward=True), cutoff)


@serves(parallel="least")
def all_pairs_shortest_path_length(
    G: Converted, cutoff: Any = None
) -> Iterator[tuple[Any, Lengths]]:
    return zip(G.nodes, (_within(G, row, cutoff) for row in _rows(G, G.nodes)), strict=True)


@serves("negative lengths, lengths in float32", parallel="least")
def single_source_dijkstra_path_length(
    G: Converted, source: Any, cutoff: Any = None, weight: Any = "weight"
) -> Lengths:
    return multi_source_dijkstra_path_length(G, [source], cutoff, weight)


@serves("negative lengths, lengths in float32", parallel="least")
def multi_source_dijkstra_path_length(
    G: Converted, sources: Any, cutoff: Any = None, weight: Any = "weight"
) -> Lengths:
    if not sources:
        raise ValueError("sources must not be empty")
    return _within(G, _from_nearest(G, sources, weight, cutoff), _floor(cutoff, weight), weight)


@serves("negative lengths, lengths in float32", parallel="least")
def all_pairs_dijkstra_path_length(
    G: Converted, cutoff: Any = None, weight: Any = "weight"
) -> Iterator[tuple[Any, Lengths]]:
    return lengths_from(G, G.nodes, cutoff, weight)


def lengths_from(
    G: Converted, nodes: list[Any], cutoff: Any, weight: Any
) -> Iterator[tuple[Any, Lengths]]:
    lengths = (_within(G, row, _floor(cutoff, weight), weight) for row in _rows(G, nodes, weight))
    return zip(nodes, lengths, strict=True)


@serves("negative lengths, lengths in float32", parallel="least")
def dijkstra_path_length(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    row = next(_rows(G, [source], weight))
    if target not in G.source or (length := row[G.position[target]]) == np.inf:
        raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
    return int(length) if G.has_integers(weight) else float(length)


@serves(parallel="least")
def has_path(G: Converted, source: Any, target: Any) -> bool:
    decline_if(source is None or target is None, "without both ends")
    _require(G, source, "Source")
    _require(G, target, "Target")
    return _hops(G, source, target) is not None


def _hops(G: Converted, source: Any, target: Any) -> int | None:
    g = G.graph()
    try:
        return len(shortest_path(g, G.position[source], G.position[target])) - 1
    except ValueError:  # there is no path
        return None


def _reached(G: Converted, source: Any, backward: bool) -> set[Any]:
    _require_start(G, source)
    row = next(_rows(G, [source], backward=backward))
    return set(map(G.nodes.__getitem__, np.flatnonzero((row > 0) & (row < np.inf)).tolist()))


@serves(parallel="least")
def descendants(G: Converted, source: Any) -> set[Any]:
    return _reached(G, source, backward=False)


@serves(parallel="least")
def ancestors(G: Converted, source: Any) -> set[Any]:
    return _reached(G, source, backward=True)


@serves("negative lengths, lengths in float32, `sp`", parallel="least")
def eccentricity(G: Converted, v: Any = None, sp: Any = None, weight: Any = None) -> Any:
    decline_if(sp is not None, "with given distances")
    if len(G) == 0:  # versions differ on this
        return nx.eccentricity(G.source, v, backend="networkx")
    nodes = list(G.source.nbunch_iter(v))
    farthest = np.array([row.max() for row in _rows(G, nodes, weight)])
    if np.isinf(farthest).any():
        raise nx.NetworkXError(why_infinite(G.directed))
    found = dict(
        zip(nodes, farthest.astype(int if G.has_integers(weight) else float).tolist(), strict=True)
    )
    return found[v] if v in G.source else found


@serves("negative lengths, lengths in float32", parallel="least")
def single_source_bellman_ford_path_length(
    G: Converted, source: Any, weight: Any = "weight"
) -> Lengths:
    return single_source_dijkstra_path_length(G, source, None, weight)


@serves("negative lengths, lengths in float32", parallel="least")
def all_pairs_bellman_ford_path_length(
    G: Converted, weight: Any = "weight"
) -> Iterator[tuple[Any, Lengths]]:
    return all_pairs_dijkstra_path_length(G, None, weight)


@serves("negative lengths, lengths in float32", parallel="least")
def bellman_ford_path_length(G: Converted, source: Any, target: Any, weight: Any = "weight") -> Any:
    return dijkstra_path_length(G, source, target, weight)


@serves("negative lengths, lengths in float32", parallel="least")
def shortest_path_length(
    G: Converted,
    source: Any = None,
    target: Any = None,
    weight: Any = None,
    method: str = "dijkstra",
) -> Any:
    if method not in ("dijkstra", "bellman-ford"):
        raise ValueError(f"method not supported: {method}")
    if source is None and target is None:
        return all_pairs_dijkstra_path_length(G, None, weight)
    if source is None or target is None:
        end = target if source is None else source
        return _within(G, next(_rows(G, [end], weight, backward=source is None)), None, weight)
    if weight is None:
        _require(G, source, "Source")
        _require(G, target, "Target")
        if (hops := _hops(G, source, target)) is None:
            raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
        return hops
    return dijkstra_path_length(G, source, target, weight)


def _require_start(G: Converted, node: Any) -> None:
    if node not in G.source:
        raise nx.NetworkXError(f"The node {node} is not in the graph.")


@serves(parallel="least")
def descendants_at_distance(G: Converted, source: Any, distance: Any) -> set[Any]:
    _require_start(G, source)
    row = next(_rows(G, [source]))
    return {G.nodes[i] for i in np.flatnonzero(np.isfinite(row) & (row == distance)).tolist()}


@serves(parallel="least")
def bfs_layers(G: Converted, sources: Any) -> Iterator[list[Any]]:
    """A node stands where the first arc from the layer before names it, as in NetworkX."""
    first = list({sources} if sources in G.source else set(sources))
    for node in first:
        _require_start(G, node)
    if not first:
        return
    hops, (us, vs) = _from_nearest(G, first), G.arcs
    is_onward = hops[vs] == hops[us] + 1
    bounds, ends = us[is_onward].searchsorted(np.arange(len(G) + 1)), vs[is_onward]
    layer = G.positions(first)
    while len(layer):
        yield [G.nodes[i] for i in layer.tolist()]
        sizes = bounds[layer + 1] - bounds[layer]
        named = ends[np.arange(sizes.sum()) + (bounds[layer + 1] - sizes.cumsum()).repeat(sizes)]
        layer = named[np.sort(np.unique(named, return_index=True)[1])]


@serves("negative lengths, lengths in float32, `undirected` with a `distance`", parallel="least")
def ego_graph(
    G: Converted,
    n: Any,
    radius: Any = 1,
    center: bool = True,
    undirected: bool = False,
    distance: Any = None,
) -> Any:
    """NetworkX copies the subgraph, with all its attributes."""
    _require(G, n, "Source")
    if undirected and G.directed:
        decline_if(distance is not None, "where the last of two arcs gives an edge its length")
        row = to_numpy(shortest_distances(G.graph().to_undirected(), G.position[n]))
    else:
        row = _from_nearest(G, [n], distance, radius)
    ego = G.source.subgraph(_within(G, row, radius, distance)).copy()
    if not center:
        ego.remove_node(n)
    return ego
