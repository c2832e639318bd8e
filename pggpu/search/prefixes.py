"""The keys of an exact search: each row's rarest members.

With all members in one order, two sets that share enough must share one of their first few. Rare
members go first, so that few rows are listed under each key (Bayardo, Ma and Srikant, 2007). A row
is only sought by larger ones, which must share more of it, so it is listed under fewer keys still.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.neighborhoods import Neighborhoods, all_degrees
from pggpu.graph.rows import enumerate_lists, grouped
from pggpu.mining.weighted import WeightedRows
from pggpu.search.thresholds import Threshold
from pggpu.support.arithmetic import inverse_of, ratios
from pggpu.support.arrays import Scores, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_WHOLE_ROW = 2.0**31  # a row's weights are added as whole parts of this, rounded up


def prefix_keys(
    g: Neighborhoods, by_weight: WeightedRows | None, rows: Vertices, threshold: Threshold
) -> tuple[Csr, Csr]:
    """Return the keys of these rows, which rise in size, and each key's places in `rows`."""
    backend, xp, n = g.backend, g.backend.xp, g.csr.num_rows
    ranks, owners = (
        inverse_of(xp, xp.argsort(all_degrees(g), kind="stable")),
        backend.csr.arc_sources(g.csr),
    )
    shares = None if by_weight is None else _shares(by_weight, owners)
    ranked = grouped(backend, owners, ranks.take(g.csr.indices), shares, n)
    del owners

    sought, listed = threshold.least_ratio, threshold.least_share
    if by_weight is not None and by_weight.is_cosine:
        listed = sought  # a cosine is at most the length of the part of either vector that is left
    sought_sizes, listed_sizes = (
        _prefix_sizes(backend, ranked, rows, share) for share in (sought, listed)
    )
    owners, places = enumerate_lists(backend, sought_sizes)
    keys = Csr(offsets_of(xp, sought_sizes), ranked.indices[ranked.indptr[rows][owners] + places])
    kept = xp.flatnonzero(places < listed_sizes[owners])
    return keys, grouped(backend, keys.indices[kept], owners[kept], None, n)


def _shares(rows: WeightedRows, owners: Vertices) -> Scores:
    weights = rows.csr.weights
    return ratios(
        rows.backend.xp, weights * weights if rows.is_cosine else weights, rows.sizes[owners]
    )


def _prefix_sizes(backend: Backend, ranked: Csr, rows: Vertices, share: float) -> Totals:
    """Count each row's members from which on at least this share of it is left."""
    xp, starts, stops = backend.xp, ranked.indptr[rows], ranked.indptr[rows + 1]
    sizes = stops - starts
    if ranked.weights is None:
        return xp.minimum(sizes - xp.ceil(share * sizes).astype(np.int64) + 1, sizes)
    before = offsets_of(xp, xp.ceil(ranked.weights * _WHOLE_ROW).astype(np.int64))
    ends = xp.searchsorted(before, before[stops] - int(share * _WHOLE_ROW), side="right")
    return xp.minimum(ends - starts, sizes)
