import csv
import io
import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import pggpu as pg
from pggpu.io import blocks
from tests.graphs import SMALL, listed


@pytest.fixture
def g(cli, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 1000)
    graph = pg.Graph.from_networkx(SMALL["names"], device="cpu")
    pg.write_graph(graph, "g.csv")
    return graph


def column(result, name):
    assert result.status == 0, result.err
    return [float(row[name]) for row in csv.DictReader(io.StringIO(result.out))]


def test_a_saved_sketch_serves_as_input(cli, g, device):
    facts = json.loads(
        cli(f"sketch g.csv -o s.pggpu --kind bbit --size 64 --json --device {device}").out
    )
    sketch = pg.sketch(g, "bbit", size=64)
    assert (facts["kind"], facts["bytes"], facts["error"]) == ("bbit", sketch.nbytes, sketch.error)
    assert column(cli(f"similarity s.pggpu --device {device}"), "jaccard") == listed(
        pg.similarity(sketch)
    )
    assert column(cli("cluster s.pggpu --threshold 3"), "cluster") == listed(
        pg.jarvis_patrick(sketch, 3)
    )
    assert column(cli("links s.pggpu --measure jaccard -k 2"), "jaccard") == listed(
        pg.predict_links(sketch, 2, measure="jaccard")[1]
    )
    assert cli("triangles s.pggpu").out == f"{pg.count_triangles(g)}\n"
    assert json.loads(cli("info s.pggpu --json").out).items() >= {"edges": 254, "size": 64}.items()
    assert column(cli("similarity s.pggpu --sketch onehash --size 99"), "jaccard") == listed(
        pg.similarity(g)
    )


def test_the_default_says_when_it_is_exact(cli, g):
    assert "no sketch of this graph would pay" in cli("sketch g.csv -o s.pggpu").err
    assert column(cli("similarity s.pggpu"), "jaccard") == listed(pg.similarity(g))
    assert cli("sketch g.csv -o s.pggpu --detach --error 0.02").err == ""  # since that is not exact


@pytest.mark.parametrize("flags", ["--stream", "--detach --kind bbit --size 128"])
def test_a_sketch_with_no_graph_takes_edges_from_a_file(flags, cli, g):
    assert json.loads(cli(f"sketch g.csv -o s.pggpu {flags} --json").out)["has_graph"] is False
    sketch, edges = pg.load("s.pggpu", device="cpu"), g.edges()
    assert listed(sketch.table) == listed(pg.sketch(g, "bbit", size=128).table)
    for line in ("similarity s.pggpu --pairs g.csv", "similarity s.pggpu --pairs g.csv --stream"):
        assert column(cli(line), "jaccard") == listed(pg.similarity(sketch, edges))
    clusters = column(cli("cluster s.pggpu --edges g.csv --threshold 3"), "cluster")
    assert clusters == listed(pg.jarvis_patrick(sketch, 3, edges=[edges]))
    assert json.loads(cli("info s.pggpu --json").out)["vertices"] == 77


def test_streaming_commands(cli, g, device):
    sketch, edges = pg.sketch_stream("g.csv", size=32, device="cpu"), g.edges()
    result = cli(
        f"similarity g.csv --stream --size 32 --intervals -o out.parquet --json --device {device}"
    )
    assert json.loads(result.out) == {"rows": 254, "output": "out.parquet"}
    table = pd.read_parquet("out.parquet")
    assert table[["source", "target"]].to_numpy().tolist() == listed(edges)
    assert table["high"].tolist() == pytest.approx(pg.similarity(sketch, edges, intervals=True)[2])
    clusters = column(
        cli(f"cluster g.csv --stream --size 32 --threshold 3 --device {device}"), "cluster"
    )
    assert clusters == listed(pg.jarvis_patrick(sketch, 3, edges=[edges]))
    truth = sum(nx.triangles(SMALL["names"]).values()) // 3
    assert cli(f"triangles g.csv --stream --device {device}").out == f"{truth}\n"
    estimate = json.loads(cli("triangles g.csv --stream --max-edges 200 --json").out)
    assert estimate["low"] < truth < estimate["high"]


def test_with_a_saved_sketch_the_reading_flags_apply_to_its_edges(cli):
    Path("c.csv").write_text("year,u,v\n3,0,1\n2,1,2\n1,0,2\n0,2,3\n")
    cli("sketch c.csv --columns u,v --stream -o c.pggpu")
    assert column(
        cli("cluster c.pggpu --edges c.csv --columns u,v --threshold 0.5"), "cluster"
    ) == [0, 0, 0, 1]
    for flag in ("", "--stream"):
        assert column(cli(f"similarity c.pggpu --pairs c.csv --columns u,v {flag}"), "source") == [
            0,
            1,
            0,
            2,
        ]


def test_an_empty_stream_still_has_titles(cli):
    Path("empty.csv").write_text("")
    assert cli("similarity empty.csv --stream").out == "source,target,jaccard\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("similarity alone.pggpu", "needs the graph, and this sketch has none: set --pairs"),
        ("cluster alone.pggpu --threshold 1", "set --edges"),
        ("cluster alone.pggpu --threshold 1 --stream", "name them with --edges"),
        ("links alone.pggpu", "needs the graph"),
        ("triangles alone.pggpu", "a sketch that has none"),
        ("similarity - --stream", "reads the edges twice"),
        ("similarity g.csv --stream --json", "cannot be JSON"),
        ("similarity g.csv --stream --sketch hybrid", "needs the graph"),
        ("cluster g.csv --threshold 1 --stream --refine", "leave out --stream"),
        ("triangles g.csv --max-edges 9", "needs --stream"),
        ("triangles g.csv --stream --error 0.1", "--max-edges sets its accuracy"),
        ("triangles kronecker:5 --stream", "--stream reads a file"),
        ("sketch g.csv -o s.pggpu --stream --budget 0.1", "set --size or --error"),
        ("sketch g.csv -o s.pggpu --bits 16", "--kind bbit"),
        ("sketch g.csv -o g.csv", "would replace the graph"),
        ("sketch absent.csv -o alone.pggpu", "absent.csv"),
    ],
)
def test_refusals_name_the_remedy_and_harm_no_file(line, message, cli, g):
    cli("sketch g.csv -o alone.pggpu --stream")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(line)
    assert (result.status, result.out) == (1, "")
    assert message in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
