"""Arithmetic on whole rows of a block, written as LLVM IR.

Each loop is emitted once for every width that a block may have, so a row's running sum stays in
registers. numba's own loops would keep it in memory.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.contracts.products import WIDEST_BLOCK
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.simd.intrinsics import I1, I32, I64, Typed, call_llvm, emit_prefetch, splat
from pggpu.support.arrays import Array

_F64 = ir.DoubleType()
_LINE = 8  # cells in a cache line
_ARCS_AHEAD = 24  # how early a row is prefetched, across the ends of lists


def new_block(rows: int, width: int, dtype: Any = np.float64) -> Array:
    """Return zeros whose rows straddle no more cache lines than they must."""
    return pool.aligned_zeros(rows * width, dtype).reshape(rows, width)


def each_width(builder: Any, width: Any, cell: Any = _F64) -> Iterator[Any]:
    """Yield each vector type, with the builder in the branch that runs at its width."""
    done = builder.append_basic_block()
    switch = builder.switch(width, done)
    for power in range(WIDEST_BLOCK.bit_length()):
        branch = builder.append_basic_block()
        switch.add_case(I64(1 << power), branch)
        builder.position_at_end(branch)
        yield ir.VectorType(cell, 1 << power)
        builder.branch(done)
    builder.position_at_end(done)


def arrays_of(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    return [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(kinds, values, strict=True)
        if isinstance(kind, types.Array)
    ]


def item(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(builder.gep(array.data, [index]))


def load_row(builder: Any, pointer: Any, vector: Any) -> Any:
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=4)


def store_row(builder: Any, value: Any, pointer: Any) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)


def _row_combiner(differences: bool) -> Callable[..., None]:
    @intrinsic
    def combine(
        typer: Any, out: Any, own: Any, scale: Any, block: Any, lists: Any, u: Any
    ) -> Typed:
        cell, line = out.dtype, 512 // out.dtype.bitwidth

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            out, own, block = arrays_of(context, builder, signature.args, values)
            parts = cgutils.unpack_tuple(builder, values[4])
            indptr, indices, weights = arrays_of(context, builder, lists, parts)
            start, stop = (item(builder, indptr, builder.add(values[5], I64(i))) for i in (0, 1))
            last = builder.sub(indices.nitems, I64(1))

            def row_of(arc: Any, width: int) -> Any:
                v = builder.zext(item(builder, indices, arc), I64)
                return builder.gep(block.data, [builder.mul(v, I64(width))])

            def term_of(arc: Any, center: Any, weighted: bool) -> Any:
                width = center.type.count
                term = load_row(builder, row_of(arc, width), center.type)
                if differences:
                    term = builder.fsub(center, term)
                if weighted:
                    term = builder.fmul(term, splat(builder, item(builder, weights, arc), width))
                return term

            def add_arcs(total: Any, center: Any, weighted: bool) -> None:
                width = center.type.count
                # Narrow rows would wait on one chain of additions, so a long list goes by fours.
                group, size = 4 if width < line else 1, builder.sub(stop, start)
                whole = builder.sub(stop, builder.and_(size, I64(group - 1)))
                if group > 1:
                    whole = builder.select(builder.icmp_signed("<", size, I64(16)), start, whole)
                for first, end, count in [(start, whole, group), (whole, stop, 1)][:group]:
                    with cgutils.for_range_slice(builder, first, end, I64(count)) as (arc, _):
                        if count == 1 and width > 1:
                            ahead = builder.add(arc, I64(_ARCS_AHEAD))
                            ahead = call_llvm(builder, "llvm.smin.i64", I64, ahead, last)
                            for at in range(0, width, line):
                                emit_prefetch(builder, builder.gep(row_of(ahead, width), [I64(at)]))
                        arcs = (builder.add(arc, I64(i)) for i in range(count))
                        terms = reduce(builder.fadd, [term_of(a, center, weighted) for a in arcs])
                        builder.store(builder.fadd(builder.load(total), terms), total)

            for vector in each_width(builder, out.nitems, context.get_data_type(cell)):
                center = load_row(builder, own.data, vector)
                scaled = builder.fmul(center, splat(builder, values[2], vector.count))
                total = cgutils.alloca_once_value(builder, scaled)
                with builder.if_else(builder.icmp_signed(">", weights.nitems, I64(0))) as branches:
                    for branch, weighted in zip(branches, (True, False), strict=True):
                        with branch:
                            add_arcs(total, center, weighted)
                store_row(builder, builder.load(total), out.data)

        return types.void(out, own, cell, block, lists, types.int64), emit

    return combine


# Each takes (out, own, scale, block, (indptr, indices, weights), u) and sums over the arcs u → v.
# Empty `weights` stand for ones. They have the type of the rows: float64 or float32.
combine_rows = _row_combiner(False)  # out = scale * own + Σ weight * block[v]
combine_differences = _row_combiner(True)  # out = scale * own + Σ weight * (own − block[v])


@intrinsic
def scale_rows(typer: Any, out: Any, rows: Any, scales: Any) -> Typed:
    """Multiply each of some rows, which lie end to end, by its own scale."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        out, rows, scales = arrays_of(context, builder, signature.args, values)
        cell = context.get_data_type(signature.args[0].dtype)
        for vector in each_width(builder, builder.udiv(rows.nitems, scales.nitems), cell):
            with cgutils.for_range(builder, scales.nitems) as loop:
                start = [builder.mul(loop.index, I64(vector.count))]
                scale = item(builder, scales, loop.index)
                row = load_row(builder, builder.gep(rows.data, start), vector)
                scaled = builder.fmul(row, splat(builder, scale, vector.count))
                store_row(builder, scaled, builder.gep(out.data, start))

    return types.void(out, rows, scales), emit


@intrinsic
def squared_distance(typer: Any, first: Any, second: Any) -> Typed:
    """Of two rows of any width: by whole cache lines, and then cell by cell."""
    line = ir.VectorType(_F64, _LINE)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = arrays_of(context, builder, signature.args, values)
        width = rows[0].nitems
        whole = builder.and_(width, I64(-_LINE))

        def add_squares(initial: Any, start: Any, stop: Any, step: int) -> Any:
            total = cgutils.alloca_once_value(builder, initial)
            with cgutils.for_range_slice(builder, start, stop, I64(step)) as (at, _):
                cells = (load_row(builder, builder.gep(r.data, [at]), initial.type) for r in rows)
                gaps = builder.fsub(*cells)
                builder.store(builder.fadd(builder.load(total), builder.fmul(gaps, gaps)), total)
            return builder.load(total)

        sums = add_squares(line(None), I64(0), whole, _LINE)
        total = call_llvm(builder, f"llvm.vector.reduce.fadd.v{_LINE}f64", _F64, _F64(0), sums)
        total.fastmath.add("reassoc")
        return add_squares(total, whole, width, 1)

    return types.float64(first, second), emit


@intrinsic
def add_with_signs(typer: Any, out: Any, amount: Any, bits: Any) -> Typed:
    """Add `amount` to out[j] where bit j is set, and subtract it elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (out,) = arrays_of(context, builder, signature.args, values)
        flags = builder.bitcast(builder.trunc(values[2], I32), ir.VectorType(I1, 32))
        for vector in each_width(builder, out.nitems):
            lanes = ir.VectorType(I32, vector.count)(list(range(vector.count)))
            amounts = splat(builder, values[1], vector.count)
            is_set = builder.shuffle_vector(flags, flags, lanes)
            signed = builder.select(is_set, amounts, builder.fneg(amounts))
            store_row(builder, builder.fadd(load_row(builder, out.data, vector), signed), out.data)

    return types.void(out, types.float64, types.uint64), emit
