"""The keys of an exact search: each row's rarest members.

With all members in one order, two sets that share enough must share one of their first few. Rare
members go first, so that few rows are listed under each key (Bayardo, Ma and Srikant, 2007). A row
is only sought by larger ones, which must share more of it, so it is listed under fewer keys still.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.lists import Lists
from pggpu.graph.rows import grouped
from pggpu.similarities.thresholds import Threshold
from pggpu.similarities.weighted import WeightedRows
from pggpu.support.arithmetic import inverse_of, order_of, ratios
from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Csr, offsets_of

_WHOLE_ROW = 2.0**31  # a row's weights are added as whole parts of this, rounded up


def prefix_keys(
    g: Lists, by_weight: WeightedRows | None, rows: Vertices, threshold: Threshold
) -> tuple[Csr, Csr]:
    """Return the keys of these rows, which rise in size, and each key's places in `rows`."""
    backend, xp, n = g.backend, g.backend.xp, g.csr.num_rows
    ranks = inverse_of(xp, order_of(xp, g.all_degrees()))
    if by_weight is None:
        ranked = Csr(g.csr.indptr, backend.csr.sort_rows(g.csr, ranks))
    else:
        owners = backend.csr.arc_sources(g.csr)
        ranked = grouped(backend, owners, ranks[g.csr.indices], _shares(by_weight, owners), n)

    sought, listed = threshold.least_ratio, threshold.least_share
    if by_weight is not None and by_weight.is_cosine:
        listed = sought  # a cosine is at most the length of the part of either vector that is left
    keys = _prefixes(backend, ranked, rows, sought)
    entries = keys if listed == sought else _prefixes(backend, ranked, rows, listed)
    return keys, grouped(backend, entries.indices, backend.csr.arc_sources(entries), None, n)


def _shares(rows: WeightedRows, owners: Vertices) -> Scores:
    weights = rows.csr.weights
    return ratios(
        rows.backend.xp, weights * weights if rows.is_cosine else weights, rows.sizes[owners]
    )


def _prefixes(backend: Backend, ranked: Csr, rows: Vertices, share: float) -> Csr:
    """Keep each row's members from which on at least this share of it is left."""
    xp, starts, stops = backend.xp, ranked.indptr[rows], ranked.indptr[rows + 1]
    if ranked.weights is None:
        ends = stops + 1 - xp.ceil(share * (stops - starts)).astype(np.int64)
    else:
        before = offsets_of(xp, xp.ceil(ranked.weights * _WHOLE_ROW).astype(np.int64))
        ends = xp.searchsorted(before, before[stops] - int(share * _WHOLE_ROW), side="right")
    offsets = offsets_of(xp, xp.minimum(ends, stops) - starts)
    return Csr(offsets, backend.csr.copy_runs(ranked.indices, starts, offsets))
