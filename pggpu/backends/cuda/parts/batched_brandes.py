"""Brandes's dependencies without lengths, from 32 sources at once."""

from typing import NamedTuple

import numpy as np

from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, listed, new_relay, sum_threads
from pggpu.support.arrays import Scores, Vertices, Words
from pggpu.support.ragged import Arcs, Csr

# Each level costs passes over all vertices, and the sources of a deep graph share few. This also
# keeps counts of paths below 2**(31 × 31), and so in range.
_MOST_LEVELS = 32


class _Level(NamedTuple):
    masks: Words  # for each vertex, the sources that are so many hops away
    vertices: Vertices  # those that have any


def add_dependencies(arcs: Arcs, sources: Vertices, totals: Scores) -> bool:
    """Add those of up to 32 sources to `totals`, or return False if the graph is too deep."""
    xp, (forward, backward) = gpu.xp, arcs
    levels = _find_levels(forward, sources)
    if levels is None:
        return False
    numbers = xp.empty((forward.num_rows, WARP), np.float64)
    numbers[sources] = 1.0
    threads = min(sum_threads(forward, WARP), 4 * gpu.resident_threads)
    relay = new_relay(threads, WARP)

    def pull(csr: Csr, level: _Level, other: _Level, sums: Scores | None) -> None:
        wave = listed(csr, level.vertices), level.masks, other.masks, numbers, sums
        gpu.launch("batched_brandes.pull", threads, wave, relay)

    for depth in range(1, len(levels) - 1):
        pull(backward, levels[depth], levels[depth - 1], None)
    for depth in range(len(levels) - 2, 0, -1):
        pull(forward, levels[depth], levels[depth + 1], totals)
    return True


def _find_levels(csr: Csr, sources: Vertices) -> list[_Level] | None:
    """The last level is empty."""
    xp, levels = gpu.xp, []
    masks, seen = (xp.zeros(csr.num_rows, np.uint32) for _ in range(2))
    xp.add.at(masks, sources, np.uint32(1) << xp.arange(len(sources), dtype=np.uint32))
    for _ in range(_MOST_LEVELS + 1):
        levels.append(last := _Level(masks, xp.flatnonzero(masks).astype(np.int32)))
        if not len(last.vertices):
            return levels
        seen |= masks
        masks = xp.zeros(csr.num_rows, np.uint32)
        rows = listed(csr, last.vertices)
        gpu.launch("batched_brandes.reach", arc_threads(csr), rows, last.masks, seen, masks)
    return None
