"""Seeded graphs with awkward labels: what we write comes back, and other libraries agree."""

import random
import sys

import igraph
import networkx as nx
import pytest

import pggpu as pg
from tests.graphs import contents

ROUNDS = 40
PIECES = [
    *("", " ", "\t", "\n", "\r", "\r\n", "\x85", "\u2028", "\xa0", "\ufeff", "é", "e\u0301", "😀"),
    *("a", "7", "007", "-5", "1.0", "1e+05", "NaN", "#", "%", "'", '"', "<", "&", "&amp;", "]]>"),
    *("\\", "\\u0041", "\U0010ff01", "\n*Vertices 2\n", "graph ["),
]
NOT_XML = ["\0", "\x01", "\x0b", "\x1a", "\x1f", "\ufffe", "\uffff", "\ud800"]
WEIGHTS = [0.0, 1.0, -3.0, 0.1, 1 / 3, 10.0, 1.234, 1e16, 3e-308, 1.7976931348623157e308]


def strings(pieces):
    return lambda luck: "".join(luck.choices(pieces, k=luck.choice([1, 1, 2, 4])))


LABELS = {
    "text": strings(PIECES),
    "controls": strings(PIECES + NOT_XML * 2),
    "digits": strings(["1", "2", "30"]),
    "integers": lambda luck: luck.randrange(-9, 9) * luck.choice([1, 2**31, 2**63, 10**40]),
}


def random_graph(luck, labels, may_be_directed=True):
    """Some have no vertices, no edges, or vertices without edges."""
    count = luck.choice([0, 1, 3, 12]) if labels else 0
    sources, targets = luck.choices(labels, k=count), luck.choices(labels, k=count)
    pairs = {frozenset(pair): pair for pair in zip(sources, targets, strict=True)}
    kept = [(u, v) for u, v in pairs.values() if u != v]
    return pg.Graph.from_edges(
        [u for u, _ in kept],
        [v for _, v in kept],
        luck.choice([None, luck.choices(WEIGHTS, k=len(kept))]),
        vertices=labels,
        directed=may_be_directed and luck.random() < 0.5,
        device="cpu",
    )


def random_graphs(label):
    for luck in map(random.Random, range(ROUNDS)):
        yield random_graph(luck, sorted({label(luck) for _ in range(luck.randrange(9))}))


def read_back(g, path):
    pg.write_graph(g, path)
    return contents(pg.read_graph(path, directed=g.directed, device="cpu"))


@pytest.mark.parametrize("kind", LABELS)
@pytest.mark.parametrize("name", ["g.graphml", "g.pggpu"])
def test_labels_come_back(name, kind, tmp_path):
    for g in random_graphs(LABELS[kind]):
        assert read_back(g, tmp_path / name) == contents(g)


@pytest.mark.parametrize("name", ["g.mtx", "g.metis"])
def test_numbered_vertices_come_back(name, tmp_path):
    for luck in map(random.Random, range(2 * ROUNDS)):
        g = random_graph(luck, range(1, luck.randrange(1, 9)), name == "g.mtx")
        assert read_back(g, tmp_path / name) == contents(g)


def test_a_windows_line_break_in_a_label(tmp_path):
    g = pg.Graph.from_edges(["a\r\nb"], ["a\nb"], device="cpu")
    assert read_back(g, tmp_path / "g.graphml") == contents(g)


def test_other_libraries_read_our_graphml(tmp_path):
    path = tmp_path / "g.graphml"
    for g in random_graphs(lambda luck: "v" + LABELS["text"](luck)):
        pg.write_graph(g, path)
        theirs = contents(pg.Graph.from_networkx(nx.read_graphml(path), device="cpu"))
        vertices, edges, weights, directed = contents(g)
        assert theirs == (vertices, edges, weights or None, directed)
    for g in random_graphs(lambda luck: "v" + LABELS["controls"](luck)):  # igraph needs an id
        pg.write_graph(g, path)
        theirs = igraph.Graph.Read_GraphML(str(path))
        assert (theirs.vcount(), theirs.ecount()) == (g.num_vertices, g.num_edges)


def by_igraph(format, name_key):
    def write(graph, path):
        igraph.Graph.from_networkx(graph, name_key).write(str(path), format)

    return write


WRITERS = {
    "NetworkX's GraphML": nx.write_graphml,
    "NetworkX's GEXF 1.1": lambda graph, path: nx.write_gexf(graph, path, version="1.1draft"),
    "NetworkX's GEXF 1.3": lambda graph, path: nx.write_gexf(graph, path, version="1.3"),
    "NetworkX's GML": nx.write_gml,
    "NetworkX's Pajek": nx.write_pajek,
    "igraph's GraphML": by_igraph("graphml", "name"),
    "igraph's GML": by_igraph("gml", "name"),
    "igraph's Pajek": by_igraph("pajek", "name"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_we_read_what_other_libraries_write(writer, tmp_path, monkeypatch):
    name = strings(["a", " b", "7", "é", "😀", "&", "<", "#", "%", "[", "'"])
    for luck in map(random.Random, range(ROUNDS // 2)):
        graph = nx.gnm_random_graph(6, 8, luck, directed=luck.random() < 0.5)
        graph = nx.relabel_nodes(graph, {v: f"{name(luck)}.{v}." for v in graph})
        for facts in graph.edges.values():
            facts["weight"] = luck.choice([1, -2, 0.125, 1e-9, 1e22])
        WRITERS[writer](graph, tmp_path / "g")
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "networkx", None)
            g = pg.read_graph(tmp_path / "g", directed=graph.is_directed(), device="cpu")
        assert contents(g) == contents(pg.Graph.from_networkx(graph, device="cpu"))
