"""Nearest points, by a blocked float32 matrix product that is never stored.

A few queries meet a tile of points in registers, and all that leaves them is a bit for each pair
that the product cannot rule out. Those few are measured exactly. With BLAS, writing the product and
reading it back would take longer than computing it.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import float32, int32, uint32, uint64

from pggpu.backends.contracts.points import Points
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.intrinsics import (
    I32,
    I64,
    Typed,
    address,
    call_llvm,
    lowest_bit,
    splat,
)
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Array

_TILE = 32  # points
_TEAM = 8 if binding.get_host_cpu_features().get("avx512f") else 2  # queries that fit in registers
_GROUP = 128  # queries that go through the points together
_STRETCH_BYTES = 1 << 17  # of points, which stay in cache for the whole group


def find_nearest(
    points: Points, queries: Points, starts: Array, k: int, bound: float
) -> tuple[Array, Array]:
    (n, dimensions), count = points.exact.shape, len(starts)
    padded = np.zeros((n + -n % _TILE, dimensions + 1), float32)
    padded[:n, :-1], padded[:n, -1], padded[n:, -1] = points.rough, points.norms, np.nan
    tiles = pool.aligned_zeros(padded.size, float32).reshape(-1, dimensions + 1, _TILE)
    tiles[:] = padded.reshape(-1, _TILE, dimensions + 1).transpose(0, 2, 1)
    factors = np.zeros((count + -count % _TEAM, dimensions), float32)
    factors[:count] = -2 * queries.rough
    factors = np.ascontiguousarray(factors.reshape(-1, _TEAM, dimensions).transpose(0, 2, 1))
    nearest, squares = np.full((count, k), -1, int32), np.full((count, k), bound)
    scratch = pool.PerWorker(_GROUP, float32), pool.PerWorker(_TEAM, uint32)
    rough = (tiles.reshape(len(tiles), -1), factors.reshape(len(factors), -1), points.unit)
    arguments = (*rough, points.exact, queries.exact, queries.norms, starts, nearest, squares)
    pool.run(_search_groups, -(-count // _GROUP), *arguments, *scratch, work=count * n // 4)
    return nearest, squares


@intrinsic
def _close_pairs(typer: Any, tile: Any, factors: Any, bars: Any, masks: Any) -> Typed:
    """Mark, for each query of a team, the points whose bound is within its bar. Are there any?"""
    floats = ir.VectorType(ir.FloatType(), _TILE)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def at(argument: int, index: Any) -> Any:
            return address(context, builder, signature.args[argument], values[argument], index)

        def tile_row(dimension: Any) -> Any:
            start = at(0, builder.mul(dimension, I64(_TILE)))
            return builder.load(builder.bitcast(start, floats.as_pointer()), align=64)

        size = context.make_array(factors)(context, builder, values[1]).nitems
        dimensions = builder.udiv(size, I64(_TEAM))
        sums = [cgutils.alloca_once_value(builder, tile_row(dimensions)) for _ in range(_TEAM)]
        with cgutils.for_range(builder, dimensions) as loop:
            coordinates, first = tile_row(loop.index), builder.mul(loop.index, I64(_TEAM))
            for query, total in enumerate(sums):
                factor = splat(builder, builder.load(at(1, builder.add(first, I64(query)))), _TILE)
                terms = (factor, coordinates, builder.load(total))
                builder.store(
                    call_llvm(builder, f"llvm.fmuladd.v{_TILE}f32", floats, *terms), total
                )
        marked = I32(0)
        for query, total in enumerate(sums):
            bar = splat(builder, builder.load(at(2, I64(query))), _TILE)
            mask = builder.bitcast(builder.fcmp_ordered("<=", builder.load(total), bar), I32)
            builder.store(mask, at(3, I64(query)))
            marked = builder.or_(marked, mask)
        return builder.icmp_unsigned("!=", marked, I32(0))

    return types.boolean(tile, factors, bars, masks), emit


@inline
def _offer(query: Array, point: Array, p: int, nearest: Array, squares: Array) -> None:
    square = 0.0
    for d in range(len(query)):
        square += (query[d] - point[d]) * (query[d] - point[d])
    slot = len(squares)
    while slot and (square, p) < (squares[slot - 1], np.int64(nearest[slot - 1])):
        slot -= 1
        if slot + 1 < len(squares):
            squares[slot + 1], nearest[slot + 1] = squares[slot], nearest[slot]
    if slot < len(squares):
        squares[slot], nearest[slot] = square, p


@inline
def _bar(square: float, unit: float, norm: float) -> Array:
    """Rounded up. An unused slot's point reads as 2**32 − 1, so any point at the bound beats it."""
    bar = square * unit - norm
    return float32(bar + abs(bar) * 2.0**-22)


@kernel
def _search_groups(
    queue: Array,
    tiles: Array,
    factors: Array,
    unit: float,
    points: Array,
    queries: Array,
    norms: Array,
    starts: Array,
    nearest: Array,
    squares: Array,
    bars: Array,
    masks: Array,
) -> None:
    stretch = max(_STRETCH_BYTES // (4 * tiles.shape[1]), 1)
    for group in claim(queue):
        first, size = group * _GROUP, min(_GROUP, len(queries) - group * _GROUP)
        for i in range(_GROUP):
            bars[i] = _bar(squares[first + i, -1], unit, norms[first + i]) if i < size else np.nan
        for done in range(0, len(tiles), stretch):
            if cancelled(queue):
                return
            for team in range(0, size, _TEAM):
                own, own_bars = (
                    table_row(factors, (first + team) // _TEAM),
                    window(bars, team, size),
                )
                tile = (starts[first] // _TILE + done) % len(tiles)
                for _ in range(min(stretch, len(tiles) - done)):
                    if _close_pairs(table_row(tiles, tile), own, own_bars, masks):
                        for i in range(team, min(team + _TEAM, size)):
                            q, mask = first + i, uint64(masks[i - team])
                            found, held = table_row(nearest, q), table_row(squares, q)
                            while mask:
                                p, mask = tile * _TILE + lowest_bit(mask), mask & (mask - uint64(1))
                                _offer(table_row(queries, q), table_row(points, p), p, found, held)
                                bars[i] = _bar(held[-1], unit, norms[q])
                    tile = tile + 1 if tile + 1 < len(tiles) else 0
