import json
from pathlib import Path

import pytest

EDGES = "source,target,weight\na,b,1\nb,c,2\nc,a,3\nc,d,4\nx,y,5\n"


@pytest.fixture(autouse=True)
def _edges(cli):
    Path("g.csv").write_text(EDGES)
    Path("some.csv").write_text("vertex\nc\nd\n")
    Path("old.csv").write_text("vertex,community\na,0\nb,0\nx,0\n")


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        ("components", "component", [0, 0, 0, 0, 1, 1]),
        ("components --strong", "component", [0, 0, 0, 1, 2, 3]),
        ("cores", "core", [2, 2, 2, 1, 1, 1]),
        ("cores --truss", "truss", [3, 3, 3, 2, 2]),
        ("communities", "community", [0, 0, 0, 0, 1, 1]),
        ("communities", "modularity", pytest.approx(4 / 9)),
        ("communities --directed", "community", [0, 0, 0, 0, 1, 1]),
        ("communities --objective cpm --resolution 3.5", "community", [0, 1, 2, 2, 3, 3]),
        ("communities --initial old.csv", "community", [0, 0, 0, 0, 1, 1]),
        ("features", "strength", [4, 3, 9, 4, 5, 5]),
        ("features --directed", "in_degree", [1, 1, 1, 1, 0, 1]),
        ("features --measures betweenness,hub,katz --top 1", "vertex", ["c"]),
    ],
)
def test_tables(line, column, expected, cli):
    done = cli(f"{line} g.csv --json")
    assert (json.loads(done.out)[column], done.err) == (expected, "")


@pytest.mark.parametrize(
    ("flags", "weights"),
    [
        ("--largest", [1, 2, 3, 4]),
        ("--largest --strong", [1, 2, 3]),
        ("--core 2", [1, 2, 3]),
        ("--truss 3", [1, 2, 3]),
        ("--vertices some.csv --vertex a", [3, 4]),
        ("--vertex d --vertex x --hops 1", [4, 5]),
    ],
)
def test_subgraphs(flags, weights, cli):
    lines = cli(f"subgraph g.csv --to csv {flags}").out.split()[1:]
    assert sorted(float(line.split(",")[2]) for line in lines) == weights


@pytest.mark.parametrize(
    ("flags", "arcs", "warning"),
    [
        ("--vertex m --directed", "m,z", "leaves out 2 of the 4 vertices"),
        ("--vertex m --directed --direction out", "m,z", ""),
        ("--vertex m --direction in", "a,m b,m", ""),
        ("--vertex m --direction both", "a,m b,m m,z", ""),
        ("--vertex a --direction both --hops 2", "a,m b,m m,z", ""),
        ("--vertex a --directed", "a,m", ""),
    ],
)
def test_hops_in_a_direction(flags, arcs, warning, cli, device):
    Path("arcs.csv").write_text("source,target\na,m\nb,m\nm,z\n")
    done = cli(f"subgraph arcs.csv --to csv --hops 1 --device {device} {flags}")
    assert done.out.split()[1:] == arcs.split()
    assert warning in done.err
    assert ("--direction" in done.err) == bool(warning)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("subgraph g.csv", "choose a part"),
        ("subgraph g.csv --core 1 --hops 1", "--hops with"),
        ("subgraph g.csv --vertex a --direction in", "--direction goes with --hops"),
        ("subgraph g.csv --vertex a --hops 1 --direction in --undirected", "not with --undirected"),
        ("subgraph g.csv --largest -o g.csv", "would replace"),
        ("features g.csv --measures fame", "choose from degree"),
        ("communities g.csv --initial some.csv", "a vertex, and then its value"),
    ],
)
def test_refusals(line, cause, cli):
    done = cli(line)
    assert (done.status, cause in done.err) == (1, True)


def test_the_report_draws_communities_cores_and_directed_degrees(cli):
    assert cli("report g.csv --directed").status == 0
    page = Path("report.html").read_text()
    assert page.count("<circle") == 2
    assert all(
        f"<h2>{title}</h2>" in page
        for title in ("Communities", "Cores", "In-degrees", "Out-degrees")
    )
    assert "<dt>Deepest core</dt><dd>2</dd>" in page
