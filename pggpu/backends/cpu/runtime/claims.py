"""`for item in claim(queue)`: a loop that the workers of a pool share.

The iterator takes a chunk of items with one atomic addition, yields them, and takes the next.
Workers also wait for one another here: on a counter, or on a lock.
"""

import os
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.runtime.pool import CHUNK, END, NEXT, Queue
from pggpu.backends.cpu.simd.intrinsics import (
    I32,
    I64,
    Typed,
    address,
    call_llvm,
    compare_and_swap,
    publish,
)
from pggpu.support.arrays import Array, Totals, Vertex

_SPINS = 20_000  # a longer wait means that the awaited thread has no core


class _Claims(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("pggpu.claims", types.int64)


@register_model(_Claims)
class _ClaimsModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        counter = types.EphemeralPointer(types.int64)
        members = [("queue", types.CPointer(types.int64)), ("item", counter), ("stop", counter)]
        super().__init__(manager, kind, members)


@intrinsic
def claim(typer: Any, queue: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        claims = context.make_helper(builder, signature.return_type)
        claims.queue = address(context, builder, queue, values[0], I64(0))
        claims.item = cgutils.alloca_once_value(builder, I64(0))
        claims.stop = cgutils.alloca_once_value(builder, I64(0))
        return claims._getvalue()

    return _Claims()(queue), emit


@lower_builtin("iternext", _Claims)
@iternext_impl(RefType.UNTRACKED)
def _next_item(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    claims = context.make_helper(builder, signature.args[0], values[0])
    slots = {slot: builder.gep(claims.queue, [I64(slot)]) for slot in (NEXT, END, CHUNK)}

    used_up = builder.icmp_signed(">=", builder.load(claims.item), builder.load(claims.stop))
    with builder.if_then(used_up):
        size = builder.load(slots[CHUNK])
        start = builder.atomic_rmw("add", slots[NEXT], size, "monotonic")
        end = builder.load_atomic(slots[END], "monotonic", 8)
        stop = call_llvm(builder, "llvm.smin.i64", I64, builder.add(start, size), end)
        builder.store(start, claims.item)
        builder.store(stop, claims.stop)

    item = builder.load(claims.item)
    builder.assume(builder.icmp_signed(">=", item, I64(0)))  # spares indexing its sign test
    result.set_valid(builder.icmp_signed("<", item, builder.load(claims.stop)))
    result.yield_(item)
    builder.store(builder.add(item, I64(1)), claims.item)


@intrinsic
def cancelled(typer: Any, queue: Any) -> Typed:
    """Whether the job was interrupted, for kernels that spend long on one item."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        end = address(context, builder, queue, values[0], I64(END))
        return builder.icmp_signed("==", builder.load_atomic(end, "monotonic", 8), I64(0))

    return types.boolean(queue), emit


@intrinsic
def finish(typer: Any, done: Any) -> Typed:
    """Count an item as done. Whoever then gets past `wait_for` sees all that this thread wrote."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.atomic_rmw(
            "add", address(context, builder, done, values[0], I64(0)), I64(1), "release"
        )

    return types.void(done), emit


@intrinsic
def _finished(typer: Any, done: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(address(context, builder, done, values[0], I64(0)), "acquire", 8)

    return types.int64(done), emit


@intrinsic
def _yield_core(typer: Any) -> Typed:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call_llvm(builder, "SwitchToThread" if os.name == "nt" else "sched_yield", I32)

    return types.void(), emit


@inline
def wait_for(queue: Queue, done: Totals, count: int) -> bool:
    """Wait until `count` items are done, all claimed before this one. False if interrupted."""
    spins = 0
    while _finished(done) < count:
        spins += 1
        if spins > _SPINS:
            if cancelled(queue):
                return False
            _yield_core()
    return True


@inline
def lock(locks: Array, at: Vertex) -> None:
    """Take a lock, which is 0 while free. It is for short work, and pays no heed to Ctrl-C."""
    spins = 0
    while compare_and_swap(locks, at, 0, 1):
        spins += 1
        if spins > _SPINS // 16:  # a swap is that much slower than a look
            _yield_core()


@inline
def unlock(locks: Array, at: Vertex) -> None:
    publish(locks, at, 0)
