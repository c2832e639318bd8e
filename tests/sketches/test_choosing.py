"""`kind="auto"`, `error=`, and the warning of a useless sketch."""

import time
from functools import cache

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.contracts.scoring import Request
from pggpu.sketches import choosing, costs, planning
from pggpu.sketches.measuring import EdgeSample
from pggpu.sketches.settings import SIZES
from tests.graphs import (
    PUBLIC,
    SMALL,
    every_public_graph,
    every_small_graph,
    listed,
    with_weak_sketches,
)


@cache
def large(shape):
    if shape == "skewed":
        return pg.kronecker_graph(16, device="cpu")
    ends = np.random.default_rng(0).integers(
        0, {"dense": 2500, "even": 30_000}[shape], (2, 900_000)
    )
    return pg.Graph.from_edges(*ends, device="cpu")


def true_error(sketch):
    return abs(pg.similarity(sketch) - pg.similarity(sketch.graph)).mean()


def error_of_rows(sketch):
    """Without the graph's help for filters that are too full."""
    return abs(sketch.rows.score_edges(Request("jaccard"))[0] - pg.similarity(sketch.graph)).mean()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("shape", "kind"), [("skewed", "hybrid"), ("dense", "bloom")])
def test_the_default_is_accurate_and_within_its_budget(shape, kind, seed):
    g = large(shape)
    sketch = pg.sketch(g, seed=seed)
    assert sketch.kind == kind
    assert true_error(sketch) <= min(0.01, 0.4 * pg.similarity(g).mean())
    assert sketch.error == pytest.approx(true_error(sketch), rel=0.2)
    assert sketch.nbytes <= 0.25 * 8 * (g.num_vertices + 1 + g.num_edges)


@pytest.mark.parametrize("seed", range(3))
def test_the_default_is_never_far_off_on_the_rare_edges_of_hubs(seed):
    fans = np.arange(2, 40_000)
    hubs = np.r_[[(0, 1)], np.c_[0 * fans, fans], np.c_[0 * fans + 1, fans]]
    g = pg.Graph.from_edges(*np.r_[large("dense").edges() + 2, hubs].T, device="cpu")
    sketch = pg.sketch(g, seed=seed)
    assert sketch.kind != "exact"
    assert abs(pg.similarity(sketch) - pg.similarity(g)).max() <= 0.3


def test_a_looser_goal_gets_a_smaller_sketch():
    loose, tight = (pg.sketch(large("skewed"), error=error) for error in (0.03, 0.008))
    assert 0 < loose.nbytes < tight.nbytes
    assert 0.008 < true_error(loose) <= 0.03
    assert true_error(tight) <= 0.008


@every_small_graph
def test_where_no_sketch_pays_the_answers_are_exact_and_it_says_so(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    sketch = pg.sketch(g)
    assert (sketch.kind, sketch.error, sketch.nbytes) == ("exact", 0, 0)
    assert "exact, since no sketch of this graph would pay" in repr(sketch)
    for part in pg.similarity(sketch, intervals=True):
        assert listed(part) == listed(pg.similarity(g))
    assert listed(pg.predict_links(sketch, 2)[0]) == listed(pg.predict_links(g, 2)[0])
    assert pg.sketch(g, sketch.kind, size=sketch.size).kind == "exact"


def test_scores_too_small_to_estimate_and_budgets_too_small_to_serve_get_exact_answers():
    assert pg.sketch(large("even")).kind == "exact"
    assert pg.sketch(large("dense"), budget=0.02).kind == "exact"


def test_the_choice_depends_on_no_clock_thread_count_or_device(device, monkeypatch):
    monkeypatch.setattr(costs, "PLANNING", 0)  # so that a graph small enough to emulate will do
    g = pg.kronecker_graph(9, 64, device="cpu")
    expected = pg.sketch(g, error=0.03)
    assert expected.kind != "exact"
    pg.set_num_threads(1)
    with monkeypatch.context() as clocks:
        for name in ("time", "perf_counter", "process_time"):
            clocks.setattr(time, name, lambda: 0.0)
        again = pg.sketch(g.to(device), error=0.03)
    assert (again.settings, again.error) == (expected.settings, expected.error)
    assert np.array_equal(pg.to_numpy(again.table), expected.table)


def test_a_forecast_that_is_too_hopeful_is_caught_by_measuring(monkeypatch):
    honest = planning.forecast
    monkeypatch.setattr(planning, "forecast", lambda *arguments: honest(*arguments) / 3)
    monkeypatch.setattr(choosing, "_MOST_WASTED", 1.0)
    sketch = pg.sketch(large("skewed"))
    assert sketch.kind != "exact"
    assert true_error(sketch) <= 0.01


@pytest.mark.parametrize("shape", ["skewed", "dense"])
def test_forecasts_are_near_the_truth(shape):
    g = large(shape)
    sample = EdgeSample(g.backend, g.csr, 0, 4096)
    for each in planning.Planner(sample, 0).candidates(1 << 22, (0, 32))[::3]:
        measured = sample.measure(choosing.rows_of(g, each.settings)).error
        assert measured < 0.05 or each.error > 0.025
        assert measured > 0.05 or each.error == pytest.approx(measured, rel=0.5)


@every_public_graph
@pytest.mark.parametrize("error", [0.02, 0.005])
def test_an_error_is_met_on_real_graphs_by_every_kind(name, error):
    g = pg.read_graph(PUBLIC / name, weights=False, device="cpu")
    kinds = ["auto", "hybrid", "bbit", "bloom", "onehash", "adaptive"]
    for kind in kinds + ["khash"] * (error > 0.01):
        assert true_error(pg.sketch(g, kind, error=error)) <= error, kind


@with_weak_sketches
@pytest.mark.parametrize("kind", ["bbit", "hybrid", "bloom", "khash", "onehash", "adaptive"])
def test_a_size_for_an_error_is_not_idly_large(kind, device):
    g = pg.Graph.from_networkx(SMALL["dense"], device="cpu")
    sketch = pg.sketch(g.to(device), kind, error=0.04)
    step = SIZES[kind].step
    smaller = sketch.size - 2 if kind == "adaptive" else sketch.size // (4 * step) * step
    assert true_error(sketch.to("cpu")) <= 0.04 < error_of_rows(pg.sketch(g, kind, size=smaller))


def test_an_error_out_of_reach_is_refused_with_the_size_that_it_needs():
    g = pg.Graph.from_networkx(SMALL["dense"], device="cpu")
    with pytest.raises(
        ValueError, match=r"bbit sketch .* needs a size of about [\d,]+, but the largest is 65,536"
    ):
        pg.sketch(g, "bbit", error=1e-7)
    assert pg.sketch(g, error=1e-7).kind == "exact"


@pytest.mark.parametrize("kind", ["bloom", "khash"])
def test_a_useless_sketch_warns_and_names_the_remedy(kind):
    g = large("skewed")
    with pytest.warns(pg.GraphWarning, match='no better than a constant guess.*kind="auto"'):
        useless = pg.sketch(g, kind)
    truth = pg.similarity(g)
    assert useless.error == pytest.approx(true_error(useless), rel=0.2)
    assert error_of_rows(useless) > abs(truth - np.median(truth)).mean()
    assert pg.sketch(g, "hybrid").error < 0.01  # any warning would fail the test
