"""Moving vertices between groups. Many batches share a launch, and take no wait."""

import numpy as np

from pggpu.backends.contracts.leiden import Level, Partition
from pggpu.backends.cuda.csr import arc_sources, build
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import new_stages, record
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.ragged import Csr, offsets_of

_WARP_DEGREE, _SHARED_DEGREE = 128, 1024  # as in leiden.cu
_WAVES = 4  # of blocks in a stage, which even out uneven rows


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
    longer = xp.flatnonzero(degrees > _WARP_DEGREE).astype(np.int32)
    starts = offsets_of(xp, (degrees * (degrees > _SHARED_DEGREE))[longer])
    cuts = xp.searchsorted(longer.astype(np.int64), xp.arange(0, len(order) + size, size))
    largest = (starts[cuts[1:]] - starts[cuts[:-1]]).max(keepdims=True)
    room, *firsts = xp.concatenate([largest, cuts]).tolist()
    tables = xp.empty(2 * room, np.float64), xp.empty(2 * room, np.int32)
    state = record(level.csr), level.volumes, level.price, *partition, within, disturbed
    places = None if within is None else inverse_of(xp, order, level.csr.num_rows)
    wishes = xp.empty(len(order), np.int32)
    counts = np.diff(np.minimum(np.arange(len(firsts)) * size, len(order)))
    most = gpu.resident_threads // BLOCK
    choosing = np.diff(firsts) + np.minimum(-(-counts * WARP // BLOCK), _WAVES * most)
    parts = np.c_[choosing, np.minimum(-(-counts // BLOCK), most)].ravel()
    sweep, hubs = (order, wishes, places, len(order), size), (longer, starts, cuts, *tables)
    threads = BLOCK * min(int(parts.max(initial=0)), most)
    gpu.launch(
        "leiden.sweep", threads, state, sweep, hubs, new_stages(parts), xp.zeros(2, np.uint32)
    )


def contract(csr: Csr, groups: Vertices, count: int) -> Csr:
    weights = gpu.xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    return build(groups[arc_sources(csr)], groups[csr.indices], weights, count, False, "sum")[0]
