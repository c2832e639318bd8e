"""Sets that grow by a hop in each round.

While many rows change, every vertex pulls its successors' rows, on all cores. While few do, one
thread pushes those along, round after round, so a long path costs no full sweeps.

Inputs:     Arcs in both directions, a row for each vertex, and a rule for merging rows.
Layout:     Two aligned tables that take turns, whose rows are whole cache lines except under
            SMALLEST.
Invariants: A round reads only rows of the round before, so after t rounds a row is the merge of all
            within t hops.
Heuristics: Pushing takes over when it has under one arc in _PUSH_COST to follow. A row that equals
            the merge of all is done.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint16, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.contracts.hyperball import (
    BITS,
    COUNTERS,
    LARGEST_REGISTER,
    LINE,
    MINIMA,
    REGISTERS,
    SMALLEST,
    Growth,
    counter_constants,
)
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.backends.cpu.parts.lists import degree, lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.lines import merge_lines, read_counter
from pggpu.backends.cpu.simd.popcounts import popcount_or
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Bytes, Counts, Scores, Vertex, Vertices, Words
from pggpu.support.ragged import Arcs, Csr

_PUSH_COST = 5  # of an arc, in arcs pulled
_PUSH_WORK = 1 << 22  # in one call, so that Ctrl-C is heard
_CACHED_ROWS = 1 << 16

Singles = NDArray[uint16]  # the register that is in use, above its value


class _State(NamedTuple):
    rule: int
    ceiling: Words  # the merge of all the rows that any vertex pulls
    constants: Scores
    sizes: Scores  # empty if nothing is measured
    totals: Scores  # (n, 3)
    changed_in: Counts  # the last round in which each row changed, or −1 while it is blank
    backward: Csr


class _Frontier(NamedTuple):
    """The pushing thread's lists."""

    changed: Vertices
    woken: Vertices
    woken_in: Counts  # the last round in which each vertex was put on `woken`


def grow(arcs: Arcs, table: Words, rule: int, rounds: int, measure: bool) -> Growth:
    (n, words), (forward, backward) = table.shape, map(lists, arcs)
    records = np.zeros(n * measure), np.zeros((n * measure, 3)), np.empty(n, int32)
    state = _State(rule, _ceiling(arcs, table, rule), counter_constants(), *records, backward)
    rows, spare = (pool.aligned_zeros(n * words, uint32).reshape(n, words) for _ in range(2))
    pending = sum(pool.run(_begin, n, table, rows, state, work=n))
    by_round, done, sweep = np.zeros(rounds + 1), 0, n + arcs.forward.num_arcs
    frontier, few = _Frontier(*np.zeros((3, n), int32)), sweep // _PUSH_COST
    while pending and done < rounds:
        tables = (rows, spare, state, pool.scratch(words, uint32) if rule == SMALLEST else None)
        if pending <= few:
            ((done, pending),) = pool.run(_push, 1, *tables, frontier, by_round, done, few, work=0)
        else:
            done += 1
            singles = _singles(rows) if done == 1 and rule == COUNTERS else None
            if singles is None:
                sums = pool.run(_pull, n, *tables, forward, done, work=sweep)
            else:
                counters = (singles, spare.view(uint8), spare)
                sums = pool.run(_pull_singles, n, *counters, state, forward, work=sweep)
            by_round[done], pending = map(sum, zip(*sums, strict=True))
            rows, spare = spare, rows
    return Growth(rows, state.totals.T, by_round[: max(done + (pending > 0), 1) * measure])


def unite(table: Words, csr: Csr) -> Words:
    words = table.shape[1]
    unions, merging = np.empty((csr.num_rows, words), uint32), pool.scratch(words, uint32)
    work = (csr.num_rows + csr.num_arcs) * words
    pool.run(_unite, csr.num_rows, table, lists(csr), merging, unions, work=work)
    return unions


def _ceiling(arcs: Arcs, table: Words, rule: int) -> Words:
    """A row that has reached it is done. In a shallow graph that spares most of the late rounds."""
    pulled = np.flatnonzero(arcs.backward.row_sizes()).astype(uint32)
    ceiling = np.zeros(table.shape[1], uint32)
    if rule != SMALLEST and len(pulled):
        blank = ~ceiling if rule == MINIMA else ceiling
        _merge_all(ceiling, blank.copy(), table, pulled, ~blank, rule)
    return ceiling


@kernel
def _merge_all(out: Words, own: Words, table: Words, members: Words, top: Words, rule: int) -> None:
    """Merge the rows of all the `members` into `out`."""
    merge_lines(out, own, table, members, top, rule, 0)


def _singles(table: Words) -> Singles | None:
    """Two bytes for each counter, which fit the cache, if all hold one vertex as at first."""
    n, words = table.shape
    if words != LINE or n <= _CACHED_ROWS:
        return None
    singles = np.empty(n, uint16)
    return singles if all(pool.run(_shrink, n, table.view(uint8), singles, work=8 * n)) else None


@kernel
def _shrink(queue: Queue, counters: Bytes, singles: Singles) -> bool:
    """Write each counter as its one register in use. Return whether all have just one."""
    all_single = True
    for u in claim(queue):
        registers, used, single = table_row(counters, u), uint16(0), uint16(0)
        for i in range(REGISTERS):
            used = uint16(used + (registers[i] > 0))
            single = uint16(single | (i << 8 | registers[i] if registers[i] else 0))
        singles[u], all_single = single, all_single & (used == 1)
    return all_single


@inline
def _size(state: _State, line: Words) -> float:
    if state.rule == BITS:
        return popcount_or(line, line)
    zeros, total = read_counter(line)
    rest = (total - (zeros << LARGEST_REGISTER)) * 2.0**-LARGEST_REGISTER
    return int64(state.constants[zeros, 0] / (state.constants[zeros, 1] + rest) * 256 + 0.5) / 256


@inline
def _copy(out: Words, line: Words) -> None:
    for i in range(len(line)):
        out[i] = line[i]


@inline
def _record(state: _State, u: Vertex, line: Words, turn: int) -> tuple[float, int]:
    """Note that a row changed. Return its gain, and the work that passing it on will take."""
    state.changed_in[u], gain = turn, 0.0
    if len(state.sizes):
        gain = _size(state, line) - state.sizes[u]
        state.sizes[u] += gain
        state.totals[u, 0] += gain
        state.totals[u, 1] += gain * turn
        state.totals[u, 2] += gain / turn
    return gain, 1 + degree(state.backward, u)


@kernel
def _begin(queue: Queue, source: Words, table: Words, state: _State) -> int:
    """Copy and measure the first rows. Return the work that passing them on will take."""
    pending = 0
    for u in claim(queue):
        line = table_row(table, u)
        _copy(line, table_row(source, u))
        is_blank = state.rule == BITS and popcount_or(line, line) == 0
        state.changed_in[u] = -1 if is_blank else 0
        if not is_blank:
            pending += 1 + degree(state.backward, u)
            if len(state.sizes):
                state.sizes[u] = _size(state, line)
    return pending


@inline
def _merge_smallest(kept: Words, other: Words, merging: Words) -> bool:
    k, i, j, slot, changed = len(kept), 0, 0, 0, False
    while slot < k and j < k and other[uint64(j)] < kept[k - 1]:
        a, b = kept[uint64(i)], other[uint64(j)]
        merging[uint64(slot)] = min(a, b)
        changed |= b < a
        i, j, slot = i + (a <= b), j + (b <= a), slot + 1
    if changed:
        while slot < k and kept[uint64(i)] != NO_HASH:
            merging[uint64(slot)] = kept[uint64(i)]
            i, slot = i + 1, slot + 1
        _copy(kept, window(merging, 0, slot))
    return changed


@kernel
def _unite(queue: Queue, table: Words, graph: Csr, merging: Words, unions: Words) -> None:
    """Keep the smallest hashes of the rows that each list names."""
    for u in claim(queue):
        union = table_row(unions, u)
        for slot in range(len(union)):
            union[slot] = NO_HASH
        for v in neighbors(graph, u):
            _merge_smallest(union, table_row(table, v), merging)


@inline
def _merge(
    state: _State,
    out: Words,
    own: Words,
    table: Words,
    members: Vertices,
    after: int,
    turn: int,
    merging: Words | None,
) -> bool:
    """Only SMALLEST has room for `merging`. Whichever half is not needed is never compiled."""
    if merging is None:
        return merge_lines(out, own, table, members, state.ceiling, state.rule, after)
    _copy(out, own)
    changed = False
    for v in members:
        if state.changed_in[v] >= turn - 1:  # a racing write only adds a harmless merge
            changed |= _merge_smallest(out, table_row(table, v), merging)
    return changed


@kernel
def _pull(
    queue: Queue,
    table: Words,
    spare: Words,
    state: _State,
    merging: Words | None,
    forward: Csr,
    turn: int,
) -> tuple[float, int]:
    """Run one round for everyone, into `spare`. Return the gain, and the next round's work."""
    gained, pending = 0.0, 0
    for u in claim(queue):
        members, out, own = neighbors(forward, u), table_row(spare, u), table_row(table, u)
        after = len(forward.indices) - forward.indptr[u + 1]
        if _merge(state, out, own, table, members, after, turn, merging):
            gain, work = _record(state, u, out, turn)
            gained, pending = gained + gain, pending + work
    return gained, pending


@kernel
def _pull_singles(
    queue: Queue, singles: Singles, counters: Bytes, spare: Words, state: _State, forward: Csr
) -> tuple[float, int]:
    """The first round. `counters` is `spare`, which is still blank, as bytes."""
    gained, pending = 0.0, 0
    for u in claim(queue):
        registers, own, grew = table_row(counters, u), singles[u], False
        registers[own >> 8] = own & 255
        for v in neighbors(forward, u):
            at, value = uint64(singles[v] >> 8), uint8(singles[v])
            grew |= value > registers[at]
            registers[at] = max(registers[at], value)
        if grew:
            gain, work = _record(state, u, table_row(spare, u), 1)
            gained, pending = gained + gain, pending + work
    return gained, pending


@kernel
def _push(
    queue: Queue,
    table: Words,
    spare: Words,
    state: _State,
    merging: Words | None,
    frontier: _Frontier,
    by_round: Scores,
    turn: int,
    most_pending: int,
) -> tuple[int, int]:
    """Run rounds from the changed rows while those are few. Return the round, and the work left."""
    changed, woken = window(frontier.changed, 0, len(table)), window(frontier.woken, 0, len(table))
    woken_in, count, spent = frontier.woken_in, 0, 0
    for u in range(len(table)):
        changed[uint64(count)] = u
        count += state.changed_in[u] == turn
    while True:
        turn, num_woken, pending = turn + 1, 0, 0
        for i in range(count):
            for u in neighbors(state.backward, changed[i]):
                out = table_row(spare, u)
                own = out if woken_in[u] == turn else table_row(table, u)
                source = window(changed, i, i + 1)
                grew = _merge(state, out, own, table, source, 0, turn, merging)
                if grew and woken_in[u] != turn:
                    woken_in[u], woken[uint64(num_woken)] = turn, u
                    num_woken += 1
        for u in window(woken, 0, num_woken):
            _copy(table_row(table, u), table_row(spare, u))
            gain, work = _record(state, u, table_row(table, u), turn)
            by_round[turn], pending = by_round[turn] + gain, pending + work
        changed, woken, count, spent = woken, changed, num_woken, spent + pending
        is_over = pending == 0 or turn == len(by_round) - 1
        if is_over or pending > most_pending or spent > max(_PUSH_WORK, len(table)):
            return turn, pending
