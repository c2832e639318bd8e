"""Neighbourhood sketches: each bucket's is built alone, and they merge by OR or by minimum."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.distributed.edges import Bucket, as_edges, as_graph
from pggpu.graph import Graph
from pggpu.mining.similarity import similarity
from pggpu.sketches.kinds import choose_settings, sketch_rows
from pggpu.sketches.rows import Settings
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr, offsets_of

KINDS = ("bloom", "khash", "onehash")  # an adaptive row's width depends on the final degree
MEASURES = ("common_neighbors", "total_neighbors", "jaccard", "overlap", "cosine")


class SketchTable:
    """What a `pggpu.Sketch` holds besides the edges: labels, degrees and a row for each vertex."""

    _outline: Sketch  # of a graph that has its offsets and no arcs

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.distributed.sketch to make a SketchTable")

    @property
    def vertices(self) -> Array:
        return self._outline.graph.vertices

    @property
    def degrees(self) -> Array:
        return self._outline.graph.degrees

    @property
    def table(self) -> Array:
        """The uint32 rows."""
        return self._outline.rows.table.copy()

    def similarity(
        self,
        pairs: Any,
        measure: str = "jaccard",
        *,
        intervals: bool = False,
        confidence: float = 0.95,
    ) -> Any:
        """Score pairs as `pggpu.similarity` does, by a measure that needs no neighbours."""
        checks.one_of("measure", measure, MEASURES)
        if pairs is None:
            raise TypeError("a SketchTable holds no edges, so it needs pairs")
        return similarity(self._outline, pairs, measure, intervals=intervals, confidence=confidence)


def sketch(
    edges: Any,
    kind: str = "bloom",
    *,
    size: int,
    hashes: int = 1,
    estimator: str = "union",
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> SketchTable:
    """Return the very rows that `pggpu.sketch` gives for this kind, size and seed.

    The other options are those of `read_edges`.
    """
    checks.one_of("sketch kind", kind, KINDS)
    nothing = Csr(np.zeros(1, np.int64), np.zeros(0, np.int32))
    settings = choose_settings(
        nothing, kind, 1, checks.integer("size", size, 1), hashes, estimator, seed
    )
    graph = as_edges(edges, options | {"progress": progress}, "sketch")
    cluster, n = graph.cluster, graph.num_vertices
    parts = [cluster.task(_sketch_bucket, each, n, settings) for each in graph.buckets.values()]
    with progress_line.task("Sketching", progress):
        ((degrees, table),) = cluster.compute([cluster.reduce(_merge_tables, parts, settings)])
    made = object.__new__(SketchTable)
    outline = Graph.wrap(graph.labels, _outline(get_backend("cpu"), degrees), False)
    made._outline = Sketch.make(outline, settings, table.copy())
    return made


def _outline(backend: Backend, degrees: np.ndarray) -> Csr:
    return Csr(backend.asarray(offsets_of(np, degrees)), backend.xp.zeros(0, np.int32))


def _sketch_bucket(
    backend: Backend, bucket: Bucket, n: int, settings: Settings
) -> tuple[Array, Array]:
    csr = as_graph(backend, n, [bucket._replace(weights=None)]).csr
    return to_numpy(csr.row_sizes()), to_numpy(sketch_rows(backend, csr, settings).table)


def _merge_tables(
    backend: Backend, first: Any, second: Any, name: str, settings: Settings
) -> tuple[Array, Array]:
    ours, theirs = (
        sketch_rows(backend, _outline(backend, degrees), settings, backend.asarray(table.copy()))
        for degrees, table in (first, second)
    )
    return first[0] + second[0], to_numpy(ours.merged_table(theirs))
