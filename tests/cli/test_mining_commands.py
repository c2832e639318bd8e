import json
from pathlib import Path

import pyarrow.parquet
import pytest

import pggpu as pg


@pytest.fixture(autouse=True)
def _graph(cli):
    Path("g.csv").write_text("source,target\n=a,b\nb,7\n7,=a\n7,d e\nd e,b\nx,d e\n")


def test_similarity(cli, device):
    Path("pairs.txt").write_text("x;7\nb;=a\n")
    result = cli(f"similarity g.csv --pairs pairs.txt --device {device}")
    assert (result.out, result.err) == (f'source,target,jaccard\nx,7,{1 / 3}\nb,"\'=a",0.25\n', "")
    line = f"similarity g.csv --sketch onehash --budget 9 --intervals --json --device {device}"
    table = json.loads(cli(f"{line} --measure common_neighbors").out)
    assert table["common_neighbors"] == table["low"] == table["high"] == [1, 2, 1, 1, 1, 0]


def test_pairs_of_numbers_in_graphs_of_either_kind(cli):
    Path("pairs.txt").write_text("7 7\n")
    assert cli("similarity g.csv --pairs pairs.txt").out.endswith("7,7,1.0\n")
    assert json.loads(cli("similarity kronecker:3 --pairs pairs.txt --json").out)["source"] == [7]
    result = cli("similarity kronecker:2 --pairs pairs.txt")
    assert (result.status, result.err) == (
        1,
        "pggpu: error: pairs.txt: 7 is not a vertex of the graph\n",
    )


def test_an_unfamiliar_header_over_pairs(cli):
    Path("pairs.txt").write_text("left,right\nx,b\n")
    result = cli("similarity g.csv --pairs pairs.txt --measure overlap")
    assert result.out == "source,target,overlap\nx,b,1.0\n"
    assert "'left right' names no vertex, and is read as a header" in result.err


def test_cliques(cli, device):
    assert cli(f"cliques g.csv -k 3 --device {device}").out == "2\n"
    assert json.loads(cli(f"cliques g.csv -k 5 --json --device {device}").out)["cliques"] == 0
    assert (
        "95% interval"
        in cli(f"cliques kronecker:6 --method sampling --error 0.3 --device {device}").out
    )


def test_cluster(cli, device):
    result = cli(f"cluster g.csv --threshold 1 -o out.parquet --json --device {device}")
    assert json.loads(result.out) == {"clusters": 4, "rows": 5, "output": "out.parquet"}
    table = pyarrow.parquet.read_table("out.parquet").to_pydict()
    assert table == {"vertex": ["7", "=a", "b", "d e", "x"], "cluster": [0, 1, 0, 2, 3]}


def test_links(cli, device):
    chosen = "--vertex x --vertex 7"
    cli(f"links g.csv -k 1 {chosen} --measure common_neighbors -o out.tsv --device {device}")
    assert Path("out.tsv").read_text() == "source\ttarget\tcommon_neighbors\nx\t7\t1.0\n7\tx\t1.0\n"
    assert "'y' is not a vertex" in cli("links g.csv --vertex y").err
    assert (
        json.loads(cli(f"links kronecker:7 --evaluate --json --device {device}").out)["auc"] > 0.7
    )


def test_links_evaluates_a_two_sided_file(cli, device):
    rows = [f"{user},item{(user + i) % 30}" for user in range(60) for i in range(6)]
    Path("b.csv").write_text("\n".join(["user,item", *rows]))
    b = pg.read_graph("b.csv", bipartite=True, device="cpu")
    pg.save(b, "b.pggpu")
    expected = vars(pg.evaluate_links(b, "cosine", k=3))
    for graph in ("b.csv --bipartite", "b.pggpu"):
        result = cli(f"links {graph} --evaluate --measure cosine -k 3 --json --device {device}")
        assert json.loads(result.out) == pytest.approx(expected)
    assert "recommend" in cli("links b.csv --bipartite").err
    assert "recall" not in cli("links kronecker:7 --evaluate").out


def test_top_pairs(cli, device):
    expected = 'source,target,common_neighbors\n7,b,2\n"\'=a","d e",2\n'
    assert cli(f"top-pairs g.csv -k 2 --device {device}").out == expected
    sampled = cli(f"top-pairs g.csv -k 2 --method diamond --samples 999 --device {device}")
    assert sampled.out == expected
    assert sampled.err.startswith("drew 999 diamonds; the bound asks for ")
