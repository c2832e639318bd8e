"""Splitting, sampling and evaluating a Bipartite."""

import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest

import pggpu as pg
from pggpu.links import evaluation


def purchases(device, users=40, items=130, left=str, right=lambda item: 3 * item - 9):
    """One user has most items, so that each has over 100 others to choose from. One has none."""
    rng = np.random.default_rng(0)
    rows = [(items * rng.random(rng.integers(1, 15)) ** 2).astype(int) for _ in range(users)]
    rows[:2] = np.arange(items - 3), rows[0][:0]
    sets = {left(u): {right(i): i + u + 1 for i in row.tolist()} for u, row in enumerate(rows)}
    return pg.Bipartite.from_sets(sets, device=device)


def tuples(pairs):
    return list(map(tuple, pairs.tolist()))


SIDES = pytest.mark.parametrize(("left", "right"), list(itertools.product([int, str], repeat=2)))


@SIDES
def test_a_split_keeps_the_vertices_and_the_weights(left, right, device):
    b = purchases(device, left=left, right=right)
    rest, hidden = pg.split_edges(b, 0.3)
    weights, hidden = dict(zip(tuples(b.edges()), b.weights.tolist(), strict=True)), tuples(hidden)
    assert (rest.left.tolist(), rest.right.tolist()) == (b.left.tolist(), b.right.tolist())
    assert len(hidden) == round(0.3 * b.num_edges)
    assert sorted([*hidden, *tuples(rest.edges())]) == sorted(weights)
    assert rest.weights.tolist() == [weights[edge] for edge in tuples(rest.edges())]
    assert hidden == tuples(pg.split_edges(b.to("cpu"), 0.3)[1]) != sorted(hidden)
    assert set(hidden) != set(tuples(pg.split_edges(b, 0.3, seed=1)[1]))


@SIDES
def test_non_edges_join_the_two_sides(left, right, device):
    b = purchases(device, 9, 12, left, right)
    absent = set(itertools.product(b.left.tolist(), b.right.tolist())) - set(tuples(b.edges()))
    for count in (0, 10, len(absent)):
        pairs = pg.sample_non_edges(b, count)
        assert pairs.shape == (count, 2)
        assert len(set(tuples(pairs)) & absent) == count
    with pytest.raises(ValueError, match=f"only {len(absent)} non-edges"):
        pg.sample_non_edges(b, len(absent) + 1)


def test_every_non_edge_is_as_likely():
    b = pg.Bipartite.from_sets([[0, 1, 2, 3], [], [1], [0, 3]], device="cpu")
    draws = (tuples(pg.sample_non_edges(b, 2, seed=seed)) for seed in range(900))
    counts = Counter(itertools.chain.from_iterable(draws))
    assert len(counts) == 9
    assert all(150 < count < 250 for count in counts.values())


def cosine_scores(b):
    """Item-based scores from dense matrices, with every pair's in a dict."""
    held = (b.to_scipy().toarray() > 0) * 1.0
    common, sizes = held.T @ held, held.sum(axis=0)
    alike = common / np.maximum(np.sqrt(np.outer(sizes, sizes)), 1)
    np.fill_diagonal(alike, 0)
    np.put_along_axis(alike, np.argsort(-alike, kind="stable")[:, 100:], 0, axis=1)
    scores = held @ (np.ceil(alike * 2**36) / 2**36) * (1 - held)
    pairs = itertools.product(b.left.tolist(), b.right.tolist())
    return dict(zip(pairs, scores.ravel().tolist(), strict=True))


def recommended_scores(b, measure):
    pairs, scores = pg.recommend(b, b.shape[1], measure=measure)
    return Counter(dict(zip(tuples(pairs), scores.tolist(), strict=True)))


def ranking_figures(scores, hidden, k):
    recalls, ndcgs = [], []
    for user in {user for user, _ in hidden}:
        wanted = {item for u, item in hidden if u == user}
        ranked = sorted((-score, i) for (u, i), score in scores.items() if u == user and score > 0)
        hits = [rank for rank, (_, item) in enumerate(ranked[:k]) if item in wanted]
        recalls.append(len(hits) / len(wanted))
        best = sum(1 / math.log2(rank + 2) for rank in range(min(k, len(wanted))))
        ndcgs.append(sum(1 / math.log2(rank + 2) for rank in hits) / best)
    return np.mean(recalls), np.mean(ndcgs)


@pytest.mark.parametrize(
    ("measure", "k"),
    [("cosine", 3), ("cosine", 10**12), ("adamic_adar", 20), ("containment", 20), ("jaccard", 1)],
)
def test_evaluation_agrees_with_brute_force(measure, k, device, monkeypatch):
    scored, score = [], evaluation.ItemScorer.scores

    def record(scorer, us, vs):
        scored.append(list(zip(left[pg.to_numpy(us)], right[pg.to_numpy(vs)], strict=True)))
        return score(scorer, us, vs)

    monkeypatch.setattr(evaluation.ItemScorer, "scores", record)
    b = purchases("cpu")
    left, right = b.left, b.right
    result = pg.evaluate_links(b.to(device), measure, holdout=0.15, k=k, seed=3)
    rest, hidden = pg.split_edges(b, 0.15, seed=3)
    hidden, absent = tuples(hidden), scored[1]
    assert scored[0] == hidden
    assert result.held_out == len(hidden) == len(absent)
    assert not set(absent) & set(tuples(b.edges()))

    scores = cosine_scores(rest) if measure == "cosine" else recommended_scores(rest, measure)
    positive, negative = (np.array([scores[pair] for pair in pairs]) for pairs in (hidden, absent))
    assert result.auc == pytest.approx((np.sign(positive[:, None] - negative).mean() + 1) / 2)
    assert result.hits_at_k == ((positive[:, None] <= negative).sum(axis=1) < k).mean()
    expected = ranking_figures(scores, hidden, k)
    assert (result.recall_at_k, result.ndcg_at_k) == pytest.approx(expected)
    assert min(expected) > 0


@pytest.mark.parametrize("measure", ["cosine", "total_neighbors", "resource_allocation"])
def test_every_pair_scores_as_recommend_scores_it(measure):
    b = pg.Bipartite.from_scipy(purchases("cpu").to_scipy() > 0, device="cpu")
    absent = pg.sample_non_edges(b, math.prod(b.shape) - b.num_edges)
    expected = recommended_scores(b, measure)
    scores = evaluation.ItemScorer(b, measure).scores(*absent.T.astype(np.int32, order="C"))
    assert scores.tolist() == [expected[pair] for pair in tuples(absent)]


def test_with_nothing_to_recommend_nothing_is_found(device):
    result = pg.evaluate_links(pg.Bipartite.from_sets([[0], [1]], device=device), holdout=0.9, k=1)
    assert (result.auc, result.hits_at_k, result.recall_at_k, result.ndcg_at_k) == (0.5, 0, 0, 0)


def test_what_cannot_be_evaluated_is_refused():
    with pytest.raises(ValueError, match="takes no sketch"):
        pg.evaluate_links(purchases("cpu"), sketch="bloom")
    with pytest.raises(ValueError, match="no non-edges"):
        pg.evaluate_links(pg.Bipartite.from_sets([range(9)] * 2, device="cpu"))
    with pytest.raises(ValueError, match="holds out none"):
        pg.evaluate_links(pg.Bipartite.from_sets([], device="cpu"))


def test_an_evaluation_as_released_still_loads_and_compares():
    released = (
        b"ccopy_reg\n_reconstructor\n(cpggpu.links.evaluation\nLinkEvaluation\nc__builtin__\n"
        b"object\nNtR(dVauc\nF0.75\nsVhits_at_k\nF0.5\nsVk\nI50\nsVheld_out\nI9\nsb."
    )
    made, loaded = (
        pg.LinkEvaluation(auc=0.75, hits_at_k=0.5, k=50, held_out=9),
        pickle.loads(released),
    )
    assert (loaded, hash(loaded), repr(loaded)) == (made, hash(made), repr(made))
    result = pg.evaluate_links(pg.kronecker_graph(6, device="cpu"))
    assert result.recall_at_k is result.ndcg_at_k is loaded.recall_at_k is None
