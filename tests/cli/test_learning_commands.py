import json
from pathlib import Path

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import listed


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("0,5\n0.5,5\n9,5\n9.5,5\n", [[0, 1], [2, 3]]),
        ("x;y\n0;5\n0,5;5\n9;5\n9,5;5\n", [[0, 1], [2, 3]]),
        (",0,1\n7,0,5\n5,0.5,5\n6,9,5\n8,9.5,5\n", [[5, 7], [6, 8]]),
        ("id,x,y\n7,0,5\n5,0.5,5\n6,9,5\n8,9.5,5\n", [[5, 7], [6, 8]]),
        ("id,0,1\n7,0,5\n5,0.5,5\n6,9,5\n8,9.5,5\n", [[5, 7], [6, 8]]),
        ("c 0 5\na 0.5 5\nb 9 5\nd 9.5 5\n", [["a", "c"], ["b", "d"]]),
    ],
)
def test_knn_of_tables(cli, text, edges):
    Path("points.csv").write_text(text)
    assert json.loads(cli("knn points.csv -k 1 -o g.pggpu --json").out)["edges"] == 2
    assert listed(pg.load("g.pggpu").edges()) == edges


def test_knn_of_an_array(cli, device):
    np.save("points.npy", [[0.0], [1.0], [3.0]])
    assert (
        cli(f"knn points.npy --radius 1.5 --to csv --device {device}").out == "source,target\n0,1\n"
    )
    Path("points.csv").write_text("1,2\nx,4\n")
    assert "line 2: the value 'x' is not a finite number" in cli("knn points.csv").err


def test_label(cli, device):
    Path("g.txt").write_text("a b\nb c\nc d\nx y\n")
    Path("y.csv").write_text("id,size,kind\na,1,red\nb,2,\nd,3,=blue\n")
    table = json.loads(cli(f"label g.txt y.csv --column kind --json --device {device}").out)
    assert table["class"] == ["red", "red", "=blue", "=blue", "", ""]
    assert table["probability"] == pytest.approx([1, 2 / 3, 2 / 3, 1, 0.5, 0.5])
    assert (table["unreached"], table["reached"][-1]) == (2, False)
    assert "choose with --column" in cli("label g.txt y.csv").err
    Path("y.csv").write_text("A,red\nb,blue\nd,red\n")
    assert "line 1: 'A' is not a vertex" in cli("label g.txt y.csv").err
