"""Estimated counts of cliques.

Triangles and 4-cliques are sampled by their edges. Larger ones take passes through clique_tree.py,
with a smaller unit each time, until the interval is narrow enough. The last pass alone gives the
answer, and the others plan it.
"""

import math
import sys

from pggpu.errors import warn
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import toward_hubs
from pggpu.patterns.clique_tree import CliqueTree, Pass
from pggpu.patterns.cliques import cliques_in, cliques_within, count_cliques
from pggpu.patterns.four_cliques import estimate_four_cliques
from pggpu.patterns.triangle_estimates import SKETCHES, estimate_triangles
from pggpu.support import checks
from pggpu.support.estimate import Estimate, Goal
from pggpu.support.progress import task

METHODS = ("auto", "exact", *SKETCHES, "sampling")

_MOST_GROWTH = 64  # of the expected work, from one pass to the next
_LAST_GROWTH = 16  # leaves the pass before the last cheap, and yet large enough to plan by
_MARGIN = 1.3
_PATIENCE, _PATIENCE_PER_EDGE = 1 << 33, 256  # steps, for an error of 1% or more
_STEPS_PER_CANDIDATE = 1 / 6  # of the longest row, for each level and each of the goal's draws
_EXACT_PER_STEP = 24  # the exact search takes so many of its own steps in the time of one
_EXACT_PER_CELL = 4  # and at least so many for each cell of its matrices
_SURE_DIGITS = 10**7  # a smaller total that owes nothing to chance rounds to the count
_LEAST_ERROR = 1e-8  # an interval leaves out the rounding of logarithms, which may reach 1e-9


@accepts(Graph)
def estimate_cliques(
    g: Graph,
    k: int = 4,
    method: str = "auto",
    *,
    error: float = 0.01,
    budget: float = 0.25,
    confidence: float = 0.95,
    seed: int = 0,
    progress: bool = False,
) -> Estimate:
    """Estimate the number of cliques of `k` vertices, with a confidence interval.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    k : int
        The number of vertices in a clique, at least 1.
    method : {"auto", "exact", "sampling", "bloom", "khash", "onehash", "adaptive"}
        "auto" meets `error` by sampling or by the exact count, whichever is cheaper. The last four
        are kinds of sketch, and need `k` to be 3 or 4.
    error : float
        The wanted half-width of the interval, as a share of the estimate.
    budget : float
        A sketch's memory as a share of the graph's.
    confidence : float
        The chance that the interval holds the true count.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Estimate
        The count as `value`, and its interval from `low` to `high`.

    Warns
    -----
    GraphWarning
        If `k` is so near the largest clique's size that sampling gives up. The interval still
        holds, but is wider than `error`.

    Notes
    -----
    With `k=3` this is `estimate_triangles`. For 4-cliques, edges are turned toward their ends of
    higher degree. "sampling" draws edges, lists the common successors of their ends, and counts the
    cliques through one of those exactly. A sketch also estimates the counts for up to 16 of them,
    and `raw` is its total before the exact check corrects it.

    For larger cliques, "sampling" searches a random part of the exact count's tree. It always takes
    a branch that could hold much of the count, so the interval holds even if one clique has it all.

    Examples
    --------
    >>> g = pg.kronecker_graph(12)
    >>> print(pg.estimate_cliques(g, 4, "sampling", error=0.05))
    4,126,557 (95% interval 3,932,985 to 4,320,128, sampling)
    >>> pg.count_cliques(g, 4)
    4017188
    >>> found = pg.estimate_cliques(g, 12, "sampling")
    >>> found.low < pg.count_cliques(g, 12) < found.high
    True
    """
    method = checks.one_of("method", method, METHODS)
    if checks.integer("k", k, 1) == 3:
        return estimate_triangles(
            g,
            method,
            error=error,
            budget=budget,
            confidence=confidence,
            seed=seed,
            progress=progress,
        )
    goal, seed = Goal(error, confidence), checks.seed(seed)
    checks.positive("budget", budget)
    if k != 4 and method in SKETCHES:
        raise ValueError(f'sketches estimate k = 3 and 4, not {k}: use "auto" or "sampling"')
    if method == "exact" or k < 3:
        return goal.exact(count_cliques(g, k, progress=progress), "exact")
    with task("Cliques", progress):
        if k == 4:
            return estimate_four_cliques(g, method, goal, budget, seed)
        return _estimate_larger(g, int(k), method, goal, seed)


def _estimate_larger(g: Graph, k: int, method: str, goal: Goal, seed: int) -> Estimate:
    ranked, if_exact = toward_hubs(g, relabel=True), "exact" if method == "auto" else method
    if k > (longest := int(ranked.row_sizes().max()) if g.num_edges else 0) + 1:
        return goal.exact(0, if_exact)
    if goal.error < _LEAST_ERROR:
        return goal.exact(cliques_in(g.backend, toward_hubs(g), k), if_exact)
    tree = CliqueTree(g.backend, ranked, k, seed)
    patience = (_PATIENCE + _PATIENCE_PER_EDGE * g.num_edges) * max(0.01 / goal.error, 1) ** 2
    log_unit, last, growth = tree.log_bound, Pass(0.5, 0.0), float(_MOST_GROWTH)
    worth_trying = _EXACT_PER_CELL * int((tree.sizes * tree.sizes).sum())
    usual_steps = _STEPS_PER_CANDIDATE * longest * k * goal.typical_draws
    while log_unit > 0:
        # The exact search gets as long as sampling seems to take, each time that grows fourfold.
        steps = int(_EXACT_PER_STEP * (usual_steps + tree.steps))
        if method == "auto" and steps >= worth_trying:
            if (count := cliques_within(g.backend, toward_hubs(g), k, steps)) is not None:
                return goal.exact(count, if_exact)
            worth_trying = 4 * steps
        smaller = max(log_unit - math.log2(growth), 0)
        if (found := tree.search(smaller, patience)) is None:
            estimate = _in_cliques(last, log_unit, goal)
            warn(
                f"the count of {k}-cliques is {estimate}, which misses error={goal.error:g}. "
                "Cliques so near the largest are too rare to sample in reasonable time: allow a "
                "larger error, or try a smaller k"
            )
            return estimate
        log_unit, last, growth = smaller, found, _growth_needed(found, goal)
        if log_unit > 0 and goal.half_width(last.variance, 1) <= goal.error * last.total:
            return _in_cliques(last, log_unit, goal)
    # With a unit of one clique, every branch is searched.
    if tree.passes and last.total < _SURE_DIGITS:
        return goal.exact(round(last.total), if_exact)
    return goal.exact(cliques_in(g.backend, toward_hubs(g), k), if_exact)


def _growth_needed(last: Pass, goal: Goal) -> float:
    """Return by how much to divide the unit, which the variance and the jump both follow."""
    if last.total < 1:
        return _MOST_GROWTH
    spread = last.variance + goal.error * last.total
    needed = _MARGIN * goal.typical_draws * spread / last.total**2
    return needed if needed <= _MOST_GROWTH else min(needed / _LAST_GROWTH, _MOST_GROWTH)


def _in_cliques(found: Pass, log_unit: float, goal: Goal) -> Estimate:
    total, half_width = max(found.total, 0), goal.half_width(found.variance, 1)
    if (log_high := log_unit + math.log2(total + half_width)) >= sys.float_info.max_exp - 1:
        raise OverflowError(
            f"there may be 10^{log_high * math.log10(2):.0f} cliques, which no float holds: "
            'use method="exact"'
        )
    return goal.approximate(total * 2**log_unit, half_width * 2**log_unit, "sampling")
