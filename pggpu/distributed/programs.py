"""Vertex programs on `triple_apply`. Their other options are those of `read_edges`."""

from functools import partial
from typing import Any

import numpy as np

from pggpu.distances.ranked import vertex_hashes
from pggpu.distances.reachability import ReachabilitySketch
from pggpu.distances.reachable_sets import hash_keys
from pggpu.distributed.edges import as_edges
from pggpu.distributed.triples import Fields, triple_apply
from pggpu.graph import Graph
from pggpu.graph.guards import warn_of_lost_directions
from pggpu.spectral.pagerank import check_damping, power_iteration, restart_chances
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import ratios
from pggpu.support.ragged import Csr

Messages = tuple[Fields, Fields]


def _count_ends(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    ones = {"degree": (0 * edge["weight"] + 1).astype(np.int64)}
    return ones, {} if directed else ones


def degrees(edges: Any, **options: Any) -> np.ndarray:
    """Return each vertex's number of neighbours; in a directed graph, of successors."""
    graph = as_edges(edges, options)
    return triple_apply(graph, partial(_count_ends, graph.directed))["degree"]


def _weigh_ends(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    if bool((edge["weight"] < 0).any()):
        raise ValueError(
            f"weights must not be negative, but one is {float(edge['weight'].min()):g}"
        )
    return edge, {} if directed else edge


def _pass_rank(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    back = {} if directed else {"rank": target["flow"] * edge["weight"]}
    return back, {"rank": source["flow"] * edge["weight"]}


def pagerank(
    edges: Any,
    *,
    alpha: float = 0.85,
    personalization: Any = None,
    tol: float = 1e-8,
    progress: bool = False,
    **options: Any,
) -> np.ndarray:
    """Return what `pggpu.pagerank` does, by power iteration."""
    alpha, tol = check_damping(alpha), checks.positive("tol", tol, below=1)
    graph = as_edges(edges, options | {"progress": progress})
    warn_of_lost_directions(graph.directions_lost_from, "pagerank")
    restart = restart_chances(graph.labels, personalization)
    if alpha == 0 or graph.num_edges == 0:
        return restart
    shares = ratios(np, alpha, triple_apply(graph, partial(_weigh_ends, graph.directed))["weight"])

    def follow_edges(ranks: np.ndarray) -> np.ndarray:
        step = partial(_pass_rank, graph.directed)
        return triple_apply(graph, step, {"flow": ranks * shares})["rank"]

    with progress_line.task("PageRank", progress):
        return power_iteration(follow_edges, restart, restart, alpha, tol)


def _pass_minima(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    return {"minima": target["minima"]}, {} if directed else {"minima": source["minima"]}


class _EdgelessReachability(ReachabilitySketch):
    @property
    def graph(self) -> Graph:
        raise TypeError("a sketch from a cluster has no edges here, which groups and save need")


def reachability_sketch(
    edges: Any, k: int = 64, *, seed: int = 0, progress: bool = False, **options: Any
) -> ReachabilitySketch:
    """Return the "k_mins" sketch of `pggpu.reachability_sketch`, in a round for each hop of the
    diameter. It answers every query but `groups`, and cannot be saved."""
    settings = {"k": checks.integer("k", k, 3, 2**20), "kind": "k_mins", "seed": checks.seed(seed)}
    graph = as_edges(edges, options | {"progress": progress})
    warn_of_lost_directions(graph.directions_lost_from, "reachability_sketch")
    n, cpu = graph.num_vertices, graph.labels.backend
    columns = [vertex_hashes(cpu, n, int(key)) for key in hash_keys("k_mins", k, seed)]
    minima, step = (
        np.stack(columns, axis=1).astype(np.uint32),
        partial(_pass_minima, graph.directed),
    )
    with progress_line.task("Sketching", progress):
        while True:
            offered = triple_apply(graph, step, {"minima": minima}, reduce="min")["minima"]
            if (offered >= minima).all():
                break
            minima = np.minimum(minima, offered)
    # Rows are not shared here, so `may_reach` must compare them as it does in a directed graph.
    outline = Graph.wrap(graph.labels, Csr(np.zeros(n + 1, np.int64), np.zeros(0, np.int32)), True)
    arrays = {"owners": np.arange(n, dtype=np.int32), "table": minima}
    return _EdgelessReachability.make(outline, settings, arrays)
