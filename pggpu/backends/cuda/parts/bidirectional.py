"""One shortest path, by a search from both ends, and the width of any search's buckets."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.shortest_paths import Route
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import (
    arc_threads,
    new_frontiers,
    record,
)
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Arcs, Csr

_SHORT_ARCS = 4  # of a typical vertex, within a bucket. More cost repeated work, and fewer rounds
_SAMPLED_LENGTHS = 1 << 18


def path_between(arcs: Arcs, route: Route, spares: list[Any]) -> Vertices:
    try:
        scratch = spares.pop()
    except IndexError:
        scratch = _new_path_scratch(arcs.forward)
    course = Course("bidirectional", "path_size")
    job = *scratch, record(arcs.backward), course.words, *route
    path = scratch[-1][: course.run(job, arc_threads(arcs.forward))["path_size"]].copy()
    spares.append(scratch)  # not after an interrupt, which leaves it dirty
    return path


def _new_path_scratch(csr: Csr) -> tuple[Any, ...]:
    """Return the first fields of a `Meeting`. The last is where the path will be."""
    xp, n = gpu.xp, csr.num_rows
    distances, links = xp.full(2 * n, np.inf).view(np.uint64), xp.full(n, 2**64 - 1, np.uint64)
    stamps, visited, piles = xp.zeros(n, np.int32), *(xp.empty(k * n, np.int32) for k in (2, 4))
    return new_frontiers(csr, 2), bucket_width(csr), distances, links, stamps, visited, piles


def bucket_width(csr: Csr) -> Array:
    """Return how far the threshold moves at a time. It stays on the device."""
    if csr.weights is None:
        return None
    sample = csr.weights[:: csr.num_arcs // _SAMPLED_LENGTHS + 1]  # a short search reads no more
    scale = _SHORT_ARCS * csr.num_rows / max(csr.num_arcs * len(sample), 1)
    return sample.sum(keepdims=True) * scale
