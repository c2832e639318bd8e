import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.links import evaluation
from pggpu.similarities.measures import MEASURES
from tests.graphs import SMALL, complete_graph, from_pairs, listed, with_weak_sketches

pytestmark = with_weak_sketches


def by_brute_force(graph, k, vertices, measure):
    g = pg.Graph.from_networkx(graph, device="cpu")
    rows = []
    for u in vertices:
        pairs = [(u, x) for x in nx.descendants_at_distance(graph, u, 2)]
        scored = zip(pairs, listed(pg.similarity(g, pairs, measure)), strict=True)
        rows += sorted(scored, key=lambda row: (-row[1], row[0][1]))[:k]
    return [list(pair) for pair, _ in rows], [score for _, score in rows]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("name", "k"), [("names", 3), ("karate", 1000), ("pieces", 2)])
def test_links_equal_brute_force_ties_included(name, k, measure, device):
    graph = SMALL[name]
    vertices = sorted(graph)[:80]
    g = pg.Graph.from_networkx(graph, device=device)
    pairs, scores = pg.predict_links(g, k, None if len(graph) < 80 else vertices, measure)
    assert (listed(pairs), listed(scores)) == by_brute_force(graph, k, vertices, measure)


def test_batches_and_chosen_vertices(device, monkeypatch):
    monkeypatch.setattr("pggpu.graph.two_hops.BATCH_RESULTS", 10)
    graph, chosen = SMALL["skewed"], [7, 0, 399, 7, 250, 3]
    pairs, scores = pg.predict_links(pg.Graph.from_networkx(graph, device=device), 5, chosen)
    assert (listed(pairs), listed(scores)) == by_brute_force(graph, 5, chosen, "adamic_adar")


@pytest.mark.parametrize("measure", ["jaccard", "adamic_adar"])
def test_a_sketch_that_holds_everything_predicts_the_same(measure, device):
    g = pg.Graph.from_networkx(SMALL["karate"], device=device)
    ours, theirs = (
        pg.predict_links(s, 4, measure=measure) for s in (pg.sketch(g, "adaptive", size=10), g)
    )
    assert listed(ours[0]) == listed(theirs[0])
    assert listed(ours[1]) == pytest.approx(listed(theirs[1]))


@pytest.mark.parametrize("kind", ["bloom", "khash", "onehash", "adaptive"])
def test_sketches_find_good_links(kind, device):
    g = pg.kronecker_graph(10, 48, device="cpu")
    vertices = np.argsort(-g.degrees)[:400:20]
    sketch = pg.sketch(g.to(device), kind, budget=0.5)
    pairs, scores = map(pg.to_numpy, pg.predict_links(sketch, 5, vertices, "jaccard"))
    assert listed(pairs[:, 0]) == listed(np.repeat(vertices, 5))
    assert not g.to_scipy()[tuple(pairs.T)].any()
    assert listed(scores) == listed(pg.similarity(sketch, pairs))
    assert (
        pg.similarity(g, pairs).sum() > 0.85 * pg.predict_links(g, 5, vertices, "jaccard")[1].sum()
    )


def test_nothing_to_predict(device):
    for g, k in (
        (from_pairs([], device), 3),
        (complete_graph(5, device), 3),
        (from_pairs([(0, 1), (1, 2)], device), 0),
    ):
        for source in (g, pg.sketch(g, "khash")):
            pairs, scores = pg.predict_links(source, k)
            assert (pairs.shape, scores.shape) == ((0, 2), (0,))
    with pytest.raises(ValueError, match="9 in vertices is not a vertex"):
        pg.predict_links(complete_graph(5, device), vertices=[9])


def test_evaluation_matches_its_definitions(device, monkeypatch):
    scored, scores_of = [], evaluation.Scorer.scores

    def record(scorer, us, vs):
        scores = scores_of(scorer, us, vs)
        scored.append(
            (
                scorer.sets.need_edges(),
                list(zip(listed(us), listed(vs), strict=True)),
                pg.to_numpy(scores),
            )
        )
        return scores

    monkeypatch.setattr(evaluation.Scorer, "scores", record)
    graph = SMALL["skewed"]
    result = pg.evaluate_links(pg.Graph.from_networkx(graph, device=device), holdout=0.2, k=20)
    (rest, hidden, positive), (_, absent, negative) = scored
    assert (
        result.held_out == len(set(hidden)) == len(absent) == round(0.2 * graph.number_of_edges())
    )
    assert sorted([*hidden, *map(tuple, listed(rest.edges()))]) == sorted(
        tuple(sorted(e)) for e in graph.edges
    )
    assert not any(u == v or graph.has_edge(u, v) for u, v in absent)
    assert result.auc == pytest.approx((np.sign(positive[:, None] - negative).mean() + 1) / 2)
    assert result.hits_at_k == (positive > np.sort(negative)[-20]).mean()


def test_evaluation_tells_structure_from_noise():
    caves, noise = nx.connected_caveman_graph(30, 12), nx.gnp_random_graph(300, 0.05, seed=0)
    caves, noise = (pg.Graph.from_networkx(graph, device="cpu") for graph in (caves, noise))
    assert pg.evaluate_links(caves, sketch="bloom", budget=1).auc > 0.97
    assert pg.evaluate_links(noise, holdout=0.3).auc == pytest.approx(0.5, abs=0.05)
    with pytest.raises(ValueError, match="no non-edges"):
        pg.evaluate_links(complete_graph(9, "cpu"))
    with pytest.raises(ValueError, match="holds out none"):
        pg.evaluate_links(from_pairs([(0, 1)], "cpu"))
