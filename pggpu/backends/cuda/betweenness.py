"""Brandes's dependencies: with a lane for each source where that pays, or else level by level."""

import numpy as np

from pggpu.backends.cuda.parts.batched_brandes import add_dependencies
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import arc_threads, new_shared_frontiers
from pggpu.backends.cuda.shortest_paths import batches, distances_from
from pggpu.support.arrays import Distances, Scores, Vertices
from pggpu.support.ragged import Arcs, Csr

# Levels take any number of sources at once, so they suit a small graph with many.
_ARCS_PER_SOURCE, _MANY_SOURCES = 4096, 256
_LOGARITHM_OF_NONE = -1e300


def sum_dependencies(arcs: Arcs, sources: Vertices) -> Scores:
    csr, done = arcs.forward, 0
    totals = gpu.xp.zeros((2, csr.num_rows), np.float64)
    if csr.weights is None and csr.num_arcs >= _ARCS_PER_SOURCE * min(len(sources), _MANY_SOURCES):
        while done < len(sources) and add_dependencies(arcs, sources[done : done + WARP], totals):
            done += WARP
    _add_by_levels(csr, sources[done:], totals, None)
    return totals


def sum_on_arcs(arcs: Arcs, sources: Vertices) -> Scores:
    flows = gpu.xp.zeros(arcs.forward.num_arcs, np.float64)
    _add_by_levels(arcs.forward, sources, None, flows)
    return flows


def _add_by_levels(
    csr: Csr, sources: Vertices, totals: Scores | None, flows: Scores | None
) -> None:
    """These need less scratch than the search for their distances, which they follow."""
    logarithms = False
    for batch in batches(csr, len(sources)):
        some, distances = sources[batch], None
        if csr.weights is not None:
            distances = distances_from(csr, Csr(gpu.xp.arange(len(some) + 1), some))
        while not _take_levels(csr, some, distances, logarithms, totals, flows):
            logarithms = True


def _take_levels(
    csr: Csr,
    sources: Vertices,
    distances: Distances | None,
    logarithms: bool,
    totals: Scores | None,
    flows: Scores | None,
) -> bool:
    """Return False, having added nothing, if the counts of paths overflow."""
    xp, n, count = gpu.xp, csr.num_rows, len(sources)
    order, course = (
        new_shared_frontiers(csr, 1, count, count * n),
        Course("betweenness", "overflowed"),
    )
    marks, level_ends = xp.zeros(count * n, np.int32), xp.zeros(n + 1, np.int32)
    paths = xp.full(count * n, _LOGARITHM_OF_NONE if logarithms else 0.0)
    found, threads = xp.zeros((count, n), np.float64), count * arc_threads(csr)
    job = order, course.words, distances, marks, level_ends, paths, found, flows, logarithms
    gpu.launch("betweenness.begin", count if distances is None else threads, job, sources, count)
    if course.run(job, threads)["overflowed"]:
        return False
    if totals is not None:
        totals[0] += found.sum(axis=0)
        found *= found
        totals[1] += found.sum(axis=0)
    return True
