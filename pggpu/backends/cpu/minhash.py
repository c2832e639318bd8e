"""MinHash rows: the minimum under each of k hashes, or the k smallest values of one hash."""

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.backends.cpu.intersect import count_by_merging
from pggpu.backends.cpu.parts.hashes import vertex_hash
from pggpu.backends.cpu.parts.lists import degree, lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Key, Keys, Vertices, Words
from pggpu.support.ragged import Csr

_SORT_BATCH = 1 << 18  # hashes that one call of NumPy's sort takes


def build_khash(csr: Csr, keys: Keys) -> Words:
    n, k = csr.num_rows, len(keys)
    table = np.empty((n, k), uint32)
    pool.run(_take_minima, n, lists(csr), keys, table, work=(n + csr.num_arcs) * k)
    return table


def khash_matches(table: Words, us: Vertices, vs: Vertices) -> Counts:
    matches = np.empty(len(us), int32)
    pool.run(_match_minima, len(us), table, us, vs, matches, work=len(us) * table.shape[1])
    return matches


@kernel
def _take_minima(queue: Queue, graph: Csr, keys: Keys, table: Words) -> None:
    for u in claim(queue):
        members = neighbors(graph, u)
        for slot in range(len(keys)):
            key, least = keys[slot], uint32(NO_HASH)
            for i in range(len(members)):
                least = min(least, vertex_hash(key, members[i]))
            table[u, slot] = least


@kernel
def _match_minima(queue: Queue, table: Words, us: Vertices, vs: Vertices, matches: Counts) -> None:
    for pair in claim(queue):
        first, second = table_row(table, us[pair]), table_row(table, vs[pair])
        count = uint32(0)
        for slot in range(len(first)):
            count = uint32(count + (first[slot] == second[slot]))
        matches[pair] = 0 if first[0] == NO_HASH else count


def build_onehash(csr: Csr, k: int, key: int) -> Words:
    n = csr.num_rows
    table = np.empty((n, k), uint32)
    work = n * k + csr.num_arcs
    pool.run(_keep_smallest, n, lists(csr), uint64(key), table, work=work)
    rows = _SORT_BATCH // k + 1

    def sort_hashes(start: int) -> None:
        table[start : start + rows].sort(axis=1)

    pool.for_each(sort_hashes, range(0, n, rows), work=n * k)
    return table


def onehash_overlap(table: Words, csr: Csr, us: Vertices, vs: Vertices) -> tuple[Counts, Counts]:
    shared, seen = np.empty(len(us), int32), np.empty(len(us), int32)
    work = len(us) * (8 + table.shape[1])
    pool.run(_overlap_smallest, len(us), table, lists(csr), us, vs, shared, seen, work=work)
    return shared, seen


@inline
def _replace_largest(heap: Words, value: uint32) -> None:
    at = 0
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        child += child + 1 < len(heap) and heap[child + 1] > heap[child]
        if heap[child] <= value:
            break
        heap[at], at = heap[child], child
    heap[at] = value


@kernel
def _keep_smallest(queue: Queue, graph: Csr, key: Key, table: Words) -> None:
    """Leave each row's smallest hashes in it, unsorted."""
    for u in claim(queue):
        members, heap = neighbors(graph, u), table_row(table, u)
        for slot in range(len(heap)):
            heap[slot] = NO_HASH
        for i in range(len(members)):
            value = vertex_hash(key, members[i])
            if len(members) <= len(heap):
                heap[i] = value
            elif value < heap[0]:
                _replace_largest(heap, value)


@inline
def _reach(hashes: Words, size: int) -> uint32:
    """Return the hash up to which a row holds every member of its set."""
    return min(
        hashes[len(hashes) - 1] if size > len(hashes) else uint32(NO_HASH), uint32(NO_HASH - 1)
    )


@inline
def overlap(first: Words, first_size: int, second: Words, second_size: int) -> tuple[int, int]:
    reach = min(_reach(first, first_size), _reach(second, second_size))
    ours = window(first, 0, lower_bound(first, reach + 1))
    theirs = window(second, 0, lower_bound(second, reach + 1))
    return count_by_merging(ours, theirs), len(ours) + len(theirs)


@kernel
def _overlap_smallest(
    queue: Queue, table: Words, graph: Csr, us: Vertices, vs: Vertices, shared: Counts, seen: Counts
) -> None:
    for pair in claim(queue):
        u, v = us[pair], vs[pair]
        first, second = table_row(table, u), table_row(table, v)
        shared[pair], seen[pair] = overlap(first, degree(graph, u), second, degree(graph, v))
