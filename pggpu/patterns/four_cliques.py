"""Estimated counts of 4-cliques.

With edges turned toward the hubs, the 4-cliques on an edge u → v are the arcs within the set C of
its common successors: the sum of |C ∩ successors(w)| over w in C. Random edges are drawn, and one
random w is checked exactly. A sketch also sketches C and estimates the terms of many w; the exact
check then only has to correct its error.
"""

from math import comb

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph
from pggpu.graph.kept import toward_hubs
from pggpu.graph.rows import enumerate_lists
from pggpu.patterns.cliques import cliques_in
from pggpu.patterns.triangle_estimates import SKETCHES
from pggpu.sketches.kinds import sketch_rows
from pggpu.sketches.settings import Settings, choose_settings
from pggpu.support.arrays import Array
from pggpu.support.estimate import Estimate, Goal, SampledTotal
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import derive_key, random_fractions

_SKETCHED_TERMS = 16  # of one edge's sum
_BATCH_MEMBERS = 1 << 25  # bounds the memory of the common successors
_STEPS_PER_DRAW = 500  # pairs of successors that the exact count gets through in a draw's time


def estimate_four_cliques(g: Graph, method: str, goal: Goal, budget: float, seed: int) -> Estimate:
    backend, settings = g.backend, None
    if method in SKETCHES:
        settings = choose_settings(g.csr, method, budget, None, seed=seed)
    oriented = toward_hubs(g)
    sizes = oriented.row_sizes()
    longest = int(sizes.max()) if g.num_edges else 0
    affordable = int((sizes * sizes).sum()) / _STEPS_PER_DRAW
    too_small = not goal.is_worth_a_pilot(affordable)
    if longest >= 3 and not (method == "auto" and too_small):
        sampler = _EdgeSampler(backend, oriented, longest, settings, seed)
        total = SampledTotal(sampler.draw, g.num_edges, comb(longest - 1, 2), goal)
        if method != "auto":
            total.refine()
            raw = max(sampler.raw_sum, 0.0) * g.num_edges / total.draws if settings else None
            return goal.approximate(total.value, total.half_width, method, raw)
        if total.refine_within(affordable):
            return goal.approximate(total.value, total.half_width, "sampling")
    return goal.exact(cliques_in(backend, oriented, 4), "exact" if method == "auto" else method)


class _EdgeSampler:
    def __init__(
        self, backend: Backend, oriented: Csr, longest: int, settings: Settings | None, seed: int
    ) -> None:
        self.backend, self.oriented, self.settings = backend, oriented, settings
        self.batch = _BATCH_MEMBERS // longest + 1
        self.keys = [derive_key(seed, f"clique {part}") for part in ("arcs", "checks", "terms")]
        self.raw_sum = 0.0

    def draw(self, first: int, count: int) -> Array:
        starts = range(first, first + count, self.batch)
        parts = [self._draw(start, min(self.batch, first + count - start)) for start in starts]
        return self.backend.xp.concatenate(parts)

    def _draw(self, first: int, count: int) -> Array:
        backend, xp, oriented = self.backend, self.backend.xp, self.oriented
        common = backend.intersect.list_common(
            oriented, *backend.sampling.draw_arcs(oriented, first, count, self.keys[0])
        )
        drawn = xp.flatnonzero(common.row_sizes() > 1)
        sizes, starts = common.row_sizes()[drawn], common.indptr[drawn]
        checked, shifts = (random_fractions(xp, key, first, count)[drawn] for key in self.keys[1:])

        # The sets C become further rows of the graph, so that any intersection applies to them.
        extended = Csr(
            xp.concatenate([oriented.indptr, common.indptr[1:] + oriented.num_arcs]),
            xp.concatenate([oriented.indices, common.indices]),
        )
        sets = (drawn + oriented.num_rows).astype(np.int32)
        ws = common.indices[starts + (checked * sizes).astype(np.int64)]
        terms = xp.zeros(count, np.float64)
        exact = backend.intersect.count_common(extended, sets, ws)
        if self.settings is None:
            terms[drawn] = sizes * exact
            return terms

        rows = sketch_rows(backend, extended, self.settings)
        taken = xp.minimum(sizes, _SKETCHED_TERMS)
        owners, places = enumerate_lists(backend, taken)
        spaced = ((places + shifts[owners]) * (sizes / taken)[owners]).astype(np.int64)
        others = common.indices[starts[owners] + xp.minimum(spaced, sizes[owners] - 1)]
        sums = xp.concatenate([xp.zeros(1), xp.cumsum(rows.raw_common(sets[owners], others))])
        bounds = offsets_of(backend.xp, taken)
        sketched = (sums[bounds[1:]] - sums[bounds[:-1]]) * sizes / taken
        self.raw_sum += float(sketched.sum())
        terms[drawn] = sketched + sizes * (exact - rows.raw_common(sets, ws))
        return terms
