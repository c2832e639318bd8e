"""Moving vertices between groups. Many batches share a launch, and take no wait."""

import numpy as np

from pggpu.backends.contracts.leiden import Level, Partition, singletons
from pggpu.backends.cuda.components import roots_of
from pggpu.backends.cuda.csr import arc_sources, build_whole_sums
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import (
    arc_threads,
    new_relay,
    new_stages,
    record,
    sum_threads,
)
from pggpu.support.arrays import Flags, Vertices, Weights
from pggpu.support.ragged import Csr

_WAVES = 4  # of blocks in a stage, which even out uneven rows
_PIECE = 1024  # as in leiden.cu


def shuffle(chosen: Flags, key: int, bits: int) -> Vertices:
    keys = gpu.xp.flatnonzero(chosen)
    gpu.launch("leiden.draw_keys", len(keys), len(keys), key, bits, keys)
    keys.sort()
    return keys.astype(np.int32)


def move(level: Level, partition: Partition, order: Vertices, batch: int, tell: bool) -> Flags:
    disturbed = gpu.xp.zeros(level.csr.num_rows * tell, np.int32)
    _sweep(level, partition, None, order, batch, disturbed if tell else None)
    return disturbed > 0


def merge(level: Level, within: Vertices, order: Vertices, batch: int) -> Vertices:
    partition = singletons(gpu.xp, level)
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
    xp, count, batches = gpu.xp, len(order), -(-len(order) // size)
    state = record(level.csr), *level[1:4], *partition, within, disturbed
    rations: tuple[Weights | None, ...] = None, None
    if level.is_rationed and within is None:
        rations = xp.empty(count, np.float64), xp.zeros(2 * level.csr.num_rows, np.float64)
    places = None if within is None else xp.empty(level.csr.num_rows, np.int32)
    sweep = order, xp.empty(count, np.int32), places, *rations, count, size
    totals = xp.zeros((2, batches), np.uint64)
    hubs = xp.empty(count, np.int32), xp.empty(count, np.int32), totals[0], totals[1]
    gpu.launch("leiden.list_hubs", count, record(level.csr), sweep, hubs)
    others, pieces = totals.get().astype(np.int64) % 2**32
    room = int(pieces.max(initial=0))
    table = xp.full(2 * _PIECE * room, -1, np.int32), xp.zeros(2 * _PIECE * room, np.float64)
    pooled = *table, xp.empty(3 * room, np.float64)
    counts = np.diff(np.minimum(np.arange(batches + 1) * size, count))
    most = gpu.resident_threads // BLOCK
    choosing = pieces + others + np.minimum(-(-counts * WARP // BLOCK), _WAVES * most)
    parts = np.stack([choosing, pieces, np.minimum(-(-counts // BLOCK), most)], 1).ravel()
    threads, stages = BLOCK * min(int(parts.max(initial=0)), most), new_stages(parts)
    gpu.launch("leiden.sweep", threads, state, sweep, hubs, pooled, stages, xp.zeros(2, np.uint32))


def contract(csr: Csr, groups: Vertices, count: int) -> Csr:
    weights = gpu.xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    return build_whole_sums(groups[arc_sources(csr)], groups[csr.indices], weights, count)


def weigh_leaving(csr: Csr, groups: Vertices) -> Weights:
    leaving, threads = gpu.xp.empty(csr.num_rows, np.float64), sum_threads(csr, 1)
    gpu.launch("leiden.weigh_leaving", threads, record(csr), groups, new_relay(threads, 1), leaving)
    return leaving


def split(csr: Csr, groups: Vertices) -> Vertices:
    parents = gpu.xp.arange(csr.num_rows, dtype=np.int32)
    gpu.launch("leiden.link_inside", arc_threads(csr), record(csr), groups, parents)
    return roots_of(parents)
