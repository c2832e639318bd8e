"""Building a graph in passes over its edges, in little more memory than the graph itself takes.

One pass counts each row's arcs, and a second places them. Ranges of rows are then sorted and merged
where they lie. An undirected edge goes through all that once, in the row of its smaller end, and is
mirrored last. So a file that lists both directions takes no more room than one that does not.

The result is `backend.csr.build`'s, bit for bit, since repeats keep their order.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.placing import NO_ROW
from pggpu.support import progress
from pggpu.support.arrays import Array, Offsets, Totals, Vertices, Weights
from pggpu.support.batches import collected, runs_within
from pggpu.support.ragged import Csr, offsets_of

BATCH_EDGES = 1 << 22
_LEAST_BATCHES = 16  # so that a batch's scratch memory is slight beside the graph
_LEAST_BATCH = 1 << 20


class Ends(NamedTuple):
    """Some edges between numbered vertices. Loops and repeats may remain."""

    sources: Vertices
    targets: Vertices
    weights: Weights | None = None

    def in_slices(self, size: int) -> Iterator["Ends"]:
        for start in range(0, len(self.sources), size):
            yield Ends._make(None if each is None else each[start : start + size] for each in self)


class Passes(NamedTuple):
    """Edges that can be gone through any number of times, and are the same each time."""

    read: Callable[[], Iterable[Ends]]
    num_edges: int
    is_weighted: bool
    counts: Totals | None = None  # each row's arcs, if a pass has counted them. It is used up

    def with_ones(self, backend: Backend) -> "Passes":
        """Give every edge a weight of 1."""

        def read() -> Iterator[Ends]:
            for given in self.read():
                for us, vs, _ in given.in_slices(BATCH_EDGES):
                    yield Ends(us, vs, backend.xp.full(len(us), 1.0))

        return self._replace(read=read, is_weighted=True)

    def joined(self, backend: Backend) -> Ends:
        kinds = (np.int32, np.int32, np.float64)[: 2 + self.is_weighted]
        whole, done = Ends(*(backend.xp.empty(self.num_edges, kind) for kind in kinds)), 0
        for batch in self.read():
            _copy(backend, batch, whole, done)
            done += len(batch.sources)
        return whole


class Built(NamedTuple):
    csr: Csr
    differed: bool  # whether a repeated edge's weights did
    loops: Ends  # in the order in which they came


def build_in_passes(
    backend: Backend, passes: Passes, num_rows: int, mirror: bool, combine: str
) -> Built:
    counts = passes.counts
    if counts is None:
        counts = backend.xp.zeros(num_rows, np.int64)
        for batch in _batches(passes, "counting edges"):
            backend.placing.count(counts, _as_arcs(backend, batch, mirror)[0].sources)
    csr, loops = _placed(backend, passes, counts, mirror)
    csr, differed = _merged(backend, csr, combine)
    arcs = int(csr.indptr[-1])
    csr = csr.with_arcs(lambda array: backend.shorten(array, arcs))
    if mirror:
        whole = _empty(backend, csr.indptr, 2 * arcs, passes.is_weighted)
        _copy(backend, csr[1:], whole[1:], arcs)
        del csr  # before the first halves are written, and so take memory on a CPU
        csr = backend.placing.mirror(*whole)
    return Built(csr, differed, loops)


def _batches(passes: Passes, step: str) -> Iterator[Ends]:
    done = 0
    for given in passes.read():
        for batch in given.in_slices(_batch_size(passes.num_edges)):
            yield batch
            progress.report(step, done := done + len(batch.sources), passes.num_edges)


def _batch_size(arcs: int) -> int:
    return min(max(arcs // _LEAST_BATCHES, _LEAST_BATCH), BATCH_EDGES)


def _as_arcs(backend: Backend, batch: Ends, mirror: bool) -> tuple[Ends, list[Array]]:
    """Give each edge its row, which for a loop is none. Also return where the loops are."""
    xp, (us, vs, weights) = backend.xp, batch
    rows = xp.empty(len(us), np.int32)
    targets = xp.empty(len(us), np.int32) if mirror else vs

    def turn_edges(some: slice) -> Array:
        rows[some] = xp.minimum(us[some], vs[some]) if mirror else us[some]
        if mirror:
            targets[some] = xp.maximum(us[some], vs[some])
        loops = xp.flatnonzero(us[some] == vs[some]) + some.start
        rows[loops] = NO_ROW
        return loops

    return Ends(rows, targets, weights), collected(backend, len(us), turn_edges)


def _placed(backend: Backend, passes: Passes, counts: Totals, mirror: bool) -> tuple[Csr, Ends]:
    """Return rows that are not sorted yet, and the loops. `counts` serves for the cursors."""
    xp, indptr = backend.xp, offsets_of(backend.xp, counts)
    csr, cursors = _empty(backend, indptr, int(indptr[-1]), passes.is_weighted), counts
    cursors[:] = indptr[:-1]
    looped, weights = [xp.empty(0, np.int32)], [xp.empty(0, np.float64)]
    for batch in _batches(passes, "placing edges"):
        arcs, places = _as_arcs(backend, batch, mirror)
        backend.placing.place(csr, cursors, *arcs)
        if len(loops := xp.concatenate(places)):
            looped.append(batch.sources[loops])
            weights += [] if batch.weights is None else [batch.weights[loops]]
    if not bool((cursors == indptr[1:]).all()):
        raise ValueError("the edges changed while they were being read")
    ends = xp.concatenate(looped)
    return csr, Ends(ends, ends, xp.concatenate(weights) if passes.is_weighted else None)


def _empty(backend: Backend, indptr: Offsets, arcs: int, is_weighted: bool) -> Csr:
    xp = backend.xp
    needed = indptr.nbytes + arcs * (12 if is_weighted else 4)
    backend.require_memory(needed, f"a graph of {len(indptr) - 1:,} vertices and {arcs:,} arcs")
    weights = xp.empty(arcs, np.float64) if is_weighted else None
    return Csr(indptr, xp.empty(arcs, np.int32), weights)


def _merged(backend: Backend, csr: Csr, combine: str) -> tuple[Csr, bool]:
    """Sort and merge the rows, and close up the gaps. The arrays keep their length."""
    merged, differed = csr._replace(indptr=backend.xp.zeros(csr.num_rows + 1, np.int64)), False
    written, size = 0, _batch_size(csr.num_arcs)
    for first, last in runs_within(backend.xp, csr.indptr, size, size):
        rows = csr.some_rows(first, last)
        arcs = backend.csr.arc_sources(rows), rows.indices, rows.weights
        rows, differs = backend.csr.build(*arcs, last - first, False, combine, loops=True)
        _copy(backend, rows[1:], merged[1:], written)
        merged.indptr[first + 1 : last + 1] = rows.indptr[1:] + written
        written, differed = written + rows.num_arcs, differed or differs
        progress.report("sorting rows", last, csr.num_rows)
    return merged, differed


def _copy(backend: Backend, sources: Sequence[Array], targets: Sequence[Array], start: int) -> None:
    """Copy arrays of one length, some of which may be None, into others from `start` on."""
    span = slice(start, start + len(sources[0]))

    def copy_arcs(some: slice) -> None:
        for source, target in zip(sources, targets, strict=True):
            if source is not None:
                target[span][some] = source[some]

    collected(backend, len(sources[0]), copy_arcs, is_light=True)
