"""The keys of an exact search: each row's rarest members.

With all members in one order, two sets that share enough must share one of their first few. Rare
members go first, so that few rows are listed under each key (Bayardo, Ma and Srikant, 2007). A row
is only sought by larger ones, which must share more of it, so it is listed under fewer keys still.

What is left of a row at a key also bounds the rows that it can match there. Without weights the
join's filter sees to that. With them, each crowded key is told how far to search its list.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.lists import Lists
from pggpu.graph.rows import grouped
from pggpu.similarities.thresholds import Threshold
from pggpu.similarities.weighted import WeightedRows
from pggpu.support.arithmetic import ratios, sums_of
from pggpu.support.arrays import Scores, Totals, Vertices
from pggpu.support.batches import offsets_from, taken
from pggpu.support.ragged import Csr, offsets_of

_WHOLE_ROW = 2.0**31  # a row's weights are added as whole parts of this, rounded up
_CROWD = 64  # holders of a member, from which its list is worth cutting short
_CROWD_STEPS = 2.0**20  # shares on such members are rounded up, so that near-copies stay together


def order_by_weight(g: Lists, by_weight: WeightedRows, rows: Vertices) -> Vertices:
    """Put first the rows that ask the least of a match: the small or, for a cosine, those that have
    the most on crowded members."""
    xp = g.backend.xp
    rows = rows[xp.argsort(by_weight.sizes[rows], kind="stable")]
    if by_weight.is_cosine:
        rows = rows[xp.argsort(-_crowded_shares(g, by_weight)[rows], kind="stable")]
    return rows


def prefix_keys(
    g: Lists, by_weight: WeightedRows | None, rows: Vertices, threshold: Threshold
) -> tuple[Csr, Csr, Vertices | None]:
    """Return the keys of these rows, each key's places in `rows`, and any `highs` for a Join."""
    backend, xp, n = g.backend, g.backend.xp, g.csr.num_rows
    degrees = g.all_degrees()
    ranks = _ranks(backend, degrees)
    if by_weight is None:
        ranked = Csr(g.csr.indptr, backend.csr.sort_rows(g.csr, ranks))
    else:
        owners = backend.csr.arc_sources(g.csr)
        ranked = grouped(backend, owners, ranks[g.csr.indices], _shares(by_weight, owners), n)
    before = (
        None
        if ranked.weights is None
        else offsets_of(xp, xp.ceil(ranked.weights * _WHOLE_ROW).astype(np.int64))
    )

    sought, listed = threshold.least_ratio, threshold.least_share
    if by_weight is not None and by_weight.is_cosine:
        listed = sought  # a cosine is at most the length of the part of either vector that is left
    keys = _prefixes(backend, ranked, before, rows, sought)
    entries = keys if listed == sought else _prefixes(backend, ranked, before, rows, listed)
    postings = grouped(backend, entries.indices, backend.csr.arc_sources(entries), None, n)
    if by_weight is None or before is None:
        return keys, postings, None

    crowded = xp.flatnonzero(keys.indices >= (degrees < _CROWD).sum())
    places = backend.csr.arc_sources(keys)[crowded]
    us, arcs = rows[places], ranked.indptr[rows[places]] + crowded - keys.indptr[places]
    left = xp.maximum(before[ranked.indptr[us + 1]] - before[arcs], 1) / _WHOLE_ROW
    if by_weight.is_cosine:  # the two shares that are left must multiply to its square
        demands, most = -_crowded_shares(g, by_weight)[rows], -threshold.least_ratio / left
    else:
        demands = by_weight.sizes[rows]
        most = by_weight.sizes[us] * (left / threshold.need.of_both - 1)
    highs = xp.full(keys.num_arcs, len(rows), np.int32)
    highs[crowded] = xp.searchsorted(demands, most, side="right")
    return keys, postings, highs


def _ranks(backend: Backend, degrees: Totals) -> Vertices:
    order = backend.joins.order_of(degrees.astype(np.int32))
    xp, ranks = backend.xp, backend.xp.empty(len(order), np.int32)

    def rank(batch: slice) -> None:
        own = order[batch]
        ranks[own] = xp.arange(batch.start, batch.start + len(own), dtype=np.int32)

    backend.in_batches(rank, len(order), bulk=False)
    return ranks


def _crowded_shares(g: Lists, by_weight: WeightedRows) -> Scores:
    """No more of a row is left at any of its crowded keys, since they come last."""
    xp, owners = g.backend.xp, g.backend.csr.arc_sources(g.csr)
    parts = xp.ceil(_shares(by_weight, owners) * _WHOLE_ROW)  # so that sums are exact, and repeat
    parts *= (g.all_degrees() >= _CROWD)[g.csr.indices]
    totals = sums_of(xp, owners, parts, g.csr.num_rows)
    return xp.minimum(xp.ceil(totals * (_CROWD_STEPS / _WHOLE_ROW)) / _CROWD_STEPS, 1.0)


def _shares(rows: WeightedRows, owners: Vertices) -> Scores:
    weights = rows.csr.weights
    return ratios(
        rows.backend.xp, weights * weights if rows.is_cosine else weights, rows.sizes[owners]
    )


def _prefixes(
    backend: Backend, ranked: Csr, before: Totals | None, rows: Vertices, share: float
) -> Csr:
    """Keep each row's members from which on at least this share of it is left. `before` has the
    running total of any weights."""
    xp, starts = backend.xp, taken(backend, ranked.indptr, rows)

    def measure(at: slice) -> Totals:
        stops = ranked.indptr[1:][rows[at]]
        if before is None:
            ends = stops + 1 - xp.ceil(share * (stops - starts[at])).astype(np.int64)
        else:
            ends = xp.searchsorted(before, before[stops] - int(share * _WHOLE_ROW), side="right")
        return xp.minimum(ends, stops) - starts[at]

    offsets = offsets_from(backend, len(rows), measure)
    return Csr(offsets, backend.csr.copy_runs(ranked.indices, starts, offsets))
