"""Approximate nearest neighbours, by NN-descent (Dong, Moses and Li, 2011).

Two neighbours of one point are likely to be near each other. Each point starts with the others in
its leaves of a few random trees. Then, round after round, each introduces its neighbours to one
another. A sample whose true neighbours are known says when to stop, and when the lists must grow
longer to get further.

Where the points fill many dimensions, that takes more work than the exact search. The work is
forecast in pairs of points, before the start and whenever the lists stall.
"""

import math
from collections.abc import Callable
from itertools import count as count_from
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.nn_descent import RADIUS, STRIDE, VACANT, Lattice
from pggpu.backends.contracts.points import Points
from pggpu.learn.neighbors import Search
from pggpu.support import progress
from pggpu.support.arithmetic import inverse_of, order_of, ratios, sizes_of, sums_of
from pggpu.support.arrays import Array
from pggpu.support.batches import collected, computed
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, random_fractions

_FEWEST_POINTS = 5000  # fewer are searched exactly in no time
_SAMPLE, _PROBES = 500, 128
_THINNINGS = (8, 64, 512)
_TREES, _LEAF = 4, 64
_SHORTEST_LIST, _GROWTH = 16, 1.5
_MOST_HOLDERS = 3  # list lengths
_STALLED = 0.05  # the share of entries that a round still changes
_PAIR_COST, _PAIR_OVERHEAD = 4, 80  # times a pair of the exact search; and further dimensions
_PAIRS_PER_CUBE = 0.25  # a point's, over the dimension cubed, for a recall of 0.95: the least seen
_MISSES_LEFT = 0.4  # by longer lists, at best
_FINEST = 32  # lattice steps. Rounding shifts a distance by about 0.4 of one
_CELLS_PER_ITEM = 8  # of a batch, whose size the device chooses


def approximate_nearest(
    backend: Backend, points: Array, k: int, recall: float, seed: int
) -> tuple[Array, Array]:
    """Return what `Search.nearest` would, with at least a share `recall` of the right points."""
    xp, n, exact = backend.xp, len(points), Search(backend, points, "products")
    size = measured = max(k + k // 2, _SHORTEST_LIST)
    pair_cost = _PAIR_COST * (1 + _PAIR_OVERHEAD / points.shape[1])
    if n < _FEWEST_POINTS or pair_cost * size**2 > n:
        return exact.nearest(k)
    sample = _random_points(xp, n, derive_key(seed, "recall"), _SAMPLE)
    dimension = _intrinsic_dimension(backend, exact, points, sample[:_PROBES], k)
    if pair_cost * _PAIRS_PER_CUBE * dimension**3 * 0.05 / max(1 - recall, 0.05) > n:
        return exact.nearest(k)
    farthest = exact.nearest(k, sample)[1][:, -1:]
    descent, spent = _Descent(backend, exact.prepared[0], size, seed), 0.0

    def found_for(rows: Array) -> tuple[Array, Array]:
        """More than k are measured, since the lattice may misplace those that nearly tie."""
        found = descent.nearest(rows, measured)
        us = rows.astype(np.int32)[xp.arange(found.size) // measured]
        squares = backend.products.squared_distances(points, us, found.ravel()).reshape(found.shape)
        best = xp.arange(len(rows))[:, None], xp.argsort(squares, kind="stable")[:, :k]
        return found[best], squares[best]

    for turn in count_from():
        is_right = (found_for(sample)[1] <= farthest * (1 + 1e-9)) | descent.is_blurred(sample, k)
        hits = (to_numpy(is_right.sum(axis=1)) - 1) / (k - 1)
        if hits.mean() - 2 * hits.std() / math.sqrt(len(hits)) >= recall:
            break
        progress.report("recall", int(100 * hits.mean()), int(100 * recall))
        if descent.fresh_share < _STALLED:
            if pair_cost * _pairs_to_come(size, hits.mean(), recall) > n:
                return exact.nearest(k)
            descent.lengthen(size := int(size * _GROWTH))
        spent += pair_cost * size**2 * math.sqrt(descent.fresh_share)
        if spent > n:
            return exact.nearest(k)
        descent.improve(derive_key(seed, f"descent {turn}"))
    found, squares = found_for(everyone := xp.arange(n))
    if len(blurred := xp.flatnonzero(descent.is_blurred(everyone, k))):
        found[blurred], squares[blurred] = exact.nearest(k, blurred)
    return found, squares


def _intrinsic_dimension(
    backend: Backend, exact: Search, points: Array, rows: Array, k: int
) -> float:
    """Among one point in t, neighbours are farther by the dimension's root of t.

    The least over several scales counts, since a search need only find its way into a cluster.
    """
    near, dimensions = to_numpy(exact.nearest(k, rows)[1][:, -1]), []
    for thinning in (each for each in _THINNINGS if each * k <= len(points)):
        fewer = backend.xp.ascontiguousarray(points[::thinning])
        far = to_numpy(Search(backend, fewer, "products", points[rows]).nearest(k)[1][:, -1])
        shrinking = np.clip(np.median(ratios(np, near, far)), 1e-9, 1 - 1e-9)
        dimensions.append(-2 * math.log(thinning) / math.log(shrinking))
    return min(dimensions, default=0.0)


def _pairs_to_come(size: int, reached: float, recall: float) -> float:
    """Forecast a point's, hopefully. The rounds at the last length are about half of them."""
    needed = math.log(max(1 - recall, 1e-3) / max(1 - reached, 1e-3), _MISSES_LEFT)
    return 2 * (size * _GROWTH ** max(needed, 1)) ** 2


def _random_points(xp: Any, n: int, key: int, count: int) -> Array:
    return (random_fractions(xp, key, 0, count) * n).astype(np.int64)


def _by_rows(backend: Backend, function: Callable[[slice], Array], rows: int, cells: int) -> Array:
    """Join what `function` gives for some rows at a time. It takes that many `cells` for each."""
    items = max(cells // _CELLS_PER_ITEM, 1)

    def of_items(batch: slice) -> Array:
        return function(slice(-(-batch.start // items), -(-batch.stop // items)))

    return backend.xp.concatenate(collected(backend, rows * items, of_items))


def _tree_orders(backend: Backend, rough: Array, seed: int) -> list[Array]:
    """Return, for each random tree, the points in the order of its leaves.

    A level cuts each node at its mean, along the line between two random points. Coordinates are
    rounded to whole numbers, so that every device gets the same sums.
    """
    xp, n = backend.xp, len(rough)
    depth = (2 * n // _LEAF).bit_length()

    def whole(rows: Array | slice) -> Array:
        return (rough[rows] * 512).round().astype(np.float64)

    ends = whole(_random_points(xp, n, derive_key(seed, "trees"), 2 * _TREES * depth))
    lines = (ends[::2] - ends[1::2]).T
    all_heights = _by_rows(backend, lambda rows: whole(rows) @ lines, n, 4 * len(lines))

    def order(tree: int) -> Array:
        nodes = xp.zeros(n, np.int64)
        for level in range(depth):
            heights = xp.ascontiguousarray(all_heights[:, tree * depth + level])
            sums, sizes = sums_of(xp, nodes, heights, 1 << level), sizes_of(xp, nodes, 1 << level)
            nodes = 2 * nodes + (heights > ratios(xp, sums, sizes)[nodes])
        return order_of(xp, nodes)

    return list(backend.map_jobs(order, range(_TREES), n))


class _Descent:
    """The points' lists. Points are renumbered by the first tree, so near ones share the cache."""

    def __init__(self, backend: Backend, prepared: Points, size: int, seed: int) -> None:
        self._backend, xp, rough = backend, backend.xp, prepared.rough
        n, dimensions = rough.shape
        scale = RADIUS / math.sqrt(max(float(prepared.norms.max()), 1.0))
        orders = _tree_orders(backend, rough, seed)
        self._names, self._places = orders[0], inverse_of(xp, orders[0])
        points = xp.zeros((n, dimensions + -dimensions % STRIDE), np.int16)

        def place(batch: slice) -> Array:
            whole = (rough[self._names[batch]] * np.float32(scale)).round().astype(np.int32)
            points[batch, :dimensions] = whole
            return (whole * whole).sum(axis=1, dtype=np.int32)

        self._lattice = Lattice(points, _by_rows(backend, place, n, dimensions))
        self._lists = xp.zeros((n, 0), np.uint64)
        self.lengthen(size)
        # A leaf fills every list, and the last one wraps round to be whole.
        width = max(_LEAF, size + 1)
        leaves = [self._places[xp.concatenate([order, order[: -n % width]])] for order in orders]
        members = xp.concatenate(leaves)
        groups = Csr(xp.arange(0, len(members) + 1, width), members)
        backend.nn_descent.introduce(self._lattice, groups, self._lists)

    def nearest(self, rows: Array, k: int) -> Array:
        """Return each row itself, and the k − 1 nearest that its list holds."""
        others = self._names[self._lists[self._places[rows], : k - 1].astype(np.int32)]
        return self._backend.xp.concatenate([rows.astype(np.int32)[:, None], others], axis=1)

    def is_blurred(self, rows: Array, k: int) -> Array:
        """Whether those neighbours are too near for the lattice to rank them, as a column."""
        return self._lists[self._places[rows], k - 2 : k - 1] < np.uint64(_FINEST**2 << 32)

    def lengthen(self, size: int) -> None:
        xp, (n, old) = self._backend.xp, self._lists.shape
        more = xp.full((n, size - old), VACANT, np.uint64)
        self._lists = xp.concatenate([self._lists, more], axis=1)
        self._is_old, self.fresh_share = xp.full((n, size), False), 1.0

    def improve(self, key: int) -> None:
        backend, (n, size) = self._backend, self._lists.shape
        before = self._lists.astype(np.int32)
        backend.nn_descent.introduce(self._lattice, self._groups(before, key), self._lists)

        def is_old(batch: slice) -> Array:
            now = self._lists[batch].astype(np.int32)
            return (now[:, :, None] == before[batch, None, :]).any(axis=2)

        self._is_old = _by_rows(backend, is_old, n, size * size // 4)
        self.fresh_share = 1 - float(self._is_old.sum()) / (n * size)

    def _groups(self, found: Array, key: int) -> Csr:
        """Return each point's neighbours, and those that have it as theirs: for a hub, some."""
        xp, (n, size) = self._backend.xp, found.shape
        us = (xp.arange(n * size) // size).astype(np.int32)
        vs, ages = found.ravel(), self._is_old.ravel() * np.int32(n)
        if bool(vs.min() < 0):
            held = xp.flatnonzero(vs >= 0)
            us, vs, ages = us[held], vs[held], ages[held]
        shares = _MOST_HOLDERS * size / xp.maximum(sizes_of(xp, vs, n), 1)

        def holders(batch: slice) -> Array:  # a loop is dropped
            is_kept = random_fractions(xp, key, batch.start, len(vs[batch])) < shares[vs[batch]]
            return xp.where(is_kept, us[batch] + ages[batch], vs[batch])

        back = computed(self._backend, len(us), holders, np.int32)
        arcs = xp.concatenate([us, vs]), xp.concatenate([vs + ages, back])
        return self._backend.csr.build(*arcs, None, 2 * n, False, "max")[0]
