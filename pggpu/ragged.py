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


def members_of(backend: Backend, csr: Csr, rows: Array) -> tuple[Array, Array]:
    """Return the members of some rows, each with its row's position in `rows`."""
    starts = csr.indptr[rows]
    offsets = offsets_of(backend.xp, csr.indptr[rows + 1] - starts)
    arcs = backend.xp.arange(int(offsets[-1]), dtype=np.int64)
    owners = backend.arc_sources(Csr(offsets, arcs))
    arcs += (starts - offsets[:-1])[owners]
    return owners, csr.indices[arcs]
