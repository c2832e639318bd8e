"""Sharing each edge's weight between its two ends, so that the vertices' loads come out even."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pggpu.backends.contracts.densest import Sharing
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import (
    arc_threads,
    listed,
    record,
    select,
    threads_for_arcs,
)
from pggpu.support.arrays import Counts, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_SEARCH_STEPS = 8  # arcs whose names are read from a table in the time of one binary search
_NAMES_PER_STEP = 8  # a table is filled by whole sectors, and read at random
_MANY = 32  # with one vertex in so many, the host does not wait to count their arcs


def _values(sharing: Sharing) -> tuple[Any, ...]:
    """Return the fields of densest.cu's `Values`."""
    arrays = sharing.weights, sharing.shares, sharing.aims
    return *(array if len(array) else None for array in arrays), sharing.unit


def balance(sharing: Sharing, strengths: Totals, loads: Totals, momenta: Sequence[float]) -> Totals:
    csr, turns = sharing.csr, gpu.xp.zeros((3, len(loads)), np.int64)
    turns[0] = loads
    fixed = record(csr), _values(sharing), strengths.astype(np.float32), turns
    step = gpu.bind("densest.shift_shares", arc_threads(csr), *fixed)
    for turn, momentum in enumerate(momenta):
        step(turn % 3, momentum)
    return turns[len(momenta) % 3]


def burdens(sharing: Sharing, rows: Vertices, tiers: Counts) -> Totals:
    csr, sums = sharing.csr, gpu.xp.zeros(len(rows), np.int64)
    arguments = listed(csr, rows), _values(sharing), tiers, sums
    gpu.launch("densest.add_burdens", arc_threads(csr) if len(rows) else 0, *arguments)
    return sums


def induce(csr: Csr, rows: Vertices) -> tuple[Csr, Offsets]:
    xp, names = gpu.xp, None
    offsets, arcs, is_scanned = _items(csr, rows)
    if is_scanned:
        names = xp.full(csr.num_rows, -1, np.int32)
        names[rows] = xp.arange(len(rows), dtype=np.int32)
    chosen = (record(csr), rows, offsets, len(rows)), names
    threads = threads_for_arcs(arcs + len(rows))
    kept = select("densest.mark_named", threads, arcs, chosen)
    indptr, indices = xp.zeros(len(rows) + 1, np.int64), xp.empty(kept.total(), np.int32)
    places = xp.empty(len(indices), np.int64)
    gpu.launch("densest.copy_named", threads, chosen, *kept, indptr, indices, places)
    return Csr(indptr, indices), places


def _items(csr: Csr, rows: Vertices) -> tuple[Offsets, int, bool]:
    """Return the offsets of densest.cu's `Chosen`, a bound on the last, and whether to scan."""
    xp, sizes = gpu.xp, csr.indptr[1:][rows] - csr.indptr[rows]
    whole = offsets_of(xp, sizes)
    if len(rows) * _MANY >= csr.num_rows:
        return whole, csr.num_arcs, True
    lesser = offsets_of(xp, xp.minimum(sizes, len(rows)))
    scanned, searches = xp.concatenate([whole[-1:], lesser[-1:]]).tolist()
    if scanned + csr.num_rows // _NAMES_PER_STEP < _SEARCH_STEPS * searches:
        return whole, scanned, True
    return lesser, searches, False
