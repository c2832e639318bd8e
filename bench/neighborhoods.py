"""Exact similarity and cliques, against NetworKit's count of the triangles on every edge."""

from collections.abc import Iterator

import numpy as np

import pggpu as pg
from bench.measure import Bench, Result, geometric_mean, networkit_edge_triangles


def jaccard(bench: Bench) -> Iterator[Result]:
    results = []
    for name, g in bench.large.items():
        peer = networkit_edge_triangles(g)
        ours = pg.similarity(g, measure="common_neighbors")
        assert np.array_equal(np.sort(ours), np.sort(peer().scores()))
        what = "Jaccard of every edge, against NetworKit"
        results.append(bench.compare(what, name, g, pg.similarity, peer, at_least=4))
        yield results[-1]
    yield geometric_mean(results, at_least=10)


def cliques(bench: Bench) -> Iterator[Result]:
    yield bench.agreement("four_cliques", pg.count_cliques)
    for name, g in bench.public("MIT8.edgelist", "squirrel_edges.csv").items():
        what, peer = "4-cliques, against NetworKit's triangles", networkit_edge_triangles(g)
        yield bench.compare(what, name, g, pg.count_cliques, peer, at_least=1)
    for name, g in bench.large.items():
        what = f"4-cliques by auto (chose {pg.estimate_cliques(g).method}), against exact"
        yield bench.compare(what, name, g, pg.estimate_cliques, lambda g=g: pg.count_cliques(g))
