"""The subgraph that some vertices induce."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import (
    record,
    select,
    threads_for_arcs,
)
from pggpu.support.arrays import Offsets, Vertices
from pggpu.support.ragged import Csr, offsets_of

_SEARCH_STEPS = 8  # arcs whose names are read from a table in the time of one binary search
_NAMES_PER_STEP = 8  # a table is filled by whole sectors, and read at random
_MANY = 32  # with one vertex in so many, the host does not wait to count their arcs


def induce(csr: Csr, rows: Vertices) -> tuple[Csr, Offsets]:
    xp, names = gpu.xp, None
    offsets, arcs, is_scanned = _items(csr, rows)
    if is_scanned:
        names = xp.full(csr.num_rows, -1, np.int32)
        names[rows] = xp.arange(len(rows), dtype=np.int32)
    chosen = (record(csr), rows, offsets, len(rows)), names
    threads = threads_for_arcs(arcs + len(rows))
    kept = select("induced.mark_named", threads, arcs, chosen)
    indptr, indices = xp.zeros(len(rows) + 1, np.int64), xp.empty(kept.total(), np.int32)
    places = xp.empty(len(indices), np.int64)
    gpu.launch("induced.copy_named", threads, chosen, *kept, indptr, indices, places)
    return Csr(indptr, indices), places


def _items(csr: Csr, rows: Vertices) -> tuple[Offsets, int, bool]:
    """Return the offsets of induced.cu's `Chosen`, a bound on the last, and whether to scan."""
    xp, sizes = gpu.xp, csr.indptr[1:][rows] - csr.indptr[rows]
    whole = offsets_of(xp, sizes)
    if len(rows) * _MANY >= csr.num_rows:
        return whole, csr.num_arcs, True
    lesser = offsets_of(xp, xp.minimum(sizes, len(rows)))
    scanned, searches = xp.concatenate([whole[-1:], lesser[-1:]]).tolist()
    if scanned + csr.num_rows // _NAMES_PER_STEP < _SEARCH_STEPS * searches:
        return whole, scanned, True
    return lesser, searches, False
