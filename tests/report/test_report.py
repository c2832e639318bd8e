import re
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import pggpu as pg
from pggpu.report import charts, findings
from pggpu.report.page import render
from tests.graphs import from_pairs

TAGS = """html head meta title style body h1 h2 p main section dl dt dd div small bdi details
summary table thead tbody tr th td svg path rect text code"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, text):
        self.texts.append(text.strip())

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def test_the_page_states_networkxs_figures(cli, device):
    graph = nx.Graph(nx.karate_club_graph().edges)
    nx.write_edgelist(graph, "club.txt", data=False)
    assert cli(f"report club.txt --top 3 --device {device}").out == "output  report.html\n"
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert (page.after("Edges"), page.after("Triangles")) == ("78", "45")
    assert page.after("Transitivity") == f"{nx.transitivity(graph):.3f}"
    assert page.after("Mean coefficient") == f"{nx.average_clustering(graph):.3f}"
    assert "1: 156" in page.texts  # the bar of the pairs one hop apart
    assert f"{nx.betweenness_centrality(graph)[0]:.3f}" in page.texts
    assert f"{nx.harmonic_centrality(graph)[33]:.1f}" in page.texts
    assert f"{nx.pagerank(graph, tol=1e-10)[33]:.3f}" in page.texts
    assert "|Jaccard||32|33|10|0.526|" in "|".join(page.texts)


def test_motifs_and_the_densest_part():
    g = pg.Graph.from_networkx(nx.lollipop_graph(5, 3), device="cpu")
    page = Page(render(findings.examine(g, 3, 0, False), "g", False, "pggpu"))
    assert [page.after(name) for name in ("Clique", "Tailed triangle", "Path")] == ["5", "6", "5"]
    assert (page.after("Its edges"), page.after("Edges per vertex")) == ("10", "2.00")
    assert "Triads" not in page.texts


def test_motifs_that_cost_too_much_give_way_to_an_estimate_of_cliques(monkeypatch):
    monkeypatch.setattr(findings, "_MOTIF_WORK", 0)
    g = pg.kronecker_graph(9, device="cpu")
    found = findings.examine(g, 3, 0, False)
    assert found.motifs.keys() == {"clique"}
    assert found.motifs["clique"].value == pytest.approx(pg.count_cliques(g), rel=0.05)
    assert "pggpu motifs" in Page(render(found, "g", False, "pggpu")).texts


def test_triads_are_counted_and_drawn_under_networkxs_names():
    graph = nx.gnm_random_graph(20, 150, 0, directed=True)
    found = findings.examine(pg.Graph.from_networkx(graph, device="cpu"), 3, 0, False)
    page, census = Page(render(found, "g", True, "pggpu")), nx.triadic_census(graph)
    assert list(found.triads) == list(census)[3:]
    for name in found.triads:
        assert page.after(name) == str(census[name])
        assert nx.triad_type(nx.DiGraph(map(tuple, charts._TRIADS[name].split()))) == name


def test_the_bound_on_density_is_rounded_up():
    g = pg.Graph.from_networkx(nx.path_graph(7), device="cpu")  # 6 / 7 is 0.85714
    page = Page(render(findings.examine(g, 3, 0, False), "g", False, "pggpu"))
    assert 6 / 7 < float(page.after("No part exceeds")) < 0.87


def test_a_count_keeps_every_digit():
    assert charts.number(10**20 + 1) == "100,000,000,000,000,000,001"


def test_labels_are_text_and_the_page_loads_nothing():
    labels = ["<script>alert(1)</script>", '"><img src=x>', "a&amp;b", "\u202eevil\0", "\ud800"]
    g = from_pairs([(a, b) for a in labels for b in labels], "cpu")
    html = render(findings.examine(g, 5, 0, False), "</title><b>", False, "pggpu")
    page = Page(html.encode().decode())
    assert page.tags <= {*TAGS.split(), "circle", "g"}
    assert not {"src", "href"} & page.attributes
    assert not re.search(r"url\(|@import|https?:", html)
    assert {*labels[:3], r"\u202eevil\x00", r"\ud800", "</title><b>"} <= set(page.texts)


@pytest.mark.parametrize("text", ["", "1 1", "1 2", "1 2\n3 4", "1 2\n2 3\n3 1"])
@pytest.mark.parametrize("flags", ["", "--directed"])
def test_graphs_with_next_to_nothing(text, flags, cli):
    Path("g.txt").write_text(text)
    result = cli(f"report g.txt -o - {flags}")
    assert (result.status, bool(result.err)) == (0, not text)  # an empty file gets a warning
    assert not re.search(r"\b(nan|inf)\b", result.out)


def test_a_failed_report_harms_no_file(cli):
    Path("g.txt").write_text("1 2")
    Path("report.html").write_text("earlier")
    assert "would replace the graph" in cli("report g.txt -o ./g.txt").err
    assert "absent.txt" in cli("report absent.txt").err
    assert [path.read_text() for path in sorted(Path().iterdir())] == ["1 2", "earlier"]


@pytest.mark.parametrize("directed", [False, True])
def test_every_estimate_has_an_interval_that_holds(directed, monkeypatch):
    g = pg.Graph.from_networkx(nx.gnm_random_graph(500, 1100, 1, directed), device="cpu")
    exact, between = findings.examine(g, 3, 0, False), pg.betweenness_centrality(g)
    monkeypatch.setattr(findings, "_EXACT_DISTANCES", 0)
    monkeypatch.setattr(findings, "_BETWEENNESS_WORK", 0)
    held = []
    for seed in range(40):
        found = findings.examine(g, 3, seed, False)
        vertex, central = found.central["Betweenness"].rows[0]
        checked = [
            (found.effective_diameter, exact.effective_diameter.value),
            (found.distances[3], exact.distances[3].value),
            (central, between[vertex]),
        ]
        held.append([figure.bounds[0] <= truth <= figure.bounds[1] for figure, truth in checked])
    assert (np.mean(held, axis=0) >= 0.9).all()
    for vertex, figure in found.central["Harmonic centrality"].rows:
        assert figure == (pytest.approx(pg.harmonic_centrality(g)[vertex]), None)
    texts = Page(render(found, "g", directed, "pggpu")).texts
    assert {charts.interval(figure) for figure, _ in checked} <= set(texts)


@pytest.mark.parametrize("directed", [False, True])
def test_the_whiskers_of_distances_shrink_with_their_bars(directed, monkeypatch):
    reference = nx.gnm_random_graph(2000, 8000, 1, directed)
    nx.add_path(reference, [0, *range(2000, 2012)])
    g = pg.Graph.from_networkx(reference, device="cpu")
    hops = shortest_path(g.to_scipy(), unweighted=True)
    truth = np.bincount(hops[np.isfinite(hops)].astype(int))
    monkeypatch.setattr(findings, "_EXACT_DISTANCES", 0)
    figures = findings.examine(g, 3, 0, False).distances
    tail = list(zip(figures, truth[1:], strict=False))[11:]
    assert len(tail) >= 3
    for figure, count in tail:
        assert (
            figure.bounds[0] <= count <= figure.bounds[1] < 3 * figure.value + 0.004 * truth.sum()
        )
