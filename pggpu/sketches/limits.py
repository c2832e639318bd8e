"""The pairs that a sketch cannot score, and what becomes of them.

Filters that are too full tell nothing. Nor does any row tell the overlap of a small set with a far
larger one, which takes up nearly all of their sample. Both follow from the two sizes alone. With
the graph at hand such pairs are scored exactly; without, the caller hears of it.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pggpu.backends.contracts.scoring import Request
from pggpu.errors import warn
from pggpu.graph.rows import edges_of_rows, row_ranges
from pggpu.similarities.measures import DIVISORS, scaled
from pggpu.sketches.bloom import BloomLayout, are_too_full, capacity
from pggpu.sketches.exact import ExactRows, LeanRows
from pggpu.sketches.rows import Ends, SketchedRows
from pggpu.sketches.tables import LoneRows, TableRows
from pggpu.support.arrays import Array, Flags, Scores, Vertices
from pggpu.support.batches import computed

_RANGES, _FEWEST_ARCS = 12, 1 << 19
_VERY_UNEQUAL = 8  # times as large
_BLIND_VARIANCE = 1 / 16  # of an overlap, whose interval would then span all of 0 to 1


def _may_divide_by_smaller(divisor: Any) -> bool:
    return divisor is not None and divisor(np, 0.0, 1.0, 100.0) == 1


class Limits:
    """Scores pairs by `rows` where those can tell. With `lean`, exact scores are `LeanRows`'."""

    def __init__(self, rows: SketchedRows, request: Request, lean: bool = False) -> None:
        self.rows, self.request, self.xp, self._lean = rows, request, rows.backend.xp, lean
        layout = rows.layout if isinstance(rows, TableRows) else None
        self._filters = layout.settings if isinstance(layout, BloomLayout) else None
        # As `overlap` does, a measure may divide by the size of the smaller set alone.
        self._divisor: Any = DIVISORS.get(request.scale)
        self._is_overlap = rows.settings.kind != "exact" and _may_divide_by_smaller(self._divisor)

    @property
    def apply(self) -> bool:
        """Whether any pair could be beyond the rows."""
        return self._is_overlap or self._is_crowded is not None

    def score_pairs(self, us: Vertices, vs: Vertices) -> Scores:
        rows = self._exact if self._lean and isinstance(self.rows, ExactRows) else self.rows
        return self.mended(rows.score_pairs(us, vs, self.request), (us, vs))

    def score_edges(self) -> Scores:
        """Any edges that are beyond the rows are found and scored a range of rows at a time."""
        rows, scores, done = self.rows, self.rows.score_edges(self.request), 0
        if self.apply:
            lean = Limits(rows, self.request, lean=True)
            arcs = max(rows.csr.num_arcs // _RANGES, _FEWEST_ARCS * rows.backend.batch_scale())
            for first, last in row_ranges(rows.backend, rows.csr, arcs):
                us, vs = edges_of_rows(rows.backend, rows.csr, first, last)
                lean.mended(scores[:, done : done + len(us)], (us, vs))
                done += len(us)
        return scores

    def find_too_full(self, us: Vertices, vs: Vertices) -> Array:
        """Return the places of the pairs whose filters are too full."""
        if self._is_crowded is None:
            return self.xp.empty(0, np.int64)
        assert self._filters is not None
        is_crowded, bits, hashes = self._is_crowded, self._filters.size, self._filters.hashes

        def has_crowded_end(batch: slice) -> Flags:
            return is_crowded.take(us[batch]) | is_crowded.take(vs[batch])

        places = self.xp.flatnonzero(computed(self.rows.backend, len(us), has_crowded_end, bool))
        a, b = self._sizes(us[places], vs[places])
        return places[are_too_full(a, b, bits, hashes) & (a > self.rows.settings.cutoff)]

    def require_overlaps(self, vertices: Vertices, count: int) -> None:
        """Refuse unless the rows can tell the overlap of each vertex with all the first `count`."""
        xp, sizes = self.xp, self.rows.degrees[:count]
        if self._is_overlap and len(filled := xp.flatnonzero(sizes).astype(np.int32)):
            for extreme in (xp.argmin(sizes[filled]), sizes[filled].argmax()):
                self._refuse_blind(vertices, 0 * vertices + filled[extreme])

    @cached_property
    def _is_crowded(self) -> Flags | None:
        """Mark the sets that could be the larger of a pair that is too full, if there are any."""
        if self._filters is None:
            return None
        is_crowded = self.rows.degrees > capacity(self._filters.size, self._filters.hashes) / 2
        return is_crowded if bool(is_crowded.any()) else None

    def _degrees(self, us: Vertices, vs: Vertices) -> list[Scores]:
        return [self.rows.degrees.take(end).astype(np.float64) for end in (us, vs)]

    def _sizes(self, us: Vertices, vs: Vertices) -> tuple[Scores, Scores]:
        a, b = self._degrees(us, vs)
        return self.xp.minimum(a, b), self.xp.maximum(a, b)

    def _find_blind(self, us: Vertices, vs: Vertices) -> Array:
        def are_blind(batch: slice) -> Flags:
            a, b = self._sizes(us[batch], vs[batch])
            variance = self.rows.overlap_variance(self.xp.maximum(a, 1.0), self.xp.maximum(b, 1.0))
            is_by_smaller = self._divisor(self.xp, 0.0, *self._degrees(us[batch], vs[batch])) == a
            is_sketched = is_by_smaller & (a > self.rows.settings.cutoff)
            return is_sketched & (b >= _VERY_UNEQUAL * a) & (variance > _BLIND_VARIANCE)

        return self.xp.flatnonzero(computed(self.rows.backend, len(us), are_blind, bool))

    def _refuse_blind(self, us: Vertices, vs: Vertices) -> None:
        if len(first := self._find_blind(us, vs)[:1]):
            a, b = (int(size[0]) for size in self._sizes(us[first], vs[first]))
            raise ValueError(
                f"a {self.rows.settings.kind} sketch of size {self.rows.settings.size:,} cannot "
                f"tell the {self.request.scale} of a set of {a:,} with one of {b:,}: for an exact "
                "answer use the Graph or Bipartite itself, which a command does without --stream; "
                "or compare by jaccard, or ask similarity for intervals"
            )

    def mended(self, scores: Scores, ends: Ends) -> Scores:
        """Put right, in place, the scores of the pairs that are beyond the rows."""
        rows, (us, vs) = self.rows, ends
        if not self.apply:
            return scores
        full = self.find_too_full(us, vs)
        if isinstance(rows, LoneRows):
            if self._is_overlap and self.request.z is None:  # an interval would say so itself
                self._refuse_blind(us, vs)
            if len(full):
                scores[:, full] = self._of_full_filters(rows, us[full], vs[full], scores[:, full])
            return scores
        for places in (full, self._find_blind(us, vs)) if self._is_overlap else (full,):
            if len(places):
                scores[:, places] = self._exact.score_pairs(us[places], vs[places], self.request)
        return scores

    @cached_property
    def _exact(self) -> ExactRows:
        return (LeanRows if self._lean else ExactRows)(self.rows.backend, self.rows.csr)

    def _of_full_filters(
        self, rows: LoneRows, us: Vertices, vs: Vertices, scores: Scores
    ) -> Scores:
        """A filter that is full shows fewer members than it has, and so would the intersection.
        That is read as a share of the smaller set instead."""
        xp, (a, _), settings = self.xp, self._sizes(us, vs), rows.settings
        if self.request.z is None:
            warn(
                f"some sets are too large for Bloom filters of {settings.size:,} bits, which "
                f"compare up to about {capacity(settings.size, settings.hashes) / 2:,.0f} members, "
                "so their scores may be far off; keep the graph, or use a larger size or bbit"
            )
        shown = [rows.compared.members[rows.compared.facts[:, 1][end]] for end in (us, vs)]
        share = rows.raw_common(us, vs) / xp.maximum(xp.minimum(*shown), 1.0)
        common = xp.minimum(xp.maximum(share, 0.0), 1.0) * a
        score = scaled(xp, self.request.scale, common, *self._degrees(us, vs))
        scores[0] = xp.where(a > capacity(settings.size, settings.hashes) / 2, score, scores[0])
        if self.request.z is not None:
            scores[1], scores[2] = (
                xp.minimum(scores[1], scores[0]),
                xp.maximum(scores[2], scores[0]),
            )
        return scores
