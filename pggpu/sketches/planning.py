"""The sketches that a graph could have, each with its memory, its cost and its likely error."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.sketches import costs
from pggpu.sketches.forecasts import KnownPairs, chance_of_erring, forecast, too_full
from pggpu.sketches.measuring import EdgeSample
from pggpu.sketches.settings import (
    ROW_KINDS,
    SIZES,
    Settings,
    directory_bytes,
    rows_of_length,
    whole_loads,
)
from pggpu.support.arrays import Totals
from pggpu.support.batches import collected

CUTOFFS = (8, 16, 32, 64, 128, 256)
WORST_ERROR = 0.3  # of any one edge's Jaccard score, by default
_ROW_BYTES = (16, 32, 64, 128, 192, 256, 384, 512, 640, 768, 1024, 1536, 2048, 3072, 4096, 8192)
_LEAST_SKETCHED = 0.05  # of the edges; a hybrid that estimates fewer is just the exact method


class Candidate(NamedTuple):
    row_kind: str
    cutoff: int
    length: int  # of a row, in bytes
    seed: int
    error: float
    wild_edges: float  # the expected number that are off by more than the worst error allowed
    building: float  # costs
    scoring: float

    @property
    def cost(self) -> float:
        return self.building + self.scoring

    @property
    def settings(self) -> Settings:
        kind, cutoff, length, seed = self[:4]
        if cutoff:
            return Settings("hybrid", length, seed=seed, cutoff=cutoff, inner=kind)
        return rows_of_length(kind, length, seed)


class Planner:
    def __init__(self, sample: EdgeSample, seed: int) -> None:
        self.sample, self.seed, csr = sample, seed, sample.csr
        self.shape = costs.Shape(
            csr.num_rows, csr.num_arcs // 2, to_numpy(sample.a), to_numpy(sample.b)
        )

    @cached_property
    def pairs(self) -> KnownPairs:
        return KnownPairs(
            self.shape.a, self.shape.b, to_numpy(self.sample.common).astype(np.float64)
        )

    def better_rows(self, settings: Settings) -> Settings:
        """Give a hybrid the kind of rows that should err less at its size."""
        is_sketched, size = self.shape.smaller > settings.cutoff, np.array([settings.size])
        errors = {
            kind: forecast(kind, size, self.pairs)[0][is_sketched].sum() for kind in ROW_KINDS
        }
        return replace(settings, inner=min(errors, key=errors.__getitem__))

    def candidates(
        self, most_bytes: float, cutoffs: tuple[int, ...], worst: float = WORST_ERROR
    ) -> list[Candidate]:
        """A cutoff of 0 stands for a row for every vertex, which needs no graph."""
        shares = (self.shape.smaller > np.array(cutoffs)[:, None]).mean(axis=1)
        usable = np.array(cutoffs)[shares >= _LEAST_SKETCHED]
        if len(usable) == 0:
            return []
        rows, is_sketched = self._count_rows(usable.tolist()), self.shape.smaller > usable[:, None]
        longest = {cutoff: self._longest_row(most_bytes, cutoff, rows[cutoff]) for cutoff in rows}
        most = max(longest.values())
        lengths = np.array(sorted({*(n for n in _ROW_BYTES if n < most), *longest.values()}), int)
        building = costs.of_building(self.shape, np.outer(list(rows.values()), lengths))
        found: list[Candidate] = []
        for kind in ROW_KINDS:
            errors = forecast(kind, lengths, self.pairs)
            wild = chance_of_erring(kind, lengths, self.pairs, worst) * self.shape.edges
            means = (costs.means_over(is_sketched, each) for each in (errors, wild))
            is_full = too_full(kind, lengths, self.pairs)
            scoring = costs.of_scoring(self.shape, usable, lengths, is_full)
            figures = np.stack([*means, building, scoring], axis=2).tolist()
            for cutoff, by_length in zip(rows, figures, strict=True):
                for length, own in zip(lengths.tolist(), by_length, strict=True):
                    if length <= longest[cutoff]:
                        found.append(Candidate(kind, cutoff, length, self.seed, *own))
        return found

    def _count_rows(self, cutoffs: list[int]) -> dict[int, int]:
        backend, csr = self.sample.backend, self.sample.csr

        def count_longer(batch: slice) -> Totals:
            degrees = csr.sizes_at(batch)
            return backend.xp.stack([(degrees > cutoff).sum() for cutoff in cutoffs])

        first, *others = collected(backend, csr.num_rows, count_longer)
        counts = sum(others, first).tolist()
        return {c: count if c else csr.num_rows for c, count in zip(cutoffs, counts, strict=True)}

    def _longest_row(self, most_bytes: float, cutoff: int, rows: int) -> int:
        spare = most_bytes - directory_bytes(self.sample.csr) * (cutoff > 0)
        return whole_loads(min(max(spare / rows, 4), SIZES["hybrid"].largest))
