"""Improving lists of near points. A group's points and lists stay in cache for all its pairs.

Workers lock a list to change it. The order in which they do so does not change what it ends with.

Inputs:     Points with 16-bit coordinates, groups of them, and every point's list.
Layout:     An entry is a squared distance above a point, so a list is sorted as plain integers.
Invariants: Distances are exact, and the last entry of a list only falls.
Heuristics: A pair is offered only if it passes one of its two bars, which are read once for the
            group.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uint16, uint32, uint64

from pggpu.backends.contracts.nn_descent import STRIDE, Lattice
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim, lock, unlock
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import I32, I64, Typed, prefetch
from pggpu.backends.cpu.simd.vectors import data_of, load
from pggpu.backends.cpu.simd.views import row, table_row, window
from pggpu.support.arrays import Array, Bytes, Keys, Offsets, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_LINE = 32  # coordinates in a cache line
_ABREAST = 4  # points that are multiplied by another at once


class _Scratch(NamedTuple):
    """The first four have an item for each member, and _ABREAST to spare."""

    members: Words
    bars: Words  # the last square in its list
    norms: Words
    dots: Words  # with the member in hand
    passed: Keys  # the pairs within a bar: their square, and their places in 16 bits each


def introduce(lattice: Lattice, groups: Csr, lists: Keys) -> None:
    width, zeros = int(groups.row_sizes().max()) + _ABREAST, pool.aligned_zeros
    scratch = pool.PerWorker(
        lambda: _Scratch._make([*(zeros(width, uint32) for _ in range(4)), zeros(width**2, uint64)])
    )
    arguments = (lattice, groups.indptr, groups.indices, scratch, np.zeros(len(lists), np.uint8))
    pool.run(_introduce, groups.num_rows, *arguments, lists, work=64 * groups.num_arcs)


@intrinsic
def _store_dots(typer: Any, points: Any, own: Any, others: Any, out: Any) -> Typed:
    """Multiply `own` by _ABREAST points. x86 multiplies and adds pairs in one instruction."""
    shorts, ints = ir.VectorType(ir.IntType(16), STRIDE), ir.VectorType(I32, STRIDE)

    def add_pairs(builder: Any, first: Any, second: Any, count: int) -> Any:
        lanes = (ir.VectorType(I32, count)(list(range(i, 2 * count, 2))) for i in (0, 1))
        return builder.add(*(builder.shuffle_vector(first, second, each) for each in lanes))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, start, names, results = data_of(context, builder, signature, values, 4)
        size = context.make_array(own)(context, builder, values[1]).nitems
        named = (builder.load(builder.gep(names, [I64(i)])) for i in range(_ABREAST))
        rows = [builder.gep(table, [builder.mul(builder.zext(v, I64), size)]) for v in named]
        sums = [cgutils.alloca_once_value(builder, ir.VectorType(I32, 8)(None)) for _ in rows]
        with cgutils.for_range_slice(builder, I64(0), size, I64(STRIDE)) as (at, _):
            mine, *theirs = (
                builder.sext(load(builder, builder.gep(each, [at]), shorts), ints)
                for each in (start, *rows)
            )
            for total, other in zip(sums, theirs, strict=True):
                products = builder.mul(mine, other)
                pairs = add_pairs(builder, products, products, 8)
                builder.store(builder.add(builder.load(total), pairs), total)
        a, b, c, d = map(builder.load, sums)
        halves = add_pairs(builder, add_pairs(builder, a, b, 8), add_pairs(builder, c, d, 8), 8)
        dots = add_pairs(builder, halves, halves, _ABREAST)
        builder.store(dots, builder.bitcast(results, dots.type.as_pointer()), align=4)

    return types.void(points, own, others, out), emit


@inline
def _admits(entries: Keys, entry: uint64) -> bool:
    if entry >= entries[len(entries) - 1]:
        return False
    is_held = False
    for at in range(len(entries)):
        is_held |= entries[at] == entry
    return not is_held


@inline
def _offer(lists: Keys, locks: Bytes, u: Vertex, entry: uint64) -> None:
    entries = table_row(lists, u)
    if _admits(entries, entry):
        lock(locks, u)
        if _admits(entries, entry):
            for slot in range(len(entries) - 1, 0, -1):
                entries[slot] = min(entries[slot], max(entries[slot - 1], entry))
            entries[0] = min(entries[0], entry)
        unlock(locks, u)


@inline
def _measure(points: Array, scratch: _Scratch, fresh: int, size: int) -> int:
    """Fill `passed`, with no branch on the bars, and return its length."""
    (members, bars, norms, dots, passed), count = scratch, 0
    for i in range(fresh):
        own = table_row(points, members[i])
        for j in range(i + 1, size, _ABREAST):
            _store_dots(points, own, window(members, j, size), window(dots, j, size))
        norm, bar = norms[i], bars[i]
        for j in range(uint64(i + 1), uint64(size)):
            square = uint32(norm + norms[j] - uint32(2) * dots[j])
            passed[uint64(count)] = uint64(square) << uint64(32) | uint64(i << 16) | j
            count += square <= max(bar, bars[j])
    return count


@kernel
def _introduce(
    queue: Queue,
    lattice: Lattice,
    offsets: Offsets,
    named: Vertices,
    scratch: _Scratch,
    locks: Bytes,
    lists: Keys,
) -> None:
    """Measure each group's pairs, and offer those that pass a bar to both lists."""
    points, (n, k) = lattice.points, lists.shape
    for group in claim(queue):
        names, fresh = row(offsets, named, group), 0
        if len(names) == 0 or names[0] >= n:
            continue
        for i in range(len(names)):
            fresh += names[i] < n
            scratch.members[i] = u = uint32(names[i] - n * (names[i] >= n))
            for at in range(0, points.shape[1], _LINE):
                prefetch(table_row(points, u), at)
            prefetch(table_row(lists, u), 0)
            scratch.bars[i] = table_row(lists, u)[k - 1] >> uint64(32)
            scratch.norms[i] = lattice.norms[u]
        for pair in window(scratch.passed, 0, _measure(points, scratch, fresh, len(names))):
            u, v = scratch.members[uint16(pair >> uint64(16))], scratch.members[uint16(pair)]
            square = pair >> uint64(32) << uint64(32)
            if u != v:
                _offer(lists, locks, u, square | v)
                _offer(lists, locks, v, square | u)
