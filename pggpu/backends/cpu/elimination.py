"""Approximate Gaussian elimination. A worker takes a whole star at a time.

Inputs:     A system, and a rank for each vertex.
Layout:     An edge belongs to its end of smaller rank. The graph's own stay in its rows. New ones
            are strands of 16 bytes, in _CHAINS linked lists for each vertex, whose heads share 32
            bytes with its tally: the strands that it holds, above the edges that it waits for.
Invariants: A vertex is ready once it waits for nothing, and by then its lists are complete. Stars
            of one round share members, but no edge. Strand 0 ends a list.
Heuristics: The lists are walked side by side, so that their cache misses overlap. Up to _RANKED
            members are sorted by counting, which vectorises.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy import float64, int32, int64, uint32, uint64

from pggpu.backends.contracts.elimination import Eliminated
from pggpu.backends.contracts.products import System
from pggpu.backends.cpu.csr import copy_runs
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import (
    atomic_add,
    atomic_exchange,
    bit_length,
    high_product,
    prefetch,
)
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support import progress
from pggpu.support.arrays import Counts, Key, Offsets, Totals, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

_CHAINS = 6
_RANKED = 512
_LARGEST_CLIQUE = 5
_HELD = 1 << 32  # one strand, in a tally
_GOLDEN = uint64(0x9E3779B97F4A7C15)  # steps of this size spread a star's draws evenly
_TINY = np.finfo(float).tiny
_STEPS_PER_STRAND = 12


class _Remainder(NamedTuple):
    """What is not yet eliminated. The ground is vertex n, and has the last rank."""

    csr: Csr
    ground: Weights
    rank: Vertices
    first_strands: Offsets  # those of each vertex's own edges follow one another
    tallies: Totals  # every fourth word
    heads: Counts  # the same memory: words 2 to 7 of every eight
    links: Counts  # a strand's target and the next strand: the first two words of every four
    weights: Weights  # the same memory: the second word of every two


class _Round(NamedTuple):
    """Each star's row is written at the start of room for its strands."""

    vertices: Vertices
    starts: Offsets
    sizes: Totals
    pivots: Weights
    members: Vertices
    shares: Weights
    ready: Vertices  # for the next round
    num_ready: Totals


class _Star(NamedTuple):
    """Scratch for one star. Members are numbered as they are met, and then sorted."""

    strands: Counts
    met: Counts  # each edge's member
    given: Weights  # and its weight
    table: Counts  # open addressing, from a vertex to 1 + its member
    vertices: Vertices
    heaviest: Weights
    units: Totals
    brought: Counts  # how many strands each member's edges have
    changes: Totals  # to each member's tally
    keys: Totals
    places: Counts  # the members, lightest first
    sums: Totals  # of the units before each place


def _new_star(strands: int) -> _Star:
    star = _Star(*(np.zeros(strands + 2, kind) for kind in "iidiidqiqqiq"))
    return star._replace(table=np.zeros(4 * strands, int32))


def eliminate(system: System, rank: Vertices, key: int) -> Eliminated:
    csr, n = lists(system.csr), len(rank)
    rank, records = np.append(rank, int32(n)), pool.aligned_zeros(4 * (n + 1), int64)
    pool.run(_tally_edges, n, csr, system.ground, rank, records, work=n + csr.num_arcs)
    tallies = records[: 4 * n : 4]
    first_strands = offsets_of(np, tallies >> 32) + 1
    strands = pool.aligned_zeros(2 * first_strands[-1], float64)
    state = (records, records.view(int32), strands.view(int32), strands)
    remainder = _Remainder(csr, system.ground, rank, first_strands, *state)

    order, sizes, pivots = np.empty(n, int32), np.empty(n, int64), np.empty(n)
    first = np.flatnonzero(tallies % _HELD == 0)
    order[: len(first)], num_ready = first, np.array([len(first)])
    levels, members, shares, room = [0], list[Any]([order[:0]]), list[Any]([pivots[:0]]), 0
    while levels[-1] < n:
        now = slice(levels[-1], int(num_ready[0]))
        order[now].sort()
        held = tallies[order[now]] >> 32
        if (most := int(held.max())) >= room:
            room = 2 * most + 1
            scratch = pool.PerWorker(partial(_new_star, room), lasting=True)
        starts = offsets_of(np, held)
        rows = np.empty(starts[-1], int32), np.empty(starts[-1])
        stars = _Round(order[now], starts, sizes[now], pivots[now], *rows, order, num_ready)
        work = _STEPS_PER_STRAND * int(starts[-1] + len(held))
        pool.run(_eliminate_stars, len(held), remainder, stars, uint64(key), scratch, work=work)
        offsets = offsets_of(np, sizes[now])
        members.append(copy_runs(rows[0], starts[:-1], offsets))
        shares.append(copy_runs(rows[1], starts[:-1], offsets))
        levels.append(now.stop)
        progress.report("eliminating", now.stop, n)
    later = Csr(offsets_of(np, sizes), np.concatenate(members), np.concatenate(shares))
    return Eliminated(order, np.array(levels), later, pivots)


@kernel
def _tally_edges(queue: Queue, csr: Csr, ground: Weights, rank: Vertices, tallies: Totals) -> None:
    """Count each vertex's strands, and the edges that it waits for."""
    for u in claim(queue):
        members, earlier = neighbors(csr, u), 0
        for v in members:
            earlier += rank[v] < rank[u]
        tallies[4 * u] = 2 * (len(members) - earlier + (ground[u] > 0)) * _HELD + earlier


@kernel
def _eliminate_stars(queue: Queue, rest: _Remainder, stars: _Round, key: Key, star: _Star) -> None:
    """Write each star's row, join its members, and list those that become ready."""
    n = len(rest.ground)
    for i in claim(queue):
        u, held = uint32(stars.vertices[i]), stars.starts[i + 1] - stars.starts[i]
        size = _merge_edges(rest, star, _gather_edges(rest, u, star), held)
        pivot = _sort_members(rest, star, size, held)
        _join_members(rest, star, size, held, pivot, random_bits(key, u))
        at = stars.starts[i]
        for member in window(star.places, 0, size):
            v = uint32(star.vertices[member])
            if v != n:
                stars.members[at], stars.shares[at] = v, star.heaviest[member] / pivot
                at, change = at + 1, star.changes[member]
                if (atomic_add(rest.tallies, 4 * v, change) + change) % _HELD == 0:
                    stars.ready[atomic_add(stars.num_ready, 0, 1)] = v
        stars.sizes[i], stars.pivots[i] = at - stars.starts[i], pivot


@inline
def _gather_edges(rest: _Remainder, u: uint32, star: _Star) -> int:
    """List u's strands, and its edges with their targets in `met`. Return how many edges."""
    csr, strands, listed = rest.csr, star.strands, uint64(0)
    for head in window(rest.heads, 8 * u + 2, 8 * u + 2 + _CHAINS):
        prefetch(rest.weights, 2 * int64(head))
        strands[listed] = head
        listed += uint64(head != 0)
    count = uint64(0)
    while count < listed:
        strand = int64(uint32(strands[count]))
        star.met[count], star.given[count] = rest.links[4 * strand], rest.weights[2 * strand + 1]
        strands[listed] = following = rest.links[4 * strand + 1]
        prefetch(rest.weights, 2 * int64(following))
        listed, count = listed + uint64(following != 0), count + uint64(1)
    for own in range(rest.first_strands[u], rest.first_strands[u + 1]):
        strands[listed] = own
        listed += uint64(1)
    for arc in range(uint64(csr.indptr[u]), uint64(csr.indptr[u + 1])):
        star.met[count] = v = csr.indices[arc]
        star.given[count] = csr.weights[arc] if len(csr.weights) else 1.0
        count += uint64(rest.rank[uint32(v)] > rest.rank[u])
    star.met[count], star.given[count] = len(rest.ground), rest.ground[u]
    return int64(count) + (rest.ground[u] > 0)


@inline
def _unit_count(held: int) -> float:
    """How many units the heaviest of `held` weights gets, so that their sum fits 62 bits."""
    return float(1 << (61 - int64(bit_length(uint64(held)))))


@inline
def _merge_edges(rest: _Remainder, star: _Star, count: int, held: int) -> int:
    """Sum the edges to each member into `heaviest`, and return how many members there are."""
    bits, size = int64(bit_length(uint64(count))) + 1, 0
    table, mask = window(star.table, 0, 1 << bits), (1 << bits) - 1
    table[:] = 0
    for edge in range(count):
        v = star.met[edge]
        slot = int64(uint32(uint32(v) * uint32(0x9E3779B1))) >> (32 - bits)
        while table[slot] and star.vertices[uint32(table[slot] - 1)] != v:
            slot = (slot + 1) & mask
        if not table[slot]:
            prefetch(rest.tallies, 4 * int64(v))
            star.vertices[size], star.heaviest[size] = v, 0.0
            star.units[size] = star.brought[size] = star.changes[size] = 0
            table[slot] = size = size + 1
        star.met[edge] = member = uint32(table[slot] - 1)
        star.heaviest[member] = max(star.heaviest[member], star.given[edge])
        star.brought[member] += 1 + (edge >= 2 * count - held)  # the graph's own edges come last
        star.changes[member] -= 1
    if size < count:
        scale = _unit_count(held)
        for edge in range(count):
            member = uint32(star.met[edge])
            star.units[member] += int64(star.given[edge] / star.heaviest[member] * scale)
        for each in range(size):
            star.heaviest[each] *= star.units[each] / scale
    return size


@inline
def _sort_members(rest: _Remainder, star: _Star, size: int, held: int) -> float:
    """Order the members by weight and then by rank, fill `sums`, and return the pivot."""
    keys, weights = window(star.keys, 0, size), star.heaviest
    for member in range(size):
        leading_bits = float64(weights[member]).view(int64) >> 31 << 31
        keys[member] = leading_bits | rest.rank[uint32(star.vertices[member])]
    if size > _RANKED:
        _shell_sort(keys, window(star.sums, 0, size))
    for member in range(size):
        if size > _RANKED:
            place = lower_bound(window(star.sums, 0, size), keys[member])
        else:
            place, own = 0, keys[member]
            for other in range(size):
                place += keys[other] < own
        star.places[uint64(place)] = member
    if size == 0:
        return 0.0
    top, scale, total = weights[uint32(star.places[size - 1])], _unit_count(held), 0
    for place in range(size):
        star.sums[place] = total
        total += int(weights[uint32(star.places[place])] / top * scale)
    star.sums[size] = total
    return total / scale * top


@inline
def _shell_sort(keys: Totals, out: Totals) -> None:
    for at in range(len(keys)):
        out[at] = keys[at]
    gap = len(keys)
    while gap > 1:
        gap = max(gap * 4 // 9, 1)
        for start in range(gap, len(out)):
            key, at = out[start], start
            while at >= gap and out[at - gap] > key:
                out[at], at = out[at - gap], at - gap
            out[at] = key


@inline
def _join_members(
    rest: _Remainder, star: _Star, size: int, held: int, pivot: float, luck: Key
) -> None:
    weights, places, used = star.heaviest, window(star.places, 0, size), 0
    if size <= _LARGEST_CLIQUE and size * (size - 1) // 2 <= held:
        for j in range(size):
            for i in range(j):
                weight = weights[places[i]] * (weights[places[j]] / pivot)
                _add_strand(rest, star, star.strands[used], places[i], places[j], weight)
                used += 1
        return
    sums, total = star.sums, star.sums[size]
    for i in range(size - 1):
        halves = star.brought[places[i]] > 1
        after = total - sums[i + 1]
        weight = weights[places[i]] * (after / total) * (0.5 if halves else 1.0)
        for half in range(1 + halves):
            draw = luck + uint64(i) * _GOLDEN
            if halves:
                draw = draw >> uint64(1) | uint64(half) << uint64(63)
            aim = sums[i + 1] + int64(high_product(draw, uint64(after)))
            j = i + 1 + lower_bound(window(sums, i + 2, size), aim + 1)
            _add_strand(rest, star, star.strands[used], places[i], places[j], weight)
            used += 1


@inline
def _add_strand(
    rest: _Remainder, star: _Star, strand: int32, first: uint32, second: uint32, weight: float
) -> None:
    """A key ends with its member's rank."""
    is_first = star.keys[first] & 0x7FFFFFFF < star.keys[second] & 0x7FFFFFFF
    owner, other = (first, second) if is_first else (second, first)
    at, chain = int64(uint32(strand)), (int64(strand) * 0x9E3779B1 & 0xFFFFFFFF) * _CHAINS >> 32
    head = 8 * int64(star.vertices[owner]) + 2 + chain
    rest.links[4 * at], rest.weights[2 * at + 1] = star.vertices[other], max(weight, _TINY)
    rest.links[4 * at + 1] = atomic_exchange(rest.heads, head, strand)
    star.changes[owner] += _HELD
    star.changes[other] += 1
