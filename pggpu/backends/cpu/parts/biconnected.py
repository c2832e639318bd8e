"""Biconnected components by one depth-first search (Hopcroft and Tarjan, 1973)."""

import numpy as np

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Counts, Vertices
from pggpu.support.ragged import Csr


def find_blocks(csr: Csr) -> tuple[Vertices, Vertices]:
    n = csr.num_rows
    marks, blocks, heads = np.zeros(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    stacks = np.empty(n, np.int32), np.empty((n, 3), np.int32)
    pool.run(_search_blocks, 1, lists(csr), marks, *stacks, blocks, heads, work=n + csr.num_arcs)
    return blocks, heads


@kernel
def _search_blocks(
    queue: Queue,
    graph: Csr,
    marks: Counts,
    waiting: Vertices,
    path: Counts,
    blocks: Vertices,
    heads: Vertices,
) -> None:
    """A vertex's mark is 0 until it is seen, then 1 + its place in `waiting`, and at last above all
    others. `path` has a vertex, its next arc and the least mark that its subtree touches."""
    for root in range(len(marks)):
        if marks[root] or cancelled(queue):
            continue
        u, at, low, depth, count = root, 0, 1, 0, 1
        marks[u], blocks[u], heads[u] = 1, u, u
        while True:
            members = neighbors(graph, u)
            while at < len(members) and marks[members[at]]:
                low, at = min(low, marks[members[at]]), at + 1
            if at < len(members):
                path[depth, 0], path[depth, 1], path[depth, 2] = u, at + 1, low
                u, at, low, depth = members[at], 0, count + 1, depth + 1
                marks[u], waiting[count], count = low, u, low
                continue
            depth -= 1
            if depth < 0:
                break
            parent = path[depth, 0]
            if low >= marks[parent]:
                block, count = window(waiting, marks[u] - 1, count), marks[u] - 1
                for v in block:
                    u = min(u, v)
                for v in block:
                    marks[v], blocks[v], heads[v] = len(marks) + 1, u, parent
            u, at, low = parent, path[depth, 1], min(low, path[depth, 2])
