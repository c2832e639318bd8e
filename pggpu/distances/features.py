"""The structure features of ELPH and BUDDY (Chamberlain and others, 2023).

Every vertex has a MinHash row and a HyperLogLog size for its ball of each radius. Two rows give the
Jaccard similarity of two balls, and with their sizes the intersection. The vertices at exactly the
distances (i, j) follow by inclusion and exclusion. Rows are bottom-k, so small balls are exact.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.hyperball import COUNTERS, REGISTERS, SMALLEST
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.distances.arcs import arcs_of
from pggpu.distances.cut_balls import MOST_HOPS, cut_balls
from pggpu.distances.minhash_rows import as_lists, set_sizes
from pggpu.distances.profiles import new_counters
from pggpu.distances.pruned_searches import vertex_hashes
from pggpu.distances.summary import Summary
from pggpu.graph import Graph, accepts
from pggpu.support import checks
from pggpu.support.arrays import Array, Words
from pggpu.support.batches import collected
from pggpu.support.progress import task
from pggpu.support.ragged import Arcs, Csr
from pggpu.support.seeds import derive_key

_REGISTERS_PER_SLOT = 2
_CUT_SLOTS = 1 << 20  # in the rows of one radius, for a batch of edges


class _Balls(NamedTuple):
    table: Words  # some vertices' rows for radius 1, then theirs for radius 2, and so on
    lists: Csr
    sizes: Array  # (hops, vertices)


class HopSketch(Summary):
    """Sketches of the vertices within 1, 2, ... hops of each vertex, for `pair_features`.

    It is made by `hop_sketch`, and can be pickled.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> sketch = pg.hop_sketch(path, hops=3)
    >>> pg.pair_features(sketch, [(0, 2), (0, 3)]).shape
    (2, 4, 4)
    """

    @property
    def hops(self) -> int:
        """The greatest number of hops that was sketched."""
        return int(self.settings["hops"])

    @cached_property
    def lists(self) -> Csr:
        return as_lists(self.backend, self.arrays["table"])


@accepts(Graph)
def hop_sketch(
    g: Graph, hops: int = 2, *, k: int = 128, seed: int = 0, progress: bool = False
) -> HopSketch:
    """Sketch a graph once, for any number of calls to `pair_features`.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    hops : int
        Sketch each vertex's balls of radius 1 up to this, which is at most 64.
    k : int
        The hashes kept for a ball, at least 3. A sketch takes 4k + 8 bytes a vertex and hop.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    HopSketch

    Examples
    --------
    >>> square = pg.Graph.from_edges([0, 1, 2, 3], [1, 2, 3, 0])
    >>> sketch = pg.hop_sketch(square)
    >>> pg.pair_features(sketch, [(0, 2), (0, 1)])[:, 0, 0]  # common neighbours
    array([2., 0.], dtype=float32)
    """
    hops, k = checks.integer("hops", hops, 1, 64), checks.integer("k", k, 3, 2**20)
    backend, xp, n, seed = g.backend, g.backend.xp, g.num_vertices, checks.seed(seed)
    backend.require_memory(4 * k * n * (hops + 3), f"sketches of size {k:,}")
    checks.integer("hops × the number of vertices", hops * n, 0, 2**31 - 1)
    table, sizes = xp.empty((hops, n, k), np.uint32), xp.empty((hops, n), np.float64)
    rows, arcs = xp.full((n, k), NO_HASH, np.uint32), arcs_of(g)
    rows[:, 0] = vertex_hashes(backend, n, derive_key(seed, "hops")).astype(np.uint32)
    with task("Sketching", progress):
        counted, registers = _ball_sizes(backend, arcs, hops, k, seed)
        for hop in range(hops):
            table[hop] = rows = backend.hyperball.grow(arcs, rows, SMALLEST, 1, False).table
            hashed, exact = set_sizes(xp, rows, "bottom_k")
            blend = (k * hashed + registers * counted[hop]) / (k + registers)  # by their precision
            sizes[hop] = xp.where(exact, hashed, blend) if hop else g.degrees + 1
    arrays = {"table": table.reshape(hops * n, k), "sizes": sizes}
    return HopSketch.make(g, {"hops": hops, "k": k, "seed": seed}, arrays)


def _ball_sizes(backend: Backend, arcs: Arcs, hops: int, k: int, seed: int) -> tuple[Array, int]:
    """Return the (hops, n) estimates, and the number of registers behind each."""
    xp, n, runs = backend.xp, arcs.forward.num_rows, -(-_REGISTERS_PER_SLOT * k // REGISTERS)
    gains = xp.zeros((hops, n), np.float64)
    for run in range(runs if hops > 1 else 0):
        counters = new_counters(xp, n, seed, run)
        for hop in range(hops):
            counters, totals, _ = backend.hyperball.grow(arcs, counters, COUNTERS, 1, True)
            gains[hop:] += totals[0]
    return 1 + gains / runs, runs * REGISTERS


@accepts(Graph, HopSketch, formerly="g")
def pair_features(
    source: Graph | HopSketch, pairs: Any, hops: int | None = None, *, without_edge: bool = False
) -> Array:
    """Estimate how many other vertices lie at each pair of distances from the two of each pair.

    These are the structure features of the ELPH and BUDDY link predictors.

    Parameters
    ----------
    source : HopSketch or Graph
        An undirected graph is sketched anew in each call, so make a `hop_sketch` for more than one
        batch.
    pairs : array-like of shape (p, 2)
        Pairs of vertex labels.
    hops : int, optional
        The greatest distance to tell apart. By default 2 for a graph, and for a sketch its own,
        which is also the most allowed.
    without_edge : bool
        Describe each pair that is an edge as if the graph lacked that one edge. A model can then
        train on the graph's own edges, which would otherwise give themselves away. It takes at
        most 3 hops, and reads the neighbours' rows of each such pair.

    Returns
    -------
    array of shape (p, hops + 1, hops + 1)
        float32. Entry `[pair, i - 1, j - 1]` counts the vertices i hops from the first and j from
        the second. The last row and column stand for all farther ones.

    Notes
    -----
    Counts are exact while balls hold fewer than the sketch's k vertices. Beyond that, a count's
    error is about √(c·s/k), where the two balls have c vertices in common and s in all.

    Examples
    --------
    Vertex 1 is next to both 0 and 2. Vertex 3 is far from 0 and next to 2.

    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.pair_features(path, [(0, 2)])[0]
    array([[1., 0., 0.],
           [0., 0., 0.],
           [1., 0., 0.]], dtype=float32)

    Without their edge, 0 is far from 2, and 3 is far from 1.

    >>> pg.pair_features(path, [(1, 2)], without_edge=True)[0]
    array([[0., 0., 1.],
           [0., 0., 0.],
           [1., 0., 0.]], dtype=float32)
    """
    without_edge = checks.flag("without_edge", without_edge)
    sketch = (
        source if isinstance(source, HopSketch) else hop_sketch(source, 2 if hops is None else hops)
    )
    radius = sketch.hops if hops is None else checks.integer("hops", hops, 1, sketch.hops)
    if without_edge and radius > MOST_HOPS:
        raise ValueError(f"without_edge takes at most {MOST_HOPS} hops, not {radius}: set hops")
    backend, xp = sketch.backend, sketch.backend.xp
    us, vs = sketch.graph.labels.locate_pairs(pairs)
    if not without_edge:
        return _features(sketch, us, vs, radius)
    features = xp.empty((len(us), radius + 1, radius + 1), np.float32)
    is_edge = backend.nearest.find_arcs(sketch.graph.csr, us, vs) >= 0
    edges, others = xp.flatnonzero(is_edge), xp.flatnonzero(~is_edge)
    features[others] = _features(sketch, us[others], vs[others], radius)
    size = -(-_CUT_SLOTS * backend.batch_scale() // sketch.k)
    for start in range(0, len(edges), size):
        some = edges[start : start + size]
        features[some] = _features_without_edges(sketch, us[some], vs[some], radius)
    return features


def _features(sketch: HopSketch, us: Array, vs: Array, hops: int) -> Array:
    g, xp = sketch.graph, sketch.backend.xp
    balls = _Balls(sketch.arrays["table"], sketch.lists, sketch.arrays["sizes"])

    def count(at: slice) -> Array:
        near = (us[at] == vs[at]) | (g.backend.nearest.find_arcs(g.csr, us[at], vs[at]) >= 0)
        return _counts(xp, _intersections(g, balls, us[at], vs[at], near, hops))

    none = xp.zeros((0, hops + 1, hops + 1), np.float32)
    return xp.concatenate([none, *collected(g.backend, len(us), count)])


def _features_without_edges(sketch: HopSketch, us: Array, vs: Array, hops: int) -> Array:
    g, xp, count = sketch.graph, sketch.backend.xp, len(us)
    ends, others = xp.concatenate([us, vs]), xp.concatenate([vs, us])
    whole = sketch.arrays["table"].reshape(sketch.hops, g.num_vertices, sketch.k)
    inner, key = [whole[hop] for hop in range(hops - 1)], derive_key(sketch.seed, "hops")
    rows = cut_balls(g.backend, g.csr, inner, ends, others, sketch.k, key)
    degrees = g.csr.sizes_at(ends)
    sizes = [degrees.astype(np.float64)]
    for hop in range(1, hops):
        # The counters' correction to a size holds for as much of the ball as is left.
        (left, exact), (before, _) = (
            set_sizes(xp, each, "bottom_k") for each in (rows[hop], whole[hop][ends])
        )
        correction = (sketch.arrays["sizes"][hop][ends] - before) * (left / before) ** 2
        sizes.append(xp.where(exact, left, left + correction))
    table, places = xp.concatenate(rows), xp.arange(count, dtype=np.int32)
    balls = _Balls(table, as_lists(g.backend, table), xp.stack(sizes))
    both = _intersections(g, balls, places, places + count, xp.zeros(count, bool), hops)
    if hops == MOST_HOPS:  # at that radius, cut balls hold the other end
        both[:, hops, 0], both[:, 0, hops] = degrees[:count] > 1, degrees[count:] > 1
    return _counts(xp, both)


def _intersections(g: Graph, balls: _Balls, us: Array, vs: Array, near: Array, hops: int) -> Array:
    """Of balls of radius 0 to `hops`, and then of everything. `near` pairs are within one hop."""
    backend, xp, (table, lists, sizes) = g.backend, g.backend.xp, balls
    both, n = xp.empty((len(us), hops + 2, hops + 2), np.float64), sizes.shape[1]
    both[:, 0, 0], both[:, 0, -1], both[:, -1, 0], both[:, -1, -1] = us == vs, 1, 1, g.num_vertices
    for i in range(hops):
        both[:, i + 1, -1], both[:, -1, i + 1] = sizes[i][us], sizes[i][vs]
        for j in range(hops):
            shared, seen = backend.minhash.onehash_overlap(table, lists, us + i * n, vs + j * n)
            first, second = sizes[i][us], sizes[j][vs]
            both[:, i + 1, j + 1] = xp.minimum(
                shared / seen * (first + second), xp.minimum(first, second)
            )
    # u is within j of v if one of its neighbours is within j − 1.
    for j in range(1, hops + 1):
        both[:, 0, j] = both[:, j, 0] = near
        near = near | (both[:, 1, j] > 0) | (both[:, j, 1] > 0)
    return both


def _counts(xp: Any, both: Array) -> Array:
    counts = both[:, 1:, 1:] - both[:, :-1, 1:] - both[:, 1:, :-1] + both[:, :-1, :-1]
    return xp.maximum(counts, 0.0).astype(np.float32)
