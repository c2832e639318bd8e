"""Pruned searches in hash order, which build reachability and all-distances sketches alike.

A vertex keeps a source if fewer than k sources of smaller hash are nearer. A search backward from
the source can stop at any vertex that does not, since none behind it will either (Cohen, 1997).
Searches run at once in batches, pruned only by earlier batches, and each vertex then takes its
offers in hash order. A batch half as long as all before it wastes about a quarter of its visits.
"""

from collections.abc import Iterator

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.nearest import Least
from pggpu.backends.contracts.shortest_paths import Searches
from pggpu.graph.rows import grouped
from pggpu.support import progress
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr
from pggpu.support.seeds import permute

HASH_BITS = 31

_MOST_VISITS = 1 << 24  # expected in a batch
_FEWEST_SEARCHES = 8


def vertex_hashes(backend: Backend, n: int, key: int) -> Array:
    """Return distinct int32 hashes."""
    return permute(backend.xp.arange(n, dtype=np.int32), key, HASH_BITS)


def as_fractions(hashes: Array) -> Array:
    return (hashes.astype(np.float64) + 0.5) * 2.0**-HASH_BITS


def offer_in_order(
    backend: Backend, backward: Csr, starts: Array, ties: Array, step: float, least: Least
) -> Iterator[tuple[Csr, Array]]:
    """Fill `least` with each vertex's k nearest sources, where equal distances go by `ties`.

    Yields each batch's offers, as rows of ties with distances, and which of them were taken.
    """
    (n, k), done = least.values.shape, 0
    while done < len(starts):
        visits_each = max(n * k // max(done, k), 1)
        size = min(max(done // 2, k), max(_MOST_VISITS // visits_each, _FEWEST_SEARCHES))
        batch = slice(done, done + size)
        limits = least.values[:, -1].copy(), least.ties[:, -1].copy()
        searches = Searches(starts[batch], ties[batch], limits, step)
        room = len(searches.starts) * visits_each * 3 // 2
        vertices, sources, distances = backend.shortest_paths.run_pruned(backward, searches, room)
        indptr, sources, distances = grouped(
            backend, vertices, sources, distances if step else None, n
        )
        distances = distances if step else backend.xp.zeros(len(sources), np.float64)
        offers = Csr(indptr, searches.ties[sources], distances)
        yield offers, backend.nearest.keep_least(offers, least) >= 0
        done += size
        progress.report("searches", done.bit_length(), len(starts).bit_length())
