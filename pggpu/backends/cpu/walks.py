"""Random walks, node2vec's among them, and neighbours drawn without replacement.

A step is a chain of cache misses, so a worker takes a team of walks at once, and makes one pass
over the team for each link of the chain.

Inputs:     A law, and the vertices to start from.
Layout:     A team is one record of arrays, with a lane for each walk. Their offsets are constants,
            so the compiler can tell them apart. Biased lanes each go at their own pace, and take
            another walk when one ends.
Invariants: A try's random bits are a hash of its walk, step and number, so no walk depends on its
            team.
Heuristics: A pass either does arithmetic, in vectors, or touches the graph, in so few instructions
            that many misses overlap. No branch hangs on a try's luck.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.walks import (
    FEWEST_TRIES,
    FINE,
    MOST_TRIES,
    SHUFFLE_ROUNDS,
    Law,
    Levels,
    levels_of,
)
from pggpu.backends.cpu.parts.hashes import mixed, random_bits
from pggpu.backends.cpu.parts.lists import degree, lists
from pggpu.backends.cpu.parts.steps import (
    below,
    exact_arc,
    fraction,
    ticks_between,
    way_back,
)
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.hashed_rows import hash_rows as hash_rows
from pggpu.backends.cpu.sets.hashed_rows import holds, home_of
from pggpu.backends.cpu.simd.intrinsics import bit_length, either, prefetch
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Array, Key, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr

_LANES = 96
_FEWEST_WALKS, _MOST_WALKS = 16, 16 * _LANES  # that a worker claims at once
_WORK_PER_STEP = 8
_NO_TICKS, _NOT_HASHED = np.empty(0, uint64), np.empty(0, int32)
_GOLDEN = uint64(0x9E3779B97F4A7C15)  # bits and their product with it fill a square evenly

_LASTING = ("walk", "step", "tries", "before", "here", "back")  # back: the ticks of the way back
_ROWS = ("start", "size", "total", "start_before", "size_before")
_TRY = ("over_floor", "over_roof", "over_back", "turns", "gives_up", "after", "fails", "looks")
_SOUGHT = ("row", "place", "span")  # the arc or bucket, and the arcs from there that it may be
_TEAM = np.dtype(
    [(name, int64, _LANES) for name in _LASTING + _ROWS + _TRY + _SOUGHT]
    + [(name, uint64, _LANES) for name in ("key", "bits")]
)


class _Job(NamedTuple):
    starts: Vertices
    key: Key
    levels: Levels
    share: int  # walks in an item of the queue
    walks: Totals


def walk(law: Law, starts: Vertices, length: int, key: int) -> Totals:
    walks, is_plain = np.empty((len(starts), length + 1), int64), law.p == law.q == 1 or length < 2
    law = law._replace(
        csr=lists(law.csr),
        ticks=_NO_TICKS if law.ticks is None else law.ticks,
        hashed=_NOT_HASHED if law.hashed is None else law.hashed,
    )
    share = max(-(-len(starts) // (4 * num_threads())), _FEWEST_WALKS)
    share = min(share, _LANES if is_plain else _MOST_WALKS)
    job = _Job(starts, uint64(key), levels_of(law), share, walks)
    items, teams = -(-len(starts) // share), pool.scratch(1, _TEAM)
    walker = _walk_plainly if is_plain else _walk_with_bias
    pool.run(walker, items, law, job, teams, work=walks.size * _WORK_PER_STEP)
    return walks


def sample_rows(csr: Csr, rows: Vertices, offsets: Offsets, key: int) -> Vertices:
    drawn = np.empty(offsets[-1], int32)
    work = len(drawn) * SHUFFLE_ROUNDS
    pool.run(_sample_rows, len(rows), lists(csr), rows, offsets, uint64(key), drawn, work=work)
    return drawn


@inline
def _begin(team: Any, i: int, job: _Job, walk: int) -> None:
    job.walks[walk, 0] = team.before[i] = team.here[i] = job.starts[walk]
    team.walk[i], team.key[i] = walk, random_bits(job.key, walk)
    team.step[i], team.tries[i], team.back[i] = 1, 0, 1


@inline
def _bits(key: Key, step: int, tries: int) -> uint64:
    return random_bits(key, step * (MOST_TRIES + 1) + tries)


@inline
def _pick_arcs(law: Law, team: Any, count: int) -> None:
    """Narrow each lane's span to the arc that its bits pick, or to −1 if it has no ticks."""
    ticks, widest = law.ticks, 0
    if not len(ticks):
        for i in range(count):
            arc = team.place[i] + below(team.span[i], team.bits[i])
            team.place[i] = arc if team.span[i] else -1
            prefetch(law.csr.indices, arc)
        return
    for i in range(count):
        total = ticks_between(ticks, team.place[i], team.place[i] + team.span[i])
        team.bits[i] = ticks[uint64(team.place[i])] + uint64(below(total, team.bits[i]))
        team.span[i], widest = either(total > 0, team.span[i], 0), max(widest, team.span[i])
    for _ in range(bit_length(widest)):  # binary searches, side by side
        for i in range(count):
            arc, half = team.place[i], team.span[i] >> 1
            arc += either(int64(team.bits[i] - ticks[uint64(arc + half)]) >= 0, half, 0)
            team.place[i], team.span[i] = arc, team.span[i] - half
            prefetch(ticks, arc + (team.span[i] >> 1))
    for i in range(count):
        prefetch(law.csr.indices, team.place[i])
        team.place[i] = team.place[i] if team.span[i] else -1


@kernel
def _walk_plainly(queue: Queue, law: Law, job: _Job, teams: Array) -> None:
    """Take each team of walks to its end, by uniform or weighted steps."""
    graph, team, walks = law.csr, teams[0], job.walks
    for item in claim(queue):
        first = item * job.share
        count = min(job.share, len(walks) - first)
        for i in range(count):
            _begin(team, i, job, first + i)
        for step in range(1, walks.shape[1]):
            for i in range(count):
                team.bits[i] = _bits(team.key[i], step, 0)
            for i in range(count):
                v = uint64(team.here[i])
                team.place[i], team.span[i] = graph.indptr[v], degree(graph, v)
            _pick_arcs(law, team, count)
            for i in range(count):
                if team.place[i] >= 0:
                    team.here[i] = graph.indices[uint64(team.place[i])]
                prefetch(graph.indptr, team.here[i])
                walks[uint64(first + i), uint64(step)] = team.here[i]
            if cancelled(queue):
                return


@inline
def _muster(law: Law, job: _Job, team: Any, count: int, waiting: int, last: int) -> tuple[int, int]:
    """Read each lane's two rows. If its walk is over, it takes a waiting one or the last lane's.

    Return how many lanes are in use, and the next walk that waits.
    """
    graph, width, i = law.csr, job.walks.shape[1], 0
    while i < count:
        t, v = uint64(team.before[i]), uint64(team.here[i])
        start, size = graph.indptr[v], degree(graph, v)
        total = ticks_between(law.ticks, start, start + size)
        if total and team.step[i] < width:
            team.start[i], team.size[i], team.total[i] = start, size, total
            team.start_before[i], team.size_before[i] = graph.indptr[t], degree(graph, t)
            i += 1
            continue
        for step in range(team.step[i], width):
            job.walks[team.walk[i], step] = v
        if waiting < last:
            _begin(team, i, job, waiting)
            waiting += 1
        else:
            count -= 1
            for field in (team.walk, team.step, team.tries, team.before, team.here, team.back):
                field[i] = field[count]
            team.key[i] = team.key[count]
    return count, waiting


@inline
def _draw_tries(law: Law, levels: Levels, team: Any, count: int) -> None:
    """Give each lane a height, and the span of arcs to pick from."""
    is_weighted, has_excess, quitters = len(law.ticks) > 0, levels.excess > 0, 0
    may_turn, may_be_rough = law.q > 1 and not is_weighted, is_weighted and has_excess
    for i in range(count if has_excess and (law.directed or is_weighted) else 0):
        if team.tries[i] == 0:
            team.back[i] = way_back(law, team.before[i], team.here[i])[1]
    for i in range(count):
        team.bits[i] = bits = _bits(team.key[i], team.step[i], team.tries[i])
        total, back, shorter = team.total[i], team.back[i], min(team.size[i], team.size_before[i])
        narrow = either(may_turn, shorter, total)
        floor = levels.floor * total
        roof = floor + levels.band * narrow
        height = fraction(bits * _GOLDEN) * (roof + levels.excess * back)
        gives_up = team.tries[i] >= min(FEWEST_TRIES + shorter, MOST_TRIES)
        gives_up |= may_be_rough & (back > 0) & (back < FINE)
        team.gives_up[i], quitters = gives_up, quitters + gives_up
        may_fail = (team.step[i] > 1) & (team.size[i] > 1) & ~gives_up
        team.over_floor[i] = may_fail & (height >= floor)
        team.over_roof[i] = may_fail & (height >= roof)
        way_back_ends = levels.back_in_floor * total + levels.back_in_band * narrow
        team.over_back[i] = may_fail & (height >= way_back_ends)
        team.turns[i] = turns = may_fail & (narrow < total) & (height >= floor) & (height < roof)
        team.place[i] = either(turns, team.start_before[i], team.start[i])
        team.span[i] = either(turns, team.size_before[i], team.size[i])
    for i in range(count if quitters else 0):
        if team.gives_up[i]:
            team.place[i] = exact_arc(law, team.before[i], team.here[i], team.bits[i])
            team.span[i] = 1


@inline
def _judge_tries(law: Law, team: Any, count: int, walks: Totals) -> None:
    """Take the steps whose tries pass. The others are written too, and later written over."""
    for i in range(count):
        team.after[i] = law.csr.indices[uint64(team.place[i])]
    for i in range(count):
        t, v, x, turns = team.before[i], team.here[i], team.after[i], team.turns[i] != 0
        is_back = (x == t) | (x == v) | (team.over_roof[i] != 0)
        team.fails[i] = fails = is_back & (team.over_back[i] != 0)
        looks = ((team.over_floor[i] != 0) & ~is_back) | ((x == v) & ~fails & law.directed)
        team.looks[i], team.after[i], team.row[i] = (
            looks,
            either(is_back, t, x),
            either(turns, v, t),
        )
        start = either(turns, team.start[i], team.start_before[i])
        stop = start + either(turns, team.size[i], team.size_before[i])
        team.place[i] = either(looks, home_of(team.row[i], start, stop, team.after[i]), 0)
    for i in range(count):
        prefetch(law.hashed, team.place[i])
        prefetch(law.csr.indptr, team.after[i])
        walks[uint64(team.walk[i]), uint64(team.step[i])] = team.after[i]
    wants_near = law.q > 1
    for i in range(count if law.q != 1 else 0):
        looks = team.looks[i] != 0
        is_near = holds(law.csr, law.hashed, team.row[i], team.after[i], team.place[i], looks)
        team.fails[i] |= looks & (is_near != wants_near)
    for i in range(count):
        fails = team.fails[i] != 0
        team.before[i] = either(fails, team.before[i], team.here[i])
        team.here[i] = either(fails, team.here[i], team.after[i])
        team.step[i], team.tries[i] = team.step[i] + 1 - fails, either(fails, team.tries[i] + 1, 0)


@kernel
def _walk_with_bias(queue: Queue, law: Law, job: _Job, teams: Array) -> None:
    """Take each share of the walks to its end, by node2vec's steps."""
    team = teams[0]
    for item in claim(queue):
        first, last = item * job.share, min((item + 1) * job.share, len(job.walks))
        count = min(_LANES, last - first)
        for i in range(count):
            _begin(team, i, job, first + i)
        waiting = first + count
        while count and not cancelled(queue):
            count, waiting = _muster(law, job, team, count, waiting, last)
            _draw_tries(law, job.levels, team, count)
            _pick_arcs(law, team, count)
            _judge_tries(law, team, count, job.walks)


@kernel
def _sample_rows(
    queue: Queue, graph: Csr, rows: Vertices, offsets: Offsets, key: Key, drawn: Vertices
) -> None:
    """Shuffle the first places of each row, a round at a time, and read the members there."""
    for i in claim(queue):
        members, places = neighbors(graph, rows[i]), window(drawn, offsets[i], offsets[i + 1])
        size, own_key = len(members), random_bits(key, rows[i])
        for j in range(len(places)):
            places[j] = j
        for turn in range(SHUFFLE_ROUNDS + bit_length(size) if len(places) < size else 0):
            bits = random_bits(own_key, turn)
            pivot = below(size, bits)
            for j in range(len(places)):
                place = int64(places[j])
                partner = pivot - place + (size if place > pivot else 0)
                swaps = int64(mixed(bits + uint64(max(place, partner)))) < 0
                places[j] = partner if swaps else place
        for j in range(len(places)):
            places[j] = members[places[j]]
