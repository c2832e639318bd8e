"""Moving vertices between groups. All cores choose for a batch, and then one makes its moves.

Inputs:     A level's graph, with whole weights, its partition, and the order in which vertices
            choose.
Layout:     A worker tallies one vertex's arcs in a dense array by group, with a list of the groups
            touched. A whole sweep is one kernel, whose items wait for those before them.
Invariants: The tally is all zeros between vertices. Nobody moves while a batch chooses, so threads
            change no result.
Heuristics: Vertices rise within a batch, and rows are fetched a few vertices ahead. Contracted rows
            are written close together, since touching fresh memory costs more than summing them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.leiden import Level, Partition, singletons
from pggpu.backends.cpu.components import roots_of, unite
from pggpu.backends.cpu.csr import copy_runs
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import fetch, lists, or_empty
from pggpu.backends.cpu.parts.scans import accumulate, new_sizes
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim, finish, wait_for
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import atomic_add, prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Flags, Key, Offsets, Totals, Vertex, Vertices, Weights
from pggpu.support.ragged import Csr

_NONE, _NO_FLAGS = np.empty(0, int32), np.empty(0, bool)
_BLOCK = 1 << 13  # vertices that are shuffled as one item
_VERTEX_STEPS = 8  # a vertex costs as much as so many arcs
_PART_STEPS, _PARTS_PER_THREAD = 1 << 13, 4  # of a batch
_AHEAD = 4  # vertices
_SLAB, _SHORT_ROW = 1 << 12, 1 << 7  # a worker claims room for its short rows a slab at a time


class _Tally(NamedTuple):
    """The weight of some arcs to each group, and the groups that have any."""

    sums: Totals
    touched: Vertices
    picked: Vertices  # scratch space for part of a row


class _Sweep(NamedTuple):
    order: Vertices
    batch: int
    part: int  # vertices that a worker claims at once
    wishes: Vertices  # by vertex. In a merge, those outside the batch name themselves
    within: Vertices  # in a merge, and otherwise empty
    disturbed: Flags  # or empty
    gains: Weights  # by vertex, where moves are rationed, and otherwise empty
    arriving: Weights  # the same by group: the volume that a batch would bring
    done: Totals


class _Loose(NamedTuple):
    """Rows in any order, with gaps between them."""

    starts: Offsets
    sizes: Totals  # as `new_sizes` has them
    indices: Vertices
    weights: Weights
    claimed: Totals  # the places taken so far, and how many more workers there are slabs for


def _tallies(count: int) -> pool.PerWorker[_Tally]:
    return pool.PerWorker(
        lambda: _Tally(np.zeros(count, int64), *np.empty((2, count + 1), int32)), nbytes=16 * count
    )


def shuffle(chosen: Flags, key: int, bits: int) -> Vertices:
    n, blocks, draw = len(chosen), -(-len(chosen) // _BLOCK), (uint64(key), uint64(64 - bits))
    listed, counts = np.empty(n, int32), np.zeros((blocks, 1 << bits), int64)
    pool.run(_count_draws, blocks, chosen, draw, listed, counts, work=n)
    sizes, ends = counts.sum(axis=1), counts.T.cumsum()
    order = np.empty(sizes.sum(), int32)
    cursors = np.ascontiguousarray(ends.reshape(-1, blocks).T - counts)
    pool.run(_deal_vertices, blocks, listed, sizes, draw, cursors, order, work=len(order))
    return order


def move(level: Level, partition: Partition, order: Vertices, batch: int, tell: bool) -> Flags:
    disturbed = np.zeros(level.csr.num_rows * tell, bool)
    _sweep(level, partition, _NONE, order, batch, disturbed)
    return disturbed


def merge(level: Level, within: Vertices, order: Vertices, batch: int) -> Vertices:
    partition = singletons(np, level)
    _sweep(level, partition, within, order, batch, _NO_FLAGS)
    return partition.groups


def _sweep(
    level: Level,
    partition: Partition,
    within: Vertices,
    order: Vertices,
    batch: int,
    disturbed: Flags,
) -> None:
    n, steps = level.csr.num_rows, level.csr.num_arcs // level.csr.num_rows + _VERTEX_STEPS
    level = level._replace(csr=lists(level.csr), skews=or_empty(level.skews))
    partition = partition._replace(skews=or_empty(partition.skews))
    part = max(min(_PART_STEPS // steps, batch // (_PARTS_PER_THREAD * num_threads())), 1)
    wishes = partition.groups.copy() if len(within) else np.empty(n, int32)
    gains, arriving = np.zeros((2, n if level.is_rationed and not len(within) else 0))
    done = np.zeros(1, int64)
    sweep = _Sweep(order, batch, part, wishes, within, disturbed, gains, arriving, done)
    items = -(-len(order) // batch) * (-(-batch // part) + 1)
    inputs = level, partition, sweep, _tallies(n)
    pool.run(_sweep_batches, items, *inputs, work=steps * len(order), chunk=1)


def contract(csr: Csr, groups: Vertices, count: int) -> Csr:
    members = Csr(np.zeros(count + 2, int64), np.empty(len(groups), int32))
    pool.run(_list_members, 1, groups, lists(members), work=len(groups))
    room, writers = min(csr.num_arcs, count**2), num_threads()
    room += room * _SHORT_ROW // (_SLAB - _SHORT_ROW) + _SLAB * (writers + 1)
    starts, sizes = np.empty(count, int64), new_sizes(count)
    loose = _Loose(starts, sizes, np.empty(room, int32), np.empty(room), np.array([0, writers]))
    inputs = lists(csr), groups, lists(members), _tallies(count), loose
    pool.run(_contract_groups, count, *inputs, work=_VERTEX_STEPS * count + csr.num_arcs)
    indptr = accumulate(sizes)
    rows: tuple[Any, ...] = loose.indices, loose.weights
    return Csr(indptr, *(copy_runs(items, starts, indptr) for items in rows))


def weigh_leaving(csr: Csr, groups: Vertices) -> Weights:
    n, leaving = csr.num_rows, np.empty(csr.num_rows)
    pool.run(_weigh_leaving, n, lists(csr), groups, leaving, work=n + csr.num_arcs)
    return leaving


def split(csr: Csr, groups: Vertices) -> Vertices:
    n, parents = csr.num_rows, np.arange(csr.num_rows, dtype=int32)
    pool.run(_link_inside, n, lists(csr), groups, parents, work=n + csr.num_arcs)
    return roots_of(parents)


@kernel
def _count_draws(
    queue: Queue, chosen: Flags, draw: tuple[Key, Key], listed: Vertices, counts: Totals
) -> None:
    """List each block's chosen vertices at its start, and count those that draw each number."""
    for block in claim(queue):
        first, own = block * _BLOCK, table_row(counts, block)
        end = first
        for v in range(first, min(first + _BLOCK, len(chosen))):
            listed[uint64(end)] = v
            end += chosen[uint64(v)]
        for v in window(listed, first, end):
            own[random_bits(draw[0], v) >> draw[1]] += 1


@kernel
def _deal_vertices(
    queue: Queue,
    listed: Vertices,
    sizes: Totals,
    draw: tuple[Key, Key],
    cursors: Totals,
    order: Vertices,
) -> None:
    """Put each block's vertices where its cursors say, by the numbers that they draw."""
    for block in claim(queue):
        own = table_row(cursors, block)
        for v in window(listed, block * _BLOCK, block * _BLOCK + sizes[block]):
            number = random_bits(draw[0], v) >> draw[1]
            order[uint64(own[number])] = v
            own[number] += 1


@inline
def _fetch_ahead(graph: Csr, vertices: Vertices, i: int) -> None:
    last = len(vertices) - 1
    prefetch(graph.indptr, vertices[uint64(min(i + 2 * _AHEAD, last))])
    u = vertices[uint64(min(i + _AHEAD, last))]
    fetch(neighbors(graph, u))
    if len(graph.weights):
        prefetch(graph.weights, graph.indptr[u])


@inline
def _add(tally: _Tally, count: int, group: Vertex, weight: Any) -> int:
    before = tally.sums[group]
    tally.touched[uint64(count)], tally.sums[group] = group, before + weight
    return count + (before == 0)


@inline
def _tally_arcs(graph: Csr, u: Vertex, groups: Vertices, tally: _Tally, count: int) -> int:
    """Add u's arcs to a tally of `count` groups, and return how many it then has."""
    members, weights = neighbors(graph, u), row(graph.indptr, graph.weights, u)
    if len(graph.weights) == 0:
        for v in members:
            count = _add(tally, count, uint32(groups[v]), 1)
    else:
        for i in range(len(members)):
            count = _add(tally, count, uint32(groups[members[i]]), int64(weights[i]))
    return count


@inline
def _tally_within(graph: Csr, u: Vertex, groups: Vertices, within: Vertices, tally: _Tally) -> int:
    """Tally the arcs that stay in u's part. Most may leave it, and are dropped with no branch."""
    members, weights = neighbors(graph, u), row(graph.indptr, graph.weights, u)
    picked, count, part = 0, 0, within[u]
    for i in range(len(members)):
        tally.picked[uint64(picked)] = i
        picked += within[members[i]] == part
    for at in window(tally.picked, 0, picked):
        weight = int64(weights[at]) if len(graph.weights) else 1
        count = _add(tally, count, uint32(groups[members[at]]), weight)
    return count


@inline
def _best_group(
    level: Level, partition: Partition, u: Vertex, tally: _Tally, count: int
) -> tuple[int, float]:
    """Return it, and what u gains by moving there."""
    own, volume, has_skews = uint32(partition.groups[u]), level.volumes[u], len(level.skews) > 0
    rate, skew_rate = level.price * volume, level.price * level.skews[u] if has_skews else 0.0
    cost = rate * (partition.volumes[own] - volume)
    if has_skews:
        cost -= skew_rate * (partition.skews[own] - level.skews[u])
    staying = tally.sums[own] - cost
    best, most = int64(-1), staying  # which so wins a tie
    if most < 0 and partition.volumes[u] == 0:
        best, most = int64(u), 0.0
    for group in window(tally.touched, 0, count):
        cost = rate * partition.volumes[group]
        if has_skews:
            cost -= skew_rate * partition.skews[group]
        worth, tally.sums[group] = tally.sums[group] - cost, 0
        if worth >= most and (worth > most or group < best):
            best, most = int64(group), worth
    return int(best if best >= 0 else int64(own)), most - staying


@inline
def _choose(level: Level, partition: Partition, sweep: _Sweep, u: Vertex, tally: _Tally) -> None:
    graph, groups = level.csr, partition.groups
    if len(sweep.within) == 0:
        count = _tally_arcs(graph, u, groups, tally, 0)
    elif partition.volumes[u] == level.volumes[u]:
        count = _tally_within(graph, u, groups, sweep.within, tally)
    else:  # another has joined it
        return
    wish, gain = _best_group(level, partition, u, tally, count)
    sweep.wishes[u] = wish
    if len(sweep.gains):
        sweep.gains[u] = gain
    if len(sweep.disturbed) and wish != groups[u]:
        picked = 0
        for v in neighbors(graph, u):
            tally.picked[uint64(picked)] = v
            picked += (groups[v] != wish) > sweep.disturbed[v]
        for v in window(tally.picked, 0, picked):
            sweep.disturbed[v] = True


@inline
def _stays(wishes: Vertices, u: Vertex) -> Any:
    return (u <= wishes[u]) & (wishes[uint32(wishes[u])] == u)


@inline
def _ration(level: Level, groups: Vertices, sweep: _Sweep, vertices: Vertices) -> None:
    """Take back so many wishes for a crowded group that the rest are still worth granting."""
    for u in vertices:
        if sweep.wishes[u] != groups[u]:
            sweep.arriving[sweep.wishes[u]] += level.volumes[u]
    for u in vertices:  # leaves in `gains` what remains of each
        if sweep.wishes[u] != groups[u]:
            others = sweep.arriving[sweep.wishes[u]] - level.volumes[u]
            fraction = (random_bits(uint64(vertices[0]), u) >> uint64(11)) * 2.0**-53
            sweep.gains[u] -= level.price * level.volumes[u] * others * fraction
    for u in vertices:
        sweep.arriving[sweep.wishes[u]] = 0
        if sweep.gains[u] < 0:
            sweep.wishes[u] = groups[u]
            if len(sweep.disturbed):
                sweep.disturbed[u] = True


@inline
def _make_moves(level: Level, partition: Partition, sweep: _Sweep, vertices: Vertices) -> None:
    for u in vertices:
        own, wish = uint32(partition.groups[u]), uint32(sweep.wishes[u])
        if wish != own and (len(sweep.within) == 0 or _stays(sweep.wishes, wish)):
            partition.volumes[own] -= level.volumes[u]
            partition.volumes[wish] += level.volumes[u]
            if len(level.skews):
                partition.skews[own] -= level.skews[u]
                partition.skews[wish] += level.skews[u]
            partition.groups[u] = wish
    if len(sweep.within):
        for u in vertices:
            sweep.wishes[u] = u


@kernel
def _sweep_batches(
    queue: Queue, level: Level, partition: Partition, sweep: _Sweep, tally: _Tally
) -> None:
    """A batch is some items that each choose for a part of it, and one that makes its moves."""
    count, parts = len(sweep.order), -(-sweep.batch // sweep.part)
    for item in claim(queue):
        number, part = divmod(item, parts + 1)
        if not wait_for(queue, sweep.done, item if part == parts else item - part):
            return
        stop = min((number + 1) * sweep.batch, count)
        vertices = window(sweep.order, number * sweep.batch, stop)
        if part < parts:
            for i in range(part * sweep.part, min((part + 1) * sweep.part, len(vertices))):
                _fetch_ahead(level.csr, vertices, i)
                _choose(level, partition, sweep, vertices[uint64(i)], tally)
        else:
            if len(sweep.gains):
                _ration(level, partition.groups, sweep, vertices)
            _make_moves(level, partition, sweep, vertices)
            if len(sweep.disturbed):  # the next batch will see all moves so far
                for u in window(sweep.order, stop, min(stop + sweep.batch, count)):
                    sweep.disturbed[u] = False
        finish(sweep.done)


@kernel
def _list_members(queue: Queue, groups: Vertices, members: Csr) -> None:
    """Sort the vertices by group. `members.indptr` starts as zeros, and has one to spare."""
    own, cursors = window(groups, 0, len(groups)), window(members.indptr, 1, len(members.indptr))
    for group in own:
        cursors[group + uint64(1)] += 1
    for group in range(1, len(cursors)):
        cursors[group] += cursors[group - 1]
    for u in range(len(own)):
        members.indices[uint64(cursors[own[u]])] = u
        cursors[own[u]] += 1


@kernel
def _contract_groups(
    queue: Queue, graph: Csr, groups: Vertices, members: Csr, tally: _Tally, loose: _Loose
) -> None:
    """Sum each group's arcs by the group that they enter."""
    if atomic_add(loose.claimed, 1, -1) <= 0:  # another thread has just raised the thread count
        return
    vertices, free, limit = window(members.indices, 0, len(members.indices)), 0, 0
    for group in claim(queue):
        count, tally.sums[group] = 0, 1  # so that it is never listed
        for i in range(members.indptr[group], members.indptr[group + 1]):
            _fetch_ahead(graph, vertices, i)
            count = _tally_arcs(graph, vertices[uint64(i)], groups, tally, count)
        if count > _SHORT_ROW:
            start = atomic_add(loose.claimed, 0, count)
        else:
            if free + count > limit:
                free = atomic_add(loose.claimed, 0, _SLAB)
                limit = free + _SLAB
            start, free = free, free + count
        loose.starts[group], loose.sizes[group + 1], tally.sums[group] = start, count, 0
        for i in range(count):
            at, other = uint64(start + i), uint32(tally.touched[i])
            loose.indices[at], loose.weights[at], tally.sums[other] = other, tally.sums[other], 0


@kernel
def _weigh_leaving(queue: Queue, graph: Csr, groups: Vertices, leaving: Weights) -> None:
    """Sum the weights of each vertex's arcs into other groups."""
    for u in claim(queue):
        members, weights, total = neighbors(graph, u), row(graph.indptr, graph.weights, u), 0
        for i in range(len(members)):
            weight = int64(weights[i]) if len(graph.weights) else 1
            total += weight * (groups[members[i]] != groups[u])
        leaving[u] = total


@kernel
def _link_inside(queue: Queue, graph: Csr, groups: Vertices, parents: Vertices) -> None:
    """Unite the ends of every edge that lies inside a group."""
    for u in claim(queue):
        for v in neighbors(graph, u):
            if v < u and (groups[v] == groups[u]) & (parents[v] != parents[u]):
                unite(parents, u, int64(v))
