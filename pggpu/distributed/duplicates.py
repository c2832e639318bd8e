"""Deduplicating a corpus on a cluster.

The steps are those of `similarities/dedup/`, and so are the pairs that they try. Each part's
signatures stay on its worker. The caller holds a few numbers for each text and decides which pairs
to try, and a task fetches only the rows of its own pairs.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.shingles import HashSets
from pggpu.corpus import Corpus, open_corpus
from pggpu.distributed.cluster import Cluster, Task
from pggpu.graph.shingling import Shingling, laid_end_to_end
from pggpu.similarities.dedup import candidates
from pggpu.similarities.dedup.candidates import Fingerprints
from pggpu.similarities.dedup.deduplicate import (
    Duplicates,
    as_duplicates,
    drop_matches,
    matches,
    split_at,
)
from pggpu.similarities.dedup.plan import Plan, make_plan
from pggpu.similarities.dedup.spill import spilled
from pggpu.similarities.dedup.verification import doubtful_rows, true_roots
from pggpu.similarities.index.set_index import SetIndex, index_of_texts
from pggpu.similarities.texts import signed
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array, Keys, Scores, Totals, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of

_PART_BYTES, _LEAST_PART_BYTES = 1 << 26, 1 << 12
_PARTS_PER_WORKER = 4
_SHARD_HASHES = 1 << 24  # that one task verifies, unless one group has more


class _Signed(NamedTuple):
    table: Words
    witnesses: Keys
    prints: Fingerprints


def deduplicate(
    texts: Any,
    threshold: float = 0.8,
    *,
    against: Any = None,
    verify: bool = True,
    column: str = "text",
    ngram: int = 5,
    unit: str = "word",
    normalize: bool = False,
    size: int = 128,
    seed: int = 0,
    client: Any = None,
    device: str = "auto",
    progress: bool = False,
) -> Duplicates:
    """Find the very groups that `pggpu.deduplicate` does, on a cluster.

    Parameters
    ----------
    texts : path, Dask collection, or texts
        What `pggpu.deduplicate` takes, or a Dask DataFrame, Series or Bag. Workers must see any
        files, and each reads its own parts of them.
    threshold : float
        The least Jaccard score of a match: above 0, and at most 1.
    against : texts or SetIndex, optional
        Texts that are kept already. An index is copied to every worker.
    verify : bool
        Read the candidates a second time and score them exactly.
    column : str
        Where the texts are in a table or its file.
    ngram : int
        The units in a shingle, from 1 to 64.
    unit : {"word", "char"}
        What a shingle is a run of.
    normalize : bool
        Fold case, accents and punctuation first.
    size : int
        The registers in a signature, a multiple of 4.
    seed : int
        Fixes the random choices.
    client : distributed.Client, optional
        By default the current one.
    device : str
        Where each worker computes: "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Duplicates
        NumPy arrays, in the order of the texts.

    Notes
    -----
    Signatures stay spread over the workers, and the caller needs under 100 bytes for each text.
    One group of candidates is verified by one worker, which must have room for their shingles.

    Examples
    --------
    >>> with pg.distributed.local_client(1):
    ...     found = pg.distributed.deduplicate(["so it goes", "and so on", "so it  goes"])
    >>> found.keep
    array([ True,  True, False])
    """
    plan = make_plan(threshold, verify, Shingling.checked(ngram, unit, normalize), size, seed)
    cluster, index = Cluster(client, device), index_of_texts(against, plan.shingling)
    with progress_line.task("Deduplicating", progress), ExitStack() as stack:
        known = (
            [] if against is None or index is not None else _parts(cluster, stack, against, column)
        )
        job = _Job(cluster, known + _parts(cluster, stack, texts, column), plan)
        roots, first_own = job.candidate_roots(), job.starts[len(known)]
        if plan.verify:
            roots = job.verified(roots, first_own)
        found = as_duplicates(job.host, roots, first_own)
        if index is not None:
            drop_matches(
                job.host, found, job.firsts, partial(job.matching, cluster.given(index.to("cpu")))
            )
        return found


def _parts(cluster: Cluster, stack: ExitStack, texts: Any, column: str) -> list[Task]:
    if hasattr(texts, "to_delayed"):
        is_table = getattr(texts, "ndim", 1) == 2 and column in texts.columns
        chosen = texts[[column]] if is_table else texts
        return [cluster.task(_opened, part, column) for part in chosen.to_delayed()]
    corpus = stack.enter_context(open_corpus(texts, column, again=True))
    wanted, nbytes = _PARTS_PER_WORKER * cluster.count_workers(), _PART_BYTES
    while len(parts := corpus.parts(nbytes)) < wanted and nbytes > _LEAST_PART_BYTES:
        nbytes //= 4
    return [cluster.given(part) for part in parts or [open_corpus([])]]


class _Job:
    def __init__(self, cluster: Cluster, parts: list[Task], plan: Plan) -> None:
        self.cluster, self.parts, self.plan, self.host = cluster, parts, plan, get_backend("cpu")
        self.signed = cluster.client.persist([cluster.task(_sign, part, plan) for part in parts])
        prints = cluster.compute([cluster.task(_prints_of, part) for part in self.signed])
        self.starts = offsets_of(np, [len(each.digests) for each in prints]).tolist()
        checks.integer("the number of texts", self.starts.pop(), 0, MAX_VERTICES)
        whole = Fingerprints(*map(np.concatenate, zip(*prints, strict=True)))
        self.firsts, self.sought = candidates.first_copies(self.host, whole)

    def candidate_roots(self) -> Vertices:
        return candidates.candidate_roots(
            self.host, self.firsts, self._bands(), self._estimate, self.plan
        )

    def _bands(self) -> Iterator[Csr]:
        """A band for each worker at a time."""
        cluster, number = self.cluster, self.plan.bands.number if self.plan.bands else 1
        own = zip(self.signed, split_at(self.sought, self.starts), strict=True)
        buckets = cluster.client.persist([cluster.task(_buckets, *each, self.plan) for each in own])
        sought, step = cluster.given(self.sought), cluster.count_workers()
        for first in range(0, number, step):
            bands = range(first, min(first + step, number))
            columns = ([cluster.task(_column, part, band) for part in buckets] for band in bands)
            yield from cluster.compute([cluster.task(_shared, each, sought) for each in columns])

    def _estimate(self, us: Vertices, vs: Vertices) -> Scores:
        cluster, tasks = self.cluster, []
        shares = min(_PARTS_PER_WORKER * cluster.count_workers(), len(us))
        for ends in zip(np.array_split(us, shares), np.array_split(vs, shares), strict=True):
            rows, places = candidates.distinct_ends(self.host, *ends)
            own = zip(self.signed, split_at(rows, self.starts), strict=True)
            taken = [cluster.task(_take, part, some) for part, some in own if len(some)]
            tasks.append(cluster.task(_estimate, taken, *places, self.plan))
        return np.concatenate(cluster.compute(tasks))

    def verified(self, roots: Vertices, known: int) -> Vertices:
        """Whole groups are dealt to shards, and each part sends every shard its sets."""
        cluster, verified = self.cluster, self.firsts.copy()
        if len(rows := doubtful_rows(self.host, roots, self.firsts, known)) == 0:
            return verified
        wanted = zip(self.parts, split_at(rows, self.starts), strict=True)
        sets = cluster.client.persist([cluster.task(_shingle, *each, self.plan) for each in wanted])
        sizes = np.concatenate(cluster.compute([cluster.task(_sizes_of, each) for each in sets]))
        costs = np.bincount(roots[rows], sizes).cumsum()
        room = min(_SHARD_HASHES, costs[-1] / cluster.count_workers())
        shards, starts = ((costs - 1) // room)[roots[rows]], rows.searchsorted(self.starts).tolist()
        order = np.argsort(shards, kind="stable")
        members, tasks = np.split(order, np.flatnonzero(np.diff(shards[order])) + 1), []
        for places in members:
            own = zip(sets, split_at(places, starts), strict=True)
            pieces = [cluster.task(_some_sets, part, some) for part, some in own if len(some)]
            tasks.append(cluster.task(_verify, pieces, roots[rows[places]], self.plan.threshold))
        for places, found in zip(members, cluster.compute(tasks), strict=True):
            verified[rows[places]] = rows[places[found]]
        return verified[self.firsts]

    def matching(self, index: Task, rows: Totals) -> Totals:
        wanted = zip(self.parts, split_at(rows, self.starts), strict=True)
        tasks = [self.cluster.task(_matches, index, *each, self.plan) for each in wanted]
        found = zip(self.cluster.compute(tasks), self.starts, strict=True)
        return np.concatenate([rows + start for rows, start in found])


def _opened(backend: Backend, partition: Any, column: str) -> Corpus:
    """A Bag's partition may be an iterator, which could be read only once."""
    return open_corpus(partition if hasattr(partition, "iloc") else list(partition), column)


def _sign(backend: Backend, part: Corpus, plan: Plan) -> _Signed:
    signatures, _ = signed(backend, [part], plan.shingling, plan.settings)
    prints = Fingerprints(
        *map(to_numpy, candidates.fingerprints(backend, signatures, plan.threshold))
    )
    return _Signed(to_numpy(signatures.table), to_numpy(signatures.witnesses), prints)


def _prints_of(backend: Backend, part: _Signed) -> Fingerprints:
    return part.prints


def _here(backend: Backend, array: Array, dtype: Any = None) -> Array:
    """What comes from another worker may be read-only or misaligned."""
    return backend.asarray(np.array(array, dtype))


def _buckets(backend: Backend, part: _Signed, rows: Totals, plan: Plan) -> Vertices:
    table, own = _here(backend, part.table), _here(backend, rows, np.int32)
    return to_numpy(candidates.band_buckets(backend, table, own, plan))


def _column(backend: Backend, buckets: Vertices, band: int) -> Vertices:
    return buckets[:, band].copy()


def _shared(backend: Backend, columns: list[Vertices], rows: Vertices) -> Csr:
    buckets = backend.asarray(np.concatenate(columns))
    indptr, indices, _ = candidates.shared_buckets(backend, buckets, _here(backend, rows))
    return Csr(to_numpy(indptr), to_numpy(indices))


def _take(backend: Backend, part: _Signed, rows: Totals) -> tuple[Words, Keys]:
    return part.table[rows], part.witnesses[rows]


def _estimate(
    backend: Backend, taken: list[tuple[Words, Keys]], us: Vertices, vs: Vertices, plan: Plan
) -> Scores:
    table, witnesses = (backend.asarray(np.concatenate(each)) for each in zip(*taken, strict=True))
    estimate = candidates.estimator(backend, table, witnesses, plan)
    return to_numpy(estimate(_here(backend, us), _here(backend, vs)))


def _shingle(backend: Backend, part: Corpus, rows: Totals, plan: Plan) -> HashSets:
    batches = plan.shingling.sets(backend, part, rows)
    return laid_end_to_end(np, [HashSets(*map(to_numpy, sets)) for sets in batches])


def _sizes_of(backend: Backend, sets: HashSets) -> Totals:
    return sets.sizes()


def _some_sets(backend: Backend, sets: HashSets, rows: Totals) -> HashSets:
    offsets = offsets_of(np, sizes := sets.sizes()[rows])
    places = np.arange(offsets[-1]) + np.repeat(sets.offsets[rows] - offsets[:-1], sizes)
    return HashSets(offsets, sets.hashes[places])


def _verify(
    backend: Backend, pieces: list[HashSets], groups: Vertices, threshold: float
) -> Vertices:
    with spilled(backend, pieces) as spill:
        return to_numpy(true_roots(spill, _here(backend, groups), threshold))


def _matches(backend: Backend, index: SetIndex, part: Corpus, rows: Totals, plan: Plan) -> Totals:
    return matches(index.to(backend.name), part, plan, rows)
