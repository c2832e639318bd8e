"""The host's side of the schemes in kernels/*.cuh."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cuda.runtime.allocators import available_bytes
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.errors import DeviceError
from pggpu.support import progress
from pggpu.support.arrays import Array, Offsets, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

NO_CSR = (None, None, None, 0)  # as a record
_FIRST_TURN, _LONGEST_TURN = 4, 256  # items for each team
_ARCS_PER_THREAD = 8  # enough to pay for finding a stretch
_ARCS_PER_LIST = 128  # enough to pay for starting one
SUM_ROW_COST = 4  # as in row_sums.cuh
_SCRATCH_SHARE = 4
MOST_STEPS = 1 << 30  # of a launch, each a read at random. A display's watchdog allows seconds


def lists(csr: Csr) -> tuple[Array, Array, int]:
    """Return the three arguments by which kernels take a graph."""
    return csr.indptr, csr.indices, csr.num_rows


def record(csr: Csr) -> tuple[Offsets, Vertices, Weights | None, int]:
    """Return the fields of common.cuh's `Csr`."""
    return csr.indptr, csr.indices, csr.weights, csr.num_rows


def listed(csr: Csr, rows: Vertices | None) -> tuple[Any, Vertices | None, Offsets, int]:
    """Return the fields of arcs.cuh's `Listed`, for these whole rows or for all."""
    if rows is None:
        return record(csr), None, csr.indptr, csr.num_rows
    return record(csr), rows, offsets_of(gpu.xp, csr.indptr[1:][rows] - csr.indptr[rows]), len(rows)


def sets_record(sets: Sets) -> tuple[Any, ...]:
    """Return the fields of tables.cuh's `Sets`."""
    return listed(sets.csr, sets.owners), sets.ids


def scratch_budget() -> int:
    """Return a share of the free bytes. Other programs may hold the rest of the device."""
    return available_bytes(gpu.xp) // _SCRATCH_SHARE


def teams_for(items: int, threads_each: int, scratch_bytes: int) -> int:
    """Return how many warps or blocks to start where each needs scratch memory of its own."""
    affordable = scratch_budget() // max(scratch_bytes, 1)
    teams = max(1, min(items, gpu.resident_threads // threads_each, affordable))
    return teams + -teams % (BLOCK // threads_each)


def turns(first: int, last: int, teams: int) -> Iterator[tuple[int, int, Array]]:
    """Yield the arguments of teams.cuh's `for_each_claimed`, for each of several launches.

    One launch could run for minutes, deaf to Ctrl-C. Turns grow, as costly items often come first.
    """
    size = _FIRST_TURN * teams
    while first < last:
        claims, stop = gpu.xp.zeros(1, np.uint32), min(first + size, last)
        yield first, stop, claims
        if stop < last:
            progress.report("vertices", first + int(claims[0]), last)  # waits for the launch
        first, size = stop, min(2 * size, _LONGEST_TURN * teams)


def launches_for(steps: int) -> int:
    """Return how many launches should share work that may grow faster than the graph."""
    return steps // MOST_STEPS + 1


def threads_for_arcs(arcs_and_rows: int) -> int:
    return -(-arcs_and_rows // _ARCS_PER_THREAD)


def arc_threads(csr: Csr) -> int:
    return threads_for_arcs(csr.num_arcs + csr.num_rows)


def edge_threads(csr: Csr) -> int:
    return threads_for_arcs(csr.num_arcs // 2 + csr.num_rows)


def fits_frontier(vertices: int, arcs: int) -> bool:
    return vertices.bit_length() + arcs.bit_length() <= 64


def new_frontiers(
    csr: Csr, count: int, arcs: int | None = None, room: int | None = None
) -> tuple[Any, ...]:
    """Return the fields of frontier.cuh's `Frontier`, with so many empty lists.

    Each has `room` for so many vertices, with so many `arcs` in all. By default, for the graph's.
    """
    xp, n, arcs = gpu.xp, room or csr.num_rows, csr.num_arcs if arcs is None else arcs
    if not fits_frontier(n, arcs):
        raise DeviceError(
            f"{n:,} vertices and {arcs:,} arcs are too many for this job on a GPU, which "
            'counts both in one 64-bit word: use device="cpu"'
        )
    arrays = xp.empty(count * n, np.int32), xp.zeros(count * (n + 1), np.int64)
    return record(csr), *arrays, xp.zeros(count, np.uint64), n, arcs.bit_length()


def new_shared_frontiers(csr: Csr, count: int, searches: int, items: int) -> tuple[Any, ...]:
    """Return the fields of frontier.cuh's `SharedFrontier`."""
    frontiers = new_frontiers(csr, count, searches * csr.num_arcs, items)
    return frontiers, gpu.xp.empty(count * items, np.int32)


def sum_threads(csr: Csr, width: int) -> int:
    """Return how many threads should share the sums of row_sums.cuh."""
    return -(-width * (csr.num_arcs + SUM_ROW_COST * csr.num_rows) // (2 * _ARCS_PER_THREAD))


def new_relay(threads: int, width: int, dtype: type = np.float64) -> tuple[Array, Array, int]:
    """Return the slots, of `width` numbers, and the counters of stretches.cuh's `Pieces`."""
    warps = gpu.blocks_for(threads) * (BLOCK // WARP)
    return gpu.xp.empty(2 * warps * width, dtype), gpu.xp.zeros(warps, np.int32), width


def new_stages(parts: np.ndarray) -> tuple[Array, int]:
    """Return the fields of stages.cuh's `Stages`, for stages of so many parts each."""
    return gpu.xp.asarray(offsets_of(np, parts).astype(np.int32)), len(parts)


def threads_for_smallest(arcs_and_rows: int, k: int) -> int:
    """Return how many threads should keep the rows of bottom_k.cuh, three for each warp."""
    return WARP * teams_for(-(-arcs_and_rows // _ARCS_PER_LIST), WARP, 3 * 4 * k)


def new_keepers(threads: int, k: int) -> tuple[Any, ...]:
    """Return the fields of bottom_k.cuh's `Keepers`."""
    return gpu.xp.empty(threads // WARP * k, np.uint32), *new_relay(threads, k, np.uint32)


def lanes_for(loads: int) -> int:
    """Return how many lanes should share a pair of rows that take `loads` loads each."""
    return min(1 << (loads - 1).bit_length(), WARP)


def lanes_per_row(table: Array) -> int:
    words = table.shape[1]
    return lanes_for(words if words % 4 else words // 4)


def lanes_to_compare(table: Array) -> int:
    """Return fewer lanes, since each adds to a sum's cost. A group's load still fills a sector."""
    words = table.shape[1]
    return min(
        lanes_per_row(table), lanes_for(max(words // 4, 8) if words % 4 else max(words // 16, 2))
    )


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


def new_bins(items: int) -> tuple[Array, Array]:
    """Return the empty bins of bins.cuh, and their sizes."""
    return gpu.xp.empty((3, items), np.int32), gpu.xp.zeros(3, np.int32)
