"""Neighbourhood sketches: each bucket's is built alone, and they merge row by row."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.distributed.edges import Bucket, as_edges, as_graph
from pggpu.graph.label_hashes import ids_of_keys, label_keys
from pggpu.similarities.measures import check_measure
from pggpu.similarities.scores import similarity
from pggpu.sketches import witnesses
from pggpu.sketches.kinds import layout_of, sketch_rows
from pggpu.sketches.settings import STANDALONE_KINDS, Settings, make_settings
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Keys, Totals, Words

_Part = tuple[Words, Totals, Keys]  # rows, degrees and witnesses, on the host


class SketchTable(Sketch):
    """A `pggpu.Sketch` with no graph, on the CPU, whose degrees are exact.

    `pggpu.distributed.sketch` makes one. It needs the cluster no longer.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
    >>> with pg.distributed.local_client(1):
    ...     sketch = pg.distributed.sketch("edges.csv", size=1024)
    >>> sketch.degrees, sketch.table.shape
    (array([2, 2, 3, 1]), (4, 32))
    """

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
        """Estimate how alike each pair's neighbours are, as `pggpu.similarity` does.

        Parameters
        ----------
        pairs : array_like of shape (p, 2)
            The labels of the vertices to compare.
        measure : str
            Any of `pggpu.similarity`'s but "adamic_adar" and "resource_allocation".
        intervals : bool
            Also return a lower and an upper bound for each score.
        confidence : float
            The chance that a pair's bounds hold its true score.

        Returns
        -------
        float64 array of shape (p,)
            With `intervals`, `Bounds`.

        Examples
        --------
        >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
        >>> with pg.distributed.local_client(1):
        ...     sketch = pg.distributed.sketch("edges.csv", size=1024)
        >>> sketch.similarity([(0, 1), (2, 3)], "common_neighbors").round()
        array([1., 0.])
        """
        check_measure(measure, lambda each: not each.by_degree)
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
    """Sketch every vertex's neighbours on a cluster.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        An undirected graph: the result of `read_edges`, or anything that it reads.
    kind : {"bloom", "bbit", "khash", "onehash"}
        The type of sketch.
    size : int
        The length of a vertex's row: bits for "bloom", registers for "bbit", and otherwise hashes.
    hashes : int
        For "bloom", the number of bits that each neighbour sets.
    estimator : {"union", "and"}
        For "bloom", how common neighbours are estimated from two filters. See `pggpu.sketch`.
    bits : {8, 16}
        For "bbit", the width of a register.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.
    **options : dict
        Passed to `read_edges`, if the edges are not read yet.

    Returns
    -------
    SketchTable
        With exact degrees, and the very rows that `pggpu.sketch` gives for the same settings.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3]), "edges.csv")
    >>> with pg.distributed.local_client(1):
    ...     sketch = pg.distributed.sketch("edges.csv", "onehash", size=8)
    >>> pg.similarity(sketch, [(0, 1), (0, 3)]).round(2)
    array([0.33, 0.5 ])
    """
    kind = checks.one_of("sketch kind", kind, STANDALONE_KINDS)
    size = checks.integer("size", size, 1)
    settings = make_settings(kind, size, hashes=hashes, estimator=estimator, bits=bits, seed=seed)
    graph = as_edges(edges, options | {"progress": progress}, "sketch")
    cluster, labels = graph.cluster, graph.labels
    keys = cluster.given(
        None if labels.values is None else label_keys(labels.backend, labels.values)
    )
    parts = [
        cluster.task(_sketch_bucket, each, labels.count, keys, settings)
        for each in graph.buckets.values()
    ]
    with progress_line.task("Sketching", progress):
        (whole,) = cluster.compute([cluster.reduce(_merge_tables, parts, settings)])
    return SketchTable.alone(labels, settings, *(each.copy() for each in whole))


def _sketch_bucket(
    backend: Backend, bucket: Bucket, n: int, keys: Keys | None, settings: Settings
) -> _Part:
    """Without `keys`, the vertices are their own."""
    xp, csr = backend.xp, as_graph(backend, n, [bucket._replace(weights=None)]).csr
    own = xp.arange(n, dtype=np.uint64) if keys is None else backend.asarray(keys.copy())
    rows = sketch_rows(backend, csr, settings, None if keys is None else ids_of_keys(xp, own))
    whole = witnesses.of_lists(backend, settings.seed, csr, own)
    return to_numpy(rows.table), to_numpy(csr.row_sizes()), to_numpy(whole)


def _merge_tables(
    backend: Backend, first: _Part, second: _Part, name: str, settings: Settings
) -> _Part:
    ours, theirs = (backend.asarray(part[0].copy()) for part in (first, second))
    layout_of(backend, settings).merge(ours, backend.xp.arange(len(ours), dtype=np.int32), theirs)
    whole = witnesses.merged(backend, backend.asarray(first[2]), backend.asarray(second[2]))
    return to_numpy(ours), first[1] + second[1], to_numpy(whole)
