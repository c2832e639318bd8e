"""Keeping some of a graph's arcs: by rank, by coin flip or by colour.

A first pass moves the chosen arcs to the front of their rows, and a second packs the rows. The
first writes every arc and advances only past the chosen ones, which avoids a branch.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.cpu.csr import arc_sources
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, row
from pggpu.support.arrays import Key, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_SAME_NAMES = np.empty(0, int32)


def rank_by_degree(csr: Csr) -> Vertices:
    degrees = csr.row_sizes()
    counts = np.bincount(degrees)
    next_rank = csr.num_rows - np.cumsum(counts)  # the vertices of greater degree come first
    rank = np.empty(csr.num_rows, int32)
    _hand_out_ranks(degrees, next_rank, rank)
    return rank


@kernel
def _hand_out_ranks(degrees: Totals, next_rank: Totals, rank: Vertices) -> None:
    """A counting sort by falling degree, with ties to the smaller vertex."""
    for u in range(len(degrees)):
        rank[u] = next_rank[degrees[u]]
        next_rank[degrees[u]] += 1


def orient(csr: Csr, rank: Vertices, relabel: bool) -> Csr:
    return _filter(_orient_edges, csr, rank if relabel else _SAME_NAMES, rank, relabel)


def edge_ends(csr: Csr) -> tuple[Vertices, Vertices]:
    later = orient(csr, -np.arange(csr.num_rows, dtype=int32), False)
    return arc_sources(later), later.indices


def keep_random_edges(csr: Csr, share: float, key: int) -> Csr:
    return _filter(_thin_edges, csr, _SAME_NAMES, uint64(key), round(share * 2**32), 0)


def keep_monochrome_edges(csr: Csr, colors: int, key: int) -> Csr:
    return _filter(_thin_edges, csr, _SAME_NAMES, uint64(key), 0, colors)


def _filter(select: Callable[..., None], csr: Csr, names: Vertices, *rule: Any) -> Csr:
    """Keep the arcs that `select` chooses, and move row u to row names[u]."""
    n, work = csr.num_rows, csr.num_rows + csr.num_arcs
    chosen, sizes = np.empty_like(csr.indices), np.empty(n, int64)
    pool.run(select, n, lists(csr), *rule, chosen, sizes, work=work)
    indptr = offsets_of(np, sizes)
    kept = Csr(indptr, np.empty(indptr[-1], int32))
    pool.run(_pack_rows, n, lists(Csr(csr.indptr, chosen)), names, lists(kept), work=work)
    return kept


@kernel
def _orient_edges(
    queue: Queue, graph: Csr, rank: Vertices, relabel: bool, chosen: Vertices, sizes: Totals
) -> None:
    """Choose the arcs that lead to a smaller rank."""
    for u in claim(queue):
        out, own, count = row(graph.indptr, chosen, u), rank[u], 0
        members = neighbors(graph, u)
        for i in range(len(members)):  # apart, so that no miss waits for the one before
            out[i] = rank[members[i]]
        for i in range(len(members)):
            other = int32(out[i])
            out[uint64(count)] = other if relabel else int32(members[i])
            count += other < own
        sizes[own if relabel else u] = count


@kernel
def _thin_edges(
    queue: Queue, graph: Csr, key: Key, threshold: int, colors: int, chosen: Vertices, sizes: Totals
) -> None:
    """Keep edges within one of `colors`, or else those whose 32-bit draw is below `threshold`."""
    for u in claim(queue):
        out, count = row(graph.indptr, chosen, u), 0
        own_color = int64(random_bits(key, u) >> uint64(32)) * colors >> 32
        for v in neighbors(graph, u):
            item = v if colors else min(u, v) << 32 | max(u, v)
            draw: Any = int64(random_bits(key, item) >> uint64(32))
            out[uint64(count)] = v
            count += draw * colors >> 32 == own_color if colors else draw < threshold
        sizes[u] = count


@kernel
def _pack_rows(queue: Queue, chosen: Csr, names: Vertices, kept: Csr) -> None:
    """Copy the chosen front of each row to its place."""
    for u in claim(queue):
        source, target = neighbors(chosen, u), neighbors(kept, names[u] if len(names) else u)
        for i in range(len(target)):
            target[i] = source[i]
