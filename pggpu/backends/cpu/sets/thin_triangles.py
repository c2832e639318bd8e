"""Triangles of a graph with no hub, where turning the edges would take longer than counting."""

import numpy as np
from numpy import int32, uint64

from pggpu.backends.contracts.triangles import MOST_THIN_DEGREE
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.parts.scans import longest_row
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.vectors import BLOCK, count_equal
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr

_SPAN = 256  # vertices


def count_thin(csr: Csr) -> int | None:
    if longest_row(csr) > MOST_THIN_DEGREE:
        return None
    room, spans = (_SPAN + 1) * MOST_THIN_DEGREE, -(-csr.num_rows // _SPAN)
    scratch = pool.scratch(room, int32), pool.scratch(room, int32)
    return int(np.sum(pool.run(_count, spans, lists(csr), *scratch, work=2 * csr.num_arcs)))


@inline
def _count_common(first: Vertices, second: Vertices) -> int:
    if max(len(first), len(second)) <= BLOCK:
        return count_equal(first, second)
    count = 0
    for i in range(0, len(first), BLOCK):
        own = window(first, i, min(i + BLOCK, len(first)))
        for j in range(0, len(second), BLOCK):
            count += count_equal(own, window(second, j, min(j + BLOCK, len(second))))
    return count


@kernel
def _count(queue: Queue, graph: Csr, sources: Vertices, downward: Vertices) -> int:
    """Find each triangle as u > v > w, so v is not first in u's row. Such arcs are listed a span
    at a time, since a processor cannot guess where short rows end."""
    total = 0
    for span in claim(queue):
        first, last = span * _SPAN, min((span + 1) * _SPAN, len(graph.indptr) - 1)
        start, count = graph.indptr[first], 0
        targets = window(graph.indices, start, graph.indptr[last])
        for u in range(first, last):  # each row overwrites what the one before wrote past its end
            at, stop = graph.indptr[uint64(u)] - start, graph.indptr[uint64(u + 1)] - start
            for arc in range(BLOCK):
                sources[uint64(at + arc)] = u
            for arc in range(at + BLOCK, stop):
                sources[uint64(arc)] = u
        for arc in range(1, len(targets)):
            downward[uint64(count)] = arc
            count += (targets[arc] < sources[arc]) & (sources[arc - 1] == sources[arc])
        for i in range(count):
            arc = downward[i]
            before = window(graph.indices, graph.indptr[uint64(sources[arc])], start + arc)
            total += _count_common(before, neighbors(graph, targets[arc]))
    return total
