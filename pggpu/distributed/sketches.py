"""Neighbourhood sketches: each bucket's is built alone, and they merge row by row."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.distributed.edges import Bucket, as_edges, as_graph
from pggpu.mining.similarity import similarity
from pggpu.sketches.kinds import layout_of, sketch_rows
from pggpu.sketches.settings import STANDALONE_KINDS, Settings, make_settings
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Totals, Vertices, Words

MEASURES = ("common_neighbors", "total_neighbors", "jaccard", "overlap", "cosine", "sorensen")


class SketchTable(Sketch):
    """A `pggpu.Sketch` with no graph, on the CPU, whose degrees are exact."""

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.distributed.sketch to make a SketchTable")

    @property
    def table(self) -> Words:
        """A copy of the uint32 rows."""
        return self.rows.table.copy()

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
        return similarity(self, pairs, measure, intervals=intervals, confidence=confidence)


def sketch(
    edges: Any,
    kind: str = "bloom",
    *,
    size: int,
    hashes: int = 1,
    estimator: str = "union",
    bits: int = 8,
    seed: int = 0,
    progress: bool = False,
    **options: Any,
) -> SketchTable:
    """Return the very rows that `pggpu.sketch` gives for this kind, size and seed.

    The kinds are "bbit", "bloom", "khash" and "onehash".
    The other options are those of `read_edges`.
    """
    checks.one_of("sketch kind", kind, STANDALONE_KINDS)
    size = checks.integer("size", size, 1)
    settings = make_settings(kind, size, hashes=hashes, estimator=estimator, bits=bits, seed=seed)
    graph = as_edges(edges, options | {"progress": progress}, "sketch")
    cluster, n, ids = graph.cluster, graph.num_vertices, graph.cluster.given(graph.labels.ids)
    parts = [
        cluster.task(_sketch_bucket, each, n, ids, settings) for each in graph.buckets.values()
    ]
    with progress_line.task("Sketching", progress):
        ((degrees, table),) = cluster.compute([cluster.reduce(_merge_tables, parts, settings)])
    return SketchTable.alone(graph.labels, settings, table.copy(), degrees.copy())


def _sketch_bucket(
    backend: Backend, bucket: Bucket, n: int, ids: Vertices | None, settings: Settings
) -> tuple[Totals, Words]:
    csr = as_graph(backend, n, [bucket._replace(weights=None)]).csr
    rows = sketch_rows(backend, csr, settings, None if ids is None else backend.asarray(ids.copy()))
    return to_numpy(csr.row_sizes()), to_numpy(rows.table)


def _merge_tables(
    backend: Backend, first: Any, second: Any, name: str, settings: Settings
) -> tuple[Totals, Words]:
    ours, theirs = (backend.asarray(table.copy()) for _, table in (first, second))
    layout_of(backend, settings).merge(ours, backend.xp.arange(len(ours), dtype=np.int32), theirs)
    return first[0] + second[0], to_numpy(ours)
