"""The three-term recurrence of a Chebyshev filter. A row's sum stays in registers until its end."""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import float32

from pggpu.backends.contracts.chebyshev import Recurrence
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import I64, Typed, call_llvm, emit_prefetch, splat
from pggpu.backends.cpu.simd.vectors import load
from pggpu.support.arrays import Offsets, Singles, Vertices

_LINE = 16  # cells in a cache line
_ARCS_AHEAD = 48  # how early a row is prefetched, across the ends of lists


class _Step(NamedTuple):
    indptr: Offsets
    indices: Vertices
    weights: Singles
    source: Singles
    shares: Singles
    current: Singles
    previous: Singles
    scale: float32
    shift: float32


def advance(recurrence: Recurrence, shares: Singles, current: Singles, previous: Singles) -> None:
    csr, weights, source, scale, shift = recurrence
    terms = (csr.indptr, csr.indices, weights, source, shares, current, previous)
    work = (4 * csr.num_rows + csr.num_arcs) * (32 + len(shares)) // 64
    pool.run(_advance, csr.num_rows, _Step(*terms, float32(scale), float32(shift)), work=work)


def _row_stepper(width: int) -> Callable[[_Step, int], None]:
    vector = ir.VectorType(ir.FloatType(), width)

    @intrinsic
    def advance_row(typer: Any, step: Any, u: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            *fields, scale, shift = cgutils.unpack_tuple(builder, values[0])
            indptr, indices, weights, source, shares, current, previous = (
                context.make_array(step[i])(context, builder, each) for i, each in enumerate(fields)
            )

            def item(array: Any, index: Any) -> Any:
                return builder.load(builder.gep(array.data, [index]))

            def start_of(block: Any, v: Any) -> Any:
                return builder.gep(block.data, [builder.mul(builder.zext(v, I64), I64(width))])

            def add(factors: Any, block: Any, v: Any, total: Any) -> Any:
                terms = factors, load(builder, start_of(block, v), vector), total
                return call_llvm(builder, f"llvm.fmuladd.v{width}f32", vector, *terms)

            u, last = values[1], builder.sub(indices.nitems, I64(1))
            start, stop = item(indptr, u), item(indptr, builder.add(u, I64(1)))
            sums = cgutils.alloca_once_value(builder, vector(None))
            with cgutils.for_range_slice(builder, start, stop, I64(1)) as (arc, _):
                ahead = builder.add(arc, I64(_ARCS_AHEAD))
                ahead = item(indices, call_llvm(builder, "llvm.smin.i64", I64, ahead, last))
                for cell in range(0, width, _LINE):
                    emit_prefetch(builder, builder.gep(start_of(current, ahead), [I64(cell)]))
                weight = splat(builder, item(weights, arc), width)
                builder.store(add(weight, current, item(indices, arc), builder.load(sums)), sums)
            out = start_of(previous, u)
            row = builder.fmul(builder.load(sums), splat(builder, scale, width))
            row = builder.fsub(row, load(builder, out, vector))
            row = add(splat(builder, shift, width), current, u, row)
            row = add(load(builder, shares.data, vector), source, u, row)
            builder.store(row, builder.bitcast(out, vector.as_pointer()), align=4)

        return types.void(step, types.int64), emit

    return advance_row


_advance_8, _advance_16, _advance_32 = map(_row_stepper, (8, 16, 32))


@kernel
def _advance(queue: Queue, step: _Step) -> None:
    """Replace each row of the previous term by that of the next."""
    for u in claim(queue):
        if len(step.shares) == 8:
            _advance_8(step, u)
        elif len(step.shares) == 16:
            _advance_16(step, u)
        else:
            _advance_32(step, u)
