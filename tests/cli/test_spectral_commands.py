import json
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

import pggpu as pg


@pytest.fixture(autouse=True)
def _graph(cli):
    Path("g.csv").write_text("source,target,weight\na,b,2\nb,c,4\nx,y,1\n")


def test_resistance(cli, device):
    Path("pairs.txt").write_text("a c\na x\n")
    table = json.loads(cli(f"resistance g.csv --pairs pairs.txt --json --device {device}").out)
    assert table["resistance"] == [pytest.approx(0.75), None]
    assert cli("resistance g.csv --pairs pairs.txt").out.endswith("a,x,inf\n")
    table = json.loads(cli("resistance g.csv --no-weights --json").out)
    assert table["resistance"] == pytest.approx([1, 1, 1])


def test_sparsify(cli, device):
    line = f"sparsify kronecker:5:40 --num-edges 150 -o h.pggpu --measure --json --device {device}"
    facts, g, h = json.loads(cli(line).out), pg.kronecker_graph(5, 40), pg.load("h.pggpu")
    assert (facts["edges_before"], facts["edges"], h.num_edges) == (g.num_edges, 150, 150)
    assert facts["epsilon"] == pytest.approx(pg.spectral_error(g, h), abs=0.01)
    assert cli("sparsify g.csv --to csv").out.endswith("a,b,2.0\nb,c,4.0\nx,y,1.0\n")
    assert "spanning forest has 3 edges" in cli("sparsify g.csv --num-edges 2").err
    assert "set --to to one of" in cli("sparsify missing.csv -o h.xyz").err


@pytest.mark.parametrize(
    "text",
    [
        "vertex,t\ny,0\nx,3\na,1.5\nb,1.5\nc,1.5\n",
        ",id,t\r\n0,y,0\r\n1,x,3\r\n2,a,1.5\r\n3,b,1.5\r\n4,c,1.5\r\n",
        "y;0;\nx;3;\na;1,5;\nb;1,5;\nc;1,5;\n",
        "# notes\ny 0\nx 3\na 1.5\nb 1.5\nc 1.5",
    ],
)
def test_smooth(cli, text):
    Path("y.txt").write_text(text)
    *_, smoothed = json.loads(cli("smooth g.csv y.txt --strength 1 --json").out).values()
    assert smoothed == pytest.approx([1.5, 1.5, 1.5, 2, 1])


def test_smooth_from_parquet(cli, device):
    columns = {"id": list("abcxy"), "low, high": [1, 1, 1, 3, 0], "flat": [2.0] * 5}
    pyarrow.parquet.write_table(pyarrow.table(columns), "y.parquet")
    lines = cli(f"smooth g.csv y.parquet --strength 1 --device {device}").out.splitlines()
    assert lines[0] == 'vertex,"low, high",flat'
    assert list(map(float, lines[4].split(",")[1:])) == pytest.approx([2, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,1\nb,1\n", "3 vertices have no row, such as 'c'"),
        ("a,1\nq,1\n", "line 2: 'q' is not a vertex"),
        ("a,1\na,2\n", "line 2: 'a' is on line 1 already"),
        ("a,1\nb,1\nc,1,2\n", "line 3: 3 fields"),
        ("a,1\nb,\nc,1\nx,1\ny,1\n", "line 2: the value is missing"),
        ("a,1\nb,nan\nc,1\nx,1\ny,1\n", "line 2: the value 'nan' is not a finite number"),
        ("", "empty"),
    ],
)
def test_broken_signals_are_named(cli, text, message):
    Path("y.csv").write_text(text)
    result = cli("smooth g.csv y.csv --strength 1")
    assert result.status == 1
    assert message in result.err


def test_pagerank(cli, device):
    table = json.loads(
        cli(f"pagerank g.csv --directed --vertex x --top 2 --json --device {device}").out
    )
    assert table["vertex"] == ["x", "y"]
    assert table["pagerank"] == pytest.approx([1 / 1.85, 0.85 / 1.85])
