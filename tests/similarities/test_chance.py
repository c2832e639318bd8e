"""Searches of a sketch with no graph, among sets that match only by chance."""

import re

import numpy as np
import pytest

import pggpu as pg
from pggpu.similarities import estimated
from pggpu.sketches import witnesses
from tests.graphs import listed, with_weak_sketches
from tests.similarities.brute import plain, planted

pytestmark = with_weak_sketches

COLLIDING = 2**31, 1980247546  # labels that have one 31-bit id


def disjoint(n, smallest, largest, spread=1):
    sizes = np.random.default_rng(0).integers(smallest, largest + 1, n)
    return np.c_[np.arange(n).repeat(sizes), np.arange(sizes.sum()) * spread]


def with_copies(edges, count):
    """The first sets come again, under labels from the last one's on."""
    return np.r_[edges, edges[edges[:, 0] < count] + np.array([edges[-1, 0] + 1, 0])]


def streamed(edges, kind="bbit", device="cpu", **options):
    return pg.sketch_stream([edges], kind, bipartite=True, device=device, **options)


def as_released(sketch):
    """What a file from before there were witnesses loads as."""
    with sketch.backend.activate():
        none = witnesses.unknown(sketch.backend, sketch.labels.count)
        rows = sketch.rows
        return pg.Sketch.alone(sketch.labels, sketch.settings, rows.table, rows.known_sizes, none)


@pytest.mark.parametrize("largest", [1, 5])
@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
def test_small_sets_match_only_their_copies(largest, measure, device):
    n, size = (20_000, 128) if device == "cpu" else (150, 4)
    sketch = streamed(with_copies(disjoint(n, 1, largest), 50), device=device, size=size)
    threshold = 0.99 if largest == 1 or device != "cpu" else 0.6
    expected = [[u, n + u] for u in range(50)]
    assert plain(pg.similar_pairs(sketch, threshold, measure)) == (expected, [1] * 50)
    assert listed(pg.similar_groups(sketch, threshold, measure)) == [*range(n), *range(50)]
    assert listed(pg.most_similar(sketch, 3, range(70), measure)[0]) == expected


def test_a_shortlist_finds_the_copy_in_a_crowd_that_looks_the_same(monkeypatch):
    monkeypatch.setattr(estimated, "_FEW_PAIRS", 0)
    sketch = streamed(with_copies(disjoint(60_000, 1, 1), 600), size=4)
    assert listed(pg.most_similar(sketch, 2, range(700))[0]) == [
        [u, 60_000 + u] for u in range(600)
    ]


def test_a_member_that_all_have_vouches_for_no_more_than_itself():
    edges = disjoint(20_000, 1, 1)
    sketch = streamed(np.r_[edges, edges * [1, 0] - [0, 1]])
    assert len(pg.similar_pairs(sketch, 0.5)[0]) == 0
    assert listed(pg.most_similar(sketch, 1, range(50))[1]) == [1 / 3] * 50


@pytest.mark.parametrize("kind", ["bbit", "khash", "onehash", "bloom"])
def test_labels_with_one_id_are_told_apart_and_intervals_allow_for_them(kind, device):
    edges = np.array([(0, COLLIDING[0]), (1, COLLIDING[1]), (2, COLLIDING[0])])
    b, g = (each.from_edges(*edges.T, device=device) for each in (pg.Bipartite, pg.Graph))
    attached = [pg.sketch(each, kind, size=32) for each in (b, g)]
    alone = [streamed(edges, kind, device), *(each.detach() for each in attached)]
    for sketch in attached + alone:
        assert listed(pg.similarity(sketch, [(0, 1)], intervals=True)[1]) == [0]
    for sketch in alone:
        assert plain(pg.most_similar(sketch, 2, [0, 1])) == ([[0, 2]], [1])
        assert kind == "bloom" or listed(pg.similar_pairs(sketch, 0.9)[0]) == [[0, 2]]


def test_labels_that_cannot_collide_keep_exact_intervals():
    g = pg.Graph.from_edges(["a", "b"], ["c", "c"], device="cpu")
    for sketch in (made := pg.sketch(g, "onehash", size=4), made.detach()):
        assert listed(pg.similarity(sketch, [("a", "b")], intervals=True)[1]) == [1]


@pytest.mark.parametrize(
    ("kind", "options"),
    [("bbit", {}), ("bbit", {"size": 16}), ("bloom", {}), ("bloom", {"hashes": 3})],
)
@pytest.mark.parametrize("sizes", [(1, 5), (8, 40), (200, 400)])
@pytest.mark.filterwarnings("ignore:some sets are too large")
def test_best_matches_among_disjoint_sets_are_all_but_none(kind, options, sizes):
    edges, found = disjoint(600, *sizes), 0
    for seed in range(10):
        sketch = streamed(edges, kind, seed=seed, **options)
        found += len(pg.most_similar(sketch, 3, range(60))[0])
    assert found <= 2


def test_weak_matches_are_kept_where_most_are_real():
    b = planted(0, 3000, 40, 5)
    with pytest.warns(pg.GraphWarning, match="false pairs are expected|too weak to tell") as heard:
        pairs, _ = pg.most_similar(pg.sketch(b).detach(), 1, range(0, 6000, 2))
    is_real = pairs[:, 0] ^ 1 == pairs[:, 1]
    assert is_real.sum() > 1500
    assert (~is_real).sum() <= 3 * told(heard) + 3


def test_real_matches_that_are_left_out_are_warned_of():
    sketch = pg.sketch(planted(0, 1500, 200, 20)).detach()
    with pytest.warns(pg.GraphWarning) as heard:
        pairs, _ = pg.most_similar(sketch, 1, range(0, 1000, 2))
    assert len(pairs) < 400
    assert "real matches are too weak to tell from chance" in str(heard[0].message)


@pytest.mark.parametrize(("members", "shared", "threshold"), [(5, 3, 0.3), (6, 5, 0.6)])
def test_a_size_that_is_estimated_too_low_loses_no_pair(members, shared, threshold):
    pairs, _ = pg.similar_pairs(streamed(planted(0, 2000, members, shared).edges()), threshold)
    assert len(pairs) > 0.985 * 2000


def test_best_matches_among_full_filters_are_high_and_warned_of(device):
    twins = pg.Bipartite.from_sets([range(3000)] * 2, device=device)
    with pytest.warns(pg.GraphWarning, match="too large for Bloom filters"):
        found = pg.most_similar(pg.sketch(twins, "bloom", size=64).detach(), 1)
    assert plain(found) == ([[0, 1], [1, 0]], [1, 1])


def test_a_threshold_within_reach_of_chance(device):
    sketch = streamed(with_copies(disjoint(200, 60, 90), 5), device=device, size=16)
    with pytest.warns(pg.GraphWarning, match="were left out, though they may be real.*bits=16"):
        assert listed(pg.similar_pairs(sketch, 0.1)[0]) == [[u, 200 + u] for u in range(5)]


def test_doubtful_pairs_are_kept_where_they_far_outnumber_chance():
    sketch = pg.sketch(planted(0, 5000, 14, 4)).detach()
    with pytest.warns(pg.GraphWarning, match="false pairs are expected among the weakest") as heard:
        pairs, _ = pg.similar_pairs(sketch, 0.12)
    is_real = pairs[:, 0] ^ 1 == pairs[:, 1]
    assert is_real.sum() > 0.8 * 5000
    assert (~is_real).sum() <= 3 * told(heard)


def told(heard):
    return int(re.search(r"about ([\d,]+) false", str(heard[-1].message))[1].replace(",", ""))


@pytest.mark.parametrize(
    ("kind", "edges", "threshold"),
    [
        ("bbit", (20_000, 1, 1), 0.99),
        ("bbit", (20_000, 1, 5), 0.5),
        ("bbit", (100_000, 2, 2), 0.99),
        ("onehash", (400_000, 1, 1, 2**33 + 1), 0.99),
    ],
)
def test_a_released_sketch_warns_of_its_false_pairs(kind, edges, threshold):
    n = edges[0]
    old = as_released(
        streamed(with_copies(disjoint(*edges), 10), kind, size=128 if kind == "bbit" else 4)
    )
    with pytest.warns(pg.GraphWarning, match="false pairs.*sketch them again") as heard:
        pairs, _ = pg.similar_pairs(old, threshold)
    assert {(u, n + u) for u in range(10)} <= set(map(tuple, listed(pairs)))
    false = pairs[pairs[:, 0] % n != pairs[:, 1] % n]
    assert told(heard) / 2 < len(false) < told(heard) * 2
    assert not pg.similarity(old, false, intervals=True)[1].any()


def test_a_released_sketch_of_larger_sets_searches_as_a_new_one_does(device):
    new = streamed(with_copies(disjoint(60, 20, 30), 9), device=device)
    assert plain(pg.similar_pairs(as_released(new), 0.5)) == plain(pg.similar_pairs(new, 0.5))
