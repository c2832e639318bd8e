"""One-permutation MinHash. A member costs one hash and one store, whatever the size of the row.

Inputs:     Sets, or members to add, and a key. contracts/bbit.py defines the levels.
Layout:     A row of 8- or 16-bit registers for each set. A hashed member is its register above its
            level.
Invariants: Registers only rise, so the order of the members does not matter.
Heuristics: Members are hashed in vectors, a BATCH at a time, however short their rows.
"""

from typing import Any

import numpy as np
from numpy import int64, uint8, uint16, uint32, uint64

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cpu.parts.lists import clear
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.members import BATCH, Members, as_members, batch_at, span_of
from pggpu.backends.cpu.simd.hashing import LEVEL_BITS, place_in_bytes, place_in_shorts
from pggpu.backends.cpu.simd.intrinsics import atomic_max, prefetch
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Array, Key, Totals, Vertices, Words

_AHEAD = 16  # members between fetching a register and raising it


def registers_of(table: Words, bits: int) -> Array:
    return table.view(uint8 if bits == 8 else uint16)


def build(sets: Sets, words: int, bits: int, key: int) -> Words:
    table = pool.aligned_empty(sets.num_rows * words, uint32).reshape(sets.num_rows, words)
    scratch = pool.scratch(BATCH, uint32), pool.scratch(BATCH, uint32)
    arguments = (as_members(sets), uint64(key), *scratch, registers_of(table, bits))
    pool.run(_fill_registers, sets.num_rows, *arguments, work=sets.num_rows + sets.csr.num_arcs)
    return table


def insert(table: Words, bits: int, key: int, rows: Vertices, ids: Vertices) -> None:
    arguments = (rows, ids, uint64(key), pool.scratch(BATCH, uint32), registers_of(table, bits))
    pool.run(_raise_registers, -(-len(rows) // BATCH), *arguments, work=4 * len(rows))


def sum_levels(table: Words, bits: int, values: Totals) -> Totals:
    sums, registers = np.empty(len(table), int64), registers_of(table, bits)
    pool.run(_sum_levels, len(table), registers, values, sums, work=registers.size)
    return sums


@inline
def place(key: Key, ids: Vertices, registers: Array, placed: Words) -> None:
    if registers.itemsize == 1:
        place_in_bytes(ids, placed, key, registers.shape[1])
    else:
        place_in_shorts(ids, placed, key, registers.shape[1])


@inline
def raise_register(own: Array, placed: Any) -> None:
    register = uint32(placed >> LEVEL_BITS)
    own[register] = max(uint16(own[register]), uint16(placed))


@kernel
def _fill_registers(
    queue: Queue, members: Members, key: Key, spare: Words, placed: Words, registers: Array
) -> None:
    """Build each set's row, hashing the members a batch at a time across rows."""
    start = end = 0  # of the arcs that are placed
    for at in claim(queue):
        own, (arc, stop) = table_row(registers, at), span_of(members, at)
        clear(own)
        while arc < stop:
            if arc >= end:
                (ids,) = batch_at(members, arc, spare)
                place(key, ids, registers, placed)
                start, end = arc, arc + len(ids)
            for member in window(placed, arc - start, min(stop, end) - start):
                raise_register(own, member)
            arc = end


@kernel
def _raise_registers(
    queue: Queue, rows: Vertices, ids: Vertices, key: Key, placed: Words, registers: Array
) -> None:
    """Add members to any rows, with an atomic only where a register rises."""
    width = registers.shape[1]
    for batch in claim(queue):
        start, stop = batch * BATCH, min((batch + 1) * BATCH, len(rows))
        owners = window(rows, start, stop)
        place(key, window(ids, start, stop), registers, placed)
        for i in range(len(owners)):
            soon = min(i + _AHEAD, len(owners) - 1)
            prefetch(registers, int64(owners[soon]) * width + (placed[soon] >> LEVEL_BITS))
            own, register = table_row(registers, owners[i]), uint32(placed[i] >> LEVEL_BITS)
            if own[register] < uint16(placed[i]):
                atomic_max(own, register, uint16(placed[i]))


@kernel
def _sum_levels(queue: Queue, registers: Array, values: Totals, sums: Totals) -> None:
    """Sum, for each row, the values of its registers' levels."""
    for at in claim(queue):
        total = 0
        for level in table_row(registers, at):
            total += values[level]
        sums[at] = total
