"""Testing many arcs without a branch: lay short rows end to end, and gather the outcomes as bits.

A list that grows by each outcome would make every later load wait for it, and so for its miss.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from pggpu.backends.cpu.simd.intrinsics import I1, I32, I64, Typed, address, call_llvm, splat
from pggpu.backends.cpu.simd.vectors import LANES, lanes_below


@intrinsic
def copy_lanes(
    typer: Any, target: Any, at: Any, source: Any, start: Any, stop: Any, addend: Any
) -> Typed:
    """Copy up to LANES items of source[start:stop], each plus `addend`, to target[at:].

    All LANES items of the target are overwritten. The arrays hold vertices, or float64.
    """
    is_float = source.dtype == types.float64
    vector = ir.VectorType(ir.DoubleType() if is_float else I32, LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = call_llvm(builder, "llvm.smin.i64", I64, builder.sub(*values[4:2:-1]), I64(LANES))
        pointer, mask = (
            address(context, builder, source, *values[2:4]),
            lanes_below(builder, size, LANES),
        )
        name = f"llvm.masked.load.v{LANES}{'f64' if is_float else 'i32'}.p0"
        items = call_llvm(builder, name, vector, pointer, I32(4), mask, vector(None))
        items = (builder.fadd if is_float else builder.add)(items, splat(builder, values[5], LANES))
        into = builder.bitcast(address(context, builder, target, *values[:2]), vector.as_pointer())
        builder.store(items, into, align=4)

    return types.void(target, types.int64, source, types.int64, types.int64, source.dtype), emit


class _SetBits(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("pggpu.set_bits", types.int64)


@register_model(_SetBits)
class _SetBitsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("left", types.EphemeralPointer(types.uint64))])


@intrinsic
def set_bits(typer: Any, word: Any) -> Typed:
    """Iterate over the positions of a word's set bits, the lowest first."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = context.make_helper(builder, signature.return_type)
        bits.left = cgutils.alloca_once_value(builder, values[0])
        return bits._getvalue()

    return _SetBits()(types.uint64), emit


@lower_builtin("iternext", _SetBits)
@iternext_impl(RefType.UNTRACKED)
def _next_bit(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    held = context.make_helper(builder, signature.args[0], values[0]).left
    left = builder.load(held)
    result.set_valid(builder.icmp_unsigned("!=", left, I64(0)))
    result.yield_(builder.cttz(left, I1(0)))
    builder.store(builder.and_(left, builder.sub(left, I64(1))), held)
