"""Exact scores from a graph's lists, which also stand in for a sketch where none would pay."""

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.scoring import Request
from pggpu.similarities.measures import scaled
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.settings import Settings
from pggpu.support.arrays import Counts, Scores, Vertices
from pggpu.support.ragged import Csr


class ExactRows(SketchedRows):
    def __init__(self, backend: Backend, csr: Csr, settings: Settings | None = None) -> None:
        self.backend, self.csr, self.settings = backend, csr, settings or Settings("exact", 0)
        self.table = backend.xp.empty((0, 0), np.uint32)

    @property
    def is_exact(self) -> bool:
        return True

    def score_pairs(self, us: Vertices, vs: Vertices, request: Request) -> Scores:
        xp, common = self.backend.xp, self._count(us, vs)
        results = xp.empty((1 if request.z is None else 3, len(us)), np.float64)

        def score_pairs(batch: slice) -> None:
            a, b = (self.csr.sizes_at(end[batch]).astype(np.float64) for end in (us, vs))
            results[:, batch] = scaled(xp, request.scale, common[batch], a, b)

        self.backend.in_batches(score_pairs, len(us), bulk=False)
        return results

    def score_edges(self, request: Request) -> Scores:
        common = self.backend.triangles.count_on_edges(self.csr)
        return self.backend.scoring.scale_edges(self.csr, common, request)

    def _count(self, us: Vertices, vs: Vertices) -> Counts:
        return self.backend.intersect.count_common(self.csr, us, vs)


class LeanRows(ExactRows):
    """For one job that scores many batches of pairs in turn, in little memory."""

    def __init__(self, backend: Backend, csr: Csr) -> None:
        super().__init__(backend, csr)
        self._counter = backend.intersect.lean_counter(csr)

    def _count(self, us: Vertices, vs: Vertices) -> Counts:
        return self._counter(us, vs)
