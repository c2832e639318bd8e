"""What lies near a few vertices, found in a time that does not grow with the graph."""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.kept import OneSided, edge_offsets, inward
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.rows import members_of
from pggpu.support import checks
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.ragged import Csr

_MARKS_PER_SORTED = 64  # vertices that a mask covers in the time that sorting takes for one
_WHOLE_PER_GATHERED = 16  # arcs of a whole search, in the time that one is gathered here
_HOP_ARCS = 1 << 11  # what a hop's calls cost, however few arcs it follows


def distinct(backend: Backend, vertices: Vertices, n: int) -> Vertices:
    """Sort some of n vertices, in place or not, and drop the repeats."""
    if len(vertices) * _MARKS_PER_SORTED < n:
        return sorted_distinct(backend.xp, vertices)
    mask = backend.xp.zeros(n, bool)
    mask[vertices] = True
    return backend.xp.flatnonzero(mask).astype(np.int32)


def lists_toward(g: OneSided, direction: str) -> list[Csr]:
    """Return the lists that lead "out", "in" or "both" ways."""
    forward = g.csr._replace(weights=None)
    if checks.one_of("direction", direction, ("out", "in", "both")) == "out" or not g.directed:
        return [forward]
    return [inward(g, forward)] if direction == "in" else [forward, inward(g, forward)]


def neighbors(g: OneSided, v: int, direction: str) -> Vertices:
    ways = lists_toward(g, direction)
    rows = [csr.indices[slice(*csr.indptr[v : v + 2].tolist())] for csr in ways]
    if len(rows) == 1:
        return rows[0]
    return distinct(g.backend, g.backend.xp.concatenate(rows), g.csr.num_rows)


def within_hops(g: OneSided, starts: Vertices, hops: int, direction: str) -> Vertices:
    """Return the vertices within so many hops of some distinct ones. Both rise.

    It takes a hop at a time, until that has cost as much as a search of the whole graph would.
    """
    backend, xp, n, ways = g.backend, g.backend.xp, g.csr.num_rows, lists_toward(g, direction)
    hop = _HOP_ARCS * backend.batch_scale()
    # A whole search that goes both ways must first build its lists, which is as slow as gathering.
    allowed = 4 * hop + (n + g.csr.num_arcs) // (_WHOLE_PER_GATHERED if len(ways) == 1 else 1)
    inside = frontier = starts
    for left in range(hops, 0, -1):
        allowed -= hop + len(inside) + sum(int(csr.sizes_at(frontier).sum()) for csr in ways)
        if allowed < 0:
            return _by_whole_search(g, ways, starts, hops)
        met = [members_of(backend, csr, frontier)[1] for csr in ways]
        before, inside = inside, distinct(backend, xp.concatenate([inside, *met]), n)
        if left == 1 or len(inside) == len(before):
            break
        is_new = xp.full(len(inside), True)
        is_new[xp.searchsorted(inside, before)] = False
        frontier = inside[is_new]
    return inside


def _by_whole_search(g: OneSided, ways: list[Csr], starts: Vertices, hops: int) -> Vertices:
    backend, xp, csr, n = g.backend, g.backend.xp, ways[0], ways[0].num_rows
    if len(ways) > 1:
        csr, _ = backend.csr.build(backend.csr.arc_sources(csr), csr.indices, None, n, True, "max")
    sources = Csr(xp.arange(2) * len(starts), starts)
    backward = None if g.directed and len(ways) == 1 else csr
    distances = backend.shortest_paths.distances_from(csr, sources, backward, float(min(hops, n)))
    return xp.flatnonzero(distances[0] < np.inf).astype(np.int32)


def edge_positions(g: OneSided, us: Vertices, vs: Vertices) -> Totals:
    """Return each pair's place among the edges, or −1."""
    xp, find = g.backend.xp, g.backend.nearest.find_arcs
    if g.directed:
        return find(g.csr, us, vs)
    lesser = xp.minimum(us, vs)
    arcs = find(g.csr, lesser, xp.maximum(us, vs))
    # A vertex's edges to later ones end its row, and end its run of the edges too.
    return xp.where(arcs < 0, arcs, arcs - g.csr.indptr[1:][lesser] + edge_offsets(g)[1:][lesser])
