"""Moving vertices between groups. All cores choose for a batch, and then one makes its moves.

Inputs:     A level's graph, with whole weights, its partition, and the order in which vertices
            choose.
Layout:     A worker tallies one vertex's arcs in a dense array by group, with a list of the groups
            touched.
Invariants: The tally is all zeros between vertices. Nobody moves while a batch chooses, so threads
            change no result.
Heuristics: Rows are fetched a few vertices ahead, since the order is random.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.leiden import Level, Partition, singletons
from pggpu.backends.cpu.csr import copy_runs
from pggpu.backends.cpu.parts.lists import fetch, lists, or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, window
from pggpu.support.arithmetic import inverse_of, order_of, sizes_of, sums_of
from pggpu.support.arrays import Flags, Totals, Vertex, Vertices
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import random_bits

_NONE = np.empty(0, int32)


class _Tally(NamedTuple):
    """The weight of some arcs to each group, and the groups that have any."""

    sums: Totals
    touched: Vertices
    inside: Vertices  # scratch space for places in a row


class _Batch(NamedTuple):
    vertices: Vertices
    wishes: Vertices
    first: int  # its place in the whole order
    places: Vertices  # of all the vertices there, in a merge


def _tallies(count: int) -> pool.PerWorker[_Tally]:
    return pool.PerWorker(
        lambda: _Tally(np.zeros(count, int64), *np.empty((2, count + 1), int32)),
        lasting=True,
        nbytes=16 * count,
    )


def shuffle(vertices: Vertices, key: int) -> Vertices:
    return vertices[order_of(np, random_bits(np, key, 0, len(vertices)) >> uint64(33))]


def move(level: Level, partition: Partition, order: Vertices, batch: int, tell: bool) -> Flags:
    disturbed = np.zeros(level.csr.num_rows * tell, bool)
    _sweep(level, partition, _NONE, order, batch, disturbed)
    return disturbed


def merge(level: Level, within: Vertices, order: Vertices, batch: int) -> Vertices:
    partition = singletons(np, level)
    _sweep(level, partition, within, order, batch, np.zeros(0, bool))
    return partition.groups


def _sweep(
    level: Level,
    partition: Partition,
    within: Vertices,
    order: Vertices,
    size: int,
    disturbed: Flags,
) -> None:
    csr, tally = level.csr, _tallies(level.csr.num_rows)
    level = level._replace(csr=lists(csr), skews=or_empty(level.skews))
    partition = partition._replace(skews=or_empty(partition.skews))
    places = inverse_of(np, order, csr.num_rows) if len(within) else _NONE
    before = offsets_of(np, csr.indptr[order + 1] - csr.indptr[order])
    for first in range(0, len(order), size):
        vertices = order[first : first + size]
        batch = _Batch(vertices, np.empty_like(vertices), first, places)
        work = 2 * int(before[first + len(vertices)] - before[first])
        inputs = level, partition, within, batch, tally
        pool.run(_choose_groups, len(vertices), *inputs, disturbed, work=work)
        _make_moves(level, partition, batch)


def contract(csr: Csr, groups: Vertices, count: int) -> Csr:
    members = Csr(offsets_of(np, sizes_of(np, groups, count)), order_of(np, groups))
    room = offsets_of(np, sums_of(np, groups, csr.row_sizes(), count).clip(max=count).astype(int64))
    loose, sizes = Csr(room, np.empty(room[-1], int32), np.empty(room[-1])), np.empty(count, int64)
    inputs = lists(csr), groups, lists(members), _tallies(count)
    pool.run(_contract_groups, count, *inputs, loose, sizes, work=count + csr.num_arcs)
    indptr = offsets_of(np, sizes)
    return Csr(indptr, *(copy_runs(items, room[:-1], indptr) for items in loose[1:]))


@inline
def _add(tally: _Tally, count: int, group: Vertex, weight: Any) -> int:
    before = tally.sums[group]
    tally.touched[uint64(count)], tally.sums[group] = group, before + weight
    return count + (before == 0)


@inline
def _tally_arcs(
    graph: Csr, u: Vertex, groups: Vertices, within: Vertices, tally: _Tally, count: int
) -> int:
    """Add u's arcs to a tally of `count` groups, and return how many it then has."""
    members, weights = neighbors(graph, u), row(graph.indptr, graph.weights, u)
    if len(graph.weights) == 0 and len(within) == 0:
        for v in members:
            count = _add(tally, count, uint32(groups[v]), 1)
        return count
    tried = len(members)
    if len(within):  # most arcs may leave the part, and are dropped here without a branch
        tried, part = 0, within[u]
        for i in range(len(members)):
            tally.inside[uint64(tried)] = i
            tried += within[members[i]] == part
    for j in range(tried):
        at = uint64(tally.inside[j] if len(within) else j)
        count = _add(
            tally,
            count,
            uint32(groups[members[at]]),
            int64(weights[at]) if len(graph.weights) else 1,
        )
    return count


@inline
def _cost(level: Level, partition: Partition, u: Vertex, group: Vertex, is_in: bool) -> float:
    """Of being in a group. With `is_in`, u's own share of it is left out."""
    volume = level.volumes[u]
    cost = level.price * volume * (partition.volumes[group] - (volume if is_in else 0.0))
    if len(level.skews):
        skew = level.skews[u]
        cost -= level.price * skew * (partition.skews[group] - (skew if is_in else 0.0))
    return cost


@inline
def _best_group(level: Level, partition: Partition, u: Vertex, tally: _Tally, count: int) -> int:
    own = int64(partition.groups[u])
    staying = tally.sums[own] - _cost(level, partition, u, own, True)
    best, most = int64(u), 0.0 if partition.volumes[u] == 0 else -np.inf
    for group in window(tally.touched, 0, count):
        worth = tally.sums[group] - _cost(level, partition, u, group, False)
        tally.sums[group] = 0
        if worth >= most and (worth > most or group < best):
            best, most = int64(group), worth
    return int(best if most > staying else own)


@kernel
def _choose_groups(
    queue: Queue,
    level: Level,
    partition: Partition,
    within: Vertices,
    batch: _Batch,
    tally: _Tally,
    disturbed: Flags,
) -> None:
    """Write down the best group for each vertex of a batch, and move nobody."""
    graph, groups, last = level.csr, partition.groups, len(batch.vertices) - 1
    for i in claim(queue):
        prefetch(graph.indptr, batch.vertices[min(i + 4, last)])
        fetch(neighbors(graph, batch.vertices[min(i + 2, last)]))
        u = uint32(batch.vertices[i])
        if len(within) and partition.volumes[u] != level.volumes[u]:  # another has joined it
            batch.wishes[i] = u
            continue
        count = _tally_arcs(graph, u, groups, within, tally, 0)
        batch.wishes[i] = wish = _best_group(level, partition, u, tally, count)
        if len(disturbed) and wish != groups[u]:
            for v in neighbors(graph, u):
                if (groups[v] != wish) > disturbed[v]:
                    disturbed[v] = True


@inline
def _wish_of(batch: _Batch, u: Vertex) -> Vertex:
    place = batch.places[u] - batch.first
    return batch.wishes[place] if 0 <= place < len(batch.wishes) else u


@inline
def _stays(batch: _Batch, u: Vertex) -> Any:
    wish = _wish_of(batch, u)
    return (u <= wish) & (_wish_of(batch, wish) == u)


@kernel
def _make_moves(level: Level, partition: Partition, batch: _Batch) -> None:
    """Move the batch's vertices to the groups that they chose."""
    for i in range(len(batch.vertices)):
        u, wish = batch.vertices[i], batch.wishes[i]
        if wish != partition.groups[u] and (len(batch.places) == 0 or _stays(batch, wish)):
            partition.volumes[partition.groups[u]] -= level.volumes[u]
            partition.volumes[wish] += level.volumes[u]
            if len(level.skews):
                partition.skews[partition.groups[u]] -= level.skews[u]
                partition.skews[wish] += level.skews[u]
            partition.groups[u] = wish


@kernel
def _contract_groups(
    queue: Queue,
    graph: Csr,
    groups: Vertices,
    members: Csr,
    tally: _Tally,
    loose: Csr,
    sizes: Totals,
) -> None:
    """Sum each group's arcs by the group that they enter, at the front of its loose row."""
    for group in claim(queue):
        count, end = 0, loose.indptr[group]
        for u in neighbors(members, group):
            count = _tally_arcs(graph, u, groups, groups[:0], tally, count)
        for other in window(tally.touched, 0, count):
            if other != group:
                loose.indices[uint64(end)], loose.weights[uint64(end)] = other, tally.sums[other]
                end += 1
            tally.sums[other] = 0
        sizes[group] = end - loose.indptr[group]
