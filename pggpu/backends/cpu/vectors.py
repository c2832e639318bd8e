"""Loops over 512-bit vectors, written as LLVM IR.

numba's auto-vectoriser spends longer entering and leaving a loop than our short rows take. LLVM
splits these vectors to suit the processor: one AVX-512 register, two of AVX2, four of NEON.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.cpu.intrinsics import I1, I8, I32, I64, Typed, address, call_llvm, splat
from pggpu.backends.cpu.jit import inline

LANES = 16  # 32-bit words in a vector
BLOCK = 8  # list items that `count_equal` compares at once
MOST_ADDED = 255  # rows in one call of `add_column`

_WORDS = ir.VectorType(I32, LANES)
_LONGS = ir.VectorType(I64, LANES // 2)


def _lanes_below(builder: Any, count: Any, lanes: int) -> Any:
    positions = ir.VectorType(I32, lanes)(list(range(lanes)))
    return builder.icmp_signed("<", positions, splat(builder, builder.trunc(count, I32), lanes))


def _load(builder: Any, pointer: Any, vector_type: Any) -> Any:
    return builder.load(builder.bitcast(pointer, vector_type.as_pointer()), align=4)


def _load_masked(builder: Any, pointer: Any, mask: Any, filler: int) -> Any:
    lanes = mask.type.count
    vector_type = ir.VectorType(I32, lanes)
    name = f"llvm.masked.load.v{lanes}i32.p0"
    pointer = builder.bitcast(pointer, vector_type.as_pointer())
    return call_llvm(builder, name, vector_type, pointer, I32(4), mask, vector_type(filler))


def _starts(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Emit pointers to the data of the first `count` arguments."""
    arrays = zip(signature.args[:count], values[:count], strict=True)
    return [address(context, builder, kind, array, I64(0)) for kind, array in arrays]


def _popcounts(builder: Any, words: Any) -> Any:
    longs = ir.VectorType(I64, words.type.count // 2)
    return call_llvm(builder, f"llvm.ctpop.v{longs.count}i64", longs, builder.bitcast(words, longs))


def _add_popcount(builder: Any, total: Any, words: Any) -> None:
    builder.store(builder.add(builder.load(total), _popcounts(builder, words)), total)


def _add_bits(builder: Any, plane: Any, first: Any, second: Any) -> Any:
    """Add two vectors of bits to those in `plane`, and return the carries."""
    held = builder.load(plane)
    either = builder.xor(held, first)
    builder.store(builder.xor(either, second), plane)
    return builder.or_(builder.and_(held, first), builder.and_(either, second))


def _sum_lanes(builder: Any, longs: Any) -> Any:
    return call_llvm(builder, f"llvm.vector.reduce.add.v{longs.type.count}i64", I64, longs)


def _popcount_of(operation: str) -> Callable[..., int]:
    @intrinsic
    def popcount(typer: Any, first: Any, second: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            starts = _starts(context, builder, signature, values, 2)
            rows = [builder.bitcast(start, I32.as_pointer()) for start in starts]
            items = context.make_array(first)(context, builder, values[0]).nitems
            words = builder.mul(items, I64(first.dtype.bitwidth // 32))
            combine = getattr(builder, operation)

            def partial_vector(start: Any, lanes: int) -> Any:
                mask = _lanes_below(builder, builder.sub(words, start), lanes)
                pointers = (builder.gep(row, [start]) for row in rows)
                return combine(*(_load_masked(builder, at, mask, 0) for at in pointers))

            result = cgutils.alloca_once(builder, I64)
            is_short = builder.icmp_signed("<=", words, I64(LANES // 2))
            with builder.if_else(is_short) as (short, long):
                with short:  # a whole vector would nearly always touch a second cache line
                    counts = _popcounts(builder, partial_vector(I64(0), LANES // 2))
                    builder.store(_sum_lanes(builder, counts), result)
                with long:
                    total = cgutils.alloca_once_value(builder, _LONGS(None))
                    whole = builder.and_(words, I64(-LANES))
                    with cgutils.for_range_slice(builder, I64(0), whole, I64(LANES)) as (at, _):
                        vectors = (_load(builder, builder.gep(row, [at]), _WORDS) for row in rows)
                        _add_popcount(builder, total, combine(*vectors))
                    with builder.if_then(builder.icmp_signed("<", whole, words)):
                        _add_popcount(builder, total, partial_vector(whole, LANES))
                    builder.store(_sum_lanes(builder, builder.load(total)), result)
            return builder.load(result)

        return types.int64(first, second), emit

    return popcount


# Each takes two uint32 or uint64 rows and reads as many words as the first has.
popcount_and = _popcount_of("and_")
popcount_or = _popcount_of("or_")


@intrinsic
def popcount_column(typer: Any, mask: Any, table: Any, offsets: Any) -> Typed:
    """Count the bits that one vector, `mask`, shares with the vector at each offset of `table`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask_start, table_start, offset_start = _starts(context, builder, signature, values, 3)
        count = context.make_array(offsets)(context, builder, values[2]).nitems
        fixed = _load(builder, mask_start, _WORDS)
        total = cgutils.alloca_once_value(builder, _LONGS(None))

        def shared(at: Any) -> Any:
            offset = builder.zext(builder.load(builder.gep(offset_start, [at])), I64)
            return builder.and_(fixed, _load(builder, builder.gep(table_start, [offset]), _WORDS))

        # Harley and Seal's adders leave one popcount for every four vectors of a long list.
        whole = builder.and_(count, I64(-4))
        whole = builder.select(builder.icmp_signed("<", count, I64(8)), I64(0), whole)
        with builder.if_then(builder.icmp_signed(">", whole, I64(0))):
            ones, twos = (cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(2))
            with cgutils.for_range_slice(builder, I64(0), whole, I64(4)) as (at, _):
                a, b, c, d = (shared(builder.add(at, I64(i))) for i in range(4))
                carries = _add_bits(builder, ones, a, b), _add_bits(builder, ones, c, d)
                _add_popcount(builder, total, _add_bits(builder, twos, *carries))
            for plane in (twos, ones):
                builder.store(builder.shl(builder.load(total), _LONGS(1)), total)
                _add_popcount(builder, total, builder.load(plane))
        with cgutils.for_range_slice(builder, whole, count, I64(1)) as (at, _):
            _add_popcount(builder, total, shared(at))
        return _sum_lanes(builder, builder.load(total))

    return types.int64(mask, table, offsets), emit


@intrinsic
def add_column(typer: Any, table: Any, offsets: Any, sums: Any, keep: Any) -> Typed:
    """Count, for each bit of a vector, the offsets of `table` at which it is set.

    The counts go to the uint16 sums[slot_of_bit(bit)], on top of what is there if `keep`. They
    gather in nibbles and then in bytes, so there may be at most MOST_ADDED offsets.
    """
    octets, shorts = ir.VectorType(I8, 4 * LANES), ir.VectorType(ir.IntType(16), 4 * LANES)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table_start, offset_start, sums_start = _starts(context, builder, signature, values, 3)
        count = context.make_array(offsets)(context, builder, values[1]).nitems
        planes = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(8)]

        def add_fields(total: Any, words: Any, shift: int, mask: int) -> None:
            fields = builder.and_(builder.lshr(words, _WORDS(shift)), _WORDS(mask))
            builder.store(builder.add(builder.load(total), fields), total)

        with cgutils.for_range_slice(builder, I64(0), count, I64(15)) as (start, _):
            nibbles = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(4)]
            stop = call_llvm(builder, "llvm.smin.i64", I64, builder.add(start, I64(15)), count)
            with cgutils.for_range_slice(builder, start, stop, I64(1)) as (at, _):
                offset = builder.zext(builder.load(builder.gep(offset_start, [at])), I64)
                words = _load(builder, builder.gep(table_start, [offset]), _WORDS)
                for bit, total in enumerate(nibbles):
                    add_fields(total, words, bit, 0x11111111)
            for bit, plane in enumerate(planes):
                add_fields(plane, builder.load(nibbles[bit % 4]), bit & 4, 0x0F0F0F0F)
        for bit, plane in enumerate(planes):
            slot = builder.gep(builder.bitcast(sums_start, shorts.as_pointer()), [I64(bit)])
            before = builder.select(values[3], builder.load(slot, align=2), shorts(None))
            counts = builder.zext(builder.bitcast(builder.load(plane), octets), shorts)
            builder.store(builder.add(before, counts), slot, align=2)

    return types.void(table, offsets, sums, types.boolean), emit


@inline
def slot_of_bit(bit: Any) -> int:
    column, octet = bit & ~511, (bit & 511) >> 3
    return column + 64 * (bit & 7) + octet


@intrinsic
def tally_and(typer: Any, first: Any, second: Any, tally: Any) -> Typed:
    """Add 1 to the uint16 tally[i] for every bit i that is set in both uint32 rows."""
    counters = ir.VectorType(ir.IntType(16), 32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *rows, tallies = _starts(context, builder, signature, values, 3)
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
            mask = _lanes_below(builder, array.nitems, BLOCK)
            blocks.append(_load_masked(builder, array.data, mask, filler))
        found = ir.VectorType(I1, BLOCK)(None)
        for turn in range(BLOCK):
            order = ir.VectorType(I32, BLOCK)([lane ^ turn for lane in range(BLOCK)])
            turned = builder.shuffle_vector(blocks[1], blocks[1], order)
            found = builder.or_(found, builder.icmp_signed("==", blocks[0], turned))
        return builder.ctpop(builder.zext(builder.bitcast(found, ir.IntType(BLOCK)), I64))

    return types.int64(first, second), emit
