"""Small inputs on which a graph library is easily wrong, or never ends."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

import pggpu as pg
from tests.graphs import ROOT, from_pairs, listed

GRAPHS = ROOT.parent / "shared" / "graphs"
needs_facebook = pytest.mark.skipif(not GRAPHS.is_dir(), reason="the public graphs are absent")


def karate():
    return pg.Graph.from_networkx(nx.karate_club_graph(), device="cpu")


def path(n, device):
    return pg.Graph.from_edges(range(n - 1), range(1, n), device=device)


def test_a_matrix_is_symmetric_up_to_rounding(device):
    g = pg.Graph.from_scipy([[0, 0.1 + 0.2], [0.3, 0]], device=device)
    assert (g.directed, g.num_edges) == (False, 1)
    assert (g.to_scipy() != g.to_scipy().T).nnz == 0
    for uneven in ([[0, 0.3001], [0.3, 0]], [[0, 10**14], [10**14 + 1, 0]]):
        assert pg.Graph.from_scipy(uneven, device=device).directed


def test_repeats_are_summed_as_weights(device, tmp_path):
    g = pg.Graph.from_edges([0, 0], [1, 1], combine="sum", device=device)
    assert (listed(g.weights), listed(pg.effective_resistance(g))) == ([2], [pytest.approx(0.5)])
    (tmp_path / "g.txt").write_text("0 1\n1 0\n1 2\n")
    assert listed(pg.read_graph(tmp_path / "g.txt", combine="sum", device=device).weights) == [2, 1]
    assert pg.Graph.from_edges([0, 1], [1, 2], combine="sum", device=device).weights is None


def test_decimal_lengths_tie(device):
    g = pg.Graph.from_edges([0, 1, 0], [1, 2, 2], [0.1, 0.2, 0.3], device=device)
    assert listed(pg.betweenness_centrality(g, weighted=True, normalized=False)) == [0, 0.5, 0]
    line = pg.Graph.from_edges([0, 1], [1, 2], [0.1, 0.2], device=device)
    assert listed(pg.distance_distribution(line, radii=[0.3], weighted=True)) == [9]
    assert listed(pg.distance_sketch(line, weighted=True).ball_sizes(0.3)) == [3] * 3


def test_tenths_give_the_paths_of_whole_lengths(device):
    us, vs = np.transpose(list(nx.gnm_random_graph(40, 120, seed=0).edges))
    lengths = np.random.default_rng(0).integers(1, 6, 120)
    whole, tenths = (
        listed(
            pg.betweenness_centrality(
                pg.Graph.from_edges(us, vs, each, device=device), weighted=True
            )
        )
        for each in (lengths, lengths / 10)
    )
    assert tenths == pytest.approx(whole)


def test_sampled_betweenness_stays_in_its_range():
    star = from_pairs([(0, leaf) for leaf in range(1, 5)], "cpu")
    found = np.array([pg.betweenness_centrality(star, 2, intervals=True, seed=s) for s in range(9)])
    assert (found.min(), found.max()) == (0, 1)


def test_a_vertex_shares_its_leaves_with_itself(device):
    g = from_pairs([(0, 1), (0, 2), (0, 3), (1, 2)], device)
    scores = listed(pg.similarity(g, [(0, 0), (1, 1), (0, 1)], "adamic_adar"))
    assert scores == pytest.approx([np.inf, 1 / np.log(3) + 1 / np.log(2), 1 / np.log(2)])


@pytest.mark.parametrize("method", ["auto", "harmonic", "soft", "poisson"])
def test_faded_labels_are_flagged(method, device):
    labels, _, reached, _ = map(
        pg.to_numpy, pg.propagate_labels(path(400, device), {0: 0, 399: 1}, method, gamma=0.1)
    )
    assert np.array_equal(labels, np.where(reached, np.arange(400) >= 200, -1))
    assert reached[:70].all()
    assert not reached[199]


@pytest.mark.parametrize(
    ("y", "classes", "unknown"),
    [
        (["b", None, "", "a", np.nan], ["a", "b"], None),
        (pd.Series(["b", None, None, "a", None], dtype="string"), ["a", "b"], None),
        (pd.Series(["b", None, None, "a", None], dtype="category"), ["a", "b"], None),
        ({"p": "b", "s": "a"}, ["a", "b"], None),
        ({"p": 7, "s": 3}, [3, 7], -1),
        ([7, None, -1, 3, None], [3, 7], -1),
        (np.array([7, np.nan, np.nan, 3, np.nan]), [3, 7], -1),
    ],
)
def test_classes_as_people_hold_them(y, classes, unknown, device):
    g = from_pairs([("p", "q"), ("q", "r"), ("r", "s"), ("t", "t")], device)
    result = pg.propagate_labels(g, y)
    assert listed(result.labels) == [classes[1], classes[1], classes[0], classes[0], unknown]
    assert (listed(result.classes), result.method) == (classes, "harmonic")


def test_refusals_of_classes_are_short():
    with pytest.raises(ValueError, match=r"^'x' in y is not a vertex of the graph$"):
        pg.propagate_labels(karate(), dict.fromkeys(["x"], 1))
    with pytest.raises(TypeError, match="y mixes names such as 'a' with 3"):
        pg.propagate_labels(path(2, "cpu"), ["a", 3])
    with pytest.raises(TypeError) as refusal:
        pg.Graph.from_edges(dict.fromkeys(range(9999)), [1])
    assert len(str(refusal.value)) < 200


@needs_facebook
def test_default_labels_do_not_collapse():
    g, scores = pg.read_graph(GRAPHS / "facebook_edges.csv", device="cpu"), []
    truth = pd.read_csv(GRAPHS / "facebook_labels.csv").set_index("id")["page_type"].sort_index()
    for seed in range(10):
        known = truth.sample(200, random_state=seed)
        result = pickle.loads(pickle.dumps(pg.propagate_labels(g, known.to_dict())))
        assert (result.method, list(result.labels[known.index])) == ("poisson", list(known))
        scores.append((result.labels == truth).drop(known.index).mean())
    assert np.mean(scores) >= 0.75


@pytest.mark.parametrize("count", [20, 200])
def test_default_labels_stay_harmonic_on_digits(count):
    points, truth = load_digits(return_X_y=True)
    g, y = pg.knn_graph(points, 10, device="cpu"), dict(enumerate(truth[:count].tolist()))
    assert listed(pg.propagate_labels(g, y).labels) == listed(
        pg.propagate_labels(g, y, "harmonic").labels
    )


def test_regularizing_looks_past_dangling_groups(device):
    graph = nx.stochastic_block_model([150, 150], [[0.1, 0.02], [0.02, 0.1]], seed=0)
    nx.add_path(graph, [0, *range(300, 310)])
    g = pg.Graph.from_networkx(graph, device=device)
    with pytest.warns(pg.GraphWarning, match="one cluster has .* regularize=True"):
        pg.spectral_clustering(g, 2)
    clusters = pg.to_numpy(pg.spectral_clustering(g, 2, regularize=True))
    assert (clusters[:300] == (np.arange(300) >= 150)).mean() > 0.97


@needs_facebook
def test_regularized_clusters_of_a_social_graph():
    g = pg.read_graph(GRAPHS / "facebook_edges.csv", device="cpu")
    with pytest.warns(pg.GraphWarning, match="regularize=True"):
        pg.spectral_clustering(g, 4)
    clusters = pg.spectral_clustering(g, 4, regularize=True)
    assert np.bincount(clusters).min() > g.num_vertices / 20
    assert (
        nx.community.modularity(g.to_networkx(), [np.flatnonzero(clusters == c) for c in range(4)])
        > 0.4
    )


@pytest.mark.parametrize("weight", [1e-4, 3e-3])
def test_a_weak_cut_is_kept_within_epsilon(weight):
    us, vs = np.triu_indices(100, 1)
    g = pg.Graph.from_edges(us, vs, np.where((us < 50) == (vs < 50), 1, weight), device="cpu")
    for seed in range(100):
        sparse = pg.sparsify(g, 0.5, method="cut", seed=seed)
        assert sparse.to_scipy()[:50, 50:].sum() == pytest.approx(2500 * weight, rel=0.5)
        assert sparse.num_edges < 0.6 * g.num_edges


def test_extreme_arguments_end():
    assert pg.densify(karate(), 10**9, weights=False).num_edges == 34 * 33 // 2
    with pytest.raises(ValueError, match="up to 10,000 steps"):
        pg.densify(karate(), 10**9)
    with pytest.raises(ValueError, match=r'projections.*method="exact"'):
        pg.effective_resistance(karate(), method="projection", error=1e-9)
    cycle = from_pairs([(0, 1), (1, 2), (2, 0), (3, 0)], "cpu", directed=True)
    for g in (karate(), cycle):
        with pytest.raises(pg.ConvergenceError, match="lower alpha"):
            pg.pagerank(g, alpha=1 - 1e-12)
