"""Bloom filters of rows, and the popcounts from which their intersections are estimated.

Inputs:     Sets, or members to add, and a key for each hash; then pairs of rows.
Layout:     A row of uint32 words for each set, in one aligned table.
Invariants: Bits are only ever set, so the order of the members does not matter.
Heuristics: Members are hashed in vectors, a BATCH at a time, and rows are fetched _AHEAD pairs
            early.
"""

import numpy as np
from numpy import int32, int64, uint16, uint32, uint64

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cpu.parts.hashes import vertex_hash
from pggpu.backends.cpu.parts.lists import has_bit, lists, mark
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.members import BATCH, Members, as_members, batch_at, id_of, span_of
from pggpu.backends.cpu.simd.hashing import place_in_cells
from pggpu.backends.cpu.simd.intrinsics import atomic_or, prefetch
from pggpu.backends.cpu.simd.popcounts import (
    FIELD_BITS,
    GROUP,
    group_popcounts_and,
    group_popcounts_or,
    popcount_and,
    popcount_or,
)
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Key, Keys, Scores, Totals, Vertex, Vertices, Weights, Words
from pggpu.support.ragged import Csr

_AHEAD = 16  # pairs between fetching a row and using it


def build(sets: Sets, words: int, keys: Keys) -> Words:
    table = pool.aligned_zeros(sets.num_rows * words, uint32).reshape(sets.num_rows, words)
    scratch, work = (pool.scratch(BATCH, uint32),) * 2, sets.num_rows + sets.csr.num_arcs
    for key in keys:
        pool.run(_fill_filters, sets.num_rows, as_members(sets), key, *scratch, table, work=work)
    return table


def insert(table: Words, keys: Keys, rows: Vertices, ids: Vertices) -> None:
    pool.run(_add_members, len(rows), rows, ids, keys, table, work=4 * len(rows) * len(keys))


def count_bits(table: Words, us: Vertices, vs: Vertices, union: bool) -> Counts:
    counts = np.empty(len(us), int32)
    pool.run(_compare_filters, len(us), table, us, vs, union, counts, work=_work(table, len(us)))
    return counts


def tally_arcs(table: Words, csr: Csr, union: bool) -> Totals:
    histogram = pool.scratch(32 * table.shape[1] + 1, int64)
    work = csr.num_rows + _work(table, csr.num_arcs)
    pool.run(_compare_along_edges, csr.num_rows, table, lists(csr), union, histogram, work=work)
    return np.sum(histogram.made, axis=0)


def probe(
    table: Words, keys: Keys, sets: Sets, us: Vertices, vs: Vertices, weights: Weights
) -> Scores:
    sums, work = np.empty(len(us)), len(us) * (16 + sets.csr.num_arcs // max(sets.num_rows, 1))
    inputs = (table, keys, as_members(sets), weights, us, vs)
    pool.run(_probe_filters, len(us), *inputs, sums, work=work)
    return sums


def _work(table: Words, pairs: int) -> int:
    return pairs * (4 + table.shape[1] // 4)


@inline
def _bit_of(key: Key, v: Vertex, table: Words) -> uint32:
    return uint32(uint64(vertex_hash(key, v)) * uint64(uint32(32 * table.shape[1])) >> uint64(31))


@kernel
def _fill_filters(
    queue: Queue, members: Members, key: Key, spare: Words, positions: Words, table: Words
) -> None:
    """Set one key's bit for every member, hashing a batch at a time across rows."""
    start = end = 0  # of the arcs whose bits are in `positions`
    for at in claim(queue):
        words, (arc, stop) = table_row(table, at), span_of(members, at)
        while arc < stop:
            if arc >= end:
                (ids,) = batch_at(members, arc, spare)
                place_in_cells(ids, positions, key, 32 * table.shape[1])
                start, end = arc, arc + len(ids)
            mark(words, window(positions, arc - start, min(stop, end) - start))
            arc = end


@kernel
def _add_members(queue: Queue, rows: Vertices, ids: Vertices, keys: Keys, table: Words) -> None:
    """Add members to any rows, with an atomic only where a bit is still clear."""
    for i in claim(queue):
        soon, words = min(i + _AHEAD, len(rows) - 1), table_row(table, rows[i])
        for key in keys:
            prefetch(table_row(table, rows[soon]), _bit_of(key, ids[soon], table) >> 5)
            bit = _bit_of(key, ids[i], table)
            if not has_bit(words, bit):
                atomic_or(words, bit >> 5, 1 << (bit & 31))


@inline
def _popcount(table: Words, u: Vertex, v: Vertex, union: bool) -> int:
    first, second = table_row(table, u), table_row(table, v)
    return popcount_or(first, second) if union else popcount_and(first, second)


@inline
def _fetch(table: Words, v: Vertex) -> None:
    """Prefetch a row's first four cache lines; the hardware follows longer rows by itself."""
    words = table.shape[1]
    prefetch(table, int64(v) * words)
    if words > LANES:
        for line in range(1, 4):
            prefetch(table, int64(v) * words + min(line * LANES, words - 1))


@kernel
def _compare_filters(
    queue: Queue, table: Words, us: Vertices, vs: Vertices, union: bool, counts: Counts
) -> None:
    """Count the bits in the AND, or the OR, of each pair's filters."""
    for pair in claim(queue):
        _fetch(table, vs[min(pair + _AHEAD, len(vs) - 1)])
        counts[pair] = _popcount(table, us[pair], vs[pair], union)


@kernel
def _compare_along_edges(
    queue: Queue, table: Words, graph: Csr, union: bool, histogram: Totals
) -> None:
    """Tally the arcs by that same count, taking GROUP of a vertex's arcs at once."""
    last, fits_a_field = len(graph.indices) - 1, 32 * table.shape[1] < 1 << FIELD_BITS
    for u in claim(queue):
        own, start, stop = table_row(table, u), graph.indptr[u], graph.indptr[u + 1]
        grouped = stop - (stop - start) % GROUP if fits_a_field else start
        for arc in range(start, grouped, GROUP):
            group = window(graph.indices, arc, stop)
            upcoming = window(
                graph.indices, min(arc + _AHEAD, len(graph.indices) - GROUP), len(graph.indices)
            )
            if union:
                counts = group_popcounts_or(own, table, group, upcoming)
            else:
                counts = group_popcounts_and(own, table, group, upcoming)
            for field in range(GROUP):
                histogram[uint16(counts >> uint64(FIELD_BITS * field))] += 1
        for arc in range(grouped, stop):
            _fetch(table, graph.indices[uint64(min(arc + _AHEAD, last))])
            histogram[uint64(_popcount(table, u, graph.indices[uint64(arc)], union))] += 1


@kernel
def _probe_filters(
    queue: Queue,
    table: Words,
    keys: Keys,
    members: Members,
    weights: Weights,
    us: Vertices,
    vs: Vertices,
    sums: Scores,
) -> None:
    """Sum the weights of u's members that pass v's filter."""
    for pair in claim(queue):
        words, total = table_row(table, vs[pair]), 0.0
        for w in neighbors(members.csr, us[pair]):
            passes = 1
            for key in keys:
                passes &= has_bit(words, _bit_of(key, id_of(members, w), table))
            total += passes * weights[w]
        sums[pair] = total
