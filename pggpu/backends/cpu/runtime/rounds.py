"""Jobs that go round after round inside one kernel, since rounds may be too short to wake workers.

A round is cut into parts, and whoever finishes the last of them plans the next round:

    part = PLAN if is_first else await_part(queue, board)
    while part != OVER:
        if part == PLAN:
            part = deal(queue, board, plan_round())
        else:
            do(part)
            part = next_part(queue, board)

Nobody waits for a worker that holds no part, so one worker can do the whole job, and others may
join it at any time. A round of one part stays with its planner, and disturbs nobody.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from pggpu.backends.cpu.runtime.claims import cancelled, finish, wait_for
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import Typed, address, publish
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Totals

PLAN, OVER = -1, -2  # in place of a part
BOARD_SLOTS = 32  # which start as zeros
_PARTS, _LEFT, _UNFINISHED, _NEWS = range(0, BOARD_SLOTS, 8)  # a cache line each
_CLOSED = -(1 << 62)  # in _LEFT


@intrinsic
def _add_in_order(typer: Any, board: Any, slot: Any, value: Any) -> Typed:
    """Like `atomic_add`, but the thread then sees all that earlier adders had written."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = address(context, builder, board, values[0], values[1])
        return builder.atomic_rmw("add", pointer, values[2], "acq_rel")

    return types.int64(board, types.int64, types.int64), emit


@inline
def num_parts(board: Totals) -> int:
    return board[_PARTS]


@inline
def share_of(board: Totals, part: int, count: int) -> tuple[int, int]:
    """Return where a part starts and stops among so many items."""
    if board[_PARTS] == 1:
        return 0, count
    return count * part // board[_PARTS], count * (part + 1) // board[_PARTS]


@inline
def deal(queue: Queue, board: Totals, parts: int) -> int:
    """Open a round and take its first part. With no parts, or after Ctrl-C, end the job."""
    is_over = parts == 0 or cancelled(queue)
    board[_PARTS] = parts
    if is_over or parts > 1:
        board[_UNFINISHED] = parts
        publish(board, _LEFT, _CLOSED if is_over else parts - 1)
        finish(window(board, _NEWS, _NEWS + 1))
    return OVER if is_over else 0


@inline
def await_part(queue: Queue, board: Totals) -> int:
    while True:
        news = _add_in_order(board, _NEWS, 0)  # read first, so that no round can slip by
        left = _add_in_order(board, _LEFT, -1)
        if left > 0:
            return board[_PARTS] - left
        if left <= _CLOSED or not wait_for(queue, window(board, _NEWS, _NEWS + 1), news + 1):
            return OVER


@inline
def next_part(queue: Queue, board: Totals) -> int:
    """Hand in a finished part."""
    if board[_PARTS] == 1 or _add_in_order(board, _UNFINISHED, -1) == 1:
        return PLAN
    return await_part(queue, board)
