"""Sketches whose rows all have one length, which kernels take straight to finished scores."""

from functools import cached_property
from typing import Self

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.scoring import Compared, Directory, Request
from pggpu.backends.contracts.tables import Sets
from pggpu.graph import Bipartite
from pggpu.graph.labels import Labels
from pggpu.graph.lists import lists_of
from pggpu.sketches import witnesses
from pggpu.sketches.layouts import Layout, have_repeats
from pggpu.sketches.rows import SketchedRows
from pggpu.support.arrays import Keys, Scores, Totals, Vertices, Words
from pggpu.support.ragged import Csr

_LUCK = 0.05  # the chance that any two rows have more false matches than an interval allows for


class TableRows(SketchedRows):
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
        made = cls(
            layout, table, sets.csr.sizes_at(slice(None) if sets.owners is None else sets.owners)
        )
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
    def labels_collide(self) -> bool:
        return have_repeats(self.backend.xp, self.sets.ids)

    @cached_property
    def compared(self) -> Compared:
        facts, settings = (
            self.backend.xp.empty((len(self.table), 2), np.int32),
            self.layout.settings,
        )
        facts[:, 0], facts[:, 1] = self.set_sizes, self.layout.traits(self.table, self.set_sizes)
        estimator = (self.layout.members_by_ones(), settings.hashes, settings.estimator == "and")
        sizes = (self.known_sizes is not None, float(self._universe))
        count = len(self.table) if self.directory is None else self.csr.num_rows
        rarest = 2 * _LUCK / max(count, 1) ** 2
        return Compared(self.layout.rule, self.table, facts, *estimator, *sizes, False, rarest)

    def _compared_for(self, request: Request) -> Compared:
        """Only intervals are worth a search for labels that collide."""
        return self.compared._replace(labels_collide=request.z is not None and self.labels_collide)

    def score_pairs(self, us: Vertices, vs: Vertices, request: Request) -> Scores:
        rows = self._compared_for(request)
        return self.backend.scoring.score_pairs(rows, self.directory, us, vs, request)

    def score_edges(self, request: Request) -> Scores:
        rows = self._compared_for(request)
        return self.backend.scoring.score_edges(rows, self.directory, self.csr, request)

    def overlap_variance(self, a: Scores, b: Scores) -> Scores:
        return self.layout.overlap_variance(self.backend.xp, a, b)


class LoneRows(TableRows):
    """A table with no graph. `members` are the labels that its sets draw on, if those are known."""

    def __init__(
        self,
        layout: Layout,
        table: Words,
        sizes: Totals | None,
        witnesses: Keys,
        members: Labels | None,
    ) -> None:
        super().__init__(layout, table, sizes)
        self.witnesses, self._members = witnesses, members

    @cached_property
    def labels_collide(self) -> bool:
        return self._members is None or have_repeats(self.backend.xp, self._members.ids)


def lone_rows_of(layout: Layout, b: Bipartite) -> LoneRows:
    """Sketch some sets, whose sizes are then estimated."""
    lists = lists_of(b).sets
    table = layout.build(Sets(Csr(lists.indptr, lists.indices - b.shape[0]), b.member_labels.ids))
    whole = witnesses.of_graph(b, layout.settings.seed)
    return LoneRows(layout, table, None, whole, None)
