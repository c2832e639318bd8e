"""The public face of neighbourhood sketches."""

from __future__ import annotations

from typing import Any

import numpy as np

from pggpu.backends import Array, Backend, to_numpy
from pggpu.edgelist import EdgeList
from pggpu.graph import Graph, on_own_device, on_undirected_graph
from pggpu.progress import task
from pggpu.sketches.kinds import choose_settings, sketch_rows
from pggpu.sketches.rows import Settings, SketchedRows


class Sketch:
    """A small summary of every vertex's neighbours, made by `sketch` or `load`."""

    __slots__ = ("__weakref__", "_graph", "_rows")

    _graph: Graph
    _rows: SketchedRows

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.sketch(graph) to make a Sketch")

    @classmethod
    def _make(cls, graph: Graph, settings: Settings, table: Array | None = None) -> Sketch:
        made = object.__new__(cls)
        made._graph, made._rows = graph, sketch_rows(graph._backend, graph._csr, settings, table)
        return made

    @property
    def _backend(self) -> Backend:
        return self._graph._backend

    @property
    def graph(self) -> Graph:
        """The graph that was sketched. It supplies labels, degrees and exact checks."""
        return self._graph

    @property
    def device(self) -> str:
        return self._graph.device

    @property
    def kind(self) -> str:
        return self._rows.settings.kind

    @property
    def size(self) -> int:
        """The bits of each Bloom filter, or the hashes that each MinHash keeps."""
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
        if not np.array_equal(to_numpy(self._graph.vertices), to_numpy(other._graph.vertices)):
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
    kind: str = "bloom",
    *,
    budget: float = 0.25,
    size: int | None = None,
    hashes: int = 1,
    estimator: str = "union",
    seed: int = 0,
    progress: bool = False,
) -> Sketch:
    """Summarise every vertex's neighbours in a fixed amount of memory.

    Parameters
    ----------
    g : Graph
    kind : {"bloom", "khash", "onehash"}
    budget : float
        The sketch's memory as a share of the CSR's, which is 8 bytes a vertex and 8 an edge.
        No sketch takes less than 4 bytes a vertex.
    size : int, optional
        Overrides `budget`: the bits of a Bloom filter (a multiple of 32), or a MinHash's k.
    hashes : int
        The bits that each neighbour sets in a Bloom filter.
    estimator : {"union", "and"}
        How two Bloom filters give the size of an intersection.
    seed : int
        A seed gives the same sketch, bit for bit, on every device.
    """
    settings = choose_settings(g._csr, kind, budget, size, hashes, estimator, seed)
    with task("Sketching", progress):
        return Sketch._make(g, settings)
