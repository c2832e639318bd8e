"""Maximal cliques, by the method of Bron and Kerbosch with Tomita's pivots.

A branch has a clique, the candidates that could join it, and the vertices that could too but are
another branch's business. It ends as soon as one of the last is joined to every candidate. The
pivot is the vertex with most neighbours among the candidates, and only the other candidates get
branches. Candidates that are joined to all others are taken at once. Where a large clique is
wanted, only the core that could hold one is searched, and a greedy colouring bounds each branch.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.cliques import SETS, SIZE, Shelf, words_in
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import degree_ranks
from pggpu.graph.resident import on_device
from pggpu.patterns.branches import clique_room, core_of, new_shelf, roots_by_size, turns, written
from pggpu.support import checks
from pggpu.support.arrays import Array, Vertices
from pggpu.support.progress import watched
from pggpu.support.ragged import Csr, offsets_of

_BATCH_CELLS = 1 << 22
_LEAST_FOR_CORES = 5  # smaller cores leave out only what costs less than finding them


@accepts(Graph)
def maximal_cliques(g: Graph, *, min_size: int = 2, progress: bool = False) -> Iterator[Array]:
    """Yield, in batches, every clique that is part of no larger one.

    Memory does not grow with the number of cliques, and the first batch does not wait for the
    rest. The batches are the same on any device and number of threads.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    min_size : int
        Leave out smaller cliques, which saves time. With 1, each isolated vertex is a clique.
    progress : bool
        Show a progress line on standard error.

    Yields
    ------
    array of shape (b, size)
        Cliques of one size, each in a row with its labels sorted. Each clique comes once. Sizes
        come in no order, and many batches may have the same.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])  # a triangle with a tail
    >>> sorted(clique for batch in pg.maximal_cliques(g) for clique in batch.tolist())
    [[0, 1, 2], [2, 3]]
    """
    batches = _in_graph(g, checks.integer("min_size", min_size, 1))
    labeled = on_device(g.backend, (g.labels.at(batch) for batch in batches))
    return watched("Maximal cliques", progress, labeled)


def _in_graph(g: Graph, least: int) -> Iterator[Array]:
    backend = g.backend
    if least == 1:
        isolated = backend.xp.flatnonzero(g.csr.row_sizes() == 0)
        for start in range(0, len(isolated), _BATCH_CELLS):
            yield isolated[start : start + _BATCH_CELLS][:, None]
    if least < _LEAST_FOR_CORES:
        yield from _in_lists(backend, g.csr, degree_ranks(g), least)
    elif least <= g.num_vertices:
        core, vertices = core_of(backend, g.csr, least - 1)
        for batch in _in_lists(backend, core, backend.subgraphs.rank_by_degree(core), least):
            yield vertices[batch]


def _in_lists(backend: Backend, csr: Csr, ranks: Vertices, least: int) -> Iterator[Vertices]:
    oriented = backend.subgraphs.orient(csr, ranks, False)
    roots = roots_by_size(backend, oriented, least)
    for turn in turns(backend, oriented, roots, gently=True, whole=csr):
        room, words = clique_room(backend, turn.branches), words_in(turn.branches)
        found = new_shelf(backend, room, SETS + words)
        backend.bron_kerbosch.list_maximal(csr, oriented, turn, least, found)
        yield from _by_size(backend, oriented, found)


def _by_size(backend: Backend, oriented: Csr, found: Shelf) -> Iterator[Vertices]:
    xp, picks = backend.xp, written(backend, found)
    if not len(picks):
        return
    sizes = found.rows.ravel()[SIZE:].take(picks * found.rows.shape[1])
    most = int(sizes.max())
    sizes = sizes.astype(np.min_scalar_type(most + 1))  # narrow ones sort faster
    order = xp.argsort(sizes, kind="stable")
    sizes, picks = sizes.take(order), picks.take(order)
    cuts = xp.searchsorted(sizes, xp.arange(most + 2, dtype=sizes.dtype)).tolist()
    rows = max(_BATCH_CELLS // most, 1)
    for start in range(0, len(picks), rows):
        some = slice(start, start + rows)
        starts = offsets_of(xp, sizes[some])
        cells, at = backend.bron_kerbosch.spell(oriented, found.rows, picks[some], starts), 0
        for size, (first, last) in enumerate(pairwise(cuts)):
            if (count := min(last, some.stop) - max(first, start)) > 0:
                yield cells[at : at + count * size].reshape(count, size)
                at += count * size
