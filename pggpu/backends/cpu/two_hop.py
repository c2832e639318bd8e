"""The best vertices two hops from each source.

Paths are summed into a dense array, with no branch and no list of the entries touched. The sums
are then collected by walking the paths again or, where those are many, by one sweep of the array.
A heap in the source's output row keeps the best, and a bound from its worst skips most entries.
Where many sources are ranked by plain sums, sets/bounded_ranking.py takes the costly ones.

Inputs:     A query's two graphs, its sources and its measure. See contracts/two_hop.py.
Layout:     A worker has a float64 sum for each slot, which is a vertex or its rank by degree.
Invariants: The sums are all zeros between sources. Ties go to the smaller vertex.
Heuristics: The array is swept where there is a path for every _SWEEP_RATIO entries. Slots go by
            degree where the sources have over one arc in _FEW_SOURCES.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.backends.cpu.parts.lists import add_to_each, degree, fetch, lists, lower_bound, or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.best import Best, Ranking, bar_of, offer, sort_best_first
from pggpu.backends.cpu.sets.bounded_ranking import UNRANKED, rank_costly
from pggpu.backends.cpu.sets.measures import WEIGHTED_JACCARD, least_sum_for_any, score_of_paths
from pggpu.backends.cpu.sets.tiles import tile
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.backends.cpu.subgraphs import rank_by_degree
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Counts, Scores, Vertex, Vertices, Weights
from pggpu.support.ragged import Csr

_SWEEP_RATIO = 8  # a sweep covers this many entries in the time of one scattered visit
_SWEEP_BLOCK = 32
_FEW_SOURCES = 64  # those with under one arc in this many do not repay a pass over the arcs
_LEAST_SUM = 5e-324


class _Paths(NamedTuple):
    """A query's paths u → w → x. Sums are kept by slot, which is x unless there are `slots`."""

    first: Csr
    second: Csr  # leads to slots
    middle_weights: Weights
    sizes: Scores
    slots: Vertices
    vertices: Vertices  # the vertex in each slot


class _Source(NamedTuple):
    middles: Vertices
    limit: int
    size: float
    scale: float  # the middles that each one stands for, where they are a sample


def rank(query: TwoHopQuery) -> tuple[Counts, Vertices, Scores]:
    second, count = query.second, len(query.sources)
    slots = vertices = np.empty(0, int32)
    if _reads_all_often(query):
        slots = rank_by_degree(second)
        vertices, second = inverse_of(np, slots), second._replace(indices=slots[second.indices])
    by_vertex = or_empty(query.middle_weights), or_empty(query.sizes)
    paths = _Paths(lists(query.first), lists(second), *by_vertex, slots, vertices)
    skips = query.skip_neighbors, query.skip_self
    ranking = Ranking(SCALES.index(query.score), float(query.floor), *skips)
    found, shape = np.full(count, UNRANKED, int32), (count, query.width)
    best = Best(np.empty(shape, int32), np.empty(shape))
    if query.is_plain and len(slots):
        rank_costly(query, tile(query.second, slots, vertices), ranking, found, best)
    sums = pool.scratch(second.num_rows + _SWEEP_BLOCK, np.float64)
    work = count * (64 + second.num_arcs // 64)  # a single hub can cost every arc
    inputs = (paths, query.sources, query.limits, ranking, sums)
    pool.run(_rank_two_hop, count, *inputs, found, best, work=work)
    return found, best.targets, best.scores


def _reads_all_often(query: TwoHopQuery) -> bool:
    """Whether it pays to place the sums by falling degree, which keeps the busy ones in cache.

    Rows are then out of order, so it cannot be done where they are cut at a limit.
    """
    indptr, second = query.first.indptr, query.second
    arcs = int((indptr[query.sources + 1] - indptr[query.sources]).sum())
    return arcs * _FEW_SOURCES > query.first.num_arcs and bool(
        (query.limits >= second.num_rows).all()
    )


@inline
def _least_useful(kind: int, score: float, own: float) -> float:
    """Return a magnitude below which no sum reaches `score`, whatever x's size."""
    return max(least_sum_for_any(kind, score, own), _LEAST_SUM)


@inline
def _size_of(paths: _Paths, u: Vertex) -> float:
    return paths.sizes[u] if len(paths.sizes) else float(degree(paths.second, u))


@view
def _ends_below(second: Csr, w: Vertex, limit: int) -> Vertices:
    ends = neighbors(second, w)
    return ends if limit >= len(second.indptr) - 1 else window(ends, 0, lower_bound(ends, limit))


@inline
def _sum_paths(paths: _Paths, u: Vertex, limit: int, by_lesser: bool, sums: Scores) -> int:
    """Add u's paths to the sums of their ends, and return their number."""
    first, second, middles, count = paths.first, paths.second, neighbors(paths.first, u), 0
    for i in range(len(middles)):
        prefetch(second.indptr, middles[min(i + 3, len(middles) - 1)])
        fetch(neighbors(second, middles[min(i + 1, len(middles) - 1)]))
        w = middles[i]
        amount = paths.middle_weights[w] if len(paths.middle_weights) else 1.0
        ends = _ends_below(second, w, limit)
        count += len(ends)
        if len(second.weights):
            amount *= first.weights[first.indptr[u] + i]
            for j in range(len(ends)):
                onward = second.weights[uint64(second.indptr[w] + j)]
                sums[ends[j]] += min(amount, onward) if by_lesser else amount * onward
        else:
            add_to_each(sums, ends, amount)
    return count


@inline
def _forget_skipped(paths: _Paths, ranking: Ranking, u: Vertex, sums: Scores) -> None:
    if ranking.skip_self:
        sums[paths.slots[u] if len(paths.slots) else u] = 0
    if ranking.skip_neighbors:
        for slot in neighbors(paths.second, u):
            sums[slot] = 0


@inline
def _consider(
    paths: _Paths,
    ranking: Ranking,
    source: _Source,
    slot: Vertex,
    total: float,
    best: Best,
    size: int,
) -> tuple[int, float]:
    """Offer one sum. Return the number of results, and the least sum that could still be one."""
    x = uint32(paths.vertices[slot]) if len(paths.vertices) else slot
    score = score_of_paths(ranking.kind, total, source.size, _size_of(paths, x))
    if score > ranking.floor:
        size = offer(best, size, x, score)
    return size, _least_useful(ranking.kind, bar_of(best, size, ranking.floor), source.size)


@inline
def _collect_by_sweep(
    paths: _Paths, ranking: Ranking, source: _Source, sums: Scores, best: Best
) -> int:
    size, least = 0, _least_useful(ranking.kind, ranking.floor, source.size)
    for start in range(0, source.limit, _SWEEP_BLOCK):
        block, promising = window(sums, start, start + _SWEEP_BLOCK), 0
        for j in range(_SWEEP_BLOCK):
            promising += abs(block[j]) * source.scale >= least
        for j in range(_SWEEP_BLOCK if promising else 0):
            total = block[j] * source.scale
            if abs(total) >= least:
                size, least = _consider(
                    paths, ranking, source, uint32(start + j), total, best, size
                )
        for j in range(_SWEEP_BLOCK):
            block[j] = 0
    return size


@inline
def _collect_by_walk(
    paths: _Paths, ranking: Ranking, source: _Source, sums: Scores, best: Best
) -> int:
    size, least = 0, _least_useful(ranking.kind, ranking.floor, source.size)
    for w in source.middles:
        for slot in _ends_below(paths.second, w, source.limit):
            total, sums[slot] = sums[slot] * source.scale, 0
            if abs(total) >= least:
                size, least = _consider(paths, ranking, source, slot, total, best, size)
    return size


@kernel
def _rank_two_hop(
    queue: Queue,
    paths: _Paths,
    sources: Vertices,
    limits: Vertices,
    ranking: Ranking,
    sums: Scores,
    found: Counts,
    table: Best,
) -> None:
    """Rank each source that is still UNRANKED: sum its paths, and collect the best sums."""
    for task in claim(queue):
        if found[task] != UNRANKED:
            continue
        u, limit = sources[task], limits[task]
        count = _sum_paths(paths, u, limit, ranking.kind == WEIGHTED_JACCARD, sums)
        _forget_skipped(paths, ranking, u, sums)

        middles = neighbors(paths.first, u)
        scale = degree(paths.second, u) / max(len(middles), 1)
        source = _Source(middles, limit, _size_of(paths, u), scale)
        best = Best(table_row(table.targets, task), table_row(table.scores, task))
        if count * _SWEEP_RATIO >= limit:  # either way, the sums end as zeros
            found[task] = _collect_by_sweep(paths, ranking, source, sums, best)
        else:
            found[task] = _collect_by_walk(paths, ranking, source, sums, best)
        sort_best_first(best, found[task])
