"""The running k least entries of each row, and look-ups in sorted rows."""

from typing import Any

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.nearest import Least
from pggpu.backends.cpu.parts.lists import lists, position_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, table_row
from pggpu.support.arrays import Distances, Offsets, Vertices
from pggpu.support.ragged import Csr


def new_least(rows: int, k: int) -> Least:
    return Least(np.zeros(rows, int32), np.full((rows, k), np.inf), np.full((rows, k), -1, int32))


def keep_least(entries: Csr, least: Least) -> Distances:
    bars, work = np.empty(entries.num_arcs), entries.num_rows + 8 * entries.num_arcs
    pool.run(_keep_least, entries.num_rows, entries, least, bars, work=work)
    return bars


@inline
def precedes(value: float, tie: int, other: float, other_tie: int) -> Any:
    return (value < other) | ((value == other) & (int32(tie) < int32(other_tie)))


@kernel
def _keep_least(queue: Queue, entries: Csr, least: Least, bars: Distances) -> None:
    """Insert each row's entries among its k least. `bars` gets the value that each beat, or −1."""
    (indptr, ties, values), sizes, last = entries, least.sizes, least.values.shape[1] - 1
    for u in claim(queue):
        held, held_ties = table_row(least.values, u), table_row(least.ties, u)
        for arc in range(indptr[u], indptr[u + 1]):
            value, tie = values[arc], ties[arc]
            if not precedes(value, tie, held[last], held_ties[last]):
                bars[arc] = -1
                continue
            bars[arc], slot = held[last], min(sizes[u], last)
            sizes[u] = slot + 1
            while slot and precedes(
                value, tie, held[uint64(slot - 1)], held_ties[uint64(slot - 1)]
            ):
                held[uint64(slot)] = held[uint64(slot - 1)]
                held_ties[uint64(slot)] = held_ties[uint64(slot - 1)]
                slot -= 1
            held[slot], held_ties[slot] = value, tie


def find_arcs(csr: Csr, us: Vertices, vs: Vertices) -> Offsets:
    arcs = np.empty(len(us), np.int64)
    pool.run(_find_arcs, len(us), lists(csr), us, vs, arcs, work=8 * len(us))
    return arcs


@kernel
def _find_arcs(queue: Queue, graph: Csr, us: Vertices, vs: Vertices, arcs: Offsets) -> None:
    """Find each pair's arc by binary search, or −1."""
    for pair in claim(queue):
        at = position_of(neighbors(graph, us[pair]), uint32(vs[pair]))
        arcs[pair] = -1 if at < 0 else graph.indptr[us[pair]] + at
