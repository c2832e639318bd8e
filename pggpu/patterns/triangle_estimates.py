"""Estimated triangle counts, each with a confidence interval. docs/triangles.md compares them."""

import math

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import toward_hubs
from pggpu.patterns.triangles import count_in, count_in_graph
from pggpu.sketches.kinds import sketch_rows
from pggpu.sketches.settings import Settings, choose_settings
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.estimate import Estimate, Goal, SampledTotal, unseen_weight
from pggpu.support.progress import task
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

SKETCHES = ("bloom", "khash", "onehash", "adaptive")
METHODS = ("auto", "exact", *SKETCHES, "sampling", "doulion", "colorful")

_EDGES_PER_DRAW = 80  # the exact count gets through at most about this many edges in a draw's time


@accepts(Graph)
def estimate_triangles(
    g: Graph,
    method: str = "auto",
    *,
    error: float = 0.01,
    budget: float = 0.25,
    confidence: float = 0.95,
    size: int | None = None,
    hashes: int = 1,
    estimator: str = "union",
    seed: int = 0,
    progress: bool = False,
) -> Estimate:
    """Estimate the number of triangles, with a confidence interval.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    method : str
        "auto" meets `error` by sampling or by the exact count, whichever is cheaper. The others are
        "exact", "sampling" and the sketch "bloom". "doulion", "colorful" and the sketches "khash",
        "onehash" and "adaptive" are baselines for research, which seldom beat the exact count.
    error : float
        The wanted half-width of the interval, as a share of the estimate.
    budget : float
        A sketch's memory as a share of the graph's. For "doulion" and "colorful" it is the share of
        the edges to keep, which alone decides their accuracy.
    confidence : float
        The chance that the interval holds the true count.
    size : int, optional
        The length of a sketch's rows, as in `sketch`. It overrides `budget`.
    hashes : int
        For "bloom", the bits that each neighbour sets.
    estimator : {"union", "and"}
        For "bloom", how two filters give the size of an intersection.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Estimate
        The count as `value`, and its interval from `low` to `high`.

    Notes
    -----
    Where triangles are too rare to reach `error`, "sampling" and the sketches give up and return a
    wider interval. With z the normal quantile of `confidence`, they stop after 16 (z / error)²
    draws or 64 for each edge, whichever is less, but not before one draw for every 16 edges.

    Examples
    --------
    >>> g = pg.kronecker_graph(12)
    >>> print(pg.estimate_triangles(g, "sampling", error=0.05))
    492,898 (95% interval 469,868 to 515,928, sampling)
    >>> pg.count_triangles(g)
    482957
    """
    method = checks.one_of("method", method, METHODS)
    goal, seed = Goal(error, confidence), checks.seed(seed)
    budget = checks.positive("budget", budget)
    if method in SKETCHES:
        options = {"hashes": hashes, "estimator": estimator, "seed": seed}
        settings = choose_settings(g.csr, method, budget, size, **options)
    elif (size, hashes, estimator) != (None, 1, "union"):
        raise ValueError(f"size, hashes and estimator apply to sketches, not to method {method!r}")

    with task("Triangles", progress):
        if method == "auto":
            return _by_cheapest_way(g, goal, seed)
        if method == "exact" or g.num_edges < 3:
            return goal.exact(count_in_graph(g), method)
        if method in SKETCHES:
            return _by_sketch(g, goal, settings)
        if method == "sampling":
            total = _sample_edges(g, goal, seed)
            total.refine()
            return goal.approximate(total.value, total.half_width, method)
        return _by_thinning(g, goal, method, min(budget, 1.0), seed)


def _by_cheapest_way(g: Graph, goal: Goal, seed: int) -> Estimate:
    affordable = g.num_edges / _EDGES_PER_DRAW
    if goal.is_worth_a_pilot(affordable):
        total = _sample_edges(g, goal, seed)
        if total.refine_within(affordable):
            return goal.approximate(total.value, total.half_width, "sampling")
    return goal.exact(count_in_graph(g), "exact")


def _sample_edges(g: Graph, goal: Goal, seed: int) -> SampledTotal:
    """Credit each triangle to the two edges at its vertex of lowest degree, and sample edges.

    That keeps the terms small at hubs as orienting would, without a pass over the graph.
    """
    backend, csr = g.backend, g.csr
    arc_key, probe_key = derive_key(seed, "sampled arcs"), derive_key(seed, "probes")

    def draw(first: int, count: int) -> Array:
        us, vs = backend.sampling.draw_arcs(csr, first, count, arc_key)
        return backend.sampling.probe_triangles(csr, us, vs, first, probe_key) / 2

    outranking = min(int(g.degrees.max()), math.isqrt(2 * g.num_edges))
    return SampledTotal(draw, g.num_edges, outranking / 2, goal)


def _by_sketch(g: Graph, goal: Goal, settings: Settings) -> Estimate:
    """Sum the sketch's estimates over all oriented edges, then correct the sum by a sample.

    One collision between two hubs biases every edge near them alike, so the errors do not average
    out and the sketch's own variance says little. Exact checks of random edges measure the mean
    error, whatever its cause.
    """
    backend = g.backend
    oriented = toward_hubs(g)
    rows = sketch_rows(backend, oriented, settings)
    raw = rows.total_over_arcs(g.degrees)
    if rows.is_exact:
        return goal.exact(round(raw), settings.kind)
    key = derive_key(settings.seed, "checked arcs")

    def draw(first: int, count: int) -> Array:
        us, vs = backend.sampling.draw_arcs(oriented, first, count, key)
        return backend.intersect.count_common(oriented, us, vs) - rows.raw_common(us, vs)

    total = SampledTotal(draw, g.num_edges, int(rows.set_sizes.max()), goal, offset=raw)
    total.refine()
    return goal.approximate(total.value, total.half_width, settings.kind, max(raw, 0.0))


def _by_thinning(g: Graph, goal: Goal, method: str, share: float, seed: int) -> Estimate:
    """Count exactly on a random share p of the edges.

    Doulion (Tsourakakis et al.) flips a coin for each edge, so a triangle survives with probability
    q = p³. Colorful (Pagh and Tsourakakis) keeps the edges within 1/p random colours, and q = p².
    With K pairs of triangles that share an edge, the variance is T (1/q − 1) + 2K (1/p − 1).
    """
    backend, key = g.backend, derive_key(seed, method)
    share = max(share, 2.0**-30)
    if method == "doulion":
        thinned, survival = backend.subgraphs.keep_random_edges(g.csr, share, key), share**3
    else:
        colors = round(1 / share)
        thinned = backend.subgraphs.keep_monochrome_edges(g.csr, colors, key)
        share, survival = 1 / colors, 1 / colors**2
    if share == 1:
        return goal.exact(count_in(backend, thinned), method)

    return from_thinned(
        backend, thinned, (share, survival), second_largest(g.degrees), goal, method
    )


def from_thinned(
    backend: Backend,
    thinned: Csr,
    chances: tuple[float, float],
    most: float,
    goal: Goal,
    method: str,
) -> Estimate:
    """`chances` are an edge's and a triangle's to be kept. No edge had over `most` triangles."""
    (share, survival), support = chances, backend.triangles.count_on_edges(thinned)
    support = support.astype(np.float64)
    triangles = float(support.sum()) / 3 / survival
    sharing_pairs = float((support * (support - 1)).sum()) / 2 / (survival**2 / share)
    variance = triangles * (1 / survival - 1) + 2 * sharing_pairs * (1 / share - 1)
    # A dropped edge takes its triangles along, unseen.
    jump = 1 / survival + most * unseen_weight(1 / share - 1)
    return goal.approximate(triangles, goal.half_width(variance, jump), method)


def second_largest(values: Array) -> int:
    others = values.copy()
    others[int(others.argmax())] = 0
    return int(others.max())
