"""Columns of vertices and edges in GraphML and GEXF, as other programs read them."""

import datetime
from math import inf, nan
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pggpu as pg
from pggpu.io.text import printing
from tests.graphs import contents

READERS = {"graphml": nx.read_graphml, "gexf": nx.read_gexf}
COLUMNS = {
    "truth": [True, False, None, True],
    "count": [2**62 + 1, None, -3, 0],
    "score": [0.1, inf, -inf, None],
    'a "<text>" {} 100%': ["<a & b>", 'é "%s"\n\t\r', None, "nan"],
    "whole": [1, 2, 3, 4],
    "value": [1.5, 2.5, 3.5, 4.5],
    "name": ["w", "x", "y", "z"],
}


@pytest.fixture(params=READERS)
def path(request, tmp_path):
    return tmp_path / f"g.{request.param}"


def ring(weights=None, **options):
    return pg.Graph.from_edges(list("abcd"), list("bcda"), weights, **{"device": "cpu"} | options)


def read_back(g, path, name):
    """Return a column of the vertices and one of the edges, spelled so that types count."""
    graph = READERS[path.suffix[1:]](path)
    return [
        repr([graph.nodes[v].get(name) for v in g.vertices]),
        repr([graph.edges[u, v].get(name) for u, v in g.edges()]),
    ]


@pytest.mark.parametrize(
    "table", [dict, pl.DataFrame, pa.table, lambda d: pd.DataFrame({k: pd.array(d[k]) for k in d})]
)
@pytest.mark.parametrize("weights", [None, [4.0, 0.1, 2.0, 1e-300]])
def test_columns_reach_networkx_and_the_graph_comes_back(table, weights, path):
    g = ring(weights, directed=weights is None)
    pg.write_graph(g, path, vertex_data=table(COLUMNS), edge_data=table(COLUMNS))
    for name, values in COLUMNS.items():
        assert read_back(g, path, name) == [repr(values)] * 2
    assert contents(pg.read_graph(path, directed=g.directed, device="cpu")) == contents(g)
    chosen = pg.read_graph(path, weights="value", directed=g.directed, device="cpu")
    assert chosen.weights.tolist() == COLUMNS["value"]


def test_columns_reach_igraph(tmp_path):
    g, columns = ring([1.0, 2.0, 3.0, 4.0]), COLUMNS | {"score": [0.1, inf, -inf, nan]}
    pg.write_graph(g, tmp_path / "g.graphml", vertex_data=columns, edge_data=columns)
    theirs = igraph.Graph.Read_GraphML(str(tmp_path / "g.graphml"))
    assert (theirs.vs["label"], theirs.es["weight"]) == (list("abcd"), g.weights.tolist())
    for items in (theirs.vs, theirs.es):
        assert (items["whole"], items["name"]) == (COLUMNS["whole"], COLUMNS["name"])
        assert repr(items["score"]) == repr(columns["score"])
        assert items["truth"][:2] == [True, False]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (np.array([1, 0, 0, 1], bool), [True, False, False, True]),
        (np.array([0.5, nan, inf, 1], np.float32), [0.5, nan, inf, 1.0]),
        (pd.Series([0.5, nan, inf, 1]), [0.5, nan, inf, 1.0]),
        (np.ma.array([1, 2, 3, 4], np.uint8, mask=[0, 1, 0, 0]), [1, None, 3, 4]),
        (np.array([2**63, 1, 2, 3], np.uint64), [str(2**63), "1", "2", "3"]),
        (np.array([b"a", b"b", b"c", b"\x01"]), ["a", "b", "c", r"\u0001"]),
        (pd.Series(["x", nan, "y", "x"], dtype=object), ["x", None, "y", "x"]),
        (pd.Series(["x", None, "y", "x"], dtype="category"), ["x", None, "y", "x"]),
        (pd.Categorical(["x", None, "y", "x"]), ["x", None, "y", "x"]),
        (pa.array([1, None, 3, 4]), [1, None, 3, 4]),
        (np.array(["2020-01-02", "NaT"] * 2, "M8[D]"), ["2020-01-02", None] * 2),
        (np.array([1, 2, 3, 4], "m8[m]"), [60.0, 120.0, 180.0, 240.0]),
        ([datetime.date(2020, 1, 2), 1, "a", None], ["2020-01-02", "1", "a", None]),
        ([1, 2.5, nan, None], [1.0, 2.5, nan, None]),
        ([None] * 4, [None] * 4),
    ],
)
def test_types(given, expected, path):
    pg.write_graph(ring(), path, vertex_data={"c": given}, edge_data={"c": given})
    assert read_back(ring(), path, "c") == [repr(expected)] * 2


def test_results_on_a_device_and_both_printers_give_one_file(path, device, monkeypatch):
    files = []
    for g in (ring([1.0, 2.0, 3.0, 4.0]), ring([1.0, 2.0, 3.0, 4.0], device=device)):
        edge_data = COLUMNS | {"copy": g.weights, "odd": np.array([nan, inf, -inf, 0])}
        pg.write_graph(g, path, vertex_data={"degree": g.degrees}, edge_data=edge_data)
        files.append(path.read_bytes())
        monkeypatch.setattr(printing, "_FEW_CELLS", 0)
    assert files[0] == files[1]


@pytest.mark.parametrize(
    "labels",
    [["1", "2", "007"], ["", "a\\b\x00", ' "\n'], ["<", "&amp;", "\r'"], [-5, 7, 2**70], []],
)
def test_labels_and_lone_vertices_come_back(labels, path):
    g = pg.Graph.from_edges(labels[:1], labels[1:2], vertices=labels, device="cpu")
    names = ["same"] * len(labels)
    pg.write_graph(g, path, vertex_data={"name": names}, edge_data={"value": g.degrees[:1]})
    assert contents(pg.read_graph(path, device="cpu")) == contents(g)


def test_rows_in_another_order_are_questioned(path):
    g = ring([1.0, 2.0, 3.0, 4.0])
    edges, vertices = g.to_frame("polars"), pd.DataFrame({"vertex": g.vertices})
    pg.write_graph(g, path, vertex_data=vertices, edge_data=edges)
    for data in (
        {"vertex_data": vertices[::-1]},
        {"vertex_data": {"c": pd.Series(range(4), list("dcba"))}},
        {"edge_data": edges.drop("weight").reverse()},
    ):
        with pytest.warns(pg.GraphWarning, match="read by position"):
            pg.write_graph(g, path, **data)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("g.csv", {"vertex_data": {}}, "csv files hold no vertex_data or edge_data"),
        ("g.gexf", {"format": {"a": range(4)}}, "by name"),
        ("g.gexf", {"vertex_data": [1, 2, 3, 4]}, "a table or a dict"),
        ("g.gexf", {"vertex_data": {"a": [1]}}, "for each vertex, 4 in all, not shape"),
        ("g.gexf", {"vertex_data": {"a": {"a": 1}}}, "for each vertex, 4 in all, not a dict"),
        ("g.gexf", {"edge_data": {"a": np.ones((4, 2))}}, "one value for each edge"),
        ("g.gexf", {"edge_data": {"a": [[1]] * 4}}, "numbers or text, not a list"),
        ("g.gexf", {"edge_data": {1: range(4), "1": range(4)}}, "a name of its own"),
        ("g.gexf", {"edge_data": {"id": range(4)}}, "edges' numbers"),
        ("g.graphml", {"edge_data": {"Weight": range(4)}}, "read as the graph's weights"),
        ("g.graphml", {"vertex_data": {"label": range(4)}}, "read as the vertices' names"),
    ],
)
def test_refusals_write_nothing(name, options, cause, tmp_path):
    with pytest.raises((TypeError, ValueError), match=cause):
        pg.write_graph(ring(), tmp_path / name, **options)
    assert not list(Path(tmp_path).iterdir())
