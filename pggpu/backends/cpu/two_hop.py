"""The best vertices two hops from each source.

Paths are summed into a dense array, with no branch and no list of the entries touched. The sums
are then collected by walking the paths again or, where those are many, by one sweep of the array.
A heap in the source's output row keeps the best, and a bound from its worst skips most entries.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.two_hop import SCORES, TwoHopQuery
from pggpu.backends.cpu.parts.lists import degree, fetch, lists, lower_bound, or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.backends.cpu.subgraphs import rank_by_degree
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Counts, Scores, Vertex, Vertices, Weights
from pggpu.support.ragged import Csr

_SUM, _MAGNITUDE, _UNION, _JACCARD, _OVERLAP, _COSINE = range(len(SCORES))
_SWEEP_RATIO = 8  # a sweep covers this many entries in the time of one scattered visit
_SWEEP_BLOCK = 32
_FEW_SOURCES = 32  # fewer than one vertex in this many do not repay a pass over the arcs
_ROUNDING = 1 - 1e-9  # keeps a bound from excluding a tie
_LEAST_SUM = 5e-324


class _Paths(NamedTuple):
    """A query's paths u → w → x. Sums are kept by slot, which is x unless there are `slots`."""

    first: Csr
    second: Csr  # leads to slots
    middle_weights: Weights
    slots: Vertices
    vertices: Vertices  # the vertex in each slot


class _Ranking(NamedTuple):
    kind: int
    floor: float
    skip_neighbors: bool


class _Source(NamedTuple):
    middles: Vertices
    limit: int
    degree: int
    scale: float  # the middles that each one stands for, where they are a sample


class _Best(NamedTuple):
    """One source's results, or a table of everyone's."""

    targets: Vertices
    scores: Scores


def rank(query: TwoHopQuery) -> tuple[Counts, Vertices, Scores]:
    second, count = query.second, len(query.sources)
    slots = vertices = np.empty(0, int32)
    if _reads_all_often(query):
        slots = rank_by_degree(second)
        vertices, second = inverse_of(np, slots), second._replace(indices=slots[second.indices])
    paths = _Paths(
        lists(query.first), lists(second), or_empty(query.middle_weights), slots, vertices
    )
    ranking = _Ranking(SCORES.index(query.score), float(query.floor), query.skip_neighbors)
    found, shape = np.empty(count, int32), (count, query.width)
    best = _Best(np.empty(shape, int32), np.empty(shape))
    sums = pool.scratch(second.num_rows + _SWEEP_BLOCK, np.float64)
    work = count * (64 + second.num_arcs // 64)  # a single hub can cost every arc
    inputs = (paths, query.sources, query.limits, ranking, sums)
    pool.run(_rank_two_hop, count, *inputs, found, best, work=work)
    return found, best.targets, best.scores


def _reads_all_often(query: TwoHopQuery) -> bool:
    """Whether it pays to place the sums by falling degree, which keeps the busy ones in cache.

    Rows are then out of order, so it cannot be done where they are cut at a limit.
    """
    n = query.second.num_rows
    return len(query.sources) * _FEW_SOURCES > n and bool((query.limits >= n).all())


@inline
def _score(kind: int, total: float, own: int, other: int) -> float:
    if kind <= _MAGNITUDE:
        return total if kind == _SUM else abs(total)
    common = min(total, float(min(own, other)))
    if kind <= _JACCARD:
        return own + other - common if kind == _UNION else common / (own + other - common)
    return common / (float(min(own, other)) if kind == _OVERLAP else math.sqrt(float(own * other)))


@inline
def _least_useful(kind: int, score: float, own: int) -> float:
    """Return a magnitude below which no sum reaches `score`."""
    if kind in (_UNION, _OVERLAP) or score <= 0:
        return _LEAST_SUM
    factor = 1.0 if kind <= _MAGNITUDE else own * (1.0 if kind == _JACCARD else score)
    return max(score * factor * _ROUNDING, _LEAST_SUM)


@inline
def _is_worse(score: float, x: Vertex, other_score: float, other: Vertex) -> Any:
    return score < other_score or (score == other_score and x > other)


@inline
def _sink(best: _Best, size: int, at: int, x: Vertex, score: float) -> None:
    """Put an entry at `at` of a heap whose root is its worst, and sift it down."""
    targets, scores = best
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += _is_worse(scores[child + 1], targets[child + 1], scores[child], targets[child])
        if not _is_worse(scores[child], targets[child], score, x):
            break
        targets[at], scores[at], at = targets[child], scores[child], child
    targets[at], scores[at] = x, score


@inline
def _heapify(best: _Best, size: int) -> None:
    for at in range(size // 2 - 1, -1, -1):
        _sink(best, size, at, best.targets[at], best.scores[at])


@inline
def _offer(best: _Best, size: int, x: Vertex, score: float) -> int:
    """Return the new size. The entries become a heap once the row is full."""
    if size < len(best.targets):
        best.targets[size], best.scores[size] = x, score
        if size + 1 == len(best.targets):
            _heapify(best, size + 1)
        return size + 1
    if _is_worse(best.scores[0], best.targets[0], score, x):
        _sink(best, size, 0, x, score)
    return size


@inline
def _sort_best_first(best: _Best, size: int) -> None:
    targets, scores = best
    _heapify(best, size)
    for last in range(size - 1, 0, -1):  # the worst goes to the end, again and again
        x, score = targets[last], scores[last]
        targets[last], scores[last] = targets[0], scores[0]
        _sink(best, last, 0, x, score)


@view
def _ends_below(second: Csr, w: Vertex, limit: int) -> Vertices:
    ends = neighbors(second, w)
    return ends if limit >= len(second.indptr) - 1 else window(ends, 0, lower_bound(ends, limit))


@inline
def _add_to_each(sums: Scores, ends: Vertices, amount: float) -> None:
    """A row has no repeats, which the compiler cannot know: four loads may precede four stores."""
    whole = len(ends) & ~3
    for i in range(0, whole, 4):
        four = window(ends, i, i + 4)
        a, b, c, d = four[0], four[1], four[2], four[3]
        sums[a], sums[b], sums[c], sums[d] = (
            sums[a] + amount, sums[b] + amount, sums[c] + amount, sums[d] + amount
        )  # fmt: skip
    for x in window(ends, whole, len(ends)):
        sums[x] += amount


@inline
def _sum_paths(paths: _Paths, u: Vertex, limit: int, sums: Scores) -> int:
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
                sums[ends[j]] += amount * second.weights[uint64(second.indptr[w] + j)]
        else:
            _add_to_each(sums, ends, amount)
    return count


@inline
def _forget_neighbors(paths: _Paths, u: Vertex, sums: Scores) -> None:
    sums[paths.slots[u] if len(paths.slots) else u] = 0
    for slot in neighbors(paths.second, u):
        sums[slot] = 0


@inline
def _consider(
    paths: _Paths,
    ranking: _Ranking,
    source: _Source,
    slot: Vertex,
    total: float,
    best: _Best,
    size: int,
) -> tuple[int, float]:
    """Offer one sum. Return the number of results, and the least sum that could still be one."""
    x = uint32(paths.vertices[slot]) if len(paths.vertices) else slot
    score = _score(ranking.kind, total, source.degree, degree(paths.second, x))
    if score > ranking.floor:
        size = _offer(best, size, x, score)
    bar = best.scores[0] if size == len(best.scores) else ranking.floor
    return size, _least_useful(ranking.kind, bar, source.degree)


@inline
def _collect_by_sweep(
    paths: _Paths, ranking: _Ranking, source: _Source, sums: Scores, best: _Best
) -> int:
    size, least = 0, _least_useful(ranking.kind, ranking.floor, source.degree)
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
    paths: _Paths, ranking: _Ranking, source: _Source, sums: Scores, best: _Best
) -> int:
    size, least = 0, _least_useful(ranking.kind, ranking.floor, source.degree)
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
    ranking: _Ranking,
    sums: Scores,
    found: Counts,
    table: _Best,
) -> None:
    for task in claim(queue):
        u, limit = sources[task], limits[task]
        count = _sum_paths(paths, u, limit, sums)
        if ranking.skip_neighbors:
            _forget_neighbors(paths, u, sums)

        middles, own = neighbors(paths.first, u), degree(paths.second, u)
        source = _Source(middles, limit, own, own / max(len(middles), 1))
        best = _Best(table_row(table.targets, task), table_row(table.scores, task))
        if count * _SWEEP_RATIO >= limit:  # either way, the sums end as zeros
            found[task] = _collect_by_sweep(paths, ranking, source, sums, best)
        else:
            found[task] = _collect_by_walk(paths, ranking, source, sums, best)
        _sort_best_first(best, found[task])
