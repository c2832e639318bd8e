"""Peeling vertices and edges, in rounds that each remove all that is due."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.peeling import NumberedEdges
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import (
    MOST_STEPS,
    NO_CSR,
    new_frontiers,
    record,
    threads_for_arcs,
)
from pggpu.support.arrays import Counts
from pggpu.support.ragged import Csr, offsets_of

_ROUNDS = 8  # the grid is sized as if so many shared all the work, since idle blocks cost a little


def peel_vertices(csr: Csr, back: Csr | None = None) -> Counts:
    """A vertex's work is its row in `csr`, and then its row in `back`."""
    work = csr if back is None else Csr(csr.indptr + back.indptr, csr.indices)
    steps = None if back is None else csr.num_arcs + back.num_arcs
    counts, no_edges = work.row_sizes().astype(np.int32), (NO_CSR, None, None, None)
    return _peel(work, counts, no_edges, steps, back)


def peel_edges(edges: NumberedEdges, triangles: Counts) -> Counts:
    """An edge's work is the row of its lesser end."""
    work = Csr(offsets_of(gpu.xp, edges.csr.row_sizes()[edges.others]), edges.others)
    return _peel(work, triangles.copy(), (record(edges.csr), *edges[1:]), int(work.indptr[-1]))


def _peel(
    work: Csr, counts: Counts, edges: tuple[Any, ...], steps: int | None, back: Csr | None = None
) -> Counts:
    xp, n = gpu.xp, len(counts)
    course, due_in, levels = Course("peeling"), xp.zeros(n, np.int32), xp.empty(n, np.int32)
    rows = new_frontiers(work, 2, steps), NO_CSR if back is None else record(back), edges
    peel = *rows, course.words, counts, due_in, levels, MOST_STEPS
    if n:
        threads = max(threads_for_arcs(work.num_arcs if steps is None else steps) // _ROUNDS, n)
        course.run(peel, threads)
    return levels
