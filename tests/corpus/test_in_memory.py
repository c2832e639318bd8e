"""Lists, columns, tables and generators."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pggpu.corpus import open_corpus
from tests.corpus.reading import assert_holds, read, read_all
from tests.graphs import ROOT


class Dataset:
    """As much of Hugging Face's as is used."""

    column_names = ("id", "text")

    def __init__(self, texts):
        self.texts = texts

    def __len__(self):
        return len(self.texts)

    def with_format(self, format):
        return {"arrow": pa.table({"text": self.texts})}[format]


def in_batches(texts):
    kinds = [list, pd.Series, pa.array, lambda some: pl.DataFrame({"text": some}), iter]
    for number, start in enumerate(range(0, len(texts), 30)):
        yield texts[start]
        yield kinds[number % len(kinds)](texts[start + 1 : start + 30] or [])


SOURCES = {
    "list": list,
    "tuple": tuple,
    "bytes": lambda texts: [text and text.encode() for text in texts],
    "objects": lambda texts: np.array(texts, object),
    "unicode": lambda texts: np.array([text or "" for text in texts]),
    "dict": lambda texts: dict(enumerate(texts)),
    "dict of columns": lambda texts: {"id": range(len(texts)), "text": texts},
    "records": lambda texts: [{"id": 1, "text": text} for text in texts],
    "pandas": pd.Series,
    "pandas objects": lambda texts: pd.Series(texts, dtype=object),
    "pandas NA": lambda texts: pd.Series(texts, dtype="string[python]"),
    "pandas categories": lambda texts: pd.Series(texts, dtype="category"),
    "pandas table": lambda texts: pd.DataFrame({"id": 1, "text": texts}),
    "polars": pl.Series,
    "polars categories": lambda texts: pl.Series(texts, dtype=pl.Categorical),
    "polars table": lambda texts: pl.DataFrame({"text": texts}),
    "polars lazy": lambda texts: pl.LazyFrame({"text": texts}),
    "chunks": lambda texts: pa.chunked_array([texts[:7], [], texts[7:]], pa.string()),
    "dictionary": lambda texts: pa.array(["x"] * 3 + texts).dictionary_encode()[3:],
    "arrow table": lambda texts: pa.table({"text": texts}),
    "record batches": lambda texts: pa.table({"text": texts}).to_batches(50),
    "record reader": lambda texts: pa.table({"text": texts}).to_reader(50),
    "dataset": Dataset,
    "generator": iter,
    "batches": in_batches,
}


@pytest.fixture
def gappy(texts):
    return [None if row % 11 == 3 else text for row, text in enumerate(texts)][:290]


@pytest.mark.parametrize("kind", SOURCES)
def test_every_kind_gives_its_texts(kind, gappy):
    assert len(assert_holds(SOURCES[kind](gappy), gappy)) > 1


@pytest.mark.parametrize(
    "kind", ["string", "large_string", "string_view", "binary", "large_binary", "binary_view"]
)
def test_slices_of_arrow_arrays(kind, gappy):
    assert_holds(pa.array(gappy, kind)[13:-5], gappy[13:-5])


def test_arrow_is_not_copied_and_bytes_behind_a_null_are_no_text():
    array = pa.array(["ab", "cd", "ef"])
    (batch,) = open_corpus(array).batches(100)
    assert batch.data.ctypes.data == array.buffers()[2].address
    masked = pa.Array.from_buffers(array.type, 3, [pa.py_buffer(b"\x05"), *array.buffers()[1:]])
    assert read_all(masked) == ["ab", "", "ef"]


@pytest.mark.parametrize(
    "source",
    [
        [None, float("nan")],
        [pd.NA, np.float32("nan")],
        pd.Series([np.nan, np.nan]),
        pa.nulls(2),
        pl.Series([None, None]),
        pa.array([None, None], pa.string()).dictionary_encode(),
    ],
)
def test_missing_texts_are_empty(source):
    assert read_all(source) == ["", ""]


@pytest.mark.parametrize("source", [[], (), {}, iter([]), pa.array([]), pd.Series([]), [[], []]])
def test_no_texts_make_no_batch(source):
    assert_holds(source, [])


def test_lone_surrogates_pass():
    assert read(open_corpus(["a\ud800"])) == [b"a\xed\xa0\x80"]


@pytest.mark.parametrize("kind", [list, iter, pa.array])
def test_very_many_empty_texts_are_cut(kind):
    assert [b.num_texts for b in open_corpus(kind([""] * 70_000)).batches(99)] == [65_536, 4464]


def test_keys():
    def keys(source):
        found = open_corpus(source).keys()
        return None if found is None else found.tolist()

    assert keys({"b": "x", ("a", 1): "y"}) == ["b", ("a", 1)]
    assert open_corpus({7: "x", 3: "y"}).keys().dtype == np.int64
    assert keys(pd.Series(["x", "y"], ["columns", "a"])) == ["columns", "a"]
    assert keys(pd.DataFrame({"text": list("xyz")})[1:]) == [1, 2]
    assert keys(pd.Series(["x"])) is keys(["x"]) is keys(pl.Series(["x"])) is None


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        (["a", 5], TypeError, "text 1 is 5"),
        (["a"] * 5000 + [["b"]], TypeError, r"text 5,000 is \['b'\]"),
        (iter([["a"], "b", 2.5]), TypeError, "text 2 is 2.5"),
        (pa.array([1]), TypeError, "strings, not int64"),
        (pd.DataFrame({"id": [1], "body": ["a"]}), ValueError, "'text', only 'id', 'body'"),
        (np.array([["a"]]), ValueError, "one dimension"),
        (None, TypeError, "not NoneType"),
        (b"abc", TypeError, "not bytes"),
    ],
)
def test_what_is_no_text_is_refused(source, error, message):
    with pytest.raises(error, match=message):
        read_all(source)


def test_a_generator_is_read_once_unless_it_is_spilled():
    corpus = open_corpus(iter("abc"))
    assert len(read(corpus)) == 3
    with pytest.raises(ValueError, match="only once"):
        read(corpus)


def test_a_generator_that_failed_is_not_taken_for_a_short_one():
    with open_corpus((str(1 / x) for x in (1, 0)), again=True) as corpus:
        with pytest.raises(ZeroDivisionError):
            read(corpus)
        with pytest.raises(ValueError, match="first reading failed"):
            read(corpus)


def test_a_corpus_that_is_passed_in_stays_open():
    with open_corpus(iter("abc"), again=True) as corpus:
        with open_corpus(corpus) as same:
            assert same is corpus
            read(same)
        assert read(corpus) == [b"a", b"b", b"c"]
    assert corpus.file.closed


def test_a_query_imports_nothing_heavy_and_starts_no_thread():
    code = """if True:
        import sys, threading
        from pggpu.corpus import open_corpus
        next(open_corpus(["a b"]).batches(99))
        assert not {"pyarrow", "pandas", "numba", "scipy"} & set(sys.modules)
        assert threading.active_count() == 1"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
