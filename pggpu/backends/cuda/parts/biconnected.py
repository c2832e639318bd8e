"""Biconnected components from the Euler tour of a spanning forest. See biconnected.cu."""

import math

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, record
from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr, offsets_of

_HOPS = 7  # so a launch makes every link at least eight times as long
_FAR = 2**31 - 1


def roots_of(parents: Vertices) -> Vertices:
    roots = gpu.xp.empty(len(parents), np.int32)
    gpu.launch("components.find_roots", len(parents), len(parents), parents, roots)
    return roots


def _euler_tour(csr: Csr) -> tuple[Vertices, Vertices, Vertices]:
    """Return each vertex's parent, and the bounds of its subtree among the tour's 2n places."""
    xp, n = gpu.xp, csr.num_rows
    vertices, links = xp.arange(n, dtype=np.int32), xp.empty(2 * n, np.int64)
    sets, forest = vertices.copy(), tuple(xp.full(size * n, -1, np.int32) for size in (2, 1, 2))
    gpu.launch("biconnected.span", arc_threads(csr), record(csr), sets, forest)
    gpu.launch("biconnected.link_darts", 2 * n, forest, 2 * n, links)
    for _ in range(math.ceil(math.log(2 * n + 1, _HOPS + 1))):
        gpu.launch("biconnected.jump", 2 * n, 2 * n, _HOPS, links)

    roots, (ends, firsts, _), left = roots_of(sets), forest, links.astype(np.int32)
    is_root = roots == vertices
    bounds = offsets_of(xp, xp.where(firsts < 0, 2, left[xp.maximum(firsts, 0)] + 2) * is_root)
    down = 2 * vertices + (left[::2] < left[1::2])  # of an edge's darts, the one that comes first
    children, last = xp.where(is_root, vertices, ends[down ^ 1]), bounds[1:][roots] - 1
    parents, entries, exits = (xp.empty(n, np.int32) for _ in range(3))
    parents[children] = xp.where(is_root, vertices, ends[down])
    entries[children] = xp.where(is_root, bounds[:-1], last - left[down]).astype(np.int32)
    exits[children] = (last - left[down ^ 1]).astype(np.int32)
    return parents, entries, exits


def find_blocks(csr: Csr) -> tuple[Vertices, Vertices]:
    xp, n = gpu.xp, csr.num_rows
    parents, entries, exits = _euler_tour(csr)
    tour = (parents, entries, exits, xp.full(8 * n, _FAR, np.int32), 2 * n)
    sets = xp.arange(n, dtype=np.int32)
    gpu.launch("biconnected.find_reaches", arc_threads(csr), record(csr), tour)
    gpu.launch("biconnected.link_blocks", arc_threads(csr), record(csr), tour, sets)
    blocks, heads = roots_of(sets), xp.full(n, -1, np.int32)
    xp.maximum.at(heads, blocks, xp.where(blocks[parents] != blocks, parents, -1))
    return blocks, xp.where(heads[blocks] < 0, parents, heads[blocks])
