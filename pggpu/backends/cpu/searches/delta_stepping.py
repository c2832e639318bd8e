"""Lengths by delta-stepping (Meyer and Sanders, 2003), with fused buckets (Zhang and others, 2020).

Inputs:     Adjacency lists with lengths, lists of starts, and a cutoff.
Layout:     A vertex whose distance fell *waits* until its arcs are scanned. The distance's sign bit
            says so, and one atomic swap changes both. Waiting vertices lie in a pile, and two piles
            take turns. A round takes the *bucket* of those within a threshold. A worker has a ring
            of vertices to scan, the offers that their arcs make, and vertices for the next pile.
Invariants: Distances only fall, and every waiting vertex is in a pile or a ring. Rounding is
            monotone, so in any order the distances are the very ones that Dijkstra's method gives.
Heuristics: No one width suits hubs, zeros and lengths of all magnitudes. So each threshold comes
            from a sample of the pile, such that the bucket costs a few times as much as reading the
            pile. A vertex that falls into the bucket is scanned by its finder at once, within a
            budget. A bucket that overruns it is finished first, and makes the next ones smaller. A
            search that repeats too much work starts again with a heap, which bounds the worst case.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float64, int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import clear, copy_to, degree, lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.crews import Crews, has_company, parts_for, shared_by, tally
from pggpu.backends.cpu.runtime.jit import inline, kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.runtime.rounds import OVER, PLAN, await_part, deal, next_part, share_of
from pggpu.backends.cpu.searches.dijkstra import UNLIMITED, Agenda, Limits, by_dijkstra
from pggpu.backends.cpu.searches.table import FILLED_AT_ONCE, run_searches, unreach
from pggpu.backends.cpu.simd.intrinsics import compare_and_swap, prefetch
from pggpu.backends.cpu.simd.sifting import copy_lanes, set_bits
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Distances, Totals, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_ROUND, _PILE_SIZE, _THRESHOLD, _BUDGET, _CAUTION = range(5)  # slots of a course, for the planner
_PILED, _WORK, _LEFT_OVER = range(8, 11)  # and those to which workers add
_HEAD, _TAIL, _FAR, _SPARE, _OVERRUN = range(5)  # a worker's counts
_WAITING, _MAGNITUDE = -(1 << 63), (1 << 63) - 1  # bits of a distance

_RING, _BUFFER, _BATCH = 4096, 512, 64  # vertices
_ROWS_AHEAD, _ARCS_AHEAD = 3, 256
_FEWEST_SAMPLES, _MOST_SAMPLES, _ONE_SAMPLE_IN = 16, 1024, 128
_NARROW = 16  # vertices in a pile, too few for a bucket
_NARROW_STEPS = 1 << 16  # between two looks for Ctrl-C
_ROW_COST = 4  # in arcs
_BUCKET_COST = 3  # for each vertex of the pile
_FUSED_COST = 6  # a round's budget, for each step that is foreseen
_THIN_COST = 2  # more of it for each vertex of the pile, where the ring is too short to share
_HALVING, _MOST_CAUTION = 4, 24  # so much caution halves a bucket, and a round wears one off
_MOST_PASSES = 12  # over the graph, before a search starts again


class Search(NamedTuple):
    graph: Csr
    cutoff: float
    distances: Distances
    bits: Totals  # of the distances
    piles: Words
    course: Totals


class Buffers(NamedTuple):
    ring: Vertices
    batch: Vertices  # taken from the ring
    far: Vertices  # for the next pile
    targets: Vertices
    offers: Distances  # one for each target
    counts: Totals


def _new_buffers() -> Buffers:
    sizes = _RING, _BATCH, 3 * _BUFFER, _MOST_SAMPLES
    ring, batch, far, targets = (pool.aligned_empty(size, uint32) for size in sizes)
    return Buffers(ring, batch, far, targets, np.empty(len(targets)), pool.aligned_zeros(8, int64))


def find_lengths(csr: Csr, starts: Csr, cutoff: float) -> Distances:
    patience = _MOST_PASSES * (_ROW_COST * csr.num_rows + csr.num_arcs)
    inputs = lists(csr), cutoff, patience, UNLIMITED.limits, pool.PerWorker(_new_buffers)
    return run_searches(_find_lengths, csr, starts, lambda _: 3 * csr.num_rows + 1, *inputs)


@kernel
def _find_lengths(
    queue: Queue,
    starts: Csr,
    table: Distances,
    crews: Crews,
    graph: Csr,
    cutoff: float,
    patience: int,
    no_limits: Limits,
    own: Buffers,
) -> None:
    """Fill a row of the table for each list of starts."""
    count, n = table.shape
    for item in claim(queue):
        i = item % count
        (board, course, piles), distances = shared_by(crews, i), table_row(table, i)
        search = Search(graph, cutoff, distances, distances.view(int64), piles, course)
        if item < count:
            clear(course)
        part = (
            deal(queue, board, n // FILLED_AT_ONCE + 1)
            if item < count
            else await_part(queue, board)
        )
        while part != OVER:
            if part == PLAN:
                if course[_ROUND] == 0:
                    _begin(search, neighbors(starts, i))
                if course[_WORK] > patience or course[_PILED] > len(piles) // 2:
                    _start_again(search, neighbors(starts, i), no_limits)
                part = deal(queue, board, _plan(search, own, crews))
                continue
            first, stop = share_of(board, part, course[_PILE_SIZE] if course[_ROUND] else n)
            if course[_ROUND]:
                some = window(_pile(search, course[_ROUND]), first, stop)
                _empty_bucket(search, some, own, has_company(crews, board))
            else:
                unreach(window(distances, first, stop))
            part = next_part(queue, board)


@view
def _pile(search: Search, turn: int) -> Vertices:
    room = len(search.piles) // 2
    return window(search.piles, (turn & 1) * room, (turn & 1) * room + room)


@inline
def _begin(search: Search, starts: Vertices) -> None:
    for v in starts:
        search.bits[v] = _WAITING
    _add_to_pile(search, starts, False)


@inline
def _start_again(search: Search, starts: Vertices, no_limits: Limits) -> None:
    distances, words, n = search.distances, search.piles, len(search.distances)
    agenda = Agenda(window(words, 0, n), window(words, n, 2 * n), window(words, 2 * n, 3 * n))
    unreach(distances)
    copy_to(agenda.order, 0, starts)
    for v in starts:
        distances[v] = 0.0
    by_dijkstra(search.graph, no_limits, 0, distances, agenda, len(starts))
    for v in range(n):
        distances[v] = distances[v] if distances[v] <= search.cutoff else np.inf
    search.course[_PILED] = 0


@inline
def _take_nearest(search: Search, size: int) -> int:
    """While the pile is tiny, as along a path, scan one vertex at a time. Return its new size."""
    (indptr, indices, lengths), cutoff, distances, bits, _, course = search
    pile = _pile(search, course[_ROUND] + 1)
    for _ in range(_NARROW_STEPS):
        if not 0 < size <= _NARROW:
            break
        nearest, least = 0, bits[pile[0]]  # waiting ones have the least bits
        for at in range(1, size):
            nearest, least = at if bits[pile[at]] < least else nearest, min(bits[pile[at]], least)
        u, distance = pile[uint64(nearest)], -int64(least).view(float64)
        if least >= 0:
            return 0
        if size + degree(search.graph, u) > min(2 * _NARROW, len(pile)):
            break
        distances[u], pile[uint64(nearest)], size = distance, pile[uint64(size - 1)], size - 1
        for arc in range(uint64(indptr[u]), uint64(indptr[u + 1])):
            v, offer = uint32(indices[arc]), distance + lengths[arc]
            if offer < abs(distances[v]) and offer <= cutoff:
                pile[uint64(size)], size = v, size + (bits[v] >= 0)
                distances[v] = -offer
        course[_WORK] += degree(search.graph, u) + _ROW_COST
    return size


@inline
def _plan(search: Search, own: Buffers, crews: Crews) -> int:
    """Choose the next bucket, and return its number of parts."""
    course = search.course
    size = course[_PILE_SIZE] = _take_nearest(search, course[_PILED])
    if size == 0:
        return 0
    overran = course[_LEFT_OVER] > 0
    caution = min(max(course[_CAUTION] + (_HALVING if overran else -1), 0), _MOST_CAUTION)
    course[_ROUND], course[_CAUTION] = course[_ROUND] + 1, caution
    course[_PILED] = course[_LEFT_OVER] = 0

    count = min(size, _FEWEST_SAMPLES + size // _ONE_SAMPLE_IN, _MOST_SAMPLES)
    keys, costs = window(own.offers, 0, count), window(own.targets, 0, count)
    pile, stride = _pile(search, course[_ROUND]), size // count
    for at in range(count):
        v = pile[uint64(at * stride)]
        keys[at] = abs(search.distances[v])
        costs[at] = (degree(search.graph, v) + _ROW_COST) * (search.bits[v] < 0)
    wanted = 1 + int(_BUCKET_COST * count * 0.5 ** (caution / _HALVING))
    threshold, cost = _weighted_quantile(keys, costs, wanted)

    bits, work = float64(threshold).view(int64), size + cost * stride
    parts = parts_for(crews, work, size)
    course[_THRESHOLD] = min(bits, course[_THRESHOLD]) if overran else bits
    course[_BUDGET] = _FUSED_COST * work // parts
    return parts


@inline
def _weighted_quantile(keys: Distances, costs: Words, wanted: int) -> tuple[float, int]:
    """Return the least key up to which the costs come to `wanted`, and what they come to."""
    low, high, reached = -1.0, np.inf, wanted
    for key in keys:
        if low < key < high:
            total = 0
            for at in range(len(keys)):
                total += costs[at] * (keys[at] <= key)
            if total >= wanted:
                high, reached = key, total
            else:
                low = key
    return low if high == np.inf else high, reached


@inline
def _add_to_pile(search: Search, vertices: Vertices, is_shared: bool) -> None:
    """A vertex may be there twice. So a pile can overflow, which the planner notices."""
    pile = _pile(search, search.course[_ROUND] + 1)
    start = tally(search.course, _PILED, len(vertices), is_shared)
    if start + len(vertices) <= len(pile):
        copy_to(pile, start, vertices)


@inline
def _lower(bits: Totals, v: Vertex, offer: int, is_shared: bool) -> int:
    """Let v wait at the offered distance, if that is less than it has. Return what it had."""
    held = bits[v]
    while offer < held & _MAGNITUDE:
        if not is_shared:
            bits[v] = offer | _WAITING
            break
        expected, held = held, compare_and_swap(bits, v, held, offer | _WAITING)
        if held == expected:
            break
    return held


@inline
def _stop_waiting(bits: Totals, v: Vertex, is_shared: bool) -> bool:
    """Return whether it is for this worker to scan v."""
    held = bits[v]
    while is_shared and held < 0:
        expected, held = held, compare_and_swap(bits, v, held, held & _MAGNITUDE)
        if held == expected:
            break
    if not is_shared:
        bits[v] = held & _MAGNITUDE
    return held < 0


@inline
def _empty_bucket(search: Search, pile: Vertices, own: Buffers, is_shared: bool) -> None:
    """Scan those of a part of the pile that are in the bucket, and move the rest to the next."""
    counts, read, work = own.counts, 0, len(pile)
    clear(counts)
    counts[_SPARE] = search.course[_BUDGET]
    while read < len(pile) or counts[_HEAD] < counts[_TAIL]:
        if read < len(pile) and counts[_TAIL] - counts[_HEAD] < 2 * _BATCH:
            _sift(search, window(pile, read, min(read + 64, len(pile))), own)
            read += 64
            _flush_far(search, own, _BUFFER, is_shared)
        else:
            batch = window(own.batch, 0, _take_batch(search, own, is_shared))
            work += _scan(search, batch, own, is_shared)
    _flush_far(search, own, 1, is_shared)
    tally(search.course, _WORK, work, is_shared)
    tally(search.course, _LEFT_OVER, counts[_OVERRUN], is_shared)


@inline
def _enter_ring(own: Buffers, v: Vertex) -> None:
    own.ring[uint64(own.counts[_TAIL] & (_RING - 1))] = v
    own.counts[_TAIL] += 1


@inline
def _flush_far(search: Search, own: Buffers, fewest: int, is_shared: bool) -> None:
    if own.counts[_FAR] >= fewest:
        _add_to_pile(search, window(own.far, 0, own.counts[_FAR]), is_shared)
        own.counts[_FAR] = 0


@inline
def _sift(search: Search, some: Vertices, own: Buffers) -> None:
    """Deal up to 64 vertices of the pile to the ring and the next pile, if they still wait."""
    threshold, near, waiting, count = search.course[_THRESHOLD] | _WAITING, 0, 0, own.counts[_FAR]
    for at in range(len(some)):
        held = search.bits[some[at]]
        near, waiting = near | (held <= threshold) << at, waiting | (held < 0) << at
    for at in set_bits(near):
        prefetch(search.graph.indptr, some[at])
        _enter_ring(own, some[at])
    for at in set_bits(waiting & ~near):
        own.far[uint64(count)], count = some[at], count + 1
    own.counts[_FAR] = count


@inline
def _take_batch(search: Search, own: Buffers, is_shared: bool) -> int:
    indptr, first, size = search.graph.indptr, own.counts[_HEAD], 0
    stop = own.counts[_HEAD] = min(own.counts[_TAIL], first + _BATCH)
    for at in range(first, stop):
        u = own.batch[uint64(at - first)] = own.ring[uint64(at & (_RING - 1))]
        _fetch(search.graph, indptr[u])
    for u in window(own.batch, 0, stop - first):
        if _stop_waiting(search.bits, u, is_shared):
            own.batch[uint64(size)], size = u, size + 1
    return size


@inline
def _fetch(graph: Csr, arc: int) -> None:
    """Start loading LANES arcs."""
    prefetch(graph.indices, arc)
    prefetch(graph.weights, arc)
    prefetch(graph.weights, arc + LANES // 2)


@inline
def _scan(search: Search, batch: Vertices, own: Buffers, is_shared: bool) -> int:
    """Make the offers of these vertices' arcs, and return the work."""
    (indptr, indices, lengths), count, work = search.graph, 0, 0
    for at in range(len(batch)):
        if at + _ROWS_AHEAD < len(batch):
            later = batch[uint64(at + _ROWS_AHEAD)]
            stop = min(indptr[later + 1], indptr[later] + _ARCS_AHEAD)
            for arc in range(indptr[later] + LANES - 1, stop + LANES - 1, LANES):
                _fetch(search.graph, arc)
        u = batch[at]
        start, stop, distance = indptr[u], indptr[u + 1], abs(search.distances[u])
        work += stop - start + _ROW_COST
        for arc in range(start, stop, LANES):
            if arc + _ARCS_AHEAD < stop:
                _fetch(search.graph, arc + _ARCS_AHEAD)
            copy_lanes(own.targets, count, indices, arc, stop, 0)
            copy_lanes(own.offers, count, lengths, arc, stop, distance)
            count += min(stop - arc, LANES)
            if count >= _BUFFER:
                _weigh_offers(search, count, own, is_shared)
                count = 0
    _weigh_offers(search, count, own, is_shared)
    return work


@inline
def _weigh_offers(search: Search, count: int, own: Buffers, is_shared: bool) -> None:
    """They are compared 64 at a time without a branch, so that cache misses overlap."""
    for start in range(0, count, 64):
        targets, better = window(own.targets, start, min(start + 64, count)), 0
        offers = window(own.offers, start, start + 64)
        for at in range(len(targets)):
            better |= (offers[at] < abs(search.distances[targets[at]])) << at
        for at in set_bits(better):
            if offers[at] <= search.cutoff:
                _accept(search, targets[at], float64(offers[at]).view(int64), own, is_shared)
    _flush_far(search, own, _BUFFER, is_shared)


@inline
def _accept(search: Search, v: Vertex, offer: Any, own: Buffers, is_shared: bool) -> None:
    """Lower a distance, and see that its vertex is in a ring or a pile."""
    course, counts, held = search.course, own.counts, _lower(search.bits, v, offer, is_shared)
    if offer >= held & _MAGNITUDE:
        return
    if offer <= course[_THRESHOLD] and held > course[_THRESHOLD] | _WAITING:  # new to the bucket
        cost, in_ring = degree(search.graph, v) + _ROW_COST, counts[_TAIL] - counts[_HEAD]
        reserve = _THIN_COST * course[_PILE_SIZE] * (max(cost, in_ring) < _BATCH)
        if cost <= counts[_SPARE] + reserve and in_ring < _RING:
            counts[_SPARE] -= cost
            _enter_ring(own, v)
            return
        counts[_OVERRUN] += 1
    own.far[uint64(counts[_FAR])] = v
    counts[_FAR] += held >= 0
