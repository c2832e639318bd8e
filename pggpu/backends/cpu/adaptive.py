"""Adaptive sketches: rows of sorted hashes in Elias-Fano code. sketches/adaptive.py has the format.

To compare, a group of pairs decodes its shared row once and tallies it by cell, at each precision
that the group needs. Each value of the other rows is then one lookup.
"""

from typing import Any

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.common import or_empty
from pggpu.backends.cpu.parts.grouping import group_pairs
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import atomic_add, bit_length, lowest_bit
from pggpu.backends.cpu.simd.views import row, window
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_READS_WORTH_DECODING = 2  # if the average row is read this often, all are decoded first


def build(hashes: Csr, bits: int, hash_bits: int, words: int) -> Array:
    table, n = np.zeros(words, uint32), hashes.num_rows
    rows = (hashes.indptr, hashes.indices, bits, hash_bits)
    pool.run(_encode_rows, n, *rows, table, work=n + 8 * hashes.num_arcs)
    return table


def count_matches(
    table: Array, rows: Csr, bits: int, hash_bits: int, us: Array, vs: Array
) -> tuple[Array, Array]:
    matches, precisions = np.empty(len(us)), np.empty(len(us), int32)
    for batch, groups, steps in group_pairs(rows.indptr, us, vs, by_longer=False):
        sketch = (table, rows.indptr, bits, hash_bits)
        all_decoded = steps > _READS_WORTH_DECODING * rows.num_arcs
        decoded: Any = pool.PerWorker(rows.num_rows, uint32)
        if all_decoded:
            decoded = np.empty(rows.num_arcs, uint32)
            pool.run(_decode_rows, rows.num_rows, *sketch, decoded, work=4 * rows.num_arcs)
        scratch = [pool.PerWorker(size, uint32) for size in (rows.num_rows, 2 << hash_bits)]
        inputs = (*sketch, or_empty(rows.weights), *groups, all_decoded, decoded)
        results, pairs = (matches[batch], precisions[batch]), len(groups.owners)
        pool.run(_match_rows, pairs, *inputs, *scratch, *results, work=steps // 4 + 16 * pairs)
    return matches, precisions


@inline
def _shape(indptr: Array, u: int, bits: int, hash_bits: int) -> tuple[int, int, int, int]:
    """Return a row's first bit and size, and how many high and low bits its values keep."""
    size = indptr[u + 1] - indptr[u]
    start, high = bits * indptr[u] + (2 * bits - 1) * u, max(bit_length(size) - 1, 0)
    spare = bits * size + 2 * bits - 1 - size - (1 << high)
    low = spare // max(size, 1)
    high += spare - low * size >= 1 << high
    high = min(high, hash_bits)
    return start, size, high, min(low, hash_bits - high)


@inline
def _write(table: Array, position: int, value: int) -> None:
    """Neighbouring rows share words, and adding bits that are clear is an atomic OR."""
    shifted = value << (position & 31)
    if shifted & 0xFFFFFFFF:
        atomic_add(table, position >> 5, uint32(shifted))
    if shifted >> 32:
        atomic_add(table, (position >> 5) + 1, uint32(shifted >> 32))


@inline
def _read(table: Array, position: int) -> int:
    """Return at least 32 bits from `position` on. Past the table's end they are anything."""
    word = position >> 5
    following = table[uint64(min(word + 1, len(table) - 1))]
    return (int64(following) << 32 | table[uint64(word)]) >> (position & 31)


@kernel
def _encode_rows(
    queue: Array, indptr: Array, hashes: Array, bits: int, hash_bits: int, table: Array
) -> None:
    for u in claim(queue):
        start, size, high, low = _shape(indptr, u, bits, hash_bits)
        values = row(indptr, hashes, u)
        for i in range(size):
            kept = int(values[i]) >> (hash_bits - high - low)
            _write(table, start + i * low, kept & ((1 << low) - 1))
            _write(table, start + size * low + (kept >> low) + i, 1)


@inline
def _decode(table: Array, start: int, size: int, low: int, values: Array) -> None:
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
def _decode_rows(
    queue: Array, table: Array, indptr: Array, bits: int, hash_bits: int, decoded: Array
) -> None:
    for u in claim(queue):
        start, size, _, low = _shape(indptr, u, bits, hash_bits)
        _decode(table, start, size, low, row(indptr, decoded, u))


@kernel
def _match_rows(
    queue: Array,
    table: Array,
    indptr: Array,
    bits: int,
    hash_bits: int,
    weights: Array,
    owners: Array,
    partners: Array,
    all_decoded: bool,
    decoded: Array,
    owned: Array,
    tallies: Array,
    matches: Array,
    precisions: Array,
) -> None:
    """tallies[2**p + cell] counts the owner's values by their first p bits, for p in `tallied`."""
    owner, tallied, owner_size, owner_precision = -1, 0, 0, 0
    for at in claim(queue):
        if owners[at] != owner:
            while tallied:
                precision = lowest_bit(tallied)
                tallied &= tallied - 1
                for value in window(owned, 0, owner_size):
                    tallies[uint64((1 << precision) + (value >> (owner_precision - precision)))] = 0
            owner = owners[at]
            start, owner_size, high, low = _shape(indptr, owner, bits, hash_bits)
            owner_precision = high + low
            _decode(table, start, owner_size, low, owned)

        u = partners[at] & 0xFFFFFFFF
        start, size, high, low = _shape(indptr, u, bits, hash_bits)
        precision = min(high + low, owner_precision)
        cells = window(tallies, 1 << precision, 2 << precision)
        if not tallied >> precision & 1:
            tallied |= 1 << precision
            for value in window(owned, 0, owner_size):
                cells[uint64(value >> (owner_precision - precision))] += 1

        values = row(indptr, decoded, u) if all_decoded else window(decoded, 0, size)
        if not all_decoded:
            _decode(table, start, size, low, values)
        shift, count, total = uint32(high + low - precision), 0, 0.0
        if len(weights):
            for i in range(size):
                total += cells[uint32(values[i] >> shift)] * weights[uint64(indptr[u] + i)]
        else:
            for value in values:
                count += cells[uint32(value >> shift)]
        matches[partners[at] >> 32], precisions[partners[at] >> 32] = total + count, precision
