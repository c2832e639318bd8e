"""What is lost on the way into a graph is voiced where it changes an answer, and nowhere else."""

import pickle
import warnings
from contextlib import nullcontext
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from tests.graphs import contents, listed

LOOPED = nx.Graph([(0, 0, {"weight": 10}), (1, 1, {"weight": 10}), (0, 1, {"weight": 1})])
FOLLOW_LOOPS = {
    "modularity": lambda g: pg.modularity(g, g.vertices),
    "communities": pg.communities,
    "pagerank": pg.pagerank,
    "eigenvector_centrality": pg.eigenvector_centrality,
    "katz_centrality": pg.katz_centrality,
    "hits": pg.hits,
    "densify": pg.densify,
}


def ring(n, loops=(), weights=None, **options):
    us = np.r_[np.arange(n), np.array(loops, int)]
    vs = np.r_[np.roll(np.arange(n), 1), np.array(loops, int)]
    weights = weights and np.r_[np.ones(n), weights]
    return pg.Graph.from_edges(us, vs, weights, **{"device": "cpu"} | options)


def warns_if(condition, match="dropped"):
    return pytest.warns(pg.GraphWarning, match=match) if condition else nullcontext()


def test_dropped_loops_are_voiced_whatever_the_source(tmp_path, device):
    (tmp_path / "g.txt").write_text("0 0 10\n1 1 10\n0 1 1\n")
    frame = nx.to_pandas_edgelist(LOOPED)
    for g in (
        pg.Graph.from_networkx(LOOPED, device=device),
        pg.Graph.from_frame(frame, weights="weight", device=device),
        pg.Graph.from_scipy(nx.to_numpy_array(LOOPED), device=device),
        pg.Graph.from_edge_index([[0, 1, 0], [0, 1, 1]], directed=True, device=device),
        pg.read_graph(tmp_path / "g.txt", device=device),
    ):
        for same in (g, pickle.loads(pickle.dumps(g)).to("cpu")):
            with pytest.warns(pg.GraphWarning, match="2 loops were dropped .* of modularity"):
                assert pg.modularity(same.to_undirected(), [0, 1]) == -0.5
        assert contents(g.without_loops()) == contents(g)
        assert pg.modularity(g.without_loops().to_undirected(), [0, 1]) == -0.5


@pytest.mark.parametrize("name", FOLLOW_LOOPS)
def test_each_function_that_loops_would_change_warns_once(name):
    with pytest.warns(pg.GraphWarning, match=f"a loop was dropped .* of {name};") as caught:
        FOLLOW_LOOPS[name](ring(5, [2]))
    assert len(caught) == 1


def test_answers_that_loops_do_not_change_come_in_silence():
    g = ring(3, [0, 1, 2])
    with warnings.catch_warnings(action="error"):
        assert (pg.count_triangles(g), pg.diameter(g)) == (1, 1)
        assert listed(pg.effective_resistance(g)) == pytest.approx([2 / 3] * 3)


@pytest.mark.parametrize(
    ("loops", "weights", "weighted", "matters"),
    [
        ([7], None, True, False),
        ([7] * 50, None, True, False),
        (range(50), None, True, True),
        ([7], [3.0], True, True),
        ([7], [3.0], False, False),
        (range(50), [1e-6] * 50, True, False),
        (range(50), [0.0] * 50, True, False),
    ],
)
def test_slight_loops_are_no_news(loops, weights, weighted, matters):
    g = ring(2000, loops, weights)
    with warns_if(matters):
        assert pg.modularity(g, [0] * 2000, weighted=weighted) == pytest.approx(0)


def test_one_loop_matters_where_it_would_trap_many_walks():
    g = pg.Graph.from_edges(np.arange(3000), np.zeros(3000, int), directed=True, device="cpu")
    with pytest.warns(pg.GraphWarning, match="a loop was dropped"):
        assert pg.pagerank(g)[0] < 0.5  # with the loop, it is 0.85


def test_a_subgraph_lacks_only_the_loops_of_its_own_vertices():
    g = ring(6, [4])
    for vertices, matters in ([0, 1, 2], False), ([3, 4, 5], True):
        with warns_if(matters):
            assert len(pg.pagerank(g.subgraph(vertices))) == 3


def test_networkx_still_counts_loops():
    with warnings.catch_warnings(action="error"):
        assert nx.pagerank(looped := nx.Graph([(0, 0), (0, 1)]), backend="pggpu") == pytest.approx(
            nx.pagerank(looped, backend="networkx"), abs=1e-4
        )


@pytest.mark.parametrize("command", ["features", "communities --json", "pagerank"])
def test_a_command_warns_of_loops_once(command, cli):
    Path("g.txt").write_text("0 0 10\n1 1 10\n0 1 1\n")
    assert cli(f"{command} g.txt").err.count("2 loops were dropped") == 1
    assert cli(f"{command} g.txt --no-loops").err == ""


ROADS = pd.DataFrame({"source": [*"aba"], "target": [*"bcc"], "fee": [5, 3, 20]})


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "frame", "networkx"])
def test_numbers_that_were_passed_over_are_named_when_they_are_wanted(form, tmp_path):
    if form == "frame":
        g = pg.Graph.from_frame(ROADS, device="cpu")
    elif form == "networkx":
        g = pg.Graph.from_networkx(nx.from_pandas_edgelist(ROADS, edge_attr="fee"), device="cpu")
    else:
        getattr(ROADS, f"to_{form.replace('xlsx', 'excel')}")(path := tmp_path / f"g.{form}")
        g = pg.read_graph(path, device="cpu")
        assert pg.diameter(pg.read_graph(path, weights=False), weighted=True) == 1
    assert (pg.diameter(g), len(pg.communities(g))) == (1, 3)
    for function in (
        lambda: pg.shortest_distances(g.largest_component(), "a", weighted=True),
        lambda: pg.distance_sketch(g, 4, True),
        lambda: pg.similarity(g, [("a", "b")], weighted=True),
        lambda: pg.communities(g, weighted=True),
    ):
        with pytest.warns(pg.GraphWarning, match="numbers in 'fee' .* to 'fee'") as caught:
            function()
        assert len(caught) == 1


@pytest.mark.parametrize("format", ["graphml", "gml", "gexf"])
def test_so_are_the_attributes_of_a_graph_format(format, tmp_path):
    roads, path = nx.from_pandas_edgelist(ROADS, edge_attr="fee"), tmp_path / f"g.{format}"
    getattr(nx, f"write_{format}")(roads, path)
    with pytest.warns(pg.GraphWarning, match="the edges' 'fee' went unread"):
        assert pg.diameter(pg.read_graph(path), weighted=True) == 1
    assert pg.diameter(pg.read_graph(path, weights="fee"), weighted=True) == 8
    assert pg.diameter(pg.read_graph(path, weights=False), weighted=True) == 1


def test_ratings_that_were_passed_over_are_named_too(cli):
    b = pg.Bipartite.from_frame(ROADS, "source", "target", device="cpu")
    for same in (b, b.transposed(), pickle.loads(pickle.dumps(b))):
        with pytest.warns(pg.GraphWarning, match="'fee' .* so recommend takes every edge"):
            pg.recommend(same, weighted=True)
    ROADS.to_csv("g.csv", index=False)
    for command in ("recommend", "distances --diameter", "similarity"):
        assert cli(f"{command} g.csv --weighted").err.count("g.csv: the numbers in 'fee'") == 1
        assert cli(f"{command} g.csv --weighted --weights fee").err == ""


def test_a_pickle_from_an_earlier_release_keeps_its_doubt():
    g, again = ring(4), object.__new__(pg.Graph)
    slots = {"csr": g.csr, "labels": g.labels, "_directed": False}
    again.__setstate__((None, slots | {"directions_lost_from": "g.txt"}))
    with pytest.warns(pg.GraphWarning, match="g.txt says that it is directed"):
        pg.pagerank(again)


def test_a_negative_weight_is_shown_as_the_file_has_it(cli):
    Path("g.csv").write_text("source,target,rating\n1,2,-1234567\n2,1,-10\n2,3,4\n")
    message = cli("features g.csv --directed").err
    assert "the edge (1, 2) has -1234567;" in message
    assert "--no-weights" in message
