"""Vertex programs on `triple_apply`. Their other options are those of `read_edges`."""

from functools import partial
from typing import Any

import numpy as np

from pggpu.backends import get_backend
from pggpu.distances.pruned_searches import vertex_hashes
from pggpu.distances.reachability import ReachabilitySketch
from pggpu.distances.reachable_sets import hash_keys
from pggpu.distributed.edges import as_edges
from pggpu.distributed.triples import Fields, triple_apply
from pggpu.graph import Graph
from pggpu.graph.losses import warn_of_lost_directions, warn_of_lost_loops
from pggpu.spectral.pagerank import check_damping, rank, restart_chances
from pggpu.spectral.power_iteration import Walk
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.ragged import Csr

Messages = tuple[Fields, Fields]


def _count_ends(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    ones = {"degree": (0 * edge["weight"] + 1).astype(np.int64)}
    return ones, {} if directed else ones


def degrees(edges: Any, **options: Any) -> np.ndarray:
    """Return each vertex's number of neighbours or, in a directed graph, of successors.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        The result of `read_edges`, or anything that it reads.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    int64 array of shape (n,)
        In the order of the sorted labels, `Edges.vertices`.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
    >>> with pg.distributed.local_client(1):
    ...     pg.distributed.degrees("edges.csv")
    array([2, 2, 3, 1])
    """
    graph = as_edges(edges, options)
    return triple_apply(graph, partial(_count_ends, graph.directed))["degree"]


def _weigh_ends(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    if bool((edge["weight"] < 0).any()):
        raise ValueError(
            f"weights must not be negative, but one is {float(edge['weight'].min()):g}"
        )
    sums = {"degree": edge["weight"]}
    return sums, {} if directed else sums


def _pass_rank(
    directed: bool, weighted: bool, source: Fields, edge: Fields, target: Fields
) -> Messages:
    weight = edge["weight"] if weighted else 1.0
    return {} if directed else {"rank": target["flow"] * weight}, {"rank": source["flow"] * weight}


def pagerank(
    edges: Any,
    *,
    weighted: bool = True,
    alpha: float = 0.85,
    personalization: Any = None,
    tol: float = 1e-8,
    progress: bool = False,
    **options: Any,
) -> np.ndarray:
    """Return what `pggpu.pagerank` does, by power iteration on a cluster.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        The result of `read_edges`, or anything that it reads.
    weighted : bool
        False counts every edge as 1.
    alpha : float
        The chance that a walk follows an edge rather than restarts.
    personalization : array_like of shape (n,) or dict by label, optional
        Where walks restart. By default, at any vertex alike.
    tol : float
        A bound on the sum of the absolute errors. A smaller one takes more passes over the edges.
    progress : bool
        Show a progress line on standard error.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    float64 array of shape (n,)
        In the order of the sorted labels, `Edges.vertices`. It sums to 1.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
    >>> with pg.distributed.local_client(1):
    ...     pg.distributed.pagerank("edges.csv", tol=0.05).round(1)
    array([0.2, 0.2, 0.4, 0.1])
    """
    alpha, tol = check_damping(alpha), checks.positive("tol", tol, below=1)
    weighted = checks.flag("weighted", weighted)
    graph = as_edges(edges, options | {"progress": progress})
    warn_of_lost_directions(graph.directions_lost_from, "pagerank")
    warn_of_lost_loops(*graph.lost_loops, "pagerank")
    restart = restart_chances(graph.labels, personalization)
    if alpha == 0 or graph.num_edges == 0:
        return restart
    weigh = partial(_weigh_ends if weighted else _count_ends, graph.directed)
    degrees = np.asarray(triple_apply(graph, weigh)["degree"], np.float64)[:, None]

    def follow_edges(flows: np.ndarray) -> np.ndarray:
        step = partial(_pass_rank, graph.directed, weighted)
        # The iteration writes to the flows, which the cluster may still hold.
        sums = (triple_apply(graph, step, {"flow": column.copy()})["rank"] for column in flows.T)
        return np.column_stack(list(sums))

    with progress_line.task("PageRank", progress):
        return rank(
            Walk(get_backend("cpu"), follow_edges, degrees, alpha, not graph.directed), restart, tol
        )


def _pass_minima(directed: bool, source: Fields, edge: Fields, target: Fields) -> Messages:
    return {"minima": target["minima"]}, {} if directed else {"minima": source["minima"]}


class _EdgelessReachability(ReachabilitySketch):
    @property
    def graph(self) -> Graph:
        raise TypeError("a sketch from a cluster has no edges here, which groups and save need")


def reachability_sketch(
    edges: Any, k: int = 64, *, seed: int = 0, progress: bool = False, **options: Any
) -> ReachabilitySketch:
    """Return the "k_mins" sketch of `pggpu.reachability_sketch`, built on a cluster.

    It takes a pass over the edges for each hop of the graph's diameter.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        The result of `read_edges`, or anything that it reads.
    k : int
        The hashes kept for each vertex, at least 3. More give better estimates.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    ReachabilitySketch
        On the CPU. It has no edges, so it answers every query but `groups`, and cannot be saved.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1], [1, 2]), "chain.csv")
    >>> with pg.distributed.local_client(1):
    ...     sketch = pg.distributed.reachability_sketch("chain.csv", directed=True)
    >>> sketch.sizes().round()
    array([3., 2., 1.])
    """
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
