"""The graph: immutable adjacency lists on one device, under the caller's own labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.errors import import_extra, warn
from pggpu.graph import edgelist, frames, parts
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.inputs import rounding_of
from pggpu.graph.labels import Labels
from pggpu.graph.matrices import to_scipy
from pggpu.graph.resident import Resident, on_own_device
from pggpu.graph.rows import edge_ends, row_sums
from pggpu.support import checks
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Array, Offsets, Vertices, read_only
from pggpu.support.ragged import Csr

BYTES_PER_VERTEX = 16  # the offsets, and one array of results
BYTES_PER_EDGE = 32  # at the peak of a build: the input, the sort keys and the lists
_ROUNDING_OF_SUMS = 1e-12


class Graph(Resident):
    """A simple graph, directed or not, held as CSR arrays on the CPU or on a GPU.

    Make one with a `from_...` method, `read_graph`, `load` or `kronecker_graph`. Loops are dropped
    and repeated edges merged. Per-vertex arrays follow `vertices`, and per-edge arrays `edges()`.
    """

    __slots__ = ("__weakref__", "_directed", "csr", "directions_lost_from", "labels")

    csr: Csr  # an undirected edge is in both of its rows
    _directed: bool
    labels: Labels
    directions_lost_from: str | None  # a file that says it is directed

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use Graph.from_edges, from_scipy, from_networkx or from_edge_index")

    @classmethod
    def wrap(cls, labels: Labels, csr: Csr, directed: bool) -> Graph:
        graph = object.__new__(cls)
        graph.labels, graph.csr, graph._directed = labels, csr, bool(directed)
        graph.directions_lost_from = None
        return graph

    @classmethod
    def from_edge_list(cls, edges: EdgeList, directed: bool, combine: str) -> Graph:
        """Build a caller's edges. Without weights, "sum" counts the repeats, if there are any."""
        if combine != "sum" or edges.weights is not None:
            return cls.build(edges, directed, combine)
        ones = edges.labels.backend.xp.full(len(edges.sources), 1.0)
        g = cls.build(edges._replace(weights=ones), directed, combine)
        if not bool((g.csr.weights > 1).any()):
            g.csr = g.csr._replace(weights=None)
        return g

    @classmethod
    def build(
        cls, edges: EdgeList, directed: bool, combine: str = "max", quiet: bool = False
    ) -> Graph:
        labels, sources, targets, weights = edges
        backend = labels.backend
        checks.one_of("combine", combine, COMBINE_MODES)
        directed = checks.flag("directed", directed)
        backend.require_memory(
            BYTES_PER_VERTEX * labels.count, f"a graph of {labels.count:,} vertices"
        )
        csr, differed = backend.csr.build(
            sources, targets, weights, labels.count, not directed, combine
        )
        if combine == "sum":
            if csr.weights is not None and not bool(backend.xp.isfinite(csr.weights).all()):
                raise ValueError("the summed weights of a repeated edge overflow")
        elif differed and not quiet:
            warn(f"repeated edges had different weights, merged with combine={combine!r}")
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
        sources, targets : list, NumPy or CuPy array, or DLPack tensor
            Labels: all integers or all strings.
        weights : array of finite numbers, optional
        num_vertices : int, optional
            Makes the vertices 0..num_vertices-1. By default they are the labels that occur.
        vertices : labels, optional
            Further vertices, which may have no edges.
        directed : bool
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged. With no weights, "sum" counts repeats.
        device : {"auto", "cpu", "cuda", "cuda:N"}
            "auto" takes a usable GPU, else the CPU.
        """
        backend = get_backend(device)
        with backend.activate():
            edges = edgelist.from_arrays(backend, sources, targets, weights, num_vertices, vertices)
            return cls.from_edge_list(edges, directed, combine)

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
        """Build a graph from a pandas, polars, pyarrow or cuDF table with a row for each edge.

        `source`, `target` and `weights` name columns. A row that lacks one of those values is an
        error, unless `drop_missing` leaves it out. The other parameters are those of `from_edges`.
        """
        sources, targets, values = frames.read_columns(
            frame, (source, target), weights, drop_missing
        )
        return cls.from_edges(
            sources,
            targets,
            values,
            vertices=vertices,
            directed=directed,
            combine=combine,
            device=device,
        )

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
        """Build a graph from a (2, m) tensor of vertex numbers, as PyTorch Geometric keeps them.

        The vertices run from 0 to the largest number, or to `num_vertices` - 1. The other
        parameters are those of `from_edges`.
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
        """Build a graph from a square SciPy, cupyx, sparse PyTorch or dense adjacency matrix.

        Non-zero entries are edges and, unless the matrix is boolean, their weights. By default
        the graph is undirected if the matrix is symmetric, up to rounding. With `directed=False`,
        the entries (u, v) and (v, u) of an asymmetric matrix are merged by `combine`.
        """
        checks.one_of("combine", combine, COMBINE_MODES)
        directed = None if directed is None else checks.flag("directed", directed)
        backend = get_backend(device)
        with backend.activate():
            # Repeated entries of a sparse matrix add up, by SciPy's definition.
            arcs = cls.build(edgelist.from_matrix(backend, matrix), True, "sum")
            is_whole = "float" not in str(
                matrix.dtype if hasattr(matrix, "dtype") else to_numpy(matrix).dtype
            )
            rounding = 0 if is_whole else max(rounding_of(matrix), _ROUNDING_OF_SUMS)
            if not directed and (csr := _symmetrized(arcs, rounding)):
                return cls.wrap(arcs.labels, csr, False)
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
        """Build a graph from a NetworkX graph whose nodes are all integers or all strings.

        It is weighted if any edge has the attribute `weight`; edges without it then weigh 1.
        """
        backend = get_backend(device)
        with backend.activate():
            edges = edgelist.from_networkx(backend, graph, weight)
            return cls.from_edge_list(edges, graph.is_directed(), combine)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        for name, value in (
            {"directions_lost_from": None} | state[1]
        ).items():  # older pickles lack it
            setattr(self, name, value)

    @property
    def backend(self) -> Backend:
        return self.labels.backend

    @property
    def directed(self) -> bool:
        return self._directed

    @property
    def num_vertices(self) -> int:
        return self.labels.count

    @property
    def num_edges(self) -> int:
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
    def neighbors(self, v: Any) -> Array:
        """Return the sorted labels of a vertex's neighbours or, if directed, its successors."""
        position = self.labels.locate_one(v, "v")
        start, stop = self.csr.indptr[position : position + 2].tolist()
        return self.labels.at(self.csr.indices[start:stop])

    @on_own_device
    def has_edges(self, pairs: Any) -> Array:
        """Return whether each of (p, 2) labels is an edge. All must be vertices."""
        return self.backend.nearest.find_arcs(self.csr, *self.labels.locate_pairs(pairs)) >= 0

    @on_own_device
    def subgraph(self, vertices: Any) -> Graph:
        """Return these vertices and the edges among them, with their labels and weights.

        `vertices` are labels, or a boolean array with a value for each of the graph's.
        """
        return self._like(*parts.among(self.labels, self.csr, parts.marked(self.labels, vertices)))

    @on_own_device
    def edge_subgraph(self, mask: Any, *, keep_vertices: bool = False) -> Graph:
        """Return the edges that a boolean array marks, in the order of `edges()`, and their ends.

        With `keep_vertices` all the vertices stay, so that per-vertex results still line up.
        """
        edges = parts.some_edges(
            self.edge_list(),
            parts.as_mask(self.backend, mask, self.num_edges, "mask"),
            checks.flag("keep_vertices", keep_vertices),
        )
        return self._like(edges.labels, self.build(edges, self._directed).csr)

    @on_own_device
    def largest_component(self, *, strong: bool = False) -> Graph:
        """Return the component with the most vertices; in a tie, the one with the smallest.

        In a directed graph, a `strong` one is the vertices that can all reach one another.
        """
        roots = parts.component_roots(
            self.backend, self.csr, self._directed, checks.flag("strong", strong)
        )
        return (
            self.subgraph(roots == sizes_of(self.backend.xp, roots, len(roots)).argmax())
            if len(roots)
            else self
        )

    def _like(self, labels: Labels, csr: Csr) -> Graph:
        made = self.wrap(labels, csr, self._directed)
        made.directions_lost_from = self.directions_lost_from
        return made

    @property
    def indptr(self) -> Offsets:
        """The int64 offsets of the adjacency lists: vertex i's are indices[indptr[i]:indptr[i+1]].

        Like `indices`, it is the graph's own memory, for use in kernels. Never write to it.
        """
        return read_only(self.csr.indptr)

    @property
    def indices(self) -> Vertices:
        """Each vertex's neighbours, or successors, in rising order, as int32 places in `vertices`.

        An undirected edge is listed at both of its ends.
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
        """Return the (m, 2) labels of the edges, sorted. An undirected edge comes once, u < v."""
        return self.labels.pairs(*self.edge_ends())

    def edge_ends(self) -> tuple[Array, Array]:
        if self._directed:
            return self.backend.csr.arc_sources(self.csr), self.csr.indices
        return edge_ends(self.backend, self.csr)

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
        """Return this graph on `device`, which is the graph itself if it is there already."""
        backend = get_backend(device)
        if backend is self.backend:
            return self
        with backend.activate():
            csr = Csr._make(None if array is None else backend.asarray(array) for array in self.csr)
            return self._like(self.labels.to(backend), csr)

    @on_own_device
    def to_undirected(self, *, combine: str = "max") -> Graph:
        """Forget directions. The weights of u → v and v → u are merged by `combine`."""
        checks.one_of("combine", combine, COMBINE_MODES)
        if self._directed:
            return self.build(self.edge_list(), False, combine)
        return self.wrap(self.labels, self.csr, False) if self.directions_lost_from else self

    def to_scipy(self) -> Any:
        """Return the adjacency matrix as a SciPy `csr_array`, in the order of `vertices`."""
        return to_scipy(self.to("cpu").csr, (self.num_vertices, self.num_vertices))

    @on_own_device
    def to_edge_index(self, *, weights: bool = False) -> Any:
        """Return the (2, arcs) int64 positions in `vertices`; undirected edges go both ways.

        With `weights`, return that and each arc's float64 weight, which is 1 if there are none.
        """
        xp, csr = self.backend.xp, self.csr
        index = xp.stack([self.backend.csr.arc_sources(csr), csr.indices]).astype(np.int64)
        if not checks.flag("weights", weights):
            return index
        return index, xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights.copy()

    def to_frame(self, library: str | None = None) -> Any:
        """Return the edges as a table of "source", "target" and, if there are weights, "weight".

        `library` is "pandas", "polars", "pyarrow" or "cudf"; by default the first one installed.
        """
        columns = dict(zip(("source", "target"), to_numpy(self.edges()).T.copy(), strict=True))
        return frames.as_frame(
            columns if self.csr.weights is None else columns | {"weight": self.weights}, library
        )

    def to_networkx(self) -> Any:
        """Return a NetworkX `Graph` or `DiGraph`, with weights in the attribute "weight"."""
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
