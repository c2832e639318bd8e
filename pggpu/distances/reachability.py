"""Sketches of the set that each vertex reaches, itself included."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.distances.minhash_rows import as_lists, set_sizes, size_factors
from pggpu.distances.pruned_searches import HASH_BITS
from pggpu.distances.reachable_sets import KINDS, METHODS, build_rows, hash_keys
from pggpu.distances.summary import Summary
from pggpu.graph import Graph, accepts
from pggpu.graph.resident import on_own_device
from pggpu.graph.results import Bounds
from pggpu.support import checks
from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array
from pggpu.support.batches import computed
from pggpu.support.estimate import Estimate, normal_quantile
from pggpu.support.progress import task
from pggpu.support.ragged import Csr
from pggpu.support.seeds import unpermute


class ReachGroups(NamedTuple):
    """Vertices grouped by the vertex of least hash that they reach, which is the group's hub."""

    groups: Array  # each vertex's group: 0, 1, ... in the order of `hubs`
    hubs: Array  # labels, sorted. Every member of a group reaches its hub
    links: Array  # (l, 2) groups a, b: an edge leads from a to b, so part of a reaches b's hub


class ReachabilitySketch(Summary):
    """A MinHash of each vertex's set: the vertices that it reaches, itself included.

    It is made by `reachability_sketch` or `load`.

    Examples
    --------
    >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
    >>> sketch = pg.reachability_sketch(g)
    >>> sketch.sizes(["a", "d"])
    array([3., 2.])
    """

    @property
    def kind(self) -> str:
        """The kind of MinHash: "bottom_k" or "k_mins"."""
        return str(self.settings["kind"])

    @cached_property
    def lists(self) -> Csr:
        return as_lists(self.backend, self.arrays["table"])

    def _rows_of(self, pairs: Any) -> tuple[Array, Array]:
        us, vs = self._graph.labels.locate_pairs(pairs)
        return self.arrays["owners"][us], self.arrays["owners"][vs]

    def _bounds(self, sizes: Array, exact: Array, confidence: float) -> tuple[Array, Array]:
        xp, n = self.backend.xp, self._graph.num_vertices
        fewest = 1 if self.kind == "k_mins" else self.k
        low, high = (
            xp.where(exact, sizes, xp.minimum(xp.maximum(sizes * factor, fewest), n))
            for factor in size_factors(self.k, normal_quantile(confidence))
        )
        return low, high

    @on_own_device
    def sizes(
        self, vertices: Any = None, *, intervals: bool = False, confidence: float = 0.95
    ) -> Array:
        """Estimate how many vertices each vertex reaches, itself included.

        Parameters
        ----------
        vertices : array-like, optional
            Labels. By default all, in the order of `graph.vertices`.
        intervals : bool
            Also return bounds.
        confidence : float
            The chance that a vertex's bounds hold its true size.

        Returns
        -------
        array
            A float64 size for each vertex. With `intervals`, `Bounds`.

        Notes
        -----
        Sizes are unbiased, so they may exceed the number of vertices. Their relative standard error
        is 1/√(k − 2). Under "bottom_k", sizes below k are exact.

        Examples
        --------
        >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
        >>> pg.reachability_sketch(g).sizes()
        array([3., 2., 1., 2.])
        """
        table, rows = self.arrays["table"], self.arrays["owners"][self._positions(vertices)]
        xp = self.backend.xp
        sizes = computed(self.backend, len(table), lambda b: set_sizes(xp, table[b], self.kind)[0])
        sizes, exact = sizes[rows], table[rows, -1] == np.uint32(NO_HASH)
        return Bounds(sizes, *self._bounds(sizes, exact, confidence)) if intervals else sizes

    @on_own_device
    def union_size(self, vertices: Any, *, confidence: float = 0.95) -> Estimate:
        """Estimate how many vertices are reached from at least one of `vertices`.

        Parameters
        ----------
        vertices : array-like
            The labels to start from. They count as reached.
        confidence : float
            The chance that the estimate's bounds hold the true size.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
        >>> pg.reachability_sketch(g).union_size(["b", "d"]).value
        3.0
        """
        xp = self.backend.xp
        rows = self.arrays["table"][self.arrays["owners"][self._positions(vertices)]]
        union = xp.full((1, self.k), NO_HASH, np.uint32)
        if self.kind == "bottom_k" or len(rows) == 0:
            smallest = xp.unique(rows)[: self.k]
            union[0, : len(smallest)] = smallest
            size, exact = set_sizes(xp, union, "bottom_k")
        else:
            size, exact = set_sizes(xp, down_columns(xp, "min", rows)[None], self.kind)
        value, low, high = (float(x[0]) for x in (size, *self._bounds(size, exact, confidence)))
        facts = {"confidence": float(confidence), "method": self.kind, "exact": bool(exact[0])}
        return Estimate(value=value, low=low, high=high, raw=value, **facts)  # type: ignore[arg-type]

    def members(self, hashes: Array) -> Array:
        """Undo the hashes, whose last axis runs along a row."""
        keys = hash_keys(self.kind, self.k, self.seed)[: hashes.shape[-1]].view(np.int64)
        return unpermute(hashes, self.backend.asarray(keys), HASH_BITS)

    @on_own_device
    def sample(self, vertex: Any) -> Array:
        """Return a uniform sample of the vertices that one vertex reaches.

        Parameters
        ----------
        vertex : label
            Where to start. It may be in the sample itself.

        Returns
        -------
        array
            Up to k labels, the same in every call. Under "k_mins" they may repeat.

        Examples
        --------
        >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
        >>> sorted(pg.reachability_sketch(g).sample("a"))
        ['a', 'b', 'c']
        """
        row = self.arrays["table"][self.arrays["owners"][self._positions([vertex])]][0]
        return self._graph.labels.at(self.members(row[row != np.uint32(NO_HASH)]))

    @on_own_device
    def jaccard(self, pairs: Any) -> Array:
        """Estimate the Jaccard similarity of the sets that the two vertices of each pair reach.

        Parameters
        ----------
        pairs : array-like of shape (p, 2)
            Pairs of vertex labels.

        Returns
        -------
        array of shape (p,)
            float64. A similarity J has a standard error of about √(J(1 − J)/k).

        Examples
        --------
        >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
        >>> pg.reachability_sketch(g).jaccard([("a", "d")])  # they share c, of four
        array([0.25])
        """
        table, (us, vs) = self.arrays["table"], self._rows_of(pairs)
        if self.kind == "k_mins":
            return self.backend.minhash.khash_matches(table, us, vs) / self.k
        shared, seen = self.backend.minhash.onehash_overlap(table, self.lists, us, vs)
        return shared / (seen - shared)

    @on_own_device
    def may_reach(self, pairs: Any) -> Array:
        """Return False for the pairs (u, v) where u certainly does not reach v.

        If u reaches v, its set holds all of v's, and that is what is tested. So True may be wrong
        where v's set adds little to u's. In an undirected graph it is always right.

        Parameters
        ----------
        pairs : array-like of shape (p, 2)
            Pairs of vertex labels.

        Returns
        -------
        array of shape (p,)
            bool, in the order of `pairs`.

        Examples
        --------
        >>> g = pg.Graph.from_edges(["a", "b", "d"], ["b", "c", "c"], directed=True)
        >>> pg.reachability_sketch(g).may_reach([("a", "c"), ("c", "a")])
        array([ True, False])
        """
        table, (us, vs) = self.arrays["table"], self._rows_of(pairs)

        def may_contain(batch: slice) -> Array:
            outer, inner = table[us[batch]], table[vs[batch]]
            possible = (outer <= inner).all(axis=1)
            if self.kind == "k_mins":
                return possible
            shared, _ = self.backend.minhash.onehash_overlap(
                table, self.lists, us[batch], vs[batch]
            )
            due = (inner <= outer[:, -1:]) & (inner != np.uint32(NO_HASH))
            return possible & (shared == due.sum(axis=1))

        if not self._graph.directed:
            return us == vs
        return computed(self.backend, len(us), may_contain, bool)

    @on_own_device
    def groups(self) -> ReachGroups:
        """Group the vertices by their hub, the vertex of least hash that they reach.

        This gives a coarse map of a directed graph. A strong component is never split, and the
        links between groups form no cycle.

        Returns
        -------
        groups : array of shape (n,)
            Each vertex's group, as a position in `hubs`.
        hubs : array
            The sorted labels of the hubs. Every member of a group reaches its hub.
        links : array of shape (l, 2)
            The pairs of groups (a, b) such that an edge leads from a to b.

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1, 1, 2, 3], [1, 0, 2, 3, 2], directed=True)
        >>> found = pg.reachability_sketch(g).groups()
        >>> found.groups, found.links
        (array([0, 0, 1, 1]), array([[0, 1]]))
        """
        backend, xp, csr = self.backend, self.backend.xp, self.graph.csr
        hub_of = self.members(self.arrays["table"][:, :1])[:, 0][self.arrays["owners"]]
        is_hub = hub_of == xp.arange(len(hub_of))
        groups, hubs = (xp.cumsum(is_hub, dtype=np.int64) - 1)[hub_of], xp.flatnonzero(is_hub)
        ends = (groups[end].astype(np.int32) for end in (backend.csr.arc_sources(csr), csr.indices))
        between, _ = backend.csr.build(next(ends), next(ends), None, len(hubs), False, "max")
        links = xp.stack([backend.csr.arc_sources(between), between.indices], axis=1)
        return ReachGroups(groups, self._graph.labels.at(hubs), links.astype(np.int64))


@accepts(Graph, directed=True)
def reachability_sketch(
    g: Graph,
    k: int = 64,
    *,
    kind: str = "bottom_k",
    method: str = "auto",
    seed: int = 0,
    progress: bool = False,
) -> ReachabilitySketch:
    """Summarise the set of vertices that each vertex reaches.

    Parameters
    ----------
    g : Graph
        Directed or undirected. Its weights are ignored.
    k : int
        The hashes kept for a set, at least 3. More are more accurate.
    kind : {"bottom_k", "k_mins"}
        Keep the k least values of one hash, or the least value of each of k hashes.
    method : {"auto", "search", "propagation"}
        All give the same sketch. "search" makes about 1.3k visits a vertex however deep the graph,
        and "propagation" is quicker where paths are short. "auto" propagates, unless two trial
        searches go over 64 hops deep.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    ReachabilitySketch

    Notes
    -----
    "search" runs many pruned backward searches at once, in the order of the hashes. "propagation"
    merges sketches along the edges until none changes.

    Examples
    --------
    >>> chain = pg.Graph.from_edges(range(999), range(1, 1000), directed=True)
    >>> pg.reachability_sketch(chain).sizes([0, 990]).round()  # the truth is 1,000 and 10
    array([1111.,   10.])
    """
    kind = checks.one_of("kind", kind, KINDS)
    settings = {"k": checks.integer("k", k, 3, 2**20), "kind": kind}
    checks.one_of("method", method, METHODS)
    with task("Sketching", progress):
        owners, table = build_rows(g, kind, int(k), method, checks.seed(seed))
    arrays = {"owners": owners, "table": table}
    return ReachabilitySketch.make(g, settings | {"seed": int(seed)}, arrays)
