"""Drawing a reweighted subgraph with a given number of edges, by the edges' scores.

An edge is kept with probability p = min(1, rate × score), and then weighs its weight over p. Pareto
sampling (Rosén, 1997) gives exactly the number asked for, at very nearly those probabilities: edges
are ranked by the odds of a random fraction over the odds of p, and the lowest are kept.

Two corrections trade that unbiasedness for a far smaller error. Each vertex is given about its
expected number of edges, and weights are rescaled until every weighted degree is right.
"""

import numpy as np

from pggpu.backends.contracts.sparsifiers import LEAST, UNIT
from pggpu.graph.rows import ends_of_arcs, row_sums
from pggpu.spectral.forests import spanning_forest
from pggpu.spectral.network import Network
from pggpu.support.arithmetic import ratios, sizes_of
from pggpu.support.arrays import ArcValues, Array, Counts, Offsets, Weights
from pggpu.support.ragged import Csr, offsets_of

_BALANCING_POWERS = (1, 1, 0.5)  # both ends of an edge correct it, so a whole step overshoots
_NEAR_ENOUGH = 1.01  # for a last step of Newton's method, which needs no check
_SHORT = 1 - 2.0**-22  # of a step, so that float32 never rounds one edge too many up to certain
_MATCHING_STEPS, _STEPS_PER_LOOK, _SETTLED = 16, 4, 1e-4
_MOST_SCALE = 2.0  # at each end of an edge: degrees cannot always be matched
_ROUNDING = 1e-10  # a smaller part of a degree is not known well enough to match


class EdgeSampler:
    """With `connected`, a spanning forest of the highest scores is always kept as it is.

    `scores` is overwritten.
    """

    def __init__(self, network: Network, scores: ArcValues, connected: bool) -> None:
        self._network, self._backend, self._csr = network, network.backend, network.csr
        self._scores, self._forced = scores, 0
        if connected:
            forest = spanning_forest(network, scores)
            scores[forest], self._forced = np.inf, len(forest) // 2

    def _expected(self, rate: float) -> tuple[int, float]:
        """Return the number of certain edges, and the sum of the others' chances."""
        certain, rest = self._backend.sparsifiers.sum_chances(self._scores, min(rate, 1 / LEAST))
        return certain // 2, rest / 2

    def count_at(self, rate: float) -> int:
        return round(sum(self._expected(rate)))

    def _rate_for(self, count: int) -> float:
        """Newton's method, which on this concave function never overshoots."""
        rate = LEAST
        while True:
            certain, rest = self._expected(rate)
            step = _SHORT * (count - certain) / rest
            rate *= max(step, 1.0)
            if step <= _NEAR_ENOUGH:
                return rate

    def toss(self, rate: float, key: int) -> Csr:
        """Keep each edge on its own coin."""
        ranks = self._backend.xp.empty(self._csr.num_arcs, np.float32)
        tally = self._backend.sparsifiers.rank_arcs(self._csr, self._scores, rate, key, ranks)
        return self._take(rate, ranks, tally.drawn, False)

    def draw(self, count: int, key: int, match_degrees: bool) -> Csr:
        csr, passes = self._csr, self._backend.sparsifiers
        if 2 * count >= csr.num_arcs:
            return csr._replace(weights=self._network.arc_weights)
        rate, ranks = self._rate_for(count), self._backend.xp.empty(csr.num_arcs, np.float32)
        drawn, certain, expected = passes.rank_arcs(csr, self._scores, rate, key, ranks)
        # The vertex that chance treats worst would otherwise set the error of the whole.
        for power in _BALANCING_POWERS if match_degrees and count > self._forced else ():
            handicaps = (drawn - certain + 2) / (expected / UNIT + 2)
            drawn = passes.handicap(csr, ranks, handicaps**power)
        return self._take(rate, ranks, self._make_exact(ranks, drawn, count), match_degrees)

    def _make_exact(self, ranks: ArcValues, drawn: Counts, count: int) -> Array:
        """Move the edges that rank nearest to 1 across it, and return the rows' new sizes."""
        backend, xp = self._backend, self._backend.xp
        surplus = int(drawn.sum(dtype=np.int64)) - 2 * count
        if surplus == 0:
            return drawn
        arcs = self._nearest_to_cut(ranks, surplus, 2 * count)
        ranks[arcs] = np.inf if surplus > 0 else 1.0
        moved = sizes_of(xp, ends_of_arcs(backend, self._csr, arcs)[0], len(drawn))
        return drawn - moved if surplus > 0 else drawn + moved

    def _nearest_to_cut(self, ranks: ArcValues, surplus: int, wanted: int) -> Offsets:
        """Return that many of the last arcs drawn, or if it is negative, of the first left out."""
        backend, xp, count = self._backend, self._backend.xp, abs(surplus)
        reach, arcs = count / max(wanted, 1), xp.zeros(0, np.int64)
        while len(arcs) < count:
            reach *= 4
            far = 1 + reach if reach < 2**10 else np.inf
            bounds = (1 / far, 1.0) if surplus > 0 else (1.0, far)
            arcs = backend.sparsifiers.ranked_between(ranks, *bounds)
        gaps = -ranks[arcs] if surplus > 0 else ranks[arcs]
        last = xp.partition(gaps, count - 1)[count - 1]
        nearer, tied = arcs[gaps < last], arcs[gaps == last]
        # Ties go by the edge, so that its two arcs stay together.
        us, vs = (end.astype(np.int64) for end in ends_of_arcs(backend, self._csr, tied))
        order = xp.argsort(xp.minimum(us, vs) << 32 | xp.maximum(us, vs))
        return xp.concatenate([nearer, tied[order[: count - len(nearer)]]])

    def _take(self, rate: float, ranks: ArcValues, sizes: Array, match_degrees: bool) -> Csr:
        xp, passes = self._backend.xp, self._backend.sparsifiers
        sample = passes.take_drawn(self._csr, self._scores, rate, ranks, offsets_of(xp, sizes))
        scales = self._matching_scales(sample) if match_degrees else xp.full(len(sizes), 1.0)
        passes.rescale(sample, scales)
        return sample

    def _matching_scales(self, sample: Csr) -> Weights:
        """Sinkhorn's iteration on the uncertain edges, in its symmetric form.

        A whole step mends the errors that neighbours do not share, and a half step those they do.
        """
        backend, xp = self._backend, self._backend.xp
        degrees, scales = row_sums(backend, self._csr), xp.full(sample.num_rows, 1.0)
        sums = backend.sparsifiers.sum_uncertain(sample, scales)
        wanted = xp.maximum(degrees - (sums - row_sums(backend, sample)), 0.0)
        most = xp.where(wanted > _ROUNDING * degrees, _MOST_SCALE, 1.0)
        least = 1 / most
        for step in range(1, _MATCHING_STEPS + 1):
            sums = backend.sparsifiers.sum_uncertain(sample, scales) if step > 1 else sums
            exact, before = ratios(xp, wanted, sums), scales
            scales = exact if step % 2 else xp.sqrt(scales * exact)
            scales = xp.clip(scales, least, most)
            if step % _STEPS_PER_LOOK == 0 and float(abs(scales - before).max()) < _SETTLED:
                break
        return scales
