"""Peeling vertices and edges, in rounds that each remove all that is due."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.peeling import NumberedEdges
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import (
    ROUNDS_PER_LAUNCH,
    new_frontiers,
    record,
    threads_for_arcs,
)
from pggpu.support.arrays import Counts
from pggpu.support.ragged import Csr, offsets_of

_DONE, _PEEL = 0, 1  # as in peeling.cu
_COURSE_WORDS = 5


def peel_vertices(csr: Csr) -> Counts:
    return _peel(csr, csr.row_sizes().astype(np.int32), ((None, None, None, 0), None, None, None))


def peel_edges(edges: NumberedEdges, triangles: Counts) -> Counts:
    """An edge's work is the row of its lesser end."""
    work = Csr(offsets_of(gpu.xp, edges.csr.row_sizes()[edges.others]), edges.others)
    return _peel(work, triangles.copy(), (record(edges.csr), *edges[1:]), int(work.indptr[-1]))


def _peel(work: Csr, counts: Counts, edges: tuple[Any, ...], steps: int | None = None) -> Counts:
    xp, n = gpu.xp, len(counts)
    course, levels = xp.zeros(_COURSE_WORDS, np.int64), xp.empty(n, np.int32)
    peel = new_frontiers(work, 2, steps), edges, course, counts, xp.zeros(n, np.int32), levels
    while n:
        gpu.launch("peeling.steer", BLOCK, peel, ROUNDS_PER_LAUNCH)
        step, size = course[:2].tolist()  # the one wait of a wide step
        if step == _DONE:
            break
        gpu.launch("peeling.advance", threads_for_arcs(size) if step == _PEEL else size, peel)
    return levels
