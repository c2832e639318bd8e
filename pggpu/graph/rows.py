"""Recipes on adjacency lists, made of array arithmetic and a backend's primitives."""

from itertools import pairwise

import numpy as np

from pggpu.backends import Backend
from pggpu.support.arrays import Array, Vertices
from pggpu.support.batches import computed, places_where, taken
from pggpu.support.ragged import Csr, offsets_of

_BATCHES, _FEWEST_ARCS = 32, 1 << 16  # in reversing a graph, where an arc takes up to 40 bytes


def enumerate_lists(backend: Backend, sizes: Array) -> tuple[Array, Array]:
    """For lists of these sizes, return every item's int32 list and its int64 place in that list."""
    offsets = offsets_of(backend.xp, sizes)
    places = backend.xp.arange(int(offsets[-1]), dtype=np.int64)
    lists = backend.csr.arc_sources(Csr(offsets, places))
    return lists, places - offsets[lists]


def arcs_of_rows(backend: Backend, csr: Csr, rows: Array) -> tuple[Array, Array, Array]:
    """Return the offsets of some rows laid end to end, and each arc's row and old position."""
    starts = csr.indptr[rows]
    offsets = offsets_of(backend.xp, csr.indptr[rows + 1] - starts)
    arcs = backend.xp.arange(int(offsets[-1]), dtype=np.int64)
    owners = backend.csr.arc_sources(Csr(offsets, arcs))
    arcs += (starts - offsets[:-1])[owners]
    return offsets, owners, arcs


def members_of(backend: Backend, csr: Csr, rows: Array) -> tuple[Array, Array]:
    """Return the members of some rows, each with its row's position in `rows`."""
    _, owners, arcs = arcs_of_rows(backend, csr, rows)
    return owners, csr.indices[arcs]


def take_rows(backend: Backend, csr: Csr, rows: Array) -> Csr:
    offsets, _, arcs = arcs_of_rows(backend, csr, rows)
    return Csr(offsets, csr.indices[arcs], None if csr.weights is None else csr.weights[arcs])


def first_rows(csr: Csr, count: int) -> Csr:
    """Drop the later rows, which are empty."""
    return csr._replace(indptr=csr.indptr[: count + 1])


def with_rows(backend: Backend, csr: Csr, count: int) -> Csr:
    """Add empty rows, up to `count`."""
    ends = backend.xp.full(count - csr.num_rows, csr.num_arcs, np.int64)
    return csr._replace(indptr=backend.xp.concatenate([csr.indptr, ends]))


def stacked(backend: Backend, *parts: Csr) -> Csr:
    """Put the rows of several lists one after another. All have weights, or none has."""
    join, sizes = backend.xp.concatenate, [part.row_sizes() for part in parts]
    weights = None if parts[0].weights is None else join([part.weights for part in parts])
    return Csr(offsets_of(backend.xp, join(sizes)), join([part.indices for part in parts]), weights)


def keep_arcs(backend: Backend, csr: Csr, kept: Array) -> Csr:
    """Keep the arcs that a boolean array marks."""
    arcs = backend.xp.flatnonzero(kept)
    indptr = backend.xp.searchsorted(arcs, csr.indptr)
    return Csr(indptr, csr.indices[arcs], None if csr.weights is None else csr.weights[arcs])


def induced(backend: Backend, csr: Csr, kept: Array) -> Csr:
    """Return the subgraph on some whole components, whose vertices a boolean array marks."""
    rows, numbers = take_rows(backend, csr, backend.xp.flatnonzero(kept)), backend.xp.cumsum(kept)
    return rows._replace(indices=(numbers[rows.indices] - 1).astype(np.int32))


def ends_of_arcs(backend: Backend, csr: Csr, arcs: Array) -> tuple[Vertices, Vertices]:
    """Return the source and the target of some arcs."""
    sources = backend.xp.searchsorted(csr.indptr[1:], arcs, side="right")
    return sources.astype(np.int32), csr.indices[arcs]


def row_ranges(backend: Backend, csr: Csr, arcs: int) -> list[tuple[int, int]]:
    """Cut the rows into ranges of about so many arcs. A longer row is not cut."""
    xp, wanted = backend.xp, backend.xp.arange(0, csr.num_arcs, arcs)
    cuts = xp.searchsorted(csr.indptr, wanted).tolist() if len(wanted) > 1 else [0]
    return list(pairwise(sorted({*cuts, csr.num_rows})))


def edges_of_rows(backend: Backend, csr: Csr, first: int, last: int) -> tuple[Vertices, Vertices]:
    """Return, in sorted order, the edges u < v whose u is from `first` to before `last`."""
    rows = csr.some_rows(first, last)
    us, vs = backend.csr.arc_sources(rows), rows.indices
    later = places_where(backend, len(vs), lambda at: us[at] + first < vs[at])
    return taken(backend, us, later) + first, taken(backend, vs, later)


def transposed(backend: Backend, csr: Csr) -> Csr:
    """Reverse every arc of a graph, a batch at a time. They come in order, so nothing is sorted."""
    xp, arcs, (indptr, indices, weights) = backend.xp, csr.num_arcs, csr
    size = max(arcs // _BATCHES + 1, _FEWEST_ARCS * backend.batch_scale())
    batches = [slice(start, min(start + size, arcs)) for start in range(0, arcs, size)]
    cursors = xp.zeros(csr.num_rows, np.int64)
    for batch in batches:
        backend.placing.count(cursors, indices[batch])
    back = Csr(offsets_of(xp, cursors), xp.empty(arcs, np.int32))
    back = back if weights is None else back._replace(weights=xp.empty(arcs, np.float64))
    cursors[:] = back.indptr[:-1]
    later = xp.searchsorted(indptr, xp.arange(size, arcs, size)).tolist() if arcs > size else []
    for batch, rows in zip(batches, pairwise([1, *later, csr.num_rows]), strict=False):
        first = rows[0] - 1  # which may have arcs in the batch before too
        offsets = xp.minimum(xp.maximum(indptr[first : rows[1] + 1], batch.start), batch.stop)
        sources = backend.csr.arc_sources(Csr(offsets - batch.start, indices[batch]))
        sources += first
        values = None if weights is None else weights[batch]
        backend.placing.place(back, cursors, indices[batch], sources, values)
    return back


def row_sums(backend: Backend, csr: Csr, columns: int | None = None) -> Array:
    if csr.weights is None:
        starts, stops = csr.indptr[:-1], csr.indptr[1:]
        return computed(backend, csr.num_rows, lambda at: stops[at] - starts[at])
    return backend.products.multiply(csr, backend.xp.full((columns or csr.num_rows, 1), 1.0))[:, 0]


def scaled_rows(backend: Backend, csr: Csr) -> Csr:
    """Divide each row's weights by a power of two near their sum, so that their squares neither
    overflow nor vanish, and nothing is rounded."""
    sums = row_sums(backend, csr._replace(weights=abs(csr.weights) * 2.0**-32))
    powers = (backend.xp.maximum(sums, 2.0**-1022).view(np.int64) >> 52 << 52).view(np.float64)
    return csr._replace(weights=csr.weights * 2.0**-32 / powers[backend.csr.arc_sources(csr)])


def grouped(backend: Backend, rows: Array, items: Array, values: Array | None, n: int) -> Csr:
    """Sort distinct int32 pairs into n rows. Unlike in a graph, an item may equal its row."""
    return backend.csr.build(rows, items, values, n, False, "max", loops=True)[0]
