"""The graph: immutable adjacency lists on one device, under the caller's own labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.errors import import_extra, warn
from pggpu.graph import edgelist, frames, nearby, parts
from pggpu.graph.building import Ends, Passes, build_in_passes
from pggpu.graph.callers_batches import callers_passes
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.inputs import rounding_of
from pggpu.graph.labels import Labels
from pggpu.graph.losses import Loops, Losses, loops_of, passed_over
from pggpu.graph.matrices import to_scipy
from pggpu.graph.resident import Resident, on_own_device
from pggpu.graph.rows import row_sums
from pggpu.support import checks
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Array, Offsets, Vertices, read_only
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

BYTES_PER_VERTEX = 16  # the offsets, and one array of results
BYTES_PER_EDGE = 32  # at the peak of a build from a list: the input, the sort keys and the rows
_MOST_AT_ONCE = 1 << 23  # edges; more are built in passes
_ROUNDING_OF_SUMS = 1e-12


class Graph(Resident):
    """A directed or undirected graph, with optional weights, on the CPU or on a GPU.

    Make one with a `from_...` method, `read_graph`, `load` or `kronecker_graph`. It never changes
    afterwards, and has no loops and no repeated edges. Vertices keep the labels that you gave them.
    Per-vertex arrays are in the order of `vertices`, and per-edge arrays in that of `edges()`.

    Examples
    --------
    >>> g = pg.Graph.from_edges(["cy", "bob"], ["bob", "ann"])
    >>> g.vertices
    array(['ann', 'bob', 'cy'], dtype=object)
    >>> g.degrees
    array([1, 2, 1])
    """

    __slots__ = ("__weakref__", "_directed", "csr", "labels", "losses")

    csr: Csr  # an undirected edge is in both of its rows
    _directed: bool
    labels: Labels
    losses: Losses

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use Graph.from_edges, from_scipy, from_networkx or from_edge_index")

    @classmethod
    def wrap(cls, labels: Labels, csr: Csr, directed: bool, losses: Losses | None = None) -> Graph:
        graph = object.__new__(cls)
        graph.labels, graph.csr, graph._directed = labels, csr, bool(directed)
        graph.losses = losses or Losses()
        return graph

    @classmethod
    def from_edge_list(
        cls,
        edges: EdgeList,
        directed: bool,
        combine: str,
        unread: str | None = None,
        may_loop: bool = True,
    ) -> Graph:
        """Build a caller's edges. Without weights, "sum" counts the repeats, if there are any."""
        if len(edges.sources) > _MOST_AT_ONCE:
            return cls.from_passes(edges.labels, _passes_over(edges), directed, combine, unread)
        if is_counting := combine == "sum" and edges.weights is None:
            edges = edges._replace(weights=edges.labels.backend.xp.full(len(edges.sources), 1.0))
        g = cls.build(edges, directed, combine)
        return _noting(g, is_counting, unread, loops_of(edges, combine) if may_loop else None)

    @classmethod
    def from_passes(
        cls, labels: Labels, passes: Passes, directed: bool, combine: str, unread: str | None = None
    ) -> Graph:
        """The same, for edges that are all held only if they are few."""
        backend, directed = labels.backend, _check_build(labels, directed, combine)
        if passes.num_edges <= _MOST_AT_ONCE:
            edges = EdgeList(labels, *passes.joined(backend))
            return cls.from_edge_list(edges, directed, combine, unread)
        if is_counting := combine == "sum" and not passes.is_weighted:
            passes = passes.with_ones(backend)
        csr, differed, loops = build_in_passes(backend, passes, labels.count, not directed, combine)
        _question_merging(backend, csr, combine, differed)
        g = cls.wrap(labels, csr, directed)
        return _noting(g, is_counting, unread, loops_of(EdgeList(labels, *loops), combine))

    @classmethod
    def build(
        cls, edges: EdgeList, directed: bool, combine: str = "max", quiet: bool = False
    ) -> Graph:
        labels, directed = edges.labels, _check_build(edges.labels, directed, combine)
        backend, shape = labels.backend, (labels.count, not directed, combine)
        if len(edges.sources) > _MOST_AT_ONCE:
            csr, differed, _ = build_in_passes(backend, _passes_over(edges), *shape)
        else:
            csr, differed = backend.csr.build(*edges[1:], *shape)
        _question_merging(backend, csr, combine, differed and not quiet)
        return cls.wrap(labels, csr, directed)

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        *,
        num_vertices: int | None = None,
        vertices: Any = None,
        directed: bool = False,
        combine: str = "max",
        device: str = "auto",
    ) -> Graph:
        """Build a graph from the two ends of each edge.

        Parameters
        ----------
        sources, targets : array_like of shape (m,)
            Labels, all integers or all strings, in lists, NumPy or CuPy arrays, or DLPack tensors.
        weights : array_like of shape (m,), optional
            A finite number for each edge.
        num_vertices : int, optional
            Make the vertices 0 to `num_vertices` − 1. By default they are the labels that occur.
        vertices : array_like, optional
            Labels of further vertices, which need have no edges. Not with `num_vertices`.
        directed : bool
            Whether each edge leads only from its source to its target.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged. "max" and "min" warn if they differed.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Graph

        Notes
        -----
        Loops are dropped, though their vertices stay: see `without_loops`. An undirected edge that
        is listed in both directions counts as repeated, so "sum" doubles it. With no weights, "sum"
        makes the number of listings the weight, if any edge is repeated.

        Examples
        --------
        >>> g = pg.Graph.from_edges([10, 20, 20], [20, 30, 10], [1.0, 2.0, 4.0], combine="sum")
        >>> g.edges()
        array([[10, 20],
               [20, 30]])
        >>> g.weights
        array([5., 2.])
        """
        backend = get_backend(device)
        with backend.activate():
            edges = edgelist.from_arrays(backend, sources, targets, weights, num_vertices, vertices)
            return cls.from_edge_list(edges, directed, combine)

    @classmethod
    def from_batches(
        cls,
        make_batches: Callable[[], Iterable[Any]],
        *,
        num_vertices: int | None = None,
        vertices: Any = None,
        directed: bool = False,
        combine: str = "max",
        device: str = "auto",
        progress: bool = False,
    ) -> Graph:
        """Build a graph from edges that come in batches, and are never all held at once.

        Parameters
        ----------
        make_batches : callable
            Returns an iterable of batches. It is called for each of two passes, or three for string
            labels, and must give the same edges each time, in any order. A batch is an array with
            two labels in each row, or a tuple of that and the weights. It may also be a tuple of
            one-dimensional arrays (sources, targets and any weights), or a table of those columns.
        num_vertices : int, optional
            Make the vertices 0 to `num_vertices` − 1. By default they are the labels that occur.
        vertices : array_like, optional
            Labels of further vertices, which need have no edges. Not with `num_vertices`.
        directed : bool
            Whether each edge leads only from its source to its target.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged, as in `Graph.from_edges`.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".
        progress : bool
            Show a progress line on standard error.

        Returns
        -------
        Graph
            What `Graph.from_edges` would make of all the batches together.

        Raises
        ------
        ValueError
            If a later pass gives other edges than the first.

        Examples
        --------
        >>> def batches():
        ...     for seed in range(3):
        ...         yield np.random.default_rng(seed).integers(0, 1000, (50_000, 2))
        >>> pg.Graph.from_batches(batches).num_vertices
        1000
        """
        checks.one_of("combine", combine, COMBINE_MODES)
        backend, directed = get_backend(device), checks.flag("directed", directed)
        with backend.activate(), task("Building", progress):
            labels, passes = callers_passes(backend, make_batches, num_vertices, vertices, directed)
            return cls.from_passes(labels, passes, directed, combine)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        source: Any = "source",
        target: Any = "target",
        weights: Any = None,
        *,
        vertices: Any = None,
        drop_missing: bool = False,
        directed: bool = False,
        combine: str = "max",
        device: str = "auto",
    ) -> Graph:
        """Build a graph from a table with a row for each edge.

        Parameters
        ----------
        frame : DataFrame
            A pandas, polars, pyarrow or cuDF table. Columns may be categorical, nullable or
            decimal. A category that no row uses does not become a vertex.
        source, target : str
            The names of the columns that hold each edge's ends.
        weights : str, optional
            The name of the column that holds the weights.
        vertices : array_like, optional
            Labels of further vertices, which need have no edges.
        drop_missing : bool
            Leave out rows that lack an end or a weight. Otherwise an error gives the row's number.
        directed : bool
            Whether each edge leads only from its source to its target.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged, as in `Graph.from_edges`.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Graph

        Examples
        --------
        >>> import pandas as pd
        >>> calls = pd.DataFrame({"from": ["ann", "bob", "cy"], "to": ["bob", "cy", None]})
        >>> pg.Graph.from_frame(calls, "from", "to", drop_missing=True).edges().tolist()
        [['ann', 'bob'], ['bob', 'cy']]
        """
        us, vs, values, unread = frames.read_columns(frame, (source, target), weights, drop_missing)
        backend = get_backend(device)
        with backend.activate():
            edges = edgelist.from_arrays(backend, us, vs, values, None, vertices)
            return cls.from_edge_list(edges, directed, combine, passed_over(unread))

    @classmethod
    def from_edge_index(
        cls,
        edge_index: Any,
        weights: Any = None,
        *,
        num_vertices: int | None = None,
        directed: bool = False,
        combine: str = "max",
        device: str = "auto",
    ) -> Graph:
        """Build a graph from a tensor of vertex numbers, as PyTorch Geometric keeps them.

        Parameters
        ----------
        edge_index : array_like of shape (2, m)
            The sources in the first row, and the targets in the second.
        weights : array_like of shape (m,), optional
            A finite number for each edge.
        num_vertices : int, optional
            The vertices are 0 to `num_vertices` − 1. By default they end at the largest number.
        directed : bool
            Whether each edge leads only from its source to its target.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged, as in `Graph.from_edges`.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Graph

        Examples
        --------
        >>> pg.Graph.from_edge_index(np.array([[0, 1], [1, 3]])).degrees
        array([1, 2, 0, 1])
        """
        backend = get_backend(device)
        with backend.activate():
            edges = edgelist.from_edge_index(backend, edge_index, weights, num_vertices)
            return cls.from_edge_list(edges, directed, combine)

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        *,
        directed: bool | None = None,
        combine: str = "max",
        device: str = "auto",
    ) -> Graph:
        """Build a graph from its adjacency matrix.

        Parameters
        ----------
        matrix : matrix of shape (n, n)
            SciPy, cupyx, sparse PyTorch or dense. Non-zero entries are edges and, unless the matrix
            is boolean, their weights. A stored zero is no edge, and repeated entries add up.
        directed : bool, optional
            By default the graph is undirected if the matrix is symmetric, up to rounding.
        combine : {"max", "min", "sum"}
            How the entries (u, v) and (v, u) of an asymmetric matrix merge if `directed` is False.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Graph
            On the vertices 0 to n − 1.

        Examples
        --------
        >>> g = pg.Graph.from_scipy(np.array([[0, 2, 0], [0, 0, 5], [0, 0, 0]]))
        >>> g.directed, g.edges().tolist(), g.weights.tolist()
        (True, [[0, 1], [1, 2]], [2.0, 5.0])
        """
        checks.one_of("combine", combine, COMBINE_MODES)
        directed = None if directed is None else checks.flag("directed", directed)
        backend = get_backend(device)
        with backend.activate():
            # Repeated entries of a sparse matrix add up, by SciPy's definition.
            entries = edgelist.from_matrix(backend, matrix)
            arcs = cls.build(entries, True, "sum")
            arcs.losses = Losses(loops=loops_of(entries, "sum"))
            del entries  # the test of symmetry needs the room
            is_whole = "float" not in str(
                matrix.dtype if hasattr(matrix, "dtype") else to_numpy(matrix).dtype
            )
            rounding = 0 if is_whole else max(rounding_of(matrix), _ROUNDING_OF_SUMS)
            if not directed and (csr := _symmetrized(arcs, rounding)):
                return cls.wrap(arcs.labels, csr, False, arcs.losses)
            return arcs if directed is None or directed else arcs.to_undirected(combine=combine)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = "weight",
        combine: str = "max",
        device: str = "auto",
    ) -> Graph:
        """Build a graph from a NetworkX graph.

        Parameters
        ----------
        graph : networkx.Graph
            Of any of NetworkX's classes. Its nodes must be all integers or all strings.
        weight : str or None
            The attribute that holds the weights, or None to ignore them. If some edges have it,
            the others weigh 1. If none has it, any name but the default is an error.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged, as in `Graph.from_edges`.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Graph
            With the same nodes, and directed if `graph` is.

        Examples
        --------
        >>> import networkx as nx
        >>> pg.Graph.from_networkx(nx.star_graph(3)).degrees
        array([3, 1, 1, 1])
        """
        backend = get_backend(device)
        with backend.activate():
            edges = edgelist.from_networkx(backend, graph, weight)
            unread = passed_over(edgelist.numeric_attributes(graph), "weight") if weight else None
            return cls.from_edge_list(edges, graph.is_directed(), combine, unread)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        slots = dict(state[1])
        self.losses = Losses(slots.pop("directions_lost_from", None))  # as older pickles have it
        for name, value in slots.items():
            setattr(self, name, value)

    @property
    def backend(self) -> Backend:
        return self.labels.backend

    @property
    def directed(self) -> bool:
        """Whether each edge leads only from its source to its target."""
        return self._directed

    @property
    def num_vertices(self) -> int:
        """The number of vertices, including those with no edges."""
        return self.labels.count

    @property
    def num_edges(self) -> int:
        """The number of edges. An undirected edge counts once."""
        return self.csr.num_arcs // (1 if self._directed else 2)

    @property
    @on_own_device
    def vertices(self) -> Array:
        """The sorted labels. Strings are a NumPy object array on every device."""
        return self.labels.all()

    @property
    @on_own_device
    def degrees(self) -> Array:
        """The number of neighbours of each vertex; in a directed graph, of successors."""
        return self.csr.row_sizes()

    @property
    def out_degrees(self) -> Array:
        """The number of arcs that leave each vertex, which is its `degrees`."""
        return self.degrees

    @property
    @on_own_device
    def in_degrees(self) -> Array:
        """The number of arcs that enter each vertex. An undirected edge enters both of its ends."""
        return (
            sizes_of(self.backend.xp, self.csr.indices, self.num_vertices)
            if self._directed
            else self.degrees
        )

    @property
    @on_own_device
    def strengths(self) -> Array:
        """The float64 sum of the weights, or of ones, over the edges that `degrees` counts."""
        return row_sums(self.backend, self.csr)

    @on_own_device
    def neighbors(self, v: Any, direction: str = "out") -> Array:
        """Return a vertex's neighbours or, in a directed graph, its successors.

        Parameters
        ----------
        v : int or str
            The label of a vertex.
        direction : {"out", "in", "both"}
            In a directed graph: its successors, its predecessors, or all of those.

        Returns
        -------
        array of shape (degree,)
            Sorted labels.

        Examples
        --------
        >>> pg.Graph.from_edges([10, 20, 30], [20, 30, 40]).neighbors(30)
        array([20, 40])
        """
        return self.labels.at(nearby.neighbors(self, self.labels.locate_one(v, "v"), direction))

    @on_own_device
    def has_edges(self, pairs: Any) -> Array:
        """Return whether each pair of vertices is an edge.

        Parameters
        ----------
        pairs : array_like of shape (p, 2)
            Labels, which must all be vertices. In a directed graph, the source comes first.

        Returns
        -------
        bool array of shape (p,)

        Examples
        --------
        >>> pg.Graph.from_edges([0, 1], [1, 2]).has_edges([(1, 0), (0, 2)])
        array([ True, False])
        """
        return self.backend.nearest.find_arcs(self.csr, *self.labels.locate_pairs(pairs)) >= 0

    @on_own_device
    def edge_positions(self, pairs: Any) -> Array:
        """Return where each pair is in `edges()`, so as to join a table's rows to the edges.

        Parameters
        ----------
        pairs : array_like or DataFrame of shape (p, 2)
            Labels, which must all be vertices. In a directed graph the source comes first, and
            otherwise either end may.

        Returns
        -------
        int64 array of shape (p,)
            It is −1 for a pair that is no edge, such as a loop. Leave those out before you index
            with it, since −1 would pick the last edge.

        Examples
        --------
        >>> g = pg.Graph.from_edges(["cy", "bob"], ["bob", "ann"])
        >>> g.edge_positions([("cy", "bob"), ("ann", "bob"), ("ann", "cy")])
        array([ 1,  0, -1])
        """
        return nearby.edge_positions(self, *self.labels.locate_pairs(pairs))

    @on_own_device
    def subgraph(self, vertices: Any) -> Graph:
        """Return some of the vertices, and the edges among them.

        Parameters
        ----------
        vertices : array_like or set
            The labels to keep, or a boolean for each of the graph's vertices.

        Returns
        -------
        Graph
            With the same labels, weights and directions.

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
        >>> g.subgraph([1, 2, 3]).edges().tolist()
        [[1, 2], [2, 3]]
        >>> g.subgraph(g.degrees > 1).vertices
        array([0, 1, 2])
        """
        return self.among(parts.chosen(self.labels, vertices))

    @on_own_device
    def ego(self, vertices: Any, hops: int = 1, *, direction: str = "both") -> Graph:
        """Return some vertices, all that are within a few hops of them, and the edges among those.

        Parameters
        ----------
        vertices : label, array_like or set
            One label or several, or a boolean for each of the graph's vertices.
        hops : int
            How many edges away to go, at least 0. Weights play no part in that.
        direction : {"both", "out", "in"}
            In a directed graph, whether each hop may go either way, along an arc, or against one.

        Returns
        -------
        Graph
            With the same labels, weights and directions.

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1, 2, 3], [1, 2, 3, 4], directed=True)
        >>> g.ego(2).edges().tolist()
        [[1, 2], [2, 3]]
        >>> g.ego([2], 2, direction="in").vertices
        array([0, 1, 2])
        """
        starts, hops = parts.chosen(self.labels, vertices), checks.integer("hops", hops, 0)
        return self.among(nearby.within_hops(self, starts, hops, direction))

    def among(self, rows: Vertices) -> Graph:
        csr, loops = parts.among(self.backend, self.csr, rows), self.losses.loops
        losses = self.losses._replace(loops=loops and loops.among(rows))
        return self.wrap(self.labels.some(rows), csr, self._directed, losses)

    @on_own_device
    def edge_subgraph(self, mask: Any, *, keep_vertices: bool = False) -> Graph:
        """Return some of the edges, and their ends.

        Parameters
        ----------
        mask : bool array of shape (m,)
            Whether to keep each edge, in the order of `edges()`.
        keep_vertices : bool
            Keep every vertex, so that per-vertex results still line up with this graph's.

        Returns
        -------
        Graph
            With the same labels, weights and directions.

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1, 2], [1, 2, 3], [0.1, 0.8, 0.9])
        >>> g.edge_subgraph(g.weights > 0.5).edges().tolist()
        [[1, 2], [2, 3]]
        """
        edges = parts.some_edges(
            self.edge_list(),
            parts.as_mask(self.backend, mask, self.num_edges, "mask"),
            checks.flag("keep_vertices", keep_vertices),
        )
        csr = self.build(edges, self._directed).csr
        return self.wrap(edges.labels, csr, self._directed, self.losses._replace(loops=None))

    @on_own_device
    def largest_component(self, *, strong: bool = False) -> Graph:
        """Return the connected component that has the most vertices.

        Parameters
        ----------
        strong : bool
            Follow directions, so that a component's vertices can all reach one another.

        Returns
        -------
        Graph
            With the same labels, weights and directions. In a tie, the smallest label wins.

        Examples
        --------
        >>> pg.Graph.from_edges([0, 5, 6], [1, 6, 7]).largest_component().vertices
        array([5, 6, 7])
        """
        roots = parts.component_roots(
            self.backend, self.csr, self._directed, checks.flag("strong", strong)
        )
        return (
            self.subgraph(roots == sizes_of(self.backend.xp, roots, len(roots)).argmax())
            if len(roots)
            else self
        )

    @property
    def indptr(self) -> Offsets:
        """The int64 offsets of the adjacency lists in `indices`.

        The list of the vertex at position i is `indices[indptr[i]:indptr[i + 1]]`. Like `indices`,
        this is the graph's own memory, for use in kernels. Never write to it.
        """
        return read_only(self.csr.indptr)

    @property
    def indices(self) -> Vertices:
        """Each vertex's neighbours, or successors, in rising order, as int32 places in `vertices`.

        An undirected edge is listed at both of its ends, and a directed one at its source.
        """
        return read_only(self.csr.indices)

    @property
    @on_own_device
    def weights(self) -> Array | None:
        """The float64 weight of each edge, or None if the graph is unweighted."""
        if self.csr.weights is None:
            return None
        return self.csr.weights.copy() if self._directed else self.edge_list().weights

    @on_own_device
    def edges(self) -> Array:
        """Return the two ends of every edge.

        Returns
        -------
        array of shape (m, 2)
            Labels, in sorted rows. An undirected edge comes once, with its smaller label first.

        Examples
        --------
        >>> pg.Graph.from_edges([3, 2], [1, 1]).edges()
        array([[1, 2],
               [1, 3]])
        """
        return self.labels.pairs(*self.edge_ends())

    def edge_ends(self) -> tuple[Array, Array]:
        if self._directed:
            return self.backend.csr.arc_sources(self.csr), self.csr.indices
        return self.backend.subgraphs.edge_ends(self.csr)

    def edge_list(self) -> EdgeList:
        _, targets, weights = self.csr
        if weights is None or self._directed:
            return EdgeList(self.labels, *self.edge_ends(), weights)
        sources = self.backend.csr.arc_sources(self.csr)
        once = sources < targets
        return EdgeList(self.labels, sources[once], targets[once], weights[once])

    def is_symmetric(self) -> bool:
        return _symmetrized(self, 0) is not None

    def to(self, device: str) -> Graph:
        """Return this graph on another device.

        Parameters
        ----------
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Graph
            A copy, or the graph itself if it is there already.

        Examples
        --------
        >>> pg.Graph.from_edges([0, 1], [1, 2]).to("cpu")
        <Graph: 3 vertices, 2 edges, undirected, on cpu>
        """
        backend = get_backend(device)
        if backend is self.backend:
            return self
        with backend.activate():
            csr = Csr._make(None if array is None else backend.asarray(array) for array in self.csr)
            return self.wrap(self.labels.to(backend), csr, self._directed, self.losses)

    @on_own_device
    def to_undirected(self, *, combine: str = "max") -> Graph:
        """Return this graph without its directions.

        For a directed file that was read as undirected, this also says that you meant it, so that
        functions no longer warn of the lost directions.

        Parameters
        ----------
        combine : {"max", "min", "sum"}
            How the weights of u → v and v → u are merged. A graph with no weights gains none.

        Returns
        -------
        Graph

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1], [1, 0], [2.0, 3.0], directed=True)
        >>> g.to_undirected(combine="sum").weights
        array([5.])
        """
        checks.one_of("combine", combine, COMBINE_MODES)
        if not (self._directed or self.losses.directions):
            return self
        csr = self.build(self.edge_list(), False, combine).csr if self._directed else self.csr
        return self.wrap(self.labels, csr, False, self.losses._replace(directions=None))

    def without_loops(self) -> Graph:
        """Say that you meant this graph's loops to be dropped.

        A graph keeps no edge from a vertex to itself. If it was given enough of them to change an
        answer, such as that of `modularity` or `pagerank`, the function warns.

        Returns
        -------
        Graph
            With the same vertices and edges, of whose loops no function warns.

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 0, 1], [0, 1, 1])
        >>> pg.modularity(g.without_loops(), [0, 1])
        -0.5
        """
        return self.wrap(self.labels, self.csr, self._directed, self.losses._replace(loops=None))

    def to_scipy(self) -> Any:
        """Return the adjacency matrix, on the CPU.

        Returns
        -------
        scipy.sparse.csr_array of shape (n, n)
            The float64 weights, or ones. Rows and columns are in the order of `vertices`.

        Examples
        --------
        >>> pg.Graph.from_edges(["a", "b"], ["b", "c"], [2.0, 5.0]).to_scipy().toarray()
        array([[0., 2., 0.],
               [2., 0., 5.],
               [0., 5., 0.]])
        """
        return to_scipy(self.to("cpu").csr, (self.num_vertices, self.num_vertices))

    @on_own_device
    def to_edge_index(self, *, weights: bool = False) -> Any:
        """Return the edges in the layout of PyTorch Geometric.

        Parameters
        ----------
        weights : bool
            Also return the weights.

        Returns
        -------
        int64 array of shape (2, arcs)
            Sources and targets, as positions in `vertices`. An undirected edge comes both ways.
            With `weights`, a pair: that array, and each arc's float64 weight, or 1 if it has none.

        Examples
        --------
        >>> pg.Graph.from_edges([10, 20], [20, 30]).to_edge_index()
        array([[0, 1, 1, 2],
               [1, 0, 2, 1]])
        """
        xp, csr = self.backend.xp, self.csr
        index = xp.stack([self.backend.csr.arc_sources(csr), csr.indices]).astype(np.int64)
        if not checks.flag("weights", weights):
            return index
        return index, xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights.copy()

    def to_frame(self, library: str | None = None) -> Any:
        """Return the edges as a table.

        Parameters
        ----------
        library : {"pandas", "polars", "pyarrow", "cudf"}, optional
            Whose table to make. By default, the first of these that is installed.

        Returns
        -------
        DataFrame
            The columns "source", "target" and, if there are weights, "weight". Rows follow
            `edges()`.

        Examples
        --------
        >>> pg.Graph.from_edges(["ann", "bob"], ["bob", "cy"], [2.0, 5.0]).to_frame("pandas")
          source target  weight
        0    ann    bob     2.0
        1    bob     cy     5.0
        """
        columns = dict(zip(("source", "target"), to_numpy(self.edges()).T.copy(), strict=True))
        return frames.as_frame(
            columns if self.csr.weights is None else columns | {"weight": self.weights}, library
        )

    def to_networkx(self) -> Any:
        """Return a copy as a NetworkX graph.

        Returns
        -------
        networkx.Graph or networkx.DiGraph
            Its nodes are the labels, and any weights are in the attribute "weight".

        Examples
        --------
        >>> G = pg.Graph.from_edges(["ann"], ["bob"], [2.5]).to_networkx()
        >>> list(G.edges(data=True))
        [('ann', 'bob', {'weight': 2.5})]
        """
        networkx = import_extra("networkx", extra="networkx", purpose="to_networkx")
        graph = networkx.DiGraph() if self._directed else networkx.Graph()
        graph.add_nodes_from(to_numpy(self.vertices).tolist())
        ends, weights = to_numpy(self.edges()).T.tolist(), self.weights
        if weights is None:
            graph.add_edges_from(zip(*ends, strict=True))
        else:
            graph.add_weighted_edges_from(zip(*ends, to_numpy(weights).tolist(), strict=True))
        return graph

    def __repr__(self) -> str:
        kind = "directed" if self._directed else "undirected"
        kind += "" if self.csr.weights is None else ", weighted"
        size = f"{self.num_vertices:,} vertices, {self.num_edges:,} edges"
        return f"<Graph: {size}, {kind}, on {self.device}>"


def _check_build(labels: Labels, directed: Any, combine: str) -> bool:
    checks.one_of("combine", combine, COMBINE_MODES)
    directed = checks.flag("directed", directed)
    needed = BYTES_PER_VERTEX * labels.count
    labels.backend.require_memory(needed, f"a graph of {labels.count:,} vertices")
    return directed


def _noting(g: Graph, is_counting: bool, unread: str | None, loops: Loops | None) -> Graph:
    if is_counting and not bool((g.csr.weights > 1).any()):
        g.csr = g.csr._replace(weights=None)
    g.losses = Losses(None, unread if g.csr.weights is None else None, loops)
    return g


def _passes_over(edges: EdgeList) -> Passes:
    return Passes(lambda: [Ends(*edges[1:])], len(edges.sources), edges.weights is not None)


def _question_merging(backend: Backend, csr: Csr, combine: str, differed: bool) -> None:
    if combine == "sum":
        if csr.weights is not None and not bool(backend.xp.isfinite(csr.weights).all()):
            raise ValueError("the summed weights of a repeated edge overflow")
    elif differed:
        warn(f"repeated edges had different weights, merged with combine={combine!r}")


def _symmetrized(g: Graph, rounding: float) -> Csr | None:
    """Return the lists with the larger of opposite weights, if all are within `rounding`."""
    labels, sources, targets, weights = g.edge_list()
    ours, theirs = g.csr, g.build(EdgeList(labels, targets, sources, weights), True).csr
    if not bool((ours.indptr == theirs.indptr).all() & (ours.indices == theirs.indices).all()):
        return None
    if weights is None:
        return ours
    larger = g.backend.xp.maximum(ours.weights, theirs.weights)
    gaps = abs(ours.weights / 2 - theirs.weights / 2)  # halves cannot overflow
    return (
        ours._replace(weights=larger) if bool((gaps <= rounding / 2 * abs(larger)).all()) else None
    )
