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
from pggpu.backends.contracts.sampling import Chances
from pggpu.errors import warn
from pggpu.similarities.ranking import Leaders, TopPairs, best_first
from pggpu.support import checks, progress
from pggpu.support.arithmetic import TIE
from pggpu.support.arrays import Array
from pggpu.support.batches import collected
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

METHODS = ("auto", "exact", "diamond")
WORTH_SAMPLING = 1 << 33  # "auto" is exact up to this many two-hop paths, which take seconds

_PATHS_PER_DRAW = 1600  # a draw takes as long as 200 paths; a failed try wastes an eighth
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
        arcs, xp = int(csr.indptr[sources]), backend.xp
        if csr.weights is None or arcs in (0, csr.num_arcs):
            self.scale, sides, sizes = 1.0, csr.indptr[:1], None
            self.norms = csr.row_sizes().astype(np.float64)
        else:
            # With each matrix's largest entry at 1, neither is lost in the other's rounding.
            parts = csr.weights[:arcs], csr.weights[arcs:]
            largest = [float(abs(part).max()) or 1.0 for part in parts]
            weights = xp.concatenate([parts[0] / largest[0], parts[1] / largest[1]])
            self.scale, self.csr = largest[0] * largest[1], csr._replace(weights=weights)
            sizes = abs(weights)
            sides, unit = _prefix_sums(backend, len(sizes), 1.0, sizes.__getitem__)
            self.norms = _steps(sides[csr.indptr]) * unit

        def of_centers(batch: slice) -> Array:
            beyond = self.norms[csr.indices[:arcs][batch]]
            return beyond if sizes is None else beyond * sizes[:arcs][batch]

        centers, unit = _prefix_sums(backend, arcs, _largest(self.norms), of_centers)
        paths = self.norms[:sources] * _steps(centers[csr.indptr[: sources + 1]]) * unit
        of_sources, unit = _prefix_sums(backend, sources, _largest(paths), paths.__getitem__)
        self.chances = Chances(of_sources, centers, sides)
        self.total_weight = int(of_sources[-1]) * unit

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
        key = derive_key(request.seed, "diamonds")
        while self.drawn < target and self.total_weight > 0:
            # No product exceeds either vector's sum times the largest entry.
            may_lead = self.norms * (self.scale * TIE) >= leaders.floor
            while self.drawn < target:
                count = min(target - self.drawn, _BATCH_DRAWS)
                pairs, votes = self._vote(pairs, votes, count, key, may_lead)
                if len(pairs) > max(_MOST_PAIRS, 2 * candidates):
                    kept = xp.sort(best_first(xp, votes, len(pairs) // 2))
                    pairs, votes = pairs[kept], votes[kept]
                progress.report("sampling", self.drawn, target)
            standing, held = votes.copy(), leaders.us.astype(np.int64) << 32 | leaders.vs
            standing[xp.searchsorted(pairs[:-1], held)] = 2**62  # they set the bound, so they stay
            chosen = pairs[xp.sort(best_first(xp, standing, candidates))]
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

    def _vote(
        self, pairs: Array, votes: Array, count: int, key: int, may_lead: Array
    ) -> tuple[Array, Array]:
        """Add `count` draws to the sorted `pairs` and their `votes`."""
        xp = self.backend.xp
        corners, values = self.backend.sampling.draw_diamonds(
            self.csr, self.chances, self.drawn, count, key
        )
        self.drawn += count

        def ballots(batch: slice) -> tuple[Array, Array]:
            closed = batch.start + xp.flatnonzero(values[batch] != 0)
            us, vs, signs = corners[0][closed], corners[1][closed], values[closed]
            if self.as_vectors:
                us = xp.concatenate([us, self.as_vectors(corners[2][closed])])
                vs = xp.concatenate([vs, self.as_vectors(corners[3][closed])])
                signs = xp.concatenate([signs, signs])
            valid = xp.flatnonzero((us != vs) & may_lead[us] & may_lead[vs])
            us, vs, signs = us[valid], vs[valid], signs[valid]
            if self.unordered:
                us, vs = xp.minimum(us, vs), xp.maximum(us, vs)
            return us.astype(np.int64) << 32 | vs, (signs * _WHOLE_VOTE).round().astype(np.int64)

        both = zip((pairs, votes), *collected(self.backend, count, ballots), strict=True)
        return _sum_by_key(xp, *map(xp.concatenate, both))

    def describe(self, result: TopPairs, leaders: Leaders, possible_pairs: int) -> TopPairs:
        """Add the samples drawn, and those that the paper's Theorem 4 asks for."""
        last = abs(float(leaders.scores[-1])) if len(leaders.scores) else 0.0
        result.method, result.samples = "diamond", self.drawn
        union_bound = math.log(2 * max(possible_pairs, 1) / _FAILURE)
        result.samples_needed = float(np.ceil(12 * self._draws_for(last) * union_bound))
        return result


def _prefix_sums(
    backend: Backend, count: int, bound: float, values: Callable[[slice], Array]
) -> tuple[Array, float]:
    """Return int64 prefix sums and their unit. Integers add up alike on every device."""
    xp, bits = backend.xp, math.frexp(bound)[1] + count.bit_length()
    unit = math.ldexp(1.0, max(bits - 62, -1000))
    sums = xp.zeros(count + 1, np.int64)

    def round_up(batch: slice) -> None:
        sums[1:][batch] = xp.ceil(values(batch) / unit)

    backend.in_batches(round_up, count, bulk=False)
    return xp.cumsum(sums, out=sums), unit


def _steps(sums: Array) -> Array:
    return sums[1:] - sums[:-1]


def _largest(values: Array) -> float:
    return float(values.max()) if len(values) else 0.0


def _sum_by_key(xp: Any, keys: Array, values: Array) -> tuple[Array, Array]:
    if len(keys) == 0:
        return keys, values
    order = xp.argsort(keys)
    keys = keys[order]
    lasts = xp.flatnonzero(xp.concatenate([keys[1:] != keys[:-1], xp.full(1, True)]))
    sums = xp.cumsum(values[order])[lasts]
    return keys[lasts], sums - xp.concatenate([xp.zeros(1, np.int64), sums[:-1]])
