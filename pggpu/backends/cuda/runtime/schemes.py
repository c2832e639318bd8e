"""The host's side of the schemes in kernels/*.cuh."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.support import progress
from pggpu.support.arrays import Array, Offsets, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

ROUNDS_PER_LAUNCH = 1 << 14  # of one block; keeps a launch far below a display's watchdog
_FIRST_TURN, _LONGEST_TURN = 4, 256  # items for each team
_ARCS_PER_THREAD = 8  # as in arcs.cuh
_SCRATCH_SHARE = 8  # scratch takes at most an eighth of the device


def lists(csr: Csr) -> tuple[Array, Array, int]:
    """Return the three arguments by which kernels take a graph."""
    return csr.indptr, csr.indices, csr.num_rows


def record(csr: Csr) -> tuple[Offsets, Vertices, Weights | None, int]:
    """Return the fields of common.cuh's `Csr`."""
    return csr.indptr, csr.indices, csr.weights, csr.num_rows


def sets_record(sets: Sets) -> tuple[Any, ...]:
    """Return the fields of tables.cuh's `Sets`."""
    csr, ids, owners = sets
    starts = csr.indptr if owners is None else offsets_of(gpu.xp, csr.row_sizes()[owners])
    return record(csr), ids, owners, starts, sets.num_rows


def optional(values: Array | None) -> tuple[bool, Array]:
    """Return the two arguments by which kernels take float64 values that may be absent."""
    return (False, gpu.xp.empty(0, np.float64)) if values is None else (True, values)


def teams_for(items: int, threads_each: int, scratch_bytes: int) -> int:
    """Return how many warps or blocks to start where each needs scratch memory of its own."""
    affordable = gpu.xp.cuda.runtime.memGetInfo()[1] // _SCRATCH_SHARE // max(scratch_bytes, 1)
    teams = max(1, min(items, gpu.resident_threads // threads_each, affordable))
    return teams + -teams % (BLOCK // threads_each)


def turns(items: int, teams: int, dtype: Any) -> Iterator[tuple[Array, int]]:
    """Yield a counter to claim items from, and where to stop, for each of several launches.

    One launch could run for minutes, deaf to Ctrl-C. Turns grow, as costly items often come first.
    """
    start, size = 0, _FIRST_TURN * teams
    while start < items:
        counter, stop = gpu.xp.full(1, start, dtype), min(start + size, items)
        yield counter, stop
        if stop < items:
            progress.report("vertices", int(counter[0]), items)  # waits for the launch
        start, size = stop, min(2 * size, _LONGEST_TURN * teams)


def arc_threads(csr: Csr) -> int:
    return -(-csr.num_arcs // _ARCS_PER_THREAD)


def lanes_for(loads: int) -> int:
    """Return how many lanes should share a pair of rows that take `loads` loads each."""
    return min(1 << (loads - 1).bit_length(), WARP)


def lanes_per_row(table: Array) -> int:
    words = table.shape[1]
    return lanes_for(words if words % 4 else words // 4)


class Selection(NamedTuple):
    """See selection.cuh."""

    marks: Array
    ends: Array

    def total(self) -> int:
        return int(self.ends[-1])


def select(kernel: str, threads: int, items: int, *arguments: Any) -> Selection:
    """Run a kernel that marks some of `items` items."""
    words = items // WARP + 1
    marks, counts = gpu.xp.zeros(words, np.uint32), gpu.xp.zeros(words, np.int32)
    gpu.launch(kernel, threads, *arguments, marks, counts)
    return Selection(marks, gpu.xp.cumsum(counts, dtype=np.int64))


def bin_items(kernel: str, items: int, *arguments: Any) -> Iterator[tuple[str, int, Array, Array]]:
    """Run a kernel that fills bins (see bins.cuh).

    Yields, for each bin, its team's name, the most threads it could use, its items, and their
    number as a device array.
    """
    bins, sizes = gpu.xp.empty((3, items), np.int32), gpu.xp.zeros(3, np.int32)
    gpu.launch(kernel, items, *arguments, items, bins, sizes)
    for b, (team, threads) in enumerate({"thread": 1, "warp": WARP, "block": BLOCK}.items()):
        yield team, items * threads, bins[b], sizes[b : b + 1]
