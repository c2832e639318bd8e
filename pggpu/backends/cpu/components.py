"""Connected components by lock-free union-find, and strong ones by one depth-first search.

A root is only ever linked below a smaller vertex, so there are no cycles, and the final root of a
component is its smallest vertex whatever the order of the links. As in Afforest (Sutton and
others, 2018), two arcs of each vertex are linked first. That forms most of a giant component, whose
other arcs are then skipped: any that leaves it is seen from its other end. A directed graph has
no such other end, so there each of them is looked at.

Inputs:     Adjacency lists, directed or not.
Layout:     One parent for each vertex. A root is its own.
Invariants: A link is one compare-and-swap on a root, tried again from the new root if it fails.
Heuristics: The giant is the commonest root among _SAMPLE vertices. A thin graph is linked in one
            pass.
"""

import statistics
from typing import Any

import numpy as np

from pggpu.backends.cpu.parts.biconnected import find_blocks as find_blocks
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.parts.scans import new_sizes
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.crossing import edges_across as edges_across
from pggpu.backends.cpu.simd.intrinsics import compare_and_swap
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Counts, Totals, Vertices
from pggpu.support.ragged import Csr

_FIRST_ARCS, _SAMPLE = 2, 64
_BLOCK = 1 << 12  # vertices
_SETTLED = 2**31 - 1
_THIN_DEGREE = 6  # up to this, the first arcs are most of them


def find_roots(csr: Csr, directed: bool = False) -> Vertices:
    n, giant, first = csr.num_rows, -1, 0
    parents, roots = np.empty(n, np.int32), np.empty(n, np.int32)
    pool.run(_plant, n, parents, work=n)

    def link_arcs(last: int, work: int) -> None:
        arguments = lists(csr), (first, last), directed, roots, giant, parents
        pool.run(_link_edges, n, *arguments, work=work)
        pool.run(_find_roots, n, parents, roots, work=n)

    if csr.num_arcs > _THIN_DEGREE * n:
        link_arcs(_FIRST_ARCS, 3 * n)
        giant, first = statistics.mode(roots[:: n // _SAMPLE + 1].tolist()), _FIRST_ARCS
    link_arcs(n, n + csr.num_arcs // (16 if first and not directed else 1))
    return roots


def link(parents: Vertices, us: Vertices, vs: Vertices) -> None:
    pool.run(_link_pairs, len(us), us, vs, parents, work=8 * len(us))


def roots_of(parents: Vertices) -> Vertices:
    roots = np.empty_like(parents)
    pool.run(_find_roots, len(parents), parents, roots, work=len(parents))
    return roots


def number(roots: Vertices) -> Totals:
    n, blocks = len(roots), -(-len(roots) // _BLOCK)
    counts, numbers = new_sizes(blocks), np.empty(n, np.int64)
    pool.run(_count_roots, blocks, roots, counts, work=n)
    pool.run(_number_roots, blocks, roots, counts.cumsum(), numbers, work=n)
    pool.run(_number_others, n, roots, numbers, work=n)
    return numbers


def find_strong_roots(csr: Csr) -> Vertices:
    n = csr.num_rows
    marks, roots = np.zeros(n, np.int32), np.empty(n, np.int32)
    stacks = np.empty(n, np.int32), np.empty((n, 3), np.int32)
    pool.run(_search_depth_first, 1, lists(csr), marks, *stacks, roots, work=n + csr.num_arcs)
    return roots


@kernel
def _search_depth_first(
    queue: Queue, graph: Csr, marks: Counts, waiting: Vertices, path: Counts, roots: Vertices
) -> None:
    """Tarjan's method. A vertex's mark is 0 until it is seen, then 1 + its place in `waiting`, and
    at last _SETTLED. `path` has a vertex, its next arc and the least mark that it reaches."""
    for start in range(len(marks)):
        if marks[start] or cancelled(queue):
            continue
        u, at, low, depth, count = start, 0, 1, 0, 1
        marks[u], waiting[0] = 1, u
        while depth >= 0:
            members = neighbors(graph, u)
            while at < len(members) and marks[members[at]]:
                low, at = min(low, marks[members[at]]), at + 1
            if at < len(members):
                path[depth, 0], path[depth, 1], path[depth, 2] = u, at + 1, low
                u, at, low, depth = members[at], 0, count + 1, depth + 1
                marks[u], waiting[count], count = low, u, low
                continue
            if low == marks[u]:
                component, count = window(waiting, low - 1, count), low - 1
                for v in component:
                    u = min(u, v)
                for v in component:
                    marks[v], roots[v] = _SETTLED, u
            depth -= 1
            if depth >= 0:
                u, at, low = path[depth, 0], path[depth, 1], min(low, path[depth, 2])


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
def _link_edges(
    queue: Queue,
    graph: Csr,
    arcs: tuple[int, int],
    directed: bool,
    roots: Vertices,
    giant: int,
    parents: Vertices,
) -> None:
    """Unite each vertex with the ends of a range of its arcs, but for those within `giant`."""
    first, last = arcs
    sees_every_arc = first == 0 and last == len(parents) and not directed
    for u in claim(queue):
        is_in_giant = giant >= 0 and roots[u] == giant
        size = 0 if is_in_giant and not directed else graph.indptr[u + 1] - graph.indptr[u]
        for v in window(neighbors(graph, u), min(first, size), min(last, size)):
            if sees_every_arc and v > u:
                break
            if not (is_in_giant and roots[v] == giant):
                unite(parents, u, np.int64(v))


@kernel
def _link_pairs(queue: Queue, us: Vertices, vs: Vertices, parents: Vertices) -> None:
    """Unite the ends of each pair."""
    for pair in claim(queue):
        unite(parents, np.int64(us[pair]), np.int64(vs[pair]))


@kernel
def _find_roots(queue: Queue, parents: Vertices, roots: Vertices) -> None:
    """Write down the root of each vertex's tree."""
    for u in claim(queue):
        roots[u] = _find(parents, u)


@kernel
def _plant(queue: Queue, parents: Vertices) -> None:
    """Make each vertex a tree of its own."""
    for u in claim(queue):
        parents[u] = u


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
