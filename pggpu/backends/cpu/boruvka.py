"""One round of Borůvka's method.

A vertex's offer is the key of its best crossing edge when its row was last searched. As groups
merge that can only fall, so the row is searched again only if it might beat its group's best.
"""

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.contracts.boruvka import ARC_BITS
from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.arcs import best_crossing
from pggpu.backends.cpu.simd.intrinsics import compare_and_swap
from pggpu.backends.cpu.simd.views import neighbors, row
from pggpu.support.arrays import ArcValues, Key, Keys, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_ARC_MASK = uint64(2**ARC_BITS - 1)


def best_crossing_edges(csr: Csr, scores: ArcValues, groups: Vertices, offers: Keys) -> Keys:
    n, best = csr.num_rows, np.zeros(csr.num_rows, uint64)
    arguments = lists(csr), scores.view(uint32), groups, offers, best
    pool.run(_offer_edges, n, *arguments, work=n + csr.num_arcs)
    return best


@inline
def _raise_to(best: Keys, group: Vertex, key: Key) -> None:
    held = best[group]
    while held < key:
        held = compare_and_swap(best, group, held, key)


@kernel
def _offer_edges(
    queue: Queue, graph: Csr, scores: Words, groups: Vertices, offers: Keys, best: Keys
) -> None:
    """Find each row's best crossing edge, and offer it to the groups at both ends."""
    for u in claim(queue):
        group = groups[u]
        if offers[u] <= best[group]:
            continue
        # A row's edges are in the order of their keys' low bits.
        members = neighbors(graph, u)
        (found,) = best_crossing((members, row(graph.indptr, scores, u), groups, group))
        offers[u] = found and found | _ARC_MASK
        if offers[u] <= best[group]:
            continue
        at = int64(found & _ARC_MASK)
        v = int64(members[at])
        arc = graph.indptr[u] + at
        if v < u:
            arc = graph.indptr[v] + lower_bound(neighbors(graph, v), uint32(u))
        offers[u] = key = found & ~_ARC_MASK | uint64(arc)
        _raise_to(best, group, key)
        _raise_to(best, groups[v], key)
