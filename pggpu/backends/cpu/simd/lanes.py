"""Loops over a row, LANES items at a step, whose bodies are written as arithmetic.

numba's own vector loops are as narrow as their widest type allows, and end in a scalar loop that
takes as long as the rest. These mask the last step.
"""

from collections.abc import Callable
from functools import partialmethod
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.cpu.simd.intrinsics import I32, I64, Typed, call_llvm, emit_prefetch, splat
from pggpu.backends.cpu.simd.vectors import LANES, lanes_below

AHEAD = 512  # items. The processor's own prefetching leaves half of the bandwidth unused
F32, F64 = ir.FloatType(), ir.DoubleType()
_BITS = {F32: 32, F64: 64, I32: 32, I64: 64}


def _is_float(element: Any) -> bool:
    return not isinstance(element, ir.IntType)


def _suffix(element: Any) -> str:
    return f"v{LANES}{'f' if _is_float(element) else 'i'}{_BITS[element]}"


class Lanes:
    """A vector. Its integers are never negative, and a Python number stands for all lanes."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value, self.element = builder, value, value.type.element

    def _value_of(self, other: Any) -> Any:
        return other.value if isinstance(other, Lanes) else self.value.type([other] * LANES)

    def _apply(self, name: str, other: Any) -> "Lanes":
        operation = getattr(self.builder, "f" * _is_float(self.element) + name)
        return Lanes(self.builder, operation(self.value, self._value_of(other)))

    def _compare(self, sign: str, other: Any) -> "Lanes":
        builder = self.builder
        compare = builder.fcmp_ordered if _is_float(self.element) else builder.icmp_unsigned
        return Lanes(builder, compare(sign, self.value, self._value_of(other)))

    __add__, __sub__ = partialmethod(_apply, "add"), partialmethod(_apply, "sub")
    __mul__, __truediv__ = partialmethod(_apply, "mul"), partialmethod(_apply, "div")
    __lshift__, __rshift__ = partialmethod(_apply, "shl"), partialmethod(_apply, "lshr")
    __or__, __xor__ = partialmethod(_apply, "or_"), partialmethod(_apply, "xor")
    __lt__, __le__ = partialmethod(_compare, "<"), partialmethod(_compare, "<=")
    __gt__, __ge__ = partialmethod(_compare, ">"), partialmethod(_compare, ">=")
    differs = partialmethod(_compare, "!=")

    def __rsub__(self, other: float) -> "Lanes":
        return Lanes(self.builder, self._value_of(other)) - self

    def where(self, condition: "Lanes", otherwise: Any) -> "Lanes":
        chosen = self.builder.select(condition.value, self.value, self._value_of(otherwise))
        return Lanes(self.builder, chosen)

    def to(self, element: Any) -> "Lanes":
        if _is_float(self.element) != _is_float(element):
            name = "sitofp" if _is_float(element) else "fptosi"
        elif _is_float(element):
            name = "fpext" if element == F64 else "fptrunc"
        else:
            name = "zext" if element.width > self.element.width else "trunc"
        converted = getattr(self.builder, name)(self.value, ir.VectorType(element, LANES))
        return Lanes(self.builder, converted)


class Step:
    """One step of a loop. Lanes past the end read zeros, write nothing and add nothing."""

    def __init__(self, builder: Any, start: Any, size: Any) -> None:
        self.builder, self._start, self.mask = builder, start, lanes_below(builder, size, LANES)

    def places(self) -> Lanes:
        ahead = ir.VectorType(I64, LANES)(list(range(LANES)))
        return Lanes(self.builder, self.builder.add(splat(self.builder, self._start, LANES), ahead))

    def load(self, array: Any) -> Lanes:
        builder, element = self.builder, array.data.type.pointee
        pointer, vector = builder.gep(array.data, [self._start]), ir.VectorType(element, LANES)
        for line in range(0, LANES, 512 // _BITS[element]):
            emit_prefetch(builder, builder.gep(pointer, [I64(AHEAD + line)]))
        name = f"llvm.masked.load.{_suffix(element)}.p0"
        return Lanes(
            builder, call_llvm(builder, name, vector, pointer, I32(4), self.mask, vector(None))
        )

    def gather(self, array: Any, indices: Lanes) -> Lanes:
        """Single loads are as quick as a gather instruction, and on some processors far quicker."""
        builder, items = self.builder, ir.VectorType(array.data.type.pointee, LANES)(None)
        for lane in range(LANES):
            index = builder.zext(builder.extract_element(indices.value, I32(lane)), I64)
            item = builder.load(builder.gep(array.data, [index]))
            items = builder.insert_element(items, item, I32(lane))
        return Lanes(builder, items)

    def store(self, array: Any, lanes: Lanes) -> None:
        name = f"llvm.masked.store.{_suffix(lanes.element)}.p0"
        pointer = self.builder.gep(array.data, [self._start])
        call_llvm(self.builder, name, ir.VoidType(), lanes.value, pointer, I32(4), self.mask)

    def unless_empty(self, array: Any, compute: Callable[[], Lanes], otherwise: float) -> Lanes:
        """Compute float64 lanes only if `array` has items."""
        builder = self.builder
        held = cgutils.alloca_once_value(builder, ir.VectorType(F64, LANES)([otherwise] * LANES))
        with builder.if_then(builder.icmp_signed(">", array.nitems, I64(0))):
            builder.store(compute().value, held)
        return Lanes(builder, builder.load(held))


def row_loop(*totals: Any, greatest: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Turn `body(step, *arguments)` into a loop over its first argument, for kernels to call with
    one tuple of arguments. Numbers arrive as lanes. The body returns a tuple of lanes, of the
    numba types `totals`, and the loop returns the sum of each, or the `greatest`."""

    def decorate(body: Callable[..., Any]) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments: list[Any] = [
                context.make_array(kind)(context, builder, value)
                if isinstance(kind, types.Array)
                else Lanes(builder, splat(builder, value, LANES))
                for kind, value in zip(
                    signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True
                )
            ]
            vectors = (ir.VectorType(context.get_value_type(kind), LANES) for kind in totals)
            slots = [cgutils.alloca_once_value(builder, vector(None)) for vector in vectors]

            def take(step: Step) -> None:
                for slot, term in zip(slots, body(step, *arguments) or (), strict=True):
                    held = Lanes(builder, builder.load(slot))
                    total = term.where(term > held, held) if greatest else held + term
                    builder.store(builder.select(step.mask, total.value, held.value), slot)

            count = arguments[0].nitems
            whole = builder.and_(count, I64(-LANES))
            with cgutils.for_range_slice(builder, I64(0), whole, I64(LANES)) as (start, _):
                take(Step(builder, start, I64(LANES)))
            with builder.if_then(builder.icmp_signed("<", whole, count)):
                take(Step(builder, whole, builder.sub(count, whole)))
            results = [_reduce(builder, builder.load(slot), greatest) for slot in slots]
            return context.make_tuple(builder, signature.return_type, results)

        return intrinsic(lambda typer, arguments: _typed(totals, arguments, emit))

    return decorate


def _typed(totals: Any, arguments: Any, emit: Callable[..., Any]) -> Typed:
    return types.Tuple(totals)(arguments), emit


def _reduce(builder: Any, vector: Any, greatest: bool) -> Any:
    """By halves, so that a sum of floats is the same on every processor."""
    total = Lanes(builder, vector)
    for power in reversed(range(LANES.bit_length() - 1)):
        order = ir.VectorType(I32, LANES)([lane ^ 1 << power for lane in range(LANES)])
        other = Lanes(builder, builder.shuffle_vector(total.value, total.value, order))
        total = other.where(other > total, total) if greatest else total + other
    return builder.extract_element(total.value, I32(0))
