"""Connected components. cupyx's own would need pylibcugraph."""

import numpy as np

from pggpu.backends.contracts.components import Balance
from pggpu.backends.cuda.parts.biconnected import find_blocks as find_blocks
from pggpu.backends.cuda.parts.biconnected import roots_of as roots_of
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, listed, record, threads_for_arcs
from pggpu.support.arithmetic import inverse_of, order_of
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import random_fractions

_SWEEPS_PER_WAIT = 6


def find_roots(csr: Csr, directed: bool = False) -> Vertices:
    parents = gpu.xp.arange(csr.num_rows, dtype=np.int32)
    if csr.num_arcs:
        gpu.launch("components.link_samples", csr.num_rows, record(csr), parents)
        arguments = record(csr), directed, roots_of(parents), parents
        gpu.launch("components.link_edges", arc_threads(csr), *arguments)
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
    one, that names its component. Vertices that differ in either are in different parts from then
    on, and the arcs between parts are passed over.

    This is ECL-SCC (Alabandi and others, 2023). Random names make its rounds few, on a path too.
    """
    xp, n = gpu.xp, csr.num_rows
    vertices, holders = (
        xp.arange(n, dtype=np.int32),
        order_of(xp, random_fractions(xp, 0, 0, n) * 2**31),
    )
    found = names = inverse_of(xp, holders)
    parts, left = xp.zeros(n, np.int64), None
    while left is None or len(left):
        before, after, is_moving = names.copy(), names.copy(), True
        threads = arc_threads(csr) if left is None else -(-arc_threads(csr) * len(left) // n)
        arguments = listed(csr, left), parts, holders, before, after
        sweep = gpu.bind("components.spread_names", threads, *arguments)
        while is_moving:
            changes = xp.zeros(_SWEEPS_PER_WAIT, np.int32)
            for turn in range(_SWEEPS_PER_WAIT):
                sweep(changes, turn)
            is_moving = bool(changes[-1])
        found = xp.where(before == after, xp.minimum(found, before), found)
        parts = before.astype(np.int64) << 32 | after
        left = xp.flatnonzero(before != after).astype(np.int32)
    smallest = xp.full(n, n, np.int32)
    xp.minimum.at(smallest, found, vertices)
    return smallest[found]


def number(roots: Vertices) -> Totals:
    is_root = roots == gpu.xp.arange(len(roots), dtype=np.int32)
    return (gpu.xp.cumsum(is_root, dtype=np.int64) - 1)[roots]
