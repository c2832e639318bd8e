"""A preconditioner for graphs on which Jacobi's is slow: meshes, roads, nearest neighbours.

This is the approximate Gaussian elimination of Kyng and Sachdeva ("Approximate Gaussian elimination
for Laplacians", 2016), with the sampling rule of Gao, Kyng and Spielman (2023). Eliminating a
vertex joins its neighbours in a clique; a random tree with the same expectation stands in for the
clique, so edges never multiply. Here a whole independent set goes in each round, which makes both
the set-up and the sweeps parallel. Nothing is ever subtracted, so weights of any spread are safe.
A dense core that will not shrink is left to its diagonal.
"""

from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.elimination import LARGEST_STAR, Factor
from pggpu.graph.rows import keep_arcs, row_sums, take_rows
from pggpu.spectral.network import Network
from pggpu.support import progress
from pggpu.support.arithmetic import inverse_of, ratios
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

_LUBY_ROUNDS = 3
_MOST_ARCS_PER_VERTEX_GONE = 4000  # a round that rebuilds more is not worth its time
_FEW_ARCS = 20_000  # unless it takes next to none


class _Level(NamedTuple):
    """Eliminated vertices, and the share of each one's current that goes to each neighbour."""

    vertices: Array
    pivots: Array
    sources: Array
    targets: Array
    shares: Array


def factorize(network: Network) -> Factor:
    backend, xp, ground = network.backend, network.backend.xp, network.ground
    csr = network.csr._replace(weights=network.arc_weights)
    names, levels = xp.arange(network.size, dtype=np.int32), list[_Level]()
    while csr.num_rows:
        key = derive_key(len(levels), "elimination")
        chosen = backend.elimination.independent_set(csr, _largest_degree(csr), _LUBY_ROUNDS, key)
        gone, left = xp.flatnonzero(chosen), xp.flatnonzero(~chosen)
        if len(gone) == 0 or csr.num_arcs > max(_MOST_ARCS_PER_VERTEX_GONE * len(gone), _FEW_ARCS):
            break
        stars = take_rows(backend, csr, gone)
        pivots = row_sums(backend, stars, csr.num_rows) + ground[gone]
        centers = backend.csr.arc_sources(stars)
        shares = stars.weights / pivots[centers]
        levels.append(
            _Level(names[gone], pivots, names[gone][centers], names[stars.indices], shares)
        )

        leaks = xp.zeros((csr.num_rows, 1), np.float64)
        leaks[gone, 0] = ratios(xp, ground[gone], pivots)
        ground = (ground + backend.products.multiply(csr, leaks)[:, 0])[left]
        fill = backend.elimination.sample_stars(stars, pivots, key)
        csr, names = _remainder(backend, csr, chosen, fill, len(left)), names[left]
        progress.report("eliminating", network.size - len(left), network.size)
    none = names[:0]
    levels.append(_Level(names, row_sums(backend, csr) + ground, none, none, ground[:0]))
    return _assemble(backend, levels)


def _largest_degree(csr: Csr) -> int:
    """A large star is sampled coarsely, so it waits until it is no larger than most."""
    return min(max(3, -(-csr.num_arcs // csr.num_rows)), LARGEST_STAR)


def _remainder(
    backend: Backend, csr: Csr, chosen: Array, fill: tuple[Array, Array, Array], count: int
) -> Csr:
    """Return the graph on the `count` vertices not chosen, renumbered, with the fill added."""
    xp = backend.xp
    numbers = xp.where(chosen, -1, xp.cumsum(~chosen, dtype=np.int32) - 1)
    us, vs = numbers[backend.csr.arc_sources(csr)], numbers[csr.indices]
    kept = xp.flatnonzero((us >= 0) & (us < vs))
    us = xp.concatenate([us[kept], numbers[fill[0]]])
    vs = xp.concatenate([vs[kept], numbers[fill[1]]])
    weights = xp.concatenate([csr.weights[kept], fill[2]])
    merged, _ = backend.csr.build(us, vs, weights, count, True, "sum")
    positive = merged.weights > 0
    return merged if bool(positive.all()) else keep_arcs(backend, merged, positive)  # underflow


def _assemble(backend: Backend, levels: list[_Level]) -> Factor:
    xp = backend.xp
    order, pivots, sources, targets, shares = map(xp.concatenate, zip(*levels, strict=True))
    places = inverse_of(xp, order)
    sources, targets = places[sources], places[targets]

    def rows(owners: Array, members: Array) -> Csr:
        csr, _ = backend.csr.build(owners, members, shares, len(order), False, "max")
        return csr._replace(indices=order[csr.indices])

    bounds = np.cumsum([0, *(len(level.vertices) for level in levels)], dtype=np.int64)
    earlier, later = rows(targets, sources), rows(sources, targets)
    return Factor(order, bounds, backend.asarray(bounds), earlier, later, ratios(xp, 1.0, pivots))
