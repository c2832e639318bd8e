"""Butterflies: the 4-cycles of a two-sided graph."""

import numpy as np

from pggpu.graph import Bipartite, accepts
from pggpu.graph.bipartite import both_ways
from pggpu.patterns.squares import count_squares, vertex_squares
from pggpu.support.arrays import Array
from pggpu.support.batches import taken
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_OTHERWISE = "read_graph(path, bipartite=True) and the Bipartite.from_... methods make one"


@accepts(Bipartite, otherwise=_OTHERWISE)
def count_butterflies(b: Bipartite, *, progress: bool = False) -> int:
    """Return the exact number of butterflies: two left vertices that share two right ones.

    A two-sided graph has no triangles, and butterflies take their place as a measure of cohesion.

    Parameters
    ----------
    b : Bipartite
        Its weights are ignored.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int
        A Python integer, which cannot overflow. It is the same for `b.transposed()`.

    Examples
    --------
    Ann and Bob share three pairs of things, and Cy shares one with each of them.

    >>> both = ["tea", "jam", "egg"]
    >>> likes = pg.Bipartite.from_sets({"ann": both, "bob": both, "cy": ["tea", "jam"]})
    >>> pg.count_butterflies(likes)
    5
    """
    with task("Butterflies", progress):
        return count_squares(b.backend, _with_shared_members(b))


@accepts(Bipartite, otherwise=_OTHERWISE)
def vertex_butterflies(b: Bipartite, *, progress: bool = False) -> Array:
    """Return the number of butterflies at each left vertex.

    For the right vertices, pass `b.transposed()`.

    Parameters
    ----------
    b : Bipartite
        Its weights are ignored.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int64 array of shape (len(b.left),)
        In the order of `b.left`. The counts add up to twice `count_butterflies(b)`.

    Examples
    --------
    >>> both = ["tea", "jam", "egg"]
    >>> likes = pg.Bipartite.from_sets({"ann": both, "bob": both, "cy": ["tea", "jam"]})
    >>> pg.vertex_butterflies(likes)
    array([4, 4, 2])
    >>> likes.right.tolist(), pg.vertex_butterflies(likes.transposed())
    (['egg', 'jam', 'tea'], array([2, 4, 4]))
    """
    with task("Butterflies", progress):
        return vertex_squares(b.backend, _with_shared_members(b))[: b.shape[0]].copy()


def _with_shared_members(b: Bipartite) -> Csr:
    """Return one undirected graph, left side first, without the members that only one set has.

    They are in no butterfly, and most of a text's shingles are such.
    """
    backend, xp, left = b.backend, b.backend.xp, b.shape[0]
    holders = xp.zeros(b.csr.num_rows, np.int64)
    backend.placing.count(holders, b.csr.indices)
    is_kept = holders > 1
    shared = backend.subgraphs.orient(b.csr, (~is_kept).astype(np.int32), False)
    names = xp.cumsum(is_kept, dtype=np.int32) + (left - 1)
    rows = int(names[-1]) + 1 if len(names) else 0
    return both_ways(backend, Csr(shared.indptr[: rows + 1], taken(backend, names, shared.indices)))
