"""Telling what kind of corpus a caller has. No library is imported to find that out."""

import importlib.util
import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from pggpu.corpus.arrow import ArrowColumn
from pggpu.corpus.base import Corpus
from pggpu.corpus.doubts import question_names
from pggpu.corpus.files import no_column
from pggpu.corpus.listed import Listed
from pggpu.corpus.streamed import Spilled, Streamed, field_of, is_batch, is_record


def open_corpus(texts: Any, column: str = "text", *, again: bool = False) -> Corpus:
    """Open texts for a `with` statement. A corpus that is open already stays open after it.

    `again` says that they will be read more than once. What a generator or a pipe gives is then
    kept in a temporary file.
    """
    if type(texts) is list and set(map(type, texts)) == {str}:
        question_names(texts)
        return Listed(texts)
    if isinstance(texts, Corpus):
        texts.users += 1
        return texts
    if isinstance(texts, str | os.PathLike):
        return _open_files([texts], column, again)
    if isinstance(texts, list | tuple):
        if texts and all(isinstance(path, os.PathLike) for path in texts):
            return _open_files(texts, column, again)
        if (listed := _listed(texts, column)) is not None:
            return listed
        if all(isinstance(batch, Sized) for batch in _fields(texts, column)):
            return Streamed(texts, column, open_corpus)
    elif isinstance(texts, Mapping):
        if is_batch(texts.get(column)):
            return open_corpus(texts[column], column, again=again)
        return Listed(list(texts.values()), list(texts))
    elif (titles := _titles(texts)) is not None:
        return open_corpus(_column_of(texts, titles, column), column, again=again)
    elif (held := _held(texts)) is not None:
        return held
    if isinstance(texts, bytes | bytearray) or not isinstance(texts, Iterable):
        raise TypeError(
            "texts must be a list, a column or a table of strings, or a path, "
            f"not {type(texts).__name__}"
        )
    stream = Streamed(texts, column, open_corpus)
    return Spilled(stream) if again else stream


def _open_files(paths: Sequence[Any], column: str, again: bool) -> Corpus:
    from pggpu.corpus.paths import open_paths  # here, since every graph imports this module

    return open_paths(list(map(os.fsdecode, paths)), column, again)


def _fields(items: Sequence[Any], column: str) -> Sequence[Any]:
    """Put each record's text in its place."""
    if not (records := set(filter(is_record, set(map(type, items))))):
        return items
    return [
        field_of(item, column, number) if type(item) in records else item
        for number, item in enumerate(items)
    ]


def _listed(items: Sequence[Any], column: str) -> Listed | None:
    """Recognise a list of texts and records, as opposed to one of batches."""
    texts = _fields(items, column)
    if texts is not items:
        return None if any(map(is_batch, texts)) else Listed(texts)
    if texts:
        if is_batch(texts[0]):
            return None
        question_names(texts)
    return Listed(texts)


def _titles(table: Any) -> list[Any] | None:
    kind = type(table)  # a Series would offer its own labels as attributes
    if hasattr(kind, "collect_schema"):
        return list(table.collect_schema().names())
    if hasattr(kind, "iloc") and table.ndim == 1:
        return None
    titles = getattr(table, "column_names", None) or getattr(table, "columns", None)
    return None if titles is None else list(titles)


def _column_of(table: Any, titles: list[Any], column: str) -> Any:
    if column not in titles:
        raise ValueError(no_column(column, titles))
    if titles.count(column) > 1:
        raise ValueError(f"several columns are called {column!r}")
    if hasattr(type(table), "collect"):  # a lazy frame
        table = table.select(column).collect()
    elif hasattr(type(table), "with_format") and hasattr(table, "__len__"):  # Hugging Face's
        table = table.with_format("arrow")
    return table[column]


def _held(texts: Any) -> Corpus | None:
    """Recognise a column in memory."""
    kind, library = type(texts), type(texts).__module__.partition(".")[0]
    labels = texts.index if hasattr(kind, "iloc") else None
    if isinstance(texts, np.ndarray):
        if texts.ndim != 1:
            raise ValueError(f"an array of texts must have one dimension, not shape {texts.shape}")
        return Listed(texts.tolist() if np.ma.isMaskedArray(texts) else texts)
    if library == "pyarrow" and hasattr(kind, "null_count"):
        return ArrowColumn(texts)
    if library == "polars" and hasattr(kind, "to_list"):
        if texts.dtype.is_object() or not importlib.util.find_spec("pyarrow"):
            return Listed(texts.to_list())
        import pyarrow

        return ArrowColumn(pyarrow.chunked_array(texts))
    if hasattr(kind, "to_arrow"):  # cuDF's
        return ArrowColumn(texts.to_arrow(), labels)
    if hasattr(kind, "to_numpy"):
        values = getattr(texts, "array", texts)
        if getattr(getattr(values, "dtype", None), "storage", None) == "pyarrow":
            return ArrowColumn(values.__arrow_array__(), labels)
        return Listed(np.asarray(texts.to_numpy(), object), labels)
    return None
