"""Counting k-cliques in a random part of their search tree.

Vertices are numbered by falling degree. A node of the tree is a clique, its candidates are the
earlier vertices that are joined to all of it, and each candidate makes a child. The number of a
child's candidates, and of the colours that they need, *bound* the cliques below it.

A pass has a *unit*. It keeps a child with a chance in proportion to its bound, so that no child
could add more than one unit to the total (Horvitz and Thompson's estimator, with Russian roulette).
A branch that may hold a unit is always searched. So a clique cannot hide, whatever the graph: the
unit is the `jump` of the score interval.

The density of the candidates also gives a *guess* for every child. The guesses are added up, and
the kept children only correct them, as with any control variate. The squares of the corrections
estimate the variance without bias.
"""

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.clique_sampling import (
    LOG_BITS,
    SHARE_BITS,
    Level,
    Matrices,
    Nodes,
    Rule,
)
from pggpu.graph.rows import enumerate_lists
from pggpu.support import progress
from pggpu.support.arrays import Array, Counts, Scores, Vertices
from pggpu.support.batches import cut_by_cost
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import derive_key, random_bits

_MATRIX_BITS = 1 << 28  # of a batch of roots
_CANDIDATES = 1 << 25  # of the batches of all levels together
_FEWEST_CANDIDATES = 1 << 18  # of one batch
_MOST_ROOT_HALVINGS = 52
_BITS_PER_STEP = 32  # of a matrix
_LN_2 = math.log(2)

Search = Generator[Any, Any, tuple[Scores, Scores, Scores]]


class _OutOfSteps(Exception):
    pass


class Pass(NamedTuple):
    total: float  # in units
    variance: float


class CliqueTree:
    """`log_bound` is the logarithm, to base 2, of a bound on all cliques. `steps` counts the work
    of all passes: a step is a candidate of a node, or takes as long."""

    def __init__(self, backend: Backend, ranked: Csr, k: int, seed: int) -> None:
        self.backend, self.ranked, self.k, self.seed = backend, ranked, k, seed
        xp, sizes = backend.xp, ranked.row_sizes()
        self.roots = xp.flatnonzero(sizes >= k - 1).astype(np.int32)
        self.sizes = sizes[self.roots]
        longest = int(self.sizes.max())
        logs = np.array([math.lgamma(size + 1) for size in range(longest + 2)]) / _LN_2
        self.log_factorials = xp.asarray(np.rint(logs * 2**LOG_BITS).astype(np.int64))

        # Both improve once a pass has seen the root's matrix.
        ways = logs[k - 1 :] - logs[k - 1] - logs[: 1 - k]
        self.log_bounds = xp.asarray(ways)[self.sizes - (k - 1)]
        self.log_guesses = xp.full(len(self.roots), -math.inf)
        most = float(ways[-1])
        self.log_bound = most + math.log2(float(self._power(self.log_bounds - most).sum()))

        room = max(_CANDIDATES // k, _FEWEST_CANDIDATES) * backend.batch_scale()
        self.room, self.slots = room, self._new_slots(0)
        self.passes = self.steps = self.nodes = 0
        self.variance = self.log_unit = self.most_steps = 0.0

    def search(self, log_unit: float, most_steps: float) -> Pass | None:
        """Make a pass with new coins, in units of 2 ** log_unit. None if the steps run out."""
        xp, key = self.backend.xp, derive_key(self.seed, f"clique tree {self.passes}")
        self.passes, self.variance = self.passes + 1, 0.0
        self.log_unit, self.most_steps = log_unit, most_steps
        halvings = xp.clip(log_unit - self.log_bounds, 0, _MOST_ROOT_HALVINGS).astype(np.int32)
        coins = random_bits(xp, key, 0, len(self.roots))
        kept = xp.flatnonzero((coins >> np.uint64(11)) * 2.0**-53 < _halved(xp, halvings))
        guesses = self._power(xp.where(halvings > 0, self.log_guesses - log_unit, -math.inf))
        total, bits = float(guesses.sum()), self.sizes[kept] * (self.sizes[kept] + 64)
        for batch in cut_by_cost(xp, bits, _MATRIX_BITS * self.backend.batch_scale()):
            at = kept[batch]
            self.steps += int(bits[batch].sum()) // _BITS_PER_STEP
            try:
                total += self._search_roots(at, halvings[at], guesses[at], coins[at])
            except _OutOfSteps:
                return None
        return Pass(total, self.variance)

    def _search_roots(self, at: Array, halvings: Counts, guesses: Scores, coins: Array) -> float:
        """Return how far these roots correct the sum of the guesses."""
        xp, chances = self.backend.xp, _halved(self.backend.xp, halvings)
        members = self._members(self.roots[at])
        matrices, top = self.backend.clique_sampling.start(self.ranked, members, coins)
        sizes = self.sizes[at].astype(np.int32)  # also each root's place, after its successors
        nodes = Nodes(top.roots, sizes, sizes, halvings, guesses / chances)
        totals, values, bounds = _run(self._totals(matrices, top, nodes, self.k - 1))

        is_sure = bounds < 2**SHARE_BITS
        for logs, seen in ((self.log_bounds, bounds), (self.log_guesses, values)):
            found = xp.log(xp.maximum(seen * chances, 2.0**-1000)) / _LN_2 + self.log_unit
            logs[at] = xp.where(is_sure, xp.where(seen > 0, found, -math.inf), logs[at])
        return float(self._corrections(totals, nodes, 1.0).sum())

    def _members(self, roots: Vertices) -> Csr:
        """Return each root's successors in order, and then the root."""
        xp, lists, ranked = self.backend.xp, self.backend.csr, self.ranked
        sizes = ranked.sizes_at(roots)
        owners, places = enumerate_lists(self.backend, sizes + 1)
        arcs = xp.minimum(ranked.indptr[roots][owners] + places, ranked.num_arcs - 1)
        members = Csr(offsets_of(xp, sizes + 1), ranked.indices[arcs])
        members.indices[members.indptr[1:] - 1] = roots
        names = xp.arange(int(roots[-1]) + 1, dtype=np.int32)
        return members._replace(indices=lists.sort_rows(members, names))

    def _totals(self, matrices: Matrices, above: Level, nodes: Nodes, missing: int) -> Search:
        """Return each node's estimate over its chance, and the `Outcome`'s values and bounds."""
        backend, xp, parts = self.backend, self.backend.xp, []
        rule = Rule(self.log_factorials, round(self.log_unit * 2**LOG_BITS), missing)
        for batch in cut_by_cost(xp, nodes.sizes + 2 * above.candidates.shape[1], self.room):
            some = Nodes._make(field[batch] for field in nodes)
            starts = offsets_of(xp, some.sizes.astype(np.int64))
            if (candidates := int(starts[-1])) > len(self.slots.sizes):
                self.slots = self._new_slots(max(min(4 * candidates, self.room), candidates))
            level, (values, bounds, kept) = backend.clique_sampling.expand(
                matrices, above, some, rule, starts, self.slots
            )
            self.steps, self.nodes = self.steps + candidates, self.nodes + len(kept)
            if self.steps > self.most_steps:
                raise _OutOfSteps
            progress.tally("partial cliques", self.nodes)

            totals, (parents, places) = values, enumerate_lists(backend, kept)
            if len(parents):
                places += starts[parents]
                children = Nodes._make([parents, *(field[places] for field in self.slots[1:])])
                below, _, _ = yield self._totals(matrices, level, children, missing - 1)
                chances = _halved(xp, some.halvings)[parents]
                sums = xp.cumsum(self._corrections(below, children, chances))
                sums = xp.concatenate([xp.zeros(1), sums])[offsets_of(xp, kept.astype(np.int64))]
                totals = values + (sums[1:] - sums[:-1])
            parts.append((totals, values, bounds))
        return tuple(xp.concatenate(column) for column in zip(*parts, strict=True))

    def _corrections(self, totals: Scores, nodes: Nodes, parents_chances: Any) -> Scores:
        corrections = totals - nodes.guesses
        doubt = parents_chances - _halved(self.backend.xp, nodes.halvings)
        self.variance += float((corrections * corrections * doubt).sum())
        return corrections

    def _new_slots(self, count: int) -> Nodes:
        kinds = (np.int32, np.int32, np.int32, np.float64)
        return Nodes._make([self.roots[:0], *(self.backend.xp.empty(count, x) for x in kinds)])

    def _power(self, logs: Scores) -> Scores:
        return self.backend.xp.exp(logs * _LN_2)


def _halved(xp: Any, halvings: Counts) -> Scores:
    """Return 2 ** -halvings."""
    return (xp.maximum(1023 - halvings, 0).astype(np.int64) << 52).view(np.float64)


def _run(search: Search) -> Any:
    """Run a generator that yields its recursive calls, since k may pass Python's stack."""
    stack, result = [search], None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as end:
            stack.pop()
            result = end.value
    return result
