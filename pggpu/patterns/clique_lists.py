"""Listing cliques, a batch at a time.

Edges are turned toward their ends of higher degree. A clique grows by a common successor of its
vertices, and the search goes depth first in batches, each of which has about as many candidates as
the graph has edges.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import toward_hubs
from pggpu.graph.resident import on_device
from pggpu.graph.rows import stacked, take_rows
from pggpu.support import checks
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Csr, offsets_of

_BATCH_CELLS = 1 << 22  # of a result, and at least so many candidates
_MOST_VERTICES = 500  # of a clique; each takes a level of Python's stack


@accepts(Graph)
def list_cliques(g: Graph, k: int = 3) -> Iterator[Array]:
    """Yield, in batches, every set of `k` vertices that are all joined to one another.

    Memory does not grow with the number of cliques. To count them, `count_cliques` is far faster.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    k : int
        The number of vertices in a clique, from 1 to 500.

    Yields
    ------
    array of shape (b, k)
        A clique in each row, with its labels sorted. Each clique comes once.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 1, 2], [1, 2, 2, 3, 3])
    >>> sorted(clique for batch in pg.list_cliques(g, 3) for clique in batch.tolist())
    [[0, 1, 2], [1, 2, 3]]
    """
    k, backend = checks.integer("k", k, 1, _MOST_VERTICES), g.backend
    oriented, none = toward_hubs(g), backend.xp.empty((1, 0), np.int32)
    everyone = Csr(backend.xp.arange(2) * g.num_vertices, g.labels.locate_all(None))
    batches = _completed(backend, oriented, none, everyone, k)

    return on_device(backend, (g.labels.at(backend.xp.sort(batch)) for batch in batches))


def _completed(
    backend: Backend, oriented: Csr, cliques: Vertices, candidates: Csr, k: int
) -> Iterator[Vertices]:
    """Row i of `candidates` has the common successors of the vertices of clique i."""
    xp, missing = backend.xp, k - cliques.shape[1] - 1  # after one more
    owners, added = backend.csr.arc_sources(candidates), candidates.indices
    most = xp.minimum(candidates.row_sizes()[owners], oriented.row_sizes()[added])
    hopeful = xp.flatnonzero(most >= missing)
    cells = offsets_of(xp, most[hopeful] * (missing > 0) + k)
    size = max(_BATCH_CELLS, oriented.num_arcs + oriented.num_rows) if missing else _BATCH_CELLS
    cuts = xp.searchsorted(cells, xp.arange(0, int(cells[-1]) + size, size)).tolist()
    both = stacked(backend, oriented, candidates) if missing and cliques.shape[1] else oriented
    for start, stop in pairwise(cuts):
        if not len(arcs := hopeful[start:stop]):
            continue
        larger = xp.concatenate([cliques[owners[arcs]], added[arcs][:, None]], axis=1)
        if not missing:
            yield larger
        elif both is oriented:
            yield from _completed(
                backend, oriented, larger, take_rows(backend, oriented, added[arcs]), k
            )
        else:
            common = backend.intersect.list_common(
                both, owners[arcs] + oriented.num_rows, added[arcs]
            )
            yield from _completed(backend, oriented, larger, common, k)
