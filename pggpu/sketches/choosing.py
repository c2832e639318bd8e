"""From what a caller asks for to a sketch that has been measured."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pggpu.errors import warn
from pggpu.graph.lists import AnyGraph, lists_of
from pggpu.sketches import costs
from pggpu.sketches.bloom import capacity
from pggpu.sketches.kinds import sketch_rows
from pggpu.sketches.measuring import SAMPLED_EDGES, EdgeSample, Measured
from pggpu.sketches.planning import CUTOFFS, WORST_ERROR, Candidate, Planner
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.settings import STANDALONE_KINDS, Settings, budget_bytes, bytes_for
from pggpu.sketches.sizing import size_by_measuring
from pggpu.support.arrays import Words

DEFAULT_ERROR = 0.01
_SHARE_OF_ZERO = 0.4  # by default, at most this much of the error of answering 0 for every edge
_EDGES_FOR_A_GOAL = 4096
_BUDGET_FOR_A_GOAL = 4.0  # what building the graph took; the exact method needs less
_LEAST_GAIN = 1.3  # over the exact method, without which a sketch does not pay
_AIM = 0.85  # of the goal, to leave room for measuring
_WILD_EDGES = 0.1  # expected, by a cautious forecast
_MOST_WASTED = 0.2  # of the exact method's cost, on sketches that then miss the goal


class Wish(NamedTuple):
    """What `kind="auto"` was asked for."""

    budget: float
    error: float | None


class Built(NamedTuple):
    rows: SketchedRows
    error: float


def rows_of(g: AnyGraph, settings: Settings, table: Words | None = None) -> SketchedRows:
    by_label = settings.kind in STANDALONE_KINDS and not settings.by_position
    ids = lists_of(g).member_ids() if by_label else None
    return sketch_rows(g.backend, g.csr, settings, ids, table, g.labels.count)


def measure(g: AnyGraph, rows: SketchedRows) -> float:
    if g.num_edges == 0 or rows.settings.kind == "exact":
        return 0.0
    return _sample_for(g, rows.settings.seed, None).measure(rows).with_graph


def at_size(g: AnyGraph, settings: Settings, sample: EdgeSample | None = None) -> SketchedRows:
    """Build afresh what a caller named. Which rows suit a hybrid depends on the graph."""
    if settings.kind == "hybrid" and g.num_edges:
        sample = sample or _sample_for(g, settings.seed, None)
        settings = Planner(sample, settings.seed).better_rows(settings)
    return rows_of(g, replace(settings, by_position=False))


def by_name(g: AnyGraph, settings: Settings, error: float | None) -> Built:
    """With an `error`, the settings' size is only where the search starts."""
    if g.num_edges == 0 or settings.kind == "exact":
        return Built(rows_of(g, settings), 0.0)
    sample = _sample_for(g, settings.seed, error)
    build = partial(at_size, g, sample=sample)
    if error is None and settings.bipartite:
        # Its sampled pairs mostly score alike, which says nothing of finding the few that do not.
        return Built(rows := build(settings), sample.measure(rows).with_graph)
    if error is None:
        return _checked(build(settings), sample)
    rows, measured = size_by_measuring(build, settings, sample, error)
    return Built(rows, measured.with_graph)


def cheapest(g: AnyGraph, wish: Wish, seed: int) -> Built:
    """Return the quickest way to score every edge within the goal, which may be the exact one."""
    exact = Built(rows_of(g, Settings("exact", 0, seed=seed)), 0.0)
    if not costs.could_pay(g.num_edges, _LEAST_GAIN):
        return exact
    planner = Planner(sample := _sample_for(g, seed, wish.error), seed)
    exact_cost, spent = costs.of_exact(planner.shape), costs.PLANNING
    goal = wish.error or min(DEFAULT_ERROR, _SHARE_OF_ZERO * sample.error_of_zero())
    if goal == 0:
        return exact
    most_bytes = budget_bytes(g.csr, _BUDGET_FOR_A_GOAL if wish.error else wish.budget)
    worst = min(WORST_ERROR * max(goal / DEFAULT_ERROR, 1), 0.99)
    candidates = planner.candidates(most_bytes, (0, *CUTOFFS), worst)
    candidates = [each for each in candidates if each.wild_edges <= _WILD_EDGES]
    while True:
        likely = (each for each in candidates if each.error <= _AIM * goal)
        best = min(likely, key=lambda each: each.cost, default=None)
        if best is None or _LEAST_GAIN * (spent + best.cost) > exact_cost:
            return exact
        if spent > costs.PLANNING and spent + best.building > _MOST_WASTED * exact_cost:
            return exact
        measured = sample.measure(rows := rows_of(g, best.settings))
        if measured.is_within(goal):
            return Built(rows, measured.with_graph)
        del rows
        spent += best.building
        candidates = [_corrected(each, best, measured) for each in candidates if each is not best]


def best_standalone(g: AnyGraph, wish: Wish, seed: int) -> Built:
    """Return a table that needs no graph: the smallest for the error, or the best in the budget."""
    if g.num_edges == 0:
        return by_name(g, Settings("bbit", 4, seed=seed), None)
    planner, goal = Planner(_sample_for(g, seed, wish.error), seed), _AIM * (wish.error or 0)
    most_bytes = math.inf if wish.error else budget_bytes(g.csr, wish.budget)
    largest = int(g.degrees.max())
    best = min(
        (
            each
            for each in planner.candidates(most_bytes, (0,))
            if each.row_kind != "bloom" or 2 * largest <= capacity(each.settings.size, 1)
        ),
        key=lambda each: (max(each.error, goal), bytes_for(g.csr, each.settings)),
    )
    return by_name(g, best.settings, wish.error)


def _sample_for(g: AnyGraph, seed: int, error: float | None) -> EdgeSample:
    count = SAMPLED_EDGES if error is None else _EDGES_FOR_A_GOAL
    return EdgeSample(g.backend, g.csr, seed, count, lists_of(g).is_two_sided)


def _corrected(candidate: Candidate, tried: Candidate, measured: Measured) -> Candidate:
    """Forecasts for the same kind of rows are taken to be as far out as the one that failed."""
    if candidate.row_kind != tried.row_kind:
        return candidate
    return candidate._replace(
        error=candidate.error * _AIM * measured.at_most / max(tried.error, 1e-12)
    )


def _checked(rows: SketchedRows, sample: EdgeSample) -> Built:
    (error, _, with_graph), settings = sample.measure(rows), rows.settings
    if error > 0 and error >= (constant := sample.error_of_best_constant()):
        slow = ", so the graph has to answer for its fullest rows" if with_graph < error else ""
        warn(
            f"this {settings.kind} sketch of size {settings.size:,} is no better than a constant "
            f"guess: on sampled edges its Jaccard estimates are off by {error:.2g} on average, and "
            f"the constant by {constant:.2g}{slow}; set error= to size it, or keep the graph "
            'and use kind="auto"'
        )
    return Built(rows, with_graph)
