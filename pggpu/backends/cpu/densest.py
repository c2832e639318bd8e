"""Sharing each edge's weight between its two ends, so that the vertices' loads come out even.

Both arcs of an edge work out the same move, with opposite signs. So a row is written by one
worker, and nothing needs an atomic.
"""

from collections.abc import Sequence

import numpy as np
from numpy import float32, int64

from pggpu.backends.contracts.densest import Sharing
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, row
from pggpu.support.arrays import Counts, Singles, Totals, Vertices
from pggpu.support.ragged import Csr


def balance(sharing: Sharing, strengths: Totals, loads: Totals, momenta: Sequence[float]) -> Totals:
    n, arcs = sharing.csr.num_rows, sharing.csr.num_arcs
    fixed = sharing._replace(csr=lists(sharing.csr)), strengths.astype(float32)
    for momentum in momenta:
        before, loads = loads, np.empty(n, int64)
        pool.run(_shift_shares, n, *fixed, float32(momentum), before, loads, work=n + arcs)
    return loads


@kernel
def _shift_shares(
    queue: Queue, sharing: Sharing, strengths: Singles, momentum: float, loads: Totals, new: Totals
) -> None:
    """Take one step on each row's arcs, and add up their new shares."""
    indptr, is_weighted = sharing.csr.indptr, len(sharing.weights) > 0
    for u in claim(queue):
        members, weights = neighbors(sharing.csr, u), row(indptr, sharing.weights, u)
        shares, aims = row(indptr, sharing.shares, u), row(indptr, sharing.aims, u)
        load, strength, total = loads[u], strengths[u], 0
        for i in range(len(members)):
            v, weight = members[i], weights[i] if is_weighted else sharing.unit
            rate = float32(weight) / (strength + strengths[v])
            aim = shares[i] - int64(rate * float32(load - loads[v]))
            share = min(max(aim + int64(momentum * float32(aim - aims[i])), 0), weight)
            shares[i], aims[i] = share, aim
            total += share
        new[u] = total


def burdens(sharing: Sharing, rows: Vertices, tiers: Counts) -> Totals:
    graph, sums = sharing._replace(csr=lists(sharing.csr)), np.empty(len(rows), int64)
    pool.run(_add_burdens, len(rows), graph, rows, tiers, sums, work=_work(sharing.csr, rows))
    return sums


def _work(csr: Csr, rows: Vertices) -> int:
    return len(rows) + csr.num_arcs // 2


@kernel
def _add_burdens(
    queue: Queue, sharing: Sharing, rows: Vertices, tiers: Counts, sums: Totals
) -> None:
    """Add the weights of a row's arcs to lesser tiers, and its shares within its own."""
    indptr, is_weighted = sharing.csr.indptr, len(sharing.weights) > 0
    is_split = len(sharing.shares) > 0
    for at in claim(queue):
        u = rows[at]
        members, weights = neighbors(sharing.csr, u), row(indptr, sharing.weights, u)
        shares, own, total = row(indptr, sharing.shares, u), tiers[u], 0
        for i in range(len(members)):
            tier, weight = tiers[members[i]], weights[i] if is_weighted else sharing.unit
            share = shares[i] if is_split else weight
            total += (weight & -(tier < own)) + (share & -(tier == own))
        sums[at] = total
