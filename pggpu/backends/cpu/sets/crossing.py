"""The edges of some rows that could still join two components.

They come grouped by their longer row, which is how intersections like them. Work is shared out in
blocks of arcs, since a few rows may hold most of them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.contracts.components import Balance
from pggpu.backends.cpu.parts.lists import degree, lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import row, table_row, window
from pggpu.support.arrays import Offsets, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_BLOCK = 2048


class _Blocks(NamedTuple):
    start: int  # of the arcs
    stop: int
    owners: Vertices  # a row for each block, with its chosen arcs at the front
    others: Vertices
    counts: Totals


def edges_across(
    csr: Csr, first: int, last: int, roots: Vertices, balance: Balance
) -> tuple[Vertices, Vertices]:
    start, stop = int(csr.indptr[first]), int(csr.indptr[last])
    count = -(-(stop - start) // _BLOCK)
    owners, others = np.empty((2, count, _BLOCK), int32)
    blocks = _Blocks(start, stop, owners, others, np.empty(count, int64))
    pool.run(_choose_arcs, count, lists(csr), roots, balance, blocks, work=4 * (stop - start))
    offsets = offsets_of(np, blocks.counts)
    us, vs = np.empty((2, offsets[-1]), int32)
    pool.run(_pack_blocks, count, blocks, offsets, us, vs, work=len(us))
    return us, vs


@inline
def _standing(graph: Csr, v: Any) -> int:
    return degree(graph, v) << 32 | v


@kernel
def _choose_arcs(
    queue: Queue, graph: Csr, roots: Vertices, balance: Balance, blocks: _Blocks
) -> None:
    """Write every arc of a block, and advance only past the chosen ones."""
    for block in claim(queue):
        owners, others = table_row(blocks.owners, block), table_row(blocks.others, block)
        arc, count = blocks.start + block * _BLOCK, 0
        u, stop = lower_bound(graph.indptr, arc + 1) - 1, min(arc + _BLOCK, blocks.stop)
        while arc < stop:
            end, own, root = min(graph.indptr[u + 1], stop), _standing(graph, u), roots[u]
            least = int64(np.ceil(max(balance.share * degree(graph, u), balance.least))) << 32
            for v in window(graph.indices, arc, end):
                owners[uint64(count)], others[uint64(count)] = u, v
                standing = _standing(graph, int64(v))
                count += (least <= standing) & (standing < own) & (roots[v] != root)
            u, arc = u + 1, end
        blocks.counts[block] = count


@kernel
def _pack_blocks(
    queue: Queue, blocks: _Blocks, offsets: Offsets, us: Vertices, vs: Vertices
) -> None:
    """Copy the chosen front of each block to its place, with the smaller end first."""
    for block in claim(queue):
        owners, others = table_row(blocks.owners, block), table_row(blocks.others, block)
        firsts, seconds = row(offsets, us, block), row(offsets, vs, block)
        for i in range(len(firsts)):
            firsts[i], seconds[i] = min(owners[i], others[i]), max(owners[i], others[i])
