from collections import Counter
from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.patterns import orbits, whole_sums
from pggpu.patterns.squares import count_squares, square_clustering, vertex_squares
from tests.graphs import SMALL, by_vertex, complete_graph, from_pairs, listed

# A connected shape is known by its degrees, and a place in it by its own degree.
SHAPES = {
    (1, 1): ("edge", {1: 0}),
    (1, 1, 2): ("path", {1: 1, 2: 2}),
    (2, 2, 2): ("triangle", {2: 3}),
    (1, 1, 2, 2): ("path", {1: 4, 2: 5}),
    (1, 1, 1, 3): ("star", {1: 6, 3: 7}),
    (2, 2, 2, 2): ("cycle", {2: 8}),
    (1, 2, 2, 3): ("tailed_triangle", {1: 9, 2: 10, 3: 11}),
    (2, 2, 3, 3): ("diamond", {2: 12, 3: 13}),
    (3, 3, 3, 3): ("clique", {3: 14}),
}
TINY = {
    **{name: SMALL[name] for name in ("no vertices", "one vertex", "no edges")},
    "names": nx.florentine_families_graph(),
    "wheel": nx.wheel_graph(9),
    "multipartite": nx.complete_multipartite_graph(2, 3, 7),
    **{f"random {p}": nx.gnp_random_graph(18, p, seed=1) for p in (0.1, 0.3, 0.6, 0.9)},
}


def by_enumeration(graph):
    motifs = {size: Counter() for size in (2, 3, 4)}
    places = {v: [0] * 15 for v in graph}
    for size, counts in motifs.items():
        for some in combinations(graph, size):
            degrees = [sum(u in graph[v] for u in some) for v in some]
            if shape := SHAPES.get(tuple(sorted(degrees))):
                counts[shape[0]] += 1
                for v, degree in zip(some, degrees, strict=True):
                    places[v][shape[1][degree]] += 1
    return motifs, places


def squares_by_products(matrix):
    common = (matrix @ matrix.T).astype(np.int64)
    common.setdiag(0)
    common.data = common.data * (common.data - 1) // 2
    return common.sum(axis=1).tolist()


@pytest.mark.parametrize("graph", TINY.values(), ids=TINY.keys())
def test_motifs_and_orbits_equal_enumeration(graph, device):
    g, (motifs, places) = pg.Graph.from_networkx(graph, device=device), by_enumeration(graph)
    for size, kinds in ((3, 2), (4, 6)):
        found = pg.count_motifs(g, size)
        assert Counter(found) == motifs[size]
        assert [type(count) for count in found.values()] == [int] * kinds
    table = pg.orbit_counts(g)
    assert (table.shape, table.dtype) == ((len(graph), 15), np.int64)
    assert by_vertex(g, table) == places


@pytest.mark.parametrize("name", ["no vertices", "no edges", "names", "star", "pieces"])
def test_square_clustering_is_networkx_s(name, device):
    g = pg.Graph.from_networkx(SMALL[name], device=device)
    assert by_vertex(g, square_clustering(g)) == pytest.approx(nx.square_clustering(SMALL[name]))


def test_cycles_of_heavy_roots(device, monkeypatch):
    """Roots are of every size, with near and far ends, and with tables of both kinds."""
    monkeypatch.setattr("pggpu.backends.cuda.motifs._PIECE_STEPS", 3500)
    monkeypatch.setattr("pggpu.backends.cuda.motifs._TABLE_WORDS", 15_000)
    monkeypatch.setattr("pggpu.backends.cpu.motifs._HIGHEST_COUNTER", 2000)
    random, n = np.random.default_rng(0), 20_000
    hubs = np.repeat(np.arange(6), [2000, 1400, 1060, 740, 200, 40])
    us = np.r_[hubs, np.arange(n)]
    vs = np.r_[random.integers(0, n // 2, len(hubs)) * 2, (np.arange(n) + 1) % n]
    chords = random.integers(0, 40, (2, 300)) + 100
    g = pg.Graph.from_edges(np.r_[us, chords[0]], np.r_[vs, chords[1]], device=device)
    expected = squares_by_products(g.to("cpu").to_scipy())
    with g.backend.activate():
        assert listed(vertex_squares(g.backend, g.csr)) == expected
        assert count_squares(g.backend, g.csr) == sum(expected) // 4


@pytest.mark.parametrize("successors", [100, 150, 530])
def test_counts_over_triangles_in_long_rows(successors, device, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cpu.motifs._CONTESTED", 50)
    monkeypatch.setattr("pggpu.backends.cuda.motifs.MOST_STEPS", 1)
    monkeypatch.setattr("pggpu.backends.cuda.runtime.schemes.scratch_budget", lambda: 1)
    random, n = np.random.default_rng(0), successors + 2
    upper = np.triu(random.random((n, n)) < 8 / n, 1)
    upper[0, 1:] = upper[1, 2:] = True
    joined = (upper | upper.T).astype(np.int64)
    on_edges = (joined * 1.0 @ joined).astype(np.int64) * joined
    around = [np.ix_(row, row) for row in joined > 0]
    cliques = [int((joined[at] * 1.0 @ joined[at] * joined[at]).sum()) // 6 for at in around]
    g = pg.Graph.from_edges(*upper.nonzero(), directed=True, device=device)
    with g.backend.activate():
        triangles = g.backend.asarray(on_edges[upper].astype(np.int32))
        found = g.backend.motifs.count_over_triangles(g.csr, triangles)
        assert listed(found[0]) == cliques
        assert listed(found[1]) == [on_edges[at].sum() // 2 for at in around]


def test_a_large_clique():
    g = complete_graph(200, "cpu")
    assert +Counter(pg.count_motifs(g)) == {"clique": comb(200, 4)}
    row = [199, 0, 0, comb(199, 2), *[0] * 10, comb(199, 3)]
    assert listed(pg.orbit_counts(g)) == [row] * 200


def test_weights_are_ignored(device):
    weighted = pg.Graph.from_networkx(SMALL["karate"], device=device)
    plain = from_pairs(listed(weighted.edges()), device)
    assert weighted.weights is not None
    assert pg.count_motifs(weighted) == pg.count_motifs(plain)
    assert listed(pg.orbit_counts(weighted)) == listed(pg.orbit_counts(plain))


def test_sums_in_several_limbs(device, monkeypatch):
    g = pg.Graph.from_networkx(SMALL["karate"], device=device)
    expected = pg.count_motifs(g), listed(pg.orbit_counts(g))
    monkeypatch.setattr(whole_sums, "_FLOAT_BITS", 8)
    monkeypatch.setattr(whole_sums, "_MOST_TERMS", 20)
    assert (pg.count_motifs(g), listed(pg.orbit_counts(g))) == expected
    backend, small, large = (
        get_backend(device),
        [2**31 - 1, -2, 2**31 - 3],
        [2**63 - 1, 5, 2**62 + 1],
    )
    with backend.activate():
        found = whole_sums.dot(
            backend, *(backend.asarray(np.array(each)) for each in (small, large))
        )
    assert found == sum(a * b for a, b in zip(small, large, strict=True))


def test_stars_past_63_bits():
    leaves = orbits._SAFE_DEGREE + 1
    assert comb(leaves - 1, 3) < 2**63 <= comb(leaves, 3)
    star = pg.Graph.from_edges(np.full(leaves, leaves), np.arange(leaves), device="cpu")
    assert +Counter(pg.count_motifs(star)) == {"star": comb(leaves, 3)}
    for degree in (leaves - 2, leaves - 1, leaves):  # the last wraps, for subtracting to undo
        around = orbits._Around(np.array([degree]), *np.zeros((10, 1), np.int64))
        assert int(orbits._copies(around)[7][0]) % 2**64 == comb(degree, 3)


def test_an_orbit_is_refused_only_if_it_overflows(device):
    leaves = orbits._SAFE_DEGREE + 1
    g, table = from_pairs([("ann", "bob")], device), np.zeros((2, 15), np.int64)
    table[1, 0], table[1, 11] = leaves, comb(leaves, 3) - 2**63
    with g.backend.activate():
        with pytest.raises(OverflowError, match=f"vertex 'bob' is the centre of {2**63:,} stars"):
            orbits._refuse_overflow(g, g.backend.asarray(table))
        table[1, 14] = 1
        orbits._refuse_overflow(g, g.backend.asarray(table))


def test_directed_graphs_and_bad_sizes():
    graph = nx.gnp_random_graph(20, 0.2, seed=1, directed=True)
    g = pg.Graph.from_networkx(graph, device="cpu")
    assert pg.count_motifs(g, 3) == nx.triadic_census(graph)
    for count in (pg.count_motifs, pg.orbit_counts):
        with pytest.raises(ValueError, match=r"undirected.*to_undirected\(\)"):
            count(g)
    for size in (2, 5):
        with pytest.raises(ValueError, match="size must be"):
            pg.count_motifs(g.to_undirected(), size)
    with pytest.raises(TypeError, match=r"needs a pggpu\.Bipartite.*bipartite=True"):
        pg.count_butterflies(g)


@pytest.mark.parametrize(
    ("rows", "columns", "density"),
    [(0, 0, 0), (3, 0, 0), (0, 3, 0), (4, 5, 0), (2, 300, 1), (40, 30, 0.3), (30, 400, 0.04)],
)
def test_butterflies(rows, columns, density, device):
    random = np.random.default_rng(0)
    ratings = (random.random((rows, columns)) < density) * random.integers(1, 6, (rows, columns))
    b, ones = pg.Bipartite.from_scipy(ratings, device=device), np.sign(ratings)
    for side, matrix in ((b, ones), (b.transposed(), ones.T)):
        common = matrix @ matrix.T * (1 - np.eye(len(matrix), dtype=np.int64))
        expected = (common * (common - 1) // 2).sum(axis=1)
        assert listed(pg.vertex_butterflies(side)) == expected.tolist()
        assert pg.count_butterflies(side) == expected.sum() // 2
