"""Connected components by lock-free union-find.

A root is only ever linked below a smaller vertex, so there are no cycles, and the final root of a
component is its smallest vertex whatever the order of the links.
"""

import numpy as np

from pggpu.backends.cpu import pool
from pggpu.backends.cpu.claims import claim
from pggpu.backends.cpu.intrinsics import compare_and_swap
from pggpu.backends.cpu.jit import inline, kernel
from pggpu.backends.cpu.views import row
from pggpu.backends.interface import Array, Csr


def component_roots(csr: Csr) -> Array:
    n = csr.num_rows
    parents, roots = np.arange(n, dtype=np.int32), np.empty(n, np.int32)
    pool.run(_link_edges, n, csr.indptr, csr.indices, parents, work=n + csr.num_arcs)
    pool.run(_find_roots, n, parents, roots, work=n)
    return roots


@inline
def _find(parents: Array, u: Array) -> int:
    """Halve the path on the way up. A racing write is harmless: any ancestor will do."""
    while parents[u] != u:
        parent = parents[u]
        grandparent = parents[parent]
        if grandparent != parent:
            parents[u] = grandparent
        u = grandparent
    return u


@kernel
def _link_edges(queue: Array, indptr: Array, indices: Array, parents: Array) -> None:
    for u in claim(queue):
        for v in row(indptr, indices, u):
            if v > u:
                break
            a, b = _find(parents, u), _find(parents, np.int64(v))
            while a != b:
                high, b = max(a, b), min(a, b)
                a = compare_and_swap(parents, high, high, b)
                if a == high:
                    break
                a = _find(parents, a)


@kernel
def _find_roots(queue: Array, parents: Array, roots: Array) -> None:
    for u in claim(queue):
        roots[u] = _find(parents, u)
