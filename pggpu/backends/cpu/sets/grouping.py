"""Ordering pairs so that those with the same longer row come together, and it is loaded once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.support.arrays import Counts, Offsets, Vertex, Vertices
from pggpu.support.ragged import Csr

_BATCH_PAIRS = 1 << 25  # one thread sorts this many in under a second


class Groups(NamedTuple):
    owners: Vertices  # the vertex by which a pair is grouped
    partners: Offsets  # the pair's number in the batch, above its other vertex


@inline
def partner_at(groups: Groups, at: int) -> Vertex:
    """Looking ahead past the end gives the last."""
    return groups.partners[uint64(min(at, len(groups.partners) - 1))] & 0xFFFFFFFF


@inline
def pair_at(groups: Groups, at: int) -> int:
    return groups.partners[at] >> 32


def group_pairs(
    csr: Csr, us: Vertices, vs: Vertices, by_longer: bool = True
) -> Iterator[tuple[slice, Groups, int]]:
    """Yield batches of pairs, grouped by their longer row or else by v, with the total length
    of their other rows."""
    n = csr.num_rows
    for start in range(0, len(us), _BATCH_PAIRS):
        batch = slice(start, start + _BATCH_PAIRS)
        count = len(us[batch])
        owners, partners = np.empty(count, int32), np.empty(count, int64)
        arguments = csr.indptr, us[batch], vs[batch], by_longer, owners, partners
        steps = sum(pool.run(_choose_owners, count, *arguments, work=4 * count))
        if _are_sorted(owners):
            yield batch, Groups(owners, partners), steps
        elif count < n // 8:
            order = owners.argsort()
            yield batch, Groups(owners[order], partners[order]), steps
        else:
            sizes, grouped = np.zeros(n, int32), np.empty_like(partners)
            _sort_by_owner(owners, partners, sizes, grouped)
            yield batch, Groups(owners, grouped), steps


@kernel
def _choose_owners(
    queue: Queue,
    indptr: Offsets,
    us: Vertices,
    vs: Vertices,
    by_longer: bool,
    owners: Vertices,
    partners: Offsets,
) -> int:
    """Choose the row by which each pair is grouped. Return the total length of the others."""
    steps = 0
    for pair in claim(queue):
        u, v = uint32(us[pair]), uint32(vs[pair])
        u_size, v_size = indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v]
        swap = by_longer & (u_size > v_size)
        owners[pair] = u if swap else v
        partners[pair] = pair << 32 | (v if swap else u)
        steps += v_size if swap else u_size
    return steps


def _are_sorted(owners: Vertices) -> bool:
    return bool((owners[:-1] <= owners[1:]).all())


@kernel
def _sort_by_owner(owners: Vertices, partners: Offsets, cursors: Counts, grouped: Offsets) -> None:
    """A counting sort of `partners` into `grouped`, and of `owners` in place."""
    for owner in owners:
        cursors[uint32(owner)] += 1
    start = 0
    for u in range(len(cursors)):
        start, cursors[u] = start + cursors[u], start
    for pair in range(len(owners)):
        owner = uint32(owners[pair])
        grouped[uint32(cursors[owner])] = partners[pair]
        cursors[owner] += 1
    start = 0
    for u in range(len(cursors)):
        for at in range(start, cursors[u]):
            owners[uint32(at)] = u
        start = cursors[u]
