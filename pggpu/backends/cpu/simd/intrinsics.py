"""Single machine operations that numba does not offer, written as LLVM IR.

Inside each intrinsic, the outer function sees numba types and `emit` sees LLVM values.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Typed = tuple[Any, Callable[..., Any]]  # a signature, and the function that emits its code

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Emit a pointer to an element of a contiguous array, with no wraparound of negatives."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def splat(builder: Any, value: Any, lanes: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, I32(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(I32, lanes)(None))


def emit_prefetch(builder: Any, pointer: Any, to_write: bool = False) -> None:
    pointer = builder.bitcast(pointer, I8.as_pointer())
    call_llvm(
        builder, "llvm.prefetch.p0", ir.VoidType(), pointer, I32(int(to_write)), I32(3), I32(1)
    )


def _prefetcher(to_write: bool) -> Callable[..., Any]:
    @intrinsic
    def start_loading(typer: Any, array: Any, index: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            emit_prefetch(builder, address(context, builder, array, *values), to_write)

        return types.void(array, types.int64), emit

    return start_loading


# Each takes (array, index), and starts loading that element. An index out of range is harmless.
prefetch, prefetch_to_write = _prefetcher(False), _prefetcher(True)


@intrinsic
def eight_bytes(typer: Any, text: Any, start: Any) -> Typed:
    """text[start:start + 8] as one word, the first byte lowest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, text, *values)
        return builder.load(builder.bitcast(pointer, I64.as_pointer()), align=1)

    return types.uint64(text, types.int64), emit


def _atomic(operation: str) -> Callable[..., Any]:
    @intrinsic
    def update(typer: Any, array: Any, index: Any, value: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = address(context, builder, array, values[0], values[1])
            return builder.atomic_rmw(operation, pointer, values[2], "monotonic")

        return array.dtype(array, types.int64, array.dtype), emit

    return update


# Each takes (array, index, value), and returns what the element held.
atomic_add, atomic_or, atomic_max = _atomic("add"), _atomic("or"), _atomic("umax")
atomic_exchange = _atomic("xchg")


@intrinsic
def compare_and_swap(typer: Any, array: Any, index: Any, expected: Any, new: Any) -> Typed:
    """Store `new` if the element equals `expected`, and return what it held."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, array, values[0], values[1])
        return builder.extract_value(builder.cmpxchg(pointer, *values[2:], "seq_cst"), 0)

    return array.dtype(array, types.int64, array.dtype, array.dtype), emit


@intrinsic
def publish(typer: Any, array: Any, index: Any, value: Any) -> Typed:
    """Store a value, which other threads see only after all of this thread's earlier stores."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, array, values[0], values[1])
        builder.store_atomic(values[2], pointer, "release", array.dtype.bitwidth // 8)

    return types.void(array, types.int64, array.dtype), emit


@intrinsic
def lowest_bit(typer: Any, value: Any) -> Typed:
    """The position of the lowest set bit of a value that has one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], I1(1))

    return types.int64(types.uint64), emit


@intrinsic
def popcount(typer: Any, value: Any) -> Typed:
    return types.int64(types.uint64), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def high_product(typer: Any, first: Any, second: Any) -> Typed:
    """The upper 64 bits of a product of two uint64."""
    wide = ir.IntType(128)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        return builder.trunc(builder.lshr(product, wide(64)), I64)

    return types.uint64(types.uint64, types.uint64), emit


@intrinsic
def bit_length(typer: Any, value: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(I64(64), builder.ctlz(values[0], I1(0)))

    return types.int64(types.int64), emit


@intrinsic
def either(typer: Any, condition: Any, first: Any, second: Any) -> Typed:
    """`first if condition else second`, which the compiler may not turn into a branch."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), emit
