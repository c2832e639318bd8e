"""4-cycles, whether or not they have chords.

Each is found once, from its vertex of highest degree, as two wedges with the same far end (Chiba
and Nishizeki). An edge then costs no more steps than the lesser of its ends' degrees.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.patterns.triangles import vertex_triangles
from pggpu.patterns.whole_sums import VertexSums, total_of
from pggpu.support.arithmetic import inverse_of, ratios
from pggpu.support.arrays import Scores, Totals, Vertices
from pggpu.support.batches import offsets_from, taken
from pggpu.support.ragged import Csr


def by_rising_degree(backend: Backend, csr: Csr) -> tuple[Csr, Vertices]:
    """Return an undirected graph renumbered, with sorted rows, and each vertex's new number."""
    n = csr.num_rows
    names = (n - 1 - backend.subgraphs.rank_by_degree(csr)).astype(np.int32, copy=False)
    order = inverse_of(backend.xp, names)
    indptr = offsets_from(backend, n, lambda at: csr.sizes_at(order[at]))
    moved = Csr(
        indptr, backend.csr.copy_runs(csr.indices, taken(backend, csr.indptr, order), indptr)
    )
    return Csr(indptr, backend.csr.sort_rows(moved, names)), names


def count_squares(backend: Backend, csr: Csr) -> int:
    counts = backend.motifs.count_cycles(by_rising_degree(backend, csr)[0], False)
    return total_of(backend, len(counts), counts.__getitem__)


def vertex_squares(backend: Backend, csr: Csr) -> Totals:
    rising, names = by_rising_degree(backend, csr)
    return taken(backend, backend.motifs.count_cycles(rising, True), names)


@accepts(Graph)
def square_clustering(g: Graph) -> Scores:
    """Return the share of each vertex's possible squares that exist, as NetworkX defines it."""
    backend, degrees = g.backend, g.degrees
    squares = vertex_squares(backend, g.csr)
    onward = VertexSums(backend, g.csr).of_neighbors(degrees) - degrees
    possible = (degrees - 1) * onward - 2 * vertex_triangles(g) - squares
    return ratios(backend.xp, squares, possible)
