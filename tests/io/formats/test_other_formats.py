"""DIMACS, Pajek, GML, GraphML, GEXF and workbooks; and the formats of results."""

import json
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import pggpu as pg
from tests.graphs import listed

WRITERS = {
    ".gml": nx.write_gml,
    ".graphml": nx.write_graphml,
    ".gexf": nx.write_gexf,
    ".net": nx.write_pajek,
}
AWKWARD = ["007", "7", "=A1", "@ann", "+4915", "'=B", "a & <b>", 'say "hi"', "Zoë"]


def weighed(g):
    weights = [1.0] * g.num_edges if g.weights is None else listed(g.weights)
    return dict(zip(map(tuple, listed(g.edges())), weights, strict=True))


def read(tmp_path, name, content, **options):
    (tmp_path / name).write_text(content)
    return pg.read_graph(tmp_path / name, device="cpu", **options)


@pytest.mark.parametrize("is_named", [True, False], ids=["by suffix", "by content"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", WRITERS)
def test_files_that_networkx_writes(suffix, directed, is_named, tmp_path):
    graph = nx.les_miserables_graph()
    graph = nx.DiGraph(list(graph.edges(data=True))) if directed else graph
    graph.add_node("Nobody at all")
    WRITERS[suffix](graph, path := tmp_path / f"g{suffix * is_named}")
    g, expected = pg.read_graph(path, directed=directed), pg.Graph.from_networkx(graph)
    assert (listed(g.vertices), weighed(g)) == (listed(expected.vertices), weighed(expected))


@pytest.mark.parametrize(
    ("name", "content", "edges"),
    [
        ("g.clq", "p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n", {(1, 2): 1, (1, 3): 1, (2, 3): 1}),
        ("g.col", "c a note\np col 4 1\nn 1 5\ne 1 2\nc more\ne 2 1\n", {(1, 2): 1}),
        ("g.txt", "c\np sp 3 2\na 1 2 7\na 2 1 7\n", {(1, 2): 7}),
        ("g.gr", "p tw 3 2\n1 2\n2 3\n", {(1, 2): 1, (2, 3): 1}),
        (
            "g.net",
            "% x\n*Vertices 4\n*Edgeslist\n1 2 3\n*Edges\n3 4 2.5 c Red\n",
            {(1, 2): 1, (1, 3): 1, (3, 4): 2.5},
        ),
        ("g.net", '*Vertices 2\n1 "a b"\n2 c\n*Matrix\n0 3\n3 0\n', {("a b", "c"): 3}),
        (
            "g.gml",
            "graph [ node [ id 1 ] node [ id 2 ]\n"
            + "edge [ source 1 target 2 value 1e-3 ]\n" * 2
            + "]",
            {(1, 2): 0.001},
        ),
    ],
)
def test_small_files(name, content, edges, tmp_path):
    assert weighed(read(tmp_path, name, content)) == edges


def test_vertices_of_one_name_stay_apart(tmp_path):
    with pytest.warns(pg.GraphWarning, match="same name"):
        g = read(tmp_path, "g.net", "*Vertices 3\n1 a\n2 a\n3 b\n*Edges\n1 3\n2 3\n")
    assert g.num_edges == 2


BOMB = '\n<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>'
FETCH = '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a SYSTEM "secret.txt">]><gexf>&a;</gexf>'


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.clq", "p edge 3 3\ne 1 2\n", "line 1: declares 3 edges, but 1 follow"),
        ("g.clq", "p edge 3 2\ne 1 2\ne 1 4\n", "line 3: '1 4' is not"),
        ("g.clq", "p edge 3 2\ne 1 2\nx 1 3\n", "line 3: 'x 1 3' is no edge"),
        ("g.clq", "p edge 99999999999 0\n", "the limit is 2,147,483,647"),
        ("g.net", "*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex number"),
        ("g.net", "*Vertices 2\n*Edges\n1 2 1,5\n", "line 3: the weight '1,5'"),
        (
            "g.gml",
            'graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight "x" ] ]',
            "has the weight 'x'",
        ),
        ("g.graphml", "<graphml><graph>", "not a readable GraphML file"),
        ("g.graphml", BOMB, "line 2: declares the XML entity 'a'"),
        ("g.gexf", FETCH, "line 2: declares the XML entity 'a'"),
        ("g.xlsx", "1,2\n", "not a readable .xlsx file"),
        ("g.xls", "", "save it as .xlsx or CSV"),
    ],
)
def test_broken_files(name, content, message, tmp_path):
    with pytest.raises(pg.GraphFileError, match=f"{name}.*{message}"):
        read(tmp_path, name, content)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", [".graphml", ".xlsx"])
def test_awkward_labels_come_back(suffix, directed, tmp_path):
    g = pg.Graph.from_edges(AWKWARD[1:], AWKWARD[:-1], [0.1] * 8, directed=directed, device="cpu")
    pg.write_graph(g, path := tmp_path / f"g{suffix}")
    assert weighed(pg.read_graph(path, directed=directed)) == weighed(g)
    if suffix == ".graphml":
        assert weighed(pg.Graph.from_networkx(nx.read_graphml(path))) == weighed(g)


def test_a_workbook_as_people_keep_one(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "g.xlsx"
    for row in (
        ["Payments"],
        [],
        [None, "payer", "payee", "amount"],
        [None, 1, 2, 1.234],
        [None, 2, 3, 2],
    ):
        book.active.append(row)
    book.active.append([None, "Total", None, 3.234])
    book.create_sheet("notes").append(["checked", "yes"])
    book.save(path)
    with pytest.warns(pg.GraphWarning) as caught:
        assert weighed(pg.read_graph(path)) == {(1, 2): 1.234, (2, 3): 2}
    assert ["only the sheet" in str(caught[0].message), "line 6" in str(caught[1].message)] == [
        True
    ] * 2
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/extra.xml", BOMB)
    with pytest.raises(pg.GraphFileError, match="XML entity"):
        pg.read_graph(path)


@pytest.mark.parametrize("suffix", [".json", ".jsonl", ".xlsx", ".parquet"])
def test_results_have_the_format_of_their_suffix(suffix, cli, tmp_path):
    g = pg.Graph.from_edges(AWKWARD[1:], AWKWARD[:-1], device="cpu")
    pg.save(g, "g.pggpu")
    assert cli(f"pagerank g.pggpu -o out{suffix}").status == 0
    path = tmp_path / f"out{suffix}"
    rows = {
        ".json": lambda: json.loads(path.read_text()),
        ".jsonl": lambda: list(map(json.loads, path.read_text().splitlines())),
        ".xlsx": lambda: pd.read_excel(path, dtype={"vertex": object}).to_dict("records"),
        ".parquet": lambda: pd.read_parquet(path).to_dict("records"),
    }[suffix]()
    assert [row["vertex"] for row in rows] == sorted(AWKWARD)
    assert [row["pagerank"] for row in rows] == pytest.approx(listed(pg.pagerank(g)))


@pytest.mark.parametrize("suffix", [".xls", ".npy", ".graphml", ".html"])
def test_other_formats_of_results_are_refused_before_the_work(suffix, cli):
    assert f"tables are not written as {suffix}" in cli(f"pagerank absent.csv -o out{suffix}").err


@pytest.mark.parametrize("command", ["pagerank g.pggpu", "convert g.pggpu - --to csv"])
def test_the_guard_on_formulas_can_be_lifted(command, cli):
    pg.save(pg.Graph.from_edges(["@ann"], ["+4915"], device="cpu"), "g.pggpu")
    assert all(f"'{label}" in cli(command).out for label in ("@ann", "+4915"))
    assert "\n+4915," in cli(f"{command} --no-guard").out
