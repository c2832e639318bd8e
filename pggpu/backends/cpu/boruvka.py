"""One round of Borůvka's method."""

import numpy as np
from numpy import uint32

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import compare_and_swap
from pggpu.support.arrays import Key, Keys, Vertex, Vertices


def best_crossing_edges(us: Vertices, vs: Vertices, keys: Keys, groups: Vertices) -> Keys:
    best = np.zeros(len(groups), np.uint64)
    pool.run(_offer_edges, len(us), us, vs, keys, groups, best, work=2 * len(us))
    return best


@inline
def _raise_to(best: Keys, group: Vertex, key: Key) -> None:
    held = best[group]
    while held < key:
        held = compare_and_swap(best, group, held, key)


@kernel
def _offer_edges(
    queue: Queue, us: Vertices, vs: Vertices, keys: Keys, groups: Vertices, best: Keys
) -> None:
    """Give each group the greatest key among the edges that leave it."""
    for edge in claim(queue):
        a, b = uint32(groups[uint32(us[edge])]), uint32(groups[uint32(vs[edge])])
        if a != b:
            _raise_to(best, a, keys[edge])
            _raise_to(best, b, keys[edge])
