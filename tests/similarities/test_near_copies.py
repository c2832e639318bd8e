"""The short cuts of searches among near-copies lose no pair."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import pggpu as pg
from pggpu.similarities import grouping, pivots, prefixes
from tests.graphs import listed
from tests.similarities.brute import pairs_reaching, plain, scores_of


def near_copies(seed, rows, signs=(1,)):
    """Rough copies of a few originals over the same members, some with a member of their own."""
    rng = np.random.default_rng(seed)
    originals = rng.integers(20, 80, (2 + seed % 4, 12)) * (rng.random((2 + seed % 4, 12)) < 0.8)
    common = (originals * rng.choice(signs, originals.shape))[rng.integers(0, len(originals), rows)]
    common += (common != 0) * rng.integers(-1 - seed % 9, 2 + seed % 9, common.shape)
    common *= rng.random(common.shape) > 0.03
    return np.c_[common, np.diag(rng.integers(0, 90, rows) * (rng.random(rows) < 0.5))] * 1.0


def cases(device, measure):
    for seed in range(40) if device == "cpu" else (1, 6):
        signs = (1, 1, -1) if measure == "cosine" and seed % 2 else (1,)
        matrix = near_copies(seed, 150 if device == "cpu" else 50, signs)
        threshold = np.random.default_rng(seed).uniform(0.6, 0.97)
        yield pg.Bipartite.from_scipy(matrix, device=device), matrix, threshold


@pytest.mark.parametrize("crowd", [1, 8])
@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_lists_that_are_cut_short_keep_every_pair(measure, crowd, device, monkeypatch):
    monkeypatch.setattr(prefixes, "_CROWD", crowd)
    for b, matrix, threshold in cases(device, measure):
        pairs, scores = pairs_reaching(scores_of(matrix, measure, weighted=True), threshold)
        found = plain(pg.similar_pairs(b, threshold, measure, weighted=True))
        assert found == (pairs, pytest.approx(scores))


@pytest.mark.parametrize("gain", [1e-9, 0.5])
@pytest.mark.parametrize(
    ("measure", "weighted"),
    [
        ("jaccard", True),
        ("cosine", True),
        ("jaccard", False),
        ("cosine", False),
        ("sorensen", False),
    ],
)
def test_pivots_keep_every_group(measure, weighted, gain, device):
    with (
        patch.multiple(grouping, _SHORT_REACHES=(1,), _LONG_LISTS=0, _GROWTH=2),
        patch.multiple(pivots, _LARGE_GROUP=3, _LEAST_GAIN=gain, _FILTERED=1),
        patch("pggpu.graph.two_hops.BATCH_RESULTS", 300),
    ):
        for b, matrix, threshold in cases(device, measure):
            expected = connected_components(scores_of(matrix, measure, weighted) >= threshold)[1]
            found = pg.similar_groups(b, threshold, measure, weighted=weighted)
            assert listed(found) == listed(expected)
