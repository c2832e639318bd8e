"""MinHash rows: the minimum under each of k hashes, or the k smallest values of one hash.

Inputs:     Rows and hash keys; then a table, and pairs of its rows.
Layout:     K words for each set, with NO_HASH in the unused ones. Bottom-k rows are sorted.
Invariants: Minima only fall and witnesses only rise, so the order of the members does not matter.
Heuristics: A set of over k members is gathered in a heap, whose top turns most hashes away. NumPy
            then sorts the rows.
"""

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.minhash import NO_HASH, UNWITNESSED, WITNESSES
from pggpu.backends.cpu.intersect import count_by_merging
from pggpu.backends.cpu.parts.hashes import random_bits, vertex_hash
from pggpu.backends.cpu.parts.lists import degree, lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import atomic_max, prefetch
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Key, Keys, Vertices, Words
from pggpu.support.ragged import Csr

_SORT_BATCH = 1 << 18  # hashes that one call of NumPy's sort takes
_AHEAD = 16  # items between fetching a row and using it
_UNWITNESSED = uint64(UNWITNESSED)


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
    """Keep each row's least hash under every key."""
    for u in claim(queue):
        members = neighbors(graph, u)
        for slot in range(len(keys)):
            key, least = keys[slot], uint32(NO_HASH)
            for i in range(len(members)):
                least = min(least, vertex_hash(key, members[i]))
            table[u, slot] = least


@kernel
def _match_minima(queue: Queue, table: Words, us: Vertices, vs: Vertices, matches: Counts) -> None:
    """Count the slots in which each pair's rows agree, or none if the set is empty."""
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
    """Compare each pair's rows as far as both are complete."""
    for pair in claim(queue):
        u, v = us[pair], vs[pair]
        first, second = table_row(table, u), table_row(table, v)
        shared[pair], seen[pair] = overlap(first, degree(graph, u), second, degree(graph, v))


def add_witnesses(witnesses: Keys, key: int, rows: Vertices, members: Keys) -> None:
    pool.run(_offer_witnesses, len(rows), witnesses, uint64(key), rows, members, work=4 * len(rows))


def compare_witnesses(witnesses: Keys, us: Vertices, vs: Vertices) -> Counts:
    counts = np.empty((3, len(us)), int32)
    pool.run(_compare_witnesses, len(us), witnesses, us, vs, counts, work=16 * len(us))
    return counts


@inline
def offer_witness(own: Keys, offer: uint64) -> None:
    """An insertion sort that needs no lock: each slot keeps the greatest hash that reaches it, and
    passes the other on. Slots only rise, so the order of the offers does not matter."""
    for slot in range(WITNESSES if offer > own[WITNESSES - 1] else 0):
        held = own[slot] if own[slot] >= offer else atomic_max(own, slot, offer)
        if held == offer or held == 0:
            break
        offer = min(offer, held)


@kernel
def _offer_witnesses(
    queue: Queue, witnesses: Keys, key: Key, rows: Vertices, members: Keys
) -> None:
    """Offer each member's hash to its row."""
    for i in claim(queue):
        prefetch(table_row(witnesses, rows[min(i + _AHEAD, len(rows) - 1)]), WITNESSES - 1)
        offer_witness(table_row(witnesses, rows[i]), random_bits(key, members[i]))


@kernel
def _compare_witnesses(
    queue: Queue, witnesses: Keys, us: Vertices, vs: Vertices, counts: Counts
) -> None:
    """Count the members proven to be in both sets of a pair, and in each alone."""
    for pair in claim(queue):
        prefetch(table_row(witnesses, vs[min(pair + _AHEAD, len(vs) - 1)]), 0)
        ours, theirs = table_row(witnesses, us[pair]), table_row(witnesses, vs[pair])
        # From here up, both rows list every member of their sets.
        reach = max(ours[WITNESSES - 1], theirs[WITNESSES - 1], uint64(1))
        shared = first = second = 0
        for i in range(WITNESSES if reach != _UNWITNESSED else 0):
            first, second = first + (ours[i] >= reach), second + (theirs[i] >= reach)
            for j in range(WITNESSES):
                shared += (ours[i] == theirs[j]) & (ours[i] >= reach)
        counts[0, pair], counts[1, pair], counts[2, pair] = shared, first - shared, second - shared
