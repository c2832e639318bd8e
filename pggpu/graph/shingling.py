"""How texts become sets: their runs of words or characters, as 64-bit hashes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.shingles import (
    MOST_WIDTH,
    Folding,
    Grams,
    HashSets,
    Signatures,
    Signer,
)
from pggpu.corpus import Corpus
from pggpu.graph.folding import folding
from pggpu.graph.labels import Labels, number_keys, number_labels
from pggpu.graph.rows import take_rows
from pggpu.support import checks
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Csr, Texts, offsets_of

UNITS = ("word", "char")


class Shingling(NamedTuple):
    """Sets that were made from texts keep this, since only sets made alike can be compared."""

    ngram: int = 5
    unit: str = "word"
    normalize: bool = False

    @classmethod
    def checked(cls, ngram: Any, unit: Any, normalize: Any) -> "Shingling":
        ngram = checks.integer("ngram", ngram, 1, MOST_WIDTH)
        return cls(ngram, checks.one_of("unit", unit, UNITS), checks.flag("normalize", normalize))

    def __str__(self) -> str:
        return f"ngram={self.ngram}, unit={self.unit!r}, normalize={self.normalize}"

    def sets(self, backend: Backend, corpus: Corpus, wanted: Any = None) -> Iterator[HashSets]:
        for texts in self._batches(backend, corpus, wanted):
            yield backend.shingles.hash_sets(texts, self._grams)

    def signatures(
        self, backend: Backend, corpus: Corpus, signer: Signer, wanted: Any = None
    ) -> Iterator[Signatures]:
        for texts in self._batches(backend, corpus, wanted):
            yield backend.shingles.sign(texts, self._grams, signer)

    @property
    def _grams(self) -> Grams:
        return Grams(self.ngram, self.unit == "char")

    def _batches(self, backend: Backend, corpus: Corpus, wanted: Any) -> Iterator[Texts]:
        table = None
        if self.normalize:
            table = Folding(*map(backend.asarray, folding("" if self.unit == "char" else " ")))
        for batch in corpus.batches(backend.shingles.batch_bytes(), wanted):
            texts = Texts(*map(backend.asarray, batch))
            yield texts if table is None else backend.shingles.fold(texts, table)


def common_shingling(first: Shingling | None, second: Shingling | None) -> Shingling | None:
    """Refuse sets that were made differently, which would match nothing."""
    if first and second and first != second:
        raise ValueError(f"some texts were cut with {first}, and others with {second}")
    return first or second


def laid_end_to_end(xp: Any, parts: list[HashSets]) -> HashSets:
    """This empties the list."""
    if len(parts) == 1:
        return parts.pop()
    sizes, hashes = [part.sizes() for part in parts], [part.hashes for part in parts]
    parts.clear()
    none = xp.empty(0, np.int64)
    return HashSets(offsets_of(xp, drained(xp, sizes, none)), drained(xp, hashes, none))


def drained(xp: Any, parts: list[Array], none: Array) -> Array:
    """Concatenate arrays like `none`, and let go of each, so that no row is held twice."""
    stop = sum(map(len, parts))
    whole = xp.empty((stop, *none.shape[1:]), none.dtype)
    while parts:
        start = stop - len(parts[-1])
        whole[start:stop], stop = parts.pop(), start
    return whole


def numbered(backend: Backend, sets: HashSets) -> tuple[Labels, Csr]:
    """Return the distinct hashes, and the sets as positions among them."""
    members, (positions,) = number_labels(backend, sets.hashes)
    return members, Csr(sets.offsets, positions)


def text_labels(backend: Backend, corpus: Corpus, count: int) -> tuple[Labels, Vertices | None]:
    """Return the labels of texts that have been read and, if those are keys, the text of each."""
    keys = corpus.keys()
    return (Labels(backend, count), None) if keys is None else number_keys(backend, keys, "texts")


def number_texts(
    backend: Backend, corpus: Corpus, shingling: Shingling
) -> tuple[Labels, Labels, Csr]:
    """Return the labels of the texts and of their shingles, and the sets as sorted positions."""
    parts = list(shingling.sets(backend, corpus))
    members, rows = numbered(backend, laid_end_to_end(backend.xp, parts))
    labels, order = text_labels(backend, corpus, rows.num_rows)
    return labels, members, rows if order is None else take_rows(backend, rows, order)
