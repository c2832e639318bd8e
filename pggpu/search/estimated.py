"""The most similar rows of a sketch that has no graph, by its estimates.

A few sources are compared with every row. Many are first given a shortlist: the rows that they
meet in the most bands, of several widths, since the best match may be near or far.
"""

from collections.abc import Iterator

import numpy as np

from pggpu.backends.contracts.scoring import Request
from pggpu.backends.contracts.tables import Sets
from pggpu.graph import Bipartite
from pggpu.graph.neighborhoods import own_rows
from pggpu.graph.rows import keep_arcs, stacked, take_rows, transposed
from pggpu.graph.two_hops import (
    BATCH_RESULTS,
    Ranked,
    best_of_each,
    joined,
    results_in_batches,
    whole_query,
)
from pggpu.mining.measures import MEASURES
from pggpu.search.bands import as_minhash, band_keys
from pggpu.sketches.kinds import layout_of
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.sketch import Sketch
from pggpu.sketches.tables import TableRows
from pggpu.support import progress
from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr

_FEW_SOURCES, _FEW_PAIRS = 512, 1 << 25  # comparing so many takes no longer than hashing into bands
_BANDS = {1: 48, 2: 32, 4: 16}  # by their width
_LONGEST_LIST = 512  # of a bucket; longer ones say little, and would make the work quadratic
_SHORTLIST = 8  # candidates for each result wanted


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

    def best_of(candidates: Ranked) -> Ranked:
        owners, targets, _ = candidates
        scores = rows.score_pairs(sources[owners], targets, request)[0]
        kept = xp.flatnonzero(scores > 0)
        return best_of_each(xp, owners[kept], targets[kept], scores[kept], k)

    if k == 0 or n == 0:
        return joined(xp, iter(()))
    if minhash is None or is_few:
        return joined(xp, _by_comparing(rows, sources, n, min(k, n), request))
    query = whole_query(
        sketch.backend, _meetings(minhash, n), sources, _SHORTLIST * (k + 2), skip_self=True
    )
    return joined(xp, map(best_of, results_in_batches(sketch.backend, query)))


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
        owners, targets = xp.nonzero((scores > 0) & (scores >= xp.sort(scores)[:, n - k, None]))
        ends = (owners + start).astype(np.int32), targets.astype(np.int32)
        yield best_of_each(xp, *ends, scores[owners, targets], k)
        progress.report("rows", start, len(sources))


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
