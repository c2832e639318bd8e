"""The page that `pggpu subgraph` draws, and its layout."""

import re
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.report import drawing
from pggpu.report.layout import lay_out

SHAPES = {
    "nothing": nx.empty_graph(0),
    "lone vertices": nx.empty_graph(30),
    "a large star": nx.star_graph(90),
    "a large clique": nx.complete_graph(45),
    "twins": nx.complete_bipartite_graph(2, 30),
    "several": nx.disjoint_union_all(
        [make(n) for make in (nx.path_graph, nx.complete_graph, nx.wheel_graph) for n in (2, 3, 9)]
    ),
    "a long path": nx.path_graph(70),
    "a long cycle": nx.cycle_graph(53),
    "a small star": nx.star_graph(12),
    "a grid": nx.grid_2d_graph(5, 7),
}
UNCROSSED = list(SHAPES)[-4:]


def picture(page):
    return ElementTree.fromstring(re.search("<svg.*</svg>", page, re.DOTALL)[0])


def placed(name, boxes):
    shuffled = nx.convert_node_labels_to_integers(SHAPES[name])
    order = np.random.default_rng(0).permutation(len(shuffled))
    edges = order[np.array(shuffled.edges, int).reshape(-1, 2)]
    return edges, *lay_out(*edges.T, boxes)


@pytest.mark.parametrize("name", SHAPES)
def test_boxes_are_apart_and_fill_the_picture(name):
    boxes = np.random.default_rng(0).uniform([20, 30], [150, 45], (len(SHAPES[name]), 2))
    _, places, size = placed(name, boxes)
    overlaps = (abs(places - places[:, None]) < (boxes + boxes[:, None]) / 2).all(2)
    assert overlaps.sum() == len(boxes)  # each with itself
    assert (abs(places - size / 2) < (size - boxes) / 2).all()
    assert size.prod() < 12 * boxes.prod(1).sum() + 1000
    assert size.max() < 3 * size.min()


@pytest.mark.parametrize("name", UNCROSSED)
def test_plain_shapes_have_no_crossings(name):
    edges, places, _ = placed(name, np.full((len(SHAPES[name]), 2), 30.0))

    def parts(a, b, c, d):
        return (np.conj(b - a) * (c - a)).imag * (np.conj(b - a) * (d - a)).imag < -1e-6

    lines = (places @ [1, 1j])[edges]
    assert not any(parts(*p, *q) and parts(*q, *p) for p, q in combinations(lines, 2))


def test_labels_directions_and_weights_are_shown(device):
    odd, long = '<i>"&amp;\n', "w" * 40
    ends = ["ann", odd, odd], [odd, "ann", long]
    g = pg.Graph.from_edges(*ends, [1, 9.5, -4], vertices=["z"], directed=True, device=device)
    page = drawing.draw(g, "<b>", {"ann"})
    assert page == drawing.draw(g.to("cpu"), "<b>", {"ann"})
    assert not re.search("<i>|<b>|<script|http:|https:|url", page)
    edges, vertices = picture(page)[:3], picture(page)[3:]
    assert [v.findtext("text") for v in vertices] == [r'<i>"&amp;\n', "ann", "w" * 23 + "…", "z"]
    assert long in vertices[2].findtext("title")
    assert ["chosen" in v.get("class") for v in vertices] == [False, True, False, False]
    assert [edge.findtext("text") for edge in edges] == ["9.5", "-4", "1"]
    widths = [float(edge.find("path").get("stroke-width")) for edge in edges]
    assert widths[0] > widths[1] > widths[2]
    centers = np.array([re.findall(r"[\d.]+", v.get("transform")) for v in vertices], float)
    for edge, target in zip(edges, [1, 2, 0], strict=True):
        tip = np.array(edge.find("polygon").get("points").split()[0].split(","), float)
        assert np.hypot(*(centers - tip).T).argmin() == target


@pytest.mark.parametrize("weights", [None, [0.0, 0.0], [-1e308, 1e308]])
def test_an_undirected_graph_has_no_arrows(weights):
    page = drawing.draw(pg.Graph.from_edges([0, 1], [1, 2], weights, device="cpu"), "g")
    assert (len(picture(page)), picture(page).find("*/polygon")) == (5, None)
    assert not re.search(r"\b(nan|inf)\b", page)


def test_no_vertices_and_too_many():
    assert len(picture(drawing.draw(pg.Graph.from_edges([], [], device="cpu"), "g"))) == 0
    with pytest.raises(ValueError, match=r"501 vertices and 1 edge, .* at most 500"):
        drawing.draw(pg.Graph.from_edges([0], [1], num_vertices=501, device="cpu"), "g")
