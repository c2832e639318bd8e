"""Comparing the rows of a sketch table for a list of pairs, a 512-bit vector at a time."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.cpu.simd.intrinsics import I64, Typed, address, call_llvm, emit_prefetch
from pggpu.backends.cpu.simd.vectors import LANES, WORDS, data_of, lanes_below, load, load_masked

_LINES_AHEAD = 24  # cache lines between fetching a row and using it

Tally = Callable[[Any, Any, Any], Any]  # emits what two vectors add to their pair's total


def _shared_ones(builder: Any, a: Any, b: Any) -> Any:
    longs = ir.VectorType(I64, a.type.count // 2)
    both = builder.bitcast(builder.and_(a, b), longs)
    return call_llvm(builder, f"llvm.ctpop.v{longs.count}i64", longs, both)


def _registers_of(bits: int) -> Tally:
    def tally(builder: Any, a: Any, b: Any) -> Any:
        registers = ir.VectorType(ir.IntType(bits), a.type.count * 32 // bits)
        a, b = builder.bitcast(a, registers), builder.bitcast(b, registers)

        def count_unequal(first: Any, second: Any) -> Any:
            mask = builder.icmp_unsigned("!=", first, second)
            mask = builder.bitcast(mask, ir.IntType(registers.count))
            return builder.ctpop(mask if registers.count == 64 else builder.zext(mask, I64))

        used = count_unequal(builder.or_(a, b), registers(None))
        return builder.add(count_unequal(a, b), builder.shl(used, I64(32)))

    return tally


def _as_number(builder: Any, total: Any) -> Any:
    if not isinstance(total.type, ir.VectorType):
        return total
    return call_llvm(builder, f"llvm.vector.reduce.add.v{total.type.count}i64", I64, total)


def _comparer(tally: Tally) -> Callable[..., None]:
    @intrinsic
    def compare(typer: Any, table: Any, facts: Any, us: Any, vs: Any, found: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            rows, fact_start, *ends = data_of(context, builder, signature, values, 4)
            fact_start = builder.bitcast(fact_start, I64.as_pointer())
            *own_facts, out = (
                address(context, builder, found.dtype, each, I64(0))
                for each in cgutils.unpack_tuple(builder, values[4])
            )
            words = builder.extract_value(
                context.make_array(table)(context, builder, values[0]).shape, 1
            )
            count = context.make_array(us)(context, builder, values[2]).nitems
            whole, lines = builder.and_(words, I64(-LANES)), builder.udiv(words, I64(LANES))
            ahead = builder.udiv(I64(_LINES_AHEAD), builder.add(lines, I64(1)))

            def vertex(end: Any, pair: Any) -> Any:
                return builder.zext(builder.load(builder.gep(end, [pair])), I64)

            def row(v: Any) -> Any:
                return builder.gep(rows, [builder.mul(v, words)])

            def fetch(upcoming: list[Any], start: Any) -> None:
                for each in upcoming:
                    emit_prefetch(builder, builder.gep(each, [start]))

            def partial(own: list[Any], start: Any, lanes: int) -> Any:
                """Lanes past the end read as zeros, which count for nothing."""
                mask = lanes_below(builder, builder.sub(words, start), lanes)
                return tally(
                    builder, *(load_masked(builder, builder.gep(r, [start]), mask, 0) for r in own)
                )

            def short_rows(own: list[Any], upcoming: list[Any]) -> Any:
                fetch(upcoming, I64(0))
                return partial(own, I64(0), LANES // 2)

            def long_rows(own: list[Any], upcoming: list[Any]) -> Any:
                total = cgutils.alloca_once_value(builder, tally(builder, WORDS(None), WORDS(None)))
                with cgutils.for_range_slice(builder, I64(0), whole, I64(LANES)) as (start, _):
                    fetch(upcoming, start)
                    vectors = (load(builder, builder.gep(r, [start]), WORDS) for r in own)
                    builder.store(builder.add(builder.load(total), tally(builder, *vectors)), total)
                with builder.if_then(builder.icmp_signed("<", whole, words)):
                    fetch(upcoming, whole)
                    builder.store(
                        builder.add(builder.load(total), partial(own, whole, LANES)), total
                    )
                return builder.load(total)

            # A whole vector would nearly always touch a second cache line of a short row.
            with builder.if_else(builder.icmp_signed("<=", words, I64(LANES // 2))) as branches:
                for branch, compare_rows in zip(branches, (short_rows, long_rows), strict=True):
                    with branch, cgutils.for_range(builder, count) as loop:
                        soon = builder.add(loop.index, builder.add(ahead, I64(1)))
                        soon = call_llvm(
                            builder, "llvm.smin.i64", I64, soon, builder.sub(count, I64(1))
                        )
                        coming = [vertex(end, soon) for end in ends]
                        for v in coming:
                            emit_prefetch(builder, builder.gep(fact_start, [v]))
                            emit_prefetch(
                                builder, builder.gep(row(v), [builder.sub(words, I64(1))])
                            )
                        pair = [vertex(end, loop.index) for end in ends]
                        for end, kept in zip(pair, own_facts, strict=True):
                            both = builder.load(builder.gep(fact_start, [end]), align=4)
                            builder.store(both, builder.gep(kept, [loop.index]))
                        total = compare_rows([row(end) for end in pair], [row(v) for v in coming])
                        builder.store(_as_number(builder, total), builder.gep(out, [loop.index]))

        return types.void(table, facts, us, vs, found), emit

    return compare


# Each takes (table, facts, us, vs, found). For each pair it stores three int64 in the arrays of
# `found`: the two facts of u, those of v, and a total. Rows are fetched ahead of their use.
count_shared_ones = _comparer(_shared_ones)
# These count the registers that differ, plus 2³² times those that are not both 0.
compare_bytes, compare_shorts, compare_words = (_comparer(_registers_of(n)) for n in (8, 16, 32))
