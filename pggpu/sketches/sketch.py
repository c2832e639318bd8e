"""The public face of neighbourhood sketches."""

from __future__ import annotations

from typing import Any

from pggpu.graph import Graph, on_undirected_graph, require_undirected
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.guards import guarded
from pggpu.graph.resident import Function, on_own_device
from pggpu.sketches.kinds import KINDS, choose_settings, sketch_rows
from pggpu.sketches.of_graph import OfGraph
from pggpu.sketches.rows import Settings, SketchedRows
from pggpu.sketches.tuning import best_settings
from pggpu.support import checks
from pggpu.support.arrays import Array, Words, read_only
from pggpu.support.progress import task


class Sketch(OfGraph):
    """A small summary of every vertex's neighbours, made by `sketch` or `load`."""

    __slots__ = ("rows",)

    rows: SketchedRows

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.sketch(graph) to make a Sketch")

    @classmethod
    def make(cls, graph: Graph, settings: Settings, table: Array | None = None) -> Sketch:
        made = object.__new__(cls)
        made._graph, made.rows = graph, sketch_rows(graph.backend, graph.csr, settings, table)
        return made

    @property
    def kind(self) -> str:
        return self.rows.settings.kind

    @property
    def size(self) -> int:
        """A Bloom filter's bits, a MinHash's k, or an adaptive sketch's bits a neighbour."""
        return self.rows.settings.size

    @property
    def seed(self) -> int:
        return self.rows.settings.seed

    @property
    def nbytes(self) -> int:
        """The memory that the sketch takes beyond its graph."""
        return int(self.rows.table.nbytes)

    @property
    def table(self) -> Words:
        """The sketch's own uint32 words, laid out as docs/sketches.md says. Never write to them."""
        return read_only(self.rows.table)

    def to(self, device: str) -> Sketch:
        """Return this sketch and its graph on `device`."""
        graph = self._graph.to(device)
        if graph is self._graph:
            return self
        with graph.backend.activate():
            return self.make(graph, self.rows.settings, graph.backend.asarray(self.rows.table))

    @on_own_device
    def merge(self, other: Sketch) -> Sketch:
        """Return the sketch of the unweighted union of two graphs on the same vertices.

        Both sketches need the same kind, size and seed. The result is identical to a sketch made
        from the union directly.
        """
        if not isinstance(other, Sketch):
            raise TypeError(f"a Sketch merges with a Sketch, not {type(other).__name__}")
        if other.rows.settings != self.rows.settings:
            raise ValueError(f"cannot merge {self.rows.settings} with {other.rows.settings}")
        other = other.to(self.device)
        if not self._graph.labels.equals(other.graph.labels):
            raise ValueError("cannot merge sketches of graphs whose vertices differ")
        ours, theirs = self._graph.edge_list(), other.graph.edge_list()
        sources, targets = (self.backend.xp.concatenate([ours[i], theirs[i]]) for i in (1, 2))
        union = Graph.build(EdgeList(ours.labels, sources, targets, None), directed=False)
        return self.make(union, self.rows.settings, self.rows.merged_table(other.rows))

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
            settings = choose_settings(g.csr, kind, budget, size, hashes, estimator, seed)
        elif (size, hashes, estimator) == (None, 1, "union"):
            settings = best_settings(g.backend, g.csr, budget, seed)
        else:
            raise ValueError("size, hashes and estimator mean something only with a kind")
        return Sketch.make(g, settings)


def on_graph_or_sketch(function: Function) -> Function:
    """Like `on_undirected_graph`, for a first argument, `source`, that may also be a Sketch."""

    def require(source: Any, name: str) -> None:
        require_undirected(source.graph if isinstance(source, Sketch) else source, name)

    return guarded(require, function)
