"""Connected components by lock-free union-find.

A root is only ever linked below a smaller vertex, so there are no cycles, and the final root of a
component is its smallest vertex whatever the order of the links. As in Afforest (Sutton and
others, 2018), an arc or two of each vertex go first. That forms most of a giant component, whose
other arcs are then skipped: any that leaves it is seen from its other end. A directed graph has
no such other end, so there each of them is looked at.

Inputs:     Adjacency lists, directed or not.
Layout:     One parent for each vertex. A root is its own.
Invariants: A link is one compare-and-swap on a root, tried again from the new root if it fails.
Heuristics: The giant is the commonest root among the ends of _SAMPLE arcs. A thin graph is linked
            in one pass.
"""

import statistics
from functools import partial
from typing import Any

import numpy as np

from pggpu.backends.cpu.parts.biconnected import find_blocks as find_blocks
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.parts.scans import new_sizes
from pggpu.backends.cpu.parts.tarjan import find_strong_roots as find_strong_roots
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.crossing import edges_across as edges_across
from pggpu.backends.cpu.simd.intrinsics import compare_and_swap, either, prefetch
from pggpu.backends.cpu.simd.sifting import set_bits
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.ragged import Csr

_SAMPLE = 64
_GIANT_SHARE = 0.9  # of the sample, from which the last arcs are not worth their pass
_ROWS_AHEAD = 16
_BLOCK = 1 << 12  # vertices
_THIN_DEGREE = 6  # up to this, the first arcs are most of them

_run = partial(pool.run, is_pass=True)


def find_roots(csr: Csr, directed: bool = False) -> Vertices:
    n, graph, is_thick = csr.num_rows, lists(csr), csr.num_arcs > _THIN_DEGREE * csr.num_rows
    parents, roots, lasts = (np.empty(size, np.int32) for size in (n, n, n * is_thick))
    _run(_plant, n, graph, parents, lasts, work=2 * n)

    giant, work = -1, n + csr.num_arcs
    if is_thick:
        giant, share = _find_giant(csr, parents, roots)
        if share < _GIANT_SHARE:
            _run(_link_last_arcs, -(-n // 64), lasts, roots, parents, work=n)
            giant, share = _find_giant(csr, parents, roots)
        work = work if directed else n + int((1 - share) * csr.num_arcs)
    _run(_link_edges, n, graph, directed, roots, giant, parents, work=work)
    _run(_find_roots, n, parents, roots, parents, work=n // 2)
    return roots


def _find_giant(csr: Csr, parents: Vertices, roots: Vertices) -> tuple[int, float]:
    """Fill in the roots. Return the commonest, and its share of a sample of the arcs' ends."""
    _run(_find_roots, len(roots), parents, roots, parents, work=len(roots) // 2)
    sample = roots[csr.indices[:: csr.num_arcs // _SAMPLE + 1]].tolist()
    return (giant := statistics.mode(sample)), sample.count(giant) / len(sample)


def link(parents: Vertices, us: Vertices, vs: Vertices) -> None:
    _run(_link_pairs, len(us), us, vs, parents, work=8 * len(us))


def roots_of(parents: Vertices) -> Vertices:
    roots = np.empty_like(parents)
    _run(_find_roots, len(parents), parents, roots, roots, work=len(parents))
    return roots


def number(roots: Vertices) -> Totals:
    n, blocks = len(roots), -(-len(roots) // _BLOCK)
    counts, numbers = new_sizes(blocks), np.empty(n, np.int64)
    _run(_count_roots, blocks, roots, counts, work=n)
    _run(_number_roots, blocks, roots, counts.cumsum(), numbers, work=n)
    _run(_number_others, n, roots, numbers, work=n)
    return numbers


@inline
def _find(parents: Vertices, u: Any) -> int:
    """Halve the path on the way up. A racing write is harmless: any ancestor will do."""
    while parents[u] != u:
        parent = parents[u]
        grandparent = parents[parent]
        if grandparent != parent:
            parents[u] = grandparent
        u = grandparent
    return u


@inline
def unite(parents: Vertices, u: Any, v: Any) -> None:
    a, b = _find(parents, u), _find(parents, v)
    while a != b:
        high, b = max(a, b), min(a, b)
        a = compare_and_swap(parents, high, high, b)
        if a == high:
            break
        a = _find(parents, a)


@kernel
def _link_last_arcs(queue: Queue, lasts: Vertices, roots: Vertices, parents: Vertices) -> None:
    """Unite each vertex with its last neighbour, which often lies far from its first. Most pairs
    are joined already, or repeat the one before: 64 are tested at a time, without a branch."""
    for block in claim(queue):
        stop, apart, joined = min(64 * block + 64, len(roots)), 0, np.int64(-1)
        own, ends = window(roots, 64 * block, stop), window(lasts, 64 * block, stop)
        for at in range(len(own)):
            a, b = parents[np.uint32(own[at])], parents[np.uint32(roots[np.uint32(ends[at])])]
            pair = np.int64(a) << 32 | b
            apart |= ((a != b) & (pair != joined)) << at
            joined = either(a != b, pair, joined)
        for at in set_bits(apart):
            unite(parents, np.int64(own[at]), np.int64(roots[np.uint32(ends[at])]))


@kernel
def _link_edges(
    queue: Queue, graph: Csr, directed: bool, roots: Vertices, giant: int, parents: Vertices
) -> None:
    """Unite the ends of the arcs, but for those within `giant`. At -1, `roots` are unset."""
    for u in claim(queue):
        if giant < 0:
            for v in neighbors(graph, u):
                if v > u and not directed:
                    break
                unite(parents, u, np.int64(v))
        elif directed or roots[u] != giant:
            met = own = roots[u]
            for v in neighbors(graph, u):
                other = roots[np.uint32(v)]
                if (other != own) & (other != met):
                    unite(parents, np.int64(own), np.int64(other))
                    met = other


@kernel
def _link_pairs(queue: Queue, us: Vertices, vs: Vertices, parents: Vertices) -> None:
    """Unite the ends of each pair."""
    for pair in claim(queue):
        unite(parents, np.int64(us[pair]), np.int64(vs[pair]))


@kernel
def _find_roots(queue: Queue, parents: Vertices, roots: Vertices, copies: Vertices) -> None:
    """Write down each vertex's root twice. `copies` may be the parents while nobody links, and
    then most vertices are two steps from their roots."""
    for u in claim(queue):
        root = parents[np.uint32(parents[u])]
        if parents[np.uint32(root)] != root:
            root = _find(parents, root)
        roots[u] = copies[u] = root


@kernel
def _plant(queue: Queue, graph: Csr, parents: Vertices, lasts: Vertices) -> None:
    """Hang each vertex below its first neighbour, if that is smaller. This needs no atomics. Note
    its last one, if there is room: it shares a cache line with the next row's first."""
    for u in claim(queue):
        prefetch(graph.indices, graph.indptr[min(u + _ROWS_AHEAD, len(parents))])
        members = neighbors(graph, u)
        parents[u] = min(u, members[0]) if len(members) else u
        if len(lasts):
            lasts[u] = members[len(members) - 1] if len(members) else u


@kernel
def _count_roots(queue: Queue, roots: Vertices, counts: Totals) -> None:
    """Count each block's roots."""
    for block in claim(queue):
        own, count = window(roots, block * _BLOCK, min((block + 1) * _BLOCK, len(roots))), 0
        for i in range(len(own)):
            count += own[i] == block * _BLOCK + i
        counts[block + 1] = count


@kernel
def _number_roots(queue: Queue, roots: Vertices, firsts: Totals, numbers: Totals) -> None:
    """Give each vertex the count of the roots before it, which for a root is its number."""
    for block in claim(queue):
        count = firsts[block]
        for u in range(block * _BLOCK, min((block + 1) * _BLOCK, len(roots))):
            numbers[np.uint64(u)] = count
            count += roots[np.uint64(u)] == u


@kernel
def _number_others(queue: Queue, roots: Vertices, numbers: Totals) -> None:
    """Copy each root's number. The roots, which all threads read, are not written to."""
    for u in claim(queue):
        if roots[u] != u:
            numbers[u] = numbers[np.uint32(roots[u])]
