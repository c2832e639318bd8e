"""The best vertices two hops from each source."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record, scratch_budget, teams_for, turns
from pggpu.support.arrays import Counts, Offsets, Scores, Totals, Vertices
from pggpu.support.ragged import offsets_of

_SHARED_SLOTS, _HUB_DEGREE, _SHARED_WIDTH = 2048, 1024, 32  # as in two_hop.cu
_MOST_PATHS_FOR_A_WARP = 512
_PIECES_PER_BLOCK = 4
_PATHS_PER_SEARCH = 4  # every piece searches each of its source's rows
_MOST_HUB_SLOTS = 1 << 20
_SLOT_BYTES, _ENTRY_BYTES = 12, 16


def rank(query: TwoHopQuery) -> tuple[Counts, Vertices, Scores]:
    xp, count, width = gpu.xp, len(query.sources), query.width
    found = xp.zeros(count, np.int32)
    results = found, xp.empty((count, width), np.int32), xp.empty((count, width), np.float64)
    if not count * width:
        return results
    asked, paths, scales = _record(query), xp.empty(count, np.int64), xp.empty(count, np.float64)
    gpu.launch("two_hop.count_paths", count * WARP, asked, paths, scales)
    offsets, pieces, hub_slots = _cut(query, paths)

    blocks = teams_for(pieces, BLOCK, _ENTRY_BYTES * width * BLOCK // WARP)
    warps = teams_for(count, WARP, _ENTRY_BYTES * width)
    hub_slots = min(hub_slots, _MOST_HUB_SLOTS, scratch_budget() // _SLOT_BYTES // blocks) & ~1
    tables = xp.empty(blocks * hub_slots * 3 // 2, np.uint64) if hub_slots > _SHARED_SLOTS else None
    lists = (pieces, max(blocks * BLOCK // WARP, warps) * (width > _SHARED_WIDTH))
    plan = (
        paths,
        scales,
        offsets,
        *(xp.empty((n, width, 2), np.float64) for n in lists),
        tables,
        hub_slots,
    )
    for turn in turns(0, pieces, blocks):
        gpu.launch("two_hop.rank_pieces", blocks * BLOCK, asked, plan, *turn)
    for turn in turns(0, count, warps):
        gpu.launch("two_hop.rank_sources", warps * WARP, asked, plan, results, *turn)
    return results


def _record(query: TwoHopQuery) -> tuple[Any, ...]:
    graphs = record(query.first), record(query.second)
    sources = query.sources, query.limits, len(query.sources)
    scoring = SCALES.index(query.score), query.middle_weights, query.floor
    skips = query.skip_neighbors, query.skip_self
    return *graphs, *sources, query.width, *scoring, *skips, query.sizes


def _cut(query: TwoHopQuery, paths: Totals) -> tuple[Offsets, int, int]:
    """Return the offsets of the sources' pieces, their number, and the slots that hubs can use."""
    xp, indptr = gpu.xp, query.first.indptr
    degrees = indptr[1:][query.sources] - indptr[query.sources]
    share = paths.sum() // (_PIECES_PER_BLOCK * gpu.resident_threads // BLOCK) + _SHARED_SLOTS
    pieces = paths // xp.maximum(share, _PATHS_PER_SEARCH * degrees) + 1
    slots = xp.minimum(2 * paths, query.second.num_rows) // pieces * (degrees > _HUB_DEGREE)
    offsets = offsets_of(xp, pieces * (paths > _MOST_PATHS_FOR_A_WARP))
    total, most_slots = xp.stack([offsets[-1], slots.max()]).tolist()
    return offsets, total, most_slots
