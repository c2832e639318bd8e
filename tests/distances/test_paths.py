from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from tests.distances.shapes import SHAPES, with_lengths
from tests.graphs import by_vertex, listed

every_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES.keys())
weighted_or_not = pytest.mark.parametrize("weight", [None, "weight"])


@every_shape
@weighted_or_not
def test_distances_and_paths(shape, weight, device):
    reference = with_lengths(shape.copy(), [0, 1, 2.5, 4])
    g, sources = (
        pg.Graph.from_networkx(reference, device=device),
        sorted(reference)[:: max(len(shape) // 2, 1)],
    )
    rows = pg.to_numpy(pg.shortest_distances(g, sources, weighted=bool(weight)))
    assert rows.shape == (len(sources), len(shape))
    for source, row in zip(sources, rows, strict=True):
        expected = nx.single_source_dijkstra_path_length(reference, source, weight=weight)
        assert by_vertex(g, row) == dict.fromkeys(reference, np.inf) | expected
        target = list(expected)[-1]
        path = listed(pg.shortest_path(g, source, target, weighted=bool(weight)))
        assert (path[0], path[-1], len(set(path))) == (source, target, len(path))
        assert sum(reference[u][v].get(weight, 1) for u, v in pairwise(path)) == expected[target]


def test_one_source_and_no_path(device):
    g = pg.Graph.from_edges(["ab", "b"], ["b", "c"], directed=True, device=device)
    assert listed(pg.shortest_distances(g, "ab")) == [0, 1, 2]
    with pytest.raises(ValueError, match="no path from 'c' to 'b'"):
        pg.shortest_path(g, "c", "b")
    with pytest.raises(ValueError, match="single label"):
        pg.shortest_path(g, ["ab", "b"], "b")


@every_shape
@weighted_or_not
def test_edge_betweenness(shape, weight, device):
    reference = with_lengths(shape.copy(), [1, 2, 3])
    g = pg.Graph.from_networkx(reference, device=device)
    normalized = weight is None
    expected = nx.edge_betweenness_centrality(reference, weight=weight, normalized=normalized)
    found = pg.edge_betweenness_centrality(g, weighted=bool(weight), normalized=normalized)
    assert listed(found) == pytest.approx(
        [expected[(u, v) if (u, v) in expected else (v, u)] for u, v in listed(g.edges())]
    )


def test_sampled_edge_betweenness_has_no_bias():
    g = pg.Graph.from_networkx(nx.karate_club_graph(), device="cpu")
    mean = np.mean(
        [pg.edge_betweenness_centrality(g, 10, seed=seed) for seed in range(400)], axis=0
    )
    np.testing.assert_allclose(mean, pg.edge_betweenness_centrality(g), rtol=0.2)
