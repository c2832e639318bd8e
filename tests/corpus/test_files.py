"""Parquet, JSON lines, CSV and folders."""

import bz2
import codecs
import csv
import gzip
import io
import os
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pggpu as pg
from pggpu.corpus import json_lines, open_corpus
from pggpu.support import progress
from tests.corpus.reading import assert_holds, read, read_all, write

FILES = [
    ("a.parquet", {}),
    ("a.parquet", {"row_group_size": 17, "type": pa.large_string()}),
    ("a.parquet", {"row_group_size": 99, "type": pa.dictionary(pa.int32(), pa.string())}),
    ("a.parquet.gz", {}),
    ("a.jsonl", {}),
    ("a.jsonl.gz", {"ensure_ascii": False}),
    ("a.json", {"ensure_ascii": False}),
    ("a.csv", {}),
    ("a.csv.gz", {"delimiter": ";", "quoting": csv.QUOTE_ALL}),
    ("a.tsv", {"delimiter": "\t"}),
    ("a.txt", {"delimiter": "|"}),
]


@pytest.fixture(params=[False, True], ids=["python", "arrow"])
def _either_json_parser(request, monkeypatch):
    monkeypatch.setattr(json_lines, "_ARROW_FROM", 1 if request.param else 2**60)


def give_to_stdin(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@pytest.mark.usefixtures("_either_json_parser")
@pytest.mark.parametrize(("name", "options"), FILES)
def test_every_format_gives_its_texts(name, options, texts):
    assert_holds(write(name, [*texts, None], **options), [*texts, None])


@pytest.mark.parametrize("again", [False, True])
@pytest.mark.parametrize("name", ["a.parquet", "a.jsonl", "a.csv.gz"])
def test_standard_input_is_told_by_its_content(name, again, texts, monkeypatch, tmp_path):
    give_to_stdin(monkeypatch, write(name, texts).read_bytes())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert assert_holds("-", texts) if again else read_all("-") == texts
    assert os.listdir() == [name]


def test_shards_come_in_order(texts):
    names = ["d/a.parquet", "d/b.jsonl", "d/c/empty.jsonl", "d/c/x.csv", "d/e.json.gz"]
    for name, start, stop in zip(names, [0, 9, 99, 99, 200], [9, 99, 99, 200, 999], strict=True):
        write(name, texts[start:stop])
    for marker in ("_SUCCESS", ".a.parquet.crc"):
        Path("d", marker).touch()
    for source in ("d", Path("d"), "d/*", "d/**/*.*", list(map(Path, names))):
        assert_holds(source, texts)
        assert open_corpus(source).keys() is None
    assert len(open_corpus("d").parts(1 << 20)) == 1


@pytest.mark.parametrize(("name", "options"), [FILES[1], FILES[4]])
def test_large_files_are_split_and_parts_find_them_from_anywhere(name, options, texts):
    parts = open_corpus(write(name, texts, **options)).parts(4000)
    os.chdir(os.sep)
    assert len(parts) > 4
    assert sum(len(read(part)) for part in parts) == len(texts)


def test_a_folder_holds_a_document_a_file():
    files = {
        "_a.py": b"\xff is no UTF-8",
        "b/c.txt": codecs.BOM_UTF8 + b"marked",
        "b/d.txt.bz2": bz2.compress(b"packed"),
        "e.json": b'{\n"text": 1}',
        "empty": b"",
        "f.txt": "wide é".encode("utf-16"),
        ".git/hidden": b"x",
    }
    for name, data in files.items():
        Path("d", name).parent.mkdir(parents=True, exist_ok=True)
        Path("d", name).write_bytes(data)
    expected = [files["_a.py"], b"marked", b"packed", files["e.json"], b"", "wide é".encode()]
    corpus = open_corpus("d")
    assert corpus.keys().tolist() == list(files)[:-1]
    assert read(corpus) == [text for part in corpus.parts(20) for text in read(part)] == expected
    assert read(corpus, 9, np.array([1, 5])) == [expected[1], expected[5]]
    assert open_corpus("d/**/*.txt").keys().tolist() == [os.path.join("d", "b", "c.txt"), "d/f.txt"]


def test_shards_beside_a_readme_are_questioned(texts):
    write("d/a.parquet", texts)
    Path("d/README.md").write_text("About")
    with pytest.warns(pg.GraphWarning, match=r"README.md is no table.*\*\.parquet"):
        open_corpus("d")


@pytest.mark.usefixtures("_either_json_parser")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.jsonl", '\n{"text":"é"}\r\n \r\n {"text":null}\n{"text":"b"}', ["é", "", "b"]),
        ("a.jsonl", '{"text":"a"}\n\ufeff{"text":NaN,"x":{"text":1}}\n', ["a", ""]),
        ("a.jsonl", "", []),
        ("a.csv", 'text;id\r\n\r\n"é\r\n\r\n""";1\r\n5" nail;2', ['é\r\n\r\n"', '5" nail']),
        ("a.csv", 'id, text\r1,a\r2,"b\r"\r', ["a", "b\r"]),
        ("a.csv", '\ntext\n""\n a\n\n', ["", " a"]),
        ("a.csv", "text", []),
        ("a.csv", "", []),
    ],
)
def test_untidy_files(name, content, expected, encoding):
    Path(name).write_bytes(content.encode(encoding))
    assert_holds(name, expected)


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.parquet"])
def test_a_text_of_megabytes(name):
    texts = ["a", 'a "line"\n' * 300_000, "b"]
    assert read_all(write(name, texts)) == texts


GOOD = b'{"text": "a"}\n\n'


@pytest.mark.usefixtures("_either_json_parser")
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.jsonl", GOOD + b'{"text": "b\n', "line 3: broken JSON"),
        ("a.jsonl", GOOD + b'{"text": "b"} {"text": "c"}\n', "line 3: .*more follows"),
        ("a.json", b'{\n"text": "b"}\n', "line 1: .*one whole object"),
        ("a.jsonl", GOOD + b'["b"]\n', "line 3: each line must be an object, but this is a list"),
        ("a.jsonl", GOOD + b'{"id": 1, "body": ""}', "line 3: .*'text', only 'id', 'body'"),
        ("a.jsonl", GOOD + b'{"text": 5}', "line 3: 'text' is a number"),
        ("a.jsonl", GOOD + b'{"text": "\xe9"}', "line 3: byte 0xe9 is not UTF-8"),
        ("a.jsonl", GOOD + b"[" * 100_000, "line 3: "),
        ("a.jsonl.gz", gzip.compress(GOOD * 99)[:-9], "broken gzip"),
        ("a.csv", b"id;body\n1;a\n", "line 1: there is no column 'text', only 'id', 'body'"),
        ("a.csv", b"text,text\n", "line 1: several columns"),
        ("a.csv", b'id,text\n1,"a\nb"\n2,b,c\n', "line 4: .* 3 fields, but the header has 2"),
        ("a.csv", b"id,text\n" + b"1,a\n" * 40_000 + b"2\n", "line 40002: the row has 1 field,"),
        ("a.csv", b'id,text\n1,a\n2,"b\n' + b"3,c\n" * 40_000, "line 3: a quote is never closed"),
        ("a.csv", b'id,text\n1,"a\n2,"b"\n', "line 2: a quote is never closed, or text follows"),
        ("a.csv", b'id,text\n1,"a\n\xe9"\n', "line 3: byte 0xe9 is not UTF-8"),
        ("a.parquet", b"PAR1 cut short", "not a readable Parquet file"),
        ("a.zip", b"PK\3\4\0\0", "not Parquet, JSON lines or CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named_with_line_and_cause(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(pg.GraphFileError, match=f"^{name}.*{message}"):
        read_all(name)


def test_bad_parquet_columns():
    broken = pa.array([b"a"] * 40 + [b"\xe9"]).view(pa.string())
    pq.write_table(pa.table({"id": range(41), "body": broken}), "a.parquet", row_group_size=30)
    causes = {"text": "only 'id', 'body'", "id": "holds int64", "body": "row 41: byte 0xe9"}
    for column, cause in causes.items():
        with pytest.raises(pg.GraphFileError, match=f"^a.parquet.*{cause}"):
            read(open_corpus("a.parquet", column).parts(1)[-1])


def test_a_part_names_the_true_line_and_rows_that_are_not_wanted_are_not_parsed():
    Path("a.jsonl").write_bytes(GOOD * 100 + b"{oops}\n" + GOOD)
    corpus = open_corpus("a.jsonl")
    assert read(corpus, 99, np.array([0, 101])) == [b"a", b"a"]
    with pytest.raises(pg.GraphFileError, match=r"^a.jsonl, line 201: "):
        [read(part) for part in corpus.parts(99)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("*.parquet", "no file matches this pattern$"),
        ("a.jsonl", "a.jsonl: no such file or folder$"),
        ("The quick brown fox.", "pass a list"),
        ("Is it so?", "pass a list"),
        ("long\n" * 9999, "pass a list"),
        (".", "holds no files"),
    ],
    ids=range(6),
)
def test_what_is_no_path(source, message):
    with pytest.raises(pg.GraphFileError, match=message):
        open_corpus(source)


@pytest.mark.parametrize("name", ["d/a.parquet", "d/a.jsonl", "d/a.csv", "d/a.txt"])
def test_a_file_that_changed_between_passes(name):
    write(name, ["a", "b"])
    corpus = open_corpus("d", again=True)
    read(corpus)
    write(name, ["a", "b", "more"])
    with pytest.raises(pg.GraphFileError, match=f"{name[2:]}: the file changed"):
        read(corpus, 99, np.array([0]))


def test_one_row_group_of_repeats_is_read_a_little_at_a_time():
    write("a.parquet", ["word " * 20_000] * 1000)  # 100 MB, which the metadata takes for 100 kB
    before = pa.total_allocated_bytes()
    most = max(pa.total_allocated_bytes() for _ in open_corpus("a.parquet").batches(1 << 20))
    assert most - before < 10 << 20


def test_the_reader_stops_with_its_caller(texts):
    before = threading.active_count()
    batches = open_corpus(write("a.parquet", texts)).batches(99)
    next(batches)
    assert threading.active_count() == before + 1
    with pytest.raises(KeyboardInterrupt):
        batches.throw(KeyboardInterrupt)
    assert threading.active_count() == before


@pytest.mark.parametrize("name", ["a.parquet", "a.jsonl.gz", "a.csv"])
def test_progress_rises_to_the_end(name, texts, monkeypatch):
    seen = []
    monkeypatch.setattr(progress, "report", lambda _, done, total: seen.append(done / total))
    read_all([write(name, texts), write(f"b{name}", texts)])
    assert seen == sorted(seen)
    assert seen[0] <= 0.5 < seen[-1] == 1


def test_only_parquet_needs_pyarrow(texts, monkeypatch):
    files = [write(name, texts * 30) for name in ("a.jsonl", "a.csv", "a.parquet")]
    for module in [name for name in sys.modules if name.startswith("pyarrow")]:
        monkeypatch.setitem(sys.modules, module, None)
    for path in files[:2]:
        assert len(read(open_corpus(path), 1 << 22)) == 30 * len(texts)
    with pytest.raises(ImportError, match="'arrow' extra"):
        open_corpus(files[2])
