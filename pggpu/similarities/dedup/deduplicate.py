"""Finding the near-duplicates of a corpus, from its raw texts."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.corpus import Corpus, open_corpus
from pggpu.graph.frames import as_frame
from pggpu.graph.shingling import Shingling
from pggpu.similarities.dedup import candidates
from pggpu.similarities.dedup.plan import Plan, make_plan
from pggpu.similarities.dedup.spill import spilled
from pggpu.similarities.dedup.verification import doubtful_rows, true_roots
from pggpu.similarities.index.set_index import SetIndex, index_of_texts
from pggpu.similarities.texts import signed
from pggpu.support import checks
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.progress import task


class Duplicates(NamedTuple):
    """What `deduplicate` returns, in the order of the texts. It unpacks as `(groups, keep)`.

    Attributes
    ----------
    groups : int64 array of shape (n,)
        Each text's group. They are numbered 0, 1, ... in the order of their first texts.
    keep : bool array of shape (n,)
        True for the first text of each group, unless the group matches something in `against`.
    """

    groups: Array
    keep: Array

    def to_frame(self, library: str | None = None) -> Any:
        """Return a table with the columns "group" and "keep".

        Parameters
        ----------
        library : {"pandas", "polars", "pyarrow", "cudf"}, optional
            Whose table to make. By default, the first of these that is installed.

        Returns
        -------
        DataFrame or Table

        Examples
        --------
        >>> pg.deduplicate(["so it goes", "so  it goes"]).to_frame("pandas")
           group   keep
        0      0   True
        1      0  False
        """
        return as_frame({"group": self.groups, "keep": self.keep}, library)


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
    device: str = "auto",
    progress: bool = False,
) -> Duplicates:
    """Group the texts that chains of near-duplicates join, and mark the first of each to keep.

    Two texts match if the Jaccard score of their shingles is at least `threshold`. An empty or
    missing text matches nothing. The texts are read as a stream, so memory follows their number and
    not their length.

    Parameters
    ----------
    texts : collection, iterable or path
        What `Bipartite.from_texts` takes.
    threshold : float
        The least score of a match: above 0, and at most 1.
    against : texts or SetIndex, optional
        Texts that are kept already, such as an earlier corpus or a test set. A group that matches
        one of them keeps nothing. An index must be of texts that were cut in the same way. If it is
        a sketched one, its matches are estimates.
    verify : bool
        Read the candidates a second time and score them exactly, so that no match is false.
        Otherwise estimates decide, and pairs near the threshold may fall on either side.
    column : str
        Where the texts are in a table or its file.
    ngram : int
        The units in a shingle, from 1 to 64.
    unit : {"word", "char"}
        What a shingle is a run of.
    normalize : bool
        Fold case, accents and punctuation first.
    size : int
        The registers in a signature, a multiple of 4. Each takes two bytes for every text.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Duplicates
        With `groups` and `keep`, in the order of the texts.

    Notes
    -----
    At the default size, under 1% of the pairs right at the threshold are missed when verifying, and
    far fewer above it. The candidates' shingles wait in a temporary file, at eight bytes each. So
    do texts that can be read only once.

    Examples
    --------
    >>> texts = ["the cat sat on the mat", "dogs bark at night", "The cat sat on the mat!"]
    >>> groups, keep = pg.deduplicate(texts, ngram=2, normalize=True)
    >>> groups.tolist(), keep.tolist()
    ([0, 1, 0], [True, True, False])
    >>> pg.deduplicate(texts, against=["dogs bark at night"]).keep.tolist()
    [True, False, True]
    """
    plan = make_plan(threshold, verify, Shingling.checked(ngram, unit, normalize), size, seed)
    backend, index = get_backend(device), index_of_texts(against, plan.shingling)
    given = [texts] if against is None or index is not None else [against, texts]
    with backend.activate(), task("Deduplicating", progress), ExitStack() as stack:
        again = plan.verify or index is not None
        corpora = [stack.enter_context(open_corpus(each, column, again=again)) for each in given]
        roots, firsts, starts = _candidates(backend, corpora, plan)
        if plan.verify:
            roots = _verified(backend, corpora, starts, roots, firsts, plan)
        found = as_duplicates(backend, roots, starts[-1])
        if index is not None:
            drop_matches(backend, found, firsts, partial(matches, index, corpora[0], plan))
        return found


def _candidates(
    backend: Backend, corpora: list[Corpus], plan: Plan
) -> tuple[Vertices, Vertices, list[int]]:
    """Return each text's root and first copy, and the row at which each corpus starts."""
    signatures, starts = signed(backend, corpora, plan.shingling, plan.settings)
    checks.integer("the number of texts", len(signatures.table), 0, MAX_VERTICES)
    prints = candidates.fingerprints(backend, signatures, plan.threshold)
    firsts, rows = candidates.first_copies(backend, prints)
    buckets = candidates.band_buckets(backend, signatures.table, rows, plan)
    bands = (
        candidates.shared_buckets(backend, buckets[:, band], rows)
        for band in range(buckets.shape[1])
    )
    estimate = candidates.estimator(backend, signatures.table, signatures.witnesses, plan)
    return candidates.candidate_roots(backend, firsts, bands, estimate, plan), firsts, starts


def _verified(
    backend: Backend,
    corpora: list[Corpus],
    starts: list[int],
    roots: Vertices,
    firsts: Vertices,
    plan: Plan,
) -> Vertices:
    rows, verified = doubtful_rows(backend, roots, firsts, starts[-1]), firsts.copy()
    if len(rows):
        wanted = split_at(to_numpy(rows), starts)
        sets = (plan.shingling.sets(backend, *each) for each in zip(corpora, wanted, strict=True))
        with spilled(backend, chain.from_iterable(sets)) as spill:
            verified[rows] = rows[true_roots(spill, roots[rows], plan.threshold)]
    return verified[firsts]


def split_at(rows: np.ndarray, starts: list[int]) -> list[np.ndarray]:
    """Share out rising rows among the corpora that start there, in each one's own numbers."""
    parts = np.split(rows.astype(np.int64), rows.searchsorted(starts[1:]))
    return [part - start for part, start in zip(parts, starts, strict=True)]


def as_duplicates(backend: Backend, roots: Vertices, known: int) -> Duplicates:
    """The first `known` rows are those of `against`."""
    xp, rows = backend.xp, backend.xp.arange(len(roots) - known, dtype=np.int32)
    firsts = xp.full(len(roots), len(rows), np.int32)
    backend.reduce_at("minimum", firsts, roots[known:], rows)
    return Duplicates(
        backend.components.number(firsts[roots[known:]]), roots[known:] == rows + known
    )


def matches(index: SetIndex, corpus: Corpus, plan: Plan, rows: Totals) -> Totals:
    """Return those of some rows, on the host, that match something in the index."""
    with index.backend.activate():
        return rows[to_numpy(index.matching_rows(corpus, rows, plan.threshold))]


def drop_matches(
    backend: Backend, found: Duplicates, firsts: Vertices, matching: Callable[[Totals], Totals]
) -> None:
    """Each group's first text is tried first, or a flood would be compared with a flood."""
    xp, (groups, keep) = backend.xp, found
    heads, is_distinct = xp.flatnonzero(keep), firsts == xp.arange(len(keep), dtype=np.int32)
    others = xp.flatnonzero(is_distinct & ~keep)
    for rows in (heads, others):
        matched = backend.asarray(matching(to_numpy(rows[keep[heads[groups[rows]]]])))
        keep[heads[groups[matched]]] = False
