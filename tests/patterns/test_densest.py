import math
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import pggpu as pg
from pggpu.patterns import densest


def exact_density(g):
    """Charikar's linear program, in its dual form: the least load that no vertex need pass."""
    g = g.to("cpu")
    (us, vs), n, m = g.edge_ends(), g.num_vertices, g.num_edges
    weights = np.ones(m) if g.weights is None else g.weights / g.weights.max()
    ends = sparse.coo_array((np.r_[weights, -weights], (np.r_[us, vs], np.r_[:m, :m])), (n, m))
    loads = sparse.hstack([ends, -np.ones((n, 1))])
    bounds = [(0, 1)] * m + [(0, None)]
    least = linprog(np.r_[np.zeros(m), 1], loads, -np.bincount(vs, weights, n), bounds=bounds).fun
    return least * (1 if g.weights is None else g.weights.max())


def certified(g, error):
    """Return the result, once it is seen to say the truth about its own vertices."""
    found = pg.densest_subgraph(g, error=error)
    vertices = pg.to_numpy(found.vertices)
    part = g.to("cpu").subgraph(vertices)
    total = part.num_edges if part.weights is None else math.fsum(part.weights)
    assert vertices.tolist() == part.vertices.tolist()
    assert found.density == pytest.approx(total / len(vertices), rel=1e-15)
    assert found.density <= found.upper_bound <= (1 + error) * found.density
    return found


def built(graph, device, weights=None):
    us, vs = np.array(nx.convert_node_labels_to_integers(graph).edges).T
    weights = weights and weights(np.random.default_rng(0), len(us))
    return pg.Graph.from_edges(us, vs, weights, device=device)


SHAPES = {
    "edge": nx.path_graph(2),
    "path": nx.path_graph(300),
    "star": nx.star_graph(300),
    "tree": nx.random_labeled_tree(300, seed=0),
    "grid": nx.grid_2d_graph(12, 17),
    "random": nx.gnm_random_graph(150, 600, seed=0),
    "hubs": nx.powerlaw_cluster_graph(200, 4, 0.5, seed=0),
    # Peeling takes the bipartite part away first, though it is the densest.
    "decoys": nx.disjoint_union_all(
        [nx.complete_bipartite_graph(2, 150), *[nx.complete_graph(4)] * 30]
    ),
    "rivals": nx.disjoint_union_all(nx.gnm_random_graph(14, 40, seed=seed) for seed in range(12)),
}
WEIGHTS = {
    "none": None,
    "close": lambda random, m: random.uniform(1, 2, m),
    "wide": lambda random, m: 10 ** random.uniform(-6, 6, m),
    "zeros": lambda random, m: np.r_[1, random.integers(0, 3, m - 1)],
}


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_greatest_density_is_within_the_bounds(shape, weights):
    g = built(SHAPES[shape], "cpu", WEIGHTS[weights])
    truth = exact_density(g)
    for error in (1, 0.01, 1e-4, 1e-7):
        found = certified(g, error)
        assert found.density / (1 + 1e-7) <= truth <= found.upper_bound * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_no_rounding_breaks_the_bound(seed):
    random, pairs = np.random.default_rng(seed), np.array(list(combinations(range(7), 2)))
    pairs = pairs[random.permutation(len(pairs))[: random.integers(1, 22)]]
    weights = random.choice([0.1, 0.3, 1 / 3], len(pairs)) * 10.0 ** random.integers(-300, 300)
    edges = list(zip(map(set, pairs.tolist()), map(Fraction, weights), strict=True))
    truth = max(
        sum(weight for ends, weight in edges if ends.issubset(some)) / Fraction(size)
        for size in range(2, 8)
        for some in combinations(range(7), size)
    )
    found = certified(pg.Graph.from_edges(*pairs.T, weights, device="cpu"), 1e-12)
    assert found.density <= float(truth)
    assert truth <= found.upper_bound


@pytest.mark.parametrize(
    ("shape", "weights"),
    [
        ("hubs", "none"),
        ("hubs", "wide"),
        ("decoys", "none"),
        ("rivals", "close"),
        ("star", "zeros"),
    ],
)
def test_every_device_gives_the_same_answer(device, shape, weights):
    here, there = (
        certified(built(SHAPES[shape], d, WEIGHTS[weights]), 3e-3) for d in ("cpu", device)
    )
    assert pg.to_numpy(there.vertices).tolist() == here.vertices.tolist()
    assert there[1:] == here[1:]


def test_labels_and_ignored_weights(device):
    graph = nx.relabel_nodes(nx.lollipop_graph(4, 3), dict(enumerate("gfedcba")))
    graph.edges["a", "b"]["weight"] = 9
    g = pg.Graph.from_networkx(graph, device=device)
    vertices, density, _ = pg.densest_subgraph(g)
    assert (vertices.tolist(), density) == (["a", "b"], 4.5)
    vertices, density, _ = pg.densest_subgraph(g, weighted=False)
    assert (vertices.tolist(), density) == (["d", "e", "f", "g"], 1.5)


@pytest.mark.parametrize(("edges", "n"), [(([], []), 0), (([], []), 3), (([0], [1], [0.0]), 3)])
def test_nothing_is_dense_without_weight(device, edges, n):
    found = pg.densest_subgraph(pg.Graph.from_edges(*edges, num_vertices=n, device=device))
    assert (len(found.vertices), found.density, found.upper_bound) == (0, 0, 0)


def test_weights_at_the_ends_of_the_floats(device):
    for weights, density in (([1e300, 1e-300], 5e299), ([2.0**-1070, 0], 2.0**-1071)):
        g = pg.Graph.from_edges([0, 1], [1, 2], weights, device=device)
        assert certified(g, 0.2).density == density


def test_an_error_that_is_not_met_is_raised(monkeypatch):
    monkeypatch.setattr(densest, "_MOST_STEPS", 20)
    with pytest.raises(pg.ConvergenceError, match=r"between 0\.99.* and 1, .*larger error"):
        pg.densest_subgraph(built(SHAPES["path"], "cpu"), error=1e-4)


def test_bad_input_is_refused(device):
    g = pg.Graph.from_edges([0, 1], [1, 2], [1.0, -2.0], device=device)
    with pytest.raises(ValueError, match=r"negative, but the edge \(1, 2\) has -2"):
        pg.densest_subgraph(g)
    for error in (0, -1, math.nan, math.inf):
        with pytest.raises(ValueError, match="error must be above 0"):
            pg.densest_subgraph(g, error=error, weighted=False)
    with pytest.raises(ValueError, match="undirected"):
        pg.densest_subgraph(pg.Graph.from_edges([0], [1], directed=True, device=device))
