"""Each vertex's graphlet degree vector (Pržulj, Bioinformatics 2007).

As in motifs.py, copies of each shape are counted whether or not they are induced, and those inside
denser shapes are then subtracted (Ortmann and Brandes, 2017).

Only the centres of stars can overflow. No other orbit passes twice the edges times the greatest
degree, and a degree that brought that to 2⁶³ would overflow its own stars first. Sums on the way
may wrap around, which leaves a result that fits unharmed.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.patterns.squares import by_rising_degree
from pggpu.patterns.whole_sums import VertexSums, pairs_of
from pggpu.support.arrays import Array, Totals
from pggpu.support.batches import computed
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_ORBITS, _STAR_CENTER = 15, 7
_SAFE_DEGREE = 3_810_779  # the greatest whose triples fit int64

# How many copies of an orbit, at the same vertex, each of the denser orbits holds.
_HELD_BY = {
    13: {14: 3},
    12: {14: 3},
    11: {13: 2, 14: 3},
    10: {12: 2, 13: 2, 14: 6},
    9: {12: 2, 14: 3},
    8: {12: 1, 13: 1, 14: 3},
    7: {11: 1, 13: 1, 14: 1},
    6: {9: 1, 10: 1, 12: 2, 13: 1, 14: 3},
    5: {8: 2, 10: 1, 11: 2, 12: 2, 13: 4, 14: 6},
    4: {8: 2, 9: 2, 10: 1, 12: 4, 13: 2, 14: 6},
    2: {3: 1},
    1: {3: 2},
}


class _Around(NamedTuple):
    """What is counted or summed at each vertex."""

    degrees: Totals
    onward: Totals  # paths of two edges that start here
    triangles: Totals
    cycles: Totals
    cliques: Totals
    neighbors_onward: Totals
    neighbors_forks: Totals  # pairs of a neighbour's other edges
    neighbors_triangles: Totals
    side_degrees: Totals  # over its edges: their triangles times the sum of their ends' degrees
    side_pairs: Totals  # over its edges: pairs of their triangles
    across: Totals  # over the edges among its neighbours: their triangles


@accepts(Graph)
def orbit_counts(g: Graph, *, progress: bool = False) -> Array:
    """Return how often each vertex takes each place in the connected shapes of up to four vertices.

    The rows describe the vertices' roles, whatever their labels, and so serve as features for a
    model. Shapes are induced, as in `count_motifs`.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int64 array of shape (n, 15)
        Rows follow `g.vertices`. Columns are in Pržulj's order, which is also ORCA's.

    Raises
    ------
    OverflowError
        If a count does not fit int64. That takes a vertex with over 3.8 million neighbours.

    Notes
    -----
    ========= ==================== ==========================================
    Columns   Shape                Places
    ========= ==================== ==========================================
    0         edge                 either end, so this is the degree
    1, 2      path of 3 vertices   an end; the middle
    3         triangle             any corner
    4, 5      path of 4 vertices   an end; an inner vertex
    6, 7      star                 a leaf; the centre
    8         cycle                any corner
    9, 10, 11 triangle with a tail the tail's end; a far corner; the junction
    12, 13    diamond              a corner of degree 2; one of degree 3
    14        clique               any corner
    ========= ==================== ==========================================

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])  # a triangle with a tail
    >>> pg.orbit_counts(g)
    array([[2, 1, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0],
           [2, 1, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0],
           [3, 0, 2, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0],
           [1, 2, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0]])
    """
    backend, xp = g.backend, g.backend.xp
    with task("Orbits", progress):
        rising, names = by_rising_degree(backend, g.csr)
        around, table = _around(backend, rising), xp.empty((len(names), _ORBITS), np.int64)

        def induce(batch: slice) -> None:
            counts = _copies(_Around(*(each.take(names[batch]) for each in around)))
            for orbit, holders in _HELD_BY.items():
                for denser, times in holders.items():
                    counts[orbit] -= counts[denser] if times == 1 else times * counts[denser]
            table[batch] = xp.stack(counts).T

        backend.in_batches(induce, len(names), bulk=False)
    _refuse_overflow(g, table)
    return table


def _around(backend: Backend, rising: Csr) -> _Around:
    n, sums = rising.num_rows, VertexSums(backend, rising)
    degrees, on_edges = sums.degrees, backend.triangles.count_on_edges(rising)
    upward = backend.subgraphs.orient(rising, n - 1 - backend.xp.arange(n, dtype=np.int32), False)
    cliques, across = backend.motifs.count_over_triangles(upward, on_edges)
    us, vs, m = backend.csr.arc_sources(upward), upward.indices, len(on_edges)

    def by_both_degrees(at: slice) -> Totals:
        return on_edges[at] * (degrees.take(us[at]) + degrees.take(vs[at]))

    onward, triangles = sums.of_neighbors(degrees) - degrees, sums.of_edges(on_edges) >> 1
    return _Around(
        degrees,
        onward,
        triangles,
        backend.motifs.count_cycles(rising, True),
        cliques,
        sums.of_neighbors(onward),
        sums.of_neighbors(pairs_of(degrees - 1)),
        sums.of_neighbors(triangles),
        sums.of_edges(computed(backend, m, by_both_degrees, np.int64)),
        sums.of_edges(computed(backend, m, lambda at: pairs_of(on_edges[at]), np.int64)),
        across,
    )


def _copies(v: _Around) -> list[Totals]:
    """Count each orbit's copies, induced or not."""
    wedges, others, sides = pairs_of(v.degrees), v.degrees - 2, 2 * v.triangles
    return [
        v.degrees,
        v.onward,
        wedges,
        v.triangles,
        v.neighbors_onward - 2 * wedges - sides,
        (v.degrees - 1) * v.onward - sides,
        v.neighbors_forks,
        wedges // 3 * others + wedges % 3 * others // 3,  # divides before it can wrap
        v.cycles,
        v.neighbors_triangles - sides,
        v.side_degrees - (v.degrees + 2) * sides,
        others * v.triangles,
        v.across - v.triangles,
        v.side_pairs,
        v.cliques,
    ]


def _refuse_overflow(g: Graph, table: Totals) -> None:
    hubs = g.backend.xp.flatnonzero(table[:, 0] > _SAFE_DEGREE)
    for i, counts in enumerate(table[hubs].tolist()):
        denser = sum(times * counts[orbit] for orbit, times in _HELD_BY[_STAR_CENTER].items())
        if (stars := comb(counts[0], 3) - denser) >= 2**63:
            label = g.labels.at(hubs[i : i + 1]).tolist()[0]
            raise OverflowError(
                f"vertex {label!r} is the centre of {stars:,} stars (orbit 7), too many for int64; "
                "leave it out with subgraph, or use count_motifs, whose totals cannot overflow"
            )
