"""Connected components."""

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.graph import Graph, accepts
from pggpu.graph.losses import warn_of_lost_directions
from pggpu.graph.parts import component_roots
from pggpu.support import checks
from pggpu.support.arrays import Array, Flags, Vertices
from pggpu.support.batches import computed, places_where, taken
from pggpu.support.ragged import Csr

_EDGES_A_BATCH_COUNTS_FOR = 64  # so that a run of small ones is settled too
_VERTICES_PER_EDGE = 4  # of a pass over them, that linking one edge pays for


@accepts(Graph, directed="quietly")
def connected_components(g: Graph, *, strong: bool = False) -> Array:
    """Return the connected component that each vertex is in.

    Parameters
    ----------
    g : Graph
        Directed or not.
    strong : bool
        Follow directions, so that a component's vertices can all reach one another.

    Returns
    -------
    int64 array of shape (n,)
        In the order of `g.vertices`. Components are numbered from 0, by their smallest vertices.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 1, 3], [1, 0, 2, 4], directed=True)
    >>> pg.connected_components(g)
    array([0, 0, 0, 1, 1])
    >>> pg.connected_components(g, strong=True)
    array([0, 0, 1, 2, 3])
    """
    if checks.flag("strong", strong):
        warn_of_lost_directions(g.losses.directions, "strong components")
    return g.backend.components.number(component_roots(g.backend, g.csr, g.directed, strong))


def component_sizes(g: Graph) -> np.ndarray:
    return np.bincount(to_numpy(connected_components(g)))


def number_components(backend: Backend, csr: Csr) -> Array:
    return backend.components.number(backend.components.find_roots(csr))


class GrowingComponents:
    """The components under edges that come in batches, in memory that follows the vertices.

    Edges go straight into a union-find forest. `roots` catch up with it only now and then.
    """

    def __init__(self, backend: Backend, n: int) -> None:
        self.backend, self.parents = backend, backend.xp.arange(n, dtype=np.int32)
        self.roots, self.count = self.parents.copy(), 0

    def are_apart(self, us: Vertices, vs: Vertices) -> Flags:
        """Mark the edges that may still join two components."""
        roots = self.roots

        def compare_roots(batch: slice) -> Flags:
            return roots.take(us[batch]) != roots.take(vs[batch])

        return computed(self.backend, len(us), compare_roots, bool)

    def those_apart(self, us: Vertices, vs: Vertices) -> tuple[Vertices, Vertices]:
        backend, roots = self.backend, self.roots
        places = places_where(backend, len(us), lambda at: roots.take(us[at]) != roots.take(vs[at]))
        return taken(backend, us, places), taken(backend, vs, places)

    def join(self, us: Vertices, vs: Vertices, chosen: Flags | None = None) -> None:
        xp = self.backend.xp
        if chosen is not None:
            places = xp.flatnonzero(chosen)
            us, vs = us.take(places), vs.take(places)
        ends = (xp.ascontiguousarray(end, np.int32) for end in (us, vs))
        self.backend.components.link(self.parents, *ends)
        self.count += len(us) + _EDGES_A_BATCH_COUNTS_FOR
        if self.count * _VERTICES_PER_EDGE >= len(self.roots):
            self.settled_roots()

    def settled_roots(self) -> Vertices:
        if self.count:
            self.roots, self.count = self.backend.components.roots_of(self.parents), 0
        return self.roots

    def numbers(self) -> Array:
        return self.backend.components.number(self.settled_roots())
