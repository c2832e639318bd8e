"""Grouping texts by their signatures, in time that is linear whatever the texts.

Copies follow their first, and only that is searched for. In each band's buckets, a row is then
paired with the next few, and joins those whose estimate reaches the plan's floor. A bucket with
more rows than that holds a flood of near-copies, or texts that share a template. If the groups
will be verified, it becomes one group unscored, since an exact search tells those apart quickly.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.minhash import WITNESSES
from pggpu.backends.contracts.shingles import Signatures
from pggpu.backends.contracts.tables import SHORTS
from pggpu.graph.labels import number_labels, sorted_distinct
from pggpu.graph.rows import enumerate_lists
from pggpu.graph.sorting import run_offsets
from pggpu.similarities.chance import Witnessed
from pggpu.similarities.dedup.plan import Plan
from pggpu.similarities.twins import Twins
from pggpu.sketches.kinds import layout_of
from pggpu.sketches.tables import LoneRows
from pggpu.structure.components import GrowingComponents
from pggpu.support import progress
from pggpu.support.arrays import Flags, Keys, Scores, Totals, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of

Estimator = Callable[[Vertices, Vertices], Scores]

_REACH = 32  # the later rows of a bucket with which one is paired
_BATCH_PAIRS = 1 << 19
_LISTED_PAIRS = 1 << 16  # at once: few rows take several distances together


class Fingerprints(NamedTuple):
    """What tells copies, for each text. Equal sets agree on both hashes."""

    digests: Keys
    greatest: Keys  # 0 if the text is empty
    is_sought: Flags  # whether any other set could match it


def fingerprints(backend: Backend, signatures: Signatures, threshold: float) -> Fingerprints:
    witnesses = signatures.witnesses
    sizes = (witnesses != 0).sum(axis=1)
    is_listed = sizes < WITNESSES  # whole, so that repeats need not count
    digests = backend.xp.where(is_listed, witnesses.sum(axis=1), signatures.digests)
    is_sought = ~is_listed | (sizes / (sizes + 1) >= threshold)
    return Fingerprints(digests, witnesses[:, 0].copy(), is_sought)


def first_copies(backend: Backend, prints: Fingerprints) -> tuple[Vertices, Vertices]:
    """Return each text's first copy, and those first ones that are sought."""

    def agree(us: Vertices, vs: Vertices) -> Scores:
        return (prints.greatest[us] == prints.greatest[vs]) * 1.0

    twins = Twins(backend, prints.digests, (prints.greatest != 0).astype(np.int64), agree)
    is_first = (twins.counts > 0) & prints.is_sought
    return twins.leaders, backend.xp.flatnonzero(is_first).astype(np.int32)


def band_buckets(backend: Backend, table: Words, rows: Vertices, plan: Plan) -> Vertices:
    """Return the rows' buckets, with a column for each band."""
    if plan.bands is None:
        return backend.xp.zeros((len(rows), 1), np.int32)
    return backend.joins.hash_bands(table, SHORTS, rows, plan.bands)


def shared_buckets(backend: Backend, buckets: Vertices, rows: Vertices) -> Csr:
    """List the rows of each bucket of one band that has several."""
    xp, packed = backend.xp, buckets.astype(np.int64) << 32 | rows
    packed.sort()
    is_first = xp.full(len(packed) + 1, True)
    is_first[1:-1] = (packed[1:] ^ packed[:-1]) >> 32 != 0
    shared = xp.flatnonzero(~(is_first[:-1] & is_first[1:]))
    return Csr(run_offsets(xp, is_first[shared]), packed[shared].astype(np.int32))


def estimator(backend: Backend, table: Words, witnesses: Keys, plan: Plan) -> Estimator:
    """Only the rows that are asked for are looked at, which in most corpora are few."""
    layout = layout_of(backend, plan.settings)

    def estimate(us: Vertices, vs: Vertices) -> Scores:
        rows, places = distinct_ends(backend, us, vs)
        some = LoneRows(layout, table[rows], None, witnesses[rows], None)
        return Witnessed(some, "jaccard").scores(*places)

    return estimate


def distinct_ends(backend: Backend, us: Vertices, vs: Vertices) -> tuple[Vertices, list[Vertices]]:
    """Return the rows of some pairs, and the pairs as places among them."""
    rows, places = number_labels(backend, us, vs)
    return rows.all().astype(np.int32), places


def candidate_roots(
    backend: Backend, firsts: Vertices, bands: Iterable[Csr], estimate: Estimator, plan: Plan
) -> Vertices:
    """Return the first text of each text's group."""
    xp, groups = backend.xp, GrowingComponents(backend, len(firsts))
    waiting: list[Totals] = []

    def judge() -> None:
        pairs = sorted_distinct(xp, xp.concatenate(waiting))  # most meet in many bands
        waiting.clear()
        us, vs = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
        for start in range(0, len(pairs), _BATCH_PAIRS):
            ends = us[start : start + _BATCH_PAIRS], vs[start : start + _BATCH_PAIRS]
            groups.join(*ends, estimate(*ends) >= plan.floor)

    for done, buckets in enumerate(bands):
        progress.report("bands", done, plan.bands.number if plan.bands else 1)
        for us, vs in _pairs_apart(backend, buckets, groups, plan):
            waiting.append(us.astype(np.int64) << 32 | vs)
            if sum(map(len, waiting)) >= _BATCH_PAIRS:
                judge()
    if waiting:
        judge()
    return groups.settled_roots()[firsts]


def _pairs_apart(
    backend: Backend, buckets: Csr, groups: GrowingComponents, plan: Plan
) -> Iterator[tuple[Vertices, Vertices]]:
    """Yield the pairs of one band that are not yet known to be in one group, nearest first."""
    xp, rows, owners = backend.xp, buckets.indices, backend.csr.arc_sources(buckets)
    places, lasts = xp.arange(len(rows)), buckets.indptr[1:][owners] - 1
    changes = offsets_of(xp, groups.are_apart(rows[:-1], rows[1:]))[: len(rows)]
    is_open = changes[xp.minimum(places + _REACH, lasts)] > changes
    if plan.verify:
        is_crowded = (buckets.row_sizes()[owners] > _REACH + 1) | (plan.bands is None)
        groups.join(rows, rows[lasts], is_crowded & (changes[lasts] > changes))
        is_open &= ~is_crowded
    places, done, most = xp.flatnonzero(is_open), 0, _LISTED_PAIRS * backend.batch_scale()
    while len(places):
        span, left = max(most // len(places), 1), xp.minimum(lasts[places] - places, _REACH) - done
        owners, steps = enumerate_lists(backend, xp.minimum(left, span))
        firsts = places[owners]
        us, vs = rows[firsts], rows[firsts + steps + (done + 1)]
        apart = xp.flatnonzero(groups.are_apart(us, vs))
        yield us[apart], vs[apart]
        places, done = places[left > span], done + span
