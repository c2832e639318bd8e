"""The most similar rows of a sketch that has no graph, by its estimates.

A few sources are compared with every row. Many are first given a shortlist: the rows that they
meet in the most bands, of several widths, since the best match may be near or far.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends.contracts.scoring import Request
from pggpu.backends.contracts.tables import Sets
from pggpu.graph import Bipartite
from pggpu.graph.neighborhoods import own_rows
from pggpu.graph.rows import enumerate_lists, first_rows, keep_arcs, stacked, take_rows, transposed
from pggpu.graph.two_hops import (
    BATCH_RESULTS,
    Ranked,
    best_of_each,
    joined,
    whole_query,
)
from pggpu.mining.measures import MEASURES
from pggpu.search.bands import as_minhash, band_keys
from pggpu.sketches.kinds import layout_of
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.sketch import Sketch
from pggpu.sketches.tables import TableRows
from pggpu.support import progress
from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Csr

_FEW_SOURCES, _FEW_PAIRS = 512, 1 << 25  # comparing so many takes no longer than hashing into bands
_BANDS = {1: 32, 2: 16, 4: 8}  # by their width
_LONGEST_LIST = 128  # of a bucket; longer ones say little, and would make the work quadratic
_SHORTLIST = 4  # candidates for each result wanted


def rank_by_sketch(
    sketch: Sketch, queries: Bipartite | None, sources: Vertices, k: int, measure: str
) -> Ranked:
    """The queries are numbered after the sketch's vertices."""
    xp, n, request = sketch.backend.xp, sketch.labels.count, Request(MEASURES[measure])
    rows = sketch.rows if queries is None else _with_queries(sketch, queries)
    minhash, is_few = (
        as_minhash(rows),
        len(sources) <= _FEW_SOURCES or len(sources) * n <= _FEW_PAIRS,
    )

    if k == 0 or n == 0:
        return joined(xp, ())
    if minhash is None or is_few:
        return joined(xp, _by_comparing(rows, sources, n, min(k, n), request))
    return joined(xp, _by_bands(minhash, sources, n, min(k, n), request))


def _with_queries(sketch: Sketch, queries: Bipartite) -> TableRows:
    xp, layout, members = (
        sketch.backend.xp,
        layout_of(sketch.backend, sketch.settings),
        queries.member_labels,
    )
    lists = own_rows(queries)
    table = layout.build(Sets(Csr(lists.indptr, lists.indices - lists.num_rows), members.ids))
    sizes = xp.concatenate([sketch.rows.set_sizes, lists.row_sizes()])
    return TableRows(layout, xp.concatenate([sketch.rows.table, table]), sizes)


def _by_comparing(
    rows: SketchedRows, sources: Vertices, n: int, k: int, request: Request
) -> Iterator[Ranked]:
    xp, step = rows.backend.xp, BATCH_RESULTS // n + 1
    for start in range(0, len(sources), step):
        batch = sources[start : start + step]
        us, vs = (xp.empty((len(batch), n), np.int32) for _ in range(2))
        us[...], vs[...] = batch[:, None], xp.arange(n, dtype=np.int32)
        scores = rows.score_pairs(us.ravel(), vs.ravel(), request)[0].reshape(-1, n) * (us != vs)
        yield _best_in_rows(xp, start, vs, scores, k)
        progress.report("rows", start, len(sources))


def _by_bands(
    sketch: TableRows, sources: Vertices, n: int, k: int, request: Request
) -> Iterator[Ranked]:
    backend, xp, meetings = sketch.backend, sketch.backend.xp, _meetings(sketch, n)
    width = min(_SHORTLIST * max(k, 8), n)
    for start in range(0, len(sources), step := BATCH_RESULTS // width + 1):
        batch = sources[start : start + step]
        query = whole_query(backend, meetings, batch, width, skip_self=True)
        found, targets, _ = backend.two_hop.rank(
            query._replace(first=first_rows(meetings, len(sketch.table)))
        )
        owners, places = enumerate_lists(backend, found)
        scores = xp.zeros(targets.shape, np.float64)
        scores[owners, places] = sketch.score_pairs(
            batch[owners], targets[owners, places], request
        )[0]
        yield _best_in_rows(xp, start, targets, scores, k)


def _best_in_rows(xp: Any, first: int, targets: Vertices, scores: Scores, k: int) -> Ranked:
    """Take tables with a row for each source from `first` on."""
    rows, places = xp.nonzero((scores > 0) & (scores >= xp.sort(scores)[:, -k, None]))
    return best_of_each(
        xp, (rows + first).astype(np.int32), targets[rows, places], scores[rows, places], k
    )


def _meetings(sketch: TableRows, n: int) -> Csr:
    """Join the rows to their buckets, and each bucket to its first rows among the first n."""
    backend, xp, count = sketch.backend, sketch.backend.xp, len(sketch.table)
    rows, parts = xp.flatnonzero(sketch.set_sizes).astype(np.int32), []
    for width, number in _BANDS.items() if len(rows) else ():
        postings = band_keys(sketch, rows, number, width)[1]
        shared = take_rows(backend, postings, xp.flatnonzero(postings.row_sizes() > 1))
        parts.append(shared._replace(indices=rows[shared.indices]))
    holders = stacked(backend, Csr(xp.zeros(count + 1, np.int64), rows[:0]), *parts)
    places = xp.arange(holders.num_arcs) - holders.indptr[backend.csr.arc_sources(holders)]
    kept = keep_arcs(backend, holders, (places < _LONGEST_LIST) & (holders.indices < n))
    onward = transposed(backend, holders)
    return Csr(onward.indptr + kept.indptr, xp.concatenate([onward.indices, kept.indices]))
