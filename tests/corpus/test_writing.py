"""Writing the kept rows, judged by other people's readers."""

import codecs
import csv
import gzip
import json
import os
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pggpu as pg
from pggpu.corpus import open_corpus, outputs, tables
from pggpu.corpus.previews import Previewed
from pggpu.corpus.writing import kept_writer
from tests.corpus.reading import read, write

NAMES = ["a.parquet", "a.jsonl", "a.csv", "a.tsv.gz"]


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_BYTES", 5000)
    monkeypatch.setattr(outputs, "_ROW_GROUP_BYTES", 20_000)


def rows_of(name):
    if name.endswith(".parquet"):
        return pq.read_table(name).to_pylist()
    opener = gzip.open if name.endswith(".gz") else open
    with opener(name, "rt", encoding="utf-8", newline="") as file:
        if ".jsonl" in name:
            return list(map(json.loads, file))
        return list(csv.DictReader(file, delimiter="\t" if ".tsv" in name else ","))


def keep_of(source, keep, target):
    with open_corpus(source, again=True) as corpus:
        kept_writer(corpus, target)(np.array(keep, bool))


def files_below(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.*"))


@pytest.mark.parametrize("share", [0, 0.5, 0.98])
@pytest.mark.parametrize("target", NAMES)
@pytest.mark.parametrize("source", [*NAMES, "d"])
def test_every_format_to_every_other_and_over_itself(source, target, share, texts):
    if source == "d":
        suffix = Path(target.removesuffix(".gz")).suffix.replace("tsv", "csv")
        for number, some in enumerate((texts[:99], [], texts[99:])):
            write(f"d/{number}{suffix}", some)
    else:
        write(source, texts, **{"delimiter": "\t"} if ".tsv" in source else {})
    keep = np.random.default_rng(0).random(len(texts)) < share
    keep_of(source, keep, target)
    ids = [*range(99), *range(len(texts) - 99)] if source == "d" else range(len(texts))
    expected = [(str(ids[row]), texts[row]) for row in np.flatnonzero(keep)]
    assert [(str(row["id"]), row["text"]) for row in rows_of(target)] == expected


def test_json_lines_keep_their_bytes():
    lines = [b'{ "n":1.10,"text":"\\u00e9" }\r\n', b'{"text":"b"}\n', b'{"n":1e999, "text":null}']
    Path("a.jsonl").write_bytes(b"\n".join(lines))
    keep_of([Path("a.jsonl")] * 2, [1, 0, 1, 0, 1, 0], "b.jsonl")
    assert Path("b.jsonl").read_bytes() == lines[0] + lines[2] + b"\n" + lines[1]


def test_csv_keeps_its_bytes_and_its_cells():
    lines = [codecs.BOM_UTF8 + b'"id";text;;\r\n', b'007;=a;1,5;""\r\n', b"8;b;;\r\n", b'9;"c\n";;']
    Path("a.csv").write_bytes(b"".join(lines))
    keep_of("a.csv", [1, 0, 1], "b.csv")
    assert Path("b.csv").read_bytes() == lines[0] + lines[1] + lines[3] + b"\r\n"
    keep_of("a.csv", [1, 0, 0], "b.tsv")
    assert Path("b.tsv").read_bytes().endswith(b'\r\n007\t=a\t1,5\t""\r\n')
    Path("c.csv").write_text("id,text\n007,a\n")
    for name in ("c.jsonl", "c.parquet"):
        keep_of("c.csv", [1], name)
        assert rows_of(name) == [{"id": "007", "text": "a"}]


RICH = {
    "text": pa.array(["a"], pa.string_view()),
    "when": pa.array([1_000_000_001], pa.timestamp("ns")),
    "days": pa.array([[date(2020, 1, 2)]]),
    "price": pa.array([Decimal("1.10")]),
    "meta": pa.array([{"score": float("nan"), "ok": True}]),
    "tag": pa.array(["x"]).dictionary_encode(),
    "map": pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int8())),
    "hash": pa.array([2**64 - 1], pa.uint64()),
}


def test_parquet_keeps_its_schema_and_codec(monkeypatch):
    monkeypatch.setattr(tables, "_CHUNK_BYTES", 1 << 20)
    table = pa.table(RICH | {"raw": [b"\xff"]}, metadata={"made": "here"})
    pq.write_table(pa.concat_tables([table] * 400), "a.parquet", compression="zstd")
    keep_of("a.parquet", [1, 0] * 200, "b.parquet")
    before, after = pq.read_table("a.parquet"), pq.read_table("b.parquet")
    assert after.schema.equals(before.schema, check_metadata=True)
    assert after.drop_columns("meta").equals(before.drop_columns("meta")[:200])
    assert pq.read_metadata("b.parquet").row_group(0).column(0).compression == "ZSTD"


def test_a_frame_keeps_its_index():
    frame = pd.DataFrame({"text": list("abc")}, index=pd.Index([7, 8, 9], name="id"))
    frame.to_parquet("a.parquet")
    keep_of("a.parquet", [1, 0, 1], "b.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("b.parquet"), frame.loc[[7, 9]])


def test_parquet_as_text():
    pq.write_table(pa.table(RICH), "a.parquet")
    keep_of("a.parquet", [1], "a.jsonl")
    keep_of("a.parquet", [1], "a.csv")
    strings = {"text": "a", "when": "1970-01-01 00:00:01.000000001", "price": "1.10", "tag": "x"}
    others = {"days": ["2020-01-02"], "meta": {"score": None, "ok": True}, "map": [["k", 1]]}
    others["hash"] = 2**64 - 1
    assert rows_of("a.jsonl") == [strings | others]
    assert rows_of("a.csv") == [strings | {key: json.dumps(cell) for key, cell in others.items()}]


def write_records(name, records):
    Path(name).write_text("".join(json.dumps(record) + "\n" for record in records))


def test_columns_that_only_late_rows_or_other_files_have_are_kept():
    late = {"text": "b", "n": 0.5, "tags": [{"on": "2020-01-02"}], "hash": 2**63}
    write_records("a.jsonl", [{"text": "a", "n": 1, "tags": []}] * 500 + [late])
    pq.write_table(pa.table({"more": [True], "text": ["c"]}), "b.parquet")
    for name in ("c.parquet", "c.csv"):
        keep_of([Path("a.jsonl"), Path("b.parquet")], [0] * 500 + [1, 1], name)
    assert rows_of("c.parquet") == [
        late | {"more": None},
        dict.fromkeys(late) | {"text": "c", "more": True},
    ]
    assert [(row["n"], row["more"]) for row in rows_of("c.csv")] == [("0.5", ""), ("", "true")]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, "1"], "line 2: 'x' is a string, but was a number before"),
        ([{"y": [1.5]}, {"y": [True]}], r"line 2: 'x.y\[\]' is a boolean"),
        ([0.5, 2**60 + 1], "no type holds every number in 'x'"),
        ([{}], "'x' is always an empty object"),
    ],
)
def test_json_that_parquet_cannot_hold_is_refused_beforehand(values, message):
    write_records("a.jsonl", [{"text": "a", "x": value} for value in values])
    with pytest.raises(pg.GraphFileError, match=f"^a.jsonl.*{message}"):
        kept_writer(open_corpus("a.jsonl"), "b.parquet")


@pytest.mark.parametrize(
    ("target", "error", "message"),
    [
        ("b.jsonl", pg.GraphFileError, "column 'raw' holds binary"),
        ("b.csv", pg.GraphFileError, "column 'raw' holds binary"),
        ("b.xlsx", ValueError, "rows are written as .parquet"),
        ("b/", ValueError, "rows are written as .parquet"),
        ("no/b.parquet", FileNotFoundError, "no/b.parquet"),
    ],
)
def test_other_outputs_that_are_refused_beforehand(target, error, message):
    pq.write_table(pa.table({"text": ["a"], "raw": [b"\xff"]}), "a.parquet")
    with pytest.raises(error, match=message):
        kept_writer(open_corpus("a.parquet"), target)
    assert os.listdir() == ["a.parquet"]


def test_shards_whose_types_clash_and_columns_in_folder_names():
    for year, value in ((1, 1), (2, "one")):
        os.makedirs(f"d/year={year}")
        pq.write_table(pa.table({"text": ["a"], "x": [value]}), f"d/year={year}/a.parquet")
    with (
        pytest.warns(pg.GraphWarning, match="no column 'year'"),
        pytest.raises(pg.GraphFileError, match=r"year=2.a.parquet: its columns do not fit"),
    ):
        kept_writer(open_corpus("d"), "b.parquet")


@pytest.mark.parametrize("keep", [[1], [1, 0, 0]])
def test_flags_for_another_number_of_rows_write_nothing(keep):
    with pytest.raises(ValueError, match="each of the 2 rows"):
        keep_of(write("a.jsonl", "ab"), keep, "b.jsonl")
    assert os.listdir() == ["a.jsonl"]


@pytest.mark.parametrize("target", ["b.csv", "b.parquet"])
def test_a_late_failure_leaves_the_old_output(target):
    Path(target).write_text("old")
    with pytest.raises(pg.GraphFileError, match=r"a\.jsonl: a text has a lone surrogate"):
        keep_of(write("a.jsonl", ["a"] * 999 + ["\ud800"]), [1] * 1000, target)
    assert (files_below(), Path(target).read_text()) == (["a.jsonl", target], "old")


@pytest.fixture
def _documents():
    os.makedirs("d/sub")
    Path("d/a.txt").write_text("one")
    Path("d/b.txt").write_text("two")
    Path("d/sub/c.gz").write_bytes(gzip.compress("é".encode()))


@pytest.mark.usefixtures("_documents")
@pytest.mark.parametrize("source", ["d", "d/**/*.*", "d/../d/*"])
def test_documents_to_a_folder(source):
    keep_of(source, [1, 0, 1], "kept")
    assert files_below("kept") == ["a.txt", "sub/c.gz"]
    assert Path("kept/sub/c.gz").read_bytes() == Path("d/sub/c.gz").read_bytes()
    for taken in ("kept", "d"):
        with pytest.raises(ValueError, match="new or empty folder"):
            kept_writer(open_corpus(source), taken)


@pytest.mark.usefixtures("_documents")
@pytest.mark.parametrize("name", NAMES)
def test_documents_to_a_table(name):
    keep_of("d", [1, 0, 1], name)
    assert rows_of(name) == [{"path": "a.txt", "text": "one"}, {"path": "sub/c.gz", "text": "é"}]
    Path("d/b.txt").write_bytes(b"\n\xe9")
    with pytest.raises(pg.GraphFileError, match=r"b\.txt, line 2: .*write a folder"):
        kept_writer(open_corpus("d"), name)


@pytest.mark.usefixtures("_documents")
@pytest.mark.parametrize("target", ["kept", "kept.parquet", "kept.jsonl.gz"])
def test_an_interruption_leaves_nothing(target, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    write_rows = kept_writer(open_corpus("d"), target)
    monkeypatch.setattr("pggpu.support.progress.report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_rows(np.ones(3, bool))
    assert os.listdir() == ["d"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("a.csv", "id,text\r\n1,b\r\n"), *((name, '{"id": 1, "text": "b"}\n') for name in NAMES[:2])],
)
def test_standard_output(name, expected, capsys):
    keep_of(write(name, "ab"), [0, 1], "-")
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize("nbytes", [10, 200, 1 << 20])
def test_excerpts(nbytes):
    texts = Previewed(open_corpus(["", " a\n\tb\x1b", "é" * 99, "x" + "é" * 99, "end", ""]))
    read(texts, nbytes)
    expected = ["", r"a b\x1b", "é" * 32 + "...", "x" + "é" * 31 + "...", "end", ""]
    assert list(map(texts.excerpt, range(6))) == expected
