import gzip
import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pggpu as pg


def prose(seed):
    return " ".join(f"w{word}" for word in np.random.default_rng(seed).integers(0, 9999, 200))


A, B, C = map(prose, range(3))
TEXTS = [A, B, A + " more", C, None, B, "so " + A, None, C.upper()]
GROUPS = [0, 1, 0, 2, 3, 1, 0, 4, 5]
KEPT = [0, 1, 3, 4, 7, 8]


@pytest.fixture(autouse=True)
def _corpus(cli):
    frame = pd.DataFrame({"id": range(len(TEXTS)), "text": TEXTS})
    frame.to_parquet("a.parquet")
    frame.to_csv("a.csv", index=False)
    frame.to_json("a.jsonl", orient="records", lines=True)


def ids(lines):
    return [json.loads(line)["id"] for line in lines.splitlines()]


@pytest.mark.parametrize("name", ["a.parquet", "a.csv", "a.jsonl"])
def test_kept_rows_and_the_summary(name, cli):
    done = cli(f"dedup {name} -o kept.parquet")
    assert (done.status, done.err) == (0, "")
    assert pd.read_parquet("kept.parquet").id.astype(int).tolist() == KEPT
    assert [" ".join(line.split()) for line in done.out.splitlines()] == [
        "rows 9",
        "kept 6",
        "dropped 3 (33.3%)",
        f"largest group 1 3 rows, from row 0: {A[:64].strip()}...",
        f"largest group 2 2 rows, from row 1: {B[:64].strip()}...",
    ]


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("", KEPT),
        ("--no-verify --seed 3", KEPT),
        ("--normalize", KEPT[:-1]),
        ("--threshold 1", [0, 1, 2, 3, 4, 6, 7, 8]),
        ("--unit char --ngram 1 --threshold 1", [0, 2, 4, 6, 7, 8]),
        ("a.parquet", [*KEPT, 4, 7]),
    ],
)
def test_flags(flags, kept, cli):
    done = cli(f"dedup a.jsonl {flags}")
    assert ids(done.out) == kept
    assert "dropped" in done.err


def test_a_pipe(cli, monkeypatch):
    packed = gzip.compress(Path("a.jsonl").read_bytes())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert ids(cli("dedup -").out) == KEPT


def test_in_place_and_with_json(cli):
    facts = json.loads(cli("dedup a.jsonl -o a.jsonl --json").out)
    largest = [(group["size"], group["row"]) for group in facts.pop("largest")]
    assert largest == [(3, 0), (2, 1)]
    assert facts == {"rows": 9, "kept": 6, "dropped": 3, "groups": 6, "output": "a.jsonl"}
    assert ids(Path("a.jsonl").read_text()) == KEPT


def test_groups(cli):
    expected = {"row": [*range(9)], "group": GROUPS, "keep": [row in KEPT for row in range(9)]}
    assert pd.read_csv(io.StringIO(cli("dedup a.csv --groups").out)).to_dict("list") == expected
    assert json.loads(cli("dedup a.csv --groups --json").out).items() >= expected.items()
    assert cli("dedup a.csv --groups -o groups.parquet").status == 0
    assert pd.read_parquet("groups.parquet").to_dict("list") == expected


def test_a_folder_of_documents(cli):
    os.mkdir("d")
    for name, text in {"a.txt": "\x1b[2J " + A, "b.txt": B, "c.txt": A}.items():
        Path("d", name).write_text(text)
    assert r"2 rows, from a.txt: \x1b[2J w" in cli("dedup d -o kept").out
    assert sorted(os.listdir("kept")) == ["a.txt", "b.txt"]
    assert cli("dedup d --groups").out.startswith("path,group,keep\na.txt,0,True\n")


def test_against_a_corpus(cli):
    Path("test.csv").write_text(f"question\n{B}\n")
    done = cli("dedup a.jsonl --against test.csv --against-column question")
    assert ids(done.out) == [0, 3, 4, 7, 8]


def test_against_a_saved_index(cli):
    pg.save(pg.SetIndex(pg.Bipartite.from_texts([B], device="cpu")), "test.pggpu")
    assert ids(cli("dedup a.jsonl --against test.pggpu").out) == [0, 3, 4, 7, 8]


def test_no_rows(cli):
    Path("none.csv").write_text("id,text\n")
    assert cli("dedup none.csv").out == "id,text\n"
    assert cli("dedup none.csv --groups").out == "row,group,keep\n"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("a.csv --column body", "a.csv, line 1: there is no column 'body', only 'id', 'text'"),
        ("a.csv --against a.jsonl --against-column body", "a.jsonl, line 1: there is no column"),
        ("a.csv --against-column body", "goes with --against"),
        ("a.csv b.csv", "b.csv: no such file"),
        ("a.csv -o kept.xlsx", "rows are written as"),
        ("a.csv -o no/kept.csv", "no/kept.csv: No such file"),
        ("a.csv --groups -o no/groups.csv", "no/groups.csv: No such file"),
        ("a.csv --groups -o a.csv", "would replace the texts"),
        ("a.csv --json", "set -o"),
        ("a.csv --threshold 80", "--threshold must be above 0 and at most 1"),
        ("- --against -", "only once"),
    ],
)
def test_mistakes_are_refused_before_the_work(flags, message, cli, monkeypatch):
    monkeypatch.setattr(pg, "deduplicate", None)
    done = cli(f"dedup {flags}")
    assert (done.status, done.out) == (1, "")
    assert message in done.err


def test_a_bad_row_leaves_no_output(cli):
    with open("a.jsonl", "a") as file:
        file.write('{"text": 5}\n')
    assert "a.jsonl, line 10: 'text' is a number" in cli("dedup a.jsonl -o kept.csv").err
    assert sorted(os.listdir()) == ["a.csv", "a.jsonl", "a.parquet"]


@pytest.mark.parametrize(
    "flags",
    [
        "s --groups -o s/2.csv",
        "s/*.csv --groups -o s/1.csv",
        "s --groups -o link.csv",
        "link.csv --groups -o s/1.csv",
        "s -o s/2.csv",
        "a.jsonl a.csv -o a.csv",
        "a.csv b.parquet.gz -o b.parquet.gz",
        "docs -o docs/c.csv",
        "a.jsonl --against a.csv -o a.csv",
        "a.csv --against a.csv -o a.csv",
        "a.jsonl --against s --groups -o link.csv",
        "a.jsonl --against index.pggpu -o index.csv",
        "- --groups -o a.csv",
    ],
)
def test_no_input_is_replaced(flags, cli, monkeypatch):
    os.mkdir("s")
    os.mkdir("docs")
    for name in ("s/1.csv", "s/2.csv", "docs/a.txt", "docs/b.txt", "docs/c.csv"):
        Path(name).write_bytes(Path("a.csv").read_bytes())
    Path("b.parquet.gz").write_bytes(gzip.compress(Path("a.parquet").read_bytes()))
    os.symlink("s/1.csv", "link.csv")
    if "index" in flags:
        pg.save(pg.SetIndex(pg.Bipartite.from_texts([B], device="cpu")), "index.pggpu")
        os.symlink("index.pggpu", "index.csv")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    with open("a.csv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        done = cli(f"dedup {flags}")
    assert (done.status, "would replace the" in done.err) == (1, True)
    assert before == {path: path.read_bytes() for path in Path().rglob("*.*")}
