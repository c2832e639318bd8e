"""Triangles on a cluster, with a task for each group of colours. See support/colors.py."""

import math
from itertools import combinations
from typing import Any

import dask
import numpy as np

from pggpu.backends import Backend
from pggpu.distributed.cluster import Task
from pggpu.distributed.edges import Bucket, Edges, as_edges
from pggpu.distributed.programs import degrees
from pggpu.patterns.triangle_estimates import second_largest
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import sizes_of
from pggpu.support.colors import SIZES, color_groups, color_pairs, share_in_total
from pggpu.support.estimate import Estimate, Goal
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import derive_key, random_fractions

_FEWEST_SAMPLED = 20


def _count(backend: Backend, buckets: list[Bucket], n: int) -> int:
    """The edges are distinct already, so they are sorted only once, and in one direction."""
    xp, ends = backend.xp, [np.concatenate([bucket[end] for bucket in buckets]) for end in (0, 1)]
    us, vs = map(backend.asarray, ends)
    sizes = sizes_of(xp, us, n) + sizes_of(xp, vs, n)
    rank = backend.subgraphs.rank_by_degree(Csr(offsets_of(xp, sizes), us[:0]))
    us, vs = rank[us], rank[vs]
    ranked, _ = backend.csr.build(xp.maximum(us, vs), xp.minimum(us, vs), None, n, False, "max")
    return backend.triangles.count(ranked)


def _counted(graph: Edges, colors: tuple[int, ...]) -> Task:
    buckets = [graph.buckets[pair] for pair in color_pairs(colors)]
    with dask.annotate(priority=len(colors)):  # a large task left for last would run alone
        return graph.cluster.task(_count, buckets, graph.num_vertices)


def count_triangles(edges: Any, *, progress: bool = False, **options: Any) -> int:
    """Return the exact number of triangles, counted on a cluster.

    There is a task for each set of one, two or three of the colours that `read_edges` gives.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        An undirected graph: the result of `read_edges`, or anything that it reads.
    progress : bool
        Show a progress line on standard error.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    int

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
    >>> with pg.distributed.local_client(1):
    ...     pg.distributed.count_triangles("edges.csv")
    1
    """
    graph = as_edges(edges, _unweighted(edges, options, progress), "count_triangles")
    groups = color_groups(graph.colors)
    with progress_line.task("Triangles", progress):
        counts = graph.cluster.compute([_counted(graph, group) for group in groups])
    factors = (share_in_total(len(group), graph.colors) for group in groups)
    return sum(factor * count for factor, count in zip(factors, counts, strict=True))


def _unweighted(edges: Any, options: dict[str, Any], progress: bool) -> dict[str, Any]:
    return (
        ({} if isinstance(edges, Edges) else {"weights": False}) | options | {"progress": progress}
    )


def estimate_triangles(
    edges: Any,
    *,
    share: float = 0.1,
    confidence: float = 0.95,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> Estimate:
    """Estimate the number of triangles, without bias, from some of `count_triangles`' tasks.

    That saves time from about 8 colours on. With few colours every task runs, which is exact.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        An undirected graph: the result of `read_edges`, or anything that it reads.
    share : float
        The share of the tasks to run. At least 20 each of those with one, two and three colours
        are run, where there are that many.
    confidence : float
        The chance that the interval holds the true count.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges(*np.triu_indices(100, 1)), "edges.csv")
    >>> with pg.distributed.local_client(1):  # the true count is 161,700
    ...     print(pg.distributed.estimate_triangles("edges.csv", colors=8))
    169,799 (95% interval 152,678 to 186,919, colors)
    """
    share, goal, seed = checks.share("share", share), Goal(0.5, confidence), checks.seed(seed)
    if not isinstance(edges, Edges):
        options = {"seed": seed} | options
    options = _unweighted(edges, options, progress)
    graph = as_edges(edges, options, "estimate_triangles")
    groups = sampled_groups(graph.colors, share, seed)
    with progress_line.task("Triangles", progress):
        counts = graph.cluster.compute([_counted(graph, group) for group in groups])
        is_whole = len(groups) == sum(math.comb(graph.colors, size) for size in SIZES)
        most = 0 if is_whole or not graph.num_edges else second_largest(degrees(graph))
    return from_groups(dict(zip(groups, counts, strict=True)), graph.colors, most, goal)


def sampled_groups(colors: int, share: float, seed: int) -> list[tuple[int, ...]]:
    sampled = []
    for size in SIZES:
        groups = list(combinations(range(colors), size))
        luck = random_fractions(np, derive_key(seed, f"groups of {size}"), 0, len(groups))
        chosen = luck.argsort()[: max(math.ceil(share * len(groups)), _FEWEST_SAMPLED)]
        sampled += [groups[i] for i in chosen]
    return sampled


def from_groups(counts: dict[tuple[int, ...], int], colors: int, most: int, goal: Goal) -> Estimate:
    """One edge has up to `most` triangles, which crowd into the few groups with its two colours."""
    from scipy.special import stdtrit

    total, variance, jump = 0.0, 0.0, 0.0
    for size in SIZES:
        population, factor = math.comb(colors, size), share_in_total(size, colors)
        sample = np.array([n for group, n in counts.items() if len(group) == size], float)
        sample *= factor * population
        total += sample.mean()
        if len(sample) < population:
            variance += sample.var(ddof=1) * (1 / len(sample) - 1 / population)
            jump = max(jump, abs(factor) * population / len(sample) * max(most / colors, 1))
    if jump == 0:
        return goal.exact(round(total), "colors")
    widening = stdtrit(_FEWEST_SAMPLED - 1, (1 + goal.confidence) / 2) / goal.z
    return goal.approximate(float(total), goal.half_width(variance * widening**2, jump), "colors")
