"""Every 95% interval covers its truth in at least 90% of 200 seeds, on awkward shapes."""

import warnings
from collections import Counter
from functools import cache

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from bench.graphs import multipartite, planted_clique
from pggpu.distributed.triangles import from_groups, sampled_groups
from pggpu.support.estimate import Goal

pytestmark = pytest.mark.audit
SEEDS = range(200)


def hidden_clique():
    graph = nx.gnm_random_graph(300, 600, seed=1)
    graph.add_edges_from(nx.complete_graph(range(0, 300, 15)).edges)
    return list(graph.edges)


def book(pages):
    return [(0, 1), *((end, page) for end in (0, 1) for page in range(2, pages + 2))]


SHAPES = {
    "book": book(200),
    "broom": [(v, v + 1) for v in range(20)] + [(20, leaf) for leaf in range(21, 200)],
    "short broom": [(0, 1)] + [(1, leaf) for leaf in range(2, 200)],
    "star": [(0, leaf) for leaf in range(1, 200)],
    "path": [(v, v + 1) for v in range(99)],
    "hidden clique": hidden_clique(),
}
on_every_shape = pytest.mark.parametrize("shape", SHAPES)


@cache
def graph(shape, directed=False):
    return pg.Graph.from_edges(*np.transpose(SHAPES[shape]), directed=directed, device="cpu")


def assert_covered(truth, bounds):
    """Where each item has an interval, the worst item is judged."""
    slack, hits = 1e-9 * np.abs(truth), 0
    with warnings.catch_warnings(action="ignore", category=pg.GraphWarning):  # of weak sketches
        for seed in SEEDS:
            found = bounds(seed)
            _, low, high = (0, found.low, found.high) if isinstance(found, pg.Estimate) else found
            hits = hits + ((low <= truth + slack) & (truth - slack <= high))
    assert np.min(hits) >= 0.9 * len(SEEDS), np.sort(np.ravel(hits))[:9]


@on_every_shape
@pytest.mark.parametrize("share", [0.1, 0.5, 0.85])
@pytest.mark.parametrize("method", ["doulion", "colorful", "stream"])
def test_thinned_triangles(method, share, shape):
    g = graph(shape)

    def estimate(seed):
        if method != "stream":
            return pg.estimate_triangles(g, method, budget=share, seed=seed)
        most = int(share * g.num_edges)
        return pg.estimate_triangles_stream([g.edges()], max_edges=most, seed=seed, device="cpu")

    assert_covered(pg.count_triangles(g), estimate)


@on_every_shape
@pytest.mark.parametrize("error", [0.5, 0.05])
@pytest.mark.parametrize(
    ("k", "method"), [(3, "sampling"), (3, "bloom"), (3, "khash"), (4, "sampling")]
)
def test_sampled_cliques(k, method, error, shape):
    g = graph(shape)
    assert_covered(
        pg.count_cliques(g, k),
        lambda seed: pg.estimate_cliques(g, k, method, error=error, seed=seed),
    )


@pytest.mark.parametrize(
    ("make", "k"),
    [
        (lambda: pg.kronecker_graph(10, device="cpu"), 8),
        (lambda: multipartite(8, 6), 8),
        (lambda: planted_clique(250, 0.5, 18), 7),
        (lambda: planted_clique(250, 0.5, 22), 10),
        (lambda: graph("hidden clique"), 9),
    ],
    ids=["skewed", "multipartite", "faint clique", "dominant clique", "lone clique"],
)
def test_larger_cliques(make, k):
    g = make()
    assert_covered(
        pg.count_cliques(g, k),
        lambda seed: pg.estimate_cliques(g, k, "sampling", error=0.1, seed=seed),
    )


@pytest.mark.parametrize(
    "edges", [book(2000), SHAPES["hidden clique"]], ids=["book", "hidden clique"]
)
@pytest.mark.parametrize(("colors", "share"), [(12, 0.1), (12, 0.9), (24, 0.1)])
def test_triangles_of_sampled_colors(colors, share, edges):
    """The tasks' counts are worked out here, as 200 jobs on a cluster would take minutes."""
    plain = nx.Graph(edges)
    corners = np.array(
        [
            (u, v, w)
            for u, v in plain.edges
            for w in nx.common_neighbors(plain, u, v)
            if w > max(u, v)
        ]
    )
    most = sorted(degree for _, degree in plain.degree)[-2]

    def estimate(seed):
        shades = np.random.default_rng(seed).integers(0, colors, max(plain) + 1)
        with_just, counts = Counter(map(frozenset, shades[corners].tolist())), {}
        for group in sampled_groups(colors, share, seed):
            alone = [with_just[frozenset([color])] for color in group if len(group) == 2]
            counts[group] = with_just[frozenset(group)] + sum(alone)
        return from_groups(counts, colors, most, Goal(0.5, 0.95))

    assert_covered(len(corners), estimate)


@on_every_shape
@pytest.mark.parametrize("share", [0.02, 0.3, 0.8, 0.93])
@pytest.mark.parametrize("directed", [False, True])
def test_betweenness(directed, share, shape):
    g = graph(shape, directed)

    def estimate(seed):
        found = pg.betweenness_centrality(g, int(share * g.num_vertices), intervals=True, seed=seed)
        assert 0 <= np.min(found) <= np.max(found) <= 1
        return found

    assert_covered(pg.betweenness_centrality(g), estimate)


@on_every_shape
@pytest.mark.parametrize("k", [8, 64])
@pytest.mark.parametrize("kind", ["bottom_k", "k_mins"])
def test_reachable_sizes(kind, k, shape):
    g = graph(shape, directed=True)
    truth = pg.reachability_sketch(g, 512).sizes()
    assert_covered(
        truth, lambda seed: pg.reachability_sketch(g, k, kind=kind, seed=seed).sizes(intervals=True)
    )


@on_every_shape
@pytest.mark.parametrize("k", [8, 64])
def test_sizes_of_balls(k, shape):
    g = graph(shape)
    truth = pg.distance_sketch(g, 512).ball_sizes(5)
    assert_covered(
        truth, lambda seed: pg.distance_sketch(g, k, seed=seed).ball_sizes(5, intervals=True)
    )


@on_every_shape
@pytest.mark.parametrize(
    ("method", "k"), [("hyperball", 64), ("hyperball", 256), ("ads", 8), ("ads", 64)]
)
def test_distance_distributions(method, k, shape):
    g, radii = graph(shape), [1, 2, 3, 5, 10, 30, 1000]
    options = {"radii": radii, "k": k, "intervals": True}
    assert_covered(
        pg.distance_distribution(g, radii=radii),
        lambda seed: pg.distance_distribution(g, method, **options, seed=seed),
    )


@on_every_shape
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    ("kind", "size"), [("bloom", 64), ("bbit", 8), ("khash", 8), ("onehash", 8), ("adaptive", 4)]
)
def test_similarities_and_the_triangles_of_vertices(kind, size, is_large, shape):
    g = graph(shape)
    pairs = np.vstack([g.edges()[::9], np.random.default_rng(0).integers(0, 25, (30, 2))])
    pairs = pairs[np.isin(pairs, g.vertices).all(axis=1)]

    def measures(source, **options):
        return np.hstack(
            [pg.similarity(source, pairs, **options), pg.vertex_triangles(source, **options)]
        )

    length = size * (4 if kind == "adaptive" else 16) ** is_large
    assert_covered(
        measures(g),
        lambda seed: measures(pg.sketch(g, kind, size=length, seed=seed), intervals=True),
    )


def core_with_far_groups(size):
    """Few vertices at each end of long tails, whose pairs a sketch can miss from both ends."""
    graph = nx.gnm_random_graph(1500, 6000, seed=0, directed=True)
    nx.add_path(graph, [*range(1500, 1508), 0])
    nx.add_path(graph, [1, *range(1508, 1516)])
    graph.add_edges_from((2000 + leaf, 1500) for leaf in range(size))
    graph.add_edges_from((1515, 3000 + leaf) for leaf in range(size))
    return np.transpose(list(graph.edges))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("k", "size"), [(64, 1), (64, 100), (256, 30)])
def test_the_tails_of_distance_distributions(k, size, directed):
    g = pg.Graph.from_edges(*core_with_far_groups(size), directed=directed, device="cpu")
    options = {"radii": range(1, 28), "k": k, "intervals": True}
    assert_covered(
        pg.distance_distribution(g, radii=options["radii"]),
        lambda seed: pg.distance_distribution(g, "hyperball", **options, seed=seed),
    )
