"""Reading the rows of a frontier in batches, so that short rows' cache misses overlap."""

from collections.abc import Callable
from typing import Any

from numpy import uint64

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.sifting import copy_lanes
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Vertex, Vertices
from pggpu.support.ragged import Csr

BATCH = 512  # arcs. A buffer needs room for LANES more
_AHEAD = 16  # rows, or vectors of a row


@inline
def _fetch_row(graph: Csr, u: Vertex) -> None:
    """A masked load waits for all of its cache lines, however short the row."""
    start = graph.indptr[u]
    prefetch(graph.indices, start)
    prefetch(graph.indices, start + LANES - 1)
    prefetch(graph.indices, min(start + 2 * LANES, graph.indptr[u + 1]))


@inline
def fetch_ahead(graph: Csr, frontier: Vertices, at: int) -> None:
    """Start loading what a later vertex of the frontier needs."""
    if at + 2 * _AHEAD < len(frontier):
        prefetch(graph.indptr, frontier[uint64(at + 2 * _AHEAD)])
    if at + _AHEAD < len(frontier):
        _fetch_row(graph, frontier[uint64(at + _AHEAD)])


def for_each_batch(take: Callable[[Any, Vertices, bool], None]) -> Callable[..., None]:
    """Return a loop that gives the arcs' ends to take(job, ends, is_shared), to read or spoil."""

    @inline
    def gather(job: Any, graph: Csr, frontier: Vertices, buffer: Vertices, is_shared: bool) -> None:
        count = 0
        for at in range(min(_AHEAD, len(frontier))):
            _fetch_row(graph, frontier[at])
        for at in range(len(frontier)):
            fetch_ahead(graph, frontier, at)
            stop = graph.indptr[frontier[at] + 1]
            for arc in range(graph.indptr[frontier[at]], stop, LANES):
                prefetch(graph.indices, min(arc + _AHEAD * LANES, stop))
                copy_lanes(buffer, count, graph.indices, arc, stop, 0)
                count += min(stop - arc, LANES)
                if count >= BATCH:
                    take(job, window(buffer, 0, count), is_shared)
                    count = 0
        take(job, window(buffer, 0, count), is_shared)

    return gather
