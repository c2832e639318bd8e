"""Power iteration for PageRank, with Chebyshev's acceleration where that is safe.

A plain step closes in by the damping factor α, or faster on a well-knit graph. An undirected
graph's eigenvalues are real, so strides that Chebyshev's polynomials set close in by
α / (1 + √(1 − α²)). They start once plain steps prove slower than that. A plain step always comes
last, since its change bounds the error.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.pagerank import Step
from pggpu.errors import ConvergenceError
from pggpu.support import progress
from pggpu.support.arrays import Block

_MOST_STEPS, _STEPS_PER_FORECAST = 10**7, 1000
_LEAST_TOL = 1e-15  # a few roundings of each rank


class Walk(NamedTuple):
    backend: Backend
    follow_edges: Callable[[Block], Block]  # the sums of the flows into each vertex
    degrees: Block  # weighted, in every column
    alpha: float
    is_reversible: bool


def power_iteration(walk: Walk, restart: Block, start: Block, tol: float) -> Block:
    """Return ranks that may be below 0 by less than their error. What does not arrive restarts."""
    (backend, follow_edges, degrees, alpha, may_stride), xp = walk, walk.backend.xp
    flows, earlier = xp.zeros(start.shape), xp.zeros(start.shape)
    first = Step(degrees, restart, 1.0, np.zeros(start.shape[1]), 1.0)
    moving, _ = backend.pagerank.settle(first, start, earlier, flows)

    tol = max(tol, _LEAST_TOL)
    limit = math.ceil(math.log(tol * (1 - alpha) / 4) / math.log(alpha)) + 2
    rate, strides = alpha / (1 + math.sqrt(1 - alpha**2)), _strides(alpha, 0)
    bound = forecast = math.inf
    for count in range(2 * limit):
        stride = next(strides, 1.0)
        step = Step(degrees, restart, alpha, 1 - alpha * moving, stride)
        moving, changes = backend.pagerank.settle(step, follow_edges(flows), flows, earlier)
        flows, earlier = earlier, flows
        before, bound = bound, float(changes.max()) * alpha / (1 - alpha)
        if stride == 1 and bound <= tol:
            return _ranks(backend, flows, degrees)
        if bound * rate <= tol:
            strides = _strides(alpha, 0)
        elif may_stride and bound > rate * before:
            # Rounding could keep strides from ever arriving, so plain steps take over in the end.
            may_stride, strides = False, _strides(alpha, 2 * math.log(tol / bound, rate))
        if count % _STEPS_PER_FORECAST == 0 and limit > _MOST_STEPS:
            gained, forecast = math.log(forecast / bound), bound
            if gained * _MOST_STEPS < math.log(bound / tol) * _STEPS_PER_FORECAST:
                raise ConvergenceError(
                    f"with alpha={alpha!r}, PageRank's error bound stays at {bound:.1e}, above "
                    f"tol={tol:g}: lower alpha, or allow a larger tol"
                )
        progress.report("steps", count, limit)
    # So many steps leave only rounding, which swings the ranks to and fro. The middle may rest.
    flows, lost = (flows + earlier) / 2, (step.lost + 1 - alpha * moving) / 2
    step = step._replace(lost=lost, stride=1.0)
    _, changes = backend.pagerank.settle(step, follow_edges(flows), flows, earlier)
    if changes.max() <= tol:
        return _ranks(backend, flows, degrees)
    raise ConvergenceError(f"rounding holds PageRank's error at {bound:.1e}, above tol={tol:g}")


def _strides(alpha: float, count: float) -> Iterator[float]:
    stride = 2.0
    for _ in range(math.ceil(count)):
        yield (stride := 1 / (1 - alpha**2 * stride / 4))


def _ranks(backend: Backend, flows: Block, degrees: Block) -> Block:
    def scale(at: slice) -> None:
        flows[at] *= backend.xp.where(degrees[at] > 0, degrees[at], 1.0)

    backend.in_batches(scale, len(flows), bulk=False)
    return flows
