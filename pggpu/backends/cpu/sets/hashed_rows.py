"""Every row as a hash set, so that looking for an arc reads one bucket and not a binary search's
worth of cache lines. A bucket fills from its start, and overflows into the row's next."""

from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.walks import BUCKET, VACANT, hashed_size
from pggpu.backends.cpu.parts.hashes import mixed
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import lowest_bit
from pggpu.backends.cpu.simd.vectors import places_of
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Vertex, Vertices
from pggpu.support.ragged import Csr


def hash_rows(csr: Csr) -> Vertices:
    slots = pool.aligned_empty(hashed_size(csr), int32)
    pool.run(_hash_rows, csr.num_rows, lists(csr), slots, work=len(slots))
    return slots


@inline
def _first_slot(graph: Csr, u: Vertex) -> int:
    return BUCKET * ((graph.indptr[uint64(u)] >> 2) + int64(u))


@inline
def home_of(u: int, start: int, stop: int, x: Vertex) -> int:
    """The first slot of the bucket for x in row u, whose arcs are start..stop."""
    buckets = uint32((stop >> 2) - (start >> 2) + 1)
    bucket = int64((mixed(uint64(x)) >> uint64(32)) * buckets >> uint64(32))
    return BUCKET * ((start >> 2) + u + int(bucket))


@inline
def _next_bucket(graph: Csr, u: Vertex, slot: int) -> int:
    is_last = slot + BUCKET == _first_slot(graph, int64(u) + 1)
    return _first_slot(graph, u) if is_last else slot + BUCKET


@inline
def holds(graph: Csr, slots: Vertices, u: Vertex, x: Vertex, slot: int, matters: bool) -> bool:
    """Whether row u holds x, whose home is `slot`. Unless that `matters`, any slot will do."""
    while True:
        found = places_of(slots, slot, int32(x))
        if found | places_of(slots, slot, int32(VACANT)) | uint64(not matters):
            return found != 0
        slot = _next_bucket(graph, u, slot)


@kernel
def _hash_rows(queue: Queue, graph: Csr, slots: Vertices) -> None:
    """Clear each row's buckets, and put its members in."""
    for u in claim(queue):
        own = window(slots, _first_slot(graph, u), _first_slot(graph, u + 1))
        for at in range(len(own)):
            own[at] = VACANT
        for x in neighbors(graph, u):
            slot = home_of(u, graph.indptr[u], graph.indptr[u + 1], x)
            while slots[uint64(slot + BUCKET - 1)] != VACANT:
                slot = _next_bucket(graph, u, slot)
            slots[uint64(slot + lowest_bit(places_of(slots, slot, int32(VACANT))))] = x
