"""Sums over all pairs of vertices, exactly or by HyperBall.

Both grow every vertex's ball a hop at a time. The exact method gives 512 sources a bit each (Then
and others, 2014). HyperBall (Boldi and Vigna, 2013) keeps a HyperLogLog counter. Its registers go
in independent runs of 64, so more accuracy takes more time but no more memory.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.hyperball import (
    BITS,
    COUNTERS,
    LARGEST_REGISTER,
    LINE,
    REGISTERS,
    Growth,
)
from pggpu.distances.arcs import breadth_first_places, distances_from_each, hubs_first, renumbered
from pggpu.support import progress
from pggpu.support.arithmetic import inverse_of, ratios, sizes_of
from pggpu.support.arrays import Array
from pggpu.support.ragged import Arcs
from pggpu.support.seeds import derive_key, random_fractions

SOURCES_AT_ONCE = 32 * LINE
COUNTER_ERROR = 1.04  # over the root of the number of registers

_CACHED_COUNTERS = 1 << 19  # no more than about this many stay in cache, however they are numbered
_MOST_DISTANCES = 1 << 22  # held at once


class Profile(NamedTuple):
    """Of the distances to each vertex from all that reach it."""

    others: Array
    farness: Array
    harmonic: Array
    pairs: Array  # at each number of hops


def grow_from(backend: Backend, arcs: Arcs, sources: Array) -> Growth:
    """Search forward from up to SOURCES_AT_ONCE distinct vertices."""
    xp, n = backend.xp, arcs.forward.num_rows
    table, bits = xp.zeros((n, LINE), np.uint32), xp.arange(len(sources))
    table[sources, bits // 32] = (1 << bits % 32).astype(np.uint32)
    return backend.hyperball.grow(arcs.reversed(), table, BITS, n, True)


def grow_from_all(backend: Backend, arcs: Arcs, sources: Array) -> Iterator[Growth]:
    def grow(start: int) -> Growth:
        growth = grow_from(backend, arcs, sources[start : start + SOURCES_AT_ONCE])
        return growth._replace(table=None)

    starts = range(0, len(sources), SOURCES_AT_ONCE)
    for done, growth in enumerate(backend.map_jobs(grow, starts, arcs.forward.num_rows), 1):
        progress.report("sources", done, len(starts))
        yield growth


def new_counters(xp: Any, n: int, seed: int, run: int, some: Array | slice = slice(None)) -> Array:
    """Return a table of counters for all n vertices, or for `some`. Each holds its own vertex."""
    draws = random_fractions(xp, derive_key(seed, f"hyperball {run}"), 0, n)[some] * REGISTERS
    registers = draws.astype(np.int64)
    zeros = 1023 - ((draws - registers).view(np.int64) >> 52)  # leading, by the float's exponent
    table = xp.zeros((len(draws), REGISTERS), np.uint8)
    table[xp.arange(len(draws)), registers] = xp.minimum(zeros, LARGEST_REGISTER).astype(np.uint8)
    return table.view(np.uint32)


def _summed(
    backend: Backend, n: int, growths: Iterator[Growth], scale: float, rows: Array | slice
) -> Profile:
    """`rows` has the vertex that each column of the growths' totals belongs to."""
    xp = backend.xp
    sums: Array = 0.0
    pairs, longest = xp.zeros(n + 1, np.float64), 1
    for _, own, by_round in growths:
        sums += own
        pairs[: len(by_round)] += by_round
        longest = max(longest, len(by_round))
    pairs = xp.maximum(pairs[:longest] * scale, 0.0)
    pairs[0] = n
    totals = xp.zeros((3, n), np.float64)
    totals[:, rows] = sums * scale
    return Profile(totals[0], totals[1], totals[2], pairs)


def exact_profile(backend: Backend, arcs: Arcs) -> Profile:
    if arcs.forward.weights is not None:
        return _weighted_profile(backend, arcs)
    xp, n = backend.xp, arcs.forward.num_rows
    places = xp.arange(n, dtype=np.int32)
    if n > SOURCES_AT_ONCE:
        places = breadth_first_places(backend, arcs)
        arcs = renumbered(backend, arcs, places)
    sources = xp.flatnonzero(arcs.forward.row_sizes())
    return _summed(backend, n, grow_from_all(backend, arcs, sources), 1.0, inverse_of(xp, places))


def hyperball_profile(backend: Backend, arcs: Arcs, registers: int, seed: int) -> Profile:
    xp, n, runs = backend.xp, arcs.forward.num_rows, range(registers // REGISTERS)
    renumbering = hubs_first(backend, arcs) if n > _CACHED_COUNTERS and len(runs) > 1 else None
    walked, some = renumbering or (arcs, slice(None))

    def grow(run: int) -> Growth:
        counters = new_counters(xp, n, seed, run, some)
        _, own, by_round = backend.hyperball.grow(walked.reversed(), counters, COUNTERS, n, True)
        return Growth(None, own, by_round)

    profile = _summed(backend, n, backend.map_jobs(grow, runs, n), 1 / len(runs), some)
    return profile._replace(pairs=_calibrated(backend, arcs, profile.pairs))


def _calibrated(backend: Backend, arcs: Arcs, pairs: Array) -> Array:
    """An undirected graph's connected pairs are known, and so is the error of their estimate.

    The count within fewer hops shares that error, the more so the nearer it is to the whole.
    """
    xp = backend.xp
    if arcs.forward is not arcs.backward or float(pairs[1:].sum()) == 0:
        return pairs
    sizes, within = sizes_of(xp, backend.components.find_roots(arcs.forward)), xp.cumsum(pairs[1:])
    connected = (sizes * (sizes - 1)).sum()
    within *= (connected / within[-1]) ** ((within / within[-1]) ** 0.75)
    return xp.concatenate([pairs[:1], within[:1], xp.maximum(within[1:] - within[:-1], 0.0)])


def all_distances(backend: Backend, arcs: Arcs, sources: Array | None = None) -> Iterator[Array]:
    """Yield the rows of the distance matrix, or those of `sources`, some at a time."""
    n = arcs.forward.num_rows
    sources = backend.xp.arange(n) if sources is None else sources
    size = max(_MOST_DISTANCES // max(n, 1), 8)
    for start in range(0, len(sources), size):
        yield distances_from_each(backend, arcs, sources[start : start + size])
        progress.report("sources", start + size, len(sources))


def _weighted_profile(backend: Backend, arcs: Arcs) -> Profile:
    xp, n = backend.xp, arcs.forward.num_rows
    others, farness, harmonic = xp.full(n, -1.0), xp.zeros(n, np.float64), xp.zeros(n, np.float64)
    for distances in all_distances(backend, arcs):
        reached = distances < np.inf
        others += reached.sum(axis=0)
        farness += xp.where(reached, distances, 0.0).sum(axis=0)
        harmonic += ratios(xp, 1.0, distances).sum(axis=0)
    return Profile(others, farness, harmonic, None)
