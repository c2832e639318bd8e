"""Ordering pairs so that those with the same longer row come together, and it is loaded once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32

from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.support.arrays import Array

_BATCH_PAIRS = 1 << 25  # one thread sorts this many in under a second


class Groups(NamedTuple):
    owners: Array  # int32: the vertex by which a pair is grouped
    partners: Array  # int64: the pair's number in the batch, above its other vertex


def group_pairs(
    indptr: Array, us: Array, vs: Array, by_longer: bool = True
) -> Iterator[tuple[slice, Groups, int]]:
    """Yield batches of pairs, grouped by their longer row or else by v, with the total length
    of their other rows."""
    n = len(indptr) - 1
    for start in range(0, len(us), _BATCH_PAIRS):
        batch = slice(start, start + _BATCH_PAIRS)
        count = len(us[batch])
        owners, partners = np.empty(count, int32), np.empty(count, int64)
        steps = _choose_owners(indptr, us[batch], vs[batch], by_longer, owners, partners)
        if count < n // 8:
            order = owners.argsort()
            yield batch, Groups(owners[order], partners[order]), steps
        else:
            sizes, grouped = np.zeros(n, int32), np.empty_like(partners)
            _sort_by_owner(owners, partners, sizes, grouped)
            yield batch, Groups(owners, grouped), steps


@kernel
def _choose_owners(
    indptr: Array, us: Array, vs: Array, by_longer: bool, owners: Array, partners: Array
) -> int:
    steps = 0
    for pair in range(len(us)):
        u, v = uint32(us[pair]), uint32(vs[pair])
        u_size, v_size = indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v]
        swap = by_longer & (u_size > v_size)
        owners[pair] = u if swap else v
        partners[pair] = pair << 32 | (v if swap else u)
        steps += v_size if swap else u_size
    return steps


@kernel
def _sort_by_owner(owners: Array, partners: Array, cursors: Array, grouped: Array) -> None:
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
