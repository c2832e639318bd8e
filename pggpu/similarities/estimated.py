"""The most similar rows of a sketch that has no graph, by its estimates.

A few sources are compared with every row. Many are first given a shortlist: the rows that they
meet in the most bands, of several widths, since the best match may be near or far, and the rows
with which they share the most witnesses.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends.contracts.minhash import NO_HASH, WITNESSES
from pggpu.graph import Bipartite
from pggpu.graph.rows import first_rows, keep_arcs, stacked, take_rows, transposed
from pggpu.graph.two_hops import BATCH_RESULTS, Ranked, best_of_each, joined, whole_query
from pggpu.similarities.bands import as_minhash, band_keys
from pggpu.similarities.chance import Witnessed, without_chance
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.limits import Limits
from pggpu.sketches.minhash import OneHashLayout
from pggpu.sketches.settings import Settings
from pggpu.sketches.tables import LoneRows, TableRows, lone_rows_of
from pggpu.support import progress
from pggpu.support.arrays import Array, Scores, Vertices
from pggpu.support.ragged import Csr

_FEW_SOURCES, _FEW_PAIRS = 512, 1 << 25  # comparing so many takes no longer than hashing into bands
_BANDS = {1: 32, 2: 16, 4: 8}  # by their width
_WITNESS_BANDS = {1: 4, 2: 2}
_LONGEST_LIST = 128  # of a bucket; longer ones say little, and would make the work quadratic
_SHORTLIST = 4  # candidates for each result wanted


def rank_by_sketch(
    sets: Neighborhoods, queries: Bipartite | None, sources: Vertices, k: int, measure: str
) -> Ranked:
    """The queries are numbered after the sketch's vertices."""
    scorer, xp, n = Scorer(sets, measure), sets.backend.xp, sets.labels.count
    request, rows = scorer.request, scorer.rows
    assert isinstance(rows, LoneRows)
    rows = rows if queries is None else _with_queries(rows, queries)
    if k == 0 or n == 0:
        return joined(xp, ())
    Limits(rows, request).require_overlaps(sources, n)
    is_few = len(sources) <= _FEW_SOURCES or len(sources) * n <= _FEW_PAIRS
    rank = _by_comparing if is_few or as_minhash(rows) is None else _by_bands
    witnessed = Witnessed(rows, request.scale)
    return without_chance(witnessed, sources, n, joined(xp, rank(witnessed, sources, n, min(k, n))))


def _with_queries(rows: LoneRows, queries: Bipartite) -> LoneRows:
    """Where the rows' sizes are estimated, so are the queries', or a copy would not score 1."""
    new, join = lone_rows_of(rows.layout, queries), rows.backend.xp.concatenate
    sizes = None if rows.known_sizes is None else join([rows.known_sizes, queries.degrees])
    table, whole = join([rows.table, new.table]), join([rows.witnesses, new.witnesses])
    return LoneRows(rows.layout, table, sizes, whole, None)


def _by_comparing(witnessed: Witnessed, sources: Vertices, n: int, k: int) -> Iterator[Ranked]:
    xp, step = witnessed.xp, BATCH_RESULTS // n + 1
    for start in range(0, len(sources), step):
        batch = sources[start : start + step]
        us, vs = (xp.empty((len(batch), n), np.int32) for _ in range(2))
        us[...], vs[...] = batch[:, None], xp.arange(n, dtype=np.int32)
        scores = witnessed.scores(us.ravel(), vs.ravel()).reshape(-1, n) * (us != vs)
        yield _best_in_rows(xp, start, vs, scores, k)
        progress.report("rows", start, len(sources))


def _by_bands(witnessed: Witnessed, sources: Vertices, n: int, k: int) -> Iterator[Ranked]:
    xp, rows = witnessed.xp, witnessed.rows
    width = min(_SHORTLIST * max(k, 8), n)
    # Many small sets look alike in every band, and only witnesses pick the true copy from them.
    searches = [
        (_meetings(rows, n, _BANDS), width),
        (_meetings(_witness_rows(witnessed), n, _WITNESS_BANDS), k),
    ]
    for start in range(0, len(sources), step := BATCH_RESULTS // width + 1):
        batch = sources[start : start + step]
        lists = [_shortlist(rows, meetings, batch, length) for meetings, length in searches]
        targets = xp.sort(xp.concatenate(lists, axis=1))
        is_new = targets >= 0
        is_new[:, 1:] &= targets[:, 1:] != targets[:, :-1]
        owners, places = xp.nonzero(is_new)
        scores = xp.zeros(targets.shape, np.float64)
        scores[owners, places] = witnessed.scores(batch[owners], targets[owners, places])
        yield _best_in_rows(xp, start, targets, scores, k)


def _shortlist(rows: LoneRows, meetings: Csr, sources: Vertices, width: int) -> Array:
    """Return a row of candidates for each source, padded with −1."""
    query = whole_query(rows.backend, meetings, sources, width, skip_self=True)
    first = first_rows(meetings, len(rows.table))
    found, targets, _ = rows.backend.two_hop.rank(query._replace(first=first))
    return rows.backend.xp.where(rows.backend.xp.arange(width) < found[:, None], targets, -1)


def _witness_rows(witnessed: Witnessed) -> TableRows:
    """Cut to 31 bits and turned over, the greatest hashes of a set are a onehash row."""
    xp, whole, seed = witnessed.xp, witnessed.rows.witnesses, witnessed.rows.settings.seed
    table = xp.where(whole == 0, np.uint64(NO_HASH), ~whole >> np.uint64(33)).astype(np.uint32)
    layout = OneHashLayout(witnessed.backend, Settings("onehash", WITNESSES, seed=seed))
    return TableRows(layout, table, (witnessed.sizes * ~witnessed.is_unknown).astype(np.int64))


def _best_in_rows(xp: Any, first: int, targets: Vertices, scores: Scores, k: int) -> Ranked:
    """Take tables with a row for each source from `first` on."""
    rows, places = xp.nonzero((scores > 0) & (scores >= xp.sort(scores)[:, -k, None]))
    return best_of_each(
        xp, (rows + first).astype(np.int32), targets[rows, places], scores[rows, places], k
    )


def _meetings(sketch: TableRows, n: int, bands: dict[int, int]) -> Csr:
    """Join the rows to their buckets, and each bucket to its first rows among the first n."""
    backend, xp, count = sketch.backend, sketch.backend.xp, len(sketch.table)
    rows, parts = xp.flatnonzero(sketch.set_sizes).astype(np.int32), []
    for width, number in bands.items() if len(rows) else ():
        postings = band_keys(sketch, rows, number, width)[1]
        shared = take_rows(backend, postings, xp.flatnonzero(postings.row_sizes() > 1))
        parts.append(shared._replace(indices=rows[shared.indices]))
    holders = stacked(backend, Csr(xp.zeros(count + 1, np.int64), rows[:0]), *parts)
    places = xp.arange(holders.num_arcs) - holders.indptr[backend.csr.arc_sources(holders)]
    kept = keep_arcs(backend, holders, (places < _LONGEST_LIST) & (holders.indices < n))
    onward = transposed(backend, holders)
    return Csr(onward.indptr + kept.indptr, xp.concatenate([onward.indices, kept.indices]))
