"""The index as callers hold it: a few segments that never change, of falling sizes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any, Self

import numpy as np

from pggpu.backends import Backend, get_backend
from pggpu.corpus import Corpus, open_corpus
from pggpu.graph import Bipartite, Graph
from pggpu.graph.accepting import Accepted
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.resident import Resident, on_own_device
from pggpu.graph.results import Pairs
from pggpu.graph.shingling import Shingling, common_shingling, text_labels
from pggpu.graph.two_hops import Ranked, best_of_each, joined
from pggpu.similarities.index.asking import Ask
from pggpu.similarities.index.exact import ExactSegment
from pggpu.similarities.index.sketched import SketchedSegment
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.sketches.sketch import Sketch
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.locks import Lock
from pggpu.support.progress import task

_KINDS = Graph, Bipartite, Sketch
_SOURCES = Accepted(_KINDS, True, otherwise="Bipartite.from_texts and sketch_texts make one")
_FEW_SEGMENTS = 4  # beyond these, two of like size are merged, so their number stays logarithmic


class SetIndex(Resident):
    """Sets that are arranged once, so that each query then costs only what it touches.

    Threads may share one: additions take turns, and a query sees it between two of them.
    `save` and `load` take it.

    Parameters
    ----------
    source : Bipartite, Graph or Sketch
        A graph, or a sketch that has one, gives an exact index, of 12 bytes for each member of each
        set. A sketch with no graph gives estimates, in 480 bytes more for each set. Weights are
        ignored.
    direction : {"out", "in"}, optional
        In a directed graph, take the successors or the predecessors.

    Examples
    --------
    >>> books = {"fox": "the quick brown fox jumps over the lazy dog", "cat": "the cat sat down"}
    >>> index = pg.SetIndex(pg.Bipartite.from_texts(books, ngram=2))
    >>> pairs, scores = index.query(["a brown fox jumps over"], k=1, measure="containment")
    >>> pairs.tolist(), scores.tolist()
    ([[0, 'fox']], [0.75])
    """

    backend: Backend
    shingling: Shingling | None  # if it is of texts
    segments: tuple[Any, ...]  # all exact or all sketched, and at least one

    def __init__(self, source: Graph | Bipartite | Sketch, *, direction: str | None = None) -> None:
        _SOURCES.check(source, "SetIndex")
        with source.backend.activate():
            sets = Neighborhoods.of(source.snapshot(), direction)
            first = SketchedSegment.first if sets.lists is None else ExactSegment.first
            self._hold((first(sets),), getattr(source, "shingling", None))

    @classmethod
    def make(cls, segments: tuple[Any, ...], shingling: Shingling | None) -> Self:
        made = object.__new__(cls)
        made._hold(segments, shingling)
        return made

    def _hold(self, segments: tuple[Any, ...], shingling: Shingling | None) -> None:
        self.segments, self.shingling, self._lock = segments, shingling, Lock()
        self.backend = segments[0].labels.backend

    def snapshot(self) -> Self:
        return self.make(self.segments, self.shingling)

    __copy__ = snapshot

    def whole(self) -> Any:
        """Return all the sets as one segment."""
        return reduce(lambda later, earlier: earlier.merged(later), self.segments[::-1])

    def __len__(self) -> int:
        return sum(segment.labels.count for segment in self.segments)

    @property
    def exact(self) -> bool:
        """Whether its scores are exact, or a sketch's estimates."""
        return isinstance(self.segments[0], ExactSegment)

    @property
    @on_own_device
    def vertices(self) -> Array:
        """The sorted labels of its sets."""
        return number_labels(self.backend, *(each.labels.all() for each in self.segments))[0].all()

    @on_own_device
    def add(self, source: Any, *, column: str = "text", direction: str | None = None) -> Self:
        """Add sets to this index, in place, in time that follows the new ones.

        Parameters
        ----------
        source : Bipartite, Graph or Sketch, or texts or plain sets
            As for `query`. Its labels must be new. But if both the index and the source are
            numbered from 0, as lists are, then the new sets are numbered on from the old.
        column : str
            Where the texts are in a table or its file.
        direction : {"out", "in"}, optional
            In a directed graph, take the successors or the predecessors.

        Returns
        -------
        SetIndex
            This index.

        Examples
        --------
        >>> index = pg.SetIndex(pg.Bipartite.from_sets([[1, 2, 3]])).add([[7, 8], [2, 3]])
        >>> index.query([[2, 3]], threshold=0.5).pairs.tolist()
        [[0, 2], [0, 0]]
        """
        sets = self._as_sets(source, column, direction)
        new = self.segments[0].another(sets)
        with self._lock:
            labels = self._new_labels(sets.labels, are_keys=isinstance(source, Mapping))
            segments = [*self.segments, new._replace(labels=labels)]
            segments = [each for each in segments if each.labels.count] or segments[:1]
            while len(segments) > _FEW_SEGMENTS and 2 * segments[-1].bulk > segments[-2].bulk:
                segments[-2:] = [segments[-2].merged(segments[-1])]
            self.segments = tuple(segments)
        return self

    def _new_labels(self, labels: Labels, are_keys: bool) -> Labels:
        held = [segment.labels for segment in self.segments if segment.labels.count]
        if labels.count == 0 or not held:
            return labels
        ends = number_labels(self.backend, *(_ends(each) for each in held))[0]
        if labels.values is None and not are_keys and _ends(ends).tolist() == [0, len(self) - 1]:
            return Labels.from_sorted(self.backend, labels.all() + len(self))
        number_labels(self.backend, _ends(ends), _ends(labels))  # refuses labels of another type
        for each in held:
            if (repeated := each.first_of(labels)) is not None:
                raise ValueError(f"the index has a set named {repeated!r} already")
        return labels

    @on_own_device
    def query(
        self,
        queries: Any,
        *,
        threshold: float | None = None,
        k: int | None = None,
        measure: str = "jaccard",
        column: str = "text",
        progress: bool = False,
    ) -> Pairs:
        """Return each query's matches: those that reach `threshold`, the `k` best, or both.

        Parameters
        ----------
        queries : texts or plain sets, or a Bipartite, Graph or Sketch
            An index of texts takes what `Bipartite.from_texts` does, and cuts it as it cut its own.
            Any other takes what `Bipartite.from_sets` does. A sketch with no graph suits only an
            index of the same kind, size and seed.
        threshold : float, optional
            The least score of a match: above 0, and at most 1.
        k : int, optional
            The most matches for a query. Only sets that score above 0 are matches.
        measure : {"jaccard", "containment", "cosine", "overlap", "sorensen"}
            How to score a match. "containment" is the share of the query that is in it.
        column : str
            Where the texts are in a table or its file.
        progress : bool
            Show a progress line on standard error.

        Returns
        -------
        Pairs
            The labels of a query and a match. Queries come in the order of their labels, each with
            its best match first. Ties go to the smaller label.

        Raises
        ------
        ValueError
            If a sketched index cannot tell the "containment" or "overlap" of sets as unequal as
            some here are. An exact one always can.

        Notes
        -----
        A sketched index finds matches above a Jaccard score of 0.5 by hashing, and misses under 1%
        of those right at that score. For any lower ones it compares the query with every set. It
        leaves out the matches that chance explains.

        Examples
        --------
        >>> index = pg.SetIndex(pg.Bipartite.from_sets({"a": [1, 2, 3, 4], "b": [3, 4, 5]}))
        >>> pairs, scores = index.query({"new": [2, 3, 4]}, threshold=0.5)
        >>> pairs.tolist(), scores.tolist()
        ([['new', 'a'], ['new', 'b']], [0.75, 0.5])
        """
        ask, segments = Ask.checked(threshold, k, measure), self.segments
        with task("Querying", progress):
            if self.shingling is None or isinstance(queries, _KINDS):
                sets = self._as_sets(queries, column)
                labels, order = sets.labels, None
                found, _ = _search(segments, [segments[0].queries(sets)], ask)
            else:
                with open_corpus(queries, column) as corpus:
                    batches = segments[0].text_queries(corpus, self.shingling)
                    found, count = _search(segments, batches, ask)
                    labels, order = text_labels(self.backend, corpus, count)
            places = None if order is None else inverse_of(self.backend.xp, order)
            return _best_pairs(labels, places, segments, found, ask.k)

    def matching_rows(self, corpus: Corpus, rows: Totals, threshold: float) -> Vertices:
        """Return the places in `rows` of the texts that have a match, some more than once."""
        assert self.shingling is not None
        segments, ask = self.segments, Ask.checked(threshold, 1, "jaccard")
        found, _ = _search(segments, segments[0].text_queries(corpus, self.shingling, rows), ask)
        return self.backend.xp.concatenate([owners for owners, _, _ in found])

    def _as_sets(self, source: Any, column: str, direction: str | None = None) -> Neighborhoods:
        if not isinstance(source, _KINDS) and self.shingling:
            read = self.segments[0].text_reader
            source = read(source, column=column, **self.shingling._asdict(), device=self.device)
        elif not isinstance(source, _KINDS):
            source = Bipartite.from_sets(source, device=self.device)
        common_shingling(self.shingling, getattr(source, "shingling", None))
        sets = Neighborhoods.of(source.snapshot().to(self.device), direction)
        if self.shingling and sets.lists is not None and sets.lists.members.on_host:
            raise ValueError("this index holds hashes of shingles, and not strings: pass it texts")
        return sets

    def to(self, device: str) -> SetIndex:
        """Return this index on another device.

        Parameters
        ----------
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        SetIndex
            This very index if it is there already, and otherwise a copy.

        Examples
        --------
        >>> pg.SetIndex(pg.Bipartite.from_sets([[1, 2], [2, 3]])).to("cpu")
        <SetIndex: 2 sets, exact, on cpu>
        """
        if (backend := get_backend(device)) is self.backend:
            return self
        with backend.activate():
            return self.make(tuple(each.to(backend) for each in self.segments), self.shingling)

    def __repr__(self) -> str:
        what, how = "texts" if self.shingling else "sets", "exact" if self.exact else "sketched"
        return f"<SetIndex: {len(self):,} {what}, {how}, on {self.device}>"


def _ends(labels: Labels) -> Array:
    return labels.at(labels.backend.asarray(np.array([0, labels.count - 1])))


def _search(
    segments: tuple[Any, ...], batches: Iterable[Any], ask: Ask
) -> tuple[list[Ranked], int]:
    """Return each segment's matches, and the number of queries."""
    xp, total = segments[0].labels.backend.xp, sum(each.labels.count for each in segments)
    found: list[list[Ranked]] = [[] for _ in segments]
    done = 0
    for count, queries in batches:
        for segment, own in zip(segments, found, strict=True):
            for us, vs, scores in segment.search(queries, ask, total):
                own.append((us + done, vs, scores))
        done += count
    return [own[0] if len(own) == 1 else joined(xp, own) for own in found], done


def _best_pairs(
    queries: Labels, places: Vertices | None, segments: tuple[Any, ...], found: list[Ranked], k: int
) -> Pairs:
    """`places` has the position of each query's label, unless they are in that order."""
    xp, labels, (owners, rows, scores) = queries.backend.xp, segments[0].labels, found[0]
    if len(segments) > 1:
        named = (each.labels.at(rows) for each, (_, rows, _) in zip(segments, found, strict=True))
        labels, positions = number_labels(queries.backend, *named)
        (owners, _, scores), rows = joined(xp, found), xp.concatenate(positions)
    if len(owners) > 1 or places is not None or k == 0:
        order = xp.argsort(owners := owners if places is None else places[owners], kind="stable")
        owners, rows, scores = best_of_each(xp, owners[order], rows[order], scores[order], k)
    return Pairs(queries.pairs(owners, rows, labels), scores)


def index_of_texts(against: Any, shingling: Shingling) -> SetIndex | None:
    """Return `against` as an index, unless it is texts or nothing."""
    if not isinstance(against, (SetIndex, _KINDS)):
        return None
    index = against.snapshot() if isinstance(against, SetIndex) else SetIndex(against)
    if index.shingling is None:
        raise ValueError("against must be of texts, as Bipartite.from_texts and sketch_texts make")
    if index.shingling != shingling:
        raise ValueError(f"against was cut with {index.shingling}, so pass those, not {shingling}")
    return index
