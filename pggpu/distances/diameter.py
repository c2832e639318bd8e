"""The exact diameter, by bounding eccentricities (Takes and Kosters, 2011).

A search from s bounds every other vertex by the triangle inequality. Far vertices raise the longest
distance known, and central ones bring the bounds down to it; the two are searched in turn, in all
components at once. Where bounds prune too slowly, as on a ring, the rest go 512 at a time.
"""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.distances.arcs import arcs_of, weak_roots
from pggpu.distances.profiles import SOURCES_AT_ONCE, grow_from_all
from pggpu.graph import Graph, accepts
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Array
from pggpu.support.ragged import Arcs, Csr

_SWEEPS = 3  # of a directed graph's bounds along its arcs, after each search


@accepts(Graph, directed=True)
def diameter(g: Graph, *, weighted: bool = False, progress: bool = False) -> Any:
    """Return the longest finite distance between two vertices, exactly.

    Parameters
    ----------
    g : Graph
        Directed or undirected.
    weighted : bool
        Treat weights as lengths, which must not be negative. Otherwise hops are counted.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    int or float
        A float with `weighted`. Pairs that no path joins are left out.

    Notes
    -----
    Each search bounds how far every other vertex can reach, so under thirty are usually enough.
    Where all vertices look alike, as on a ring, it costs as much as a search from each.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 3], [1, 2, 4], [1.0, 1.5, 4.0])
    >>> pg.diameter(g), pg.diameter(g, weighted=True)
    (2, 4.0)
    """
    arcs, longest = arcs_of(g, weighted), 0.0
    if g.num_edges:
        with progress_line.task("Diameter", progress):
            longest = (_Directed if g.directed else _Undirected)(g.backend, arcs).run()
    return longest if weighted else int(longest)


class _Bounds:
    """A vertex stays live while a path longer than `longest` might start from it."""

    def __init__(self, backend: Backend, arcs: Arcs) -> None:
        self.backend, self.xp, self.arcs, n = backend, backend.xp, arcs, arcs.forward.num_rows
        self.parts = backend.components.number(weak_roots(backend, arcs))
        sizes, lengths = sizes_of(self.xp, self.parts), arcs.forward.weights
        self.num_parts, self.longest, self.searches = len(sizes), 0.0, 0
        unit = 1.0 if lengths is None else float(lengths.max())
        degrees = arcs.forward.row_sizes()
        self.upper = unit * (sizes[self.parts] - 1) * (degrees > 0)
        self.live = self.xp.flatnonzero(self.upper > 0)
        links = degrees * arcs.backward.row_sizes()
        self.tie_breaks = 1e-6 * unit * links / max(int(links.max()), 1)
        self.vertices = self.xp.arange(n)
        self.lower = self.xp.zeros(n, np.float64)  # inf once searched

    def maxima(self, values: Array, vertices: Array | slice) -> Array:
        """Return, for each component, the largest of the values that these vertices have."""
        if self.num_parts == 1:
            return values.max()[None]
        maxima = self.xp.full(self.num_parts, -np.inf)
        self.backend.reduce_at("maximum", maxima, self.parts[vertices], values)
        return maxima

    def reach(self, values: Array, vertices: Array | slice = slice(None)) -> Array:
        """Return the same for each of these vertices, as far as broadcasting does not."""
        maxima = self.maxima(values, vertices)
        return maxima if self.num_parts == 1 else maxima[self.parts[vertices]]

    def best(self, scores: Array, vertices: Array) -> Array:
        """Return a vertex of the highest score in each component that has a live one."""
        if self.num_parts == 1:
            return vertices[scores.argmax()[None]]
        is_best = scores == self.reach(scores, vertices)
        chosen = self.maxima(vertices[is_best].astype(np.float64), vertices[is_best])
        is_live = self.xp.zeros(self.num_parts, bool)
        is_live[self.parts[self.live]] = True
        return chosen[is_live].astype(np.int64)

    def central(self) -> Array:
        return self.best(self.tie_breaks - self.lower, self.vertices)

    def search(self, arcs: Arcs, first: Array, second: Array) -> tuple[Array, Array]:
        """Return the distances from each set of starts, and the same with 0 for inf."""
        offsets = self.backend.asarray(np.array([0, len(first), len(first) + len(second)]))
        lists = Csr(offsets, self.xp.concatenate([first, second]).astype(np.int32))
        distances = self.backend.shortest_paths.distances_from(arcs.forward, lists, arcs.backward)
        finite, longest = distances, float(distances.max())
        if longest == np.inf:
            finite = self.xp.where(distances < np.inf, distances, 0.0)
            longest = float(finite.max())
        self.longest = max(self.longest, longest)
        return distances, finite

    def drop_settled_parts(self) -> None:
        """Usually one component is soon left, and then none need be told apart."""
        first = self.parts[self.live[:1]]
        if bool((self.parts[self.live] == first).all()):
            self.lower, self.num_parts = self.xp.where(self.parts == first, self.lower, np.inf), 1

    def tighten(self) -> None:
        raise NotImplementedError

    def run(self) -> float:
        n = len(self.upper)
        while len(self.live):
            batches = -(-len(self.live) // SOURCES_AT_ONCE)
            rest = 8 + batches * min(self.longest, SOURCES_AT_ONCE) / 2  # in searches
            if self.arcs.forward.weights is None and self.searches > rest:
                growths = grow_from_all(self.backend, self.arcs, self.live)
                return max(self.longest, *(len(growth.by_round) - 1 for growth in growths))
            self.tighten()
            self.live = self.live[self.upper[self.live] > self.longest]
            self.searches += 2
            if self.num_parts > 1 and len(self.live):
                self.drop_settled_parts()
            progress_line.report("settled vertices", n - len(self.live), n)
        return self.longest


class _Undirected(_Bounds):
    """Both ends of a longer path are live, so only the farthest live vertex enters a bound."""

    def __init__(self, backend: Backend, arcs: Arcs) -> None:
        super().__init__(backend, arcs)
        self.centers: list[Array] = []  # the distances from the last few

    def tighten(self) -> None:
        xp, live = self.xp, self.live
        # The graph's centre settles most vertices, and a centre of the rest settles stragglers.
        if self.searches % 4 == 2 and self.searches > 2:
            center = self.best(self.tie_breaks[live] - self.lower[live], live)
        else:
            center = self.central()
        sources = (center, self.best(self.upper[live] - self.tie_breaks[live], live))
        distances, finite = self.search(self.arcs, *sources)
        for i, starts in enumerate(sources):
            eccentricities = self.reach(finite[i])
            self.lower = xp.maximum(self.lower, xp.maximum(finite[i], eccentricities - finite[i]))
            self.lower[starts], self.upper[starts] = np.inf, 0
        self.centers = [*self.centers[-2:], distances[0]]
        upper = self.upper[live]
        for row in (*self.centers[::-1], distances[1]):
            is_live = xp.flatnonzero(upper > self.longest)
            live, upper = live[is_live], upper[is_live]
            if len(live):
                radii = row[live]
                upper = xp.minimum(upper, radii + self.reach(radii, live))
        self.live, self.upper[live] = live, upper


class _Directed(_Bounds):
    """A search bounds its own strong component, and bounds spread backward along the arcs."""

    def __init__(self, backend: Backend, arcs: Arcs) -> None:
        super().__init__(backend, arcs)
        self.sources, self.behind = backend.csr.arc_sources(arcs.forward), 0 * self.lower

    def tighten(self) -> None:
        xp, forward = self.xp, self.arcs.forward
        sources = (self.central(), self.best((self.behind - self.tie_breaks)[self.live], self.live))
        there, finite_there = self.search(self.arcs, *sources)
        back, finite_back = self.search(self.arcs.reversed(), *sources)
        for i, starts in enumerate(sources):
            bounds = back[i] + self.reach(finite_there[i])
            self.upper = xp.where(there[i] < np.inf, xp.minimum(self.upper, bounds), self.upper)
            self.behind = xp.maximum(self.behind, finite_back[i])
            # A vertex that reaches little has a small eccentricity, but is no centre.
            self.lower = xp.maximum(self.lower, xp.minimum(back[i] + there[i], self.longest))
            self.lower[starts] = np.inf
        for _ in range(_SWEEPS):
            through = self.upper[forward.indices] + (
                1 if forward.weights is None else forward.weights
            )
            bounds = 0 * self.upper
            self.backend.reduce_at("maximum", bounds, self.sources, through)
            self.upper = xp.minimum(self.upper, bounds)
