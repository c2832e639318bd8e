"""Splitting a crowd of sets that does not fit in memory, by their rarest shingles.

It is the prefix filter of `similarities/prefixes.py`, on disk. With all shingles in one order, two
sets that match share one that is early in both. Any order will do, so rarity is judged from a
sample. Sets that share only a template then fall apart, in time that is linear in their bytes.
"""

from collections.abc import Iterator

import numpy as np

from pggpu.backends.contracts.shingles import HashSets
from pggpu.graph.labels import hash_table
from pggpu.graph.rows import enumerate_lists
from pggpu.graph.sorting import run_offsets, run_starts
from pggpu.similarities.dedup.spill import Spill, spilled
from pggpu.similarities.thresholds import Threshold
from pggpu.structure.components import GrowingComponents
from pggpu.support import progress
from pggpu.support.arithmetic import order_of
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.batches import cut_by_cost

_LEVELS = 16  # of rarity
_FEWEST_SAMPLED = 8


def split_crowd(spill: Spill, rows: Vertices, threshold: Threshold, room: int) -> Vertices:
    """Return a number for each of the rising rows. Any two that match have the same.

    The prefixes are written out by ranges of their hashes, and read back a range at a time.
    """
    backend, xp, row_bits = spill.backend, spill.backend.xp, len(rows).bit_length()
    ranges = int((1 - threshold.least_ratio) * int(spill.sizes[rows].sum()) + len(rows)) // room + 1
    bounds = backend.asarray(np.array([(i << 64) // ranges - 2**63 for i in range(ranges)]))
    bounds = bounds >> row_bits + 1 << row_bits + 1
    batches = (
        HashSets(xp.concatenate([xp.searchsorted(keys, bounds), xp.full(1, len(keys))]), keys)
        for keys in _prefixes(spill, rows, threshold, room)
    )
    found = GrowingComponents(backend, len(rows))
    with spilled(backend, batches) as written:
        for done in range(ranges):
            progress.report("splitting", done, ranges)
            keys = written.read(xp.arange(done, len(written.sizes), ranges, dtype=np.int32)).hashes
            keys.sort()
            is_first = run_starts(xp, keys >> row_bits + 1)
            firsts = keys[is_first][xp.cumsum(is_first) - 1]
            ends = ((each & (1 << row_bits) - 1).astype(np.int32) for each in (firsts, keys))
            found.join(next(ends), next(ends), ~is_first & (firsts >> row_bits & 1 == 0))
    return found.settled_roots()


def _prefixes(spill: Spill, rows: Vertices, threshold: Threshold, room: int) -> Iterator[Totals]:
    """Yield sorted keys: most of a hash, a bit, and the set's place in `rows`. The bit is clear in
    the shorter prefix, which must hold the shared shingle if the set is the smaller of the two."""
    backend, xp, row_bits = spill.backend, spill.backend.xp, len(rows).bit_length()
    common, levels = _common_shingles(spill, rows, room)
    slots = hash_table(backend, common)
    for batch in cut_by_cost(xp, spill.sizes[rows], room):
        progress.report("ranking", batch.start, len(rows))
        sets = spill.read(rows[batch])
        owners, places = enumerate_lists(backend, sizes := sets.sizes())
        order = order_of(
            xp, owners * _LEVELS + levels[backend.lookup.find(slots, common, sets.hashes) + 1]
        )
        early = xp.flatnonzero(places <= (sizes - xp.ceil(threshold.least_ratio * sizes))[owners])
        owners, places, hashes = owners[early], places[early], sets.hashes[order[early]]
        is_late = places > (sizes - xp.ceil(threshold.least_share * sizes))[owners]
        keys = (hashes >> row_bits + 1 << 1 | is_late) << row_bits | owners + batch.start
        keys.sort()
        yield keys


def _common_shingles(spill: Spill, rows: Vertices, room: int) -> tuple[Totals, Vertices]:
    """Return those that several sampled sets hold. The levels start with that of all the others."""
    xp, total = spill.backend.xp, int(spill.sizes[rows].sum())
    sample = rows[:: max(min(total // room + 1, len(rows) // _FEWEST_SAMPLED), 1)]
    hashes = spill.read(sample).hashes
    hashes.sort()
    starts = run_offsets(xp, run_starts(xp, hashes))
    counts = starts[1:] - starts[:-1]
    several = xp.flatnonzero(counts > 1)
    levels = xp.ceil(counts[several] * (_LEVELS - 1) / len(sample))
    return hashes[starts[several]], xp.concatenate([xp.zeros(1, np.int32), levels.astype(np.int32)])
