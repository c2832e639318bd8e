"""How wrong a sketch is: the mean error of its Jaccard scores, on a random sample of edges."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.scoring import Request
from pggpu.similarities.measures import scaled
from pggpu.sketches.limits import Limits
from pggpu.sketches.rows import SketchedRows
from pggpu.support.arrays import Array, Counts, Scores, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

SAMPLED_EDGES = 1024
_ARCS_PER_PAIR = 64
_UNIT = 2.0**24  # errors are summed as whole multiples of one over this, the same on every device


class Measured(NamedTuple):
    error: float  # of the rows by themselves, as a detached sketch would use them
    standard_error: float  # of that, for having seen only a sample
    with_graph: float  # the error once filters that are too full are passed over

    def is_within(self, goal: float) -> bool:
        return self.at_most <= goal

    @property
    def at_most(self) -> float:
        return self.error + 3 * self.standard_error


class EdgeSample:
    """All the edges, if there are no more than `count`. The graph must have some.

    A Bipartite's edges cannot be scored, so pairs of rows that share a member stand in.
    """

    def __init__(
        self,
        backend: Backend,
        csr: Csr,
        seed: int,
        count: int = SAMPLED_EDGES,
        bipartite: bool = False,
    ) -> None:
        self.backend, self.csr, self.is_whole = backend, csr, csr.num_arcs <= 2 * count
        key = derive_key(seed, "tuning")
        if bipartite:
            self.us, self.vs = _rows_that_meet(backend, csr, count, key)
            self.is_whole = len(self.us) == 1
        elif self.is_whole:
            self.us, self.vs = backend.subgraphs.edge_ends(csr)
        else:
            self.us, self.vs = backend.sampling.draw_arcs(csr, 0, count, key)
        sizes = (csr.indptr[end + 1] - csr.indptr[end] for end in (self.us, self.vs))
        self.a, self.b = (each.astype(np.float64) for each in sizes)

    @cached_property
    def common(self) -> Counts:
        return self.backend.intersect.count_common(self.csr, self.us, self.vs)

    @cached_property
    def jaccard(self) -> Scores:
        return scaled(self.backend.xp, "jaccard", self.common, self.a, self.b)

    def measure(self, rows: SketchedRows) -> Measured:
        scores = rows.score_pairs(self.us, self.vs, Request("jaccard"))
        alone, limits = self._against(scores[0]), Limits(rows, Request("jaccard"))
        if not limits.apply:
            return alone
        mended = self._against(limits.mended(scores, (self.us, self.vs))[0])
        return alone._replace(with_graph=mended.error)

    def error_of_zero(self) -> float:
        return self._against(0.0).error

    def error_of_best_constant(self) -> float:
        return self._against(self.backend.xp.sort(self.jaccard)[len(self.us) // 2]).error

    def _against(self, guesses: Array) -> Measured:
        xp, count = self.backend.xp, len(self.us)
        units = xp.floor(abs(guesses - self.jaccard) * _UNIT + 0.5).astype(np.int64)
        total, squares = xp.stack([units.sum(), (units * units).sum()]).tolist()
        variance = 0 if self.is_whole else (squares - total * total / count) / (count - 1)
        error = total / count / _UNIT
        return Measured(error, math.sqrt(max(variance, 0) / count) / _UNIT, error)


def _rows_that_meet(backend: Backend, csr: Csr, count: int, key: int) -> tuple[Vertices, Vertices]:
    """Draw arcs, and pair those that follow each other at a member; or any, if none meet."""
    rows, members = backend.sampling.draw_arcs(csr, 0, _ARCS_PER_PAIR * count, key)
    order = backend.xp.argsort(members, kind="stable")
    rows, members = rows[order], members[order]
    meetings = backend.xp.flatnonzero((members[1:] == members[:-1]) & (rows[1:] != rows[:-1]))
    places = meetings if len(meetings) else backend.xp.arange(len(rows) - 1)
    places = places[:: len(places) // count + 1]
    return rows[places], rows[places + 1]
