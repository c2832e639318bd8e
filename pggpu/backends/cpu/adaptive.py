"""Adaptive sketches: rows of sorted hashes in Elias-Fano code. sketches/adaptive.py has the format.

To compare, a group of pairs decodes its shared row once and tallies it by cell, at each precision
that the group needs. Each value of the other rows is then one lookup.

Inputs:     The table and its rows' offsets, with weights or without, and pairs of rows.
Layout:     One string of bits. A row has its values' low bits, and then their high bits in unary.
Invariants: A row's place and precision follow from the offsets alone, so rows are written side by
            side.
Heuristics: A row is decoded each time it is read, unless the average row is read over
            _READS_WORTH_DECODING times.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import lists, or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.grouping import Groups, group_pairs, pair_at, partner_at
from pggpu.backends.cpu.simd.intrinsics import atomic_add, bit_length, lowest_bit
from pggpu.backends.cpu.simd.views import neighbors, row, window
from pggpu.support.arrays import Counts, Offsets, Scores, Vertex, Vertices, Weights, Words
from pggpu.support.ragged import Csr

_READS_WORTH_DECODING = 2  # if the average row is read this often, all are decoded first


class _Encoded(NamedTuple):
    table: Words
    indptr: Offsets
    bits: int  # for each member
    hash_bits: int


class _Owner(NamedTuple):
    """A worker's copy of the row that a group of pairs shares."""

    values: Words
    tallies: Words  # tallies[2**p + cell] counts the values by their first p bits


def build(hashes: Csr, bits: int, hash_bits: int, words: int) -> Words:
    sketch, n = _Encoded(np.zeros(words, uint32), hashes.indptr, bits, hash_bits), hashes.num_rows
    pool.run(_encode_rows, n, lists(hashes), sketch, work=n + 8 * hashes.num_arcs)
    return sketch.table


def count_matches(
    table: Words, rows: Csr, bits: int, hash_bits: int, us: Vertices, vs: Vertices
) -> tuple[Scores, Counts]:
    sketch, n = _Encoded(table, rows.indptr, bits, hash_bits), rows.num_rows
    matches, precisions = np.empty(len(us)), np.empty(len(us), int32)
    for batch, groups, steps in group_pairs(rows, us, vs, by_longer=False):
        all_decoded = steps > _READS_WORTH_DECODING * rows.num_arcs
        decoded: Any = pool.scratch(n, uint32)
        if all_decoded:
            decoded = np.empty(rows.num_arcs, uint32)
            pool.run(_decode_rows, n, sketch, decoded, work=4 * rows.num_arcs)
        owner = pool.PerWorker(
            lambda: _Owner(np.zeros(n, uint32), np.zeros(2 << hash_bits, uint32)),
            nbytes=4 * n + (8 << hash_bits),
        )
        inputs = (sketch, or_empty(rows.weights), groups, all_decoded, decoded, owner)
        results, pairs = (matches[batch], precisions[batch]), len(groups.owners)
        pool.run(_match_rows, pairs, *inputs, *results, work=steps // 4 + 16 * pairs)
    return matches, precisions


@inline
def _shape(sketch: _Encoded, u: Vertex) -> tuple[int, int, int, int]:
    """Return a row's first bit and size, and how many high and low bits its values keep."""
    _, indptr, bits, hash_bits = sketch
    size = indptr[u + 1] - indptr[u]
    start, high = bits * indptr[u] + (2 * bits - 1) * u, max(bit_length(size) - 1, 0)
    spare = bits * size + 2 * bits - 1 - size - (1 << high)
    low = spare // max(size, 1)
    high += spare - low * size >= 1 << high
    high = min(high, hash_bits)
    return start, size, high, min(low, hash_bits - high)


@inline
def _write(table: Words, position: int, value: int) -> None:
    """Neighbouring rows share words, and adding bits that are clear is an atomic OR."""
    shifted = value << (position & 31)
    if shifted & 0xFFFFFFFF:
        atomic_add(table, position >> 5, uint32(shifted))
    if shifted >> 32:
        atomic_add(table, (position >> 5) + 1, uint32(shifted >> 32))


@inline
def _read(table: Words, position: int) -> int:
    """Return at least 32 bits from `position` on. Past the table's end they are anything."""
    word = position >> 5
    following = table[uint64(min(word + 1, len(table) - 1))]
    return (int64(following) << 32 | table[uint64(word)]) >> (position & 31)


@kernel
def _encode_rows(queue: Queue, hashes: Csr, sketch: _Encoded) -> None:
    """Write each row's low bits, and then its high bits in unary."""
    for u in claim(queue):
        start, size, high, low = _shape(sketch, u)
        values = neighbors(hashes, u)
        for i in range(size):
            kept = int(values[i]) >> (sketch.hash_bits - high - low)
            _write(sketch.table, start + i * low, kept & ((1 << low) - 1))
            _write(sketch.table, start + size * low + (kept >> low) + i, 1)


@inline
def _decode(table: Words, start: int, size: int, low: int, values: Words) -> None:
    i, offset, mask = 0, 0, (1 << low) - 1
    while i < size:
        ones = _read(table, start + size * low + offset) & 0xFFFFFFFF
        while ones and i < size:
            high = offset + lowest_bit(ones) - i
            values[uint64(i)] = high << low | _read(table, start + i * low) & mask
            ones &= ones - 1
            i += 1
        offset += 32


@kernel
def _decode_rows(queue: Queue, sketch: _Encoded, decoded: Words) -> None:
    """Decode every row, in the places that its members have in the lists."""
    for u in claim(queue):
        start, size, _, low = _shape(sketch, u)
        _decode(sketch.table, start, size, low, row(sketch.indptr, decoded, u))


@inline
def _clear_tallies(owner: _Owner, size: int, own_precision: int, tallied: int) -> None:
    while tallied:
        precision = lowest_bit(tallied)
        tallied &= tallied - 1
        for value in window(owner.values, 0, size):
            owner.tallies[uint64((1 << precision) + (value >> (own_precision - precision)))] = 0


@inline
def _sum_cells(cells: Words, values: Words, shift: uint32, weights: Weights, first: int) -> float:
    """`first` is where the values' own weights start, if there are any."""
    count, total = 0, 0.0
    if len(weights):
        for i in range(len(values)):
            total += cells[uint32(values[i] >> shift)] * weights[uint64(first + i)]
    else:
        for value in values:
            count += cells[uint32(value >> shift)]
    return total + count


@kernel
def _match_rows(
    queue: Queue,
    sketch: _Encoded,
    weights: Weights,
    groups: Groups,
    all_decoded: bool,
    decoded: Words,
    owner: _Owner,
    matches: Scores,
    precisions: Counts,
) -> None:
    """`tallied` has a bit for each precision at which the owner's values are tallied."""
    held, tallied, own_size, own_precision = -1, 0, 0, 0
    for at in claim(queue):
        if groups.owners[at] != held:
            _clear_tallies(owner, own_size, own_precision, tallied)
            held, tallied = groups.owners[at], 0
            start, own_size, high, low = _shape(sketch, held)
            own_precision = high + low
            _decode(sketch.table, start, own_size, low, owner.values)

        u, pair = partner_at(groups, at), pair_at(groups, at)
        start, size, high, low = _shape(sketch, u)
        precision = min(high + low, own_precision)
        cells = window(owner.tallies, 1 << precision, 2 << precision)
        if not tallied >> precision & 1:
            tallied |= 1 << precision
            for value in window(owner.values, 0, own_size):
                cells[uint64(value >> (own_precision - precision))] += 1

        values = row(sketch.indptr, decoded, u) if all_decoded else window(decoded, 0, size)
        if not all_decoded:
            _decode(sketch.table, start, size, low, values)
        shift = uint32(high + low - precision)
        matches[pair] = _sum_cells(cells, values, shift, weights, sketch.indptr[u])
        precisions[pair] = precision
