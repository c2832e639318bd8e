"""4-cycles by their wedges, and 4-cliques at each vertex.

A 4-cycle is two wedges root - middle - end with one root and one end, where the root is its last
vertex (Chiba and Nishizeki). A 4-clique is a triangle among the successors of its first vertex.

Inputs:     A graph numbered by rising degree, with sorted rows. See contracts/motifs.py.
Layout:     A worker has a counter of wedges for each end, or sets/bit_matrix.py's matrix.
Invariants: A counter at or below the root's `floor` stands for 0, so none is cleared between roots.
            A middle's row holds the root, which ends the loop over it.
Heuristics: The costly roots go first. Each worker keeps its own counts for the _CONTESTED hubs.
"""

from typing import NamedTuple

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import clear, fetch, lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.bit_matrix import Neighborhood, bit, count_shared, new_neighborhoods
from pggpu.backends.cpu.simd.intrinsics import atomic_add, lowest_bit, prefetch
from pggpu.backends.cpu.simd.vectors import take_flags
from pggpu.backends.cpu.simd.views import neighbors, row, window
from pggpu.support.arrays import Counts, Totals, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_CONTESTED = 2048
_AHEAD, _FETCHED = 4, 64  # by how many middles a row is prefetched, and how many of its ends
_HIGHEST_COUNTER = 2**32 - 1


def count_cycles(rising: Csr, at_every_corner: bool) -> Totals:
    n, counts = rising.num_rows, np.zeros(rising.num_rows, int64)
    scratch = pool.scratch(n, uint32), pool.scratch(n * at_every_corner, int64)
    arguments = lists(rising), _HIGHEST_COUNTER, *scratch, counts
    pool.run(_count_cycles, n, *arguments, work=n + 32 * rising.num_arcs)
    return counts


@inline
def _fetch_ahead(graph: Csr, middles: Vertices, i: int) -> None:
    prefetch(graph.indptr, middles[uint64(min(i + 2 * _AHEAD, len(middles) - 1))])
    soon = graph.indptr[middles[uint64(min(i + _AHEAD, len(middles) - 1))]]
    fetch(window(graph.indices, soon, soon + _FETCHED))


@inline
def _add_wedges(ends: Vertices, root: int, floor: int, wedges: Words, at_ends: Totals) -> int:
    """Count one middle's wedges. Each closes a cycle with every earlier one to its end."""
    cycles, at = 0, uint64(0)
    while ends[at] < root:
        end = ends[at]
        held = max(int(int64(wedges[end])), floor)
        wedges[end] = held + 1
        cycles += held
        if len(at_ends):
            at_ends[end] += held - floor
        at += uint64(1)
    return cycles - floor * int(int64(at))


@inline
def _cycles_through(ends: Vertices, root: int, floor: int, wedges: Words) -> int:
    """Count the root's cycles through one middle, once all its wedges are in."""
    cycles, at = 0, uint64(0)
    while ends[at] < root:
        cycles += wedges[ends[at]]
        at += uint64(1)
    return cycles - (floor + 1) * int(int64(at))


@kernel
def _count_cycles(
    queue: Queue, graph: Csr, highest: int, wedges: Words, own: Totals, counts: Totals
) -> None:
    """Count each root's cycles. If there is room in `own`, credit their other corners too."""
    floor = 0
    for item in claim(queue):
        root = len(counts) - 1 - item
        mine, cycles = neighbors(graph, root), 0
        middles = window(mine, 0, lower_bound(mine, root))
        if len(middles) < 2:
            continue
        if floor + len(middles) > highest:
            clear(wedges)
            floor = 0
        for i in range(len(middles)):
            _fetch_ahead(graph, middles, i)
            cycles += _add_wedges(neighbors(graph, middles[i]), root, floor, wedges, own)
        if not len(own):
            counts[root] = cycles
        elif cycles:
            own[root] += cycles
            for i in range(len(middles)):
                _fetch_ahead(graph, middles, i)
                ends = neighbors(graph, middles[i])
                own[middles[i]] += _cycles_through(ends, root, floor, wedges)
        floor += len(middles)
    _hand_in(own, counts)


@inline
def _hand_in(own: Totals, counts: Totals) -> None:
    """Add a worker's counts for the last vertices."""
    for at in range(len(own)):
        if own[at]:
            atomic_add(counts, len(counts) - len(own) + at, own[at])


class _Tally(NamedTuple):
    """One kind of count."""

    shared: Totals
    own: Totals  # for the last vertices, which the workers would fight over
    pending: Totals  # for each of the root's successors


def count_over_triangles(upward: Csr, triangles: Counts) -> tuple[Totals, Totals]:
    n, sizes, zeros = upward.num_rows, upward.row_sizes(), pool.aligned_zeros
    longest, (cliques, across) = int(sizes.max(initial=0)), np.zeros((2, n), int64)

    def tally(shared: Totals) -> pool.PerWorker[_Tally]:
        own = min(n, _CONTESTED)
        return pool.PerWorker(lambda: _Tally(shared, zeros(own, int64), zeros(longest, int64)))

    scratch = new_neighborhoods(n, longest), pool.scratch(64 + longest, uint32)
    arguments = lists(upward), triangles, *scratch, tally(cliques), tally(across)
    pool.run(_count_over_triangles, n, *arguments, work=n + 4 * int(sizes @ sizes))
    return cliques, across


@inline
def _credit(tally: _Tally, v: Vertex, amount: int) -> None:
    place = int64(v) - (len(tally.shared) - len(tally.own))
    if place >= 0:
        tally.own[place] += amount
    elif amount:
        atomic_add(tally.shared, v, amount)


@inline
def _settle(tally: _Tally, mine: Vertices) -> None:
    for i in range(len(mine)):
        _credit(tally, mine[i], tally.pending[i])


@kernel
def _count_over_triangles(
    queue: Queue,
    graph: Csr,
    triangles: Counts,
    local: Neighborhood,
    far_sides: Words,  # the triangles on each edge of the new row
    cliques: _Tally,
    across: _Tally,
) -> None:
    """Add each root's successors to its matrix, from the last. The new row's bits are triangles
    with the root, and the bits that it shares with an earlier row are 4-cliques."""
    matrix, flags, places = local
    for item in claim(queue):
        root = len(places) - 1 - item
        mine, sides = neighbors(graph, root), row(graph.indptr, triangles, root)
        size, words = len(mine), (len(mine) + 63) >> 6
        if size < 2:
            continue
        for i in range(size):  # successor i has row and column size - 1 - i
            places[mine[i]] = 64 + size - 1 - i
        clear(window(matrix, 0, size * words))
        root_cliques = root_across = 0
        for new in range(size):
            i, used = size - 1 - new, (new >> 6) + 1
            soon = graph.indptr[mine[max(i - 2, 0)]]
            prefetch(graph.indices, soon)
            prefetch(triangles, soon)
            theirs, their_sides = neighbors(graph, mine[i]), row(graph.indptr, triangles, mine[i])
            for at in range(len(theirs)):
                place = places[theirs[at]]
                flags[place], far_sides[place] = 1, their_sides[at]
            bits = window(matrix, new * words, new * words + used)
            for word in range(used):
                bits[word] = take_flags(flags, 64 + 64 * word)
            twice_cliques = own_across = 0
            for word in range(used):
                left = bits[word]
                while left:
                    old = 64 * word + lowest_bit(left)
                    left &= left - uint64(1)
                    other, j = (
                        window(matrix, old * words, old * words + used),
                        uint64(size - 1 - old),
                    )
                    shared = count_shared(bits, other)
                    other[uint64(used - 1)] |= bit(new)
                    cliques.pending[j] += shared
                    across.pending[j] += sides[uint64(i)]
                    twice_cliques += shared
                    own_across += sides[j]
                    root_across += far_sides[uint64(64 + old)]
            cliques.pending[i], across.pending[i] = twice_cliques >> 1, own_across
            root_cliques += twice_cliques >> 1
            if cancelled(queue):
                return
        for v in mine:
            places[v] = 0
        if root_across:
            _credit(cliques, root, root_cliques)
            _credit(across, root, root_across)
            _settle(cliques, mine)
            _settle(across, mine)
    _hand_in(cliques.own, cliques.shared)
    _hand_in(across.own, across.shared)
