"""Recipes for the best vertices two hops from each source."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.graph.rows import enumerate_lists
from pggpu.support.arrays import Array, Scores, Vertices
from pggpu.support.batches import cut_by_cost
from pggpu.support.ragged import Csr

BATCH_RESULTS = 1 << 22  # bounds the tables that one two-hop query fills

Ranked = tuple[Vertices, Vertices, Scores]  # the sources' places in a query, targets and scores


def whole_query(
    backend: Backend, csr: Csr, sources: Vertices, width: int, **options: Any
) -> TwoHopQuery:
    """Ask for the best among all the vertices of one graph."""
    limits = backend.xp.full(len(sources), csr.num_rows, np.int32)
    return TwoHopQuery(csr, csr, sources, limits, min(width, csr.num_rows), **options)


def two_hop_results(backend: Backend, query: TwoHopQuery) -> Ranked:
    found, targets, scores = backend.two_hop.rank(query)
    owners, places = enumerate_lists(backend, found)
    return owners, targets[owners, places], scores[owners, places]


def results_in_batches(backend: Backend, query: TwoHopQuery) -> Iterator[Ranked]:
    rows = BATCH_RESULTS // max(query.width, 1) + 1
    for start in range(0, len(query.sources) if query.width else 0, rows):
        batch = slice(start, start + rows)
        part = query._replace(sources=query.sources[batch], limits=query.limits[batch])
        owners, targets, scores = two_hop_results(backend, part)
        yield owners + start, targets, scores


def batches_of(xp: Any, sizes: Array) -> list[slice]:
    return cut_by_cost(xp, sizes, BATCH_RESULTS)


def joined(xp: Any, parts: Iterable[Ranked]) -> Ranked:
    none = xp.empty(0, np.int32), xp.empty(0, np.int32), xp.empty(0, np.float64)
    us, vs, scores = map(xp.concatenate, zip(none, *parts, strict=True))
    return us, vs, scores


def best_of_each(xp: Any, owners: Array, targets: Array, scores: Array, k: int) -> Ranked:
    """`owners` is sorted. Keep each one's best `k`, in order, ties to the smaller target."""
    order = xp.argsort(targets, kind="stable")
    for key in (-scores, owners):
        order = order[xp.argsort(key[order], kind="stable")]
    best = order[xp.arange(len(order)) - xp.searchsorted(owners, owners) < min(k, len(order))]
    return owners[best], targets[best], scores[best]
