"""Exact scores from a graph's lists, which also stand in for a sketch where none would pay."""

from functools import cached_property

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.scoring import Request
from pggpu.similarities.measures import scaled
from pggpu.sketches.rows import Ends, SketchedRows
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
        return self._finish(self.backend.intersect.count_common(self.csr, us, vs), us, vs, request)

    def score_edges(self, request: Request, ends: Ends | None = None) -> Scores:
        ends = ends or self.backend.subgraphs.edge_ends(self.csr)
        return self._finish(self.backend.triangles.count_on_edges(self.csr), *ends, request)

    @cached_property
    def _degrees(self) -> Scores:
        return self.set_sizes.astype(np.float64)

    def _finish(self, common: Counts, us: Vertices, vs: Vertices, request: Request) -> Scores:
        xp, degrees = self.backend.xp, self._degrees
        results = xp.empty((1 if request.z is None else 3, len(us)), np.float64)

        def score_pairs(batch: slice) -> None:
            a, b = degrees.take(us[batch]), degrees.take(vs[batch])
            results[:, batch] = scaled(xp, request.scale, common[batch], a, b)

        self.backend.in_batches(score_pairs, len(us), bulk=False)
        return results
