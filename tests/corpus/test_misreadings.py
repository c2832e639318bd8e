"""Inputs that could be taken for something else get the right reading, a warning or an error."""

import gzip
import io
import os
import pickle
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from pggpu.corpus import open_corpus
from pggpu.corpus.doubts import has_table_suffix
from pggpu.corpus.paths import FORMATS
from pggpu.corpus.writing import kept_writer
from tests.corpus.reading import assert_holds, read, read_all, write

Row = namedtuple("Row", ["id", "text"])
held_or_not = pytest.mark.parametrize("kind", [list, tuple, iter])


def keep_of(source, keep, target):
    with open_corpus(source, again=True) as corpus:
        kept_writer(corpus, target)(np.array(keep, bool))


@held_or_not
@pytest.mark.parametrize("before", [[], ["a b"], [None, {"text": "a b"}], [["a b", "c d"]]])
def test_a_record_without_the_column(kind, before):
    with pytest.raises(ValueError, match=f"record {len(before)}: .*'text', only 'body', 'id'"):
        read_all(kind([*before, {"body": "a b", "id": "x"}]))


@held_or_not
@pytest.mark.parametrize(
    ("items", "error", "message"),
    [
        ([{"text": {"en": "a", "fr": "b"}}], TypeError, "record 0: 'text' is {'en'"),
        ([{"text": "a"}, {"text": Path("a.csv")}], TypeError, "record 1: 'text' is .*Path"),
        ([("a b", "c d"), (7, "a b")], TypeError, r"item 1, \(7, 'a b'\), is read as a batch"),
        ([[{"text": "a"}], [{"body": "b"}]], ValueError, "item 1, .*record 0: .*only 'body'"),
    ],
)
def test_what_is_no_text_is_named_by_its_place(kind, items, error, message):
    with pytest.raises(error, match=message):
        read_all(kind(items))


@pytest.mark.parametrize("shift", range(4))
def test_a_list_of_records_strings_and_none_is_picklable_and_repeatable(shift):
    items, texts = [{"text": "a", "id": "x"}, "b", None, Row("y", "c")], ["a", "b", "", "c"]
    corpus = pickle.loads(pickle.dumps(open_corpus(items[shift:] + items[:shift])))
    for _ in range(2):
        assert read(corpus) == [text.encode() for text in texts[shift:] + texts[:shift]]


@held_or_not
def test_batches_stay_batches(kind):
    batches = [{"id": [1, 2], "text": ["a", "b c"]}, ("d e", "f"), [{"text": "g"}, None]]
    assert_holds(kind(batches), ["a", "b c", "d e", "f", "g", ""])


@held_or_not
@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([["the", "cat"], [], ["a", "big", "dog"]], "tokens"),
        ([{"the", "cat"}, np.array(["a", "dog"])], "tokens"),
        ([{"id": 1, "text": ["the", "cat"]}], "tokens"),
        ([("x", "the cat"), ("y", "a dog")], "rows with an id"),
        ([("x", {"text": "the cat"}), ("y", {"text": "a dog"})], "rows with an id"),
    ],
)
def test_tokens_and_rows_are_questioned_once(kind, items, message):
    corpus = open_corpus(kind(items), again=True)
    with corpus, pytest.warns(pg.GraphWarning, match=message) as caught:
        assert read(corpus) == read(corpus)
    assert len(caught) == 1


@held_or_not
def test_names_of_tables_are_questioned(kind):
    names = [str(write(name, ["a b"])) for name in ("a.parquet", "b.jsonl.gz")]
    with pytest.warns(pg.GraphWarning, match="'a.parquet' are read as texts.*Path"):
        assert read_all(kind(names)) == names
    assert len(read_all(kind([*names, "absent.csv"]))) == 3
    assert all(has_table_suffix(f"a{suffix.upper()}.zstd") for suffix in FORMATS)


def test_a_query_does_not_ask_the_disk(monkeypatch):
    monkeypatch.setattr(os.path, "isfile", None)
    assert open_corpus(["a query"]).size == 1


def test_json_shards_with_an_empty_one_or_a_wrong_column():
    for name, texts in {"0": "", "1": "ab", "2": "c", "_3": "d"}.items():
        write(f"d/{name}.json", texts)
    assert read_all("d") == list("abcd")
    with pytest.raises(pg.GraphFileError, match=r"1\.json, line 1: there is no column 'body'"):
        read_all("d", column="body")


@pytest.mark.parametrize("suffix", [".json", ".json.gz", ".jsonl"])
@pytest.mark.parametrize("words", [1, 999])
def test_shards_beside_a_readme_of_any_size(suffix, words):
    write(f"d/a{suffix}", "ab")
    Path("d/README").write_text("About " * words)
    with pytest.warns(pg.GraphWarning, match=rf"README is no table.*\*{suffix}$"):
        open_corpus("d")


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"body": "a"}\n', "no column 'text'"), ('[\n {"text": "a"}]', "one JSON array")],
)
def test_json_files_that_may_be_rows_are_questioned(content, message):
    for name in ("a.json", "b.json"):
        Path(name).write_text(content)
    with pytest.warns(pg.GraphWarning, match=message):
        assert read_all(".") == [content] * 2


def write_unquoted(name, texts):
    lines = ["id\ttext\n", *(f"{row}\t{text}\n" for row, text in enumerate(texts))]
    Path(name).write_bytes("".join(lines).encode())
    return lines


@pytest.mark.parametrize("padding", [0, 20_000])
@pytest.mark.parametrize(
    "texts",
    [
        ['"Hello" she said', "b"],
        ['"never closed', "b"],
        ['"open', "b", 'shut"', '5" nail'],
        ['"whole"', 'a "word"'],
    ],
)
def test_unquoted_tsv(texts, padding, monkeypatch):
    texts = [texts[0], *["padding"] * padding, *texts[1:]]
    lines = write_unquoted("a.tsv", texts)
    assert read_all("a.tsv") == texts
    keep_of("a.tsv", [1] * (len(texts) - 1) + [0], "b.tsv")
    assert Path("b.tsv").read_text() == "".join(lines[:-1])
    keep_of("a.tsv", [1] * len(texts), "b.csv")
    assert pd.read_csv("b.csv").text.tolist() == texts
    piped = io.BytesIO(gzip.compress("".join(lines).encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    assert read_all("-") == texts


def test_tsv_that_fits_both_ways_keeps_its_rows_and_says_so():
    texts = ["a", '"open', "c", "d", 'shut"']
    write_unquoted("a.tsv", texts)
    with pytest.warns(pg.GraphWarning, match="a.tsv: each line is read as a row") as caught:
        assert_holds("a.tsv", texts)
    assert len(caught) == 1


@pytest.mark.parametrize("columns", [["id", "text"], ["text", "id"], ["text"]])
@pytest.mark.parametrize("texts", [['"Hello" she said', "b"], ["a\tb"], ['a\n"b"', "c"]])
def test_quoted_tsv(texts, columns):
    pd.DataFrame({"id": 1, "text": texts})[columns].to_csv("a.tsv", sep="\t", index=False)
    assert_holds("a.tsv", texts)


@pytest.mark.parametrize("first", ['"Hello" she said', '"a\tb"'])
def test_a_bad_tsv_row_is_blamed_and_not_the_quoting(first):
    write_unquoted("a.tsv", [first, "b", "c\td"])
    with pytest.raises(pg.GraphFileError, match="line 4: the row has 3 fields"):
        read_all("a.tsv")


def test_shards_of_both_quotings_make_one_readable_file():
    lines = write_unquoted("a.tsv", ['"Hello" she said'])
    write("b.tsv", ["a\nb"], delimiter="\t")
    keep_of([Path("a.tsv"), Path("b.tsv")], [1, 1], "c.tsv")
    assert read_all("c.tsv") == ['"Hello" she said', "a\nb"]
    keep_of([Path("a.tsv")] * 2, [1, 1], "c.tsv")
    assert Path("c.tsv").read_text() == "".join([*lines, lines[1]])


@pytest.mark.parametrize("source", ["d", "d*"])
def test_what_an_output_folder_lacks_is_named(source):
    os.makedirs("d/sub")
    for name in ("a.txt", ".env", "sub/.notes"):
        Path("d", name).write_text("a")
    with pytest.warns(pg.GraphWarning, match=r"left out of kept: d.\.env and 1 more"):
        keep_of(source, [1], "kept")
