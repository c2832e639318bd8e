"""The best vertices two hops from each source.

Paths are summed into a dense array, with no branch and no list of the entries touched. The sums
are then collected by walking the paths again or, where those are many, by one sweep of the array.
A heap in the source's output row keeps the best, and a bound from its worst skips most entries.
"""

import math

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.two_hop import SCORES, TwoHopQuery
from pggpu.backends.cpu.parts.common import fetch, lower_bound, or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import row, table_row, window
from pggpu.backends.cpu.subgraphs import rank_by_degree
from pggpu.support.arrays import Array

_SUM, _MAGNITUDE, _UNION, _JACCARD, _OVERLAP, _COSINE = range(len(SCORES))
_SWEEP_RATIO = 8  # a sweep covers this many entries in the time of one scattered visit
_SWEEP_BLOCK = 32
_FEW_SOURCES = 32  # fewer than one vertex in this many do not repay a pass over the arcs
_ROUNDING = 1 - 1e-9  # keeps a bound from excluding a tie
_LEAST_SUM = 5e-324


def rank(query: TwoHopQuery) -> tuple[Array, Array, Array]:
    first, second, count = query.first, query.second, len(query.sources)
    found = np.empty(count, int32)
    targets, scores = np.empty((count, query.width), uint32), np.empty((count, query.width))
    slots = vertices = np.empty(0, int32)
    if _reads_all_often(query):
        slots, vertices = rank_by_degree(second), np.empty(second.num_rows, int32)
        vertices[slots] = np.arange(second.num_rows)
        second = second._replace(indices=slots[second.indices])
    pool.run(
        _rank_two_hop,
        count,
        *(array for csr in (first, second) for array in (*csr[:2], or_empty(csr.weights))),
        or_empty(query.middle_weights),
        slots,
        vertices,
        query.sources,
        query.limits,
        SCORES.index(query.score),
        float(query.floor),
        query.skip_neighbors,
        pool.PerWorker(second.num_rows + _SWEEP_BLOCK, np.float64),
        found,
        targets,
        scores,
        work=count * (64 + second.num_arcs // 64),  # a single hub can cost every arc
    )
    return found, targets.view(int32), scores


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
def _is_worse(score: float, x: Array, other_score: float, other: Array) -> bool:
    return score < other_score or (score == other_score and x > other)


@inline
def _sink(targets: Array, scores: Array, size: int, at: int, x: Array, score: float) -> None:
    """Put an entry at `at` of a heap whose root is its worst, and sift it down."""
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += _is_worse(scores[child + 1], targets[child + 1], scores[child], targets[child])
        if not _is_worse(scores[child], targets[child], score, x):
            break
        targets[at], scores[at], at = targets[child], scores[child], child
    targets[at], scores[at] = x, score


@inline
def _heapify(targets: Array, scores: Array, size: int) -> None:
    for at in range(size // 2 - 1, -1, -1):
        _sink(targets, scores, size, at, targets[at], scores[at])


@inline
def _offer(targets: Array, scores: Array, size: int, x: Array, score: float) -> int:
    """Return the new size. The entries become a heap once the row is full."""
    if size < len(targets):
        targets[size], scores[size] = x, score
        if size + 1 == len(targets):
            _heapify(targets, scores, size + 1)
        return size + 1
    if _is_worse(scores[0], targets[0], score, x):
        _sink(targets, scores, size, 0, x, score)
    return size


@inline
def _stop_below(indptr: Array, indices: Array, w: Array, limit: int) -> int:
    """Return the offset at which row w reaches `limit`."""
    if limit >= len(indptr) - 1:
        return indptr[w + 1]
    return indptr[w] + lower_bound(row(indptr, indices, w), limit)


@inline
def _add_to_each(sums: Array, ends: Array, amount: float) -> None:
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


@kernel
def _rank_two_hop(
    queue: Array,
    first_indptr: Array,
    first_indices: Array,
    first_weights: Array,
    indptr: Array,
    indices: Array,
    weights: Array,
    middle_weights: Array,
    slots: Array,
    vertices: Array,
    sources: Array,
    limits: Array,
    kind: int,
    floor: float,
    skip_neighbors: bool,
    sums: Array,
    found: Array,
    all_targets: Array,
    all_scores: Array,
) -> None:
    for task in claim(queue):
        u, limit = sources[task], limits[task]
        middles, own = row(first_indptr, first_indices, u), indptr[u + 1] - indptr[u]
        paths = 0
        for i in range(len(middles)):
            w, following = middles[i], middles[min(i + 1, len(middles) - 1)]
            prefetch(indptr, middles[min(i + 3, len(middles) - 1)])
            fetch(row(indptr, indices, following))
            amount = middle_weights[w] if len(middle_weights) else 1.0
            ends = window(indices, indptr[w], _stop_below(indptr, indices, w, limit))
            paths += len(ends)
            if len(weights):
                amount *= first_weights[first_indptr[u] + i]
                for j in range(len(ends)):
                    sums[ends[j]] += amount * weights[uint64(indptr[w] + j)]
            else:
                _add_to_each(sums, ends, amount)
        if skip_neighbors:
            sums[slots[u] if len(slots) else u] = 0
            for x in row(indptr, indices, u):
                sums[x] = 0

        targets, scores, size = table_row(all_targets, task), table_row(all_scores, task), 0
        scale = own / max(len(middles), 1)
        least = _least_useful(kind, floor, own)
        sweeping = paths * _SWEEP_RATIO >= limit
        for part in range(-(-limit // _SWEEP_BLOCK) if sweeping else len(middles)):
            if sweeping:
                start, stop = part * _SWEEP_BLOCK, (part + 1) * _SWEEP_BLOCK
                block, promising = window(sums, start, stop), 0
                for j in range(_SWEEP_BLOCK):
                    promising += abs(block[j]) * scale >= least
                if not promising:
                    for j in range(_SWEEP_BLOCK):
                        block[j] = 0
                    continue
            else:
                start = indptr[middles[part]]
                stop = _stop_below(indptr, indices, middles[part], limit)
            for at in range(start, stop):
                slot = uint32(at if sweeping else indices[uint64(at)])
                total, sums[slot] = sums[slot] * scale, 0
                if abs(total) >= least:
                    x = uint32(vertices[slot]) if len(vertices) else slot
                    score = _score(kind, total, own, indptr[x + 1] - indptr[x])
                    if score > floor:
                        size = _offer(targets, scores, size, x, score)
                        if size == len(targets):
                            least = _least_useful(kind, scores[0], own)

        found[task] = size
        _heapify(targets, scores, size)
        for last in range(size - 1, 0, -1):  # the worst goes to the end, again and again
            x, score = targets[last], scores[last]
            targets[last], scores[last] = targets[0], scores[0]
            _sink(targets, scores, last, 0, x, score)
