import json
from itertools import combinations
from math import comb
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import pggpu as pg
from pggpu.cli.commands import cliques

EDGES = "source,target,weight\na,b,1\nb,c,2\nc,a,3\nc,d,4\nx,y,50\n"
LIKES = "user,item\nann,tea\nann,jam\nann,egg\nbob,tea\nbob,jam\nbob,egg\ncy,tea\ncy,jam\n"


@pytest.fixture(autouse=True)
def _files(cli):
    Path("g.csv").write_text(EDGES)
    Path("likes.csv").write_text(LIKES)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("cliques g.csv --all-sizes", {"size": [1, 2, 3], "cliques": [6, 5, 1]}),
        ("cliques g.csv --all-sizes --max-size 2", {"cliques": [6, 5]}),
        ("cliques g.csv --maximum", {"size": 3, "vertex": ["a", "b", "c"]}),
        ("cliques g.csv --maximal -o out.csv", {"cliques": 3, "largest": 3, "rows": 7}),
        ("motifs g.csv", {"count": [0, 0, 1, 0, 0, 0]}),
        ("motifs g.csv --size 3", {"motif": ["path", "triangle"], "count": [2, 1]}),
        ("motifs g.csv --orbits", {"vertex": list("abcdxy"), "orbit_11": [0, 0, 1, 0, 0, 0]}),
        ("features g.csv --directed --measures orbits,core", {"orbit_9": [0, 0, 0, 1, 0, 0]}),
        ("butterflies likes.csv", {"butterflies": 5, "left": 3}),
        ("butterflies likes.csv --top 1", {"vertex": ["ann"], "butterflies": [4]}),
        ("butterflies likes.csv --side right", {"butterflies": [2, 4, 4]}),
        ("densest g.csv", {"vertex": ["x", "y"], "density": 25}),
        ("densest g.csv --no-weights", {"density": 1}),
    ],
)
def test_results(line, expected, cli, device):
    done = cli(f"{line} --json --device {device}")
    assert done.err == ""
    assert {name: json.loads(done.out)[name] for name in expected} == expected


def test_what_people_read(cli):
    assert cli("butterflies likes.csv").out == "5\n"
    assert cli("cliques g.csv --maximal --min-size 3").out.split()[1:] == [
        f"0,3,{vertex}" for vertex in "abc"
    ]
    assert cli("cliques g.csv --maximal --min-size 4").out == "clique,size,vertex\n"
    done = cli("densest g.csv")
    assert done.out == "vertex\nx\ny\n"
    assert "2 vertices, with 25 weight per vertex" in done.err


def test_large_cliques_are_estimated(cli):
    found = json.loads(cli("cliques kronecker:8 -k 7 --method sampling --error 0.05 --json").out)
    assert found["method"] == "sampling"
    assert found["cliques"] == pytest.approx(pg.count_cliques(pg.kronecker_graph(8), 7), rel=0.1)


def test_triads(cli):
    found = json.loads(cli("motifs g.csv --directed --json").out)
    census = nx.triadic_census(nx.DiGraph(["ab", "bc", "ca", "cd", "xy"]))
    assert dict(zip(found["triad"], found["count"], strict=True)) == census


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_maximal_cliques_are_numbered_across_parts(suffix, cli, monkeypatch):
    monkeypatch.setattr(cliques, "_PART_ROWS", 5)
    graph = nx.les_miserables_graph()
    nx.write_edgelist(graph, "cast.txt", data=False)
    assert cli(f"cliques cast.txt --maximal -o out.{suffix}").status == 0
    table = getattr(pd, f"read_{suffix}")(f"out.{suffix}")
    found = table.groupby("clique").vertex.agg(sorted)
    assert sorted(found) == sorted(map(sorted, nx.find_cliques(graph)))
    assert list(found.index) == list(range(len(found)))
    assert (table["size"] == table.groupby("clique").vertex.transform("size")).all()


def test_counts_beyond_64_bits_keep_every_digit(cli):
    Path("k.txt").write_text("".join(f"{u} {v}\n" for u, v in combinations(range(80), 2)))
    counts = [comb(80, k) for k in range(1, 81)]
    assert json.loads(cli("cliques k.txt -k 40 --json").out)["cliques"] == counts[39] > 2**64
    assert json.loads(cli("cliques k.txt --all-sizes --json").out)["cliques"] == counts
    assert f"\n40,{counts[39]}\n" in cli("cliques k.txt --all-sizes").out
    for name in ("out.json", "out.parquet"):
        assert cli(f"cliques k.txt --all-sizes -o {name}").status == 0
    assert [row["cliques"] for row in json.loads(Path("out.json").read_text())] == counts
    assert list(map(int, pd.read_parquet("out.parquet").cliques)) == counts


@pytest.mark.parametrize(
    "line",
    [
        *(f"cliques --{job}" for job in ("all-sizes", "maximal", "maximum")),
        *(f"motifs {flag}" for flag in ("", "--directed", "--orbits")),
        "butterflies",
        "densest",
    ],
)
def test_an_empty_graph_gives_a_table(line, cli):
    Path("none.csv").write_text("source,target\n")
    assert cli(f"{line} none.csv -o out.parquet").status == 0
    assert len(pd.read_parquet("out.parquet")) in (0, 6, 16)


def test_an_interrupted_listing_leaves_no_file(cli, monkeypatch):
    def interrupted(g, **_):
        yield from [g.edges()] * 2
        raise KeyboardInterrupt

    monkeypatch.setattr(cliques, "_PART_ROWS", 1)
    monkeypatch.setattr(pg, "maximal_cliques", interrupted)
    assert cli("cliques g.csv --maximal -o out.parquet").status == 130
    assert {path.name for path in Path().iterdir()} == {"g.csv", "likes.csv"}


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("cliques g.csv -k 4 --maximal", 2, "not allowed with"),
        ("cliques g.csv -k 0", 1, "at least 1"),
        ("cliques g.csv --min-size 3", 1, "--min-size needs --maximal"),
        ("cliques g.csv --maximal --max-size 3", 1, "--max-size needs --all-sizes"),
        ("cliques g.csv --maximal --min-size 0", 1, "--min-size must be"),
        ("cliques g.csv --all-sizes --error 0.1", 1, "for one -k"),
        ("cliques g.csv -o out.csv", 1, "-o writes a table"),
        ("cliques g.csv --maximal --json", 1, "set -o"),
        *(
            (f"{job} g.csv -o ./g.csv", 1, "would replace the graph")
            for job in ("cliques --maximum", "motifs", "butterflies", "densest")
        ),
        ("motifs g.csv --size 5", 2, "invalid choice"),
        ("motifs g.csv --directed --size 4", 1, "leave out --directed"),
        ("motifs g.csv --directed --orbits", 1, "leave out --directed"),
        ("butterflies kronecker:4", 1, "no sides"),
        ("densest g.csv --error 0", 1, "--error must be"),
        ("densest g.csv --directed", 1, "leave out --directed"),
    ],
)
def test_refusals(line, status, cause, cli):
    done = cli(line)
    assert (done.status, done.out, cause in done.err) == (status, "", True)
