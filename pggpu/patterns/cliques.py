"""Exact clique counts by pivoting (Jain and Seshadhri, "The Power of Pivoting", WSDM 2020).

Each clique is counted at its vertex of lowest degree, among that vertex's successors. Candidates
that are joined to all others are optional members. Of the rest, the search picks the one of highest
degree as its pivot. Cliques that hold a non-neighbour of the pivot get a branch each; all others
lie among the pivot's neighbours, with the pivot as an optional member. A leaf with h held and p
optional vertices stands for C(p, k − h) cliques, so a huge clique costs one leaf. With two vertices
left to choose, counting the candidates and their edges ends the search. For k = 4 pivots do not
pay, and the triangles among the successors are counted directly.

The kernels only count leaves, in the turns of branches.py, and the same leaves serve every size.
The binomials are summed in Python's integers, which cannot overflow.
"""

from itertools import takewhile
from math import comb, inf

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import toward_hubs
from pggpu.patterns.branches import roots_by_size, turns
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


@accepts(Graph)
def clique_counts(g: Graph, *, max_size: int | None = None, progress: bool = False) -> list[int]:
    """Return the exact number of cliques of every size, from one search.

    The time grows exponentially on graphs that are dense but far from complete. `max_size` cuts
    the search short, and `estimate_cliques` goes where it cannot.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    max_size : int, optional
        Count no larger cliques.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    list of int
        Entry k is the number of cliques of k vertices, so entry 0 is 1. The list ends at the size
        of the largest clique, or at `max_size` if that is less. Its integers cannot overflow.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])  # a triangle with a tail
    >>> pg.clique_counts(g)
    [1, 4, 4, 1]
    """
    most = g.num_vertices if max_size is None else checks.integer("max_size", max_size, 1)
    counts = [1, g.num_vertices, g.num_edges][: most + 1]
    with task("Cliques", progress):
        if most > 4:
            counts += _count_by_size(g.backend, toward_hubs(g), 3, most, inf) or []
        else:
            counts += [count_cliques(g, k) for k in range(3, most + 1)]
    return list(takewhile(bool, counts))


def cliques_in(backend: Backend, oriented: Csr, k: int) -> int:
    """k is at least 3, and rows are sorted."""
    if k == 4:
        return backend.cliques.count_fours(oriented)
    return sum(_count_by_size(backend, oriented, k, k, inf) or [])


def cliques_within(backend: Backend, oriented: Csr, k: int, steps: int) -> int | None:
    """Count by pivoting, or return None if that takes more steps. Every device counts them alike.

    A step is about one word of a row. The search may overrun by a few times before it notices.
    """
    counts = _count_by_size(backend, oriented, k, k, steps)
    return None if counts is None else sum(counts)


def _count_by_size(
    backend: Backend, oriented: Csr, least: int, most: int, steps: float
) -> list[int] | None:
    """Return the counts from size `least` on, less some that are 0. None if the steps run out."""
    longest = int(oriented.row_sizes().max()) if oriented.num_arcs else 0
    if least > (most := min(most, longest + 1)):
        return []
    leaves = backend.xp.zeros((most + 1, longest + 1), np.int64)
    roots = roots_by_size(backend, oriented, least)
    for turn in turns(backend, oriented, roots, gently=steps < inf):
        steps -= backend.cliques.count_leaves(oriented, turn, least, leaves)
        if steps < 0:
            return None
    places, counts = backend.xp.nonzero(leaves), [0] * (most + 1)
    for held, optional, count in zip(*(a.tolist() for a in (*places, leaves[places])), strict=True):
        first = max(least - held, 0)
        ways = count * comb(optional, first)
        for chosen in range(first, min(optional, most - held) + 1):
            counts[held + chosen] += ways
            ways = ways * (optional - chosen) // (chosen + 1)
    return counts[least:]
