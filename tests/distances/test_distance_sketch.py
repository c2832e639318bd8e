import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.distances.entries import _hashes
from tests.distances import shapes
from tests.distances.shapes import by_hops_and_lengths, every_shape
from tests.graphs import listed


def check_definition(sketch, side, matrix):
    indptr, vertices, distances, weights = map(pg.to_numpy, sketch._side(side))
    fractions = (_hashes(sketch.graph.to("cpu").backend, len(matrix), sketch.seed) + 0.5) / 2**31
    for v, row in enumerate(matrix):
        expected, seen = [], [1.0] * sketch.k
        for u in np.argsort(row, kind="stable")[: (row < np.inf).sum()]:
            if fractions[u] < seen[-1]:
                expected.append((u, row[u], 1 / seen[-1]))
                seen = sorted([*seen[:-1], fractions[u]])
        own = slice(indptr[v], indptr[v + 1])
        assert list(zip(vertices[own], distances[own], weights[own], strict=True)) == sorted(
            expected
        )


@every_shape
@by_hops_and_lengths
def test_sketches_equal_their_definition(reference, weighted, device):
    g = pg.Graph.from_networkx(reference, device=device)
    sketch, matrix = pg.distance_sketch(g, 3, weighted, seed=2), shapes.distances(g, weighted)
    check_definition(sketch, "out", matrix)
    check_definition(sketch, "in", matrix.T)
    bounds = pg.to_numpy(sketch.distance(shapes.all_pairs(g)))
    assert (bounds >= matrix.ravel()).all()
    if not g.directed:
        assert np.array_equal(bounds < np.inf, matrix.ravel() < np.inf)


@by_hops_and_lengths
def test_random_graphs_with_lengths_of_zero(weighted):
    for seed, g in enumerate(shapes.random_graphs(25)):
        sketch = pg.distance_sketch(g, 2 + seed % 4, weighted, seed=seed)
        check_definition(sketch, "out", shapes.distances(g, weighted))


@pytest.mark.parametrize("name", ["no vertices", "no edges", "pieces", "directed"])
@by_hops_and_lengths
def test_a_sketch_as_large_as_the_graph_is_exact(name, weighted, device):
    g = pg.Graph.from_networkx(shapes.SHAPES[name], device=device)
    sketch, matrix = pg.distance_sketch(g, 100, weighted), shapes.distances(g, weighted)
    exact, pairs, balls = g.to("cpu"), shapes.all_pairs(g)[::7], matrix <= 3
    us, vs, decayed = *pairs.T, 1 / (1 + matrix)
    for found, expected in [
        (sketch.ball_sizes(3), balls.sum(axis=1)),
        (sketch.ball_sizes(3, intervals=True)[2], balls.sum(axis=1)),
        (sketch.harmonic_centrality(), pg.harmonic_centrality(exact, weighted=weighted)),
        (sketch.closeness_centrality(), pg.closeness_centrality(exact, weighted=weighted)),
        (sketch.centrality(lambda d: 0.5**d), (0.5**matrix).sum(axis=0) - 1),
        (sketch.distance_distribution([1, 3]), np.diff([0, (matrix <= 1).sum(), balls.sum()])),
        (sketch.distance(pairs), matrix[us, vs]),
        (
            sketch.similarity(pairs, 3),
            (balls[us] & balls[vs]).sum(1) / (balls[us] | balls[vs]).sum(1),
        ),
        (
            sketch.closeness_similarity(pairs),
            np.minimum(decayed[us], decayed[vs]).sum(1)
            / np.maximum(decayed[us], decayed[vs]).sum(1),
        ),
    ]:
        assert listed(found) == pytest.approx(expected)
    apart = matrix[(matrix > 0) & (matrix < np.inf)]
    if sketch.weighted:
        assert sketch.effective_diameter() == np.quantile(apart, 0.9, method="inverted_cdf")
    else:
        assert sketch.effective_diameter() == pytest.approx(pg.effective_diameter(exact))


@by_hops_and_lengths
def test_hip_keeps_its_stated_error(weighted):
    reference = shapes.with_lengths(nx.powerlaw_cluster_graph(400, 2, 0.3, seed=0))
    g, k = pg.Graph.from_networkx(reference, device="cpu"), 8
    balls = shapes.distances(g, weighted) <= 3
    truth, pairs = balls.sum(axis=1), g.edges()[:200]
    errors, covered, similar = [], [], []
    for seed in range(200):
        sketch = pg.distance_sketch(g, k, weighted, seed=seed)
        sizes, low, high = sketch.ball_sizes(3, intervals=True)
        errors.append(sizes / truth - 1)
        covered.append((low <= truth) & (truth <= high))
        similar.append(sketch.similarity(pairs, 3))
    assert np.sqrt(np.mean(np.square(errors))) <= 1.1 / np.sqrt(2 * (k - 1))
    assert abs(np.mean(errors)) < 0.03
    assert np.mean(covered) >= 0.94
    first, second = balls[pairs.T]
    jaccard = (first & second).sum(axis=1) / (first | second).sum(axis=1)
    assert abs(np.mean(similar, axis=0) - jaccard).mean() < 0.04
