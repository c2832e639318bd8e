"""The public face of neighbourhood sketches."""

from __future__ import annotations

from functools import wraps
from typing import Any, cast

from pggpu.graph import Graph, on_undirected_graph, require_undirected
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.resident import Function, on_own_device
from pggpu.sketches.kinds import KINDS, choose_settings, sketch_rows
from pggpu.sketches.of_graph import OfGraph
from pggpu.sketches.rows import Settings, SketchedRows
from pggpu.sketches.tuning import best_settings
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task


class Sketch(OfGraph):
    """A small summary of every vertex's neighbours, made by `sketch` or `load`."""

    __slots__ = ("_rows",)

    _rows: SketchedRows

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.sketch(graph) to make a Sketch")

    @classmethod
    def _make(cls, graph: Graph, settings: Settings, table: Array | None = None) -> Sketch:
        made = object.__new__(cls)
        made._graph, made._rows = graph, sketch_rows(graph._backend, graph._csr, settings, table)
        return made

    @property
    def kind(self) -> str:
        return self._rows.settings.kind

    @property
    def size(self) -> int:
        """A Bloom filter's bits, a MinHash's k, or an adaptive sketch's bits a neighbour."""
        return self._rows.settings.size

    @property
    def seed(self) -> int:
        return self._rows.settings.seed

    @property
    def nbytes(self) -> int:
        """The memory that the sketch takes beyond its graph."""
        return int(self._rows.table.nbytes)

    def to(self, device: str) -> Sketch:
        """Return this sketch and its graph on `device`."""
        graph = self._graph.to(device)
        if graph is self._graph:
            return self
        with graph._backend.activate():
            return self._make(graph, self._rows.settings, graph._backend.asarray(self._rows.table))

    @on_own_device
    def merge(self, other: Sketch) -> Sketch:
        """Return the sketch of the unweighted union of two graphs on the same vertices.

        Both sketches need the same kind, size and seed. The result is identical to a sketch made
        from the union directly.
        """
        if not isinstance(other, Sketch):
            raise TypeError(f"a Sketch merges with a Sketch, not {type(other).__name__}")
        if other._rows.settings != self._rows.settings:
            raise ValueError(f"cannot merge {self._rows.settings} with {other._rows.settings}")
        other = other.to(self.device)
        if not self._graph._labels.equals(other._graph._labels):
            raise ValueError("cannot merge sketches of graphs whose vertices differ")
        ours, theirs = self._graph._edge_list(), other._graph._edge_list()
        sources, targets = (self._backend.xp.concatenate([ours[i], theirs[i]]) for i in (1, 2))
        union = Graph._build(EdgeList(ours.labels, sources, targets, None), directed=False)
        return self._make(union, self._rows.settings, self._rows.merged_table(other._rows))

    def __repr__(self) -> str:
        return (
            f"<Sketch: {self.kind} of size {self.size:,}, {self.nbytes:,} bytes, on {self.device}>"
        )


@on_undirected_graph
def sketch(
    g: Graph,
    kind: str = "auto",
    *,
    budget: float = 0.25,
    size: int | None = None,
    hashes: int = 1,
    estimator: str = "union",
    seed: int = 0,
    progress: bool = False,
) -> Sketch:
    """Summarise every vertex's neighbours within a budget of memory.

    Parameters
    ----------
    g : Graph
    kind : {"auto", "bloom", "khash", "onehash", "adaptive"}
        "auto" takes the kind and parameters with the least Jaccard error on a sample of edges.
    budget : float
        The sketch's memory as a share of the CSR's, which is 8 bytes a vertex and 8 an edge.
        No sketch takes less than 4 bytes a vertex, or if adaptive a budget of 1/16.
    size : int, optional
        Overrides `budget`: the bits of a Bloom filter (a multiple of 32), a MinHash's k, or an
        adaptive sketch's bits for each neighbour.
    hashes : int
        The bits that each neighbour sets in a Bloom filter.
    estimator : {"union", "and"}
        How two Bloom filters give the size of an intersection.
    seed : int
        A seed gives the same sketch, bit for bit, on every device.
    """
    checks.one_of("sketch kind", kind, ("auto", *KINDS))
    with task("Sketching", progress):
        if kind != "auto":
            settings = choose_settings(g._csr, kind, budget, size, hashes, estimator, seed)
        elif (size, hashes, estimator) == (None, 1, "union"):
            settings = best_settings(g._backend, g._csr, budget, seed)
        else:
            raise ValueError("size, hashes and estimator mean something only with a kind")
        return Sketch._make(g, settings)


def on_graph_or_sketch(function: Function) -> Function:
    """Like `on_undirected_graph`, for a first argument, `source`, that may also be a Sketch."""

    @wraps(function)
    def wrapper(source: Graph | Sketch, *args: Any, **options: Any) -> Any:
        require_undirected(
            source.graph if isinstance(source, Sketch) else source, function.__name__
        )
        with source._backend.activate():
            return function(source, *args, **options)

    return cast(Function, wrapper)
