"""Ranking without walking the lists of hubs, which are members that very many rows hold.

Each holder of a hub would visit all the others, to keep only a few. Instead, the rows that a source
meets through its other members are scored one by one, and the rest are sought in hub_tree.py's
tree. The results are those of the walk, which still takes any source that it serves better.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.hub_tree import GAVE_UP, Descent, Tree
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.rows import enumerate_lists, grouped, keep_arcs, members_of, take_rows
from pggpu.graph.two_hops import Ranked, batches_of, joined, results_in_batches
from pggpu.similarities.hub_tree import alike_rows, grow_tree
from pggpu.support import progress
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Counts, Flags, Scores, Totals, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import random_fractions

_FEWEST_SOURCES = 1024  # fewer cannot repay the tree
_LEAST_GAIN = 5  # over the walk. The costs below are the tree's at its best
_SHORTEST_HUB = 512
_MOST_HUBS = 4096  # more are the long tail of an ordinary graph, whose rows all differ
_FEW_HUBS, _ROWS_PER_KIND = 6, 8  # of a row, and with the same hubs and weights, on average
_SAMPLE, _TRIAL = 512, 32  # sources from which costs are judged, and on which the tree is tried
_ROUNDING = 2.0**-50  # in a sum of weights, for each of its terms

# Costs, in paths of the walk.
_PAIR = 64  # of scoring a row on its own, besides its members
_MEMBER = 0.25
_NODE = 24  # of opening a node, for each of the source's hubs and once more
_BY_BITS = 4  # times as much where there are no weights, as the walk then adds rows of bits
_LEAST_NODES = 4
_RESULT = 16
_HOLDER = 256  # of growing the tree, for each hub of each row


class _Costs(NamedTuple):
    """Of each of some sources."""

    walk: Scores
    descent: Scores
    pairs: Scores  # at most so many rows are scored one by one
    node: Scores


def rank_around_hubs(backend: Backend, query: TwoHopQuery) -> Ranked:
    """Return the results of a query on one whole graph, in which x is in w's row only if w is in
    x's, and is then in the rows of all its members."""
    xp, search = backend.xp, _plan(backend, query)
    if search is None:
        return joined(xp, results_in_batches(backend, query))
    is_left = xp.full(len(query.sources), True)
    parts = list(search.descend(is_left))
    left = xp.flatnonzero(is_left).astype(np.int32)
    rest = query._replace(sources=query.sources[left], limits=query.limits[left])
    parts += [(left[part[0]], *part[1:]) for part in results_in_batches(backend, rest)]
    owners, targets, scores = joined(xp, parts)
    order = xp.argsort(owners, kind="stable") if len(left) else slice(None)
    return owners[order], targets[order], scores[order]


class _Prices:
    """What some sources cost either way, for any choice of hubs."""

    def __init__(self, backend: Backend, query: TwoHopQuery, sources: Vertices) -> None:
        self.xp, self.width, self.count = backend.xp, query.width, len(sources)
        self.owners, members = members_of(backend, query.first, sources)
        self.is_member = self.xp.zeros(query.second.num_rows, bool)
        self.is_member[members] = True
        self.lengths = query.second.row_sizes()[members] * 1.0
        self.node = _NODE * (_BY_BITS if query.second.weights is None else 1)
        self.walk = self._sums(self.lengths)
        self.degrees = query.first.row_sizes()[sources]

    def _sums(self, values: Scores) -> Scores:
        return sums_of(self.xp, self.owners, values, self.count)

    def with_hubs_from(self, length: int) -> _Costs:
        is_hub = self.lengths >= length
        others = self.xp.maximum(self.lengths - 1, 0.0)  # the source is in each list, or is a query
        pairs = self._sums(others * ~is_hub)
        node = self.node * (self._sums(is_hub * 1.0) + 1)
        descent = pairs * (_PAIR + _MEMBER * self.degrees) + _LEAST_NODES * node
        return _Costs(self.walk, descent + _RESULT * self.width, pairs + 2 * self.degrees, node)


def _plan(backend: Backend, query: TwoHopQuery) -> "_Search | None":
    """Choose the hubs that save the most, if they save enough."""
    xp, count = backend.xp, len(query.sources)
    if count < _FEWEST_SOURCES or not query.width or not query.second.num_arcs:
        return None
    lengths = query.second.row_sizes()
    cuts = [_SHORTEST_HUB << i for i in range((int(lengths.max()) // _SHORTEST_HUB).bit_length())]
    if not cuts:
        return None
    prices = _Prices(backend, query, query.sources[_some(backend, count, _SAMPLE)])
    long, totals = (
        lengths[prices.is_member & (lengths >= _SHORTEST_HUB)],
        [prices.walk.mean() * count / _LEAST_GAIN],
    )
    for cut in cuts[::-1]:
        costs = prices.with_hubs_from(cut)
        total = xp.minimum(costs.walk, costs.descent).mean() * count
        total += _HOLDER * (long * (long >= cut)).sum()
        hubs = (long >= cut).sum()
        totals.append(xp.where((hubs > 0) & (hubs <= _MOST_HUBS), total, np.inf))
    choice = int(xp.argmin(xp.stack(totals)))
    if not choice:
        return None
    search = _Search(backend, query, cuts[-choice])
    return search if search.grow() else None


def _some(backend: Backend, count: int, wanted: int) -> Totals:
    return (random_fractions(backend.xp, 0, 0, wanted) * count).astype(np.int64)


class _Search:
    tree: Tree
    slack = 0.0

    def __init__(self, backend: Backend, query: TwoHopQuery, cut: int) -> None:
        self.backend, self.query, csr = backend, query, query.second
        prices = _Prices(backend, query, query.sources)
        self.lengths, self.costs = csr.row_sizes(), prices.with_hubs_from(cut)
        self.is_hub: Flags = prices.is_member & (self.lengths >= cut)
        self.sizes: Scores = self.lengths * 1.0 if query.sizes is None else query.sizes
        held = keep_arcs(backend, csr, self.is_hub[csr.indices])
        ones = backend.xp.full(held.num_arcs, 1.0)
        self.held = held if held.weights is not None else held._replace(weights=ones)

    def grow(self) -> bool:
        """Grow the tree, unless the rows are too unlike for it."""
        backend, xp, query, sizes = self.backend, self.backend.xp, self.query, self.sizes
        is_holder = xp.zeros(len(sizes), bool)
        is_holder[members_of(backend, query.second, xp.flatnonzero(self.is_hub))[1]] = True
        rows = xp.flatnonzero(is_holder & (self.held.row_sizes() > 0)).astype(np.int32)
        if query.score in ("sum", "containment"):  # which ignore a match's size, if it is ample
            sizes = xp.full(len(sizes), 2.0**32)
        if len(rows) == 0 or self._are_scattered(rows):
            return False
        leaves = alike_rows(backend, self.held, sizes, rows)
        self.tree = grow_tree(backend, self.held, sizes, leaves, query.score)
        if query.second.weights is not None:
            self.slack = _ROUNDING * (int(self.lengths[self.held.row_sizes() > 0].max()) + 8)
        return True

    def _are_scattered(self, rows: Vertices) -> bool:
        """Boxes rule out little where rows have many hubs, and few have them alike."""
        hashes = self.backend.joins.sign_rows(self.held)[1][rows]
        kinds = len(sorted_distinct(self.backend.xp, hashes))
        hubs = int(self.held.row_sizes()[rows].sum())
        return kinds * _ROWS_PER_KIND > len(rows) and hubs > _FEW_HUBS * len(rows)

    def descend(self, is_left: Flags) -> Iterator[Ranked]:
        """Yield the results of the sources that gain by the tree, and unmark those."""
        backend, xp, sources, costs = self.backend, self.backend.xp, self.query.sources, self.costs
        budgets = xp.minimum(costs.walk / costs.node, 2.0**30).astype(np.int32)
        gainers = xp.flatnonzero((costs.descent < costs.walk) & (self.sizes[sources] > 0))
        if not len(gainers):
            return
        tried = gainers[_some(backend, len(gainers), _TRIAL)]
        if int((self._rank(sources[tried], budgets[tried])[0] != GAVE_UP).sum()) < _TRIAL // 2:
            return

        for part in batches_of(xp, costs.pairs[gainers] + self.query.width):
            batch = gainers[part].astype(np.int32)
            found, targets, scores = self._rank(sources[batch], budgets[batch])
            is_left[batch] = found == GAVE_UP
            owners, places = enumerate_lists(backend, xp.maximum(found, 0))
            yield batch[owners], targets[owners, places], scores[owners, places]
            progress.report("vertices", part.stop, len(sources))

    def _rank(self, sources: Vertices, budgets: Counts) -> tuple[Counts, Vertices, Scores]:
        query, hubs = self.query, take_rows(self.backend, self.held, sources)
        if query.middle_weights is not None:
            hubs = hubs._replace(weights=query.middle_weights[hubs.indices])
        limits = query.width, float(query.floor), self.slack
        descent = Descent(sources, hubs, self._known(sources), budgets, self.sizes, *limits)
        return self.backend.hub_tree.descend(self.tree, descent, query.score)

    def _known(self, sources: Vertices) -> Csr:
        """List the rows that each source meets through members that are not hubs, with their whole
        sums, and those that it skips, with sums of 0."""
        backend, xp, query = self.backend, self.backend.xp, self.query
        holders, members = members_of(backend, query.first, sources)
        short = xp.flatnonzero(~self.is_hub[members])
        through, met = members_of(backend, query.second, members[short])
        parts = [(holders[short][through], met, xp.full(len(met), 1.0))]
        if query.skip_neighbors:
            parts.append((holders, members, xp.zeros(len(members))))
        if query.skip_self:
            parts.append((xp.arange(len(sources), dtype=np.int32), sources, xp.zeros(len(sources))))
        owners, rows, counts = joined(xp, parts)
        known = grouped(backend, owners, rows, -counts, len(sources))  # a skip's 0 is the greater
        scored = xp.flatnonzero(known.weights)
        us = sources[backend.csr.arc_sources(known)[scored]]
        known.weights[scored] = self._sums(us, known.indices[scored])
        return known

    def _sums(self, us: Vertices, vs: Vertices) -> Scores | Counts:
        intersect, query = self.backend.intersect, self.query
        if query.score == "weighted_jaccard":
            return intersect.sum_lesser(query.second, us, vs)
        if query.second.weights is None and query.middle_weights is None:
            return intersect.count_common(query.second, us, vs)
        return intersect.sum_common(query.second, us, vs, query.middle_weights)
