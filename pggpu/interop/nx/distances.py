"""The centralities of shortest paths, and the diameter."""

import math
import re
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.distances import betweenness, measures, profiles
from pggpu.distances.arcs import arcs_of
from pggpu.distances.diameter import diameter as longest_distance
from pggpu.graph import Graph
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.estimates import why_infinite, why_no_average
from pggpu.interop.nx.signatures import serves
from pggpu.interop.nx.structure import is_strongly_connected
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array
from pggpu.support.ragged import Arcs

_SEARCHES_PER_PROFILE = 16  # a profile of all n vertices takes as long as n/16 single searches


def with_lengths(G: Converted, attribute: Any) -> Graph:
    decline_if(attribute is not None and (G.weights(attribute) < 0).any(), "on negative lengths")
    return G.graph(attribute)


def distance_rows(g: Graph, sources: np.ndarray, backward: bool) -> Iterator[np.ndarray]:
    """Yield batches of rows: the distances from each source or, if `backward`, to it."""
    with g.backend.activate():
        arcs: Arcs = arcs_of(g, weighted=True)
        arcs, starts = arcs.reversed() if backward else arcs, g.backend.asarray(sources)
        yield from map(to_numpy, profiles.all_distances(g.backend, arcs, starts))


@serves("negative lengths", parallel="least")
def harmonic_centrality(
    G: Converted, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> dict[Any, float]:
    g = with_lengths(G, distance)
    wanted, starts = (set(G.source.nbunch_iter(nodes)) for nodes in (nbunch, sources))
    values: Array = np.zeros(len(G))
    if len(starts) == len(G) <= _SEARCHES_PER_PROFILE * len(wanted):
        values = measures.harmonic_centrality(g, weighted=True)
    elif len(starts) <= len(wanted):
        for rows in distance_rows(g, G.positions(starts), backward=False):
            values += ratios(np, 1.0, rows).sum(axis=0)
    elif wanted:
        targets, columns = G.positions(wanted), G.positions(starts)
        batches = distance_rows(g, targets, backward=True)
        values[targets] = np.concatenate([ratios(np, 1.0, r[:, columns]).sum(1) for r in batches])
    return G.by_node(values, wanted)


@serves("negative lengths, `sp`", parallel="least")
def closeness_centrality(
    G: Converted, u: Any = None, distance: Any = None, wf_improved: bool = True
) -> Any:
    g = with_lengths(G, distance)
    if u is None:
        with g.backend.activate():
            profile = profiles.exact_profile(g.backend, arcs_of(g, weighted=True))
        others, farness = to_numpy(profile.others), to_numpy(profile.farness)
    elif u in G.source:
        (row,) = distance_rows(g, G.positions([u]), backward=True)
        others, farness = np.isfinite(row).sum(axis=1) - 1, row[np.isfinite(row)].sum()[None]
    else:
        raise nx.NodeNotFound(f"Source {u} is not in G")
    values = ratios(np, others, farness) * (others / max(len(G) - 1, 1) if wf_improved else 1)
    return G.by_node(values) if u is None else float(values[0])


@serves("lengths of 0 or less or in float32, `endpoints`", parallel="least")
def betweenness_centrality(
    G: Converted,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Any, float]:
    decline_if(endpoints, "on betweenness with endpoints")
    g, n = with_lengths(G, weight), len(G)
    with g.backend.activate():
        arcs, sources = _paths_to_count(G, weight, None if k == n else k, seed)
        totals = betweenness.dependencies(g.backend, arcs, g.backend.asarray(sources))
    if n <= 2:
        return G.by_node(np.zeros(n))
    others = np.full(n, float(len(sources)))  # the sources from which a path may pass each vertex
    others[sources] = len(sources) - 1 or math.nan
    scale = 1 / (n - 2) if normalized else (n - 1) / (2 - G.directed)
    return G.by_node(to_numpy(totals)[0] * scale / others)


def _paths_to_count(G: Converted, weight: Any, k: int | None, seed: Any) -> tuple[Arcs, np.ndarray]:
    has_zeros = weight is not None and not G.weights(weight).all()
    decline_if(has_zeros or G.has_float32(weight), "on these lengths' ties")
    try:
        arcs = betweenness.with_usable_lengths(G.graph(weight), weighted=True)
    except ValueError as error:
        raise NotImplementedError(str(error)) from None
    if k is None:
        return arcs, np.arange(len(G), dtype=np.int32)
    version = tuple(map(int, re.findall("[0-9]+", nx.__version__)[:2]))
    decline_if(version < (3, 6) or k < 1, "on this sample of sources")
    return arcs, G.positions(seed.sample(G.nodes, k))


@serves("lengths of 0 or less or in float32")
def edge_betweenness_centrality(
    G: Converted,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    seed: Any = None,
) -> dict[Any, float]:
    g, n = with_lengths(G, weight), len(G)
    with g.backend.activate():
        arcs, sources = _paths_to_count(G, weight, k, seed)
        flows = to_numpy(betweenness.edge_flows(g, arcs, g.backend.asarray(sources)))
    pairs = max(n * (n - 1), 1) if normalized else 2 - G.directed
    return G.by_edge(flows * (n / max(len(sources), 1) / pairs), 0.0)


@serves("negative lengths, `e`", parallel="least")
def diameter(G: Converted, e: Any = None, usebounds: bool = False, weight: Any = None) -> Any:
    decline_if(e is not None or len(G) == 0, "with given eccentricities, or without nodes")
    g = with_lengths(G, weight)
    if not is_strongly_connected(G):
        if usebounds is True and not G.directed:
            raise nx.NetworkXError("Cannot compute metric because graph is not connected.")
        raise nx.NetworkXError(why_infinite(G.directed))
    longest = longest_distance(g, weighted=True)
    return int(longest) if G.has_integers(weight) else longest


@serves("negative lengths, lengths in float32", parallel="least")
def average_shortest_path_length(G: Converted, weight: Any = None, method: Any = None) -> float:
    known = None, "unweighted", "dijkstra", "bellman-ford", "floyd-warshall", "floyd-warshall-numpy"
    if method not in known:
        raise ValueError(f"method not supported: {method}")
    if (n := len(G)) == 0:
        raise nx.NetworkXPointlessConcept("the null graph has no paths, so no average length")
    if n == 1:
        return 0
    if not is_strongly_connected(G):
        raise nx.NetworkXError(why_no_average(G.directed))
    g = with_lengths(G, weight := None if method == "unweighted" else weight)
    decline_if(G.has_float32(weight), "on sums in float32")
    with g.backend.activate():
        profile = profiles.exact_profile(g.backend, arcs_of(g, weighted=True))
    return float(to_numpy(profile.farness).sum()) / (n * (n - 1))
