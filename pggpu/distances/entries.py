"""The entries of all-distances sketches, and their HIP weights (Cohen, 2015).

List the vertices that v reaches by distance, and equal distances by position. One is an entry of
v's sketch if its hash is among the k smallest so far. Given the hashes before it, that happens with
probability their k-th smallest, and the entry stands for one over that many vertices.
"""

from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.distances.pruned_searches import as_fractions, offer_in_order, vertex_hashes
from pggpu.graph.rows import grouped, row_sums
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

_BYTES_PER_ENTRY = 56  # at the peak of a build


class Entries(NamedTuple):
    """A sorted list of vertices for each vertex."""

    indptr: Array
    vertices: Array
    distances: Array
    weights: Array

    def holding(self, values: Array | None) -> Csr:
        return Csr(self.indptr, self.vertices, values)

    def sums(self, backend: Backend, terms: Array | float) -> Array:
        """Estimate each vertex's sum over all that it reaches, from a term for each entry."""
        return row_sums(backend, self.holding(self.weights * terms))


def _hashes(backend: Backend, n: int, seed: int) -> Array:
    return vertex_hashes(backend, n, derive_key(seed, "all distances"))


def build_entries(backend: Backend, backward: Csr, k: int, seed: int) -> Entries:
    """Sketch what each vertex reaches, given the arcs into each."""
    xp, n = backend.xp, backward.num_rows
    backend.require_memory(_BYTES_PER_ENTRY * n * min(k, n) // 4, f"sketches of size {k:,}")
    hashes = _hashes(backend, n, seed)
    order = xp.argsort(hashes).astype(np.int32)
    parts, count = [(order[:0], order[:0], xp.zeros(0, np.float64))], 0
    least = backend.nearest.new_least(n, max(min(k, n), 1))
    for offers, taken in offer_in_order(backend, backward, order, order, 1.0, least):
        kept = xp.flatnonzero(taken)
        parts.append(
            (backend.csr.arc_sources(offers)[kept], offers.indices[kept], offers.weights[kept])
        )
        count += len(kept)
        backend.require_memory(_BYTES_PER_ENTRY * count, f"all-distances sketches of size {k:,}")
    owners, vertices, distances = map(xp.concatenate, zip(*parts, strict=True))
    del parts, least
    return _with_weights(backend, grouped(backend, owners, vertices, distances, n), k, hashes)


def _with_weights(backend: Backend, lists: Csr, k: int, hashes: Array) -> Entries:
    xp, fractions = backend.xp, as_fractions(hashes)
    weights = xp.empty(lists.num_arcs, np.float64)

    def weigh(batch: slice) -> None:
        """Take the rows that start in this batch of entries."""
        ends = backend.asarray(np.array([batch.start, min(batch.stop, lists.num_arcs)]))
        first, last = xp.searchsorted(lists.indptr, ends).tolist()
        start, stop = int(lists.indptr[first]), int(lists.indptr[last])
        rows = Csr(lists.indptr[first : last + 1] - start, lists.indices[start:stop])
        order = xp.argsort(lists.weights[start:stop], kind="stable")
        order = order[xp.argsort(backend.csr.arc_sources(rows)[order], kind="stable")]
        nearest_first = rows.indices[order]
        offers = Csr(rows.indptr, nearest_first, fractions[nearest_first])
        least = backend.nearest.new_least(last - first, min(k, len(fractions)))
        bars = backend.nearest.keep_least(offers, least)
        weights[start + order] = (bars > 0) / xp.minimum(bars, 1.0)

    backend.in_batches(weigh, lists.num_arcs, bulk=False)
    return Entries(*lists, weights)
