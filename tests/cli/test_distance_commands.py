import json
from pathlib import Path

import pytest

import pggpu as pg


@pytest.fixture(autouse=True)
def _graph(cli):
    Path("g.csv").write_text("source,target,weight\na,b,2\nb,c,4\nx,y,1\n")
    Path("pairs.txt").write_text("a c\nc a\n")


def test_reach(cli, device):
    table = json.loads(cli(f"reach g.csv --directed --save s --json --device {device}").out)
    assert table["reached"] == table["low"] == table["high"] == [3, 2, 1, 2, 1]
    assert pg.load("s").k == 64
    table = json.loads(cli("reach g.csv --directed --pairs pairs.txt --json").out)
    assert (table["may_reach"], table["jaccard"]) == ([True, False], [1 / 3] * 2)
    assert json.loads(cli("reach g.csv --groups --json").out)["group"] == [0, 0, 0, 1, 1]


def test_centrality(cli, device):
    assert cli(f"centrality g.csv --top 1 --device {device}").out == "vertex,harmonic\nb,2.0\n"
    assert cli("centrality g.csv --weighted --directed --top 1").out.endswith("y,1.0\n")
    assert cli("centrality g.csv --measure closeness --method ads --top 1").out.endswith("b,0.5\n")
    sampled = cli("centrality g.csv --measure betweenness --samples 3").out
    assert sampled.startswith("vertex,betweenness,low,high\n")
    assert "is for betweenness" in cli("centrality g.csv --samples 3").err


def test_distances_from_vertices(cli, tmp_path):
    (tmp_path / "line.csv").write_text("source,target,weight\nc,b,2\nb,a,0.5\nx,y,1\n")
    title = "source,target,distance\n"
    assert cli("distances line.csv --vertex c").out == title + "c,c,0\nc,b,1\nc,a,2\n"
    near = cli("distances line.csv --vertex b --vertex x --weighted --cutoff 0.5").out
    assert near == title + "b,b,0.0\nb,a,0.5\nx,x,0.0\n"
    assert "--cutoff needs --vertex" in cli("distances line.csv --cutoff 1").err
    assert "no --method" in cli("distances line.csv --vertex a --method ads").err


def test_distances(cli, device):
    assert cli(f"distances g.csv --device {device}").out == "distance,pairs\n0,5\n1,6\n2,2\n"
    assert json.loads(cli("distances g.csv --diameter --weighted --json").out) == {"diameter": 6}
    assert cli("distances g.csv --weighted --radii 0,2").out == "distance,pairs\n0.0,5\n2.0,4\n"
    table = json.loads(cli("distances g.csv --pairs pairs.txt --directed --json").out)
    assert table["at_most"] == [2, None]
    table = json.loads(cli("distances g.csv --method hyperball --json").out)
    assert table["low"][1] < 6 < table["high"][1]
    assert table["effective_diameter"] == pytest.approx(1.6, abs=0.1)
