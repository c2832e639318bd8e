"""Merging and measuring the rows of backends/hyperball.py, a cache line at a time, as LLVM IR."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.contracts.hyperball import (
    BITS,
    COUNTERS,
    LARGEST_REGISTER,
    LINE,
    MINIMA,
    REGISTERS,
)
from pggpu.backends.cpu.simd.intrinsics import (
    I1,
    I8,
    I32,
    I64,
    Typed,
    address,
    call_llvm,
    emit_prefetch,
)

_WORDS, _OCTETS = ir.VectorType(I32, LINE), ir.VectorType(I8, REGISTERS)
_AHEAD = 32  # members by which a row is prefetched
_RUN = 32  # members between two looks at the ceiling


def _merged(builder: Any, rule: int, first: Any, second: Any) -> Any:
    if rule == BITS:
        return builder.or_(first, second)
    if rule == MINIMA:
        return call_llvm(builder, f"llvm.umin.v{LINE}i32", _WORDS, first, second)
    octets = (builder.bitcast(line, _OCTETS) for line in (first, second))
    return builder.bitcast(
        call_llvm(builder, f"llvm.umax.v{REGISTERS}i8", _OCTETS, *octets), _WORDS
    )


def _line_at(builder: Any, words: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(words, [offset]), _WORDS.as_pointer())


def _differ(builder: Any, first: Any, second: Any) -> Any:
    unequal = builder.icmp_unsigned("!=", first, second)
    return call_llvm(builder, f"llvm.vector.reduce.or.v{LINE}i1", I1, unequal)


@intrinsic
def merge_lines(
    typer: Any, out: Any, own: Any, table: Any, members: Any, ceiling: Any, rule: Any, after: Any
) -> Typed:
    """Store in `out` the merge of `own` and the members' rows. Return whether that is not `own`.

    A line stops once it equals that of `ceiling`, to which no member's row could add anything.
    `after` more members follow in memory, whose rows may be prefetched.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        out, own, table, members, ceiling = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:5], values[:5], strict=True)
        )
        differs, done = cgutils.alloca_once_value(builder, I1(0)), builder.append_basic_block()
        last = builder.sub(builder.add(members.nitems, values[6]), I64(1))
        switch = builder.switch(values[5], done)

        def least(first: Any, second: Any) -> Any:
            return call_llvm(builder, "llvm.smin.i64", I64, first, second)

        def line_of(member: Any, offset: Any) -> Any:
            v = builder.zext(builder.load(builder.gep(members.data, [member])), I64)
            return _line_at(builder, table.data, builder.add(builder.mul(v, own.nitems), offset))

        def merge_members(rule: int, total: Any, offset: Any) -> None:
            top = builder.load(_line_at(builder, ceiling.data, offset), align=4)
            merged = builder.append_basic_block()
            with cgutils.for_range_slice(builder, I64(0), members.nitems, I64(_RUN)) as (start, _):
                with builder.if_then(builder.not_(_differ(builder, builder.load(total), top))):
                    builder.branch(merged)
                stop = least(builder.add(start, I64(_RUN)), members.nitems)
                with cgutils.for_range_slice(builder, start, stop, I64(1)) as (member, _):
                    soon = least(builder.add(member, I64(_AHEAD)), last)
                    emit_prefetch(builder, line_of(soon, offset))
                    other = builder.load(line_of(member, offset), align=4)
                    builder.store(_merged(builder, rule, builder.load(total), other), total)
            builder.branch(merged)
            builder.position_at_end(merged)

        for rule in (BITS, COUNTERS, MINIMA):
            branch = builder.append_basic_block()
            switch.add_case(I64(rule), branch)
            builder.position_at_end(branch)
            with cgutils.for_range_slice(builder, I64(0), own.nitems, I64(LINE)) as (offset, _):
                old = builder.load(_line_at(builder, own.data, offset), align=4)
                merge_members(rule, total := cgutils.alloca_once_value(builder, old), offset)
                builder.store(builder.load(total), _line_at(builder, out.data, offset), align=4)
                changed = _differ(builder, builder.load(total), old)
                builder.store(builder.or_(builder.load(differs), changed), differs)
            builder.branch(done)
        builder.position_at_end(done)
        return builder.load(differs)

    return types.boolean(out, own, table, members, ceiling, types.int64, types.int64), emit


@intrinsic
def read_counter(typer: Any, line: Any) -> Typed:
    """Return a counter's zero registers, and the sum of 2**(LARGEST_REGISTER − r) over all."""
    longs = ir.VectorType(I64, REGISTERS)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = address(context, builder, line, values[0], I64(0))
        registers = builder.load(builder.bitcast(start, _OCTETS.as_pointer()), align=4)
        zeros = builder.bitcast(builder.icmp_unsigned("==", registers, _OCTETS(None)), I64)
        terms = builder.lshr(longs(1 << LARGEST_REGISTER), builder.zext(registers, longs))
        total = call_llvm(builder, f"llvm.vector.reduce.add.v{REGISTERS}i64", I64, terms)
        return context.make_tuple(builder, signature.return_type, [builder.ctpop(zeros), total])

    return types.UniTuple(types.int64, 2)(line), emit
