"""Hashing a batch of vertices into the cells of a row.

A hash is one long chain of multiplications. numba's loops run a single chain at a time and wait on
it; here several vectors go through each step side by side.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.contracts.bbit import BYTE_LINES
from pggpu.backends.cpu.simd.intrinsics import I1, I32, I64, Typed, call_llvm, splat
from pggpu.backends.cpu.simd.vectors import data_of, lanes_below, load_masked

ABREAST = 64  # vertices; the array of results must be a whole number of these long
LEVEL_BITS = 16

_WORDS, _LONGS = ir.VectorType(I32, ABREAST), ir.VectorType(I64, ABREAST)


def _vertex_hashes(builder: Any, key: Any, vertices: Any) -> Any:
    """`vertex_hash` of parts/hashes.py."""
    low, high = (
        splat(builder, builder.trunc(half, I32), ABREAST)
        for half in (key, builder.lshr(key, I64(32)))
    )

    def stirred(x: Any, factor: int) -> Any:
        x = builder.and_(builder.mul(x, _WORDS(factor)), _WORDS(2**31 - 1))
        return builder.xor(x, builder.lshr(x, _WORDS(16)))

    x = stirred(builder.xor(vertices, low), 0x7FEB352D)
    return stirred(stirred(builder.add(x, high), 0x846CA68B), 0x9E3779B1)


def _with_levels(bits: int) -> Callable[[Any, Any, Any], Any]:
    def finish(builder: Any, cells: Any, fractions: Any) -> Any:
        fractions = builder.or_(fractions, _WORDS(2))  # never 0
        zeros = call_llvm(builder, f"llvm.ctlz.v{ABREAST}i32", _WORDS, fractions, I1(1))
        following = builder.lshr(builder.not_(builder.shl(fractions, zeros)), _WORDS(20))
        depths = builder.or_(builder.shl(zeros, _WORDS(11)), following)
        lines = (
            builder.add(builder.lshr(depths, _WORDS(shift)), _WORDS(base + 1))
            for base, shift in (BYTE_LINES if bits == 8 else [(0, 0)])
        )
        levels = reduce(
            lambda a, b: call_llvm(builder, f"llvm.umin.v{ABREAST}i32", _WORDS, a, b), lines
        )
        return builder.or_(builder.shl(cells, _WORDS(LEVEL_BITS)), levels)

    return finish


def _placer(finish: Callable[[Any, Any, Any], Any]) -> Callable[..., None]:
    @intrinsic
    def place(typer: Any, vertices: Any, placed: Any, key: Any, cells: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            source, target = data_of(context, builder, signature, values, 2)
            count = context.make_array(vertices)(context, builder, values[0]).nitems
            factor = builder.zext(splat(builder, values[3], ABREAST), _LONGS)
            with cgutils.for_range_slice(builder, I64(0), count, I64(ABREAST)) as (start, _):
                mask = lanes_below(builder, builder.sub(count, start), ABREAST)
                some = load_masked(builder, builder.gep(source, [start]), mask, 0)
                hashes = builder.shl(_vertex_hashes(builder, values[2], some), _WORDS(1))
                spread = builder.mul(builder.zext(hashes, _LONGS), factor)
                parts = (
                    builder.trunc(x, _WORDS) for x in (builder.lshr(spread, _LONGS(32)), spread)
                )
                slot = builder.bitcast(builder.gep(target, [start]), _WORDS.as_pointer())
                builder.store(finish(builder, *parts), slot, align=4)

        return types.void(vertices, placed, types.uint64, types.uint32), emit

    return place


# Each takes (vertices, placed, key, cells), and stores which of that many cells each one falls in.
place_in_cells = _placer(lambda builder, cells, fractions: cells)
# These store it above the vertex's level, which contracts/bbit.py defines.
place_in_bytes, place_in_shorts = _placer(_with_levels(8)), _placer(_with_levels(16))
