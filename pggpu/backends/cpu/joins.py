"""Pairs of rows that share a key, and the summaries from which keys and filters are made.

Inputs:     Each row's keys, the rows listed under each key, and a filter. See contracts/joins.py.
Layout:     A signature is one cache line. A worker notes which source last saw each row.
Invariants: A pair is found once, from its greater row. The signatures never reject one that shares
            enough.
Heuristics: A source's partners are listed first and filtered afterwards, so that their signatures
            can be fetched early.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint8, uint16, uint32, uint64

from pggpu.backends.contracts.joins import SIGNATURE_WORDS, Bands, Filter, Join
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.backends.contracts.tables import BOTTOM, BYTES, HASHES, SHORTS
from pggpu.backends.cpu.parts.hashes import random_bits, vertex_hash
from pggpu.backends.cpu.parts.lists import clear, lists, lower_bound
from pggpu.backends.cpu.parts.radix import order_of as order_of
from pggpu.backends.cpu.parts.scans import accumulate, new_sizes
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import atomic_add, popcount, prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, table_row, window
from pggpu.support.arrays import Array, Key, Keys, Totals, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_CELLS = {BYTES: uint8, SHORTS: uint16, HASHES: uint32, BOTTOM: uint32}
_TRIES, _TRY_BITS = 3, 21  # as in joins.cu


class _Found(NamedTuple):
    us: Vertices
    vs: Vertices
    total: Totals


def sign_rows(csr: Csr) -> tuple[Words, Keys]:
    n, graph = csr.num_rows, lists(csr)
    signatures = pool.aligned_empty(n * SIGNATURE_WORDS, uint32).reshape(n, SIGNATURE_WORDS)
    hashes, weight_bits = np.empty(n, uint64), graph.weights.view(uint64)
    pool.run(_sign_rows, n, graph, weight_bits, signatures, hashes, work=n + csr.num_arcs)
    return signatures, hashes


def hash_bands(table: Words, rule: int, rows: Vertices, bands: Bands) -> Vertices:
    cells, buckets = table.view(_CELLS[rule]), np.empty((len(rows), bands.number), int32)
    shape = bands.width, bands.buckets, uint64(bands.key)
    used = pool.scratch(cells.shape[1], uint32)
    pool.run(
        _hash_bands, len(rows), cells, rule, rows, *shape, used, buckets, work=8 * buckets.size
    )
    return buckets


def spare_fillers(keys: Csr, postings: Csr, groups: Vertices) -> tuple[Csr, Vertices]:
    count, work = postings.num_rows, postings.num_rows + 2 * postings.num_arcs
    fillers, sizes = np.empty(count, int32), new_sizes(2 * count)
    pool.run(_find_fillers, count, lists(postings), groups, fillers, sizes, work=work)
    both = Csr(accumulate(sizes), np.empty(sizes[-1], int32))
    pool.run(_copy_lists, count, lists(postings), groups, fillers, lists(both), work=work)
    searched, work = np.empty(keys.num_arcs, int32), keys.num_rows + 2 * keys.num_arcs
    pool.run(_choose_lists, keys.num_rows, lists(keys), groups, fillers, searched, work=work)
    return both, searched


def find_pairs(join: Join, sources: Vertices, room: int) -> tuple[Vertices, Vertices] | None:
    found = _Found(np.empty(room, int32), np.empty(room, int32), np.zeros(1, int64))
    highs = np.empty(0, int32) if join.highs is None else join.highs
    join = join._replace(keys=lists(join.keys), postings=lists(join.postings), highs=highs)
    scratch = (pool.scratch(join.keys.num_rows + 1, int32),) * 2
    signatures = join.filter.signatures.view(uint64)
    work = len(sources) * (64 + join.keys.num_rows // 64)
    pool.run(_find_pairs, len(sources), join, signatures, sources, *scratch, found, work=work)
    total = int(found.total[0])
    return (found.us[:total], found.vs[:total]) if total <= room else None


@kernel
def _sign_rows(
    queue: Queue, graph: Csr, weight_bits: Keys, signatures: Words, hashes: Keys
) -> None:
    """Flip a bit of the row's signature for each member, and sum the members' hashes."""
    for u in claim(queue):
        signature, total = table_row(signatures, u), uint64(0)
        clear(signature)
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            key = weight_bits[uint64(arc)] if len(weight_bits) else uint64(0)
            bits = random_bits(key, graph.indices[uint64(arc)])
            signature[bits >> uint64(60)] ^= uint32(uint64(1) << (bits >> uint64(55) & uint64(31)))
            total += bits
        hashes[u] = total


@inline
def _draw(cells: Array, rule: int, used: Words, key: Key) -> uint64:
    """Return the drawn cell's place and value together. Most draws end at a random try."""
    for turn in range(_TRIES * (rule != BOTTOM)):
        fraction = key >> uint64(turn * _TRY_BITS) & uint64(2**_TRY_BITS - 1)
        place = fraction * uint64(len(cells)) >> uint64(_TRY_BITS)
        if rule == HASHES or cells[place]:
            return place << uint64(32) | uint64(cells[place])
    least = uint32(NO_HASH)
    if rule == BOTTOM:
        for value in used:
            least = min(least, vertex_hash(key, value))
        return uint64(least)
    for i in range(len(used)):
        least = min(least, uint32(uint32(vertex_hash(key, used[i]) & 0x7FFF0000) | used[i]))
    place = uint64(least & 0xFFFF)
    return place << uint64(32) | uint64(cells[place])


@kernel
def _hash_bands(
    queue: Queue,
    table: Array,
    rule: int,
    rows: Vertices,
    width: int,
    buckets: int,
    key: Key,
    used: Words,
    out: Vertices,
) -> None:
    """Hash each band's draws from a row to a bucket."""
    for i in claim(queue):
        cells, count = table_row(table, rows[i]), 0
        for place in range(len(cells) * (rule != HASHES)):
            used[uint64(count)] = cells[place] if rule == BOTTOM else place
            count += cells[place] != (NO_HASH if rule == BOTTOM else 0)
        for band in range(out.shape[1]):
            total = uint64(0)
            for draw in range(band * width, (band + 1) * width):
                own_key = random_bits(key, draw)
                total += random_bits(own_key, _draw(cells, rule, window(used, 0, count), own_key))
            out[i, band] = band * buckets + int64(
                (total >> uint64(32)) * uint64(buckets) >> uint64(32)
            )


@kernel
def _find_fillers(
    queue: Queue, postings: Csr, groups: Vertices, fillers: Vertices, sizes: Totals
) -> None:
    """Find each list's filler, and its size with and without that group."""
    for key in claim(queue):
        listed, others = neighbors(postings, key), 0
        filler = fillers[key] = groups[listed[len(listed) >> 1]] if len(listed) else -1
        for v in listed:
            others += groups[v] != filler
        sizes[key + 1], sizes[len(fillers) + key + 1] = len(listed), others


@kernel
def _copy_lists(
    queue: Queue, postings: Csr, groups: Vertices, fillers: Vertices, both: Csr
) -> None:
    """Copy each list twice: whole, and without its filler."""
    for key in claim(queue):
        listed, whole = neighbors(postings, key), neighbors(both, key)
        for i in range(len(listed)):
            whole[i] = listed[i]
        fewer, i, count = neighbors(both, len(fillers) + key), 0, 0
        while count < len(fewer):
            v = fewer[uint64(count)] = listed[uint64(i)]
            i, count = i + 1, count + (groups[v] != fillers[key])


@kernel
def _choose_lists(
    queue: Queue, keys: Csr, groups: Vertices, fillers: Vertices, searched: Vertices
) -> None:
    """Send the rows of each key's filler to the copy of its list."""
    for u in claim(queue):
        own, out = neighbors(keys, u), row(keys.indptr, searched, u)
        for i in range(len(own)):
            out[i] = own[i] + len(fillers) * (fillers[own[i]] == groups[u])


@inline
def _needed(screen: Filter, u: Vertex, v: Vertex) -> float:
    need, a, b = screen.need, float(screen.sizes[u]), float(screen.sizes[v])
    root = math.sqrt(a * b) if need.of_root else 0.0
    return need.of_both * (a + b) + need.of_smaller * b + need.of_root * root


@inline
def _may_share_enough(screen: Filter, signatures: Keys, u: Vertex, v: Vertex) -> bool:
    ours, theirs, differing = table_row(signatures, u), table_row(signatures, v), 0
    for word in range(SIGNATURE_WORDS // 2):
        differing += popcount(ours[word] ^ theirs[word])
    return screen.sizes[u] + screen.sizes[v] - differing >= 2 * _needed(screen, u, v)


@inline
def _count_small_enough(screen: Filter, u: Vertex, place: int, listed: Vertices) -> int:
    """Count the rows that need no more members than u has left."""
    left, low, high = screen.sizes[u] - place, 0, len(listed)
    if _needed(screen, u, u) <= left:
        return high
    while low < high:
        middle = (low + high) >> 1
        low, high = (
            (middle + 1, high) if _needed(screen, u, listed[middle]) <= left else (low, middle)
        )
    return low


@inline
def _list_partners(join: Join, u: Vertex, seen_by: Vertices, partners: Vertices) -> int:
    """List u's partners once each, with no branch on whether one is new."""
    count, searched = 0, window(join.lists, join.keys.indptr[u], join.keys.indptr[u + 1])
    highs: Array = join.highs  # empty, and never None
    for i in range(len(searched)):
        prefetch(join.postings.indptr, searched[min(i + 6, len(searched) - 1)])
        prefetch(neighbors(join.postings, searched[min(i + 3, len(searched) - 1)]), 0)
        listed = neighbors(join.postings, searched[i])
        stop = lower_bound(listed, min(u, highs[join.keys.indptr[u] + i]) if len(highs) else u)
        start = lower_bound(window(listed, 0, stop), join.lows[u])
        if join.filter.by_place:
            stop = start + _count_small_enough(join.filter, u, i, window(listed, start, stop))
        for v in window(listed, max(start, stop - join.reach), stop):
            partners[uint64(count)] = v
            count += seen_by[v] != u
            seen_by[v] = u
    return count


@kernel
def _find_pairs(
    queue: Queue,
    join: Join,
    signatures: Keys,
    sources: Vertices,
    seen_by: Vertices,
    partners: Vertices,
    found: _Found,
) -> None:
    """List each source's partners that pass the filter. Stop once there is no more room."""
    for task in claim(queue):
        u, kept = sources[task], 0
        listed = window(partners, 0, _list_partners(join, u, seen_by, partners))
        for i in range(len(listed)):
            v = listed[i]
            if len(join.groups) and join.groups[v] == join.groups[u]:
                continue
            prefetch(table_row(signatures, listed[min(i + 16, len(listed) - 1)]), 0)
            listed[uint64(kept)] = v
            kept += len(signatures) == 0 or _may_share_enough(join.filter, signatures, u, v)
        start = atomic_add(found.total, 0, kept) if kept else 0
        if start + kept > len(found.us):
            return
        for i in range(kept):
            found.us[start + i], found.vs[start + i] = u, listed[i]
