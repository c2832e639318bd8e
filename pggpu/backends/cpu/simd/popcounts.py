"""Counting the bits that rows share, a 512-bit vector at a time."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.cpu.simd.intrinsics import I32, I64, Typed, call_llvm, emit_prefetch
from pggpu.backends.cpu.simd.vectors import LANES, WORDS, data_of, lanes_below, load, load_masked

GROUP = 4  # rows that `group_popcounts_and` compares at once
FIELD_BITS = 64 // GROUP

_LONGS = ir.VectorType(I64, LANES // 2)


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


def _emit_popcounts(
    builder: Any, operation: str, words: Any, own: Any, others: list[Any], upcoming: list[Any]
) -> Any:
    """Emit one pass that compares `own` with every other row, and prefetches the upcoming rows.

    The counts come back FIELD_BITS apart in one word, so that their lanes are summed only once.
    """
    combine = getattr(builder, operation)

    def combined(start: Any, read: Callable[[Any], Any]) -> list[Any]:
        for row in upcoming:
            emit_prefetch(builder, builder.gep(row, [start]))
        mine = read(builder.gep(own, [start]))
        return [combine(mine, read(builder.gep(row, [start]))) for row in others]

    def partial_vectors(start: Any, lanes: int) -> list[Any]:
        mask = lanes_below(builder, builder.sub(words, start), lanes)
        return combined(start, lambda at: load_masked(builder, at, mask, 0))

    def add(totals: list[Any], vectors: list[Any]) -> None:
        for total, vector in zip(totals, vectors, strict=True):
            _add_popcount(builder, total, vector)

    def packed(counts: list[Any]) -> Any:
        fields = (builder.shl(count, count.type(FIELD_BITS * i)) for i, count in enumerate(counts))
        return _sum_lanes(builder, reduce(builder.or_, fields))

    result = cgutils.alloca_once(builder, I64)
    with builder.if_else(builder.icmp_signed("<=", words, I64(LANES // 2))) as (short, long):
        with short:  # a whole vector would nearly always touch a second cache line
            halves = partial_vectors(I64(0), LANES // 2)
            builder.store(packed([_popcounts(builder, half) for half in halves]), result)
        with long:
            totals = [cgutils.alloca_once_value(builder, _LONGS(None)) for _ in others]
            whole = builder.and_(words, I64(-LANES))
            with cgutils.for_range_slice(builder, I64(0), whole, I64(LANES)) as (start, _):
                add(totals, combined(start, lambda at: load(builder, at, WORDS)))
            with builder.if_then(builder.icmp_signed("<", whole, words)):
                add(totals, partial_vectors(whole, LANES))
            builder.store(packed([builder.load(total) for total in totals]), result)
    return builder.load(result)


def _popcount_of(operation: str) -> Callable[..., int]:
    @intrinsic
    def popcount(typer: Any, first: Any, second: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            starts = data_of(context, builder, signature, values, 2)
            own, other = (builder.bitcast(start, I32.as_pointer()) for start in starts)
            items = context.make_array(first)(context, builder, values[0]).nitems
            words = builder.mul(items, I64(first.dtype.bitwidth // 32))
            return _emit_popcounts(builder, operation, words, own, [other], [])

        return types.int64(first, second), emit

    return popcount


def _group_popcounts_of(operation: str) -> Callable[..., Any]:
    @intrinsic
    def popcounts(typer: Any, own: Any, table: Any, group: Any, upcoming: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            own_start, table_start, *lists = data_of(context, builder, signature, values, 4)
            words = context.make_array(own)(context, builder, values[0]).nitems

            def rows(names: Any) -> list[Any]:
                named = (builder.load(builder.gep(names, [I64(i)])) for i in range(GROUP))
                offsets = (builder.mul(builder.zext(name, I64), words) for name in named)
                return [builder.gep(table_start, [offset]) for offset in offsets]

            return _emit_popcounts(builder, operation, words, own_start, *map(rows, lists))

        return types.uint64(own, table, group, upcoming), emit

    return popcounts


# Each takes two uint32 or uint64 rows and reads as many words as the first has.
popcount_and = _popcount_of("and_")
popcount_or = _popcount_of("or_")

# Each compares a uint32 row of fewer than 2 ** FIELD_BITS bits with the GROUP rows of a table that
# one list names, and prefetches those that a second names. The counts are the result's fields.
group_popcounts_and = _group_popcounts_of("and_")
group_popcounts_or = _group_popcounts_of("or_")


@intrinsic
def popcount_column(typer: Any, mask: Any, table: Any, offsets: Any) -> Typed:
    """Count the bits that one vector, `mask`, shares with the vector at each offset of `table`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask_start, table_start, offset_start = data_of(context, builder, signature, values, 3)
        count = context.make_array(offsets)(context, builder, values[2]).nitems
        fixed = load(builder, mask_start, WORDS)
        total = cgutils.alloca_once_value(builder, _LONGS(None))

        def shared(at: Any) -> Any:
            offset = builder.zext(builder.load(builder.gep(offset_start, [at])), I64)
            return builder.and_(fixed, load(builder, builder.gep(table_start, [offset]), WORDS))

        # Harley and Seal's adders leave one popcount for every four vectors of a long list.
        whole = builder.and_(count, I64(-4))
        whole = builder.select(builder.icmp_signed("<", count, I64(8)), I64(0), whole)
        with builder.if_then(builder.icmp_signed(">", whole, I64(0))):
            ones, twos = (cgutils.alloca_once_value(builder, WORDS(None)) for _ in range(2))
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
