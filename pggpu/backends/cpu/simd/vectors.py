"""Loops over 512-bit vectors, written as LLVM IR.

numba's auto-vectoriser spends longer entering and leaving a loop than our short rows take. LLVM
splits these vectors to suit the processor: one AVX-512 register, two of AVX2, four of NEON.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import (
    I1,
    I8,
    I32,
    I64,
    Typed,
    address,
    call_llvm,
    emit_prefetch,
    splat,
)

LANES = 16  # 32-bit words in a vector
BLOCK = 8  # list items that `count_equal` compares at once
MOST_ADDED = 255  # rows in one call of `add_column`

WORDS = ir.VectorType(I32, LANES)


def lanes_below(builder: Any, count: Any, lanes: int) -> Any:
    positions = ir.VectorType(I32, lanes)(list(range(lanes)))
    return builder.icmp_signed("<", positions, splat(builder, builder.trunc(count, I32), lanes))


def load(builder: Any, pointer: Any, vector_type: Any) -> Any:
    return builder.load(builder.bitcast(pointer, vector_type.as_pointer()), align=4)


def load_masked(builder: Any, pointer: Any, mask: Any, filler: int) -> Any:
    lanes = mask.type.count
    vector_type = ir.VectorType(I32, lanes)
    name = f"llvm.masked.load.v{lanes}i32.p0"
    pointer = builder.bitcast(pointer, vector_type.as_pointer())
    return call_llvm(builder, name, vector_type, pointer, I32(4), mask, vector_type(filler))


def data_of(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Emit pointers to the data of the first `count` arguments."""
    arrays = zip(signature.args[:count], values[:count], strict=True)
    return [address(context, builder, kind, array, I64(0)) for kind, array in arrays]


@intrinsic
def add_column(
    typer: Any, table: Any, offsets: Any, sums: Any, keep: Any, each: Any, ahead: Any
) -> Typed:
    """Count, for each bit of a vector, the offsets of `table` at which it is set, `each` times.

    The counts go to the uint16 sums[slot_of_bit(bit)], on top of what is there if `keep`. They
    gather in nibbles and then in bytes, so there may be at most MOST_ADDED offsets. The vectors
    that lie `ahead` words further on are prefetched.
    """
    octets, shorts = ir.VectorType(I8, 4 * LANES), ir.VectorType(ir.IntType(16), 4 * LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table_start, offset_start, sums_start = data_of(context, builder, signature, values, 3)
        count = context.make_array(offsets)(context, builder, values[1]).nitems
        planes = [cgutils.alloca_once_value(builder, WORDS(None)) for _ in range(8)]

        def add_fields(total: Any, words: Any, shift: int, mask: int) -> None:
            fields = builder.and_(builder.lshr(words, WORDS(shift)), WORDS(mask))
            builder.store(builder.add(builder.load(total), fields), total)

        with cgutils.for_range_slice(builder, I64(0), count, I64(15)) as (start, _):
            nibbles = [cgutils.alloca_once_value(builder, WORDS(None)) for _ in range(4)]
            stop = call_llvm(builder, "llvm.smin.i64", I64, builder.add(start, I64(15)), count)
            with cgutils.for_range_slice(builder, start, stop, I64(1)) as (at, _):
                offset = builder.zext(builder.load(builder.gep(offset_start, [at])), I64)
                vector = builder.gep(table_start, [offset])
                emit_prefetch(builder, builder.gep(vector, [values[5]]))
                words = load(builder, vector, WORDS)
                for bit, total in enumerate(nibbles):
                    add_fields(total, words, bit, 0x11111111)
            for bit, plane in enumerate(planes):
                add_fields(plane, builder.load(nibbles[bit % 4]), bit & 4, 0x0F0F0F0F)
        times = splat(builder, builder.trunc(values[4], shorts.element), shorts.count)
        for bit, plane in enumerate(planes):
            slot = builder.gep(builder.bitcast(sums_start, shorts.as_pointer()), [I64(bit)])
            before = builder.select(values[3], builder.load(slot, align=2), shorts(None))
            counts = builder.zext(builder.bitcast(builder.load(plane), octets), shorts)
            builder.store(builder.add(before, builder.mul(counts, times)), slot, align=2)

    return types.void(table, offsets, sums, types.boolean, types.int64, types.int64), emit


@inline
def slot_of_bit(bit: Any) -> int:
    column, octet = bit & ~511, (bit & 511) >> 3
    return column + 64 * (bit & 7) + octet


@inline
def bit_of_slot(slot: Any) -> int:
    return (slot & ~511) + 8 * (slot & 63) + ((slot & 511) >> 6)


@intrinsic
def greatest(typer: Any, counts: Any, start: Any) -> Typed:
    """Return the greatest of 512 uint16 counts from `start`."""
    shorts = ir.VectorType(ir.IntType(16), 512)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(address(context, builder, counts, *values), shorts.as_pointer())
        held = builder.load(pointer, align=2)
        return call_llvm(builder, "llvm.vector.reduce.umax.v512i16", shorts.element, held)

    return types.uint16(counts, types.int64), emit


@intrinsic
def reaching(typer: Any, counts: Any, start: Any, least: Any) -> Typed:
    """Return a bit for each of 64 uint16 counts from `start`: whether it is at least `least`."""
    shorts = ir.VectorType(ir.IntType(16), 64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, counts, *values[:2])
        held = builder.load(builder.bitcast(pointer, shorts.as_pointer()), align=2)
        bound = splat(builder, builder.trunc(values[2], shorts.element), 64)
        return builder.bitcast(builder.icmp_unsigned(">=", held, bound), I64)

    return types.uint64(counts, types.int64, types.int64), emit


@intrinsic
def bytes_within(typer: Any, text: Any, start: Any, least: Any, most: Any) -> Typed:
    """Return a bit for each of 64 bytes from `start`: whether it is from `least` to `most`."""
    octets = ir.VectorType(I8, 64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(address(context, builder, text, *values[:2]), octets.as_pointer())
        low, high = (splat(builder, builder.trunc(value, I8), 64) for value in values[2:])
        above = builder.sub(builder.load(pointer, align=1), low)
        return builder.bitcast(builder.icmp_unsigned("<=", above, builder.sub(high, low)), I64)

    return types.uint64(text, types.int64, types.int64, types.int64), emit


@intrinsic
def tally_and(typer: Any, first: Any, second: Any, tally: Any) -> Typed:
    """Add 1 to the uint16 tally[i] for every bit i that is set in both uint32 rows."""
    counters = ir.VectorType(ir.IntType(16), 32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *rows, tallies = data_of(context, builder, signature, values, 3)
        words = context.make_array(first)(context, builder, values[0]).nitems
        with cgutils.for_range(builder, words) as loop:
            both = builder.and_(*(builder.load(builder.gep(row, [loop.index])) for row in rows))
            ones = builder.zext(builder.bitcast(both, ir.VectorType(I1, 32)), counters)
            slot = builder.gep(builder.bitcast(tallies, counters.as_pointer()), [loop.index])
            builder.store(builder.add(builder.load(slot, align=2), ones), slot, align=2)

    return types.void(first, second, tally), emit


@intrinsic
def take_flags(typer: Any, flags: Any, start: Any) -> Typed:
    """Return 64 uint8 flags from `start` as the bits of a word, and clear them."""
    octets = ir.VectorType(I8, 64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(address(context, builder, flags, *values), octets.as_pointer())
        bits = builder.icmp_unsigned("!=", builder.load(pointer, align=1), octets(None))
        builder.store(octets(None), pointer, align=1)
        return builder.bitcast(bits, I64)

    return types.uint64(flags, types.int64), emit


@intrinsic
def count_equal(typer: Any, first: Any, second: Any) -> Typed:
    """Count the values shared by two sets of at most BLOCK 31-bit values, all pairs at once."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        blocks = []
        for kind, value, filler in zip(signature.args, values, (-1, -2), strict=True):
            array = context.make_array(kind)(context, builder, value)
            mask = lanes_below(builder, array.nitems, BLOCK)
            blocks.append(load_masked(builder, array.data, mask, filler))
        found = ir.VectorType(I1, BLOCK)(None)
        for turn in range(BLOCK):
            order = ir.VectorType(I32, BLOCK)([lane ^ turn for lane in range(BLOCK)])
            turned = builder.shuffle_vector(blocks[1], blocks[1], order)
            found = builder.or_(found, builder.icmp_signed("==", blocks[0], turned))
        return builder.ctpop(builder.zext(builder.bitcast(found, ir.IntType(BLOCK)), I64))

    return types.int64(first, second), emit


@intrinsic
def places_of(typer: Any, items: Any, start: Any, wanted: Any) -> Typed:
    """A bit for each of the BLOCK items from `start` that equals `wanted`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, items, values[0], values[1])
        block = load(builder, pointer, ir.VectorType(I32, BLOCK))
        equal = builder.icmp_signed("==", block, splat(builder, values[2], BLOCK))
        return builder.zext(builder.bitcast(equal, I8), I64)

    return types.uint64(items, types.int64, types.int32), emit
