"""Sketching texts in one pass, with no shingle ever listed."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend
from pggpu.backends.contracts.minhash import WITNESSES
from pggpu.backends.contracts.shingles import Signatures
from pggpu.corpus import Corpus, open_corpus
from pggpu.graph.shingling import Shingling, drained, text_labels
from pggpu.sketches.bbit import BbitLayout
from pggpu.sketches.settings import Settings, make_settings
from pggpu.sketches.sketch import Sketch
from pggpu.support.progress import task


def sketch_texts(
    texts: Any,
    *,
    column: str = "text",
    ngram: int = 5,
    unit: str = "word",
    normalize: bool = False,
    size: int = 128,
    bits: int = 8,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
) -> Sketch:
    """Make a MinHash sketch of each text's shingles, in memory that does not grow with its length.

    Parameters
    ----------
    texts : collection, iterable or path
        What `Bipartite.from_texts` takes.
    column : str
        Where the texts are in a table or its file.
    ngram : int
        The units in a shingle, from 1 to 64.
    unit : {"word", "char"}
        What a shingle is a run of.
    normalize : bool
        Fold case, accents and punctuation first.
    size : int
        The registers in a row, a multiple of 4. A Jaccard score's standard error is at most
        1 / (2 √size).
    bits : {8, 16}
        The width of a register.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Sketch
        Of the kind "bbit", with no graph. Its table is the one that `sketch` makes from
        `Bipartite.from_texts`, and its degrees are estimates.

    Examples
    --------
    >>> texts = {"a": "the cat sat on the mat", "b": "The cat sat on the mat!", "c": "dogs bark"}
    >>> sketch = pg.sketch_texts(texts, ngram=2, normalize=True)
    >>> pg.similar_pairs(sketch, 0.8).pairs.tolist()
    [['a', 'b']]
    """
    shingling, backend = Shingling.checked(ngram, unit, normalize), get_backend(device)
    settings = make_settings("bbit", size, bits=bits, seed=seed, bipartite=True)
    with backend.activate(), task("Sketching", progress), open_corpus(texts, column) as corpus:
        (table, whole, _), _ = signed(backend, [corpus], shingling, settings)
        labels, order = text_labels(backend, corpus, len(table))
        if order is not None:
            table, whole = table[order], whole[order]
        return Sketch.alone(labels, settings, table, None, whole, shingling)


def signed(
    backend: Backend, corpora: list[Corpus], shingling: Shingling, settings: Settings
) -> tuple[Signatures, list[int]]:
    """Return the signatures of all the texts as they come, and where each corpus starts."""
    layout, xp, starts = BbitLayout(backend, settings), backend.xp, []
    fields: tuple[list[Any], ...] = [], [], []
    for corpus in corpora:
        starts.append(sum(map(len, fields[0])))
        for batch in shingling.signatures(backend, corpus, layout.signer):
            for field, array in zip(fields, batch, strict=True):
                field.append(array)
    none = layout.new_table(0), xp.empty((0, WITNESSES), np.uint64), xp.empty(0, np.uint64)
    return Signatures(*(drained(xp, *each) for each in zip(fields, none, strict=True))), starts
