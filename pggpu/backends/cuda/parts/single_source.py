"""One shortest-path search by the whole grid."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import (
    ROUNDS_PER_LAUNCH,
    new_frontiers,
    record,
    threads_for_arcs,
)
from pggpu.support.arrays import Array, Distances, Vertices
from pggpu.support.ragged import Csr

_DONE, _PULL = 0, 2  # as in single_source.cu
_COURSE_WORDS = 9
_SHORT_ARCS = 4  # of a typical vertex, within a bucket. More cost repeated work, and fewer waits
_NOTHING = (None, None, None, 0)


def bucket_width(csr: Csr) -> Array:
    """Return how far the threshold moves at a time. It stays on the device."""
    if csr.weights is None:
        return None
    return csr.weights.sum(keepdims=True) * (_SHORT_ARCS * csr.num_rows / max(csr.num_arcs, 1) ** 2)


def spread(
    csr: Csr, backward: Csr | None, width: Array, starts: Vertices, distances: Distances
) -> None:
    """Fill in `distances`, which are infinite at first."""
    xp, n, has_lengths = gpu.xp, csr.num_rows, csr.weights is not None
    course = xp.zeros(_COURSE_WORDS, np.int64)
    seen, spare = (xp.zeros(n // 32 + 1, np.uint32) for _ in range(2))
    pulled = _NOTHING if backward is None or has_lengths else record(backward)
    shared = new_frontiers(csr, 2), pulled, distances.view(np.uint64), course
    for_lengths = (
        xp.zeros(n * has_lengths, np.int32),
        xp.empty(2 * n * has_lengths, np.int32),
        width,
    )
    gpu.launch(
        "single_source.begin", len(starts), (*shared, seen, *for_lengths), starts, len(starts)
    )
    while True:
        search = (*shared, seen, *for_lengths)
        gpu.launch("single_source.steer", BLOCK, search, ROUNDS_PER_LAUNCH)
        step, work = course[:2].tolist()  # the one wait of a wide step
        if step == _DONE:
            return
        if step == _PULL:
            gpu.launch("single_source.pull", n, search, spare)
            seen, spare = spare, seen
        else:
            gpu.launch("single_source.advance", threads_for_arcs(work), search)
