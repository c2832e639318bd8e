"""Array recipes for lists of lists."""

import numpy as np

from pggpu.backends import Array, Backend, Csr
from pggpu.backends.arrays import offsets_of


def enumerate_lists(backend: Backend, sizes: Array) -> tuple[Array, Array]:
    """For lists of these sizes, return every item's int32 list and its int64 place in that list."""
    offsets = offsets_of(backend.xp, sizes)
    places = backend.xp.arange(int(offsets[-1]), dtype=np.int64)
    lists = backend.arc_sources(Csr(offsets, places))
    return lists, places - offsets[lists]


def _arcs_of(backend: Backend, csr: Csr, rows: Array) -> tuple[Array, Array, Array]:
    starts = csr.indptr[rows]
    offsets = offsets_of(backend.xp, csr.indptr[rows + 1] - starts)
    arcs = backend.xp.arange(int(offsets[-1]), dtype=np.int64)
    owners = backend.arc_sources(Csr(offsets, arcs))
    arcs += (starts - offsets[:-1])[owners]
    return offsets, owners, arcs


def members_of(backend: Backend, csr: Csr, rows: Array) -> tuple[Array, Array]:
    """Return the members of some rows, each with its row's position in `rows`."""
    _, owners, arcs = _arcs_of(backend, csr, rows)
    return owners, csr.indices[arcs]


def take_rows(backend: Backend, csr: Csr, rows: Array) -> Csr:
    offsets, _, arcs = _arcs_of(backend, csr, rows)
    return Csr(offsets, csr.indices[arcs], None if csr.weights is None else csr.weights[arcs])


def keep_arcs(backend: Backend, csr: Csr, kept: Array) -> Csr:
    """Keep the arcs that a boolean array marks."""
    arcs = backend.xp.flatnonzero(kept)
    indptr = backend.xp.searchsorted(arcs, csr.indptr)
    return Csr(indptr, csr.indices[arcs], None if csr.weights is None else csr.weights[arcs])


def transposed(backend: Backend, csr: Csr) -> Csr:
    """Reverse every arc of a graph."""
    sources = backend.arc_sources(csr)
    return backend.build_csr(csr.indices, sources, csr.weights, csr.num_rows, False, "max")[0]
