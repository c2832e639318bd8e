"""A tree of boxes over the rows that hold hubs, in which a search passes over most of them.

Rows that have the same size and the same hubs, with the same weights, score alike with any source
that shares nothing else with them. They form a leaf. Like leaves are put side by side, first by
their hubs and then along a Z-order curve through their weights and sizes. Each level above joins
its neighbours in twos. backends/contracts/hub_tree.py has the layout.
"""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.hub_tree import Tree
from pggpu.graph.rows import take_rows
from pggpu.graph.sorting import run_offsets
from pggpu.support.arithmetic import inverse_of, order_of, ratios, sizes_of, sums_of
from pggpu.support.arrays import Array, Flags, Scores, Totals, Vertices, Weights
from pggpu.support.ragged import Csr

_LEADING_HUBS = 52  # as many as a float64 has bits
_WEIGHTS_ON_CURVE = 4


class _Boxes(NamedTuple):
    """Those of one level."""

    keys: Totals  # a node in the upper half, and a hub in the lower. They rise
    lows: Weights
    highs: Weights


def alike_rows(backend: Backend, held: Csr, sizes: Scores, rows: Vertices) -> Csr:
    """Group some rows into leaves. `held` has every row's hubs and weights."""
    xp = backend.xp
    hashes = backend.joins.sign_rows(held)[1][rows] + sizes[rows].view(np.uint64)
    rows = rows[xp.argsort(hashes, kind="stable")]
    differs = _differs_from_previous(backend, take_rows(backend, held, rows))
    differs[1:] |= sizes[rows[1:]] != sizes[rows[:-1]]
    return Csr(run_offsets(xp, differs), rows)


def _differs_from_previous(backend: Backend, rows: Csr) -> Flags:
    xp, lengths, owners = backend.xp, rows.row_sizes(), backend.csr.arc_sources(rows)
    above = xp.maximum(xp.arange(rows.num_arcs) - lengths[owners], 0)
    is_new = (rows.indices != rows.indices[above]) | (rows.weights != rows.weights[above])
    differs = lengths != xp.concatenate([lengths[:1] - 1, lengths[:-1]])
    differs[owners[is_new]] = True
    return differs


def grow_tree(backend: Backend, held: Csr, sizes: Scores, leaves: Csr, score: str) -> Tree:
    xp, is_cosine = backend.xp, score == "weighted_cosine"
    leaves = take_rows(backend, leaves, _leaf_order(backend, held, sizes, leaves, is_cosine))
    firsts = leaves.indices[leaves.indptr[:-1]]
    own, count = take_rows(backend, held, firsts), 1 << (len(firsts) - 1).bit_length()

    keys = (backend.csr.arc_sources(own).astype(np.int64) + count) << 32 | own.indices
    weights = _of_length_one(backend, own, sizes[firsts]) if is_cosine else own.weights
    levels, boxes = [_Boxes(keys, own.weights, own.weights)], _Boxes(keys, weights, weights)
    for _ in range(count.bit_length() - 1):
        levels.append(boxes := _parents(xp, boxes))
    keys, lows, highs = map(xp.concatenate, zip(*levels[::-1], strict=True))
    starts = xp.searchsorted(keys, xp.arange(2 * count + 1) << 32)

    sign, sizes = -1.0 if score == "union" else 1.0, sizes[firsts]
    rests = sizes - sums_of(xp, backend.csr.arc_sources(own), own.weights, len(firsts))
    return Tree(
        Csr(starts, keys.astype(np.int32), highs),
        lows,
        sign * _least_below(xp, sign * sizes, count, np.inf),
        _least_below(xp, rests, count, np.inf) + sums_of(xp, keys >> 32, lows, 2 * count),
        _least_below(xp, firsts, count, MAX_VERTICES),
        leaves._replace(indptr=_padded(xp, leaves.indptr, count + 1, leaves.num_arcs)),
    )


def _parents(xp: Any, boxes: _Boxes) -> _Boxes:
    keys = boxes.keys >> 33 << 32 | boxes.keys & 0xFFFFFFFF
    order = xp.argsort(keys, kind="stable")
    keys = keys[order]
    is_paired = _padded(xp, keys[1:] == keys[:-1], len(keys), False)
    starts = xp.flatnonzero(xp.concatenate([xp.full(1, True), ~is_paired[:-1]]))
    is_paired = is_paired[starts]
    ours, theirs = order[starts], order[starts + is_paired]
    return _Boxes(  # where only one child has a hub, the other's weight is 0
        keys[starts],
        xp.minimum(boxes.lows[ours], boxes.lows[theirs] * is_paired),
        xp.maximum(boxes.highs[ours], boxes.highs[theirs] * is_paired),
    )


def _least_below(xp: Any, of_leaves: Array, count: int, absent: float) -> Array:
    levels = [_padded(xp, of_leaves, count, absent)]
    while len(levels[-1]) > 1:
        levels.append(xp.minimum(levels[-1][::2], levels[-1][1::2]))
    return xp.concatenate([levels[-1], *levels[::-1]])  # node 0 is not used


def _padded(xp: Any, values: Array, count: int, filler: float) -> Array:
    return xp.concatenate([values, xp.full(count - len(values), filler, values.dtype)])


def _of_length_one(backend: Backend, rows: Csr, squares: Scores) -> Weights:
    xp = backend.xp
    return ratios(xp, rows.weights, xp.sqrt(squares)[backend.csr.arc_sources(rows)])


def _leaf_order(backend: Backend, held: Csr, sizes: Scores, leaves: Csr, is_cosine: bool) -> Array:
    """Leaves that tie stay in the order of their first rows, which is how ties are broken."""
    xp, firsts = backend.xp, leaves.indices[leaves.indptr[:-1]]
    order = order_of(xp, firsts)
    own, sizes = take_rows(backend, held, firsts[order]), sizes[firsts[order]]
    weights = _of_length_one(backend, own, sizes) if is_cosine else own.weights
    places = range(min(int(own.row_sizes().max()), _WEIGHTS_ON_CURVE))
    axes = [weights[xp.minimum(own.indptr[:-1] + place, own.indptr[1:] - 1)] for place in places]
    among = xp.argsort(_z_order(xp, axes if is_cosine else [*axes, sizes]), kind="stable")
    for key in backend.joins.sign_rows(own._replace(weights=None))[1], _leading_hubs(backend, own):
        among = among[xp.argsort(key[among], kind="stable")]
    return order[among]


def _leading_hubs(backend: Backend, rows: Csr) -> Scores:
    """Return a bit for each of the hubs that most rows hold, the commonest first."""
    xp, holders = backend.xp, sizes_of(backend.xp, rows.indices)
    ranks = inverse_of(xp, order_of(xp, rows.num_rows - holders))[rows.indices]
    bits = (1 << _LEADING_HUBS) >> xp.minimum(ranks, _LEADING_HUBS + 1).astype(np.int64)
    return sums_of(xp, backend.csr.arc_sources(rows), bits * 1.0, rows.num_rows)


def _z_order(xp: Any, axes: list[Scores]) -> Totals:
    """Interleave the leading bits of each point's ranks along the axes."""
    top, codes = (len(axes[0]) - 1).bit_length(), xp.zeros(len(axes[0]), np.int64)
    ranks = [_ranks(xp, axis) for axis in axes]
    for bit in range(top)[::-1][: 62 // len(axes)]:
        for each in ranks:
            codes = codes << 1 | each >> bit & 1
    return codes


def _ranks(xp: Any, values: Scores) -> Totals:
    """Return how many are below each. Searching for them in order keeps within the cache."""
    order = xp.argsort(values)
    return xp.searchsorted(values[order], values[order])[inverse_of(xp, order)]
