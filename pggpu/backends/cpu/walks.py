"""Random walks, node2vec's among them, and neighbours drawn without replacement.

A step is a chain of cache misses, so a worker takes a team of walks through each step together. It
makes one pass over the team for each link of the chain, and prefetches the next.

Inputs:     A law, and the vertices to start from.
Layout:     A team's state is an array for each field, with a lane for each walk.
Invariants: A try's random bits are a hash of its walk, its step and its number, so no walk depends
            on its team.
Heuristics: The lanes that must try again, or look for an arc, are listed without a branch. A try
            that is under both of the biases that it may have needs no look.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.walks import FEWEST_TRIES, FINE, MOST_TRIES, SHUFFLE_ROUNDS, Law
from pggpu.backends.cpu.parts.hashes import mixed, random_bits
from pggpu.backends.cpu.parts.lists import degree, lists
from pggpu.backends.cpu.parts.steps import (
    arc_at,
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
from pggpu.backends.cpu.simd.intrinsics import bit_length, prefetch
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.backends.threads import num_threads
from pggpu.support.arrays import Key, Keys, Offsets, Scores, Totals, Vertices, Words
from pggpu.support.ragged import Csr

_FEWEST_LANES, _PLAIN_LANES, _BIASED_LANES = 16, 128, 512  # retries thin a biased team out
_WORK_PER_STEP = 8
_NO_TICKS, _NOT_HASHED = np.empty(0, uint64), np.empty(0, int32)


class _Team(NamedTuple):
    before: Words  # the last three vertices of each walk, the newest being on trial
    here: Words
    after: Words
    trying: Words  # lists of lanes
    looking: Words
    keys: Keys
    places: Offsets  # the arc or the bucket that is being fetched
    ceilings: Scores  # of the tries' heights
    heights: Scores


def _new_team(lanes: int) -> _Team:
    kinds: list[Any] = [*[uint32] * 5, uint64, int64, np.float64, np.float64]
    return _Team(*(np.empty(lanes, kind) for kind in kinds))


def walk(law: Law, starts: Vertices, length: int, key: int) -> Totals:
    walks, is_plain = np.empty((len(starts), length + 1), int64), law.p == law.q == 1
    law = law._replace(
        csr=lists(law.csr),
        ticks=_NO_TICKS if law.ticks is None else law.ticks,
        hashed=_NOT_HASHED if law.hashed is None else law.hashed,
    )
    share = max(-(-len(starts) // num_threads()), _FEWEST_LANES)
    lanes = min(share, _PLAIN_LANES if is_plain else _BIASED_LANES)
    job = (law, starts, uint64(key), pool.PerWorker(lambda: _new_team(lanes)), walks)
    teams, work = -(-len(starts) // lanes), walks.size * _WORK_PER_STEP
    pool.run(_walk_plainly if is_plain else _walk_with_bias, teams, *job, work=work)
    return walks


def sample_rows(csr: Csr, rows: Vertices, offsets: Offsets, key: int) -> Vertices:
    drawn = np.empty(offsets[-1], int32)
    work = len(drawn) * SHUFFLE_ROUNDS
    pool.run(_sample_rows, len(rows), lists(csr), rows, offsets, uint64(key), drawn, work=work)
    return drawn


@inline
def _line_up(team: _Team, starts: Vertices, first: int, key: Key, walks: Totals) -> int:
    """Give the team the walks from `first`, and return how many there are."""
    count = min(len(team.here), len(starts) - first)
    for lane in range(count):
        walks[first + lane, 0] = team.here[lane] = starts[first + lane]
        team.keys[lane] = random_bits(key, first + lane)
    return count


@inline
def _bits(team: _Team, lane: Any, step: int, tries: int) -> uint64:
    return random_bits(team.keys[lane], step * (MOST_TRIES + 1) + tries)


@inline
def _row(law: Law, v: uint32) -> tuple[int, int, int]:
    """Where its arcs start and stop, and their ticks."""
    start, stop = law.csr.indptr[v], law.csr.indptr[v + uint32(1)]
    return start, stop, ticks_between(law.ticks, start, stop)


@inline
def _step_plainly(law: Law, team: _Team, count: int, step: int, walks: Totals, first: int) -> None:
    for lane in range(count):
        start, stop, total = _row(law, team.here[lane])
        arc = arc_at(law.ticks, start, stop, below(total, _bits(team, lane, step, 0)))
        team.places[lane] = arc if total else -1
        prefetch(law.csr.indices, arc)
    for lane in range(count):
        if team.places[lane] >= 0:
            team.here[lane] = law.csr.indices[uint64(team.places[lane])]
        walks[uint64(first + lane), uint64(step)] = team.here[lane]
        prefetch(law.csr.indptr, team.here[lane])


@kernel
def _walk_plainly(
    queue: Queue, law: Law, starts: Vertices, key: Key, team: _Team, walks: Totals
) -> None:
    """Take each team of walks to its end, by uniform or weighted steps."""
    for number in claim(queue):
        first = number * len(team.here)
        count = _line_up(team, starts, first, key, walks)
        for step in range(1, walks.shape[1]):
            _step_plainly(law, team, count, step, walks, first)
            if cancelled(queue):
                return


@inline
def _begin_step(law: Law, team: _Team, count: int) -> int:
    """List the lanes that can move, raise their ceilings for the way back, and count them."""
    roof, trying = max(1.0, 1 / law.q), 0
    excess, must_search = 1 / law.p - roof, law.directed or law.csr.weights.size > 0
    for lane in range(count):
        t, v = team.before[lane], team.here[lane]
        total = _row(law, v)[2]
        team.after[lane], team.ceilings[lane], may_try = v, roof, total > 0
        if excess > 0 and may_try:
            back = way_back(law, t, v)[1] if must_search else 1
            team.ceilings[lane] += excess * back / total
            if law.csr.weights.size and 0 < back < FINE:
                team.ceilings[lane] = 0  # no try will do
        team.trying[uint64(trying)] = lane
        trying += may_try
    return trying


@inline
def _give_up(law: Law, team: _Team, count: int, step: int, tries: int) -> int:
    """Draw exactly for the lanes that have tried enough. Return how many others are left."""
    trying = 0
    for lane in window(team.trying, 0, count):
        t, v = team.before[lane], team.here[lane]
        most = min(FEWEST_TRIES + min(degree(law.csr, t), degree(law.csr, v)), MOST_TRIES)
        if tries < most and team.ceilings[lane]:
            team.trying[uint64(trying)] = lane
            trying += 1
        else:
            team.after[lane] = law.csr.indices[exact_arc(law, t, v, _bits(team, lane, step, tries))]
    return trying


@inline
def _try_arcs(law: Law, team: _Team, count: int, step: int, tries: int) -> int:
    """Draw an arc and a height for each listed lane. List those that fail, and count them."""
    graph, back, far = law.csr, 1 / law.p, 1 / law.q
    floor, roof = min(1.0, far), max(1.0, far)
    for lane in window(team.trying, 0, count):
        start, stop, total = _row(law, team.here[lane])
        bits = _bits(team, lane, step, tries)
        team.places[lane] = arc = arc_at(law.ticks, start, stop, below(total, bits))
        prefetch(graph.indices, arc)
        spare = mixed(bits) if graph.weights.size else bits * uint64(total)  # what `below` left
        team.heights[lane] = fraction(spare) * team.ceilings[lane]

    trying = looking = 0
    for lane in window(team.trying, 0, count):
        t, x = team.before[lane], uint32(graph.indices[uint64(team.places[lane])])
        height = team.heights[lane]
        team.after[lane] = x = t if height >= roof else x
        team.trying[uint64(trying)] = team.looking[uint64(looking)] = lane
        trying += (x == t) & (height >= back)
        looking += (x != t) & (height >= floor)
    for lane in window(team.looking, 0, looking):
        team.places[lane] = home_of(graph, team.before[lane], team.after[lane])
        prefetch(law.hashed, team.places[lane])
    for lane in window(team.looking, 0, looking):
        is_near = holds(graph, law.hashed, team.before[lane], team.after[lane], team.places[lane])
        team.trying[uint64(trying)] = lane
        trying += is_near == (far > 1)
    return trying


@kernel
def _walk_with_bias(
    queue: Queue, law: Law, starts: Vertices, key: Key, team: _Team, walks: Totals
) -> None:
    """Take each team of walks to its end, by node2vec's steps."""
    for number in claim(queue):
        first = number * len(team.here)
        count = _line_up(team, starts, first, key, walks)
        if walks.shape[1] > 1:
            for lane in range(count):
                team.before[lane] = team.here[lane]
            _step_plainly(law, team, count, 1, walks, first)
        for step in range(2, walks.shape[1]):
            trying, tries = _begin_step(law, team, count), 0
            while trying:
                if tries >= FEWEST_TRIES or (tries == 0 and law.csr.weights.size):
                    trying = _give_up(law, team, trying, step, tries)
                trying, tries = _try_arcs(law, team, trying, step, tries), tries + 1
            for lane in range(count):
                team.before[lane] = team.here[lane]
                walks[uint64(first + lane), uint64(step)] = team.here[lane] = team.after[lane]
                prefetch(law.csr.indptr, team.here[lane])
            if cancelled(queue):
                return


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
