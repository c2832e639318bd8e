"""Counting triangles in one pass, in bounded memory.

Each edge gets a hash of its two labels, and the sample is the edges whose hashes are least. So the
sample depends only on the set of edges: a repeat has the same hash, and order means nothing. The
first hash that did not fit tells the share p that was kept, and each triangle of the sample stands
for 1/p³, without bias (Cohen and Kaplan's bottom-k estimators).
"""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend
from pggpu.graph import Graph
from pggpu.graph.batches import Batch
from pggpu.graph.edgelist import from_arrays
from pggpu.graph.label_hashes import SMALL, label_keys
from pggpu.graph.labels import require_one_type
from pggpu.graph.numbering import with_room
from pggpu.io.edge_batches import edge_batches
from pggpu.patterns.triangle_estimates import from_thinned, second_largest
from pggpu.patterns.triangles import count_in
from pggpu.support import checks
from pggpu.support.arrays import Array, Keys
from pggpu.support.batches import collected
from pggpu.support.estimate import Estimate, Goal
from pggpu.support.progress import task
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, mixed

_WAITING_SHARE = 8  # new edges are merged in once they are one in this many of the most
_FEWEST_WAITING = 1 << 12
_MOVED_AT_ONCE = 1 << 18
_SPREAD = np.uint64(2**32 + 0x9E3779B9)  # odd, and larger than any label that stands for itself

Columns = list[Array]  # hashes, and the two ends' keys


def estimate_triangles_stream(
    edge_batches_or_path: Any,
    *,
    max_edges: int = 10_000_000,
    confidence: float = 0.95,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Estimate:
    """Count or estimate the triangles of an undirected graph in one pass, in bounded memory.

    Neither the order of the edges nor their repeats, in either direction, change the result.

    Parameters
    ----------
    edge_batches_or_path : path or iterable
        An edge list or Parquet file, or batches that are each an array of labels of shape (b, 2).
    max_edges : int
        The most distinct edges to keep. Each takes about 40 bytes at the peak.
    confidence : float
        The chance that the interval holds the true count.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.
    **reading : dict
        For a file, the options of `read_graph` that say how to read it, such as `columns`.

    Returns
    -------
    Estimate
        Exact if the graph has at most `max_edges` distinct edges.

    Notes
    -----
    It keeps the edges whose hashes are least, and counts the triangles among them. If those are a
    share p of all edges, each triangle stands for 1/p³, as in the method "doulion" of
    `estimate_triangles`, and the interval is of the same kind. Labels are hashed to 64 bits, so
    memory does not grow with the vertices either.

    Examples
    --------
    >>> batches = np.array_split(pg.kronecker_graph(10).edges(), 4)
    >>> print(pg.estimate_triangles_stream(batches))
    76,570 (exact)
    >>> print(pg.estimate_triangles_stream(batches, max_edges=5000))
    79,271 (95% interval 71,269 to 87,274, stream)
    """
    goal, backend = Goal(0.5, confidence), get_backend(device)
    key = derive_key(checks.seed(seed), "streamed edges")
    batches = edge_batches(backend, edge_batches_or_path, reading, "estimate_triangles_stream")
    with backend.activate(), task("Triangles", progress):
        sample = _LeastEdges(backend, checks.integer("max_edges", max_edges, 3), key)
        for batch in batches:
            sample.add(batch)
        csr, share = sample.finish()
        if share == 1:
            return goal.exact(count_in(backend, csr), "exact")
        kept = second_largest(csr.row_sizes())  # of the edges of a vertex, so about Poisson's
        most = (kept + goal.z * math.sqrt(kept)) / share
        return from_thinned(backend, csr, (share, share**3), most, goal, "stream")


class _LeastEdges:
    def __init__(self, backend: Backend, most: int, key: int) -> None:
        self.backend, self.xp, self.most, self.key = backend, backend.xp, most, np.uint64(key)
        self.bar: int | None = None  # the least hash that found no room
        self.kept = [self.xp.empty(0, kind) for kind in (np.uint64, np.int32, np.int32)]
        self.waiting: list[Columns] = []
        self.size, self.count = 0, 0  # edges kept, and waiting
        self.examples: list[Any] = []

    def add(self, batch: Batch) -> None:
        if batch.has_objects or self.examples == [] or isinstance(self.examples[0], str):
            require_one_type([*self.examples, *batch.examples()])
            self.examples = self.examples or batch.examples()
        us, vs = batch.ends(lambda labels: label_keys(self.backend, labels))
        for part in collected(self.backend, len(us), lambda some: self._screen(us[some], vs[some])):
            if len(part[0]):
                self.waiting.append(part)
                self.count += len(part[0])
            if self.count >= max(self.most // _WAITING_SHARE, _FEWEST_WAITING):
                self._merge_waiting()

    def finish(self) -> tuple[Csr, float]:
        """Return the sample, and the share of the edges that it is."""
        self._merge_waiting()
        del self.kept[0]
        ends = [column[: self.size] for column in self.kept]
        self.kept.clear()
        edges = from_arrays(self.backend, ends.pop(), ends.pop(), None, None)
        return Graph.build(edges, directed=False).csr, 1.0 if self.bar is None else self.bar / 2**64

    def _screen(self, us: Keys, vs: Keys) -> Columns:
        xp = self.xp
        lower, upper = xp.minimum(us, vs), xp.maximum(us, vs)
        hashes, is_edge = mixed(lower * _SPREAD + upper + self.key), lower != upper
        chosen = xp.flatnonzero(
            is_edge if self.bar is None else is_edge & (hashes < np.uint64(self.bar))
        )
        lower, upper = lower[chosen], upper[chosen]
        kind = np.int32 if len(chosen) == 0 or int(upper.max()) < SMALL else np.int64
        return [hashes[chosen], lower.astype(kind), upper.astype(kind)]

    def _merge_waiting(self) -> None:
        """Only the new edges are sorted, and the sample makes room for them where it lies."""
        if not self.waiting:
            return
        xp, held = self.xp, self.kept[0][: self.size]
        new = [xp.concatenate(parts) for parts in zip(*self.waiting, strict=True)]
        self.waiting, self.count = [], 0
        order = xp.argsort(new[0])
        hashes = new[0][order]
        places = xp.searchsorted(held, hashes)
        is_new = xp.concatenate([xp.full(1, True), hashes[1:] != hashes[:-1]])
        if self.size:
            is_new &= held[xp.minimum(places, self.size - 1)] != hashes
        order, places = order[is_new], places[is_new]
        places += xp.arange(len(places))
        total = self.size + len(places)
        del held, hashes
        for i, column in enumerate(new):
            self.kept[i] = self.kept[i].astype(
                np.result_type(self.kept[i].dtype, column.dtype), copy=False
            )
            self.kept[i] = with_room(xp, self.kept[i], self.size, total)
        _insert(xp, [column[:total] for column in self.kept], places, [c[order] for c in new])
        if total > self.most:
            # Some of the new edges may have been screened before the bar last fell.
            self.bar = min(int(self.kept[0][self.most]), self.bar or 2**64)
        self.size = min(total, self.most)


def _insert(xp: Any, columns: Columns, places: Array, new: Columns) -> None:
    """Put `new` at the rising `places`. Old rows move up, the last first, a step at a time."""
    for start in reversed(range(0, len(columns[0]), _MOVED_AT_ONCE)):
        stop = min(start + _MOVED_AT_ONCE, len(columns[0]))
        first, last = xp.searchsorted(places, xp.asarray([start, stop])).tolist()
        is_old = xp.full(stop - start, True)
        is_old[places[first:last] - start] = False
        old_places = start + xp.flatnonzero(is_old)
        for column, values in zip(columns, new, strict=True):
            column[old_places] = column[start - first : stop - last].copy()
            column[places[first:last]] = values[first:last]
