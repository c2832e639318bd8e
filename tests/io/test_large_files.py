"""A file gives the same graph, warnings and errors, whether it is read in parts or whole."""

import errno
import gzip
import io
import os
import sys
import tempfile
import warnings

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet as pq

import pggpu as pg
from pggpu.graph import graph
from pggpu.graph.recording import Recording
from pggpu.io import blocks, graph_files, large_files, rereading
from pggpu.io.formats import parquet
from pggpu.io.options import ReadOptions
from pggpu.io.text import cutting, parts, table
from tests.graphs import assert_identical

ROWS = 1500


def in_small_parts(patch):
    patch.setattr(rereading, "LARGE_BYTES", 100)
    patch.setattr(rereading, "_HELD_BYTES", 5000)
    patch.setattr(large_files, "_MOST_KEPT", 500)
    patch.setattr(graph, "_MOST_AT_ONCE", 500)
    patch.setattr(parquet, "PART_ROWS", 400)
    patch.setattr(cutting, "_AHEAD_BYTES", 200)
    patch.setattr(table, "SCANNED_BYTES", 700)
    sizes = {"PART_BYTES": 2500, "_FIRST_BYTES": 900, "_LAST_BYTES": 200, "_LONGEST_LINE": 64}
    for name, size in sizes.items():
        patch.setattr(parts, name, size)


def outcome(path, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return pg.read_graph(path, **options), sorted(str(each.message) for each in caught)
        except pg.GraphFileError as error:
            return None, str(error)


def compare(path, is_lean=True, device="cpu", **options):
    expected, said = outcome(path, device="cpu", **options)
    with pytest.MonkeyPatch.context() as patch:
        in_small_parts(patch)
        if is_lean:
            patch.setattr(graph_files, "_parse", None)
        g, says = outcome(path, device=device, **options)
    assert says == said
    if expected is not None:
        assert_identical(g, expected)
    return said


def lines(name="{}", gap=",", weight=None, seed=0):
    random = np.random.default_rng(seed)
    ends = (random.random((ROWS, 2)) ** 2 * 300).astype(int)
    cells = [[name.format(u), name.format(v)] for u, v in ends]
    for row in cells if weight else []:
        row.append(weight(random))
    return [gap.join(row) for row in cells]


def late(rows, *odd):
    return [*rows[:1300], *odd, *rows[1300:]]


def floats(random):
    return str(random.normal() * 10.0 ** random.integers(-5, 5))


def whole_numbers(random):
    return str(random.integers(1, 9))


NUMBERS, NAMES = lines(), ["source,target", *lines("v{}")]
QUOTED = lines('"{}"')
WEIGHED = ["source,target,weight", *lines(weight=floats)]
COUNTED = ["source;target;weight", *lines(gap=";", weight=whole_numbers)]
TEXTS = {
    "integers": NUMBERS,
    "blanks and remarks": ["# a graph", *late(lines(gap=" \t"), "# 1 2", "", "7 8 # why")],
    "a long preamble": ["# remark"] * 300 + NUMBERS,
    "scattered labels": lines("{}000000007"),
    "scattered labels that never recur": [f"{7919**2 * i},{-104729 * i}" for i in range(ROWS)],
    "weights": WEIGHED,
    "names": NAMES,
    "weighed names": ["source,target,weight", *lines("né{}", weight=floats)],
    "quoted names": ["source,target", *lines('"a, {}"')],
    "names on two lines": ["source,target", *lines('"a\n{}"')],
    "quoted integers": QUOTED,
    "whole floats": late(lines("{}.0"), "7,8"),
    "a late name": late(NUMBERS, "ann,5"),
    "a late padded number": late(NUMBERS, "007,7"),
    "a late whole float": late(NUMBERS, "7.0,8"),
    "a late large number": late(NUMBERS, f"{2**40},-8"),
    "a late vast number": late(NUMBERS, f"{2**70},8"),
    "late blanks around a name": [*late(NAMES, " v1 ,v2"), " v1 ,v7"],
    "a late guard": late(NAMES, "'=v1,=v1"),
    "a late lookalike": late(NAMES, "é,v1", "v2,e\u0301"),
    "the header again": late(WEIGHED, WEIGHED[0]),
    "the header again, among names": late(NAMES, NAMES[0]),
    "the header again, among quoted integers": ["source,target", *late(QUOTED, "source,target")],
    "late blanks among quoted integers": late(QUOTED, "7, 8"),
    "double colons and blank lines": [f"{row}\n" for row in lines(gap="::", weight=whole_numbers)],
    "a late lone return": late(NUMBERS, "1,2\r900,901"),
    "totals": [*WEIGHED, "Total,,99.5"],
    "a size line": [f"{len({v for row in NUMBERS for v in row.split(',')})},{ROWS}", *NUMBERS],
    "an unknown header": ["alpha,beta", *NAMES[1:]],
    "two kinds": ["user,item", *NUMBERS],
    "names and numbers": ["user,item", *(f"{row}x" for row in NUMBERS)],
    "unread numbers": ["source,target,id", *(f"{row},{i}" for i, row in enumerate(NUMBERS))],
    "decimal commas": [COUNTED[0], "1;2;0,5", *late(COUNTED[1:], "3;4;1.234")],
    "symmetric": ["% sym weighted", *lines(gap=" ", weight=floats)],
    "directed": ["# Directed graph", *NUMBERS],
    "directed both ways": [
        "# Directed graph",
        *NUMBERS,
        *(",".join(row.split(",")[::-1]) for row in NUMBERS),
    ],
    "directed, with uneven weights": ["% asym", *["1 2 1.5", "2 1 2.5"] * ROWS],
    "directed, with even weights": ["% asym", *["1 2 1.5", "2 1 1.5"] * ROWS],
    "directed, with repeats": ["% asym", *["1 2", "3 2"] * ROWS],
    "double colons": lines(gap="::", weight=whole_numbers),
    "a missing end": late(NUMBERS, "5,"),
    "a surplus field": late(NAMES, "a,b,c"),
    "a bad weight": late(WEIGHED, "1,2,abc"),
    "a missing weight": late(COUNTED, "1;2;"),
    "an infinite weight": late(WEIGHED, "1,2,1e999"),
    "weights that overflow": late(WEIGHED, "1,2,1e308", "1,2,1e308"),
    "a spreadsheet's error": late(NAMES, "v1,#REF!"),
    "an error for a comment": late(NUMBERS, "#N/A,5"),
    "a hashtag": late(NAMES, "#tag,v1"),
    "a hashtag and then a name": [*late(NUMBERS, "#tag,1"), "ann,5"],
    "a NUL": late(NUMBERS, "1,2\0"),
}
NEED_WHOLE = {
    "a late decimal comma": late(COUNTED, "3;4;0,5"),
    "late thousands": late(COUNTED, "3;4;1.234"),
    "two currencies": [WEIGHED[0], "1,2,$3", *late(WEIGHED[1:], "3,4,€5")],
    "two sides": ["% bip unweighted", *lines(gap=" ")],
    "an open quotation": late(NAMES, '"v1,v2'),
}


@pytest.mark.parametrize("case", TEXTS | NEED_WHOLE)
def test_a_text_in_parts_is_read_as_a_whole_one_is(tmp_path, case):
    (path := tmp_path / "g.txt").write_bytes("\n".join((TEXTS | NEED_WHOLE)[case]).encode() + b"\n")
    for options in (
        {},
        {"directed": True, "combine": "sum"},
        {"bipartite": True, "combine": "min"},
    ):
        compare(path, case in TEXTS, **options)


@pytest.mark.parametrize("case", ["weights", "weighed names", "directed, with uneven weights"])
def test_parts_are_built_on_every_device(device, tmp_path, case):
    (path := tmp_path / "g.txt").write_text("\n".join(TEXTS[case]), "utf-8")
    compare(path, device=device, bipartite="names" in case)


@pytest.mark.parametrize("rows", [NUMBERS, late(NAMES, "zoë,v1")], ids=["numbers", "names"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_parts_may_be_in_any_encoding(tmp_path, rows, end, encoding):
    (path := tmp_path / "g.csv").write_bytes(end.join(rows).encode(encoding))
    compare(path)
    compare(path, encoding=encoding)


@pytest.mark.parametrize("plain_rows", [0, 300])
def test_inches_may_hide_that_a_part_ends_in_a_quotation(tmp_path, monkeypatch, plain_rows):
    rows = ["source,target,note", *['a,b,"c"'] * plain_rows, 'a,b,5"']
    text = "\n".join([*rows, *["a,b,c"] * 3, 'b,c,"one\n'])
    (path := tmp_path / "g.csv").write_text(text + 'line, more"\n' + "c,d,e\n" * ROWS)
    in_small_parts(monkeypatch)
    monkeypatch.setattr(parts, "_FIRST_BYTES", len(text))
    monkeypatch.setattr(rereading, "_HEAD_BYTES", 50)
    assert pg.read_graph(path, device="cpu").vertices.tolist() == list("abcd")


def test_a_small_part_forgives_what_a_large_text_does(tmp_path, monkeypatch):
    rows = [f"{row},a remark" for row in NAMES]
    (path := tmp_path / "g.csv").write_text("\n".join(late(rows, 'v1,v2,"Yes" she said')))
    monkeypatch.setattr(table, "_ARROW_FROM_BYTES", 10_000)
    assert compare(path) == []


def test_a_text_that_is_slow_to_read_is_read_once(tmp_path, monkeypatch):
    rows = lines(gap=";", weight=lambda random: f"0,{random.integers(9)}")
    (path := tmp_path / "g.csv").write_text("\n".join(rows))
    monkeypatch.setattr(Recording, "_read_again", None)
    compare(path)


def test_names_are_read_in_parts_without_arrow(tmp_path, monkeypatch):
    (path := tmp_path / "g.csv").write_text("\n".join(NAMES))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    compare(path)


def as_parquet(sources, targets, **more):
    pq.write_table(pa.table({"user": sources, "item": targets, **more}), file := io.BytesIO(), 700)
    return file.getvalue()


ENDS = np.random.default_rng(0).integers(0, 300, (2, ROWS))
WORDS = np.char.add("ü", ENDS.astype(str))
TABLES = {
    "integers": as_parquet(*ENDS, weight=np.arange(ROWS) / 7),
    "vast integers": as_parquet(*(ENDS.astype(np.uint64) << 55)),
    "strings": as_parquet(*WORDS),
    "digits": as_parquet(*ENDS.astype(str)),
    "categories": as_parquet(*(pa.array(each).dictionary_encode() for each in WORDS)),
    "bytes": as_parquet(*np.char.encode(WORDS)),
    "mixed": as_parquet(ENDS[0], WORDS[1]),
    "a late null": as_parquet(ENDS[0], pa.array(ENDS[1], mask=np.arange(ROWS) == 1300)),
    "a late NaN for an end": as_parquet(ENDS[0], np.where(np.arange(ROWS) == 1300, np.nan, 1)),
    "a late NaN": as_parquet(*ENDS, weight=np.where(np.arange(ROWS) == 1300, np.nan, 1)),
}


@pytest.mark.parametrize("case", TABLES)
def test_parquet_in_parts_is_read_as_a_whole_file_is(tmp_path, case):
    (path := tmp_path / "g.data").write_bytes(TABLES[case])
    compare(path, case not in ("mixed", "a late NaN for an end"), combine="sum")
    compare(path, case != "a late NaN for an end", bipartite=True)


CONTENTS = {
    "integers": "\n".join(NUMBERS).encode(),
    "a late name": "\n".join(TEXTS["a late name"]).encode(),
    "needs the whole": "\n".join(NEED_WHOLE["a late decimal comma"]).encode(),
    "parquet": TABLES["integers"],
    "another format": b"%%MatrixMarket matrix coordinate pattern symmetric\n9 9 90\n"
    + b"2 1\n" * 90,
}


@pytest.mark.filterwarnings("ignore::pggpu.GraphWarning")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("case", CONTENTS)
def test_pipes_and_compressed_files_are_read_in_parts(tmp_path, monkeypatch, case, pack):
    (path := tmp_path / "g").write_bytes(pack(CONTENTS[case]))
    compare(path, case not in ("needs the whole", "another format"))
    expected = pg.read_graph(path, device="cpu")
    in_small_parts(monkeypatch)
    read, write = os.pipe()
    os.write(write, path.read_bytes())
    os.close(write)
    with open(read) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert_identical(pg.read_graph("-", device="cpu"), expected)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="a pipe has no name here")
def test_a_stream_refuses_parquet_from_a_named_pipe():
    read, write = os.pipe()
    os.write(write, as_parquet([1], [2]))
    os.close(write)
    with open(read), pytest.raises(pg.GraphFileError, match="cannot be piped"):
        next(blocks.read_blocks(f"/dev/fd/{read}", None, ReadOptions()))


@pytest.mark.parametrize("hides", [False, True], ids=["plainly", "under its old date"])
@pytest.mark.parametrize("new", [b"299,298", b"299,777", b"ann,bob", b"299,,,,", None])
def test_a_file_that_changes_between_passes_is_refused(tmp_path, monkeypatch, new, hides):
    data = "\n".join(late(NUMBERS, "298,297", "297,298", "299,299")).encode()
    (path := tmp_path / "g.csv").write_bytes(data)
    status, build = path.stat(), large_files._build

    def change_and_build(*arguments):
        path.write_bytes(data.replace(b"298,297", new) if new else data[:9000])
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + (0 if hides else 10**9)))
        return build(*arguments)

    in_small_parts(monkeypatch)
    monkeypatch.setattr(large_files, "_build", change_and_build)
    with pytest.raises(pg.GraphFileError, match=r"g\.csv: the file changed while"):
        pg.read_graph(path, device="cpu")


@pytest.mark.parametrize("room", [None, 0, 7000])
@pytest.mark.parametrize("is_piped", [False, True])
def test_memory_serves_where_the_disk_is_full(tmp_path, monkeypatch, room, is_piped):
    class Cramped(io.FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(bytes(data)[: room - self.tell()])

    def temporary_file(buffering=-1):
        if room is None:
            raise OSError(errno.EROFS, "Read-only file system")
        file = Cramped(tempfile.mkstemp(dir=tmp_path)[0], "r+")
        return io.BufferedRandom(file) if buffering else file

    (path := tmp_path / "g.csv").write_text("\n".join(NAMES))
    expected = pg.read_graph(path, device="cpu")
    in_small_parts(monkeypatch)
    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    with pytest.warns(pg.GraphWarning, match="set TMPDIR to a larger folder"):
        assert_identical(pg.read_graph("-" if is_piped else path, device="cpu"), expected)


@pytest.mark.parametrize(("vertices", "is_held"), [(600, False), (10**6, True)])
def test_edges_are_held_only_where_their_labels_would_take_more(
    device, tmp_path, monkeypatch, vertices, is_held
):
    ends = np.random.default_rng(0).integers(0, vertices, (2, 4000)) * 1_000_003_001
    (path := tmp_path / "g.parquet").write_bytes(as_parquet(*ends))
    monkeypatch.setattr(Recording, "_numbered" if is_held else "_keep", None)
    compare(path, device=device)
