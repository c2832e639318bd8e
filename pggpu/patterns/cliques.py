"""Exact clique counts by pivoting (Jain and Seshadhri, "The Power of Pivoting", WSDM 2020).

Each clique is counted at its vertex of lowest degree, among that vertex's successors. The search
picks the candidate of highest degree as its pivot. Cliques that hold a non-neighbour of the pivot
get a branch each; all others lie among the pivot's neighbours, with the pivot as an optional
member. A leaf with h held and p optional vertices stands for C(p, k − h) cliques, so a huge clique
costs one leaf. With two vertices left to choose, counting the candidates and their edges ends the
search. For k = 4 pivots do not pay, and the triangles among the successors are counted directly.

The kernels only count leaves. The binomials are summed in Python's integers, which cannot overflow.
"""

from math import comb

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import toward_hubs
from pggpu.patterns.triangles import count_in_graph
from pggpu.support import checks
from pggpu.support.progress import task
from pggpu.support.ragged import Csr


@accepts(Graph)
def count_cliques(g: Graph, k: int = 4, *, progress: bool = False) -> int:
    """Return the exact number of sets of `k` vertices that are all joined to one another.

    The search uses pivots, so one large clique costs little. Its time still grows exponentially on
    graphs that are dense but far from complete.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    k : int
        The number of vertices in a clique, at least 1.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int
        A Python integer, which cannot overflow. Cliques inside larger ones count too.

    Examples
    --------
    >>> g = pg.Graph.from_edges(*np.triu_indices(5, 1))  # five vertices, all joined
    >>> [pg.count_cliques(g, k) for k in (3, 4, 5, 6)]
    [10, 5, 1, 0]
    """
    k, backend = checks.integer("k", k, 1), g.backend
    with task("Cliques", progress):
        if k <= 3:
            return count_in_graph(g) if k == 3 else (g.num_vertices, g.num_edges)[k - 1]
        return cliques_in(backend, toward_hubs(g), k)


def cliques_in(backend: Backend, oriented: Csr, k: int) -> int:
    if oriented.num_arcs == 0 or k > int(oriented.row_sizes().max()) + 1:
        return 0
    leaves = to_numpy(backend.cliques.count_leaves(oriented, k))
    return sum(
        int(leaves[held, optional]) * comb(optional, k - held)
        for held, optional in np.argwhere(leaves).tolist()
    )
