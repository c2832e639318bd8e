"""One shortest-path search by the whole grid."""

from typing import Any

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import NO_CSR, new_frontiers, record, threads_for_arcs
from pggpu.support.arrays import Array, Distances, Vertices
from pggpu.support.ragged import Csr

_SHORT_ARCS = 4  # of a typical vertex, within a bucket. More cost repeated work, and fewer waits


def bucket_width(csr: Csr) -> Array:
    """Return how far the threshold moves at a time. It stays on the device."""
    if csr.weights is None:
        return None
    return csr.weights.sum(keepdims=True) * (_SHORT_ARCS * csr.num_rows / max(csr.num_arcs, 1) ** 2)


def search_from(
    csr: Csr, backward: Csr | None, width: Array, starts: Vertices, distances: Distances
) -> None:
    """Fill in `distances`, which are infinite at first."""
    xp, n, course = gpu.xp, csr.num_rows, Course("single_source")
    seen, spare = (xp.zeros(n // 32 + 1, np.uint32) for _ in range(2))
    waiting = 0 if csr.weights is None else n
    pulled = NO_CSR if backward is None or waiting else record(backward)
    shared = new_frontiers(csr, 2), pulled, distances.view(np.uint64), course.words
    for_lengths = xp.zeros(waiting, np.int32), xp.empty(2 * waiting, np.int32), width

    def search() -> tuple[Any, ...]:
        return *shared, seen, *for_lengths

    gpu.launch("single_source.begin", len(starts), search(), starts, len(starts))
    for step, work in course.wide_steps(search):
        if step == "PULL":
            gpu.launch("single_source.pull", n, search(), spare)
            seen, spare = spare, seen
        else:
            gpu.launch("single_source.advance", threads_for_arcs(work), search())
