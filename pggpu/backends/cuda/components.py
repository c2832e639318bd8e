"""Connected components. cupyx's own would need pylibcugraph."""

import numpy as np

from pggpu.backends.contracts.components import Balance
from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.parts.biconnected import find_blocks as find_blocks
from pggpu.backends.cuda.parts.biconnected import roots_of as roots_of
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lists, record, threads_for_arcs
from pggpu.support.arithmetic import order_of
from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import random_fractions

_SWEEPS_PER_WAIT = 3


def find_roots(csr: Csr) -> Vertices:
    parents = gpu.xp.arange(csr.num_rows, dtype=np.int32)
    gpu.launch("components.link_edges", arc_threads(csr), *lists(csr), parents)
    return roots_of(parents)


def link(parents: Vertices, us: Vertices, vs: Vertices) -> None:
    gpu.launch("components.link_pairs", len(us), us, vs, len(us), parents)


def edges_across(
    csr: Csr, first: int, last: int, roots: Vertices, balance: Balance
) -> tuple[Vertices, Vertices]:
    xp, arcs = gpu.xp, int(csr.indptr[last] - csr.indptr[first])
    us, vs, found = xp.empty(arcs, np.int32), xp.empty(arcs, np.int32), xp.zeros(1, np.uint64)
    arguments = record(csr), first, last, roots, balance, us, vs, found
    gpu.launch("components.list_edges_across", threads_for_arcs(arcs + last - first), *arguments)
    count = int(found[0])
    return us[:count], vs[:count]


def find_strong_roots(csr: Csr) -> Vertices:
    """Each vertex finds the least name that reaches it, and the least that it reaches. If they are
    one, that names its component. Arcs between vertices that differ in either are in none, and go.

    This is ECL-SCC (Alabandi and others, 2023). Random names make its rounds few, on a path too.
    """
    xp, n = gpu.xp, csr.num_rows
    vertices = xp.arange(n, dtype=np.int32)
    names = order_of(xp, random_fractions(xp, 0, 0, n) * 2**31)
    us, vs, found = names[arc_sources(csr)], names[csr.indices], vertices
    while len(us):
        before, after, changed = vertices.copy(), vertices.copy(), xp.full(1, 1, np.int32)
        while changed[0]:
            for _ in range(_SWEEPS_PER_WAIT):
                changed[...] = 0
                gpu.launch(
                    "components.spread_names", len(us), us, vs, len(us), before, after, changed
                )
        found = xp.where(before == after, xp.minimum(found, before), found)
        kept = xp.flatnonzero(
            (before[us] == before[vs]) & (after[us] == after[vs]) & (before != after)[us]
        )
        us, vs = us[kept], vs[kept]
    found, smallest = found[names], xp.full(n, n, np.int32)
    xp.minimum.at(smallest, found, vertices)
    return smallest[found]
