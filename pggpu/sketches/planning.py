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

CUTOFFS = (8, 16, 32, 64, 128, 256)
WORST_ERROR = 0.3  # of any one edge's Jaccard score, by default
_ROW_BYTES = (16, 32, 64, 128, 192, 256, 384, 512, 640, 768, 1024, 1536, 2048, 3072, 4096, 8192)
_LEAST_SKETCHED = 0.05  # of the edges; a hybrid that estimates fewer is just the exact method


class Candidate(NamedTuple):
    settings: Settings
    row_kind: str
    error: float
    wild_edges: float  # the expected number that are off by more than the worst error allowed
    building: float  # costs
    scoring: float

    @property
    def cost(self) -> float:
        return self.building + self.scoring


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
        is_sketched = {cutoff: self.shape.smaller > cutoff for cutoff in cutoffs}
        rows = self._count_rows([c for c in cutoffs if is_sketched[c].mean() >= _LEAST_SKETCHED])
        longest = {cutoff: self._longest_row(most_bytes, cutoff, rows[cutoff]) for cutoff in rows}
        most = max(longest.values(), default=0)
        lengths = np.array(sorted({*(n for n in _ROW_BYTES if n < most), *longest.values()}), int)
        found: list[Candidate] = []
        for kind in ROW_KINDS:
            errors = forecast(kind, lengths, self.pairs)
            wild = chance_of_erring(kind, lengths, self.pairs, worst) * self.shape.edges
            is_full = too_full(kind, lengths, self.pairs)
            for cutoff in rows:
                fits = lengths[lengths <= longest[cutoff]]
                means = [
                    (each[: len(fits)] * is_sketched[cutoff]).mean(1) for each in (errors, wild)
                ]
                building = costs.of_building(self.shape, fits * rows[cutoff])
                scoring = costs.of_scoring(self.shape, cutoff, fits, is_full[: len(fits)])
                figures = np.c_[*means, building, scoring].tolist()
                for length, own in zip(fits.tolist(), figures, strict=True):
                    found.append(Candidate(self._settings(kind, cutoff, length), kind, *own))
        return found

    def _count_rows(self, cutoffs: list[int]) -> dict[int, int]:
        degrees = self.sample.csr.row_sizes()
        return {
            cutoff: int((degrees > cutoff).sum()) if cutoff else len(degrees) for cutoff in cutoffs
        }

    def _longest_row(self, most_bytes: float, cutoff: int, rows: int) -> int:
        spare = most_bytes - directory_bytes(self.sample.csr) * (cutoff > 0)
        return whole_loads(min(max(spare / rows, 4), SIZES["hybrid"].largest))

    def _settings(self, kind: str, cutoff: int, length: int) -> Settings:
        if cutoff:
            return Settings("hybrid", length, seed=self.seed, cutoff=cutoff, inner=kind)
        return rows_of_length(kind, length, self.seed)
