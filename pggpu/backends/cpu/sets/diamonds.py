"""Random diamonds. A draw is a chain of cache misses, so many draws take each step together."""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.sampling import Chances
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import high_product, prefetch
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Array, Key, Offsets, Scores, Totals, Vertices
from pggpu.support.ragged import Csr

_ABREAST = 64


class _Steps(NamedTuple):
    """Each has an item for every draw of a group."""

    center: Offsets  # the arcs i → k, k → j, i → k' and j → k'
    onward: Offsets
    back: Offsets
    closing: Offsets
    sizes: Totals  # of the ranges that are being searched
    targets: Totals


def draw_diamonds(
    csr: Csr, chances: Chances, first: int, count: int, key: int
) -> tuple[Vertices, Scores]:
    corners, values = np.empty((4, count), int32), np.empty(count)
    steps = pool.PerWorker(lambda: _Steps(*pool.aligned_zeros(6 * _ABREAST, int64).reshape(6, -1)))
    arguments = (lists(csr), chances, first, uint64(key), steps, corners, values)
    pool.run(_draw_diamonds, -(-count // _ABREAST), *arguments, work=16 * count)
    return corners, values


@inline
def _below(limit: int, key: Key, counter: int) -> int:
    return int(int64(high_product(random_bits(key, counter), uint64(limit))))


@inline
def _search_all(values: Array, places: Offsets, steps: _Steps) -> None:
    """Move each place to the last in its range whose value is at most its target, if any is."""
    sizes, targets, longest = steps.sizes, steps.targets, 0
    for d in range(len(places)):
        longest = max(longest, sizes[d])
    while longest > 1:
        for d in range(len(places)):
            half = sizes[d] >> 1
            places[d] += half & -(values[uint64(places[d] + half)] <= targets[d])
            sizes[d] -= half
            prefetch(values, places[d] + (sizes[d] >> 1))
        longest -= longest >> 1


@inline
def _pick_arcs(
    graph: Csr, sums: Totals, rows: Vertices, key: Key, counter: int, arcs: Offsets, steps: _Steps
) -> None:
    """Choose an arc of each row: by its step in the prefix `sums`, or uniformly without them."""
    for d in range(len(rows)):
        start, stop = graph.indptr[rows[d]], graph.indptr[rows[d] + 1]
        if len(sums) > 1:
            arcs[d], steps.sizes[d] = start, stop - start
            steps.targets[d] = sums[start] + _below(sums[stop] - sums[start], key, counter + 4 * d)
        else:
            arcs[d] = start + _below(stop - start, key, counter + 4 * d)
    if len(sums) > 1:
        _search_all(sums, window(arcs, 0, len(rows)), steps)


@inline
def _follow(graph: Csr, arcs: Offsets, ends: Vertices) -> None:
    for d in range(len(ends)):
        ends[d] = graph.indices[uint64(arcs[d])]


@kernel
def _draw_diamonds(
    queue: Queue,
    graph: Csr,
    chances: Chances,
    first: int,
    key: Key,
    steps: _Steps,
    corners: Vertices,
    values: Scores,
) -> None:
    """Draw paths of three arcs, and find whether a fourth closes each into a diamond."""
    (center, onward, back, closing, sizes, targets), weights = steps, graph.weights
    sources = chances.sources
    stratum = max(sources[-1] // len(values), 1)
    for group in claim(queue):
        start, stop = group * _ABREAST, min((group + 1) * _ABREAST, len(values))
        i, j = (
            window(table_row(corners, 0), start, stop),
            window(table_row(corners, 1), start, stop),
        )
        k, other = (
            window(table_row(corners, 2), start, stop),
            window(table_row(corners, 3), start, stop),
        )
        counter, u = 4 * (first + start), 0
        for d in range(len(i)):
            target = ((start + d) * stratum + _below(stratum, key, counter + 4 * d)) % sources[-1]
            if not sources[u] <= target < sources[u + 1]:
                u = lower_bound(sources, target + 1) - 1
            i[d] = u
        _pick_arcs(graph, chances.centers, i, key, counter + 1, center, steps)
        _follow(graph, center, k)
        _pick_arcs(graph, chances.sides, k, key, counter + 2, onward, steps)
        _follow(graph, onward, j)
        _pick_arcs(graph, chances.sides, i, key, counter + 3, back, steps)
        _follow(graph, back, other)
        for d in range(len(i)):
            closing[d], targets[d] = graph.indptr[j[d]], other[d]
            sizes[d] = graph.indptr[j[d] + 1] - closing[d]
        _search_all(graph.indices, window(closing, 0, len(i)), steps)
        for d in range(len(i)):
            value = 1.0 * (graph.indices[closing[d]] == other[d])
            if len(weights) and value:
                flipped = (
                    (weights[center[d]] < 0) ^ (weights[onward[d]] < 0) ^ (weights[back[d]] < 0)
                )
                value = -weights[closing[d]] if flipped else weights[closing[d]]
            values[start + d] = value
