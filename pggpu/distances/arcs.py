"""A graph's arcs in both directions, with lengths or without."""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, require_plain_weights
from pggpu.graph.kept import inward, once
from pggpu.graph.parts import component_roots
from pggpu.graph.rows import transposed
from pggpu.support import checks
from pggpu.support.arithmetic import inverse_of, order_of
from pggpu.support.arrays import Array
from pggpu.support.ragged import Arcs, Csr, offsets_of

_ONE_HUB_IN = 16  # vertices
_ORDERING_ROUNDS = 3


def least_length(g: Graph) -> float:
    """Check that the weights can be lengths. A graph never changes, so once is enough."""
    return once(g, "least length", lambda: float(require_plain_weights(g, "lengths")[0]))


def forward_arcs(g: Graph, weighted: bool = False) -> Csr:
    """With `weighted`, weights are lengths; a graph that has none still counts hops."""
    if checks.flag("weighted", weighted) and g.csr.weights is not None and g.csr.num_arcs:
        least_length(g)
        return g.csr
    return g.csr._replace(weights=None)


def arcs_of(g: Graph, weighted: bool = False) -> Arcs:
    return Arcs(csr := forward_arcs(g, weighted), inward(g, csr))


def weak_roots(backend: Backend, arcs: Arcs) -> Array:
    """Return the smallest vertex of each vertex's component, with directions ignored."""
    return component_roots(backend, arcs.forward, arcs.backward is not arcs.forward)


def each_alone(backend: Backend, sources: Array) -> Csr:
    """Return a list of starts for each source."""
    return Csr(backend.xp.arange(len(sources) + 1, dtype=np.int64), sources.astype(np.int32))


def distances_from_each(backend: Backend, arcs: Arcs, sources: Array) -> Array:
    starts = each_alone(backend, sources)
    return backend.shortest_paths.distances_from(arcs.forward, starts, arcs.backward)


def breadth_first_places(backend: Backend, arcs: Arcs) -> Array:
    """Return new int32 numbers, by component and nearly in a search's order from its hub.

    Neighbours then have rows close in memory, and sources that are close spread as one wave.
    """
    xp, csr, roots = backend.xp, arcs.forward, weak_roots(backend, arcs)
    n, vertices = csr.num_rows, xp.arange(csr.num_rows, dtype=np.int32)
    hubs = xp.zeros(n, np.uint64)
    xp.maximum.at(hubs, roots, (csr.row_sizes() << 32 | vertices).astype(np.uint64))
    hubs = (hubs[roots == vertices] & np.uint64(2**32 - 1)).astype(np.int32)
    starts = Csr(backend.asarray(np.array([0, len(hubs)])), hubs)
    levels = backend.shortest_paths.distances_from(csr, starts, arcs.backward)[0]
    order, places = xp.argsort(levels, kind="stable"), 0 * vertices
    sources = backend.csr.arc_sources(csr)
    for _ in range(_ORDERING_ROUNDS):  # each sorts by one more generation of ancestors
        places[order] = vertices
        parents = places.copy()
        xp.minimum.at(parents, csr.indices, places[sources])
        order = xp.argsort(roots.astype(np.int64) << 32 | parents, kind="stable")
    places[order] = vertices
    return places


def renumbered(backend: Backend, arcs: Arcs, places: Array) -> Arcs:
    csr = arcs.forward
    ends = places[backend.csr.arc_sources(csr)], places[csr.indices]
    forward, _ = backend.csr.build(*ends, None, csr.num_rows, False, "max")
    return Arcs(forward, forward if arcs.backward is csr else transposed(backend, forward))


def hubs_first(backend: Backend, arcs: Arcs) -> tuple[Arcs, Array] | None:
    """Renumber by falling degree, if a few hubs have most of the arcs, and drop lone vertices.

    The rows that are read most then share pages of memory, and come first in every list. Returns
    the arcs, without weights, and each new vertex's old number.
    """
    xp, n = backend.xp, arcs.forward.num_rows
    degrees = xp.minimum(arcs.forward.row_sizes() + arcs.backward.row_sizes(), 2**31 - 1)
    order = order_of(xp, degrees.max() - degrees)
    if int(degrees[order[: n // _ONE_HUB_IN]].sum()) <= arcs.forward.num_arcs:
        return None  # the numbering that it came with may well be better
    places, order = inverse_of(xp, order), order[: int((degrees > 0).sum())]

    def renamed(csr: Csr) -> Csr:
        offsets = offsets_of(xp, csr.row_sizes()[order])
        ends = backend.csr.copy_runs(csr.indices, csr.indptr[order], offsets)
        return Csr(offsets, backend.csr.sort_rows(Csr(offsets, ends), places))

    forward = renamed(arcs.forward)
    backward = forward if arcs.backward is arcs.forward else renamed(arcs.backward)
    return Arcs(forward, backward), order
