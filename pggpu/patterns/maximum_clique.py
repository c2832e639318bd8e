"""A largest clique, by branch and bound.

One turn on the most promising roots, each of which starts greedily, gives a first clique. Only the
core that could hold a larger one is searched further. Its vertices are numbered in nearly the
degeneracy order, the densest part first, and are coloured in that order. A branch that lacks c
vertices to equal the best hands out c colours greedily. A larger clique must hold a candidate that
got none, so only those get branches.

Branches learn of one another's cliques only between turns, and a tie goes to the first branch. So
the result does not depend on which thread was quicker.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.cliques import SETS, SIZE, Turn, words_in
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import toward_hubs
from pggpu.graph.rows import grouped, members_of
from pggpu.patterns.branches import core_of, new_shelf, roots_by_size, turns
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Offsets, Vertices
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_PEELED_ONE_IN = 8


@accepts(Graph)
def maximum_clique(g: Graph, *, progress: bool = False) -> Array:
    """Return a largest set of vertices that are all joined to one another.

    Even large graphs take little time if they are sparse. The time grows exponentially on graphs
    that are dense but far from complete.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (size,)
        Sorted labels. Of several largest cliques, it is the same one on any device and number of
        threads. A graph with no edges gives its first vertex, if it has one.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])  # a triangle with a tail
    >>> pg.maximum_clique(g)
    array([0, 1, 2])
    """
    backend, xp = g.backend, g.backend.xp
    best = xp.arange(min(g.num_vertices, 1), dtype=np.int32)
    if not g.num_edges:
        return g.labels.at(best)
    with task("Largest clique", progress):
        oriented = toward_hubs(g)
        first = islice(
            turns(backend, oriented, roots_by_size(backend, oriented, 2), gently=True), 1
        )
        best = _largest(backend, oriented, first, len(best))
        core, vertices = _core_in_order(g, len(best))
        roots = xp.flatnonzero(core.row_sizes() >= len(best))
        larger = _largest(backend, core, turns(backend, core, roots, gently=True), len(best))
        return g.labels.at(xp.sort(vertices[larger]) if len(larger) else best)


def _largest(backend: Backend, oriented: Csr, search: Iterable[Turn], size: int) -> Vertices:
    """Return no vertices if the turns find no clique of more than `size`."""
    xp, best = backend.xp, backend.xp.empty(0, np.int32)
    for turn in search:
        one_each = xp.full(len(turn.branches), 1)
        found = new_shelf(backend, one_each, SETS + words_in(turn.branches))
        backend.bron_kerbosch.find_larger(oriented, turn, size, found)
        sizes = found.rows[:, SIZE] * found.counts
        if (largest := int(sizes.max())) > size:
            size, pick = largest, sizes.argmax().reshape(1)
            best = backend.bron_kerbosch.spell(oriented, found.rows, pick, xp.arange(2) * size)
    return best


def _core_in_order(g: Graph, k: int) -> tuple[Csr, Offsets]:
    """Return the k-core, renumbered and with its arcs toward smaller numbers; and its vertices."""
    backend = g.backend
    core, vertices = core_of(backend, g.csr, k)
    order = _peeled_last_first(backend, core, k)
    ranked = backend.subgraphs.orient(core, inverse_of(backend.xp, order), True)
    arcs = backend.csr.arc_sources(ranked), ranked.indices
    return grouped(backend, *arcs, None, len(order)), vertices[order]


def _peeled_last_first(backend: Backend, csr: Csr, k: int) -> Vertices:
    """Remove a share of the vertices at a time, those of least degree among what is left, until k
    stay. Core numbers would not do: they leave the densest core, which is the hard part, unsorted.
    """
    xp, negated = backend.xp, -csr.row_sizes()
    parts: list[Vertices] = []
    left = xp.arange(csr.num_rows, dtype=np.int32)
    while len(left) > k:
        left = left[xp.argsort(negated[left], kind="stable")]
        staying = len(left) - 1 - len(left) // _PEELED_ONE_IN
        left, parts = left[:staying], [left[staying:].copy(), *parts]
        backend.placing.count(negated, members_of(backend, csr, parts[0])[1])
    return xp.concatenate([left, *parts])
