"""Sketches whose rows all have one length, which kernels take straight to finished scores."""

from functools import cached_property
from typing import Self

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.scoring import Compared, Directory, Request
from pggpu.backends.contracts.tables import Sets
from pggpu.sketches.layouts import Layout
from pggpu.sketches.rows import Ends, SketchedRows
from pggpu.support.arrays import Scores, Totals, Vertices, Words


class TableRows(SketchedRows):
    """Made `from_sets`, or from a table alone."""

    sets: Sets
    directory: Directory | None = None

    def __init__(self, layout: Layout, table: Words, sizes: Totals | None) -> None:
        """Without the sets' `sizes`, they are estimated."""
        self.backend, self.settings = layout.backend, layout.settings
        self.layout, self.table, self.known_sizes = layout, table, sizes

    @classmethod
    def from_sets(cls, layout: Layout, sets: Sets, table: Words | None = None) -> Self:
        if table is None:
            layout.require_memory(sets.num_rows)
            table = layout.build(sets)
        sizes = sets.csr.row_sizes()
        made = cls(layout, table, sizes if sets.owners is None else sizes[sets.owners])
        made.csr, made.sets = sets.csr, sets
        return made

    @property
    def _universe(self) -> int:
        """The most members that there can be."""
        return MAX_VERTICES if self.settings.bipartite else len(self.table)

    @cached_property
    def set_sizes(self) -> Totals:
        if self.known_sizes is not None:
            return self.known_sizes
        estimates = self.backend.xp.floor(self.layout.estimate_sizes(self.table) + 0.5)
        return self.backend.xp.minimum(estimates, self._universe - 1).astype(np.int64)

    @cached_property
    def compared(self) -> Compared:
        facts, settings = (
            self.backend.xp.empty((len(self.table), 2), np.int32),
            self.layout.settings,
        )
        facts[:, 0], facts[:, 1] = self.set_sizes, self.layout.traits(self.table, self.set_sizes)
        estimator = (self.layout.members_by_ones(), settings.hashes, settings.estimator == "and")
        sizes = (self.known_sizes is not None, float(self._universe))
        return Compared(self.layout.rule, self.table, facts, *estimator, *sizes)

    def score_pairs(self, us: Vertices, vs: Vertices, request: Request) -> Scores:
        return self.backend.scoring.score_pairs(self.compared, self.directory, us, vs, request)

    def score_edges(self, request: Request, ends: Ends | None = None) -> Scores:
        return self.backend.scoring.score_edges(self.compared, self.directory, self.csr, request)
