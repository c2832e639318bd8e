"""The passes that draw a sparsifier, against NumPy on every arc."""

from types import SimpleNamespace

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import to_numpy
from pggpu.backends.contracts.sparsifiers import LEAST, UNIT
from pggpu.support.seeds import mixed

N, RATE, KEY = 700, 3.0, 2**63 + 11


@pytest.fixture(params=[False, True], ids=["plain", "weighted"])
def x(request, device):
    """A hub, rows of every length up to 70, leaves and empty rows."""
    random, (us, vs) = np.random.default_rng(0), np.triu_indices(140, 1)
    us, vs = us[us + vs < 140], vs[us + vs < 140]
    us, vs = np.r_[us, np.full(600, 650)], np.r_[vs, np.arange(600)]
    weights = random.lognormal(0, 1, len(us)) if request.param else None
    g = pg.Graph.from_edges(us, vs, weights, num_vertices=N, device=device)
    matrix = g.to("cpu").to_scipy().tocoo()
    us, vs = matrix.row.astype(np.int64), matrix.col.astype(np.int64)
    scores = ((1 + (us * vs) % 41) / 100).astype(np.float32)
    with g.backend.activate():
        yield SimpleNamespace(
            passes=g.backend.sparsifiers,
            csr=g.csr,
            put=lambda array: g.backend.asarray(array.copy()),
            us=us,
            vs=vs,
            weights=matrix.data,
            scores=scores,
            chances=np.minimum(np.float32(RATE) * scores, 1),
            factors=random.uniform(0.5, 2, N),
            reverse=np.lexsort((us, vs)),
        )


@pytest.mark.parametrize(("width", "spread"), [(0, 0), (8, 1e-3), (8, 1), (32, 1)])
def test_scores(x, width, spread):
    scales, out = x.factors / 100, x.put(x.scores)
    scales[:3] = 0
    points = 1e6 + spread * np.random.default_rng(1).normal(size=(N, width))  # float32 would fail
    points[:3] = 1e6
    surprised = x.passes.score_arcs(
        x.csr, x.put(scales), 2.0, x.put(points) if width else None, out
    )
    a, b = x.weights * scales[x.us], x.weights * scales[x.vs]
    rest, found = x.weights * ((points[x.us] - points[x.vs]) ** 2).sum(axis=1), to_numpy(out)
    np.testing.assert_allclose(found, np.maximum(a + b - 2 * a * b + rest, LEAST), rtol=1e-6)
    assert (found == found[x.reverse]).all()
    assert surprised == (spread == 1)


def test_chances_and_ranks(x):
    certain, ranks = x.chances == 1, x.put(x.scores)
    totals = certain.sum(), x.chances[~certain].sum(dtype=float)
    assert x.passes.sum_chances(x.put(x.scores), RATE) == pytest.approx(totals, rel=1e-12)
    tally = x.passes.rank_arcs(x.csr, x.put(x.scores), RATE, KEY, ranks)
    edges, found = np.minimum(x.us, x.vs) << 32 | np.maximum(x.us, x.vs), to_numpy(ranks)
    bits = mixed((edges + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(KEY))
    luck = ((bits >> np.uint64(33)) + 0.5) / 2**31
    np.testing.assert_allclose(found, luck / (1 - luck) * (1 - x.chances) / x.chances, rtol=1e-6)
    assert (found == found[x.reverse]).all()
    for counts, terms in zip(
        tally, (found <= 1, certain, x.chances * UNIT // 1 * ~certain), strict=True
    ):
        assert to_numpy(counts).tolist() == np.bincount(x.us, terms, N).tolist()


def test_handicaps(x):
    ranks = x.put(3 * x.scores)
    drawn, found = x.passes.handicap(x.csr, ranks, x.put(x.factors)), to_numpy(ranks)
    np.testing.assert_allclose(found, 3 * x.scores * x.factors[x.us] * x.factors[x.vs], rtol=1e-6)
    assert (found == found[x.reverse]).all()
    assert to_numpy(drawn).tolist() == np.bincount(x.us, found <= 1, N).tolist()


@pytest.mark.parametrize(("low", "high"), [(0, 1), (1, np.inf), (-1, 0), (2, 2)])
def test_a_window_of_ranks(x, low, high):
    ranks = np.array([0, 0.5, 1, 2, np.inf], np.float32)[(x.us + x.vs) % 5]
    found = x.passes.ranked_between(x.put(ranks), low, high)
    assert to_numpy(found).tolist() == np.flatnonzero((low < ranks) & (ranks <= high)).tolist()


def test_a_sample_is_taken_summed_and_rescaled(x):
    ranks = ((x.us + x.vs) % 7 / 2).astype(np.float32)
    kept = ranks <= 1
    us, vs, chances, weights = (each[kept] for each in (x.us, x.vs, x.chances, x.weights))
    indptr = x.put(np.searchsorted(us, np.arange(N + 1)))
    sample = x.passes.take_drawn(x.csr, x.put(x.scores), RATE, x.put(ranks), indptr)
    assert to_numpy(sample.indices).tolist() == vs.tolist()
    free = weights / chances * (chances < 1)
    sums = x.passes.sum_uncertain(sample, x.put(x.factors))
    np.testing.assert_allclose(to_numpy(sums), np.bincount(us, free * x.factors[vs], N), rtol=1e-12)
    x.passes.rescale(sample, x.put(x.factors))
    expected = np.where(chances < 1, free * (x.factors[us] * x.factors[vs]), weights)
    assert to_numpy(sample.weights).tolist() == expected.tolist()
