"""Diamond sampling (Ballard, Kolda, Pinar and Seshadhri, ICDM 2015).

A path k' ← i → k → j is drawn in proportion to its weight, and if the arc j → k' closes it, the
pair (i, j) gets a vote. A pair's expected vote from one draw is c² / W, where c is its dot product
and W the weight of all such paths, so the votes single out the largest products. The pairs with
most votes are then scored exactly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.errors import warn
from pggpu.mining.ranking import Leaders, TopPairs, best_first
from pggpu.support import checks, progress
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import derive_key

METHODS = ("auto", "exact", "diamond")
WORTH_SAMPLING = 1 << 33  # "auto" is exact up to this many two-hop paths, which take seconds

_PATHS_PER_DRAW = 8000  # a draw takes as long as a thousand paths; a failed try wastes an eighth
_VOTES_WANTED = 24  # expected by a pair at the k-th score
_FIRST_DRAWS, _MOST_DRAWS_PER_ARC, _BATCH_DRAWS = 1 << 14, 32, 1 << 20
_MOST_PAIRS = 1 << 23  # with votes; the weakest are forgotten beyond this
_WHOLE_VOTE = 1 << 24  # votes are integers, so that they add up and tie alike on every device
_FAILURE = 0.05


@dataclass
class Request:
    """A caller's options, checked."""

    k: int
    method: str
    samples: int | None
    candidates: int | None
    seed: int

    def __post_init__(self) -> None:
        self.k, self.seed = checks.integer("k", self.k, 0), checks.seed(self.seed)
        checks.one_of("method", self.method, METHODS)
        if self.method != "diamond" and (self.samples, self.candidates) != (None, None):
            raise ValueError('samples and candidates apply to method="diamond"')
        if self.samples is not None:
            self.samples = checks.integer("samples", self.samples, 1)
        if self.candidates is not None:
            self.candidates = checks.integer("candidates", self.candidates, self.k)

    def tries_sampling(self, exact_paths: float) -> bool:
        return self.k > 0 and (self.method == "diamond" or exact_paths > WORTH_SAMPLING)


class Diamonds:
    """A sampler over `csr`, whose first `sources` rows are the vectors i.

    `unordered` says that (i, j) and (j, i) are one pair. Where the middle vertices k stand for
    vectors too, `as_vectors` maps them to their rows, and a diamond votes for both its diagonals.
    """

    def __init__(
        self,
        backend: Backend,
        csr: Csr,
        sources: int,
        unordered: bool,
        as_vectors: Callable[[Array], Array] | None,
    ) -> None:
        self.backend, self.csr = backend, csr
        self.unordered, self.as_vectors = unordered, as_vectors
        self.votes_per_draw = (1 + unordered) * (1 + (as_vectors is not None))
        self.drawn = 0
        arcs = int(csr.indptr[sources])
        if csr.weights is None or arcs in (0, csr.num_arcs):
            self.scale, self.mass = 1.0, csr.indptr[:1]
            norms, center_weights = csr.row_sizes().astype(np.float64), 1.0
        else:
            # With each matrix's largest entry at 1, neither is lost in the other's rounding.
            parts = csr.weights[:arcs], csr.weights[arcs:]
            largest = [float(abs(part).max()) or 1.0 for part in parts]
            weights = backend.xp.concatenate([parts[0] / largest[0], parts[1] / largest[1]])
            self.scale, self.csr = largest[0] * largest[1], csr._replace(weights=weights)
            self.mass, unit = _prefix_sums(backend, abs(weights))
            norms = (self.mass[csr.indptr[1:]] - self.mass[csr.indptr[:-1]]) * unit
            center_weights = abs(weights[:arcs])
        chances = (
            center_weights * norms[backend.csr.arc_sources(csr)[:arcs]] * norms[csr.indices[:arcs]]
        )
        self.centers, unit = _prefix_sums(backend, chances)
        self.total_weight = int(self.centers[-1]) * unit

    def _draws_for(self, score: float) -> float:
        """Return the draws from which a pair of this score can expect one whole vote."""
        return (
            self.total_weight * (self.scale / score) * (self.scale / score)
            if score > 0
            else math.inf
        )

    def _draws_wanted(self, score: float) -> float:
        return _VOTES_WANTED * self._draws_for(score) / self.votes_per_draw

    def search(
        self, request: Request, rescore: Callable[[Array, Array], Array], exact_paths: float
    ) -> Leaders | None:
        """Draw the samples asked for or, by default, as many as the scores found call for.

        Under "auto", give up once that takes a fair share of the time of `exact_paths`.
        """
        xp, leaders = self.backend.xp, Leaders(self.backend, request.k)
        pairs, votes = xp.empty(0, np.int64), xp.empty(0, np.int64)
        candidates = request.candidates or 100 * request.k + 1000
        most = request.samples or max(_MOST_DRAWS_PER_ARC * self.csr.num_arcs, _BATCH_DRAWS)
        if request.method == "auto":
            most = math.ceil(exact_paths / _PATHS_PER_DRAW)
        target = request.samples or _FIRST_DRAWS
        while self.drawn < target and self.total_weight > 0:
            while self.drawn < target:
                count = min(target - self.drawn, _BATCH_DRAWS)
                pairs, votes = self._vote(pairs, votes, count, derive_key(request.seed, "diamonds"))
                if len(pairs) > max(_MOST_PAIRS, 2 * candidates):
                    kept = xp.sort(best_first(xp, votes, len(pairs) // 2))
                    pairs, votes = pairs[kept], votes[kept]
                progress.report("sampling", self.drawn, target)
            chosen = pairs[xp.sort(best_first(xp, votes, candidates))]
            us, vs = (chosen >> 32).astype(np.int32), (chosen & 0xFFFFFFFF).astype(np.int32)
            scores, leaders = rescore(us, vs), Leaders(self.backend, request.k)
            leaders.add(us[scores != 0], vs[scores != 0], scores[scores != 0])
            target = math.ceil(min(self._draws_wanted(leaders.floor), most, 4 * self.drawn))
        if (
            request.samples
            or self.total_weight == 0
            or self.drawn >= self._draws_wanted(leaders.floor)
        ):
            return leaders
        if request.method == "auto":
            return None
        warn(
            f"{self.drawn:,} diamonds were too few to single out {request.k:,} pairs, so some may "
            'be missing; raise samples, or use method="exact"'
        )
        return leaders

    def _vote(self, pairs: Array, votes: Array, count: int, key: int) -> tuple[Array, Array]:
        """Add `count` draws to the sorted `pairs` and their `votes`."""
        xp = self.backend.xp
        corners, values = self.backend.sampling.draw_diamonds(
            self.csr, self.centers, self.mass, self.drawn, count, key
        )
        self.drawn += count
        closed = xp.flatnonzero(values)
        us, vs = corners[0][closed], corners[1][closed]
        values = (values[closed] * _WHOLE_VOTE).round().astype(np.int64)
        if self.as_vectors:
            us = xp.concatenate([us, self.as_vectors(corners[2][closed])])
            vs = xp.concatenate([vs, self.as_vectors(corners[3][closed])])
            values = xp.concatenate([values, values])
        if self.unordered:
            us, vs = xp.minimum(us, vs), xp.maximum(us, vs)
        distinct = us != vs
        pairs = xp.concatenate([pairs, (us.astype(np.int64) << 32 | vs)[distinct]])
        return _sum_by_key(xp, pairs, xp.concatenate([votes, values[distinct]]))

    def describe(self, result: TopPairs, leaders: Leaders, possible_pairs: int) -> TopPairs:
        """Add the samples drawn, and those that the paper's Theorem 4 asks for."""
        last = abs(float(leaders.scores[-1])) if len(leaders.scores) else 0.0
        result.method, result.samples = "diamond", self.drawn
        union_bound = math.log(2 * max(possible_pairs, 1) / _FAILURE)
        result.samples_needed = float(np.ceil(12 * self._draws_for(last) * union_bound))
        return result


def _prefix_sums(backend: Backend, values: Array) -> tuple[Array, float]:
    """Return int64 prefix sums and their unit. Integers add up alike on every device."""
    largest = float(values.max()) if len(values) else 0.0
    unit = math.ldexp(1.0, max(math.frexp(largest)[1] + len(values).bit_length() - 62, -1000))
    return offsets_of(backend.xp, backend.xp.ceil(values / unit).astype(np.int64)), unit


def _sum_by_key(xp: Any, keys: Array, values: Array) -> tuple[Array, Array]:
    if len(keys) == 0:
        return keys, values
    order = xp.argsort(keys)
    keys = keys[order]
    lasts = xp.flatnonzero(xp.concatenate([keys[1:] != keys[:-1], xp.full(1, True)]))
    sums = xp.cumsum(values[order])[lasts]
    return keys[lasts], sums - xp.concatenate([xp.zeros(1, np.int64), sums[:-1]])
