"""Moving vertices between groups. A batch takes three launches, and no wait."""

import numpy as np

from pggpu.backends.contracts.leiden import Level, Partition
from pggpu.backends.cuda.csr import arc_sources, build
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.ragged import Csr, offsets_of

_WARP_DEGREE, _SHARED_DEGREE = 128, 1024  # as in leiden.cu


def move(level: Level, partition: Partition, order: Vertices, batch: int, tell: bool) -> Flags:
    disturbed = gpu.xp.zeros(level.csr.num_rows * tell, np.int32)
    _sweep(level, partition, None, order, batch, disturbed if tell else None)
    return disturbed > 0


def merge(level: Level, within: Vertices, order: Vertices, batch: int) -> Vertices:
    partition = Partition(gpu.xp.arange(level.csr.num_rows, dtype=np.int32), level.volumes.copy())
    _sweep(level, partition, within, order, batch, None)
    return partition.groups


def _sweep(
    level: Level,
    partition: Partition,
    within: Vertices | None,
    order: Vertices,
    size: int,
    disturbed: Vertices | None,
) -> None:
    xp, degrees = gpu.xp, level.csr.row_sizes()[order]
    # Long rows get a block each. The longest need tables in global memory, at `starts`.
    longer = xp.flatnonzero(degrees > _WARP_DEGREE).astype(np.int32)
    starts = offsets_of(xp, (degrees * (degrees > _SHARED_DEGREE))[longer])
    cuts = xp.searchsorted(longer.astype(np.int64), xp.arange(0, len(order) + size, size))
    largest = (starts[cuts[1:]] - starts[cuts[:-1]]).max(keepdims=True)
    room, *cuts = xp.concatenate([largest, cuts]).tolist()
    tables = xp.empty(2 * room, np.float64), xp.empty(2 * room, np.int32)
    state = record(level.csr), level.volumes, level.price, *partition, within, disturbed
    places = None if within is None else inverse_of(xp, order, level.csr.num_rows)
    wishes = xp.empty(len(order), np.int32)
    for turn, first in enumerate(range(0, len(order), size)):
        batch = order, wishes, places, first, min(first + size, len(order))
        low, high, count = cuts[turn], cuts[turn + 1], batch[-1] - first
        gpu.launch("leiden.choose_by_warp", count * WARP, state, batch)
        hubs = longer[low:high], starts[low:high], high - low, *tables
        gpu.launch("leiden.choose_by_block", (high - low) * BLOCK, state, batch, *hubs)
        gpu.launch("leiden.make_moves", count, state, batch)


def contract(csr: Csr, groups: Vertices, count: int) -> Csr:
    weights = gpu.xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    return build(groups[arc_sources(csr)], groups[csr.indices], weights, count, False, "sum")[0]
