"""Intervals cover on awkward shapes, whether the degrees are known or estimated."""

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import two_sets, with_weak_sketches

pytestmark = with_weak_sketches

SEEDS = 200
MEASURES = ["common_neighbors", "total_neighbors", "jaccard", "overlap", "cosine"]
SHAPES = [  # members in common, and in only the one and the other
    (0, 1, 1),
    (1, 0, 0),
    (2, 3, 5),
    (30, 10, 40),
    (0, 900, 900),
    (800, 0, 0),
    (500, 700, 300),
    (5, 95, 3000),
    (100, 0, 19_900),
]
KINDS = {
    "bbit": {"kind": "bbit", "size": 64},
    "bbit, tiny": {"kind": "bbit", "size": 8},
    "bbit, 16 bits": {"kind": "bbit", "size": 128, "bits": 16},
    "bloom": {"kind": "bloom", "size": 2048},
    "bloom, 2 hashes": {"kind": "bloom", "size": 512, "hashes": 2},
    "khash": {"kind": "khash", "size": 32},
    "onehash": {"kind": "onehash", "size": 32},
}


def all_shapes():
    """Return one graph that holds every shape, and each one's pair."""
    parts, starts = [two_sets(*shape, "cpu").edges() for shape in SHAPES], [0]
    for part in parts:
        starts.append(starts[-1] + part.max() + 1)
    edges = np.concatenate([part + start for part, start in zip(parts, starts, strict=False)])
    return pg.Graph.from_edges(*edges.T, device="cpu"), np.add.outer(starts[:-1], [0, 1])


def least_coverage(g, pairs, sketches):
    truths = np.array([pg.similarity(g, pairs, measure) for measure in MEASURES])
    runs = [[pg.similarity(s, pairs, m, intervals=True) for m in MEASURES] for s in sketches]
    scores, low, high = np.transpose(runs, (2, 0, 1, 3))
    assert ((low >= 0) & (low <= scores) & (scores <= high)).all()
    assert (high[:, 2:] <= 1).all()
    return ((low <= truths + 1e-9) & (truths <= high + 1e-9)).mean(axis=0).min()


@pytest.mark.parametrize(
    "options", [*KINDS.values(), {"kind": "hybrid", "size": 64}], ids=[*KINDS, "hybrid"]
)
def test_with_known_degrees(options):
    g, pairs = all_shapes()
    assert least_coverage(g, pairs, (pg.sketch(g, **options, seed=s) for s in range(SEEDS))) >= 0.9


@pytest.mark.parametrize("options", KINDS.values(), ids=KINDS)
def test_with_estimated_degrees(options):
    g, pairs = all_shapes()
    edges = [g.edges()]
    sketches = (pg.sketch_stream(edges, **options, seed=s, device="cpu") for s in range(SEEDS))
    assert least_coverage(g, pairs, sketches) >= 0.9


@pytest.mark.parametrize("kind", ["bbit", "bloom", "khash", "onehash"])
def test_estimated_degrees_centre_on_the_truth_and_widen_intervals_only_so_far(kind):
    g, size = two_sets(300, 300, 10, "cpu"), 4096 if kind == "bloom" else 128
    edges = [g.edges()]
    sketches = [pg.sketch_stream(edges, kind, size=size, seed=s, device="cpu") for s in range(100)]
    degrees = np.array([sketch.degrees for sketch in sketches])
    assert degrees[:, :2].mean(axis=0) == pytest.approx([600, 310], rel=0.03)
    assert (degrees[:, :2].std(axis=0) < 1.2 * np.array([600, 310]) / 128**0.5).all()
    assert (degrees[:, 2:] == g.degrees[2:]).mean() > 0.9
    # A filter's interval is as wide as disjoint sets need, and these are nested.
    for measure, widest in (("jaccard", 5 if kind == "bloom" else 3), ("common_neighbors", 4)):
        runs = [pg.similarity(s, [(0, 1)], measure, intervals=True) for s in sketches]
        scores, low, high = np.squeeze(runs).T
        assert (high - low).mean() < widest * 3.92 * scores.std()
