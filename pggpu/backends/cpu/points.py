"""Nearest points, by a blocked float32 matrix product that is never stored.

A few queries meet a tile of points in registers, and all that leaves them is a bit for each pair
that the product cannot rule out. Those few are measured exactly. With BLAS, writing the product and
reading it back would take longer than computing it.

Inputs:     Points and queries as contracts/points.py prepares them, and where each scan should
            start.
Layout:     Tiles of _TILE points, stored by coordinate, with their norms as one more.
Invariants: The product never exceeds the true distance, so no nearest point is ruled out.
Heuristics: _GROUP queries share each stretch of tiles while it is in cache, starting where near
            points are likely.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import float32, int32, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.contracts.points import Points
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.cache import target_features
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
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
from pggpu.support.arrays import Distances, Scores, Vertices, Words

_TILE = 32  # points
_TEAM = 8 if "+avx512f" in target_features() else 2  # queries that fit in registers
_GROUP = 128  # queries that go through the points together
_STRETCH_BYTES = 1 << 17  # of points, which stay in cache for the whole group


class _Product(NamedTuple):
    """The two sides of the float32 product, laid out as `_close_pairs` reads them."""

    tiles: NDArray[float32]
    factors: NDArray[float32]


class _Found(NamedTuple):
    nearest: Vertices
    squares: Distances


def find_nearest(
    points: Points, queries: Points, starts: Vertices, k: int, bound: float
) -> tuple[Vertices, Distances]:
    (n, dimensions), count = points.exact.shape, len(starts)
    padded = np.zeros((n + -n % _TILE, dimensions + 1), float32)
    padded[:n, :-1], padded[:n, -1], padded[n:, -1] = points.rough, points.norms, np.nan
    tiles = pool.aligned_zeros(padded.size, float32).reshape(-1, dimensions + 1, _TILE)
    tiles[:] = padded.reshape(-1, _TILE, dimensions + 1).transpose(0, 2, 1)
    factors = np.zeros((count + -count % _TEAM, dimensions), float32)
    factors[:count] = -2 * queries.rough
    factors = np.ascontiguousarray(factors.reshape(-1, _TEAM, dimensions).transpose(0, 2, 1))
    found = _Found(np.full((count, k), -1, int32), np.full((count, k), bound))
    product = _Product(tiles.reshape(len(tiles), -1), factors.reshape(len(factors), -1))
    scratch = pool.scratch(_GROUP, float32), pool.scratch(_TEAM, uint32)
    arguments = (product, points, queries, starts, *scratch, found)
    pool.run(_search_groups, -(-count // _GROUP), *arguments, work=count * n // 4)
    return found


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
def _offer(query: Scores, point: Scores, p: int, nearest: Vertices, squares: Distances) -> None:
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
def _bar(square: float, unit: float, norm: float) -> float32:
    """Rounded up. An unused slot's point reads as 2**32 − 1, so any point at the bound beats it."""
    bar = square * unit - norm
    return float32(bar + abs(bar) * 2.0**-22)


@inline
def _measure_marked(points: Points, query: Scores, tile: int, mask: uint64, own: _Found) -> None:
    while mask:
        p, mask = tile * _TILE + lowest_bit(mask), mask & (mask - uint64(1))
        _offer(query, table_row(points.exact, p), p, own.nearest, own.squares)


@kernel
def _search_groups(
    queue: Queue,
    product: _Product,
    points: Points,
    queries: Points,
    starts: Vertices,
    bars: NDArray[float32],
    masks: Words,
    found: _Found,
) -> None:
    """Take each group of queries through all the tiles, tightening their bars as it goes."""
    (tiles, factors), (nearest, squares), unit = product, found, points.unit
    exact, norms = queries.exact, queries.norms
    stretch = max(_STRETCH_BYTES // (4 * tiles.shape[1]), 1)
    for group in claim(queue):
        first, size = group * _GROUP, min(_GROUP, len(exact) - group * _GROUP)
        for i in range(_GROUP):
            bars[i] = _bar(squares[first + i, -1], unit, norms[first + i]) if i < size else np.nan
        for done in range(0, len(tiles), stretch):
            if cancelled(queue):
                return
            for team in range(0, size, _TEAM):
                own_factors = table_row(factors, (first + team) // _TEAM)
                own_bars = window(bars, team, size)
                tile = (starts[first] // _TILE + done) % len(tiles)
                for _ in range(min(stretch, len(tiles) - done)):
                    if _close_pairs(table_row(tiles, tile), own_factors, own_bars, masks):
                        for i in range(min(_TEAM, size - team)):
                            q = first + team + i
                            own = _Found(table_row(nearest, q), table_row(squares, q))
                            _measure_marked(
                                points, table_row(exact, q), tile, uint64(masks[i]), own
                            )
                            own_bars[i] = _bar(own.squares[-1], unit, norms[q])
                    tile = tile + 1 if tile + 1 < len(tiles) else 0
