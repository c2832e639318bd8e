"""Whole and pruned shortest-path searches, as many at once as have room."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends.contracts.shortest_paths import Searches, Visits
from pggpu.backends.cuda.parts.bidirectional import bucket_width
from pggpu.backends.cuda.parts.bidirectional import path_between as path_between
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import (
    MOST_STEPS,
    NO_CSR,
    arc_threads,
    fits_frontier,
    new_shared_frontiers,
    record,
    scratch_budget,
    threads_for_arcs,
)
from pggpu.support.arrays import Array, Distances
from pggpu.support.ragged import Csr

ITEM_BYTES = 52  # its distance, two places in frontiers and in piles, and a stamp
_PRUNED_ITEM_BYTES = ITEM_BYTES + 12
_WHOLE = None, None, None, None, None, 0.0  # as a `Pruning`
# Only a lone search pulls. That saves most arcs where degrees are high, but shares no launch.
_PULLING_DEGREE, _ARCS_WORTH_LAUNCHES = 8, 1 << 17


def distances_from(
    csr: Csr, starts: Csr, backward: Csr | None = None, cutoff: float = np.inf
) -> Distances:
    count, n = starts.num_rows, csr.num_rows
    pulling_pays = count == 1 or csr.num_arcs >= max(
        _PULLING_DEGREE * n, _ARCS_WORTH_LAUNCHES * count
    )
    backward = backward if csr.weights is None and pulling_pays else None
    # Planned first, or the distances would make a caller's batch too large.
    planned = batches(csr, count) if backward is None else (slice(i, i + 1) for i in range(count))
    distances, width = gpu.xp.full((count, n), np.inf), bucket_width(csr)
    for batch in planned:
        course, some = Course("shortest_paths"), _rows(starts, batch)
        rows = distances[batch].ravel()
        search = _begin(course, csr, some, rows, width, backward=backward, cutoff=cutoff)
        course.run(search, some.num_rows * arc_threads(csr))
        del search  # or two batches would hold their scratch at once
    return distances


def batches(csr: Csr, searches: int) -> Iterator[slice]:
    """Share out searches so that each batch fits the memory, and its widest round a launch."""
    n = max(csr.num_rows, 1)
    size = max(min(scratch_budget() // (ITEM_BYTES * n), MOST_STEPS // (n + csr.num_arcs)), 1)
    return (slice(start, min(start + size, searches)) for start in range(0, searches, size))


def run_pruned(csr: Csr, searches: Searches, room: int) -> Visits:
    xp, count = gpu.xp, len(searches.starts)
    slots = min(4 * max(room, count) // 3, 2 * count * csr.num_rows) + 1
    most = min(scratch_budget() // _PRUNED_ITEM_BYTES, MOST_STEPS)
    if count > 1 and (slots > most or not fits_frontier(slots, count * csr.num_arcs)):
        halves = (
            searches._replace(starts=searches.starts[half], ties=searches.ties[half])
            for half in (slice(count // 2), slice(count // 2, None))
        )
        parts = [run_pruned(csr, half, room // 2) for half in halves]
        parts[1].searches[:] += count // 2
        return Visits(*map(xp.concatenate, zip(*parts, strict=True)))
    table = xp.full(slots, 2**64 - 1, np.uint64), xp.empty(slots, np.int32)
    pruning = *table, searches.ties, *searches.limits, searches.step
    course, starts = Course("shortest_paths", "visits"), Csr(xp.arange(count + 1), searches.starts)
    search = _begin(course, csr, starts, xp.full(slots, np.inf), bucket_width(csr), pruning)
    threads = threads_for_arcs(slots * (csr.num_arcs // max(csr.num_rows, 1) + 1))
    if (found := course.run(search, threads)["visits"]) < 0:
        del table, pruning, search
        return run_pruned(csr, searches, 3 * slots)
    visits = xp.empty(found, np.int32), xp.empty(found, np.int32), xp.empty(found, np.uint64)
    gpu.launch("shortest_paths.list_visits", found, search, *visits)
    return Visits(*visits[:2], visits[2].view(np.float64))


def _rows(csr: Csr, rows: slice) -> Csr:
    return Csr(csr.indptr[rows.start : rows.stop + 1], csr.indices)


def _begin(
    course: Course,
    csr: Csr,
    starts: Csr,
    distances: Distances,
    width: Array,
    pruning: tuple[Any, ...] = _WHOLE,
    backward: Csr | None = None,
    cutoff: float = np.inf,
) -> tuple[Any, ...]:
    """Return the fields of a `Search` that has begun. `distances` has an infinity for each item."""
    xp, items = gpu.xp, len(distances)
    by_hops = width is None and pruning is _WHOLE
    pulled, bit_sets = (NO_CSR, 1) if backward is None else (record(backward), 2)
    seen = xp.zeros(bit_sets * (items // 32 + 1), np.uint32) if by_hops else None
    stamps = None if by_hops else xp.zeros(items, np.int32)
    piles = None if width is None else xp.empty(2 * items, np.int32)
    frontiers = new_shared_frontiers(csr, 2, starts.num_rows, items)
    bits = distances.view(np.uint64)
    search = frontiers, pulled, pruning, bits, course.words, stamps, piles, width, seen, cutoff
    gpu.launch("shortest_paths.begin", arc_threads(starts), search, record(starts))
    return search
