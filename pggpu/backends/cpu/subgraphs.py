"""Keeping some of a graph's arcs: by their ends, by rank, by coin flip or by colour.

A first pass marks the chosen arcs and counts them, and a second copies them to their places.

Inputs:     Adjacency lists, and a rule that looks at an arc's two ends.
Layout:     A bit for each arc. Every row starts a new word, so no two workers write to one.
Invariants: A row keeps the order of its arcs.
Heuristics: Ranks come from a counting sort of the degrees below _LONG. The few longer rows are
            sorted by comparison.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.induced import induce as induce
from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.parts.scans import accumulate, new_sizes
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount, prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.support.arrays import Counts, Key, Offsets, Totals, Vertices, Words
from pggpu.support.ragged import Csr

_SAME_NAMES = np.empty(0, int32)
_LONG = 511
_AHEAD = 8  # rows, by which a renamed row's place is prefetched
_LEAST_BLOCK, _MOST_BLOCKS = 1 << 12, 512  # of vertices, each with its own count of every degree


def rank_by_degree(csr: Csr) -> Vertices:
    n = csr.num_rows
    size = max(_LEAST_BLOCK, n // _MOST_BLOCKS + 1)
    blocks = n // size + 1
    places = np.zeros((blocks + 1, _LONG + 1), int32)
    pool.run(_count_degrees, blocks, csr.indptr, size, places, work=2 * n)
    rank, long = np.empty(n, int32), np.empty(_count_to_places(places), int64)
    pool.run(_hand_out_ranks, blocks, csr.indptr, size, places, rank, long, work=2 * n)
    long.sort()
    _rank_in_order(long, rank)
    return rank


@inline
def _class_of(indptr: Offsets, u: int) -> uint64:
    """The long rows are class 0, and the others follow by falling degree."""
    return uint64(max(_LONG - (indptr[uint64(u + 1)] - indptr[uint64(u)]), 0))


@kernel
def _count_degrees(queue: Queue, indptr: Offsets, size: int, counts: Counts) -> None:
    """Count each block's vertices of each class."""
    for block in claim(queue):
        own = table_row(counts, block)
        for u in range(block * size, min((block + 1) * size, len(indptr) - 1)):
            own[_class_of(indptr, u)] += 1


@kernel
def _count_to_places(counts: Counts) -> int:
    """Turn the counts into each block's first place in each class, and write each class's first
    rank in the last row. Return the number of long rows."""
    last = table_row(counts, len(counts) - 1)
    for block in range(len(counts) - 1):
        own = table_row(counts, block)
        for kind in range(len(own)):
            own[kind], last[kind] = last[kind], last[kind] + own[kind]
    place = 0
    for kind in range(len(last)):
        place, last[kind] = place + last[kind], place
    return last[1]


@kernel
def _hand_out_ranks(
    queue: Queue, indptr: Offsets, size: int, places: Counts, rank: Vertices, long: Totals
) -> None:
    """Rank by class, with ties to the smaller vertex, and make sort keys of the long rows."""
    for block in claim(queue):
        own, firsts = table_row(places, block), table_row(places, len(places) - 1)
        for u in range(block * size, min((block + 1) * size, len(rank))):
            kind = _class_of(indptr, u)
            place = rank[uint64(u)] = firsts[kind] + own[kind]
            own[kind] += 1
            if place < len(long):
                long[place] = indptr[u] - indptr[u + 1] << 32 | u


@kernel
def _rank_in_order(keys: Totals, rank: Vertices) -> None:
    """Give the first ranks to the vertices in the keys' low halves."""
    for place in range(len(keys)):
        rank[uint32(keys[place])] = place


def orient(csr: Csr, rank: Vertices, relabel: bool) -> Csr:
    return _filter(_mark_upward, csr, rank if relabel else _SAME_NAMES, rank, relabel)


def edge_ends(csr: Csr) -> tuple[Vertices, Vertices]:
    firsts = first_edges(csr)
    us, vs = np.empty(firsts[-1], int32), np.empty(firsts[-1], int32)
    pool.run(_list_edges, csr.num_rows, lists(csr), firsts, us, vs, work=csr.num_rows + len(us))
    return us, vs


def first_edges(csr: Csr) -> Offsets:
    """Return how many edges u < v come before each u's own, which end its row."""
    sizes = new_sizes(csr.num_rows)
    pool.run(_count_later, csr.num_rows, lists(csr), sizes, work=8 * csr.num_rows)
    return accumulate(sizes)


@kernel
def _count_later(queue: Queue, graph: Csr, sizes: Totals) -> None:
    """Count each vertex's greater neighbours."""
    for u in claim(queue):
        members = neighbors(graph, u)
        sizes[u + 1] = len(members) - lower_bound(members, u + 1)


@kernel
def _list_edges(queue: Queue, graph: Csr, firsts: Offsets, us: Vertices, vs: Vertices) -> None:
    """Copy the end of each row, beside its vertex."""
    for u in claim(queue):
        sources, targets, stop = row(firsts, us, u), row(firsts, vs, u), graph.indptr[u + 1]
        later = window(graph.indices, stop - len(targets), stop)
        for i in range(len(later)):
            sources[i], targets[i] = u, later[i]


def keep_random_edges(csr: Csr, share: float, key: int) -> Csr:
    return _filter(_mark_random, csr, _SAME_NAMES, uint64(key), round(share * 2**32), 0)


def keep_monochrome_edges(csr: Csr, colors: int, key: int) -> Csr:
    return _filter(_mark_random, csr, _SAME_NAMES, uint64(key), 0, colors)


def _filter(select: Callable[..., None], csr: Csr, names: Vertices, *rule: Any) -> Csr:
    """Keep the arcs that `select` marks. With `names`, vertex u becomes names[u]."""
    n, work = csr.num_rows, csr.num_rows + csr.num_arcs
    marks, sizes = np.empty(csr.num_arcs // 32 + n, uint32), new_sizes(n)
    pool.run(select, n, lists(csr), *rule, marks, sizes, work=work)
    kept = Csr(accumulate(sizes), np.empty(sizes[-1], int32))
    pool.run(_pack_rows, n, lists(csr), marks, names, lists(kept), work=work)
    return kept


@view
def _marks_of(graph: Csr, marks: Words, u: int) -> Words:
    first = (graph.indptr[u] >> 5) + u
    return window(marks, first, first + (len(neighbors(graph, u)) + 31 >> 5))


@view
def _arcs_of_word(members: Vertices, at: int) -> Vertices:
    return window(members, 32 * at, min(32 * at + 32, len(members)))


@kernel
def _mark_upward(
    queue: Queue, graph: Csr, rank: Vertices, relabel: bool, marks: Words, sizes: Totals
) -> None:
    """Mark the arcs that lead to a smaller rank."""
    for u in claim(queue):
        members, words, own, count = neighbors(graph, u), _marks_of(graph, marks, u), rank[u], 0
        for at in range(len(words)):
            some, word = _arcs_of_word(members, at), 0
            for i in range(len(some) - 1, -1, -1):
                word += word + (rank[some[uint64(i)]] < own)
            words[at] = word
            count += popcount(uint64(word))
        sizes[(own if relabel else u) + 1] = count


@kernel
def _mark_random(
    queue: Queue, graph: Csr, key: Key, threshold: int, colors: int, marks: Words, sizes: Totals
) -> None:
    """Mark edges within one of `colors`, or else those whose 32-bit draw is below `threshold`."""
    for u in claim(queue):
        members, words, count = neighbors(graph, u), _marks_of(graph, marks, u), 0
        own_color = int64(random_bits(key, u) >> uint64(32)) * colors >> 32
        for at in range(len(words)):
            some, word = _arcs_of_word(members, at), 0
            for i in range(len(some)):
                item = some[i] if colors else min(u, some[i]) << 32 | max(u, some[i])
                draw: Any = int64(random_bits(key, item) >> uint64(32))
                is_kept = draw * colors >> 32 == own_color if colors else draw < threshold
                word |= is_kept << i
            words[at] = word
            count += popcount(uint64(word))
        sizes[u + 1] = count


@kernel
def _pack_rows(queue: Queue, graph: Csr, marks: Words, names: Vertices, kept: Csr) -> None:
    """Copy the marked arcs of each row to its place."""
    for u in claim(queue):
        if len(names):
            prefetch(kept.indptr, names[uint64(min(u + 2 * _AHEAD, len(names) - 1))])
            soon = kept.indptr[uint32(names[uint64(min(u + _AHEAD, len(names) - 1))])]
            prefetch(kept.indices, soon)
            prefetch(kept.indices, soon + 15)
        members, words = neighbors(graph, u), _marks_of(graph, marks, u)
        out, at, word = neighbors(kept, names[u] if len(names) else u), -1, uint64(0)
        for i in range(len(out)):
            while word == 0:
                at += 1
                word = uint64(words[uint64(at)])
            v = members[uint64(32 * at + lowest_bit(word))]
            out[i] = uint32(names[v]) if len(names) else v
            word &= word - uint64(1)
